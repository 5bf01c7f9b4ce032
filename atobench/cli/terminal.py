"""Output. Results go to standard output; progress, warnings and errors go to standard error."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

NO_RESULT, BAD_INPUT, INTERRUPTED = 1, 2, 130


def printable(text: str) -> str:
    """A user's text with control characters spelt out, so that it cannot steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def say(text: str = "") -> None:
    print(_lines(text))


def note(text: str) -> None:
    print(_lines(text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {warning}")


def complain(text: str) -> None:
    note(f"error: {text}")


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))


def print_table(header: Sequence[str] | None, rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """The first `text_columns` are set left, and the others right. Cells are never read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    body = [[Text(printable(cell)) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_header=header is not None, show_edge=False, pad_edge=False)
    for index, title in enumerate(header or [""] * len(body[0])):
        table.add_column(
            Text(printable(title)), justify="left" if index < text_columns else "right", overflow="fold"
        )
    for row in body:
        table.add_row(*row)
    # In a pipe there is no width to fit, and a folded number would be misread.
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


def amount(value: float) -> str:
    """Two decimals, or three significant digits where that would hide the value."""
    return f"{value:,.2f}" if abs(value) >= 0.1 or value == 0 else f"{value:.3g}"
