"""Releasing a bundle under its name and version, once and for all."""

import os
from pathlib import Path

from airpath.bundle.file import parse_bundle
from airpath.bundle.verify import require_verified
from airpath.core.errors import AirpathError, located
from airpath.core.files import csv_text, flush_to_disk, scratch_beside, sha256, write_text


def publish(source: Path, folder: Path) -> tuple[Path, bool]:
    """The published file, and whether this call created it."""
    with scratch_beside(folder / "bundle") as copy:
        # The copy is what gets verified, so a rebuild in the meantime cannot slip in.
        copy.write_bytes(source.read_bytes())
        flush_to_disk(copy)
        with located(str(source)):
            bundle = parse_bundle(copy)
            require_verified(bundle)
        target, digest = folder / f"{bundle.about.name}-{bundle.about.version}.nc", sha256(copy)
        # A checksum whose bundle was deleted still reserves the version.
        free = _recorded(target) in ("", digest)
        created = free and _link_if_absent(copy, target)
    if not free or sha256(target) != digest:
        raise AirpathError(
            f"{target} is already published with other content, and a published version never "
            "changes. Raise 'version' in config/config.yaml; 'airpath diff' shows what differs."
        )
    if not _recorded(target):
        target.chmod(0o444)
        write_text(_checksum_file(target), f"{digest}  {target.name}\n")
    _update_index(folder)
    return target, created


def _link_if_absent(source: Path, target: Path) -> bool:
    """Unlike a rename, a link never replaces: of two publishers, exactly one succeeds."""
    try:
        os.link(source, target)
    except FileExistsError:
        return False
    except OSError as error:
        raise AirpathError(
            f"{target} cannot be created ({error.strerror}). The folder must be writable and on a "
            "file system with hard links."
        ) from None
    return True


def _checksum_file(bundle: Path) -> Path:
    return bundle.with_name(f"{bundle.name}.sha256")


def _recorded(bundle: Path) -> str:
    checksum = _checksum_file(bundle)
    return checksum.read_text(encoding="utf-8")[:64] if checksum.exists() else ""


def _update_index(folder: Path) -> None:
    """Repeats until the index matches the folder, as another publisher may be writing too."""
    index = folder / "index.csv"
    while True:
        bundles = sorted(path.with_suffix("") for path in folder.glob("*.nc.sha256"))
        text = csv_text([("file", "sha256"), *((path.name, _recorded(path)) for path in bundles)])
        if index.exists() and index.read_bytes() == text.encode():
            return
        write_text(index, text)
