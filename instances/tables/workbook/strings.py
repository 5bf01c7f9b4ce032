"""Text as a workbook stores it, where `_x000D_` stands for a character that XML cannot hold."""

from typing import IO
from xml.etree.ElementTree import Element

from openpyxl.utils.escape import unescape

from instances.tables.workbook.xml_stream import elements, local_name, namespace


def read_shared_strings(source: IO[bytes]) -> list[str]:
    """The texts that cells refer to by position."""
    return [string_in(item) for _, item in elements(source, 1) if local_name(item) == "si"]


def string_in(item: Element) -> str:
    """Plain text, or runs of formatted text. Phonetic guides are left out."""
    prefix = namespace(item)
    runs = (item, *item.findall(prefix + "r"))
    return unescaped("".join([run.findtext(prefix + "t", "") for run in runs]))


def unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    # A character beyond the basic plane is escaped as two halves.
    return unescape(text).encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
