"""atobench evaluate"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from atobench.cli import options
from atobench.cli.tables import mode_counts, print_changes_of_offer, print_policy
from atobench.cli.terminal import INTERRUPTED, NO_RESULT, amount, print_json, print_table, say, warn
from atobench.cli.what_if import WhatIf, with_what_if

if TYPE_CHECKING:
    from atobench.results.evaluation import Evaluation
    from atobench.results.solution import Solution


@with_what_if
def evaluate(
    what_if: WhatIf,
    instance: options.InstanceArgument,
    policy: options.PolicyArgument,
    time_limit: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="How long to look for the optimum that it is compared with."),
    ] = 30,
    as_json: options.JsonFlag = False,
) -> None:
    """Show a policy's exact profit, and what it leaves on the table."""
    from atobench.api import evaluate as evaluation
    from atobench.api import solve as solving

    loaded = what_if.load(instance)
    given = evaluation.evaluate(loaded, policy)
    warn(given.warnings)
    best = solving.solve(loaded, time_limit=time_limit)
    document = given.to_dict() | _against_optimum(given, best)
    if as_json:
        print_json(document)
    else:
        _print_evaluation(document, given, best)
    if best.status == "interrupted":
        raise typer.Exit(INTERRUPTED)
    if not given.feasible:
        raise typer.Exit(NO_RESULT)


def _against_optimum(given: "Evaluation", best: "Solution") -> dict[str, Any]:
    found = best.evaluation
    return {
        "optimum": {"status": best.status, "profit": best.profit, "bound": best.bound},
        "left_on_table": max(given.controllable_cost - found.controllable_cost, 0.0)
        if found and given.feasible
        else None,
        "modes_to_change": sum(a != b for a, b in zip(given.modes, found.modes, strict=True))
        if found
        else None,
        "offers_to_change": int((given.outcome.policy.offer != found.outcome.policy.offer).sum())
        if found
        else None,
    }


def _print_evaluation(document: dict[str, Any], given: "Evaluation", best: "Solution") -> None:
    print_policy(document)
    say()
    lines = [
        (name.replace("_", " ").replace("jit", "JIT"), amount(value if name == "revenue" else 0.0 - value))
        for name, value in document["breakdown"].items()
        if name not in ("shortage", "jit_fixed_cost") or value
    ]
    print_table(("a year", ""), [*lines, ("profit", amount(document["profit"]))])
    say(f"\nControllable cost {amount(document['controllable_cost'])}; {mode_counts(document['modes'])}.")
    for violation in document["violations"]:
        say(f"Not feasible: {violation}.")
    optimum, left = document["optimum"], document["left_on_table"]
    if optimum["profit"] is None:
        say("No policy that meets the limits was found to compare it with.")
    elif left is None:
        say(f"The best feasible policy found earns {amount(optimum['profit'])}.")
    elif optimum["status"] != "optimal":
        most = optimum["bound"] - document["profit"]
        say(f"It leaves {amount(left)} to {amount(most)} a year on the table; the optimum is not proven.")
    elif left <= 1e-6 * document["controllable_cost"]:
        say("It is optimal: it leaves nothing on the table.")
    else:
        changes = f"{document['modes_to_change']:,} of the {len(document['modes']):,} modes"
        if given.instance.offers.ids:
            changes += f" and {document['offers_to_change']:,} of the offers taken"
        say(f"It leaves {amount(left)} a year on the table.")
        say(f"The optimum earns {amount(optimum['profit'])}, and changes {changes}.")
        if document["offers_to_change"]:
            print_changes_of_offer(document["components"], best.to_dict()["components"])
