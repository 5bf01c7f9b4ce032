"""Warnings for rules that bound less than they seem to."""

from math import inf

from instances.errors import some_of
from instances.instance import Instance
from instances.rule_rows import covered_by
from instances.rules import MEASURES


def odd_rules(instance: Instance) -> list[str]:
    if not instance.rules:
        return []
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
