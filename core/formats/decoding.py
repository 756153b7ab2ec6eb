"""Text from bytes whose encoding nobody states. What cannot be told apart becomes UNREADABLE, never a guess."""

import codecs
import re
from contextlib import suppress

UNREADABLE = "\ufffd"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""(?i)<\?xml[^>]*encoding=["']((?:windows|cp|iso-8859|gb|euc|shift|big|koi)[\w-]*)""")
_ASCII = bytes(range(128))
_LETTER_INSIDE_LATIN = re.compile("[A-Za-z][\u4e00-\u9fff][a-z]|[a-z][\u4e00-\u9fff](?![^\x00-\x7f])")
_FOREIGN_RUN = re.compile("[^\x00-\x7f\xa0]+")


def decode(data: bytes) -> str:
    """UTF-8, UTF-16, UTF-32, the code page that XML declares, Shift JIS or Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace").lstrip("\ufeff")
    start = data[:400].rstrip(b"\0")
    if start.count(0) > len(start) // 4:
        return data.decode("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be", "replace")
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8")
    if declared := _DECLARED.match(start):
        with suppress(LookupError):
            return data.decode(declared[1].decode(), errors="replace")
    if _is_mostly_utf_8(data):
        return data.decode("utf-8", errors="replace")
    with suppress(UnicodeDecodeError):
        if _is_japanese(text := data.decode("cp932")):
            return text
    return _FOREIGN_RUN.sub(_if_western, data.decode("cp1252", errors="replace"))


def _is_mostly_utf_8(data: bytes) -> bool:
    valid = data.decode("utf-8", errors="ignore").encode()
    return len(valid.translate(None, _ASCII)) >= 2 * (len(data) - len(valid))


def _is_japanese(text: str) -> bool:
    """Chinese, Korean and Cyrillic may decode as Shift JIS too, but never to its kana and common kanji."""
    common = sum(0x82 <= letter.encode("cp932")[0] <= 0x98 for run in _FOREIGN_RUN.findall(text) for letter in run)
    # A Western character and its neighbour can also decode as one kanji, amid Latin letters.
    return bool(common) and common > sum(
        0x82 <= found[1].encode("cp932")[0] <= 0x98 for found in _LETTER_INSIDE_LATIN.findall(text)
    )


def _if_western(run: re.Match[str]) -> str:
    """Western accents come singly, or as two within a word. Other scripts come in runs."""
    around = run.string[max(run.start() - 1, 0) : run.end() + 1]
    in_word = len(run[0]) == 2 and any(map(str.isalpha, run[0])) and re.search("[A-Za-z]", around)
    return run[0] if len(run[0]) == 1 or in_word else UNREADABLE * len(run[0])
