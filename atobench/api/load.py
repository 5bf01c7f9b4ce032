"""Instances from whatever a caller has."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from instances.arrays import Indices
from instances.cells import CheckedTable
from instances.columns import COLUMNS, DISTRIBUTIONS
from instances.errors import InputError, naming, quoted
from instances.instance import Instance
from instances.json_form import from_document, to_settings
from instances.limits import LIMIT_NAMES
from instances.odd_rules import odd_rules
from instances.odd_terms import odd_terms
from instances.rule_checks import with_changed_rules
from instances.schema import Table, suggestion
from instances.sources import read_instance
from instances.validation import checked_limits, contradictions

InstanceSource: TypeAlias = Instance | str | os.PathLike[str] | Mapping[str, Any]

_WHAT_IF = (*LIMIT_NAMES, "min_fill_rate", "mode")
# Each hint at a rule's name takes a look at every rule.
_MOST_HINTS = 10
_OWN_DISTRIBUTION = "the distribution asked for does not apply to components that name their own:"


def load(
    source: InstanceSource,
    *,
    limits: Mapping[str, Any] | None = None,
    distribution: str | None = None,
    whole_units: bool | None = None,
    deliveries: str | None = None,
    shortage_cost: float | Mapping[str, float | None] | None = None,
) -> Instance:
    """Read and check an instance. The keyword arguments override its own values, for a what-if run.

    Args:
        source: A bundled name, a JSON file, a folder of CSV tables, an Excel workbook, the JSON form as a
            dictionary, or an instance.
        limits: Any of the plant-wide limits, where None lifts one; `min_fill_rate` and `mode`, each as one
            value for all or as a dictionary by id. A rule's name takes its new `at_most`, or its `at_least`
            if it has only that; a pair `(at_least, at_most)`; or None, which lifts the rule.
        distribution: Of lead-time demand: `normal`, `gamma`, `poisson` or `negative_binomial`. A component
            that names its own keeps it, with a warning.
        whole_units: Whether Q and r must be whole numbers.
        deliveries: In a simulation, a component's orders arrive `in_order`, or have `independent` lead times.
        shortage_cost: Of each unit that cannot be assembled at once, as one value for all products or as a
            dictionary by id. None in the dictionary makes that product's shortages lost sales again.

    Raises:
        InputError: Lists every problem found.
    """
    if isinstance(source, Instance):
        instance = source
    elif isinstance(source, Mapping):
        instance = from_document(source)
    elif isinstance(source, str | os.PathLike):
        instance = read_instance(source if isinstance(source, str) else Path(source))
    else:
        raise InputError(f"an instance must be a name, a path or a dictionary, not {quoted(source)}")
    if limits is not None and not isinstance(limits, Mapping):
        raise InputError(f"limits: must be a dictionary, not {quoted(limits)}")
    given = {"distribution": distribution, "whole_units": whole_units, "deliveries": deliveries}
    overrides = {name: value for name, value in given.items() if value is not None}
    if limits or overrides or shortage_cost is not None:
        instance = _changed(instance, limits or {}, overrides, {} if shortage_cost is None else shortage_cost)
    if distribution is not None:
        differs = instance.distributions != DISTRIBUTIONS.index(instance.distribution)
        others = [warning for warning in instance.warnings if not warning.startswith(_OWN_DISTRIBUTION)]
        kept = naming([(differs, instance.components.ids, _OWN_DISTRIBUTION)])
        instance = replace(instance, warnings=(*others, *kept))
    return instance


def _changed(
    instance: Instance, changes: Mapping[str, Any], overrides: Mapping[str, Any], shortage_cost: object
) -> Instance:
    known = dict.fromkeys((*_WHAT_IF, *(rule.name for rule in instance.rules)))
    kind = "limit or rule" if instance.rules else "limit"
    problems = [
        f"limits: unknown {kind} {quoted(key)}{suggestion(str(key), known if k < _MOST_HINTS else _WHAT_IF)}"
        for k, key in enumerate(key for key in changes if key not in known)
    ]
    ruled = with_changed_rules(instance, changes, problems)
    products, parts = instance.products, instance.components
    allowances = {name: changes[name] for name in LIMIT_NAMES if name in changes}
    plant_wide = {
        name: [value] for name, value in {**to_settings(instance), **allowances, **overrides}.items()
    }
    settings = CheckedTable(Table(1, plant_wide, lambda _, name: str(name)), problems)
    limits = checked_limits(settings)
    distribution = settings.choice(COLUMNS["settings"]["distribution"]) or DISTRIBUTIONS[0]
    whole_units = bool(settings.flags(COLUMNS["settings"]["whole_units"])[0])
    deliveries = settings.choice(COLUMNS["settings"]["deliveries"])

    def by_id(key: str, given: object, kind: str, ids: tuple[str, ...]) -> tuple[CheckedTable, Indices]:
        values = given if isinstance(given, Mapping) else dict.fromkeys(ids, given)
        names = list(values)

        def place(row: int | None, _: str | None) -> str:
            return f"{key} of {quoted(names[row])}" if values is given and row is not None else key

        table = CheckedTable(Table(len(names), {kind: names, key: list(values.values())}, place), problems)
        return table, table.references(kind, ids)

    fill_table, filled = by_id("min_fill_rate", changes.get("min_fill_rate", {}), "product", products.ids)
    fills = fill_table.column(COLUMNS["products"]["min_fill_rate"])
    cost_table, costed = by_id("shortage_cost", shortage_cost, "product", products.ids)
    costs = cost_table.column(COLUMNS["products"]["shortage_cost"])
    waiting = (costed >= 0) & (products.backorder_share[costed] > 0)
    cost_table.require("shortage_cost", ~waiting, "; its customers wait (backorder_share)")
    mode_table, fixed = by_id("mode", changes.get("mode", {}), "component", parts.ids)
    jit, stocked = mode_table.modes(required=False)
    if problems:
        raise InputError(dict.fromkeys(problems))
    min_fill_rate, shortage_costs = products.min_fill_rate.copy(), products.shortage_cost.copy()
    shortage_costs[costed] = costs
    must_be_jit, must_be_stocked = parts.must_be_jit.copy(), parts.must_be_stocked.copy()
    min_fill_rate[filled], must_be_jit[fixed], must_be_stocked[fixed] = fills, jit, stocked
    changed = replace(
        ruled,
        limits=limits,
        products=replace(products, min_fill_rate=min_fill_rate, shortage_cost=shortage_costs),
        components=replace(parts, must_be_jit=must_be_jit, must_be_stocked=must_be_stocked),
        distribution=distribution,
        whole_units=whole_units,
        deliveries=deliveries,
    )
    if faults := contradictions(changed):
        raise InputError(f"{changed.name_of(row)}, {column}: {cause}" for row, column, cause in faults)
    # Whole units, and counts, change what the terms allow.
    outdated = {*odd_terms(instance), *odd_rules(instance)}
    kept = (warning for warning in instance.warnings if warning not in outdated)
    return replace(changed, warnings=(*kept, *odd_terms(changed), *odd_rules(changed)))
