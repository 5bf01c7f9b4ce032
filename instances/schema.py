"""Unchecked tables, which is what every reader hands to validation."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Unreadable:
    """A cell that a reader cannot give a value for. It is a fault only in a column that is used."""

    cause: str


@dataclass(frozen=True)
class Table:
    """Unchecked cells by column, as a reader found them. None is a blank cell; a column may be absent."""

    rows: int
    columns: Mapping[str, Sequence[object]]
    place: Callable[[int | None, str | None], str]
    """Names a row (from 0) and column in the user's terms; None stands for all of them."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name."""
    word = word[:100].lower()
    names = {name[:100].lower(): name for name in known if _may_mean(word, name)}
    close = get_close_matches(word, list(names), n=1)
    return f" (did you mean {names[close[0]]!r}?)" if close else ""


def _may_mean(word: str, name: str) -> bool:
    """A lead time is a time, so it is never a misspelling of the demand in one, which is in units."""
    if name == "lead_time_demand":
        return bool(re.search("de?ma?n|dem", word))
    if name == "lead_time_sd":
        return bool(re.search("st?d|dev", word)) and not re.search("day|week|month", word)
    # Nearly every export has a description, which only looks like a distribution.
    return name != "distribution" or not word.startswith("desc")
