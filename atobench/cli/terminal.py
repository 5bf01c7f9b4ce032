"""Output. Results go to standard output; progress, warnings and errors go to standard error."""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, TextIO

from instances.errors import InputError

NO_RESULT, BAD_INPUT, INTERRUPTED = 1, 2, 130


def printable(text: str) -> str:
    """A user's text with control characters spelt out, so that it cannot steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def write(text: str) -> None:
    """To standard output. A reader that has left, as `head` does, is no reason to stop the work."""
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise InputError(f"standard output: cannot write: {error.strerror or error}") from None


def write_aside(text: str) -> None:
    """To standard error, if it can be written at all."""
    with suppress(OSError):
        _write(sys.stderr, text)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:  # closed by the shell
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Otherwise what is left in the buffer fails again when Python exits.
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def say(text: str = "") -> None:
    write(_lines(text) + "\n")


def note(text: str) -> None:
    write_aside(_lines(text) + "\n")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {warning}")


def complain(text: str) -> None:
    note(f"error: {text}")


def print_json(document: dict[str, Any]) -> None:
    write(json.dumps(document, allow_nan=False) + "\n")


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
    console = Console(width=None if is_terminal(sys.stdout) else 1000)
    with console.capture() as captured:
        console.print(table)
    write(captured.get())


def amount(value: float) -> str:
    """Two decimals, or three significant digits where that would hide the value."""
    return f"{value:,.2f}" if abs(value) >= 0.1 or value == 0 else f"{value:.3g}"


def units(value: float) -> str:
    """Q or r: with no decimals if it is whole."""
    return f"{value:z,.0f}" if value == round(value) else amount(value)


def shown(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
