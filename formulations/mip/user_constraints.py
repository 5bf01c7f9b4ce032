"""Sort a user's constraints into rows, bounds on Q and r, and the others, for which there is no proof."""

import math

from formulations.mip.conditions import Conditions
from formulations.mip.light_model import Stated
from formulations.mip.linear import ROUNDING, Linear, are_whole
from instances.added import IN_BOUNDS, IN_ROWS, NOTHING_ADDED, Added, Condition, Variable
from instances.cells import LARGEST_NUMBER, SMALLEST_NUMBER
from instances.errors import InputError
from instances.instance import Instance
from instances.rows import ROW_ROUNDING

# A row holds only to a share of its terms. Under a term this many times another, that could hide the other.
_WIDEST_RANGE = 1e9
# Stock is continuous, so there a term may be only this many times what a year's demand in stock would add.
_WIDEST_BESIDE_STOCK = 1e3
# A constant has swallowed a bound if its rounding is above this share of the bound, or of one unit.
_SWALLOWED = 1e-4


def sorted_constraints(instance: Instance, stated: Stated | None) -> tuple[Added, Conditions | None]:
    """The rows and bounds that a user's function added, and the other constraints if there are any."""
    if stated is None:
        return NOTHING_ADDED, None
    conditions, made_whole = stated.conditions, stated.made_whole
    demand = dict(zip(instance.components.ids, instance.components.annual_demand.tolist(), strict=True))
    rows, bounds, others = list[Condition](), list[Condition](), list[Linear]()
    for each in conditions:
        if math.isinf(each.lowest) and math.isinf(each.highest):
            continue
        if amount := _only_amount(each):
            bounds += _as_bound(each, amount)
            rows += _as_forced_stocking(each, amount)
        elif _fits_a_row(each, demand):
            rows += _as_row(each)
        else:
            others.append(each)
    names = (*(each.name for each in others), *(f"{x.name}[{x.component}]" for x in made_whole))
    return Added(tuple(rows), tuple(bounds), names), Conditions(others, made_whole) if names else None


def _only_amount(condition: Linear) -> Variable | None:
    """Its one Q or r, if it has nothing else but that component's `stocked`."""
    amounts = [each for each in condition.terms if isinstance(each, Variable) and each.name in IN_BOUNDS]
    if amounts and condition.terms.keys() <= {amounts[0], Variable("stocked", amounts[0].component)}:
        return amounts[0]
    return None


def _as_bound(condition: Linear, amount: Variable) -> list[Condition]:
    """What it says where the component is stocked."""
    if_stocked = condition.terms.get(Variable("stocked", amount.component), 0.0)
    size, (rooms, rounding) = condition.terms[amount], _rooms(condition, if_stocked)
    if any(rounding > _SWALLOWED * max(abs(room), abs(size)) for room in rooms):
        raise InputError(
            f"constraints: {condition.name} has a constant so large that its bound on {amount.name} is lost "
            "in rounding; leave out the big M, as Q and r are 0 under JIT already"
        )
    least, most = (room / size for room in rooms[:: 1 if size > 0 else -1])
    least, most = _outward(least, size, -1), _outward(most, size, 1)
    if least >= LARGEST_NUMBER or most < (SMALLEST_NUMBER if amount.name == "order_quantity" else 0):
        least, most = 0.0, -1.0
    least, most = least if least > 0 else -math.inf, most if most < LARGEST_NUMBER else math.inf
    return _unless_free(condition.name, [(amount, 1.0)], least, most)


def _outward(quotient: float, divisor: float, side: int) -> float:
    """33 / 1.1 is just below 30 in floats, and must still allow 30. A power of 2 divides exactly."""
    is_exact = abs(math.frexp(divisor)[0]) == 0.5 or are_whole(quotient, divisor)
    return quotient if is_exact else quotient * (1 + side * math.copysign(ROUNDING, quotient))


