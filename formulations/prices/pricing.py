"""Prices, and each component's best choice at them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from formulations.model.matrices import Matrix, columns, stacked
from formulations.model.options import Options, best_by, least_by
from formulations.model.problem import Problem
from formulations.prices.best_response import best_stocking
from formulations.prices.continuous import MOST_SHORTFALL
from instances.arrays import Bools, Floats, Indices
from instances.policy import Policy


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Non-negative prices on the limits."""

    limit_price: Floats
    """Per unit of each of the problem's `limit_names`."""
    fill_price: Floats
    """ν, per unit of each product's w = -log(fill); zero without a minimum fill rate."""

    @classmethod
    def zero(cls, problem: Problem) -> "Multipliers":
        return cls(np.zeros_like(problem.allowance), np.zeros_like(problem.margin))

    @classmethod
    def from_vector(cls, problem: Problem, vector: Floats) -> "Multipliers":
        count, fill_price = len(problem.allowance), np.zeros_like(problem.margin)
        fill_price[problem.fill_limited] = vector[count:]
        return cls(vector[:count], fill_price)

    def as_vector(self, problem: Problem) -> Floats:
        """As a proof lists them: the limits, then the products that have a minimum fill rate."""
        return np.concatenate([self.limit_price, self.fill_price[problem.fill_limited]])

    def scaled(self, factor: float) -> "Multipliers":
        return Multipliers(factor * self.limit_price, factor * self.fill_price)

    def credit(self, problem: Problem) -> float:
        """Σ multiplier × limit: what the Lagrangian gives back."""
        limited = problem.fill_limited
        return float(
            self.limit_price @ problem.allowance + self.fill_price[limited] @ problem.max_shortfall[limited]
        )


@dataclass(frozen=True, eq=False)
class Menu:
    """Settings to choose from. A setting is an option, with its Q and r if it is stocked."""

    option: Indices
    component: Indices
    order_quantity: Floats
    reorder_point: Floats
    average_stock: Floats
    shortfall: Floats
    """t"""
    cost: Floats
    """Infinite if the setting is not allowed."""
    problem: Problem

    @cached_property
    def use(self) -> Matrix:
        """Of each limit (row)."""
        return self.problem.use_of(self.option, self.average_stock, self.order_quantity)

    def take(self, at: Indices) -> "Menu":
        return replace(self, **{name: column[at] for name, column in self._columns().items()})

    def extended(self, other: "Menu", at: Indices) -> "Menu":
        """With these settings of another menu."""
        joined: dict[str, Any] = {
            name: np.append(column, getattr(other, name)[at]) for name, column in self._columns().items()
        }
        return replace(self, **joined)

    def _columns(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "problem"}


@dataclass(frozen=True, eq=False)
class Response:
    """What each setting of a menu is worth at some prices, and each component's best."""

    options: Options
    menu: Menu
    values: Floats
    """Cost + π t + the price of what the setting uses."""
    price: Floats
    """π of each component, per unit of t"""
    holding: Floats
    """η of each way to buy, per unit of average stock"""

    @cached_property
    def value(self) -> Floats:
        """V, the value of each component's best setting."""
        return least_by(self.menu.component, self.values, len(self.price))

    @cached_property
    def best(self) -> Indices:
        """Each component's best setting. A tie goes to JIT, and to the component's own row."""
        return self.least(self.values)

    @property
    def shortfall(self) -> Floats:
        """t of the best settings."""
        return self.menu.shortfall[self.best]

    @property
    def policy(self) -> Policy:
        return self.policy_of(self.best)

    def least(self, figure: Floats) -> Indices:
        """Each component's setting that is least by this figure."""
        return best_by(self.menu.component, figure, len(self.price))

    def best_in_mode(self, *, stocked: bool) -> Indices:
        """Each component's best setting in one mode. Its value is infinite if the mode is not open."""
        at = np.flatnonzero(self.options.stocked[self.menu.option] == stocked)
        return at[best_by(self.menu.component[at], self.values[at], len(self.price))]

    def policy_of(self, chosen: Indices) -> Policy:
        menu = self.menu
        return self.options.policy(
            menu.option[chosen], menu.order_quantity[chosen], menu.reorder_point[chosen]
        )

    def total(self, figure: Floats | Bools) -> Floats:
        """The sum of a figure over each component's settings."""
        return np.asarray(np.bincount(self.menu.component, figure, len(self.price)), dtype=np.float64)


