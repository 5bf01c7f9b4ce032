"""The exact profit of a given policy."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from atobench.api.load import InstanceSource, load
from atobench.results.evaluation import Evaluation
from atobench.results.limit_rows import use_under
from atobench.results.offer_names import naming_offers
from formulations.model.breakdown import breakdown_of
from formulations.model.outcome import Outcome, outcome_of
from formulations.model.problem import Problem
from instances.errors import MOST_PROBLEMS_SHOWN, InputError, naming, quoted
from instances.instance import Instance
from instances.policy import OFFER, POLICY_COLUMNS, Policy
from instances.sources import policy_in_document, read_policy

if TYPE_CHECKING:
    import pandas as pd


@runtime_checkable
class Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def evaluate(
    instance: InstanceSource, policy: str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any] | Result
) -> Evaluation:
    """Evaluate a policy, whether or not it is feasible.

    Args:
        instance: Anything that `load` takes.
        policy: A result of `solve` or `search`, its dictionary or JSON file, or a table (CSV, Excel or a
            DataFrame) with the columns id, mode, order_quantity and reorder_point. A column offer names
            the offer that each component is bought on. A blank, or no such column, means its own row.
    """
    loaded = load(instance)
    problem = Problem.of(loaded)
    warnings: list[str] = []
    given = _as_policy(loaded, policy, warnings)
    unpriced = ~given.stocked & ~loaded.by_offer.components.offers_jit[given.offer]
    on_offer = given.offer >= problem.size
    cause = "the policy cannot be costed: it has JIT, but {} has no jit_unit_cost, for"
    if problems := naming_offers(
        loaded,
        given,
        [
            (
                unpriced & ~on_offer,
                cause.format("the component's own row" if loaded.offers.ids else "the instance"),
            ),
            (unpriced & on_offer, cause.format("the offer, which never inherits one,")),
        ],
    ):
        raise InputError(problems)
    outcome = outcome_of(problem, given)
    return replace(evaluation_of(loaded, problem, outcome), warnings=tuple(warnings))


def _as_policy(instance: Instance, policy: Any, warnings: list[str]) -> Policy:
    if isinstance(policy, str | os.PathLike):
        return read_policy(instance, Path(policy), warnings)
    if hasattr(policy, "columns"):
        policy = {"components": _rows_of(instance, policy)}
    elif isinstance(policy, Result):
        policy = policy.to_dict()
    elif not isinstance(policy, Mapping):
        raise InputError(f"a policy must be a result, a path or a table, not {quoted(policy)}")
    return policy_in_document(instance, dict(policy), "policy")


def _rows_of(instance: Instance, frame: pd.DataFrame) -> list[dict[Any, Any]]:
    """Other columns are passed over, but not one that seems to hold the offers: all would go unnoticed."""
    if instance.offers.ids and OFFER not in frame.columns:
        for column in frame.columns:
            if "".join(filter(str.isalpha, str(column))).lower() in ("offer", "offers", "offerid"):
                raise InputError(
                    f"policy: if the column {quoted(column)} holds the offers, name it {OFFER!r}"
                )
    table = frame[[column for column in (*POLICY_COLUMNS, OFFER) if column in frame.columns]].astype(object)
    rows = table.where(table.notna(), None).to_dict("records")
    for row in rows:
        # pandas reads ids such as 500 as numbers, and as floats where other rows are blank.
        if type(offer := row.get(OFFER)) in (int, float):
            row[OFFER] = str(offer).removesuffix(".0")
    return rows


def evaluation_of(instance: Instance, problem: Problem, outcome: Outcome) -> Evaluation:
    return Evaluation(
        instance=instance,
        profit=outcome.profit,
        controllable_cost=outcome.cost,
        modes=outcome.policy.modes,
        breakdown=breakdown_of(instance, problem, outcome),
        violations=tuple(_violations(instance, problem, outcome)),
        outcome=outcome,
    )


def _violations(instance: Instance, problem: Problem, outcome: Outcome) -> list[str]:
    parts, stocked = instance.components, outcome.policy.stocked
    not_given = np.where(stocked, parts.must_be_jit, parts.must_be_stocked)
    ruled_out = outcome.wrong_mode & ~not_given & ~outcome.out_of_bounds
    faults = (
        (
            outcome.out_of_bounds,
            "Q or r is above a year's demand or the maximum order, or the shortage L(r) is above Q, for",
        ),
        (
            outcome.off_terms,
            "Q is below the minimum order or is no whole number of packs, or Q or r is not whole, for",
        ),
        (not_given, "the mode is not the given one for"),
        (ruled_out & stocked, "a min_fill_rate of 1 or a limit of 0 rules out stocking"),
        (ruled_out & ~stocked, "a min_fill_rate of 1 rules out JIT with a jit_on_time_rate below 1 for"),
    )
    found = naming_offers(instance, outcome.policy, faults)
    found += naming(
        [(outcome.under_filled, instance.products.ids, "the fill rate is below min_fill_rate for")]
    )
    mixed = (outcome.mixed_modes, problem.links.suppliers)
    found += naming(
        [(*mixed, "some components are JIT and some stocked, in spite of same_mode, for supplier")]
    )
    return found + _broken_rules(instance, outcome)


def _broken_rules(instance: Instance, outcome: Outcome) -> list[str]:
    rules, limits = instance.all_rules, instance.limits.given()
    used, is_broken = use_under(instance, rules, outcome)
    broken, found = np.flatnonzero(is_broken).tolist(), []
    for k in broken[:MOST_PROBLEMS_SHOWN]:
        rule = rules[k]
        if rule.name in limits:
            bound = f"{rule.name} is {rule.at_most:,.10g}"
        elif rule.at_most is not None and used[k] > rule.at_most:
            bound = f"rule {quoted(rule.name)} allows {rule.measure} of at most {rule.at_most:,.10g}"
        else:
            bound = f"rule {quoted(rule.name)} needs {rule.measure} of at least {rule.at_least:,.10g}"
        found.append(f"{bound}, but the policy uses {used[k]:,.10g}")
    if len(found) < len(broken):
        found.append(
            f"{len(broken):,} limits and rules are broken in all; the table of limits has each one's use"
        )
    return found
