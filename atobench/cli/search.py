"""atobench search"""

import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated

import typer

from atobench.cli import options, study_options
from atobench.cli.tables import MOST_COMPONENTS, mode_counts, print_policy
from atobench.cli.terminal import INTERRUPTED, NO_RESULT, amount, note, print_json, print_table, say
from atobench.cli.what_if import WhatIf, with_what_if

if TYPE_CHECKING:
    from atobench.results.search_result import SearchResult


@with_what_if
def search(
    what_if: WhatIf,
    instance: options.InstanceArgument,
    method: Annotated[
        str, typer.Option("--method", metavar="METHOD", help=study_options.METHOD_HELP)
    ] = "hgsaa",
    seed: study_options.Seed = 0,
    generations: study_options.Generations = None,
    evaluations: study_options.Evaluations = None,
    stagnation: study_options.Stagnation = None,
    time_limit: study_options.TimeLimit = None,
    target: Annotated[float | None, typer.Option(metavar="PROFIT", help="Stop at this profit.")] = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Look for a good policy with one run of a heuristic."""
    from atobench.api import search as searching

    loaded = what_if.load(instance)
    # What a user's heuristic prints is no part of the result.
    with redirect_stdout(sys.stderr):
        result = searching.search(
            loaded,
            method,
            seed=seed,
            generations=generations,
            evaluations=evaluations,
            stagnation=stagnation,
            time_limit=time_limit,
            target=target,
        )
    if as_json:
        print_json(result.to_dict())
    else:
        _print_result(result)
    if result.stopped_by == "interrupted":
        raise typer.Exit(INTERRUPTED)
    if result.evaluation is None:
        note("No policy found that meets the limits. `atobench solve` tells whether there is one.")
        raise typer.Exit(NO_RESULT)


def _print_result(result: "SearchResult") -> None:
    lines = [("instance", result.instance.name), ("method", f"{result.method}, seed {result.seed}")]
    if found := result.evaluation:
        print_policy(result.to_dict())
        say()
        counts = mode_counts(found.modes)
        lines += [
            ("profit", f"{amount(found.profit)}; not proven optimal"),
            ("controllable cost", amount(found.controllable_cost)),
            ("modes", f"{found.modes} ({counts})" if len(found.modes) <= MOST_COMPONENTS else counts),
        ]
    else:
        lines.append(("policy", "no policy found"))
    lines += [
        ("searched", f"{result.generations:,} generations, {result.evaluations:,} evaluations"),
        ("stopped by", result.stopped_by.replace("_", " ")),
        ("seconds", f"{result.seconds:.2f}"),
    ]
    print_table(None, lines, text_columns=2)