def prices_of(problem: Problem, fill: Floats, multipliers: Multipliers) -> tuple[Floats, Floats]:
    """π = Σ (M fill + ν) over each component's products, and η of each way to buy."""
    return (
        problem.used_by @ (problem.margin * fill + multipliers.fill_price),
        problem.parts.holding + multipliers.limit_price @ problem.stock_use,
    )


def respond(problem: Problem, fill: Floats, multipliers: Multipliers) -> Response:
    """The menu has the best setting of every option, in the order of the options."""
    return respond_at(problem, *prices_of(problem, fill, multipliers), multipliers.limit_price)


def respond_at(problem: Problem, price: Floats, holding: Floats, limit_price: Floats) -> Response:
    """At any π and η. `limit_price` is charged for all that an option uses but its stock."""
    ((menu, values),) = _best_settings(problem, price[None], holding[None], limit_price[None])
    if problem.on_jit.any():
        values = values + limit_price @ problem.option_use
    return Response(problem.options, menu, values, price, holding)


def respond_to_each(problem: Problem, fill: Floats, multipliers: Sequence[Multipliers]) -> list[Menu]:
    """The menus of `respond`, found together: on a small plant, each call would be all overhead."""
    prices = ((*prices_of(problem, fill, each), each.limit_price) for each in multipliers)
    return [menu for menu, _ in _best_settings(problem, *map(np.array, zip(*prices, strict=True)))]


def _best_settings(
    problem: Problem, price: Floats, holding: Floats, limit_price: Floats
) -> Iterator[tuple[Menu, Floats]]:
    """For each row of prices: every option's best setting, and its cost with stock, orders and t priced."""
    options, stocking = problem.options, problem.options.stocking
    at = np.flatnonzero(problem.is_open[stocking])
    parts = priced = problem.parts.take(np.tile(at, len(price)))
    if problem.on_orders.any():
        priced = replace(
            parts, ordering=parts.ordering + (limit_price @ problem.reciprocal_use)[:, at].ravel()
        )
    own_price = price.take(options.component[stocking], axis=1)
    found = best_stocking(priced, holding.take(at, axis=1).ravel(), own_price.take(at, axis=1).ravel())
    costs = parts.stocked_cost(found.order_quantity, found.average_stock)
    late, constant = (
        np.minimum(options.shortfall, MOST_SHORTFALL),
        np.where(problem.is_open, options.constant, np.inf),
    )
    every, stocked = np.arange(len(late)), stocking if len(at) == stocking.start else at + stocking.start
    for row, by_way in enumerate(own_price):
        quantity, point, stock, shortfall, values, cost = table = np.zeros((6, len(late)))
        shortfall[:], values[: stocking.start] = late, by_way * late[: stocking.start]
        for column, figures in zip(table, (*vars(found).values(), costs), strict=True):
            column[stocked] = figures[row * len(at) : (row + 1) * len(at)]
        values += constant
        cost += np.where(values < np.inf, constant, np.inf)
        yield Menu(every, options.component, quantity, point, stock, shortfall, cost, problem), values


def all_limits(problem: Problem, menu: Menu) -> tuple[Matrix, Floats]:
    """What each setting takes of the limits and then of the minimum fill rates' w, and what those allow."""
    if not problem.fill_limited.size:
        return menu.use, problem.allowance
    shortfall = np.where(menu.cost < np.inf, menu.shortfall, 0.0)
    served = problem.limited_uses.toarray() if isinstance(menu.use, np.ndarray) else problem.limited_uses
    use = stacked(menu.use, columns(served, menu.component) * shortfall)
    return use, np.append(problem.allowance, problem.max_shortfall[problem.fill_limited])


def choose_from(menu: Menu, problem: Problem, fill: Floats, multipliers: Multipliers) -> Response:
    price, holding = prices_of(problem, fill, multipliers)
    values = menu.cost + multipliers.limit_price @ menu.use + price[menu.component] * menu.shortfall
    return Response(problem.options, menu, values, price, holding)
