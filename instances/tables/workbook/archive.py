"""Checks of a workbook's ZIP archive, made before any of it is unpacked."""

from pathlib import Path
from zipfile import BadZipFile, ZipFile

from instances.errors import InputError
from instances.files import check_size
from instances.tables.delimited.decoding import OLD_OFFICE_START

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_PARTS = 10_000
# Real sheets pack about tenfold. Small parts may pack far better, and do no harm.
MAX_PACKING_RATIO = 100
HARMLESS_BYTES = 20_000_000
# Pictures and embedded files are never unpacked.
_ATTACHMENTS = ("xl/media/", "xl/embeddings/")


def check_archive(path: Path) -> None:
    """The declared sizes can be trusted, since zipfile unpacks no more than is declared."""
    try:
        check_size(path)
        with path.open("rb") as file:
            if file.read(len(OLD_OFFICE_START)) == OLD_OFFICE_START:
                raise InputError(f"{path}: has a password or the old .xls format; save it as a plain .xlsx")
            with ZipFile(file) as archive:
                parts = archive.infolist()
        packed = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from None
    except (BadZipFile, NotImplementedError, UnicodeDecodeError):
        raise InputError(
            f"{path}: is not an Excel workbook, or is cut short; save it again as .xlsx"
        ) from None
    if len(parts) > MAX_PARTS:
        raise InputError(f"{path}: has {len(parts):,} parts, above the limit of {MAX_PARTS:,}")
    unpacked = sum(part.file_size for part in parts if not is_attachment(part.filename))
    allowed = most_unpacked_bytes(packed)
    if unpacked > allowed:
        raise InputError(
            f"{path}: unpacks to {unpacked:,} bytes, above the limit of {allowed:,} for its size; "
            "use a folder of CSV tables"
        )


def is_attachment(part: str) -> bool:
    return part.startswith(_ATTACHMENTS)


def most_unpacked_bytes(packed: int) -> int:
    return min(MAX_UNPACKED_BYTES, max(HARMLESS_BYTES, MAX_PACKING_RATIO * packed))
