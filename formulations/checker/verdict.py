"""Hold the claims of a solution against what the replay proves."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

from flint import arb, ctx

from formulations.checker.component import ZERO
from formulations.checker.plant import Plant, total
from formulations.checker.replay import ProofError, replay, up
from instances.instance import Instance
from instances.policy import Policy

PRECISION_BITS = 120


@dataclass(frozen=True)
class Verdict:
    profit: float
    bound: float | None
    gap: float | None
    problems: tuple[str, ...]


def check(instance: Instance, policy: Policy, claims: Mapping[str, Any]) -> Verdict:
    """`claims` is a solution document. All of it is recomputed; none of it is believed."""
    with ctx.workprec(PRECISION_BITS):
        plant = Plant(instance)
        cost, fills, problems = plant.evaluate(policy)
        base = total(plant.margin) - plant.production_cost
        profit = float(base - cost)
        # What floating point can lose in summing revenue and costs.
        rounding = 1e-14 * float(total(plant.margin) + plant.production_cost + cost)
        scale = max(float(cost), _negligible_cost(plant))
        tolerance = rounding + 1e-9 * scale

        for key, actual in (("profit", profit), ("controllable_cost", float(cost))):
            if key in claims and not abs(_number(claims[key]) - actual) <= tolerance:
                problems.append(f"the file's {key} is not its policy's, which is {actual:.15g}")
        if claims.get("modes", policy.modes) != policy.modes:
            problems.append("the file's modes are not its policy's")
        if "products" in claims and not _fills_agree(claims["products"], instance, fills):
            problems.append("the file's fill rates are not its policy's")

        proof = claims.get("proof") or {"nodes": [{"steps": []}]}
        try:
            if not isinstance(proof, dict):
                raise ProofError("it is not an object")
            least_cost = arb(replay(plant, proof.get("nodes"), up(cost)))
        except ProofError as error:
            return Verdict(profit, None, None, (*problems, f"the proof is malformed: {error}"))
        bound = up(base - least_cost)
        problems += _faults_of_bounds(claims, profit, bound, scale, rounding)
        return Verdict(profit, bound, max(up(cost - least_cost), 0.0) / scale, tuple(problems))


def replayed_bound(instance: Instance, nodes: object, cost: float) -> float:
    """The bound on controllable cost that a proof reaches, given a policy of this cost."""
    with ctx.workprec(PRECISION_BITS):
        return replay(Plant(instance), nodes, cost)


def _negligible_cost(plant: Plant) -> float:
    """The least denominator of a gap, as docs/model.md defines it."""
    at_stake = ZERO
    for part, can_jit in zip(plant.components, plant.can_jit, strict=True):
        if part.ordering == 0:
            carrying = (part.holding + part.supplier_holding) * part.demand
            at_stake += carrying.min(part.jit_cost) if can_jit else carrying
    return 1e-9 * float(at_stake) + 1e-20 * float(total(plant.margin)) + 1e-100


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


def _fills_agree(rows: object, instance: Instance, fills: list[arb]) -> bool:
    if not isinstance(rows, list) or len(rows) != len(fills):
        return False
    return all(
        isinstance(row, dict)
        and row.get("id") == name
        and abs(_number(row.get("fill_rate")) - float(fill)) <= 1e-9
        for row, name, fill in zip(rows, instance.products.ids, fills, strict=True)
    )