def _as_forced_stocking(condition: Linear, amount: Variable) -> list[Condition]:
    """Under JIT all its variables are 0."""
    (least, most), _ = _rooms(condition, 0.0)
    at_least = -math.inf if least <= 0 <= most else 1.0
    return _unless_free(condition.name, [(Variable("stocked", amount.component), 1.0)], at_least, math.inf)


def _rooms(condition: Linear, taken: float) -> tuple[list[float], float]:
    """What the constant and `taken` leave of its two bounds, and the rounding by which those are widened.

    Where they cancel, exactly 0 is left.
    """
    ends, moved = (condition.lowest, condition.highest), (condition.constant, taken)
    summed = [x for x in (*moved, max(filter(math.isfinite, ends), key=abs)) if x]
    is_exact = len(summed) < 2 or are_whole(*ends, *moved)
    rounding = max(condition.rounding, 0.0 if is_exact else ROUNDING * max(map(abs, moved)))
    rooms = [math.fsum([end, -condition.constant, -taken]) for end in ends]
    widened = zip(rooms, (-rounding, rounding), strict=True)
    return [room + more if abs(room) > rounding else 0.0 for room, more in widened], rounding


def _fits_a_row(condition: Linear, demand: dict[str, float]) -> bool:
    terms = [(x, abs(size)) for x, size in condition.terms.items() if isinstance(x, Variable)]
    if len(terms) < len(condition.terms) or any(x.name not in IN_ROWS for x, _ in terms):
        return False
    whole = [size for x, size in terms if x.name != "average_stock"]
    stock = [size * max(demand[x.component], 1.0) for x, size in terms if x.name == "average_stock"]
    largest = max(whole, default=0.0)
    return (
        all(1 / _WIDEST_RANGE**2 < size < _WIDEST_RANGE**2 for _, size in terms)
        and all(
            math.isinf(end) or abs(end - condition.constant) < LARGEST_NUMBER / 2
            for end in (condition.lowest, condition.highest)
        )
        and largest <= _WIDEST_RANGE * min(whole, default=0.0)
        and (not stock or largest <= _WIDEST_BESIDE_STOCK * sum(stock))
        and (not terms or _rounding_of_row(condition, 0.0) <= _SWALLOWED * sum(whole + stock))
    )


def _rounding_of_row(condition: Linear, end: float) -> float:
    """Such as 0.1 y + 0.2 z must still fit 0.3, and so must the constant of 0.1 (1 - y) + 0.2 (1 - z)."""
    is_exact = are_whole(condition.constant, end, *condition.terms.values())
    return condition.rounding + (0.0 if is_exact else ROW_ROUNDING * max(abs(condition.constant), abs(end)))


def _as_row(condition: Linear) -> list[Condition]:
    """With its constant on the other side, and without a bound that every policy meets."""
    terms = [(x, size) for x, size in condition.terms.items() if isinstance(x, Variable)]
    on_stock = [size for x, size in terms if x.name == "average_stock"]
    at_least, at_most = (
        end - condition.constant + side * _rounding_of_row(condition, end)
        for end, side in ((condition.lowest, -1), (condition.highest, 1))
    )
    if max(on_stock or condition.terms.values(), default=0) < 0:
        terms, at_least, at_most = [(x, -size) for x, size in terms], -at_most, -at_least
    least, most = (math.fsum(pick(size, 0.0) for _, size in terms) for pick in (min, max))
    at_least = at_least if at_least > least else -math.inf
    at_most = at_most if at_most < most or on_stock else math.inf
    return _unless_free(condition.name, terms, at_least, at_most)


def _unless_free(
    name: str, terms: list[tuple[Variable, float]], least: float, most: float
) -> list[Condition]:
    # Adding 0 turns -0 into 0.
    return (
        [] if math.isinf(least) and math.isinf(most) else [Condition(name, tuple(terms), least + 0, most + 0)]
    )
