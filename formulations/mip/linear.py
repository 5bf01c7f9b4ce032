"""One of a user's constraints as numbers, with the most that rounding can have moved them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression
from pyomo.core.expr.numvalue import is_fixed, is_potentially_variable
from pyomo.repn import generate_standard_repn

from instances.added import Variable
from instances.cells import LARGEST_NUMBER
from instances.errors import InputError

# A few roundings, as a share of the numbers that went into a result.
ROUNDING = 1e-15
# Beyond this, a number may be whole only because its decimals were rounded away.
_SURELY_WHOLE = 1e13
_BINARIES = ("stocked", "takes_option")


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
    summands = defaultdict[Unknown | None, list[float]](list)
    try:
        lowest, highest = map(float, range_of(row))
        for variable, size in _summands(row.body, row.name):
            if size:
                summands[None if variable is None else known_as(variable)].append(size)
    except InputError:
        raise
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InputError(
            f"constraints: {row.name} cannot be worked out: {' '.join(str(error).split())}"
        ) from None
    if not math.isfinite(sum(abs(x) for each in summands.values() for x in each)) or any(
        map(math.isnan, (lowest, highest))
    ):
        raise InputError(f"constraints: {row.name} has a number that is not finite")
    constants = summands.pop(None, [])
    constant, sums = math.fsum(constants), {x: _sum(each) for x, each in summands.items() if x}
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
    end = max(filter(math.isfinite, (lowest, highest)), key=abs, default=0.0)
    return Linear(row.name, terms, constant, lowest, highest, _rounding([*constants, end], sums))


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


def _summands(body: Any, name: str) -> Iterator[tuple[Any, float]]:
    """Each variable, or None, with its factor. Pyomo's own form adds them up, and so hides what cancels."""
    left = [(body, 1.0)]
    while left:
        part, factor = left.pop()
        if isinstance(part, SumExpression):
            left += ((each, factor) for each in reversed(part.args))
        elif isinstance(part, NegationExpression):
            left.append((part.args[0], -factor))
        elif isinstance(part, DivisionExpression) and is_fixed(part.args[1]):
            left.append((part.args[0], factor / pyo.value(part.args[1])))
        elif isinstance(part, ProductExpression) and (fixed := _fixed_side(part)) is not None:
            left.append((part.args[1 - fixed], factor * pyo.value(part.args[fixed])))
        elif not is_potentially_variable(part):
            yield None, float(factor * pyo.value(part))
        elif part.is_named_expression_type():
            left.append((part.expr, factor))
        elif part.is_variable_type() and not part.fixed:
            yield part, float(factor)
        elif (form := generate_standard_repn(part, quadratic=False)).is_linear():
            sizes = (float(factor * each) for each in (form.constant, *form.linear_coefs))
            yield from zip((None, *form.linear_vars), sizes, strict=True)
        else:
            raise InputError(f"constraints: {name} is not linear")


def _fixed_side(product: Any) -> int | None:
    return next((side for side, each in enumerate(product.args) if is_fixed(each)), None)


def _sum(sizes: list[float]) -> tuple[float, float]:
    """A coefficient, and how far what cancels in it may have moved it. Mere rounding leaves exactly 0."""
    total = math.fsum(sizes)
    if len(sizes) == 1 or are_whole(*sizes):
        return total, 0.0
    doubt = ROUNDING * (math.fsum(map(abs, sizes)) - abs(total))
    return total if abs(total) > doubt else 0.0, doubt


def _rounding(constants: list[float], sums: dict[Unknown, tuple[float, float]]) -> float:
    """Where a bound is met, the terms of Q, r or stock are no larger than all the others together."""
    size = math.fsum(map(abs, constants))
    rounding = 0.0 if sum(map(bool, constants)) < 2 or are_whole(*constants) else ROUNDING * size
    binaries = [each for x, each in sums.items() if x[0] in _BINARIES]
    shares = (doubt / abs(total) for x, (total, doubt) in sums.items() if total and x[0] not in _BINARIES)
    size += sum(abs(total) for total, _ in binaries)
    return rounding + sum(doubt for _, doubt in binaries) + max(shares, default=0.0) * size
