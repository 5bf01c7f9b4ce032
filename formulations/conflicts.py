"""Name the limits and rules that cannot be met together."""

from dataclasses import replace

import numpy as np

from formulations.checker.steps import UnmetStep
from formulations.clock import Clock
from formulations.model.matrices import dense
from formulations.prices.lagrangian import Scale
from formulations.solver import Settings, Solver
from instances.errors import quoted
from instances.instance import Instance, Limits
from instances.rule_rows import rows_of

# A requirement is its kind, and the position of its product, component, row or supplier.
_Requirement = tuple[str, int]
_MOST_SOLVES = 60
_MOST_SECONDS, _SECONDS_PER_SOLVE = 20.0, 5.0
# A limit takes part in a proof of infeasibility if its multiplier has this share of the highest weight.
_TAKES_PART = 1e-4


def find_conflict(run: Solver) -> list[str]:
    """Requirements of a run's infeasible instance that are infeasible by themselves.

    Batches are dropped, and halved, for as long as what is left stays infeasible. So nothing more can be
    dropped, unless the time or the number of solves runs out first.
    """
    instance, clock, batches = run.instance, Clock(min(run.clock.left, _MOST_SECONDS)), _batches(run)
    kept = {requirement for batch in batches for requirement in batch}
    for _ in range(_MOST_SOLVES):
        if not batches or not clock.left:
            break
        rest = kept.difference(batch := batches.pop(0))
        trial = Settings(
            time_limit=min(clock.left, _SECONDS_PER_SOLVE),
            constraints=run.settings.constraints if ("constraints", 0) in rest else None,
            wants_proof=False,
            any_policy=True,
        )
        status = Solver(_with_only(instance, rest), trial).run()
        if status == "interrupted":
            break
        if status == "infeasible":
            kept = rest
        elif len(batch) > 1:
            batches += [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
    own_rows = len(rows_of(replace(instance, added_rows=None)).names)
    if any(kind == "bounds" or (kind == "row" and at >= own_rows) for kind, at in kept):
        kept.add(("constraints", 0))
    return [name for requirement, name in _requirements(run).items() if requirement in kept]


def _requirements(run: Solver) -> dict[_Requirement, str]:
    """All that the instance requires, with the name of each."""
    instance, parts, products = run.instance, run.instance.components, run.instance.products
    suppliers = [each.id for each in instance.suppliers]
    by_id = {
        "mode": (parts.must_be_jit | parts.must_be_stocked, parts.ids),
        "min_fill_rate": (products.min_fill_rate > 0, products.ids),
        "same_mode": (np.array([each.same_mode for each in instance.suppliers], dtype=bool), suppliers),
    }
    found = {
        (kind, at): f"{kind} of {quoted(ids[at])}"
        for kind, (is_required, ids) in by_id.items()
        for at in np.flatnonzero(is_required).tolist()
    }
    # This entry stands for all that a user added, and their rows and bounds are named after it.
    found["constraints", 0] = "constraints"
    found |= {("row", at): name for at, name in enumerate(rows_of(instance).names)}
    return found | ({("bounds", 0): "bounds on Q and r"} if instance.added_bounds else {})


def _batches(run: Solver) -> list[list[_Requirement]]:
    """One of each kind. Of thousands of rules, those that took no part in the proof can mostly go at once."""
    problem, limits = run.problem, len(run.instance.limits.given())
    takes_part = (problem.allowance <= 0) | (dense(problem.option_use.max(axis=1)) > problem.allowance)
    for step in (step for node in run.tree.nodes() for step in node.steps if isinstance(step, UnmetStep)):
        weight = step.multipliers * Scale.of(problem).amount
        takes_part |= (weight > _TAKES_PART * weight.max(initial=0))[: len(takes_part)]
    suspects = set(rows_of(run.linked.instance).sides[0][takes_part].tolist())
    batches: dict[object, list[_Requirement]] = {}
    for kind, at in _requirements(run):
        if kind == "constraints" and not run.settings.constraints:
            continue
        key = kind if kind != "row" else at if at < limits else (kind, at in suspects)
        batches.setdefault(key, []).append((kind, at))
    return [batches[key] for key in sorted(batches, key=lambda key: key != ("row", False))]


def _with_only(instance: Instance, requirements: set[_Requirement]) -> Instance:
    def are_kept(kind: str, count: int) -> list[bool]:
        return [(kind, at) in requirements for at in range(count)]

    products, parts, rows = instance.products, instance.components, rows_of(instance)
    fixed, one_mode = (
        np.array(are_kept("mode", len(parts.ids))),
        are_kept("same_mode", len(instance.suppliers)),
    )
    # Where no one offers JIT, in any way, lifting the mode means finding someone who does.
    has_jit = instance.jit_quotes > 0
    return replace(
        instance,
        products=replace(
            products, min_fill_rate=products.min_fill_rate * are_kept("min_fill_rate", len(products.ids))
        ),
        components=replace(
            parts,
            jit_unit_cost=np.where(has_jit | fixed, parts.jit_unit_cost, 0.0),
            must_be_jit=parts.must_be_jit & fixed,
            must_be_stocked=parts.must_be_stocked & fixed,
        ),
        limits=Limits(),
        rules=(),
        added_rows=rows.take(np.flatnonzero(are_kept("row", len(rows.names)))),
        added_bounds=instance.added_bounds if ("bounds", 0) in requirements else None,
        suppliers=tuple(
            replace(each, same_mode=is_kept)
            for each, is_kept in zip(instance.suppliers, one_mode, strict=True)
        ),
    )
