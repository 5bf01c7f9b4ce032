"""atobench simulate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from atobench.cli import options
from atobench.cli.saving import saving
from atobench.cli.tables import MOST_PRODUCTS
from atobench.cli.terminal import INTERRUPTED, amount, note, print_json, print_table, say, units, warn
from atobench.cli.what_if import WhatIf, with_what_if

if TYPE_CHECKING:
    from atobench.results.simulation import Simulation
    from atobench.simulation.experiment import Progress

MOST_CAUSES = 10


@with_what_if
def simulate(
    what_if: WhatIf,
    instance: options.InstanceArgument,
    policy: options.PolicyArgument,
    years: Annotated[
        float | None,
        typer.Option(metavar="N", help="Simulate this many years in all, after the warm-up."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed and years give the same result.")] = 0,
    precision: Annotated[
        float,
        typer.Option(metavar="SHARE", help="Without --years, stop when the cost is known to this share."),
    ] = 0.01,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="Stop after about this long. Without --years, the default is 30."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write simulation.json and simulation.html here.")
    ] = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Try a policy in a simulated plant, and see whether the model's promise holds."""
    from atobench.api import simulate as simulating
    from atobench.output.simulation import SIMULATION_FILES
    from instances.files import check_folder

    loaded = what_if.load(instance)
    if out:
        check_folder(out, SIMULATION_FILES)
    result = simulating.simulate(
        loaded,
        policy,
        years=years,
        seed=seed,
        precision=precision,
        time_limit=time_limit,
        progress=_show_progress,
    )
    warn(result.warnings[len(loaded.warnings) :])
    with saving(out, result.save):
        if as_json:
            print_json(result.to_dict())
        else:
            _print_simulation(result)
    if result.stopped == "interrupted":
        raise typer.Exit(INTERRUPTED)


def _show_progress(progress: "Progress") -> None:
    if progress.controllable_cost is None or progress.half_width is None:
        state = "warming up"
    else:
        cost = f"{amount(progress.controllable_cost)} ± {amount(progress.half_width)}"
        state = f"{progress.years:,.10g} years  controllable cost {cost}"
    note(f"{state}  {progress.seconds:.1f} s")


def _print_simulation(result: "Simulation") -> None:
    from atobench.results.promise import TITLES

    document = result.to_dict()
    _print_causes(document["components"])
    _print_products(document["products"])
    _print_costs(document)
    say(result.effort)
    say(f"\n{TITLES[result.verdict]}.")
    for finding in result.findings:
        say(finding)


def _print_causes(components: list[dict[str, Any]]) -> None:
    causes = sorted((row for row in components if row["lost_margin"]), key=lambda row: -row["lost_margin"])
    if not causes:
        return
    print_table(
        ("short component", "Q", "r", "orders lost a year", "margin lost a year"),
        [
            (
                row["id"],
                *(units(row[key]) for key in ("order_quantity", "reorder_point")),
                *(amount(row[key]) for key in ("lost_orders", "lost_margin")),
            )
            for row in causes[:MOST_CAUSES]
        ],
    )
    if len(causes) > MOST_CAUSES:
        say(f"and {len(causes) - MOST_CAUSES:,} more that lose less; --json lists them all")
    say()


def _print_products(products: list[dict[str, Any]]) -> None:
    print_table(
        ("product", "fill rate", "95% interval", "model"),
        [
            (
                row["id"],
                f"{row['fill_rate']:.4%}",
                f"{row['low']:.4%} to {row['high']:.4%}" if row["half_width"] else "exact",
                f"{row['model_fill_rate']:.4%}",
            )
            for row in sorted(products, key=lambda row: row["fill_rate"])[:MOST_PRODUCTS]
        ],
    )
    if len(products) > MOST_PRODUCTS:
        say(f"and {len(products) - MOST_PRODUCTS:,} more with a fill rate at least as high")
    say()


def _print_costs(document: dict[str, Any]) -> None:
    def line(label: str, value: float, low: float, high: float, model: float) -> tuple[str, ...]:
        return (
            label,
            amount(value),
            f"{amount(low)} to {amount(high)}" if low < high else "exact",
            amount(model),
        )

    cost, low, high, profit = (document[key] for key in ("controllable_cost", "low", "high", "profit"))
    model = document["model"]
    lines = [
        *(
            line(row["cost"].replace("_", " "), row["simulated"], row["low"], row["high"], row["model"])
            for row in document["costs"]
            if row["high"] or row["model"]
        ),
        line("controllable cost", cost, low, high, model["controllable_cost"]),
        line("profit", profit, profit + cost - high, profit + cost - low, model["profit"]),
    ]
    print_table(("a year", "simulated", "95% interval", "model"), lines)
    say()
    if document["limits"]:
        print_table(
            ("limit", "used", "95% interval", "model", "allowed"),
            [
                (
                    *line(*(row[key] for key in ("limit", "used", "low", "high", "model_used"))),
                    amount(row["allowed"]),
                )
                for row in document["limits"]
            ],
        )
        say()
