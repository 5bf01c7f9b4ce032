"""The plant-wide limits and the rules, as the tables of every result list them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from atobench.results.frames import frame
from formulations.model.outcome import Outcome
from instances.arrays import Bools, Floats
from instances.instance import Instance
from instances.limits import LIMIT_KINDS
from instances.rule_rows import rows_for
from instances.rules import Rule

if TYPE_CHECKING:
    import pandas as pd

# Each plant-wide limit as a rule with no bound: a policy has a use of it even where none is given.
PLANT_WIDE = {name: Rule(name, kind.measure) for name, kind in LIMIT_KINDS.items()}
# From here up, the use of a limit is shown as 100.0%.
FULL_SHARE = 0.9995
STATES = ("binds", "full", "slack")


def use_under(instance: Instance, rules: Sequence[Rule], outcome: Outcome) -> tuple[Floats, Bools]:
    """What a policy takes of each of these rules, and whether it breaks it."""
    policy = outcome.policy
    reciprocal = 1 / np.where(policy.stocked, policy.order_quantity, np.inf)
    return rows_for(instance, rules).use(policy.offer, policy.stocked, outcome.average_stock, reciprocal)


def bound_rows(instance: Instance) -> list[dict[str, Any]]:
    """The start of each one's row. Only a plant with rules can have a floor, and only it has that key."""
    return [
        {"limit": rule.name, "allowed": rule.at_most}
        | ({"at_least": rule.at_least} if instance.rules else {})
        for rule in instance.all_rules
    ]


def state_of(row: dict[str, Any]) -> str:
    """One of `STATES`: it has a price, or else it has no room left, or else it has some."""
    return "binds" if row.get("price") else "full" if _share(row) > FULL_SHARE else "slack"


def binding_first(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """By the price of all that is used, since units differ, and then by how near each is to a bound."""
    return sorted(rows, key=lambda row: (-(row.get("price") or 0) * (row["used"] or 1), -_share(row)))


def _share(row: dict[str, Any]) -> float:
    """1 at a bound, and above 1 beyond it."""
    pairs = (row["used"], row["allowed"]), (row.get("at_least") or None, row["used"])
    return max((a / b if b else np.inf if a else 1.0 for a, b in pairs if None not in (a, b)), default=0.0)


def limit_frame(instance: Instance, rows: list[dict[str, Any]], figures: Sequence[str]) -> pd.DataFrame:
    """From rows that have these `figures` after their bounds."""
    if not instance.rules:
        return frame(rows, ("limit", "allowed", *figures))
    return frame(rows, ("limit", "allowed", "at_least", *figures)).astype(
        {"allowed": float, "at_least": float}
    )
