"""Which legacy code page a text is in. Often a few words are all there is to go by."""

import codecs
import locale
import re
from collections.abc import Sequence

_CYRILLIC = "[А-ЯЁЄІЇҐЎ]?[а-яёєіїґў]+|[А-ЯЁЄІЇҐЎ]+|[кмг]Па|МПа|кВт|кГц"
_SIGNS = "[°№«»—–…·\xa0]"
# What is left of an everyday text once this is taken out of it is ASCII. For an alphabet it
# matches characters; for the others, the bytes of punctuation and of the common characters.
_ALPHABETS = {
    **dict.fromkeys(("cp1251", "koi8-r", "cp866"), _CYRILLIC),
    "cp1253": "[Ά-Ω]?[ΐά-ώ]+|[Ά-Ω]+",
}
_TWO_BYTES = {
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x87-\x98][@-~\x80-\xfc]",
    "cp949": rb"[\xa1-\xa3\xa7\xb0-\xc8][\xa1-\xfe]",
    "euc_jis_2004": rb"[\xa1-\xa5\xb0-\xcf][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa2\xa4-\xc6][@-~\xa1-\xfe]",
}
_NARROW_KANA = "[ｦ-ﾟ]{2,}"  # one byte each
_PAGES = (*_ALPHABETS, *_TWO_BYTES)
_ONLY_BY_NAME = ("cp1250", "cp1254", "cp1257")
_ACCENT, _SYMBOL = "[À-ÿŒœŠšŽž]", "[°ºªµ¹²³±§€£¿¡·½¼¾«»®©™‰–—“”„‘’…•´\xa0\xad]"
_WESTERN = re.compile(
    rf"(?<=[A-Za-z]){_ACCENT}{{1,3}}|{_ACCENT}{{1,2}}(?=[A-Za-z])|{_SYMBOL}{{1,2}}|{_ACCENT}"
)
_CLEAR_LEAD = 1.2  # times the score of the next code page


def is_western(text: str) -> bool:
    """Its accents stand in Latin words, where other scripts give whole runs of odd signs."""
    runs = re.finditer(r"[^\0-\x7f]+", text)
    return all(
        (found := _WESTERN.match(text, run.start())) and found.end() == run.end() for run in runs
    )


def page_with_names(data: bytes, names: Sequence[str]) -> str | None:
    """The one in which most of the names occur."""
    wanted = [name.casefold() for name in names if not name.isascii()]
    pages = (*_PAGES, *_ONLY_BY_NAME) if wanted else ()
    texts = {page: data.decode(page, "replace").casefold() for page in pages}
    found = {page: sum(name in text for name in wanted) for page, text in texts.items()}
    return max(found, key=found.__getitem__) if any(found.values()) else None


def likely_pages(data: bytes) -> list[str]:
    """The likeliest first, and then those that are about as likely."""
    all_words = re.findall(rb"[@-~\x80-\xff]+", data[:1_000_000])
    words = list(dict.fromkeys(word for word in all_words if not word.isascii()))[:2000]
    shares = {page: _everyday_share(words, page) for page in _PAGES}
    best = max(shares.values())
    pages = [page for page in _PAGES if shares[page] > max(0.5, best - 0.1)]
    if len(pages) > 1:
        scores = _language_scores(b" ".join(words), pages)
        pages.sort(key=lambda page: -scores[page])
        pages = [page for page in pages if _CLEAR_LEAD * scores[page] >= scores[pages[0]]]
    own = codecs.lookup(locale.getencoding()).name.replace("gbk", "gb18030")
    return [own] if own in pages else pages


def _everyday_share(words: list[bytes], page: str) -> float:
    """Of the bytes that are not ASCII."""
    data = b" ".join(words)
    try:
        text = data.decode(page)
    except UnicodeDecodeError:
        return 0
    if page in _ALPHABETS:
        pattern = rf"(?<![^\W_])(?:{_ALPHABETS[page]})(?![^\W_])|{_SIGNS}"
        rest = re.sub(pattern, "", text).encode(page)
    else:
        wide = re.sub(_NARROW_KANA, "", text).encode(page)
        pairs = re.findall(rb"[\x80-\xff].?", wide)
        rest = b"".join(pair for pair in pairs if not re.fullmatch(_TWO_BYTES[page], pair))
    return 1 - sum(byte > 127 for byte in rest) / max(1, sum(byte > 127 for byte in data))


def _language_scores(words: bytes, pages: list[str]) -> dict[str, float]:
    import chardet

    guesses = chardet.detect_all(
        words, ignore_threshold=True, compat_names=False, include_encodings=[*pages, "cp1252"]
    )
    found = {
        codecs.lookup(guess["encoding"] or "ascii").name.replace("big5hkscs", "cp950"): guess
        for guess in guesses
    }
    # Few people still write KOI8-R, and pairs of Chinese bytes often pass for it.
    weights = {"koi8-r": 0.2}
    return {p: found[p]["confidence"] * weights.get(p, 1) if p in found else 0 for p in pages}
