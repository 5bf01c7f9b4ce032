"""Hold the claims of a solution against what the replay proves."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from formulations.checker.evaluation import evaluate
from formulations.checker.intervals import Interval
from formulations.checker.plant import Plant, least_production_cost
from formulations.checker.proof_form import ProofError
from formulations.checker.replay import replay
from instances.arrays import Floats
from instances.instance import Instance
from instances.links import Linked
from instances.policy import Policy


@dataclass(frozen=True)
class Verdict:
    profit: float | None
    bound: float | None
    gap: float | None
    problems: tuple[str, ...]


@np.errstate(all="ignore")
def check(instance: Instance, policy: Policy, claims: Mapping[str, Any]) -> Verdict:
    """`claims` is a solution document. All of it is recomputed; none of it is believed."""
    linked, products = Linked.of(instance), instance.products
    plant = Plant.of(linked.instance)
    cost, fills, problems = evaluate(plant, linked.extended(policy))
    if not np.isfinite(cost.high):
        return Verdict(None, None, None, (*problems, "the policy's cost cannot be worked out"))
    per_unit = Interval(products.price) - products.assembly_cost
    margins = (per_unit * products.annual_demand).exact_sum()
    production = (Interval(least_production_cost(instance)) * instance.components.annual_demand).exact_sum()
    base = margins - production
    profit = float((base - cost).middle)
    # What floating point can lose in summing revenue and costs. Intervals are a little wide even around zero.
    rounding = 1e-14 * float((margins + production + cost).middle) + 1e-200
    scale = max(float(cost.middle), _negligible_cost(plant))

    for key, actual in (("profit", profit), ("controllable_cost", float(cost.middle))):
        if key in claims and not abs(_number(claims[key]) - actual) <= rounding + 1e-9 * scale:
            problems.append(f"the file's {key} is not its policy's, which is {actual:.15g}")
    if claims.get("modes", policy.modes) != policy.modes:
        problems.append("the file's modes are not its policy's")
    if "products" in claims and not _fills_agree(claims["products"], instance, fills.middle):
        problems.append("the file's fill rates are not its policy's")

    try:
        least_cost = replay(plant, _nodes(claims), float(cost.high))
    except ProofError as error:
        return Verdict(profit, None, None, (*problems, f"the proof is malformed: {error}"))
    bound = float((base - least_cost).high)
    problems += _faults_of_bounds(claims, profit, bound, scale, rounding)
    return Verdict(profit, bound, max(float((cost - least_cost).high), 0.0) / scale, tuple(problems))


@np.errstate(all="ignore")
def check_infeasible(instance: Instance, claims: Mapping[str, Any]) -> Verdict:
    """For a document that claims that no policy is feasible."""
    problems = [
        f"the file claims that no policy is feasible, but has a {key}"
        for key in ("profit", "controllable_cost", "modes", "bound", "gap", "components")
        if claims.get(key) not in (None, [])
    ]
    try:
        if replayed_bound(instance, _nodes(claims), inf) < inf:
            problems.append("the proof does not show that no policy is feasible")
    except ProofError as error:
        problems.append(f"the proof is malformed: {error}")
    return Verdict(None, None, None, tuple(problems))


@np.errstate(all="ignore")
def replayed_bound(instance: Instance, nodes: object, cost: float) -> float:
    """The bound on controllable cost that a proof reaches, given a policy of this cost."""
    return replay(Plant.of(Linked.of(instance).instance), nodes, cost)


def _nodes(claims: Mapping[str, Any]) -> object:
    proof = claims.get("proof") or {"nodes": [{"steps": []}]}
    if not isinstance(proof, dict):
        raise ProofError("it is not an object")
    return proof.get("nodes")


def _negligible_cost(plant: Plant) -> float:
    """The least denominator of a gap, as docs/model.md defines it."""
    given, options = plant.instance.by_offer.components, plant.options
    one_order = given.order_cost + given.setup_cost
    stocked = (plant.parts.holding + plant.parts.supplier_holding).middle * given.annual_demand + one_order
    varying = np.where(options.stocked, stocked[options.offer], np.where(plant.is_open, 0.0, inf))
    at_stake = options.least(options.constant.middle + varying)[options.any_of(one_order[options.offer] == 0)]
    return 1e-9 * float(at_stake.sum()) + 1e-20 * float(plant.margin.middle.sum()) + 1e-100


def _faults_of_bounds(
    claims: Mapping[str, Any], profit: float, verified: float, scale: float, rounding: float
) -> list[str]:
    """Whether the bounds, the gap and the status agree with the replay and with each other."""
    bound, gap, target = (_number(claims.get(key)) for key in ("bound", "gap", "target_gap"))
    proven, solver = (
        inf if claims.get(key) is None else _number(claims[key]) for key in ("proven_bound", "solver_bound")
    )
    status, distance = claims.get("status"), bound - profit
    conditions = {
        f"the file claims a proven bound that the replay, at {verified:.15g}, does not reach": proven
        >= verified - rounding,
        "the file's bound is below its own policy's profit": distance >= -rounding
        and solver >= profit - rounding,
        "the file's bound is neither the proof's nor the solver's": bound >= min(verified, solver) - rounding,
        "the file's gap does not follow from its bound": abs(gap * scale - distance)
        <= rounding + 1e-9 * (scale + distance),
        "the file's status does not follow from its gap": status in ("time_limit", "interrupted", "stalled")
        or (status == "optimal" and gap <= target),
    }
    return [fault for fault, holds in conditions.items() if not holds]


def _number(value: object) -> float:
    """NaN, which fails every check, for anything but a finite number."""
    usable = isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300
    return float(value) if usable and isinstance(value, int | float) else float("nan")


def _fills_agree(rows: object, instance: Instance, fills: Floats) -> bool:
    if not isinstance(rows, list) or len(rows) != len(fills):
        return False
    return all(
        isinstance(row, dict)
        and row.get("id") == name
        and abs(_number(row.get("fill_rate")) - float(fill)) <= 1e-9
        for row, name, fill in zip(rows, instance.products.ids, fills, strict=True)
    )
