"""What a sweep varies, and the values that it takes."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

from instances.errors import InputError, quoted, some_of
from instances.limits import LIMIT_KINDS
from instances.rules import Rule
from instances.schema import suggestion

# All that can be varied but the rules, with its label in a plot.
LABELS = {
    **{name: f"Limit: {kind.label}" for name, kind in LIMIT_KINDS.items()},
    "min_fill_rate": "Minimum fill rate of every product",
    "shortage_cost": "Cost of a unit short, of every product",
    "holding_rate": "Holding rate",
    "jit_cost_scale": "JIT charges, as a multiple of those given",
}
MOST_POINTS = 1_000
# Steps of a range are rounded to this many digits, so that 0.1:0.5:5 has 0.3 and not 0.30000000000000004.
_DIGITS = 12


@dataclass(frozen=True)
class Variation:
    name: str
    values: tuple[float, ...]


def variation_of(vary: str, values: Iterable[float] | None = None, rules: Iterable[Rule] = ()) -> Variation:
    """From a name and its values, or from NAME=A,B,C or NAME=FROM:TO:COUNT."""
    if not isinstance(vary, str):
        raise InputError(f"vary: must be a name or NAME=VALUES, not {quoted(vary)}")
    measures = {rule.name: rule.measure for rule in rules}
    # A rule's name may hold any character.
    given, has_values, text = vary.rpartition("=") if "=" in vary and vary not in measures else (vary, "", "")
    spellings = (given, given.strip(), given.strip().replace("-", "_"))
    if (name := next((each for each in spellings if each in measures or each in LABELS), None)) is None:
        choices = ", ".join(LABELS) + (f", or the rules {some_of(list(measures))}" if measures else "")
        hint = suggestion(spellings[-1], (*LABELS, *measures)) or f"; choose from {choices}"
        raise InputError(f"vary: cannot vary {quoted(given)}{hint}")
    if bool(has_values) == (values is not None):
        raise InputError(f"vary: give the values once, as in {name}=A,B,C or {name}=FROM:TO:COUNT")
    is_count = any(
        kind.whole and (name == limit or kind.measure == measures.get(name))
        for limit, kind in LIMIT_KINDS.items()
    )
    if values is not None:
        numbers = _checked(values)
    elif ":" in text:
        numbers = _range(text, is_count)
    else:
        numbers = _checked([_number(item) for item in text.split(",")])
    return Variation(name, tuple(int(x) if is_count and x.is_integer() else x for x in numbers))


def _number(text: str) -> float:
    if re.match(r"\s*0\d", text):
        raise InputError(f"vary: {quoted(text)} looks like part of a number; write no thousands separators")
    try:
        return float(text)
    except ValueError:
        raise InputError(f"vary: {quoted(text)} is not a number") from None


def _range(text: str, is_count: bool) -> list[float]:
    """Even steps, with both ends. Those of a count are rounded, and repeats dropped."""
    if text.count(":") != 2:
        raise InputError(f"vary: write a range as FROM:TO:COUNT, not {quoted(text)}")
    first, last, count = _checked([_number(item) for item in text.split(":")])
    if not count.is_integer() or not 2 <= count <= MOST_POINTS:
        raise InputError(
            f"vary: COUNT in FROM:TO:COUNT must be a whole number from 2 to {MOST_POINTS:,}, not {count:g}"
        )
    steps = [first + (last - first) * k / (count - 1) for k in range(1, int(count) - 1)]
    inner = [float(round(step) if is_count else f"{step:.{_DIGITS}g}") for step in steps]
    return list(dict.fromkeys([first, *inner, last]))


def _checked(values: Iterable[object]) -> list[float]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"values: must be a list of numbers, not {quoted(values)}")
    numbers = []
    for value in values:
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
            raise InputError(f"vary: a value must be a finite number, 0 or more, not {quoted(value)}")
        numbers.append(float(value) + 0.0)
        if len(numbers) > MOST_POINTS:
            break
    if not 1 <= len(numbers) <= MOST_POINTS:
        raise InputError(f"vary: a sweep needs from 1 to {MOST_POINTS:,} values")
    return numbers
