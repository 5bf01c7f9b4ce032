"""What does not bear on a cell's value must not get a workbook refused, nor change its reading."""

import re
import zipfile
from io import BytesIO
from xml.etree.ElementTree import fromstring

import pytest

from instances.sources import read_instance
from instances.tables.workbook import xml_stream
from tests.instances.table_samples import clean_hash, clean_workbook, problems_of, rewrite_part, saved

SHEET, STYLES, BOOK = "xl/worksheets/sheet2.xml", "xl/styles.xml", "xl/workbook.xml"
LINKS = "xl/_rels/workbook.xml.rels"
AFTER_ROWS = "(?<=</sheetData>)"
ODDITIES = {
    "empty fill": (STYLES, "</fills>", "<fill/></fills>"),
    "odd colour": (STYLES, "</fonts>", '<font><color rgb="red"/><family val="99"/></font></fonts>'),
    "unknown attribute": (STYLES, "<xf ", '<xf xxid="3" '),
    "style without a name": (STYLES, 'name="Normal"', ""),
    "no styles": (STYLES, "<cellXfs.*</cellXfs>", ""),
    "unknown number format": (STYLES, '(<cellXfs.*?numFmtId=)"0"', r'\1"200"'),
    "date format of a rule": (
        STYLES,
        "</styleSheet>",
        '<dxfs><dxf><numFmt numFmtId="0" formatCode="yyyy"/></dxf></dxfs></styleSheet>',
    ),
    "unknown style": (SHEET, '<c r="C2"', '<c r="C2" s="99"'),
    "validation of a column": (
        SHEET,
        AFTER_ROWS,
        '<dataValidations><dataValidation type="any" sqref="C:C"/></dataValidations>',
    ),
    "rule for a column": (
        SHEET,
        AFTER_ROWS,
        '<conditionalFormatting sqref="C:C"><cfRule type="new"/></conditionalFormatting>',
    ),
    "format of all columns": (SHEET, "(?=<sheetData)", '<cols><col min="1" max="16385" width="x"/></cols>'),
    "formatted empty cells": (
        SHEET,
        "(?=</sheetData>)",
        '<row r="1048576" hidden="1"><c r="XFD1048576" s="0"/></row>',
    ),
    "filter": (
        SHEET,
        AFTER_ROWS,
        '<autoFilter ref="A:C"><filterColumn colId="0"><customFilters><customFilter val="b"/>'
        "</customFilters></filterColumn></autoFilter>",
    ),
    "broken merges": (
        SHEET,
        AFTER_ROWS,
        '<mergeCells><mergeCell ref="#REF!"/><mergeCell ref="F:F"/><mergeCell/></mergeCells>',
    ),
    "lost drawing": (SHEET, "(?=</worksheet>)", '<drawing xmlns:r="r" r:id="rId9"/><extLst><ext/></extLst>'),
    "odd view": (SHEET, "<sheetView ", '<sheetView view="wide" zoomScale="" '),
    "no dimension": (SHEET, "<dimension.*?>", ""),
    "broken dimension": (SHEET, 'ref="A1:C3"', 'ref="A0:"'),
    "broken names": (
        BOOK,
        "<definedNames ?/>",
        '<definedNames><definedName name="_xlnm.Print_Titles" localSheetId="9">#REF!</definedName>'
        "<definedName/></definedNames>",
    ),
    "odd window": (BOOK, "<workbookView ", '<workbookView xWindow="1.5" '),
    "sheet without a part": (BOOK, "</sheets>", '<sheet name="Module1" sheetId="9" r:id=""/></sheets>'),
    "other spelling of a part": (LINKS, "/xl/worksheets/sheet2", r"..\\xl\\Worksheets/Sheet%32"),
    "damaged properties": ("docProps/core.xml", "^", "<"),
    "damaged theme": ("xl/theme/theme1.xml", "^", "<"),
    "large plain picture": ("xl/media/image1.bmp", "^", " " * 21_000_000),
}


def rewrite_all(path, change):
    """`change` gives the new content of each part from its name and text, or None to drop it."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: change(name, archive.read(name).decode()) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            if content is not None:
                archive.writestr(name, content)


def strict(_, text):
    usual = r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    return re.sub(usual, r"http://purl.oclc.org/ooxml/\1/", text)


def prefixed(name, text):
    if "worksheets/" not in name:
        return text
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", text).replace("xmlns=", "xmlns:x=")


def assert_clean(path, tmp_path):
    instance = read_instance(path)
    assert (instance.content_hash, instance.warnings) == (clean_hash(tmp_path), ())


@pytest.mark.parametrize("oddity", ODDITIES)
def test_a_cosmetic_oddity_changes_nothing(tmp_path, oddity):
    rewrite_part(path := saved(clean_workbook(), tmp_path), *ODDITIES[oddity])
    assert_clean(path, tmp_path)


@pytest.mark.parametrize(
    "change",
    [
        strict,
        prefixed,
        pytest.param(lambda _, text: re.sub(r' r="\w+"', "", text), id="no references"),
        pytest.param(lambda _, text: re.sub(r">(?=<[^/])", ">\n  ", text), id="indented"),
        pytest.param(lambda _, text: re.sub(r"<\?xml.*?>\s*", "", text).encode("utf-16"), id="UTF-16"),
        pytest.param(lambda name, text: None if name == STYLES else text, id="no styles"),
    ],
)
def test_other_ways_to_write_the_same_workbook(tmp_path, change):
    rewrite_all(path := saved(clean_workbook(), tmp_path), change)
    assert_clean(path, tmp_path)


def test_a_style_among_alternatives_keeps_its_place_and_its_format(tmp_path):
    book = clean_workbook()
    book["products"]["C2"].number_format = "d-mmm"
    wrapped = r"\1<AlternateContent><Choice>\2</Choice><Fallback>\2</Fallback></AlternateContent>"
    rewrite_part(path := saved(book, tmp_path), STYLES, "(<cellXfs.*?>)(<xf.*?/>)", wrapped)
    [problem] = problems_of(path)
    assert "row 2, column C (price): is a date" in problem


def test_formats_that_cannot_be_read_are_no_oddity_since_they_tell_dates(tmp_path):
    rewrite_part(path := saved(clean_workbook(), tmp_path), STYLES, "</cellXfs>", "")
    assert "cannot be read as a workbook" in problems_of(path)[0]


@pytest.mark.parametrize("chunk", [1, 7, 50, 1000])
def test_the_stream_gives_each_element_once_and_whole_wherever_a_chunk_ends(monkeypatch, chunk):
    monkeypatch.setattr(xml_stream, "_CHUNK_BYTES", chunk)
    text = "<a><b/><c><d><e>één</e><e>2</e></d><d/><d><e>3</e></d></c><f><g>4</g></f></a>".encode()
    whole = [(p.tag, e.tag, list(e.itertext())) for p in fromstring(text) for e in p]
    streamed = [(p.tag, e.tag, list(e.itertext())) for p, e in xml_stream.elements(BytesIO(text), 2)]
    assert [entry for entry in streamed if entry[0] in ("c", "f")] == whole
    assert [tag for parent, tag, _ in streamed if parent == "a"] == ["b", "c", "f"]
