"""Choose the core that the MIP holds, and stand in for the other components."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.mip.secants import Secants, respond_to_sales
from formulations.model.options import best_by
from formulations.model.parts import ROUNDING
from formulations.model.problem import Problem
from formulations.prices.continuous import MOST_SHORTFALL
from formulations.prices.pricing import Multipliers, Response, respond
from instances.arrays import Bools, Floats, Indices
from instances.links import Linked

# An instance of up to this many components goes to HiGHS whole.
LEAST_CORE = 40
# What is left out must cost more than the known policy by this share, so that rounding cannot lose the
# optimum.
_SAFETY = 1e-9
# The secants of the components outside the core may together lose this share of the gap asked for.
_SECANT_LOSS = 0.1


@dataclass(frozen=True, eq=False)
class Cut:
    """The components outside the core cost at least `value` + multipliers · (the core's use - allowance)."""

    value: float
    multipliers: Multipliers


@dataclass(frozen=True, eq=False)
class Core:
    components: Indices
    problem: Problem
    """The core alone. Its margins are those that the other components leave: M exp(-ŵ)."""
    min_shortfall: Floats
    max_shortfall: Floats
    """The least and the most that the core can add to each product's w at an optimum."""
    outside_cost: float
    """The least that the other components cost, with the margin that they lose."""
    outside_use: Floats
    """The least that they take of each limit."""
    cuts: tuple[Cut, ...]
    settled: Problem
    """The whole problem, less the options that no optimum has."""
    ceiling: float = np.inf
    """The optimum may cost more than this, and then the model need not hold it."""

    @cached_property
    def offers(self) -> Indices:
        """The core's ways to buy, as the whole problem numbers them."""
        return self.settled.offers_of(self.components)


def whole(problem: Problem, known_cost: float) -> Core:
    """Every component. All that is assumed is that an optimum costs no more than a known policy."""
    cheapest = _cheapest(problem)
    most_lost = known_cost * (1 + _SAFETY) - cheapest.value.sum()

    def cap(margin_at_stake: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(-np.log1p(-np.fmin(most_lost / margin_at_stake, 1)))

    most = np.minimum(cap(problem.margin), problem.uses @ cap(problem.used_by @ problem.margin))
    everything = np.arange(problem.size)
    most = np.minimum(most, problem.max_shortfall)
    core = _affordable(problem, cheapest, known_cost, most)
    return Core(everything, core, np.zeros_like(most), most, 0.0, 0 * problem.allowance, (), problem)


def _cheapest(problem: Problem) -> Response:
    """Its values are the least that each option costs, whatever sales it loses."""
    return respond(problem, np.zeros_like(problem.margin), Multipliers.zero(problem))


def _affordable(problem: Problem, cheapest: Response, known_cost: float, most_shortfall: Floats) -> Problem:
    """Without options that alone pass a known cost or a cap on w: they would drown the rest."""
    options, most = problem.options, problem.strictest(most_shortfall)[problem.options.component]
    in_time = np.minimum(options.shortfall, MOST_SHORTFALL) <= most * (1 + _SAFETY) + ROUNDING
    return problem.restricted(in_time & (cheapest.values <= known_cost * (1 + _SAFETY)))


class Presolve:
    """What follows for each component from a region that holds an optimum, and from its multipliers."""

    def __init__(
        self, linked: Linked, problem: Problem, plant: Plant, region: Region, multipliers: Multipliers
    ) -> None:
        self.linked, self.problem, self.region, self.multipliers = linked, problem, region, multipliers
        family = plant.families.of_component
        self.least_price = np.maximum(
            problem.used_by @ (problem.margin * region.least_fill), region.least_sales[family]
        )
        self.most_price = np.minimum(
            problem.used_by @ (problem.margin * region.most_fill), region.most_sales[family]
        )
        self.secants = Secants.between(problem, self.least_price, self.most_price, multipliers)

    def core(
        self,
        known_cost: float,
        gap: float,
        most: int,
        prices: Sequence[Multipliers],
        named: Bools | bool = False,
    ) -> Core:
        """The open components, at most `most` of them, filled up with the closest calls.

        `prices` are the multipliers at which to cut. The `named` components are in it besides.
        """
        problem, slope, penalty = self.problem, self.secants.slope, self._penalties()
        room = max(known_cost - self._bound(), 0) + _SAFETY * known_cost + 1e-100
        allowed = room if problem.has_limits else _SAFETY * known_cost
        settled = problem.restricted(self.region.is_open & (penalty <= allowed))
        penalty[best_by(problem.options.component, penalty, problem.size)] = np.inf
        inside, outside = self._divided(
            settled.count() > 1, problem.least(penalty), gap * known_cost, most, named
        )

        core, rest = problem.only(inside), settled.only(outside)
        outside_shortfall = rest.uses @ slope[outside]
        lost = -float(problem.margin @ np.expm1(-outside_shortfall))

        def least_cost(multipliers: Multipliers) -> float:
            if not problem.has_limits or not outside.size:
                return float(self.secants.intercept[outside].sum()) + lost
            ends = (self.least_price[outside], self.most_price[outside])
            above_secant = [respond_to_sales(rest, x, multipliers).value - slope[outside] * x for x in ends]
            return float(np.minimum(*above_secant).sum()) + lost

        most_shortfall = np.minimum(self._most_shortfall(core, inside, room), problem.max_shortfall)
        return Core(
            components=inside,
            problem=replace(
                _affordable(core, _cheapest(core), known_cost, most_shortfall),
                margin=problem.margin * np.exp(-outside_shortfall),
            ),
            min_shortfall=np.zeros_like(problem.margin),
            max_shortfall=most_shortfall,
            outside_cost=least_cost(Multipliers.zero(problem)),
            outside_use=rest.least_use,
            cuts=tuple(Cut(least_cost(each), each) for each in prices if problem.has_limits and outside.size),
            settled=settled,
        )

    def _penalties(self) -> Floats:
        """The least that each option is worth above its component's best, over the range of the price.

        An option's value is concave in the price, and that of one setting is a line. So what the first stands
        above the second is least at an end. The settings tried are the best at each end.
        """
        ends, owner = (self.secants.at_least, self.secants.at_most), self.problem.options.component

        def above(rival: Response) -> Floats:
            cost = (rival.menu.cost + self.multipliers.limit_price @ rival.menu.use)[rival.best]
            low, high = (end.values - (cost + end.price * rival.shortfall)[owner] for end in ends)
            return np.asarray(np.minimum(low, high))

        return np.maximum(*map(above, ends))

    def _bound(self) -> float:
        """Rule 1 of the proof, with one secant for each component."""
        problem, shortfall = self.problem, self.problem.uses @ self.secants.slope
        fill = np.clip(np.exp(-shortfall), self.region.least_fill, self.region.most_fill)
        total = self.secants.intercept.sum() + problem.margin @ (
            1 - fill + xlogy(fill, fill) + fill * shortfall
        )
        credit = self.multipliers.credit(problem)
        return float(total - credit - 1e-13 * (total + credit))

    def _divided(
        self, is_open: Bools, penalty: Floats, tolerance: float, most: int, named: Bools | bool
    ) -> tuple[Indices, Indices]:
        """The core and the others.

        Those that their secants price worst come first, then the closest calls: `penalty` is that of each
        component's second-best option. A link is in the core if one of its supplier's components is.
        """
        stated = self.linked.stated
        count = len(stated.components.ids)
        error, is_open, penalty = self.secants.error[:count], is_open[:count], penalty[:count]
        by_error = np.argsort(error)
        badly_priced = np.zeros(len(by_error), dtype=bool)
        badly_priced[by_error] = np.cumsum(error[by_error]) > _SECANT_LOSS * tolerance
        needed = is_open | badly_priced
        ranking = np.lexsort((np.where(badly_priced, -error, np.maximum(penalty, 0)), ~needed))
        size = max(min(int(needed.sum()), most), LEAST_CORE, most // 4)
        inside = np.zeros(self.problem.size, dtype=bool) | named
        inside[ranking[:size]] = True
        links = self.linked.links.of_way[inside[stated.offer_component]]
        inside[count + links[links >= 0]] = True
        return np.flatnonzero(inside), np.flatnonzero(~inside)

    def _most_shortfall(self, core: Problem, inside: Indices, room: float) -> Floats:
        """A cap on what the core adds to each product's w, which keeps the chords of lost margin short.

        At half its price a component could save only so much. So its t is at most that saving, and what it
        stands above its secant, over half the price. Together, components stand at most `room` above theirs.
        """
        halved = replace(self.multipliers, fill_price=self.multipliers.fill_price / 2)
        low, high = self.secants.at_least, self.secants.at_most
        price, ends = low.price[inside], (low.value[inside], high.value[inside])
        cheap = respond_to_sales(core, self.least_price[inside] / 2, halved).value
        distances = (price / 2, high.price[inside] - price / 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            savings = [
                (end * (1 + 1e-13) - cheap) / distance for end, distance in zip(ends, distances, strict=True)
            ]
            reach = np.where(price > 0, np.maximum(*savings), np.inf)
            spare = 2 * room / (self.problem.margin * self.region.least_fill + self.multipliers.fill_price)
            most = np.minimum(core.uses @ reach + spare, -np.log(self.region.least_fill))
        return np.asarray(most * (1 + _SAFETY) + 1e-15)
