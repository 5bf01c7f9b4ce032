"""What each of a problem's limits measures, and which components it is over."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from instances.arrays import Indices
from instances.instance import Instance, Limits
from instances.rule_rows import covered_by, rows_of
from instances.rules import MEASURES


def in_order_of_measures(instance: Instance) -> Instance:
    """So that a run is the same whether a bound is written as a limit or as a rule."""
    rules = tuple(sorted(instance.all_rules, key=lambda rule: list(MEASURES).index(rule.measure)))
    return instance if rules == instance.all_rules else replace(instance, limits=Limits(), rules=rules)


@dataclass(frozen=True, eq=False)
class Scopes:
    measures: tuple[str, ...]
    components: list[Indices]
    """In order: those with a way to buy that the limit covers, even if they add nothing to it."""

    @classmethod
    def of(cls, instance: Instance) -> Self:
        rules = [instance.all_rules[k] for k in rows_of(instance).sides[0]]
        owners = [np.unique(instance.offer_component[ways]) for ways in covered_by(instance, rules)]
        return cls(tuple(rule.measure for rule in rules), owners)

    def renumbered(self, place: Indices) -> Self:
        """With component j at `place[j]`."""
        return replace(self, components=[np.sort(place[each]) for each in self.components])

    def zones(self, limits: Indices) -> list[list[int]]:
        """These limits, with those over the same components together."""
        zones: dict[bytes, list[int]] = {}
        for limit in limits.tolist():
            zones.setdefault(self.components[limit].tobytes(), []).append(limit)
        return list(zones.values())
