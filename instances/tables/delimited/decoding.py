"""From bytes to text, for the encodings that can be recognised for certain."""

import codecs

from instances.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
ZIP_START, OLD_OFFICE_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def unicode_text(data: bytes, where: str) -> str | None:
    """The text, or None if it is in some code page."""
    if data.startswith((ZIP_START, OLD_OFFICE_START)):
        raise InputError(f"{where}: is a workbook or an archive, not text; save it as CSV or name it .xlsx")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        return data.decode(encoding or "utf-8").removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        if encoding is None and not _is_mostly_utf8(data):
            return None
        encoding = encoding or "utf-8"
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{where}, line {line}: not valid {encoding.upper()}; save it as CSV UTF-8"
        ) from None


def _is_mostly_utf8(data: bytes) -> bool:
    """Then a line was added in another encoding, and no code page would read both right."""
    valid = data.decode("utf-8", "ignore")
    faulty_bytes = len(data) - len(valid.encode())
    return len(valid) - len(valid.encode("ascii", "ignore")) > faulty_bytes


def _unmarked_utf16(data: bytes) -> str | None:
    """Tables are mostly ASCII, so every other byte of UTF-16 is zero from the start."""
    even, odd = data[0:40:2].count(0), data[1:40:2].count(0)
    if max(even, odd) < 8 or min(even, odd) > 2:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
