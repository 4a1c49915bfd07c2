"""A bundle as an FMI 2 co-simulation unit: the exported C, and a binary for this machine."""

import hashlib
import io
import sys
import uuid
import zipfile
from pathlib import Path
from types import ModuleType

from airpath.bundle.bundle import Bundle
from airpath.core.errors import AirpathError
from airpath.core.files import replacing
from airpath.export.compiler import compiled, find_compiler
from airpath.export.fmu_description import TOOL, description_xml, identifier, variables_source
from airpath.export.sources import export_sources, runtime_file

_DESCRIPTION = "modelDescription.xml"
_EARLIEST = (1980, 1, 1, 0, 0, 0)  # every member's date, so that a bundle gives the same bytes


def fmu_bytes(bundle: Bundle, float32: bool = False, method: str | None = None) -> bytes:
    fmpy, compiler = _fmpy(), find_compiler()
    if compiler is None:
        raise AirpathError(
            "an FMU holds a binary for this machine, but no C compiler was found. Install GCC or "
            "Clang, or set CC to one."
        )
    export = export_sources(bundle, float32, method)
    sources = {
        name: text
        for name, text in export.items()
        if name.endswith((".c", ".h")) and not name.startswith(("check/", "airpath_default"))
    }
    sources["airpath_fmu.c"] = runtime_file("fmu/airpath_fmu.c")
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(repr(sources).encode()).digest()[:16])}}}"
    sources["airpath_fmu.h"] = variables_source(bundle, guid)
    headers = Path(fmpy.__path__[0], "c-code")
    # Hidden symbols keep the units of two bundles apart in one process.
    options = ["-O2", "-shared", "-fPIC", "-fvisibility=hidden", "-DFMI2_OVERRIDE_FUNCTION_PREFIX"]
    static = ["-static-libgcc"] * (sys.platform == "win32")
    with compiled(compiler, sources, *options, *static, f"-I{headers}") as path:
        binary = path.read_bytes()
    library = f"binaries/{fmpy.platform}/{identifier(bundle)}{fmpy.sharedLibraryExtension}"
    return _zipped(
        {
            _DESCRIPTION: description_xml(bundle, guid, [n for n in sources if n.endswith(".c")]),
            library: binary,
            "documentation/licenses/daqp.txt": export["daqp/LICENSE"].encode(),
            **{f"sources/{name}": text.encode() for name, text in sources.items()},
        }
    )


def write_fmu(data: bytes, path: Path) -> None:
    if path.exists() and not _is_ours(path):
        raise AirpathError(
            f"{path} exists, and is not an FMU that airpath wrote. Move it away, or choose "
            "another name."
        )
    try:
        with replacing(path) as scratch:
            scratch.write_bytes(data)
    except OSError as error:
        raise AirpathError(
            f"{path}: the FMU cannot be written ({error.strerror}). Name a place that you can "
            "write to."
        ) from None


def _is_ours(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive, archive.open(_DESCRIPTION) as description:
            return f'generationTool="{TOOL}"'.encode() in description.read()
    except (OSError, KeyError, zipfile.BadZipFile):
        return False


def _fmpy() -> ModuleType:
    try:
        import fmpy
    except ImportError:
        raise AirpathError(
            'an FMU needs the FMI headers that FMPy carries: pip install "airpath-mpc[fmu]".'
        ) from None
    return fmpy


def _zipped(members: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            member = zipfile.ZipInfo(name, _EARLIEST)
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return data.getvalue()
