"""atobench reproduce"""

from pathlib import Path
from typing import Annotated, Any

import typer

from atobench.cli import options, study_options
from atobench.cli.saving import saving
from atobench.cli.terminal import amount, note, print_json, print_table, say, shown


def reproduce(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables as CSV, and figure2.png, here.")
    ] = None,
    seed: study_options.Seed = 0,
    jobs: study_options.Jobs = None,
    as_json: options.JsonFlag = False,
) -> None:
    """Make the paper's Tables 3 to 5 and Figure 2 anew, beside the published figures."""
    from atobench.api import reproduce as reproducing
    from atobench.output.reproduction import REPRODUCTION_FILES, save_reproduction
    from instances.files import check_folder

    if out:
        check_folder(out, REPRODUCTION_FILES)
    result = reproducing.reproduce(seed, jobs, study_options.ProgressLine())
    with saving(out, lambda folder: save_reproduction(folder, result)):
        if as_json:
            print_json(result.to_dict())
        else:
            _print_table_3(result.tables["table3"])
            _print_tables_4_and_5(result.tables["table4"], result.tables["table5"])
    if not out:
        note("With --out DIR, Figure 2 is drawn too.")


def _print_table_3(rows: list[dict[str, Any]]) -> None:
    say("Table 3: one run of HGSAA, and the optimum from HiGHS\n")
    lines = []
    for row in rows:
        ours = (row["modes"], str(row["generations"]), amount(row["profit"]), amount(row["optimum"]))
        theirs = (
            row["published_modes"],
            str(row["published_iterations"]),
            *[f"{row['published_profit']:,.0f}"] * 2,
        )
        lines += [(str(row["components"]), "ours", *ours), ("", "paper", *theirs)]
    print_table(("size", "", "modes", "generations", "profit", "optimum"), lines, text_columns=3)
    say("\nThe paper's profits for 10 and 15 components do not follow from its prices:")
    say("fewer parts at the same selling price must earn more, not less.")
    say("These instances set jit_supplier_cost_factor to 0.5, a fit to the paper's modes.")


def _print_tables_4_and_5(table4: list[dict[str, Any]], table5: list[dict[str, Any]]) -> None:
    say("\nTable 4: profit at 20 components, and Wilcoxon's signed-rank p against HGSAA\n")
    forms = {
        "mean_profit": ",.0f",
        "published_mean_profit": ",.0f",
        "sd_profit": ",.0f",
        "published_sd_profit": ",.0f",
        "signed_rank_p": ".4f",
        "published_p": ".4f",
    }
    _print_runs(("mean", "paper", "sd", "paper", "p", "paper"), table4, forms)
    say("\nTable 5: hits within 1e-4 of the optimal profit, and mean generations to one\n")
    keys = ("exact_hits", "hits", "published_hits", "mean_generations_to_hit", "published_mean_iterations")
    _print_runs(("exact hits", "hits", "paper", "generations", "paper"), table5, dict.fromkeys(keys, ".0f"))
    say("\nThe paper does not say whether its GA keeps its best string, so both are shown.")


def _print_runs(header: tuple[str, ...], rows: list[dict[str, Any]], forms: dict[str, str]) -> None:
    lines = [
        [str(row["runs"]), row["method"], *(shown(row[key], form) for key, form in forms.items())]
        for row in rows
    ]
    print_table(("runs", "method", *header), lines, text_columns=2)
