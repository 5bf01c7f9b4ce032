"""One of a user's constraints as numbers, with the most that rounding can have moved them."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression
from pyomo.repn import generate_standard_repn

from instances.added import Variable
from instances.cells import LARGEST_NUMBER
from instances.errors import InputError

# A few roundings, as a share of the numbers that went into a result.
ROUNDING = 1e-15
# Beyond this, a number may be whole only because its decimals were rounded away.
_SURELY_WHOLE = 1e13
_BINARIES = ("stocked", "takes_option")
# Stands for a part that is not linear, which a factor of 0 may yet remove.
_NOT_LINEAR = object()

_Summands = list[tuple[Any, float]]
"""Each a variable, or None for a constant, and its factor."""


class OwnVariable(NamedTuple):
    number: int
    lowest: float
    highest: float
    is_whole: bool


Unknown = Variable | OwnVariable


class Linear(NamedTuple):
    """lowest ≤ constant + Σ coefficient × variable ≤ highest"""

    name: str
    terms: dict[Unknown, float]
    constant: float
    lowest: float
    highest: float
    rounding: float = 0.0
    """How far the sum can be off where it meets a bound, because numbers were added that partly cancel."""


def linear_form(row: Any, known_as: Callable[[Any], Unknown]) -> Linear:
    try:
        found = _summands(row.body)
        (lowest, low_doubt), (highest, high_doubt) = map(_end, (row.lower, row.upper), range_of(row))
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(
            f"constraints: {row.name} cannot be worked out: {' '.join(str(error).split())}"
        ) from None
    if any(x is _NOT_LINEAR for x, _ in found):
        raise InputError(f"constraints: {row.name} is not linear")
    if not math.isfinite(sum(abs(size) for _, size in found)) or math.isnan(lowest) or math.isnan(highest):
        raise InputError(f"constraints: {row.name} has a number that is not finite")
    constants, summands = [size for x, size in found if x is None], defaultdict[Unknown, list[float]](list)
    for x, size in found:
        if x is not None:
            summands[known_as(x)].append(size)
    constant, sums = math.fsum(constants), {x: _sum(each) for x, each in summands.items()}
    if max(low_doubt, high_doubt, *(doubt for _, doubt in sums.values())) > ROUNDING * _SURELY_WHOLE:
        raise InputError(
            f"constraints: {row.name} has terms that cancel, so large that the rest is lost in rounding"
        )
    terms = {x: total for x, (total, _) in sums.items() if total}
    size = max(map(abs, terms.values()), default=1.0)
    check_range(row.name, (lowest - constant) / size, (highest - constant) / size)
    lowest = lowest if lowest - constant > -LARGEST_NUMBER * size else -math.inf
    highest = highest if highest - constant < LARGEST_NUMBER * size else math.inf
    for variable, size in terms.items():
        # The relaxation may overstate stock at a small cost, so it could not hold a floor.
        if variable[0] == "average_stock" and math.isfinite(lowest if size > 0 else highest):
            raise InputError(
                "constraints: average_stock can only be limited from above; "
                "for a floor, use order_quantity and reorder_point"
            )
    room = max((abs(end - constant) for end in (lowest, highest) if math.isfinite(end)), default=0.0)
    rounding = _rounding(constants, room, sums) + max(low_doubt, high_doubt)
    return Linear(row.name, terms, constant, lowest, highest, rounding)


def are_whole(*numbers: float) -> bool:
    return all(math.isinf(x) or (x.is_integer() and abs(x) < _SURELY_WHOLE) for x in numbers)


def range_of(owner: Any) -> tuple[float, float]:
    return (-math.inf if owner.lb is None else owner.lb, math.inf if owner.ub is None else owner.ub)


def check_range(name: str, lowest: float, highest: float) -> None:
    """HiGHS takes a number from here up for infinity."""
    if not (lowest < LARGEST_NUMBER and highest > -LARGEST_NUMBER):
        raise InputError(
            f"constraints: {name} has a bound that is not a number below {LARGEST_NUMBER:g} in size"
        )


def _summands(part: Any) -> _Summands:
    """Multiplied out, and with no zeros. Pyomo's own form adds them up, and so hides what cancels."""
    if type(part) in native_numeric_types:
        return [(None, float(part))] if part else []
    if part.is_variable_type() and not part.fixed:
        return [(part, 1.0)]
    if part.is_named_expression_type():
        return _summands(part.expr)
    if isinstance(part, SumExpression):
        return [each for term in part.args for each in _summands(term)]
    if isinstance(part, NegationExpression):
        return [(x, -size) for x, size in _summands(part.args[0])]
    if isinstance(part, ProductExpression | DivisionExpression):
        first, second = map(_summands, part.args)
        if isinstance(part, ProductExpression):
            for factors, other in ((first, second), (second, first)):
                if _is_constant(factors):
                    return [(x, size * factor) for factor in _by_sign(factors) for x, size in other]
        elif _is_constant(second):
            if not (divisor := math.fsum(size for _, size in second)):
                raise ZeroDivisionError("division by zero")
            return [(x, size / divisor) for x, size in first]
    form = generate_standard_repn(part, quadratic=False)
    found = zip((None, *form.linear_vars), (form.constant, *form.linear_coefs), strict=True)
    return [(x, float(size)) for x, size in found if size] + [(_NOT_LINEAR, 1.0)] * (not form.is_linear())


def _is_constant(summands: _Summands) -> bool:
    return all(x is None for x, _ in summands)


def _by_sign(constants: _Summands) -> list[float]:
    """At most two sums, so that a product of two long sums stays short. One, where nothing is in doubt."""
    sizes = [size for _, size in constants]
    total, doubt = _sum(sizes)
    if not (doubt and math.fsum(sizes)):
        return [total] if total else []
    return [math.fsum(size for size in sizes if (size < 0) == side) for side in (False, True)]


def _end(stated: Any, value: float) -> tuple[float, float]:
    """A bound may be a sum of parameters."""
    return _sum([size for _, size in _summands(stated)]) if math.isfinite(value) else (value, 0.0)


def _sum(sizes: list[float]) -> tuple[float, float]:
    """A coefficient, and how far what cancels in it may have moved it. Mere rounding leaves exactly 0."""
    total = math.fsum(sizes)
    if len(sizes) == 1 or are_whole(*sizes):
        return total, 0.0
    doubt = ROUNDING * (math.fsum(map(abs, sizes)) - abs(total))
    return total if abs(total) > doubt else 0.0, doubt


def _rounding(constants: list[float], room: float, sums: dict[Unknown, tuple[float, float]]) -> float:
    """Where a bound is met, the terms of Q, r or stock are no larger than all the others together."""
    is_exact = len(constants) < 2 or are_whole(*constants)
    rounding = 0.0 if is_exact else ROUNDING * math.fsum(map(abs, constants))
    binaries = [each for x, each in sums.items() if x[0] in _BINARIES]
    shares = (doubt / abs(total) for x, (total, doubt) in sums.items() if total and x[0] not in _BINARIES)
    size = room + sum(abs(total) for total, _ in binaries)
    return rounding + sum(doubt for _, doubt in binaries) + max(shares, default=0.0) * size
