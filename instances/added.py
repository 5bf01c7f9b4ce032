"""Constraints that were added for one solve, by name and by ids: the form that a solution file holds.

The solver and `verify` both get their rows from this form, so they work with the same floats.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from instances.cells import LARGEST_NUMBER
from instances.errors import InputError, quoted, some_of
from instances.instance import Instance
from instances.rows import Rows
from instances.terms import Bounds

OWN_ROW = ""
"""Stands for a component's own row where an offer's id would. No offer has a blank id."""
MODES = ("jit", "qr")
IN_ROWS, IN_BOUNDS = ("stocked", "average_stock", "takes_option"), ("order_quantity", "reorder_point")
# With these, a file from a stranger takes at most about a gigabyte. A term counts once for each way to buy.
MOST_ROWS, MOST_TERMS = 100_000, 5_000_000
# In characters. The end has room for two bounds.
_START_SHOWN, _END_SHOWN = 200, 50


class Variable(NamedTuple):
    name: str
    component: str
    offer: str | None = None
    mode: str | None = None
    """Only `takes_option` has these two."""

    @property
    def key(self) -> str | tuple[str, ...]:
        """Its index in the Pyomo model."""
        return self.component if self.offer is None else (self.component, self.offer, self.mode or "")

    def __str__(self) -> str:
        return f"{self.name}[{', '.join(quoted(part) for part in self[1:] if part is not None)}]"


class Condition(NamedTuple):
    """at_least ≤ Σ coefficient × variable ≤ at_most. A bound that is not given is infinite."""

    name: str
    terms: tuple[tuple[Variable, float], ...]
    at_least: float
    at_most: float

    def to_dict(self) -> dict[str, Any]:
        terms = [
            {key: part for key, part in zip(_TERM_KEYS, (*variable, size), strict=True) if part is not None}
            for variable, size in self.terms
        ]
        bounds = {key: getattr(self, key) for key in ("at_least", "at_most")}
        return {
            "name": self.name,
            **{key: x for key, x in bounds.items() if math.isfinite(x)},
            "terms": terms,
        }

    def __str__(self) -> str:
        """With every term, and the largest first, as a reader may see only the start."""
        shown = [
            ("- " if size < 0 else "+ ") + ("" if abs(size) == 1 else f"{abs(size):.10g} ") + str(variable)
            for variable, size in sorted(self.terms, key=lambda term: -abs(term[1]))
        ]
        least, most = f"{self.at_least:.10g}", f"{self.at_most:.10g}"
        sides = {">=": least, "<=": most} if least != most else {"=": most}
        bounds = " and ".join(f"{sign} {x}" for sign, x in sides.items() if math.isfinite(float(x)))
        return f"{quoted(self.name)}: {' '.join(shown).removeprefix('+ ') or 0} {bounds}"


_TERM_KEYS = ("variable", "component", "offer", "mode", "coefficient")


@dataclass(frozen=True)
class Added:
    rows: tuple[Condition, ...] = ()
    """Over the variables `IN_ROWS`. Stock has no negative coefficient, and its rows have no floor."""
    bounds: tuple[Condition, ...] = ()
    """Each has one of `IN_BOUNDS` with a coefficient of 1, and holds only if its component is stocked."""
    without_proof: tuple[str, ...] = ()
    """The names of the constraints that are neither."""

    def __bool__(self) -> bool:
        return bool(self.rows or self.bounds or self.without_proof)

    @property
    def lines(self) -> tuple[str, ...]:
        """One for each constraint, to be read."""
        return (
            *map(str, self.rows),
            *(f"{each}, if stocked" for each in self.bounds),
            *(f"{quoted(name)}: not stored, so verify cannot check it" for name in self.without_proof),
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "rows": [each.to_dict() for each in self.rows],
            "bounds": [each.to_dict() for each in self.bounds],
            "without_proof": list(self.without_proof),
        }

    @classmethod
    def read(cls, document: object, source: str) -> Self:
        """Nothing in it is trusted. `applied_to` checks the ids."""
        given = _object(document, ("rows", "bounds", "without_proof"), source)
        rows, bounds = (
            tuple(_condition(*entry, names) for entry in _entries(given, key, source))
            for key, names in (("rows", IN_ROWS), ("bounds", IN_BOUNDS))
        )
        return cls(rows, bounds, tuple(_text(*entry) for entry in _entries(given, "without_proof", source)))

    def applied_to(self, instance: Instance, source: str = "constraints") -> Instance:
        if not (self.rows or self.bounds):
            return instance
        ways: dict[str, dict[str, int]] = {name: {} for name in instance.components.ids}
        for way, (j, offer) in enumerate(
            zip(instance.offer_component.tolist(), instance.offer_ids, strict=True)
        ):
            ways[instance.components.ids[j]][offer or OWN_ROW] = way
        variables = [variable for each in self.rows + self.bounds for variable, _ in each.terms]
        if unknown := [
            each for each in variables if (each.offer or OWN_ROW) not in ways.get(each.component, ())
        ]:
            raise InputError(f"{source}: the instance has no {some_of(unknown, shown_as=str)}")
        count = sum(len(ways[each.component]) if each.offer is None else 1 for each in variables)
        if len(self.rows) > MOST_ROWS or count > MOST_TERMS:
            raise InputError(f"{source}: there may be at most {MOST_ROWS:,} rows and {MOST_TERMS:,} terms")
        return replace(
            instance,
            added_rows=self._rows(ways, len(instance.offer_ids)) if self.rows else None,
            added_bounds=self._bounds(ways) if self.bounds else None,
        )

    def _rows(self, ways: dict[str, dict[str, int]], count: int) -> Rows:
        def columns(variable: Variable) -> list[int]:
            own = ways[variable.component]
            if variable.offer is not None:
                return [own[variable.offer] + count * (variable.mode == "qr")]
            return [way + count * (1 if variable.name == "stocked" else 2) for way in own.values()]

        entries = [
            (size, row, column)
            for row, each in enumerate(self.rows)
            for variable, size in each.terms
            for column in columns(variable)
        ]
        sizes, *places = np.reshape(entries, (-1, 3)).T
        matrix = csr_array((sizes, tuple(np.array(places, dtype=np.intp))), shape=(len(self.rows), 4 * count))
        at_least, at_most = np.array([(each.at_least, each.at_most) for each in self.rows]).T
        return Rows.of([each.name for each in self.rows], at_least, at_most, matrix)

    def _bounds(self, ways: dict[str, dict[str, int]]) -> Bounds:
        found = Bounds.none(len(ways))
        for each in self.bounds:
            ((variable, _),) = each.terms
            least, most = found[:2] if variable.name == "order_quantity" else found[2:]
            j = ways[variable.component][OWN_ROW]
            least[j], most[j] = max(least[j], each.at_least), min(most[j], each.at_most)
        return found


NOTHING_ADDED = Added()


def shortened(line: str) -> str:
    """One of `Added.lines` for a screen or a page: its name, its largest terms and its bounds."""
    if len(line) <= _START_SHOWN + 2 * _END_SHOWN:
        return line
    return f"{line[:_START_SHOWN]} ... {line[-_END_SHOWN:]} (shortened)"


def _condition(entry: object, place: str, names: Collection[str]) -> Condition:
    given = _object(entry, ("name", "at_least", "at_most", "terms"), place)
    terms = tuple(_term(*term, names) for term in _entries(given, "terms", place))
    at_least, at_most = (
        _number(given[key], f"{place}, {key}") if key in given else none
        for key, none in (("at_least", -math.inf), ("at_most", math.inf))
    )
    # Either could pad a row, so that a reader misses the term that counts.
    if not all(size for _, size in terms) or len(dict(terms)) < len(terms):
        raise InputError(f"{place}: each variable must stand once, with a coefficient other than 0")
    on_stock = [size for variable, size in terms if variable.name == "average_stock"]
    if on_stock and (min(on_stock) < 0 or "at_least" in given):
        raise InputError(f"{place}: average_stock can only be limited from above")
    if names == IN_BOUNDS and [size for _, size in terms] != [1]:
        raise InputError(f"{place}: must have one term, with a coefficient of 1")
    if math.isinf(at_least) and math.isinf(at_most):
        raise InputError(f"{place}: needs at_least or at_most")
    return Condition(_text(given.get("name"), f"{place}, name"), terms, at_least, at_most)


def _term(entry: object, place: str, names: Collection[str]) -> tuple[Variable, float]:
    given = _object(entry, _TERM_KEYS, place)
    keys = _TERM_KEYS[: 4 if given.get("variable") == "takes_option" else 2]
    _object(entry, (*keys, "coefficient"), place)
    variable = Variable(*(_text(given.get(key), f"{place}, {key}") for key in keys))
    for key, allowed in (("variable", names), ("mode", MODES)):
        if key in keys and given[key] not in allowed:
            raise InputError(f"{place}, {key}: must be one of {', '.join(allowed)}, not {quoted(given[key])}")
    return variable, _number(given.get("coefficient"), f"{place}, coefficient")


def _object(value: object, keys: Collection[str], place: str) -> dict[str, Any]:
    """A key that is passed over might be a constraint that is."""
    if not isinstance(value, dict):
        raise InputError(f"{place}: must be an object")
    if unknown := [key for key in value if key not in keys]:
        raise InputError(f"{place}: cannot have the key {some_of(unknown)}")
    return value


def _entries(owner: dict[str, Any], key: str, place: str) -> Iterator[tuple[object, str]]:
    listed = owner.get(key)
    if not isinstance(listed, list) or len(listed) > MOST_TERMS:
        raise InputError(f"{place}, {key}: must be a list of at most {MOST_TERMS:,} entries")
    return ((entry, f"{place}, {key}[{position}]") for position, entry in enumerate(listed))


def _text(value: object, place: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{place}: must be text, not {quoted(value)}")
    return value


def _number(value: object, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < LARGEST_NUMBER:
        raise InputError(f"{place}: must be a number below {LARGEST_NUMBER:g} in size, not {quoted(value)}")
    return float(value)
