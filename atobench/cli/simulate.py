"""atobench simulate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from atobench.cli import options
from atobench.cli.saving import saving
from atobench.cli.tables import MOST_PRODUCTS, first_limits, say_the_rest
from atobench.cli.terminal import INTERRUPTED, amount, note, print_json, print_table, say, shown, units, warn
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
    _print_causes(result, document["components"])
    _print_products(document["products"])
    _print_waits(document["waits"])
    _print_costs(document)
    say(result.effort)
    say(f"\n{TITLES[result.verdict]}.")
    for finding in result.findings:
        say(finding)


def _print_causes(result: "Simulation", components: list[dict[str, Any]]) -> None:
    from atobench.results.simulation import causes_among

    if not (causes := causes_among(components)):
        return
    columns = {"lost_orders": "orders lost a year"}
    if result.estimates.waits:
        columns["waited_orders"] = "that wait"
    columns["cost"] = "cost a year" if "shortage" in result.estimates.costs else "margin lost a year"
    print_table(
        ("short component", "Q", "r", *columns.values()),
        [
            (
                row["id"] if row["offer"] is None else f"{row['id']} ({row['offer']})",
                *(
                    units(row[key]) if row["mode"] == "qr" else "JIT"
                    for key in ("order_quantity", "reorder_point")
                ),
                *(amount(row[key]) for key in columns),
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


def _print_waits(waits: list[dict[str, Any]]) -> None:
    if not waits:
        return
    rows = sorted(waits, key=lambda row: -(row["mean_days"] or 0))[:MOST_PRODUCTS]
    forms = {"waited": ".3%", "lost": ".3%", "mean_days": ",.2f", "p95_days": ",.1f"}
    lines = []
    for row in rows:
        values = (shown(row[name], form) for name, form in forms.items())
        lines.append((row["id"], *values, shown(row["longest_days"], ",.1f")))
        lines.append(("  95% interval", *(_interval(row, name, form) for name, form in forms.items()), ""))
    header = ("product", "waited", "lost", "mean wait, days", "95th percentile", "longest")
    print_table(header, lines)
    if len(waits) > MOST_PRODUCTS:
        say(f"and {len(waits) - MOST_PRODUCTS:,} more with a mean wait no longer; --json lists them all")
    say()


def _interval(row: dict[str, Any], name: str, form: str) -> str:
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    return "-" if low is None else f"{low:{form}} to {high:{form}}" if low < high else "exact"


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
            line(
                row["cost"].replace("_", " ").replace("jit", "JIT"),
                row["simulated"],
                row["low"],
                row["high"],
                row["model"],
            )
            for row in document["costs"]
            if row["high"] or row["model"]
        ),
        line("controllable cost", cost, low, high, model["controllable_cost"]),
        line("profit", profit, profit + cost - high, profit + cost - low, model["profit"]),
    ]
    print_table(("a year", "simulated", "95% interval", "model"), lines)
    say()
    if limits := first_limits(document["limits"]):
        bounds = ["at_least", "allowed"] if any(row.get("at_least") for row in limits) else ["allowed"]
        print_table(
            ("limit", "used", "95% interval", "model", *(key.replace("_", " ") for key in bounds)),
            [
                (
                    *line(*(row[key] for key in ("limit", "used", "low", "high", "model_used"))),
                    *("" if row[key] is None else amount(row[key]) for key in bounds),
                )
                for row in limits
            ],
        )
        say_the_rest(document["limits"], limits, "--json lists them all")
        say()
