"""From unchecked tables to rules and suppliers, and what-if changes to a rule."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np

from instances.cells import CheckedTable, as_listed, id_hints
from instances.columns import COLUMNS
from instances.errors import quoted, some_of
from instances.instance import Instance
from instances.limits import LIMIT_NAMES
from instances.rule_rows import covered_by
from instances.rules import MEASURES, Rule, Supplier
from instances.schema import Table, suggestion

# What-ifs and sweeps take these where they take a rule's name.
TAKEN_NAMES = (*LIMIT_NAMES, "min_fill_rate", "mode", "shortage_cost", "holding_rate", "jit_cost_scale")
# Each way to buy that a rule covers takes about 160 bytes while the rows are built.
MOST_COVERED = 10_000_000
_SIDES = ("at_least", "at_most")


def with_rules(instance: Instance, rules: CheckedTable, suppliers: CheckedTable) -> Instance:
    """It is unsound if either table has complained."""
    if not rules.table.rows and not suppliers.table.rows:
        return instance
    sellers = dict.fromkeys(filter(None, (*instance.components.supplier, *instance.offers.supplier)))
    groups = dict.fromkeys(name for own in instance.components.groups for name in own)
    return replace(instance, suppliers=_suppliers(suppliers, sellers), rules=_rules(rules, groups, sellers))


def _suppliers(table: CheckedTable, sellers: Collection[str]) -> tuple[Supplier, ...]:
    columns = COLUMNS["suppliers"]
    costs, same_mode = table.column(columns["jit_fixed_cost"]), table.flags(columns["same_mode"])
    ids = table.ids(known=sellers)
    suppliers, unknown = tuple(map(Supplier, ids, costs.tolist(), same_mode.tolist())), _no_seller(sellers)
    for row, supplier in enumerate(suppliers):
        if supplier.has_terms and supplier.id.strip() and supplier.id not in sellers:
            table.complain(row, "id", unknown(supplier.id))
    return suppliers


def _rules(table: CheckedTable, groups: Collection[str], sellers: Collection[str]) -> tuple[Rule, ...]:
    names, measures = table.ids("name"), _measures(table)
    group = _among(table, "group", groups, _no_group(groups))
    supplier = _among(table, "supplier", sellers, _no_seller(sellers))
    at_least, at_most = _bounds(table)
    rules = tuple(map(Rule, names, measures, group, supplier, at_least, at_most))
    table.require("at_most", table.given("at_least"), "; a rule needs at_most, at_least or both")
    for row, rule in enumerate(rules):
        if rule.name.strip().replace("-", "_") in TAKEN_NAMES:
            table.complain(row, "name", f"{quoted(rule.name)} is the name of a setting; choose another")
        _check_floor(table, row, rule)
    return rules


def _check_floor(table: CheckedTable, row: int, rule: Rule) -> None:
    if rule.at_least is None:
        return
    if rule.measure in MEASURES and not MEASURES[rule.measure].allows_floor:
        *others, last = (name for name, measure in MEASURES.items() if measure.allows_floor)
        cause = f"is not allowed for {rule.measure}; only {', '.join(others)} and {last} can have a floor"
        table.complain(row, "at_least", cause)
    elif rule.at_most is not None and rule.at_least > rule.at_most:
        cause = (
            f"{rule.at_least:.15g} is above the at_most of {rule.at_most:.15g}, so no policy can meet both"
        )
        table.complain(row, "at_least", cause)


def with_changed_rules(instance: Instance, changes: Mapping[str, object], problems: list[str]) -> Instance:
    """By a rule's name: its new bound, a pair of at_least and at_most, or None to lift it."""
    changed = {r.name: _changed(r, changes[r.name], problems) for r in instance.rules if r.name in changes}
    if not changed:
        return instance
    rules = (changed.get(rule.name, rule) for rule in instance.rules)
    return replace(instance, rules=tuple(r for r in rules if (r.at_least, r.at_most) != (None, None)))


def _changed(rule: Rule, value: object, problems: list[str]) -> Rule:
    """One number moves the ceiling, unless the rule has only a floor. An exact figure stays exact."""
    if isinstance(value, tuple | list) and len(value) == len(_SIDES):
        least, most = value
    elif value is None or rule.at_least == rule.at_most:
        least = most = value
    else:
        least, most = (value, None) if rule.at_most is None else (rule.at_least, value)
    cells = {"at_least": [least], "at_most": [most]}
    table = CheckedTable(Table(1, cells, lambda _, side: f"rule {quoted(rule.name)}, {side}"), problems)
    [least], [most] = _bounds(table)
    rule = replace(rule, at_least=least, at_most=most)
    _check_floor(table, 0, rule)
    return rule


def _bounds(table: CheckedTable) -> list[list[float | None]]:
    return [[None if np.isnan(x) else x for x in table.numbers(side, np.nan).tolist()] for side in _SIDES]


def _measures(table: CheckedTable) -> list[str]:
    cells = table.cells("measure", required=True)
    measures = [cell if isinstance(cell, str) and cell in MEASURES else "" for cell in cells]
    for row, cell in enumerate(cells):
        if cell is not None and not measures[row]:
            hint = f"{suggestion(str(cell), MEASURES)}; choose from {', '.join(MEASURES)}"
            table.complain(row, "measure", f"unknown measure {quoted(cell)}{hint}")
    return measures


def _among(
    table: CheckedTable, column: str, known: Collection[str], unknown: Callable[[str], str]
) -> list[str]:
    names = list(map(str, as_listed(table.texts(column), known)))
    for row, name in enumerate(names):
        if name and name not in known:
            table.complain(row, column, unknown(name))
    return names


def _no_group(groups: Collection[str]) -> Callable[[str], str]:
    hint = _hints(groups, "groups")
    return lambda name: f"no component is in the group {quoted(name)}{hint(name)}"


def _no_seller(sellers: Collection[str]) -> Callable[[str], str]:
    hint = _hints(sellers, "supplier")
    return lambda name: f"no component or offer has the supplier {quoted(name)}{hint(name)}"


def _hints(known: Collection[str], column: str) -> Callable[[str], str]:
    lookalike = id_hints(known)
    there = f"; there are {some_of(list(known))}" if known else f"; name it in the components' {column}"
    return lambda name: lookalike(name) or there


def check_coverage(instance: Instance, table: CheckedTable) -> None:
    """Of rules that are each sound."""
    sizes = list(map(len, covered_by(instance, instance.rules)))
    for row, rule in enumerate(instance.rules):
        if not sizes[row]:
            cause = f"no component of the group {quoted(rule.group)} has the supplier {quoted(rule.supplier)}"
            table.complain(row, "supplier", cause)
    if sum(sizes) > MOST_COVERED:
        table.complain(
            None,
            None,
            f"together they cover {sum(sizes):,} components and offers, which is above the limit of "
            f"{MOST_COVERED:,}; narrow them by group or supplier",
        )
