"""Arguments and progress that search, compare and reproduce share."""

import math
import sys
import time
from typing import Annotated

import typer

from atobench.cli.terminal import is_terminal, note, write_aside

Seed = Annotated[int, typer.Option(metavar="N", help="The seed of the first run.")]
Generations = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Stop a run after this many generations.  [default: 300, with no other budget]"
    ),
]
Evaluations = Annotated[int | None, typer.Option(metavar="N", help="Stop a run after this many evaluations.")]
Stagnation = Annotated[
    int | None, typer.Option(metavar="N", help="Stop a run after this many generations with no gain.")
]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop a run after this long.")]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Worker processes.  [default: one for each processor]")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]

METHOD_HELP = (
    "hgsaa, ga, sa, local or random, with any parameters as in ga:elitism=false; or FILE.py:FUNCTION."
)


class ProgressLine:
    """One line that is rewritten on a terminal; in a log, a new line every few seconds."""

    def __init__(self) -> None:
        self._shown, self._stage = -math.inf, ""

    def __call__(self, stage: str, done: int, total: int) -> None:
        now, on_terminal = time.monotonic(), is_terminal(sys.stderr)
        if stage == self._stage and done < total and now - self._shown < (0.1 if on_terminal else 5):
            return
        self._shown, self._stage = now, stage
        text = f"{stage} {done:,}/{total:,}"
        if on_terminal and done < total:
            write_aside(f"{text:<30}\r")
        else:
            note(f"{text:<30}" if on_terminal else text)
