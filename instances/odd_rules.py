"""Warnings for rules that bound less than they seem to."""

import re
from collections.abc import Iterable, Sequence
from math import inf

from instances.cells import blurred
from instances.errors import quoted, some_of
from instances.instance import Instance
from instances.rule_rows import covered_by
from instances.rules import MEASURES

_OTHER_SEPARATORS = re.compile(r"[,|/\n]")


def odd_rules(instance: Instance) -> list[str]:
    if not instance.rules and not instance.suppliers:
        return []
    ways, rules = instance.by_offer.components, instance.rules
    sellers = [*(rule.supplier for rule in rules), *(s.id for s in instance.suppliers if s.has_terms)]
    return [
        *_idle(instance),
        *_near_misses(instance, "supplier", sellers, zip(ways.supplier)),
        *_near_misses(instance, "group", [rule.group for rule in rules], ways.groups),
    ]


def _near_misses(
    instance: Instance, kind: str, used: Sequence[str], names: Iterable[Sequence[str]]
) -> list[str]:
    """`ACME` beside `Acme`, or `cold, dry` beside `cold`, would escape a rule. `names` are by way to buy."""
    exact, lookalikes = set(used), {key: name for name in used if (key := blurred(name))}
    first: dict[str, int] = {}
    for way, own in enumerate(names if lookalikes else ()):
        first |= {name: way for name in own if name not in exact and name not in first}

    def readings(name: str) -> dict[str, None]:
        pieces = _OTHER_SEPARATORS.split(name) if kind == "group" else []
        return dict.fromkeys(map(blurred, [name, *pieces]))

    found = [
        f"{instance.name_of(way)}: its {kind} {quoted(name)} is not {quoted(lookalikes[key])}, so "
        "the rules and terms for that leave it out"
        for name, way in first.items()
        for key in readings(name)
        if key in lookalikes
    ]
    others = f" (likewise {len(found) - 1:,} more)" if len(found) > 1 else ""
    return [found[0] + others] if found else []


def _idle(instance: Instance) -> list[str]:
    ways, found = instance.by_offer.components, dict[str, list[str]]()
    for rule, at in zip(instance.rules, covered_by(instance, instance.rules), strict=True):
        if rule.measure == "storage_space" and not (space := ways.unit_space[at]).all():
            share = "some" if space.any() else "all"
            cause = f"{share} of the components covered have no unit_space, so their stock does not count"
        elif MEASURES[rule.measure].if_jit and (ways.jit_unit_cost[at] == inf).all():
            cause = f"no component covered has a jit_unit_cost, so {rule.measure} is always 0"
        elif rule.at_most is None and not rule.at_least:
            cause = "every policy meets an at_least of 0"
        else:
            continue
        found.setdefault(cause, []).append(rule.name)
    return [f"rule{'s' * (len(names) > 1)} {some_of(names)}: {cause}" for cause, names in found.items()]
