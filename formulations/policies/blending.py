"""From weights on a menu's settings to one setting for each component."""

import numpy as np

from formulations.model.problem import Problem
from formulations.prices.pricing import Menu, Response
from instances.arrays import Floats, Indices
from instances.policy import Policy


def kinds_of(problem: Problem, menu: Menu) -> Indices:
    """Numbers the settings so that two are alike if they differ only in a Q or r that is continuous."""
    parts, offer = problem.parts, problem.options.offer[menu.option]
    separate = menu.order_quantity * (parts.step[offer] > 0), menu.reorder_point * parts.whole_point[offer]
    keys = np.array([*separate, menu.option])
    order, kinds = np.lexsort(keys), np.empty(len(offer), dtype=np.intp)
    kinds[order] = np.append(0, np.diff(keys[:, order]).any(axis=0).cumsum())
    return kinds


def blended(problem: Problem, response: Response, weights: Floats) -> Policy:
    """Each component's heaviest kind of setting, with the mean Q and r of that kind.

    Stock and orders are convex in Q and r, so the mean uses no more of a limit than the mixture does.
    """
    menu, kinds = response.menu, kinds_of(problem, response.menu)
    chosen = response.least(-np.asarray(np.bincount(kinds, weights), dtype=np.float64)[kinds])
    weights = weights * (kinds == kinds[chosen[menu.component]])
    weights /= response.total(weights)[menu.component]
    quantity, point = (
        x[chosen] + response.total(weights * (x - x[chosen[menu.component]]))
        for x in (menu.order_quantity, menu.reorder_point)
    )
    return problem.options.policy(menu.option[chosen], quantity, point)
