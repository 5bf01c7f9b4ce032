"""An instance as an Excel workbook that is also a template to edit."""

from io import BytesIO
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from instances.errors import InputError
from instances.files import replacing
from instances.instance import Instance
from instances.tables.contents import columns_to_write, texts_of
from instances.tables.grid import EXCEL_ROWS
from instances.tables.workbook.archive import MAX_UNPACKED_BYTES, most_unpacked_bytes
from instances.tables.workbook.markup import Worksheet, stored_text, workbook_parts
from instances.tables.workbook.template import template_sheet

_LONGEST_CELL = 32_767
# The usual level, 6, makes the whole write half as long again, for a file an eighth smaller.
_COMPRESSION_LEVEL = 3


def write_workbook(instance: Instance, path: Path) -> None:
    for table, lines in (
        ("bill of materials", instance.bom.nnz),
        ("table of offers", len(instance.offers.ids)),
    ):
        if lines >= EXCEL_ROWS:
            raise InputError(
                f"{path}: the {table} has {lines:,} lines, but an Excel sheet holds "
                f"{EXCEL_ROWS - 1:,}; write a folder of CSV tables or JSON"
            )
    tables = columns_to_write(instance, _LONGEST_CELL, "an Excel cell")
    for text in texts_of(instance):
        if len(stored_text(text).encode("utf-16-le")) > 2 * _LONGEST_CELL:
            raise InputError(
                f"{path}: an id of {len(text):,} characters is more than an Excel cell can hold; use JSON"
            )
    content = _packed([template_sheet(table, columns) for table, columns in tables.items()], path)
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def _packed(sheets: list[Worksheet], path: Path) -> bytes:
    """Packed in memory, so that a full disk cannot interrupt the archive half way."""
    too_large = InputError(f"{path}: would be too large to read back; write a folder of CSV tables or JSON")
    packed, unpacked = BytesIO(), 0
    with ZipFile(packed, "w", ZIP_DEFLATED, compresslevel=_COMPRESSION_LEVEL) as archive:
        for name, pieces in workbook_parts(sheets):
            with archive.open(name, "w") as part:
                for piece in pieces:
                    unpacked += part.write(piece.encode())
                    if unpacked > MAX_UNPACKED_BYTES:
                        raise too_large
    if unpacked > most_unpacked_bytes(packed.tell()):
        raise too_large
    return packed.getvalue()
