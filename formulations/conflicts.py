"""Name the limits that cannot be met together."""

from dataclasses import replace

import numpy as np

from formulations.clock import Clock
from formulations.solver import Settings, Solver
from instances.errors import quoted
from instances.instance import Instance, Limits

# A requirement is a field's name, with the position of its product or component if it has one.
_Requirement = tuple[str, int | None]
_MOST_SOLVES = 60
_MOST_SECONDS, _SECONDS_PER_SOLVE = 20.0, 5.0


def find_conflict(instance: Instance, settings: Settings, time_limit: float) -> list[str]:
    """Requirements of an infeasible instance that are infeasible by themselves.

    Groups are dropped, and halved, for as long as what is left stays infeasible. So nothing more can be
    dropped, unless the time or the number of solves runs out first.
    """
    clock, parts = Clock(min(time_limit, _MOST_SECONDS)), instance.components
    groups: list[list[_Requirement]] = [
        [("mode", j) for j in np.flatnonzero(parts.must_be_jit | parts.must_be_stocked).tolist()],
        [("min_fill_rate", i) for i in np.flatnonzero(instance.products.min_fill_rate).tolist()],
        [("constraints", None)] if settings.constraints else [],
    ]
    groups += [[(name, None)] for name in instance.limits.given()]
    groups = [group for group in groups if group]
    kept = [requirement for group in groups for requirement in group]
    for _ in range(_MOST_SOLVES):
        if not groups or not clock.left:
            break
        group = groups.pop(0)
        rest = set(kept).difference(group)
        constraints = settings.constraints if ("constraints", None) in rest else None
        trial = Settings(
            time_limit=min(clock.left, _SECONDS_PER_SOLVE),
            constraints=constraints,
            wants_proof=False,
            any_policy=True,
        )
        status = Solver(_with_only(instance, rest), trial).run()
        if status == "interrupted":
            break
        if status == "infeasible":
            kept = [requirement for requirement in kept if requirement in rest]
        elif len(group) > 1:
            groups += [group[: len(group) // 2], group[len(group) // 2 :]]
    ids = {"mode": parts.ids, "min_fill_rate": instance.products.ids}
    return [name if index is None else f"{name} of {quoted(ids[name][index])}" for name, index in kept]


def _with_only(instance: Instance, requirements: set[_Requirement]) -> Instance:
    products, parts = instance.products, instance.components
    filled = np.array([("min_fill_rate", i) in requirements for i in range(len(products.ids))])
    fixed = np.array([("mode", j) in requirements for j in range(len(parts.ids))])
    # Where no one offers JIT, in any way, lifting the mode means finding someone who does.
    has_jit = instance.jit_quotes > 0
    return replace(
        instance,
        products=replace(products, min_fill_rate=products.min_fill_rate * filled),
        components=replace(
            parts,
            jit_unit_cost=np.where(has_jit | fixed, parts.jit_unit_cost, 0.0),
            must_be_jit=parts.must_be_jit & fixed,
            must_be_stocked=parts.must_be_stocked & fixed,
        ),
        limits=Limits(
            **{name: value for name, value in vars(instance.limits).items() if (name, None) in requirements}
        ),
    )
