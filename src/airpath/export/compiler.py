"""This machine's C compiler, for an FMU's binary and for trying float32 before it is written."""

import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from airpath.core.errors import AirpathError


def find_compiler(native_first: bool = False) -> list[str] | None:
    """The command in CC, or else a compiler that takes GCC's options.

    With `native_first`, CC comes last, since it may be set for the user's target.
    """
    named = shlex.split(os.environ.get("CC", ""), posix=os.name == "posix")
    native = [["cc"], ["gcc"], ["clang"]]
    candidates = [*native, named] if native_first or not named else [named]
    return next((command for command in candidates if command and shutil.which(command[0])), None)


@contextmanager
def compiled(compiler: list[str], files: Mapping[str, str], *options: str) -> Iterator[Path]:
    """All C sources among `files` as one binary, which is gone afterwards."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_bytes(text.encode())
        sources = [name for name in files if name.endswith(".c")]
        command = [*compiler, "-std=c99", *options, *sources, "-lm", "-o", "binary.exe"]
        result = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, errors="replace"
        )
        if result.returncode:
            lines = result.stderr.strip().splitlines() or ["it said nothing"]
            said = next((line for line in lines if "error" in line), lines[-1])
            raise AirpathError(
                f"the C compiler '{compiler[0]}' failed ({said}). Set CC to a GCC or Clang that "
                "builds programs for this machine."
            )
        yield Path(folder, "binary.exe")
