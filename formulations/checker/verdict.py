"""Hold the claims of a solution against what the replay proves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from flint import arb, ctx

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
        negligible = 1e-9 * float(
            total((p.holding + p.supplier_holding) * p.demand for p in plant.components)
        )
        scale = max(float(cost), negligible + 1e-100)
        tolerance = rounding + 1e-9 * scale

        for key, actual in (("profit", profit), ("controllable_cost", float(cost))):
            if key in claims and not abs(_number(claims[key]) - actual) <= tolerance:
                problems.append(f"the file's {key} is not its policy's, which is {actual:.15g}")
        if claims.get("modes", policy.modes) != policy.modes:
            problems.append("the file's modes are not its policy's")
        if "products" in claims and not _fills_agree(claims["products"], instance, fills):
            problems.append("the file's fill rates are not its policy's")
        if "bound" in claims:
            distance = _number(claims["bound"]) - profit
            if not distance >= -rounding:
                problems.append("the file's bound is below its own policy's profit")
            elif (
                "gap" in claims
                and not abs(_number(claims["gap"]) * scale - distance) <= tolerance + 1e-9 * distance
            ):
                problems.append("the file's gap does not follow from its bound")

        proof = claims.get("proof") or {"nodes": [{"steps": []}]}
        try:
            if not isinstance(proof, dict):
                raise ProofError("it is not an object")
            least_cost = arb(replay(plant, proof.get("nodes"), up(cost)))
        except ProofError as error:
            return Verdict(profit, None, None, (*problems, f"the proof is malformed: {error}"))
        bound = up(base - least_cost)
        if claims.get("proven_bound") is not None and not _number(claims["proven_bound"]) >= bound - rounding:
            problems.append(
                f"the file claims a proven bound that the replay, at {bound:.15g}, does not reach"
            )
        return Verdict(profit, bound, max(up(cost - least_cost), 0.0) / scale, tuple(problems))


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
