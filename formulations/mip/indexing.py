"""Pyomo components over indices of mixed length, as those of the ways to buy are."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pyomo.core as pyo

Model = Any
"""A Pyomo `ConcreteModel`. Pyomo has no type annotations."""


def index(keys: Iterable[Any]) -> Any:
    return pyo.Set(initialize=list(keys), dimen=None)


def for_each(keys: Iterable[Any], rule: Callable[[Any], Any]) -> Any:
    """One constraint for each key."""
    return pyo.Constraint(index(keys), rule=lambda _, *key: rule(key if len(key) > 1 else key[0]))


def family(members: Mapping[Any, Sequence[Any]], rule: Callable[[Any, Any], Any]) -> Any:
    """One constraint for each member of each key's list."""
    listed = {
        (*key, n) if isinstance(key, tuple) else (key, n): (key, member)
        for key, each in members.items()
        for n, member in enumerate(each)
    }
    return pyo.Constraint(index(listed), rule=lambda _, *at: rule(*listed[at]))
