"""Each component's best way to buy, Q and r if it is stocked, at many prices at once."""

from dataclasses import replace

import numpy as np

from formulations.model.options import best_by
from formulations.model.parts import Parts
from formulations.model.problem import Problem
from formulations.prices.best_response import best_stocking
from formulations.prices.continuous import Stocking
from heuristics.sources import Sources
from instances.arrays import Floats, Indices

# Rows are computed together up to about this many values of Q: on a small plant, a call is all overhead.
_BLOCK_CELLS = 10_000


def best_stocked(
    problem: Problem, rungs: list[Parts], prices: list[Floats], sources: Sources | None = None
) -> tuple[Indices, Stocking]:
    """For each rung's costs, with its M fill + ν of the products: a row with a cell per component or source.

    A component that cannot be stocked gets its own row, with Q = 1 and no stock or shortfall.
    """
    step = max(_BLOCK_CELLS // len(problem.parts.demand), 1)
    blocks = (slice(k, k + step) for k in range(0, len(prices), step))
    offers, columns = zip(*(_block(problem, rungs[at], prices[at], sources) for at in blocks), strict=True)
    return np.concatenate(offers), Stocking(*np.concatenate(columns, axis=1))


def _block(
    problem: Problem, rungs: list[Parts], prices: list[Floats], sources: Sources | None
) -> tuple[Indices, Floats]:
    options, rows = problem.options, len(prices)
    owner, at = options.component[options.stocking], np.flatnonzero(problem.is_open[options.stocking])
    ordering = np.concatenate([rung.ordering[at] for rung in rungs])
    found = best_stocking(
        replace(problem.parts.take(np.tile(at, rows)), ordering=ordering),
        np.concatenate([rung.holding[at] for rung in rungs]),
        np.concatenate([(problem.used_by @ price)[owner[at]] for price in prices]),
    ).columns()
    columns = np.zeros((len(found), rows, len(owner)))
    quantity, *_, value = columns
    quantity[:], value[:] = 1.0, np.inf
    columns[:, :, at] = found.reshape(len(found), rows, len(at))
    value += options.constant[options.stocking]
    offer = np.array(
        [sources.best(row, stocked=True) if sources else best_by(owner, row, problem.size) for row in value]
    )
    return offer, np.take_along_axis(columns, offer[None], axis=2)
