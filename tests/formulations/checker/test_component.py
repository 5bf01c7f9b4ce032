"""The lower bound on V, against every setting of one component."""

import itertools
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import atobench
from formulations.checker.component import value
from formulations.checker.component.bound import Hint, _anchor, cost_and_shortfall, lower_bound
from formulations.checker.component.hints import find_hints
from formulations.checker.component.ranges import Ranges
from formulations.checker.component.stocked import StockedComponents
from formulations.checker.component.value import stocked_value
from formulations.checker.demand.lead_time import COUNT, NORMAL
from formulations.checker.plant import Plant
from tests.tiny_plants import settings_of, tiny_document
from tests.whole_oracle import WholeOracle, random_whole_document


class Questions:
    """Each stockable component of a plant many times over, with other ranges and prices each time."""

    def __init__(self, document):
        draw, oracle = np.random.default_rng(0), WholeOracle(document)
        plant = Plant.of(atobench.load(document))
        j = np.repeat(np.flatnonzero(plant.is_open[plant.options.stocked]), 12)
        self.parts, unit = plant.parts.take(j), np.where(plant.parts.step > 0, plant.parts.step, 1)
        listed = {k: settings_of(oracle, k, 9) for k in set(j.tolist())}
        own_holding = 0.2 * np.array([oracle.parts[k]["purchase_price"] for k in j])
        self.holding = own_holding * draw.choice([1, 1, 0], len(j)) + draw.choice([0, 0, 1, 30, 1e4], len(j))
        self.price = draw.choice([0, 1, 30, 300, 1e4, 1e8], len(j))
        ranges, self.settings, self.least = np.array(plant.ranges.take(j)), [], []
        for row, k in enumerate(j.tolist()):
            stocked, quantity, point, cost, stock, available = listed[k].T
            packs = quantity / unit[k]
            if stocked.any() and row % 3:
                ends = draw.choice(np.flatnonzero(stocked), 2)
                ranges[:, row] = *np.sort(packs[ends]), *np.sort(point[ends]) * draw.choice([1, 1, 1, 0])
            inside = (stocked > 0) & (ranges[0, row] <= packs) & (packs <= ranges[1, row])
            inside &= (ranges[2, row] <= point) & (point <= ranges[3, row])
            shortfall = -np.log(available)
            priced = cost + (self.holding[row] - own_holding[row]) * stock
            self.settings.append(np.array([packs, point, cost, shortfall]).T[inside])
            # Where L = Q, t is infinite. The checker takes it for 29 or more.
            values = [priced + self.price[row] * np.minimum(shortfall, cap) for cap in (1e9, 29)]
            self.least.append([each[inside].min(initial=np.inf) for each in values])
        self.ranges, (self.least, self.capped) = Ranges(*ranges), np.array(self.least).T
        self.doubt = 1e-12 * (np.nan_to_num(self.capped, posinf=0) + self.price + self.holding)
        self.arguments = (self.parts, self.ranges, self.holding, self.price)


DOCUMENTS = {
    "tiny": tiny_document(1, components=24, limits=False),
    "tiny and continuous": tiny_document(2, components=24, limits=False) | {"whole_units": False},
    "dozens": random_whole_document(3, components=10),
}


@cache
def questions_on(name):
    return Questions(DOCUMENTS[name])


@pytest.fixture(params=DOCUMENTS)
def questions(request):
    return questions_on(request.param)


@pytest.mark.parametrize("block", [50, 8000])
def test_the_value_is_that_of_the_best_setting(questions, block, monkeypatch):
    monkeypatch.setattr(value, "_BLOCK", block)
    found = stocked_value(*questions.arguments, questions.price + np.inf)
    assert (found.bound <= questions.least + questions.doubt).all()
    whole = questions.parts.whole_point
    assert (found.bound >= questions.capped * (1 - 1e-9) - 10 * questions.doubt)[whole].all()


@pytest.mark.parametrize("rounds", [0, 1])
def test_the_value_is_a_bound_wherever_the_cutting_stops(questions, rounds, monkeypatch):
    monkeypatch.setattr(value, "_SINGLE_POINTS", (3,) * rounds)
    for enough in (np.inf, 0.9 * questions.capped, 0):
        found = stocked_value(*questions.arguments, 0 * questions.price + enough)
        assert (found.bound <= questions.least + questions.doubt).all()
        assert np.mean(found.bound > 0.9 * questions.capped) > 0.5


