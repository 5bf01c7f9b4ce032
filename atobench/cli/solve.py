"""atobench solve"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from atobench.cli import options
from atobench.cli.reminder import reminder
from atobench.cli.saving import saving
from atobench.cli.tables import MOST_COMPONENTS, mode_counts, print_policy
from atobench.cli.terminal import INTERRUPTED, NO_RESULT, amount, note, print_json, print_table, say, warn
from atobench.cli.what_if import WhatIf, with_what_if

if TYPE_CHECKING:
    from atobench.results.solution import Solution
    from formulations.solver import Progress

_STATUS = {
    "optimal": "optimal",
    "time_limit": "stopped at the time limit; not proven optimal",
    "interrupted": "interrupted; not proven optimal",
    "stalled": "stalled, as refining no longer narrows the gap; not proven optimal",
    "infeasible": "infeasible",
}


@with_what_if
def solve(
    what_if: WhatIf,
    instance: options.InstanceArgument,
    gap: options.Gap = 1e-6,
    time_limit: options.TimeLimit = None,
    no_presolve: Annotated[bool, typer.Option("--no-presolve", help="Give HiGHS the whole model.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write solution.json, policy.csv and report.html here.")
    ] = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Find the most profitable policy, with a bound that proves it."""
    from atobench.api import solve as solving
    from atobench.output.solution import SOLUTION_FILES
    from instances.files import check_folder

    loaded = what_if.load(instance)
    if out:
        check_folder(out, SOLUTION_FILES)
    with reminder("the best policy so far, with its bound"):
        solution = solving.solve(
            loaded, gap=gap, time_limit=time_limit, presolve=not no_presolve, progress=show_progress
        )
    warn(solution.warnings[len(loaded.warnings) :])
    with saving(out, solution.save):
        if as_json:
            print_json(solution.to_dict())
        else:
            _print_solution(solution)
    if solution.status == "interrupted":
        raise typer.Exit(INTERRUPTED)
    if solution.evaluation is None:
        raise typer.Exit(NO_RESULT)


def show_progress(progress: "Progress") -> None:
    policy = "no policy yet" if progress.profit is None else f"profit {amount(progress.profit)}"
    gap = "" if progress.gap is None else f"  gap {progress.gap:.1e}"
    note(f"round {progress.round}  {policy}  bound {amount(progress.bound)}{gap}  {progress.seconds:.1f} s")


def _print_solution(solution: "Solution") -> None:
    from atobench.results.closure import closed_by

    summary = [("instance", solution.instance.name), ("status", _STATUS[solution.status])]
    if (evaluation := solution.evaluation) and solution.bound is not None:
        rates = solution.instance.by_offer.components.jit_on_time_rate
        print_policy(solution.to_dict(), has_late_jit=bool((rates < 1).any()))
        say()
        counts, modes = mode_counts(evaluation.modes), evaluation.modes
        bound, proven = (
            amount(solution.bound),
            amount(solution.bound if solution.proven_bound is None else solution.proven_bound),
        )
        summary += [
            ("profit", amount(evaluation.profit)),
            ("bound", bound if bound == proven else f"{bound} by HiGHS, {proven} by the proof"),
            ("gap", f"{solution.gap:.1e} of a controllable cost of {amount(evaluation.controllable_cost)}"),
            ("closed by", closed_by(solution, "{:.1e}".format)),
            ("modes", f"{modes} ({counts})" if len(modes) <= MOST_COMPONENTS else counts),
        ]
        if solution.settled_by_presolve:
            summary.append(
                ("presolve", f"gave HiGHS {solution.decided_by_highs:,} of {len(modes):,} components")
            )
    elif solution.conflict:
        summary.append(("cannot be met", "; ".join(solution.conflict[:MOST_COMPONENTS])))
        if len(solution.conflict) > MOST_COMPONENTS:
            summary.append(("", f"and {len(solution.conflict) - MOST_COMPONENTS:,} more"))
    else:
        summary.append(("policy", "none found"))
    print_table(None, [*summary, ("seconds", f"{solution.seconds:.2f}")], text_columns=2)
