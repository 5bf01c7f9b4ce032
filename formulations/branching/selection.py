"""A good policy where the best mixture of settings is no policy: HiGHS selects among the close rivals."""

from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array

from formulations import highs
from formulations.clock import Clock
from formulations.model.matrices import columns
from formulations.model.problem import Problem
from formulations.policies.blending import blended, kinds_of
from formulations.prices.lagrangian import DualPoint
from formulations.prices.pricing import all_limits
from instances.arrays import Floats, Indices
from instances.policy import Policy

# A setting with this weight is part of the mixture.
_MIXED = 1e-6
# Beside those, HiGHS gets the closest rivals: this many, and the second number for each mixed component.
_RIVALS, _RIVALS_FOR_EACH = 600, 6
# Most of what HiGHS finds, it finds at once.
_MOST_NODES = 100


def selected(
    problem: Problem, point: DualPoint, worth: float, tolerance: float, clock: Clock
) -> Policy | None:
    """Settings that meet the limits, none of them more than `worth` above the best, to about `tolerance`."""
    response, menu, weights = point.response, point.response.menu, point.weights.copy()
    kinds, regret = kinds_of(problem, menu), response.values - response.value[menu.component]
    if not (at := _in_play(point, kinds, np.where(regret < worth, regret, np.inf))).size:
        return None
    (use, allowance), weights[np.isin(menu.component, menu.component[at])] = all_limits(problem, menu), 0
    room, use = allowance - use @ weights, csr_array(columns(use, at))
    touched = np.flatnonzero(np.diff(use.indptr))
    cost = regret[at] - point.multipliers.as_vector(problem) @ use
    program = _program(cost / tolerance, menu.component[at], kinds[at], use[touched], room[touched])
    options: highs.Options = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 1.0,
        "mip_max_nodes": _MOST_NODES,
        "mip_feasibility_tolerance": 1e-9,
        "mip_allow_restart": False,
        "time_limit": clock.left,
    }
    if (solution := highs.solve_here(program, options, clock.interrupt)["solution"]) is None:
        return None
    weights[at] = np.maximum(solution[: len(at)], 0)
    return blended(problem, response, weights)


def _in_play(point: DualPoint, kinds: Indices, regret: Floats) -> Indices:
    """The mixture's settings and their closest rivals, where that makes several for a component."""
    response, component = point.response, point.response.menu.component
    kept = point.weights >= _MIXED
    is_taken = np.bincount(kinds, point.weights)[kinds] >= 1 - _MIXED
    count = _RIVALS + _RIVALS_FOR_EACH * int((response.total(kept & ~is_taken) > 0).sum())
    for among in (is_taken, ~is_taken):
        rivals = np.flatnonzero(among & ~kept & (regret < np.inf))
        kept[rivals[np.argsort(regret[rivals], kind="stable")[:count]]] = True
    return np.flatnonzero(kept & (response.total(kept)[component] > 1))


def _program(cost: Floats, owner: Indices, kinds: Indices, use: csr_array, room: Floats) -> highs.Program:
    """A weight for each setting. Those of one kind add up to a binary, which is their own if there is one."""

    def sums(keys: Indices) -> csr_array:
        return csr_array(
            (np.ones(len(keys)), (np.unique(keys, return_inverse=True)[1], np.arange(len(keys))))
        )

    of_owners, of_kinds = sums(owner), sums(kinds)
    of_kinds = of_kinds[np.flatnonzero(np.diff(of_kinds.indptr) > 1)]
    unit, count = abs(use).max(axis=1).toarray(), of_kinds.shape[0]
    binaries = sums(np.arange(count)) if count else csr_array((0, 0))
    blocks: list[Any] = [[use * (1 / unit[:, None]), None], [of_owners, None], [-of_owners, None]]
    rows = csr_array(block_array([*blocks, [of_kinds, -binaries], [-of_kinds, binaries]]))
    ones = np.ones(of_owners.shape[0])
    return {
        "cost": np.append(cost - (of_owners @ cost / of_owners.sum(axis=1)) @ of_owners, np.zeros(count)),
        "lower": np.zeros(rows.shape[1]),
        "upper": np.ones(rows.shape[1]),
        "integer": np.append(of_kinds.sum(axis=0) == 0, np.ones(count, dtype=bool)),
        "starts": rows.indptr,
        "columns": rows.indices,
        "coefficients": rows.data,
        "rhs": np.concatenate([room / unit, ones, -ones, np.zeros(2 * count)]),
        "start": None,
    }
