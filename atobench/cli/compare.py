"""atobench compare"""

from collections import Counter
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

from atobench.cli import options, study_options
from atobench.cli.saving import saving
from atobench.cli.terminal import (
    INTERRUPTED,
    NO_RESULT,
    amount,
    note,
    print_json,
    print_table,
    printable,
    say,
    shown,
    warn,
)
from atobench.cli.what_if import WhatIf

_MOST_FAILURES = 10


def compare(
    instances: Annotated[
        list[str],
        typer.Argument(
            metavar="INSTANCE...", help="Bundled names, JSON files, folders of CSV tables or workbooks."
        ),
    ],
    methods: Annotated[
        str, typer.Option(metavar="METHOD,...", help=f"Each is {study_options.METHOD_HELP}")
    ] = "hgsaa,ga",
    runs: Annotated[int, typer.Option(metavar="N", help="For each instance and method.")] = 20,
    seed: study_options.Seed = 0,
    generations: study_options.Generations = None,
    evaluations: study_options.Evaluations = None,
    stagnation: study_options.Stagnation = None,
    time_limit: study_options.TimeLimit = None,
    solve_time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="For each instance that has no stored optimum.")
    ] = 60,
    jobs: study_options.Jobs = None,
    scheduler: study_options.Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep runs, tables and plots here, and resume from it.")
    ] = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Measure heuristics against the certified optimum, over many seeds."""
    from atobench.api.compare import comparison_of, run_study
    from atobench.studies.execution.executors import executor_for
    from heuristics.stopping import checked_rules

    try:
        samples = run_study(
            [(WhatIf().load(source), Path(source)) for source in instances],
            methods,
            runs=runs,
            seed=seed,
            rules=checked_rules(generations, evaluations, stagnation, time_limit),
            solve_time_limit=solve_time_limit,
            executor=executor_for(jobs, scheduler),
            out=out,
            progress=study_options.ProgressLine(),
        )
    except KeyboardInterrupt:
        kept = f"The same command resumes from {out}." if out else "With --out, finished runs are kept."
        note(f"\nInterrupted. {kept}")
        raise typer.Exit(INTERRUPTED) from None
    comparison = comparison_of(samples)
    document = comparison.to_dict()
    failures = Counter((row["method"], row["error"]) for row in document["failures"])
    warn(
        printable(f"{method} failed in {count:,} of its runs: {error}")
        for (method, error), count in failures.most_common(_MOST_FAILURES)
    )
    with saving(out, comparison.save):
        if as_json:
            print_json(document)
        else:
            _print_comparison(document)
    if all(row["mean_profit"] is None for row in document["summary"]):
        note("No policy found in any run.")
        raise typer.Exit(NO_RESULT)


def _print_comparison(document: dict[str, Any]) -> None:
    for instance, group in groupby(document["summary"], key=lambda row: row["instance"]):
        rows = list(group)
        say(f"{printable(instance)}: {_optimum(rows[0])}\n")
        print_table(
            ("method", "hits", "exact", "mean profit", "sd", "mean gap", "gens to hit", "evals to exact"),
            [_cells(row) for row in rows],
        )
        for row in rows:
            if row["failed"] or row["no_policy"]:
                counts = f"{row['failed']:,} failed, {row['no_policy']:,} with no policy found"
                say(f"{printable(row['method'])}: {counts}; means leave these runs out")
        first = rows[0]["method"]
        tests = [row for row in document["wilcoxon"] if (row["instance"], row["method"]) == (instance, first)]
        if tests:
            say()
            print_table(
                (f"{first} against", "wins", "losses", "signed-rank p", "rank-sum p"),
                [
                    (
                        row["other"],
                        f"{row['wins']:,}",
                        f"{row['losses']:,}",
                        *(shown(row[key], ".2g") for key in ("signed_rank_p", "rank_sum_p")),
                    )
                    for row in tests
                ],
            )
        say()
    say("A hit is within 1e-4 of the optimal profit; an exact hit has a gap of at most 1e-6.")
    say("Gaps are shares of controllable cost.")


def _optimum(row: dict[str, Any]) -> str:
    if row["proven"]:
        return f"optimum {amount(row['optimum'])}"
    if row["bound"] is None:
        return "the solver found no policy that meets the limits"
    least = "at most" if row["optimum"] is None else f"between {amount(row['optimum'])} and"
    return f"the optimum is {least} {amount(row['bound'])}; hits are judged against the latter"


def _cells(row: dict[str, Any]) -> list[str]:
    gap = shown(row["mean_gap"], ".1e")
    if not row["proven"] and row["mean_gap_to_bound"] is not None:
        gap = f"{row['mean_gap'] or 0:.1e} to {row['mean_gap_to_bound']:.1e}"
    elif row["exact_hits"] == row["runs"]:
        gap = "0"
    return [
        row["method"],
        f"{row['hits']:,}/{row['runs']:,}",
        f"{row['exact_hits']:,}",
        *("-" if row[key] is None else amount(row[key]) for key in ("mean_profit", "sd_profit")),
        gap,
        shown(row["mean_generations_to_hit"], ",.0f"),
        shown(row["expected_evaluations"], ",.0f"),
    ]