def test_any_hint_gives_a_bound(questions):
    best, draw = np.array(find_hints(*questions.arguments)[0]), np.random.default_rng(0)
    for _ in range(12):
        factors = draw.choice([1] * 12 + [0.99, 1.01, 0.7, 1.5, 30, 0, -2, np.nan, np.inf], best.shape)
        hint = Hint(*(best * factors + draw.choice([0] * 12 + [-1, 1, 0.3], best.shape)))
        found = lower_bound(*questions.arguments, hint)
        assert (found <= questions.least + questions.doubt).all()
        assert np.mean(found > 0.9 * questions.capped) > 0.1


def test_a_setting_has_its_cost_and_shortfall_only_if_it_is_allowed(questions):
    draw, rows = np.random.default_rng(0), np.flatnonzero([len(each) for each in questions.settings])
    parts, ranges = questions.parts.take(rows), questions.ranges.take(rows)
    packs, point, cost, shortfall = np.array([draw.choice(questions.settings[row]) for row in rows]).T

    def found(packs, point, offset=0.0):
        return cost_and_shortfall(parts, ranges, Hint(packs, point, 0 * point + offset, point, point))

    usable = shortfall < 5
    for interval, expected in zip(found(packs, point), (cost, shortfall), strict=True):
        assert interval.middle[usable] == pytest.approx(expected[usable], rel=1e-10, abs=1e-12)
    assert np.isnan(found(packs, point)[1].high[shortfall == np.inf]).all()
    for outside in (ranges.least_quantity - 1, ranges.most_quantity + 1, 0 * packs):
        assert np.isnan(found(outside, point)[1].high).all()
    assert np.isnan(found(packs + 0.5, point)[1].high[parts.step > 0]).all()
    # The r of a count is rounded, and any r is moved into its range.
    between = parts.whole_point & (parts.lead_time.kind != COUNT) & (point < ranges.most_point)
    assert np.isnan(
        [found(packs, point + 0.5)[1].high[between], found(packs, point, 0.5)[1].high[between]]
    ).all()
    for end, beyond in ((ranges.least_point, -0.5), (ranges.most_point, 0.5)):
        for moved in (found(packs, end + 2 * beyond), found(packs, end, beyond)):
            assert moved[0].high == pytest.approx(found(packs, end)[0].high, nan_ok=True)


def test_a_hint_is_never_a_rounding_outside_the_range_of_r():
    parts = SimpleNamespace(lead_time=SimpleNamespace(kind=np.full(3, NORMAL)))
    hint = Hint(*np.array([[1, 1, 1], [2, 3, 5], [-1e-30, 1e-30, 1e-30], [1, 1, 1], [1, 1, 1]]))
    found = _anchor(parts, Ranges(*np.array([[1.0], [1], [2], [5]])), hint)
    assert np.array(found).tolist() == [[2, 3, 5], [0, 1e-30, 0]]


def test_packs_of_any_size_are_turned_into_units():
    in_units = StockedComponents.in_units(stocked([0, 0.5, 6], [False] * 3), np.full(3, 4.0))
    assert in_units.middle == pytest.approx([4, 2, 24])


def stocked(step=(1, 1), whole_point=(True, True)):
    return SimpleNamespace(step=np.array(step), whole_point=np.array(whole_point))


def test_cuts_divide_a_range_without_gap_or_overlap():
    ranges = Ranges(*np.array([[1.0, 2], [6, 2], [0, 3], [4, 9]]))
    packs, points = np.array([[4.5, 2, 2, -3], [2, 1, np.nan, 1e300]]), np.array([[np.nan, 0], [9, 5.9]])
    rows, parts = ranges.divided(stocked(), packs, points)

    def members(ends):
        return itertools.product(range(int(ends[0]), int(ends[1]) + 1), range(int(ends[2]), int(ends[3]) + 1))

    for row, count in enumerate((6, 2)):
        pieces = np.array(parts).T[rows == row]
        assert sorted(x for piece in pieces for x in members(piece)) == [*members(np.array(ranges)[:, row])]
        assert len(pieces) == count


def test_a_cut_where_floats_skip_whole_numbers_is_none():
    ranges = Ranges(*np.array([[1.0], [2.0**60], [0], [0]]))
    assert len(ranges.divided(stocked([1], [True]), np.array([[2.0**52, 2.0**55]]), np.empty((1, 0)))[0]) == 1


def test_what_is_continuous_is_not_cut():
    ranges, cuts = Ranges(*np.array([[1.0, 1], [6, 6], [0, 0], [4, 4]])), np.full((2, 1), 2.0)
    _, pieces = ranges.divided(stocked([0, 0.5], [True, False]), cuts, cuts)
    assert np.transpose(pieces).tolist() == [[1, 6, 0, 2], [1, 6, 3, 4], [1, 2, 0, 4], [3, 6, 0, 4]]
