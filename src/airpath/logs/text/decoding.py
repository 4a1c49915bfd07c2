"""From a text file's bytes to its text, in whatever encoding it was saved."""

import codecs
import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TextIO

from airpath.core.errors import AirpathError, located
from airpath.logs.limits import TABLE_BYTES, require_file, unreadable
from airpath.logs.messages import shown
from airpath.logs.text.code_pages import is_western, likely_pages, page_with_names

# An error handler for UTF-8, so that one decoder reads UTF-8, cp1252 and a mix of the two.
WESTERN_FALLBACK = "airpath.cp1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LOOK_AHEAD = 256_000  # bytes of a log that show its encoding
_UNKNOWN = "\N{REPLACEMENT CHARACTER}"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(WESTERN_FALLBACK, _as_cp1252)


def read_text(path: Path, limit: int = TABLE_BYTES) -> str:
    """The text of a config or a table, with \\n as its line ending and accents composed.

    Where the code page is in doubt, letters that depend on it are marked for `require_known`:
    in a comment or a title they do not matter.
    """
    with located(str(path)):
        require_file(path, limit)
        try:
            data = path.read_bytes()
        except OSError as error:
            raise unreadable(error) from None
        encoding, *others = possible_encodings(data)
        text = data.decode(encoding, WESTERN_FALLBACK)
        text = re.sub(r"[^\0-\x7f]", _UNKNOWN, text) if others else text
        require_text(text)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    return unicodedata.normalize("NFC", text).lstrip("\ufeff").rstrip("\x1a")


def require_known(text: str) -> str:
    if _UNKNOWN in text:
        raise AirpathError(
            f"{shown(text)} is in a legacy code page, and the file has too little text to show "
            "which. Save it as UTF-8."
        )
    return text


def text_opener(path: Path, encoding: str | None, names: Sequence[str]) -> Callable[[], TextIO]:
    """For a log, which is read piece by piece and more than once."""
    with path.open("rb") as file:
        start = file.read(_LOOK_AHEAD)
    if len(start) == _LOOK_AHEAD:  # so as not to end within a character
        start = start.rpartition(b"\n")[0] or start
    # A wrong code page only garbles names, which then match no signal.
    codec = encoding or possible_encodings(start, names)[0]
    return lambda: path.open(encoding=codec, errors=WESTERN_FALLBACK)


def possible_encodings(data: bytes, names: Sequence[str] = ()) -> list[str]:
    """For a file that starts with `data`, the likeliest first.

    `names` are expected in the file, and tell more than any statistics.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    start = data[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return ["utf-16-le" if odd > even else "utf-16-be"]
    text = data.decode("utf-8", "surrogateescape")
    faults = len(re.findall("[\udc80-\udcff]", text))
    if not faults or len(re.findall(r"[^\0-\x7f]", text)) > 5 * faults:
        return ["utf-8"]
    require_text(start.decode("latin-1"))
    western = data.decode("utf-8", WESTERN_FALLBACK)
    missing = [name for name in names if name.casefold() not in western.casefold()]
    if page := page_with_names(data, missing):
        return [page]
    return ["utf-8"] if is_western(western) else likely_pages(data) or ["utf-8"]


def require_text(text: str) -> None:
    start = text[:2000].rstrip("\0")
    if len(re.findall("[\0-\x08\x0e-\x19]", start)) > max(2, len(start) / 20):
        raise AirpathError("it holds binary data where text is expected. Save it as plain text.")
