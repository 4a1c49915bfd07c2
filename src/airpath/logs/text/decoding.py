"""From a text file's bytes to its text, in whatever encoding it was saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from airpath.errors import AirpathError, located
from airpath.logs.limits import TEXT_BYTES, require_file, unreadable

# An error handler for UTF-8, so that one decoder reads UTF-8, cp1252 and a mix of the two.
WESTERN_FALLBACK = "airpath.cp1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950"]
# Western text has accents inside Latin words; other scripts have whole words of high bytes.
_FOREIGN_WORD = re.compile(
    "[\udc80-\udcff]{4}|(?<![A-Za-z\udc80-\udcff])[\udc80-\udcff]{2,3}(?![A-Za-z\udc80-\udcff])"
    "|[\udc81\udc8d\udc8f\udc90\udc9d]|(?:[\udc82\udc83].){2}"
)


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(WESTERN_FALLBACK, _as_cp1252)


def read_text(path: Path) -> str:
    """The text of a config or a table, with \\n as its line ending and accents composed."""
    with located(str(path)):
        require_file(path, TEXT_BYTES)
        try:
            data = path.read_bytes()
        except OSError as error:
            raise unreadable(error) from None
        # What a comment says does not matter, so it need not be in a known code page.
        encoding = detect_encoding(data) or detect_encoding(re.sub(rb"(?<!\S)#[^\r\n]*", b"", data))
        if encoding is None:
            raise AirpathError(
                "its encoding is a legacy code page, and its text does not show which. "
                "Save it as UTF-8."
            )
        text = data.decode(encoding, WESTERN_FALLBACK)
        require_text(text)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    return unicodedata.normalize("NFC", text).lstrip("\ufeff").rstrip("\x1a")


def detect_encoding(data: bytes) -> str | None:
    """The codec for a file that starts with `data`, or None if several could be meant."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    # The incremental decoder holds back a character that the end of `data` cuts in two.
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(data)
    if not _FOREIGN_WORD.search(text):
        return "utf-8"
    require_text(start.decode("latin-1"))
    return _other_code_page(data)


def _other_code_page(data: bytes) -> str | None:
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"(?:[\x80-\xff][\x40-\xff]?)+", data[:1_000_000]))
    matches = list(from_bytes(words, cp_isolation=_OTHER_CODE_PAGES))
    # A few words fit several code pages, and then the detector's first choice is a guess.
    if len(matches) == 1 or (matches and len(words) >= 100 and matches[0].coherence > 0.2):
        return matches[0].encoding
    return None


def require_text(text: str) -> None:
    start = text[:2000].rstrip("\0")
    if len(re.findall("[\0-\x08\x0e-\x19]", start)) > max(2, len(start) / 20):
        raise AirpathError("it holds binary data where text is expected. Save it as plain text.")
