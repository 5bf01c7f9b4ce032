"""atobench export"""

from pathlib import Path
from typing import Annotated

import typer

from atobench.cli import options
from atobench.cli.reminder import reminder
from atobench.cli.terminal import INTERRUPTED, amount, say, warn
from atobench.cli.what_if import WhatIf, with_what_if


@with_what_if
def export(
    what_if: WhatIf,
    instance: options.InstanceArgument,
    target: Annotated[Path, typer.Argument(metavar="FILE", help="A name that ends in .mps or .lp.")],
    gap: options.Gap = 1e-6,
    time_limit: options.TimeLimit = None,
) -> None:
    """Write the refined MIP for any solver. Its optimum is the bound on profit."""
    from atobench.api import export as exporting

    while_solving = reminder("the model so far, a looser bound")
    bound, interrupted = exporting.export(what_if.load(instance), target, gap, time_limit, while_solving)
    if bound is not None:
        say(f"Wrote {target}. Its optimum is a bound on profit of {amount(bound)}.")
    else:
        say(f"Wrote {target}.")
        warn(["refinement stopped early: the file's optimum bounds the profit, but not to the gap asked for"])
    if interrupted:
        raise typer.Exit(INTERRUPTED)
