"""Text as people's programs save it."""

import codecs
import re

from assayd_models.errors import Refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # before UTF-16, whose mark is the start of this one
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 2**16
_KANA = re.compile("[\u3041-\u30ff]{2}")
_CYRILLIC_WORD = re.compile(rb"[\xc0-\xff][\xe0-\xff]{3}")


def decode_text(data: bytes, encoding: str | None = None) -> str:
    """With every line ending in a line feed, and no byte-order mark or DOS end-of-file mark.

    `encoding` is for text that does not show its own.
    """
    try:
        text = data.decode(unicode_form(data) or encoding or code_page(data), "replace")
    except LookupError:
        raise Refusal(f"there is no encoding '{encoding}'. Try cp1252, cp1250 or cp932") from None
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def unicode_form(data: bytes) -> str | None:
    """The encoding, if the bytes leave no doubt of it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:512:2], data[1:512:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 20 * letters.count(0) < len(letters):
            return encoding
    try:
        return "utf-8" if data.isascii() or data.decode() else None
    except UnicodeDecodeError:
        return None


def code_page(data: bytes) -> str:
    """A guess. Kana and Cyrillic words give themselves away; the rest is taken as Western."""
    sample = data[:_SAMPLE_BYTES] + data[_SAMPLE_BYTES:][-_SAMPLE_BYTES:]
    if _KANA.search(sample.decode("cp932", "replace")):
        return "cp932"
    return "cp1251" if _CYRILLIC_WORD.search(sample) else "cp1252"


def keyed(text: str, separator: str, prefix: str = "") -> dict[str, str]:
    """Lines of a key, a separator and a value. Keys are in lower case, and the first one counts."""
    line = rf'(?m)^"?{prefix}([^\n]{{1,80}}?)"?{separator}(.*)'
    found = reversed(re.findall(line, text))
    return {key.strip().casefold(): value.strip(' \t",;') for key, value in found}
