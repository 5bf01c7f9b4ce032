"""From bytes to text. Unicode is recognised; a code page can only be guessed."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress

from instances.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
ZIP_START, OLD_OFFICE_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# The likelier first, since a tie goes to the earlier.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp1257", "cp1255", "cp1256"),
    *("cp932", "gbk", "cp949", "cp950", "cp874", "cp1258", "mac_roman", "cp850"),
)
_SAMPLE_FIELDS = 2_000


def unicode_text(data: bytes, where: str) -> str | None:
    """The text, or None if it is in some code page."""
    if data.startswith((ZIP_START, OLD_OFFICE_START)):
        raise InputError(f"{where}: is a workbook or an archive, not text; save it as CSV or name it .xlsx")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        return data.decode(encoding or "utf-8").removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        if encoding is None:
            return None
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{where}, line {line}: not valid {encoding.upper()}; save it as CSV UTF-8"
        ) from None


def _unmarked_utf16(data: bytes) -> str | None:
    """Tables are mostly ASCII, so every other byte of UTF-16 is zero from the start."""
    even, odd = data[0:40:2].count(0), data[1:40:2].count(0)
    if max(even, odd) < 8 or min(even, odd) > 2:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def guess_code_page(files: Iterable[bytes], known_text: Iterable[str]) -> str:
    """One code page for all the files, so that an id reads the same in each.

    The best evidence is a field that also occurs in `known_text`, whose encoding is certain.
    """
    data = b"\n".join(files)
    fields = dict.fromkeys(part.strip() for part in re.split(rb'[,;\t\r\n"]+', data) if not part.isascii())
    readings = {}
    every_field = b"\n".join(fields)
    for code_page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[code_page] = every_field.decode(code_page).split("\n")
    known = {part.strip() for text in known_text for part in re.split(r'[,;\t\r\n"]+', text)}
    shared = {code_page: len(known.intersection(words)) for code_page, words in readings.items()}
    candidates = [code_page for code_page, count in shared.items() if count == max(shared.values())]
    if "cp1252" in candidates and all(map(_looks_western, readings["cp1252"][:_SAMPLE_FIELDS])):
        return "cp1252"
    return _most_like_language(b" ".join(list(fields)[:_SAMPLE_FIELDS]), candidates)


# Three accented letters in a row, or a symbol that touches a letter, is another script misread.
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[^\W\d][¡-©«-¯³-¹¼-¿ƒ†‡ˆ‰˜][^\W\d_]|[£¥¹³¼-¿ŒƒÐÞðþ][a-z]|[a-z][¹¼-¿]")


def _looks_western(field: str) -> bool:
    """A few short ids are too little for statistics, which then favour exotic readings of plain accents."""
    return not _NOT_WESTERN.search(field)


def _most_like_language(sample: bytes, candidates: list[str]) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=candidates, preemptive_behaviour=False).best()
    alike = {codecs.lookup(name).name for name in best.could_be_from_charset} if best else set()
    return next((name for name in candidates if codecs.lookup(name).name in alike), candidates[0])
