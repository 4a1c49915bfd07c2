"""The core of DAQP in C. Only its source distribution has it, so that is fetched and cached."""

import hashlib
import io
import os
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path, PurePosixPath

from platformdirs import user_cache_path

from airpath.core.errors import AirpathError
from airpath.core.files import replacing, write_text

VERSION = "0.11.0"
SHA256 = "2f27baf18d2acca14186498e651b34e0bed455627e777d3fd8ba655e7e40f920"
ARCHIVE = f"daqp-{VERSION}.tar.gz"
VARIABLE = "AIRPATH_DAQP_SOURCE"
LONGEST_FETCH = 300  # s

_MEMBERS = (
    "LICENSE",
    *(f"csrc/src/{name}.c" for name in ("auxiliary", "daqp", "factorization")),
    *(f"csrc/include/{name}.h" for name in ("auxiliary", "daqp", "factorization")),
    *(f"csrc/include/{name}.h" for name in ("constants", "types")),
)
_DOUBLE_LITERAL = re.compile(r"(?<![\w.])(\d+\.\d+(e-?\d+)?|\d+e-?\d+)(?![\w.])")
_ROW_SEARCH = re.compile(r"^int daqp_add_infeasible\([^)]*\)\{.*?^\}", re.DOTALL | re.MULTILINE)
_OFFLINE = (
    f"Without a network, fetch {ARCHIVE} on another machine (pip download --no-deps --no-binary "
    f"daqp daqp=={VERSION}), copy it here, and set {VARIABLE} to its path."
)
# pip asks an archive's build backend for its metadata, even to download it. This stands in for
# setuptools, so that no build tool is needed and none of the archive's code runs.
_BACKEND = f"""
from pathlib import Path

def prepare_metadata_for_build_wheel(folder, config_settings=None):
    (info := Path(folder, "daqp-{VERSION}.dist-info")).mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\\nName: daqp\\nVersion: {VERSION}\\n")
    return info.name
"""


def daqp_files(float32: bool) -> dict[str, str]:
    """By path in the export."""
    files = {}
    with tarfile.open(fileobj=io.BytesIO(_archive())) as archive:
        for member in _MEMBERS:
            file = archive.extractfile(f"daqp-{VERSION}/{member}")
            assert file is not None
            name, text = PurePosixPath(member).name, file.read().decode()
            files[f"daqp/{name}"] = text if name == "LICENSE" else _adapted(text, float32)
    return files


def _adapted(text: str, float32: bool) -> str:
    """The archive's hash is pinned, so these edits always meet the same text."""
    # Pivoting only reorders the working set, and it is DAQP's one recursion.
    edited = text.replace("daqp_pivot_last(work);", "{ /* airpath: no pivoting */ }")
    # airpath_solver.c has its own search for the most violated row.
    edited = _ROW_SEARCH.sub("/* airpath: daqp_add_infeasible is in airpath_solver.c */", edited)
    if float32:
        # airpath_solver.c corrects the small pivots that this would only judge.
        judge = "daqp_refine_pivot(work, add_ind, new_L_start);"
        edited = edited.replace(judge, "{ /* airpath */ }")
        # A double constant would bring software arithmetic into a single-precision target.
        edited = _DOUBLE_LITERAL.sub(r"\1f", edited).replace("DBL_EPSILON", "FLT_EPSILON")
        edited = edited.replace("#ifdef DAQP_SINGLE_PRECISION", "#if 1 /* airpath: float32 */")
    note = "" if edited == text else ", adapted by airpath export"
    return f"/* DAQP {VERSION}{note}. See LICENSE in this folder. */\n{edited}"


def _archive() -> bytes:
    if named := os.environ.get(VARIABLE):
        if (data := _read_if_pinned(Path(named))) is None:
            raise AirpathError(
                f"{VARIABLE} is '{named}', but that is not a readable copy of {ARCHIVE} with the "
                f"SHA-256 {SHA256}. Name such a copy, or unset the variable to have it fetched."
            )
        return data
    cached = user_cache_path("airpath") / ARCHIVE
    if (data := _read_if_pinned(cached)) is None:
        data = _fetch()
        try:
            with replacing(cached) as scratch:
                scratch.write_bytes(data)
        except OSError:
            pass  # a read-only home costs another fetch, and no more
    return data


def _read_if_pinned(path: Path) -> bytes | None:
    try:
        data = path.read_bytes()
    except OSError:
        return None
    return data if hashlib.sha256(data).hexdigest() == SHA256 else None


def _fetch() -> bytes:
    """With pip, which knows the user's index, proxy and certificates."""
    with tempfile.TemporaryDirectory() as folder:
        said = _pip_download(Path(folder))
        if (data := _read_if_pinned(Path(folder, ARCHIVE))) is None:
            raise AirpathError(
                f"the export needs DAQP's C sources, and pip could not fetch them ({said}). "
                + _OFFLINE
            )
    return data


def _pip_download(folder: Path) -> str:
    """Returns pip's last complaint."""
    write_text(requirement := folder / "pinned.txt", f"daqp=={VERSION} --hash=sha256:{SHA256}\n")
    write_text(folder / "setuptools/__init__.py", "")
    write_text(folder / "setuptools/build_meta.py", _BACKEND)
    search_path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-m", "pip", "download", "--no-deps", "--no-binary=daqp"]
    options = ["--no-input", "--disable-pip-version-check", "--retries=1", "--no-build-isolation"]
    try:
        result = subprocess.run(
            [*command, *options, "--dest", str(folder), "--requirement", str(requirement)],
            env=os.environ | {"PYTHONPATH": search_path},
            capture_output=True,
            text=True,
            errors="replace",
            timeout=LONGEST_FETCH,
        )
    except subprocess.TimeoutExpired:
        return f"no answer in {LONGEST_FETCH} s"
    return result.stderr.strip().rpartition("\n")[2].strip()
