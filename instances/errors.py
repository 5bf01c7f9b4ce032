"""The error for bad input."""

from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from typing import TypeVar

MOST_PROBLEMS_SHOWN = 50

_Name = TypeVar("_Name")


class InputError(ValueError):
    """Input that cannot be used. `problems` lists every fault found, each with its place."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"{len(self.problems)} problems:"]
        lines += [f"  - {problem}" for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"  and {len(self.problems) - MOST_PROBLEMS_SHOWN} more")
        return "\n".join(lines)


def quoted(value: object) -> str:
    """A user's value as it appears in a message: escaped, and cut if long."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def some_of(names: Sequence[_Name], most: int = 5, shown_as: Callable[[_Name], str] = quoted) -> str:
    """The first few names, and a count of the others."""
    shown = ", ".join(map(shown_as, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def naming(findings: Iterable[tuple[Iterable[object], Sequence[str], str]]) -> list[str]:
    """For each (flags, ids, text) with any flag set, the text and then the flagged ids."""
    flagged = ((list(compress(ids, flags)), text) for flags, ids, text in findings)
    return [f"{text} {some_of(names)}" for names, text in flagged if names]
