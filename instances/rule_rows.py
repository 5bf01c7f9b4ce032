"""An instance's limits and rules as rows."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from instances.arrays import Floats, Indices
from instances.instance import Components, Instance
from instances.rows import Rows
from instances.rules import MEASURES, Measure, Rule


def rows_of(instance: Instance) -> Rows:
    """The plant-wide limits that are given, then the rules, and then the rows that a user has added."""
    rows = rows_for(instance, instance.all_rules)
    return rows.followed_by(instance.added_rows) if instance.added_rows else rows


def rows_for(instance: Instance, rules: Sequence[Rule]) -> Rows:
    ways, covered = instance.by_offer.components, covered_by(instance, rules)
    figures = {name: _figures(ways, MEASURES[name]) for name in {rule.measure for rule in rules}}
    offsets = len(ways.ids) * np.arange(4)[:, None]
    data = [figures[rule.measure][:, at].ravel() for rule, at in zip(rules, covered, strict=True)]
    columns = [(at + offsets).ravel() for at in covered]
    matrix = csr_array(
        (
            np.concatenate([np.zeros(0), *data]),
            np.concatenate([np.zeros(0, dtype=np.intp), *columns]),
            np.cumsum([0, *map(len, columns)]),
        ),
        shape=(len(rules), 4 * len(ways.ids)),
    )
    at_least = np.array([-np.inf if rule.at_least is None else rule.at_least for rule in rules], np.float64)
    at_most = np.array([np.inf if rule.at_most is None else rule.at_most for rule in rules], np.float64)
    return Rows.of([rule.name for rule in rules], at_least, at_most, matrix)


def covered_by(instance: Instance, rules: Sequence[Rule]) -> list[Indices]:
    """For each rule, the ways to buy that its sum is over. Rules over the same ways share one array."""
    ways = instance.by_offer.components
    listed: dict[tuple[str, str], list[int]] = {
        (rule.group, rule.supplier): [] for rule in rules if rule.group or rule.supplier
    }
    for way, (groups, supplier) in enumerate(zip(ways.groups, ways.supplier, strict=True) if listed else ()):
        for key in listed.keys() & product(("", *groups), ("", supplier)):
            listed[key].append(way)
    covered = {key: np.array(at, dtype=np.intp) for key, at in listed.items()}
    everything = np.arange(len(ways.ids))
    return [covered.get((rule.group, rule.supplier), everything) for rule in rules]


def _figures(ways: Components, measure: Measure) -> Floats:
    """What each way to buy (column) adds: if JIT, if stocked, for a unit of stock, and for a unit of 1/Q."""
    if_jit, per_stock, per_order, per_unit = (
        getattr(ways, figure) if isinstance(figure, str) else np.full(len(ways.ids), figure)
        for figure in (measure.if_jit, measure.per_stock, measure.per_order, measure.per_unit_bought)
    )
    bought = per_unit * ways.annual_demand
    return np.array([if_jit + bought, bought, per_stock, per_order * ways.annual_demand])
