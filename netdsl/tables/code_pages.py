"""Text that is not UTF-8. Code pages agree on digits and separators, so a wrong guess can only harm names."""

import codecs
import locale
import re
from contextlib import suppress

_DECLARED = re.compile(
    rb"""^(?:<\?xml|[#%]).*?coding[:=] *["']?((?:cp|windows|iso|latin|koi|shift|gb|big|euc|mac)[-\w]*)""",
    re.IGNORECASE | re.MULTILINE,
)
_SAMPLE = 2**20
# In Windows-1252 these are signs that no word holds; in Windows-1250 they are Polish, Czech and Slovak letters.
_CENTRAL_EUROPEAN = re.compile(
    rb"[A-Za-z][\xb3\xb9\xbf\xbe\x9f\x9d\x8d][a-z\xe0-\xff]|[\x8c\x9c][cklmnprw]|\xa3[a\xf3\xea]|\xaf[a-z]"
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0x100)}


def decode_legacy(data: bytes) -> tuple[str, str | None]:
    """The text, and the code page if it had to be guessed."""
    if declared := _DECLARED.search(data[:200]):
        with suppress(LookupError, ValueError):
            return data.decode(declared[1].decode()), None
    if _is_mostly_utf8(data):
        return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES), "UTF-8 mixed with cp1252"
    for page in _likely_pages(data[:_SAMPLE].rpartition(b"\n")[0] if len(data) > _SAMPLE else data):
        with suppress(LookupError, ValueError):
            return data.decode(page), page
    return data.decode("ascii", "surrogateescape").translate(_STRAY_BYTES), "cp1252"


def _is_mostly_utf8(data: bytes) -> bool:
    """As when lines were added to a UTF-8 file in an older editor."""
    words = re.findall(rb"[\x80-\xff]+", data[:_SAMPLE])
    valid = sum(len(word) for word in words if "\ufffd" not in word.decode("utf-8", "replace"))
    return data.startswith(codecs.BOM_UTF8) or 2 * valid > sum(map(len, words))


def _likely_pages(data: bytes) -> list[str]:
    """The computer's own code page, if it has one that is not Western; then what the letters suggest."""
    own = locale.getencoding().lower()
    pages = [own] if re.fullmatch(r"cp(125[013-8]|9\d\d|874)", own) else []
    if re.search("[\u3041-\u30ff]{2}", data.decode("cp932", "replace")):
        pages.append("cp932")
    words = re.findall(rb"(?<![A-Za-z\x80-\xff])[\xa1-\xff]{4,}(?![A-Za-z])", data)
    if words and _is_cyrillic([word.decode("cp1251", "replace") for word in words]):
        pages.append("cp1251")
    elif words and all(len(word) % 2 == 0 for word in words):
        hangul = all(0xB0 <= lead <= 0xC8 for lead, _ in re.findall(rb"[\x80-\xff].", data))
        pages.append("cp949" if hangul else "gbk")
    return pages + (["cp1250"] if _CENTRAL_EUROPEAN.search(data) else [])


def _is_cyrillic(words: list[str]) -> bool:
    letters = "".join(words).lower()
    vowels = sum(map(letters.count, "аеёиоуыэюяіїє"))
    cased = all(word.isalpha() and (word.istitle() or word.islower() or word.isupper()) for word in words)
    return cased and 0.25 <= vowels / len(letters) <= 0.65
