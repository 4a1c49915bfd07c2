"""A digest of the code and libraries behind a stage, so that changing them reruns it."""

import hashlib
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*(?:from|import) ([\w.]+)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
# The libraries whose version can change a result, by the name under which they are imported.
_LIBRARIES = {
    "asammdf": ["asammdf"],
    "cma": ["cma"],
    "cvxpy": ["cvxpy", "clarabel"],
    "daqp": ["daqp"],
    "highspy": ["highspy"],
    "jinja2": ["jinja2"],
    "PIL": ["pillow"],
    "matplotlib": ["matplotlib"],
    "netCDF4": ["netcdf4"],
    "numpy": ["numpy"],
    "pandas": ["pandas"],
    "scipy": ["scipy"],
    "sippy_unipi": ["sippy_unipi"],
}
_version = cache(version)


@cache
def code_digest(module: str) -> str:
    """Covers the module, all of airpath that it imports, and the data files beside those."""
    sources = sorted(filter(None, map(_source, _imported(module))))
    data = sorted({file for source in sources for file in _data_beside(source.parent)})
    digest = hashlib.sha256(repr(library_versions(module)).encode())
    for path in (*sources, *data):
        digest.update(_read(path))
    return digest.hexdigest()


def library_versions(*modules: str) -> dict[str, str]:
    roots = {name.partition(".")[0] for module in modules for name in _imported(module)}
    names = sorted(name for root in roots for name in _LIBRARIES.get(root, []))
    return {name: _version(name) for name in names}


@cache
def _imported(module: str) -> set[str]:
    """Read from the text, since importing every stage would take seconds."""
    found, waiting = {module}, {module}
    while waiting:
        new = _imports_of(waiting.pop()) - found
        found |= new
        waiting |= new
    return found


@cache
def _imports_of(module: str) -> set[str]:
    source, found = _source(module), set()
    for origin, names in _IMPORT.findall(_read(source).decode() if source else ""):
        is_package = origin.startswith("airpath") and not _source(origin)
        found |= {f"{origin}.{n}" for n in re.findall(r"\w+", names)} if is_package else {origin}
    return found


@cache
def _source(module: str) -> Path | None:
    root, *rest = module.split(".")
    path = _PACKAGE.joinpath(*rest).with_suffix(".py")
    return path if root == "airpath" and path.is_file() else None


@cache
def _data_beside(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.suffix in (".html", ".css", ".txt")]


@cache
def _read(path: Path) -> bytes:
    return path.read_bytes()
