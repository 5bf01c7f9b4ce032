"""The elements of an XML part, a few at a time, so that memory does not grow with the part."""

from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser
from xml.parsers import expat

# Larger chunks were measured to be slower, and smaller ones no faster.
_CHUNK_BYTES = 16_384


class DocumentTypeError(ValueError):
    """The part has a document type declaration, where entities could be defined."""


def elements(source: IO[bytes], depth: int) -> Iterator[tuple[Element, Element]]:
    """Each element down to `depth` levels below the root, with its parent, once it is complete.

    Those of the last level come whole. The others come after their children, and without them.

    `iterparse` would report every element to Python. Here the parser builds the tree undisturbed, and the
    finished elements are taken out of it after each chunk.
    """
    builder = TreeBuilder()
    document = builder.start("document", {})
    parser, prolog = XMLParser(target=builder), _Prolog()
    while chunk := source.read(_CHUNK_BYTES):
        prolog.check(chunk)
        parser.feed(chunk)
        yield from _take(document, depth, is_open=True)
    parser.close()
    yield from _take(document, depth, is_open=False)


def _take(parent: Element, depth: int, *, is_open: bool) -> Iterator[tuple[Element, Element]]:
    """The last child of an element that is still open may itself be unfinished."""
    finished = len(parent) - 1 if is_open and len(parent) else len(parent)
    for index, child in enumerate(parent):
        if depth:
            yield from _take(child, depth - 1, is_open=index == finished)
        if index < finished:
            yield parent, child
    del parent[:finished]


class _Prolog:
    """Watches what comes before the root element, which `XMLParser` does not report to a `TreeBuilder`."""

    def __init__(self) -> None:
        self._is_over = False
        self._parser = expat.ParserCreate()
        self._parser.StartDoctypeDeclHandler = self._refuse
        self._parser.StartElementHandler = self._end

    def check(self, chunk: bytes) -> None:
        if not self._is_over:
            self._parser.Parse(chunk)

    def _refuse(self, *_: object) -> None:
        raise DocumentTypeError

    def _end(self, *_: object) -> None:
        self._is_over = True


def local_name(element: Element) -> str:
    """Without the namespace, in which Strict Open XML differs from the usual kind."""
    return element.tag.rpartition("}")[2]


def namespace(element: Element) -> str:
    """In braces, as it stands in front of a tag."""
    return element.tag.removesuffix(local_name(element))


def is_true(attribute: str | None) -> bool:
    return attribute in ("1", "true")
