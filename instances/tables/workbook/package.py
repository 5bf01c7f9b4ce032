"""Where in a workbook's archive the sheets are, and what all of them share."""

import posixpath
from collections.abc import Iterator
from typing import IO, NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from instances.tables.workbook.archive import is_attachment
from instances.tables.workbook.number_formats import NumberFormat, read_number_formats
from instances.tables.workbook.strings import read_shared_strings
from instances.tables.workbook.xml_stream import elements, is_true, local_name


class _Link(NamedTuple):
    kind: str
    part: str


class Package:
    """Reads only what bears on the values of cells, so nothing else can get a workbook refused."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._entries = {
            _part_key(e.filename): e for e in archive.infolist() if not is_attachment(e.filename)
        }
        self.sheets: dict[str, str] = {}
        """The part of each worksheet, by its title."""
        self.from_1904 = False
        self.awaits_calculation = False
        """Whether the program that wrote it left its formulas to the next one that opens it."""
        self.strings: list[str] = []
        self.number_formats: dict[str, NumberFormat] = {}

        main = self._find(self._links(""), "officeDocument", "sheet.main+xml") or "xl/workbook.xml"
        links = self._links(main)
        self._read_workbook(main, links)
        if part := self._find(links, "sharedStrings", "sharedStrings+xml"):
            with self.open(part) as source:
                self.strings = read_shared_strings(source)
        if part := self._find(links, "styles", "styles+xml"):
            with self.open(part) as source:
                self.number_formats = read_number_formats(source)

    def open(self, part: str) -> IO[bytes]:
        if not self._has(part):
            raise ValueError(f"{part} is missing")
        return self._archive.open(self._entries[_part_key(part)])

    def _has(self, part: str) -> bool:
        return _part_key(part) in self._entries

    def _children(self, part: str) -> Iterator[Element]:
        with self.open(part) as source:
            yield from (element for _, element in elements(source, 1))

    def _read_workbook(self, part: str, links: dict[str, _Link]) -> None:
        for element in self._children(part):
            match local_name(element):
                case "workbookPr":
                    self.from_1904 |= is_true(element.get("date1904"))
                case "calcPr":
                    was_finished = is_true(element.get("calcCompleted", "true"))
                    self.awaits_calculation = is_true(element.get("fullCalcOnLoad")) or not was_finished
                case "sheets":
                    for sheet in element:
                        key = next((value for name, value in sheet.items() if name.endswith("}id")), "")
                        if key in links and links[key].kind == "worksheet":
                            self.sheets[sheet.get("name", "")] = links[key].part

    def _links(self, part: str) -> dict[str, _Link]:
        """The parts that `part` refers to, by their ids."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        return {
            link.get("Id", ""): _Link(
                link.get("Type", "").rpartition("/")[2],
                posixpath.join(folder, link.get("Target", "").replace("\\", "/")),
            )
            for link in (self._children(listing) if self._has(listing) else ())
        }

    def _find(self, links: dict[str, _Link], kind: str, content_type: str) -> str | None:
        """The part of a kind: by a link to it, or else by its content type, or else by its usual name."""

        def candidates() -> Iterator[str]:
            yield from (link.part for link in links.values() if link.kind == kind)
            for entry in self._children("[Content_Types].xml") if self._has("[Content_Types].xml") else ():
                if entry.get("ContentType", "").endswith(f".spreadsheetml.{content_type}"):
                    yield entry.get("PartName", "")
            yield f"xl/{kind}.xml"

        return next(filter(self._has, candidates()), None)


def _part_key(name: str) -> str:
    """Programs differ in the letter case, slashes and escapes of the same part's name."""
    return posixpath.normpath(unquote(name).replace("\\", "/")).lstrip("/").lower()
