"""The event loop, compiled by Numba: each order depends on the one before, so NumPy cannot take many at once.

Numba renews its cache when this file changes, so everything that it compiles is here.
"""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np

from atobench.simulation.cache import only_intact_files
from instances.arrays import Floats

# A Q far below what one order takes is ordered many times at once. Those orders share this many lead times.
MOST_SHIPMENTS = 16

STREAM = np.dtype([("batch_scale", "f8"), ("lot", "f8"), ("margin", "f8"), ("first", "u8"), ("end", "u8")])
LINE = np.dtype([("part", "u8"), ("takes", "f8"), ("needs", "f8")])
SUPPLY = np.dtype(
    [("quantity", "f8"), ("lead_time", "f8"), ("lead_shape", "f8"), ("in_order", "?")], align=True
)
# `trigger` is r less what is on order. `moment` sums each change of stock times its time, so that stock on
# hand summed over time from 0 to t is on_hand t - moment.
STOCK = np.dtype([(name, "f8") for name in ("on_hand", "trigger", "moment", "use_share")])
PART_TALLY = np.dtype([("orders", "f8"), ("lost", "f8"), ("lost_margin", "f8")])
STREAM_TALLY = np.dtype([("orders", "f8"), ("lost", "f8")])
SHIPMENT = np.dtype([("due", "f8"), ("part", "u8"), ("amount", "f8")])
# For deliveries in order: see `_after_halt` and `_after_rounds`.
SUPPLIER = np.dtype([("halted_until", "f8"), ("excess", "i8"), ("first", "i8"), ("last", "i8")])
ROUND = np.dtype([("time", "f8"), ("number", "i8"), ("next", "i8")])
CLOCK = np.dtype([("next_arrival", "f8"), ("shipments", "i8"), ("rounds", "i8")])


class Layout(NamedTuple):
    """What no run changes. Amounts are in each component's steps, and times in years."""

    cumulative_arrivals: Floats
    streams: np.ndarray
    lines: np.ndarray
    supply: np.ndarray
    headroom: int
    """The most shipments that one arrival can add."""
    some_use_less: bool
    """Whether any `use_share` is below 1."""


class State(NamedTuple):
    clock: np.ndarray
    stock: np.ndarray
    shipments: np.ndarray
    """A binary heap on `due`, in the first `clock.shipments` places."""
    suppliers: np.ndarray
    rounds: np.ndarray
    """A ring for each supplier, linked by `next`, in the first `clock.rounds` places."""
    parts: np.ndarray
    streams: np.ndarray


Loop = Callable[[Layout, State, np.random.Generator, float], bool]


def _advance(layout: Layout, state: State, random: np.random.Generator, until: float) -> bool:
    """Play every event up to `until`. False if `state.shipments` or `state.rounds` must grow first.

    Where a run pauses has no effect on what happens in it.
    """
    cumulative, streams, lines, supply, headroom, some_use_less = layout
    clock, stock, heap, suppliers, rounds, part_tally, stream_tally = state
    now, waiting, rate = clock[0]["next_arrival"], clock[0]["shipments"], cumulative[-1]
    to_order = np.empty(headroom // MOST_SHIPMENTS, np.uint64)
    while waiting + headroom <= len(heap) and clock[0]["rounds"] + headroom <= len(rounds):
        while waiting and heap[0]["due"] <= min(now, until):
            held = stock[heap[0]["part"]]
            _move(held, heap[0]["amount"], heap[0]["due"])
            held["trigger"] += heap[0]["amount"]
            waiting = _pop(heap, waiting)
        if now > until:
            break

        index = _position(cumulative, random.random() * rate)
        stream = streams[index]
        wanted = served = stream["lot"]
        if stream["batch_scale"]:
            wanted = served = wanted * (1 + np.floor(random.standard_exponential() * stream["batch_scale"]))
        for k in range(stream["first"], stream["end"]):
            if stock[lines[k]["part"]]["on_hand"] < lines[k]["needs"] * wanted:
                served = _lose(stream, lines, stock, part_tally, wanted)
                stream_tally[index]["lost"] += wanted - served
                break
        stream_tally[index]["orders"] += wanted

        # Most of the time is spent in this loop, and a call inside it would halve its speed.
        chance, low = random.random() if some_use_less else 0.0, 0
        for k in range(stream["first"], stream["end"] if served else stream["first"]):
            held, used = stock[lines[k]["part"]], served
            if some_use_less and held["use_share"] < 1:
                used = np.floor(served * held["use_share"] + chance)
            _move(held, -used * lines[k]["takes"], now)
            if held["on_hand"] <= held["trigger"]:
                to_order[low] = lines[k]["part"]
                low += 1

        for k in range(low):
            part = to_order[k]
            held, quantity, shape = stock[part], supply[part]["quantity"], supply[part]["lead_shape"]
            orders = np.floor((held["trigger"] - held["on_hand"]) / quantity) + 1
            held["trigger"] -= orders * quantity
            part_tally[part]["orders"] += orders
            if supply[part]["in_order"]:
                # A gamma of shape k + f is one of shape f, for which a halt stands, plus k exponential gaps.
                scale, whole = supply[part]["lead_time"] / shape, int(shape)
                start = _after_halt(suppliers[part], random, now, shape - whole, scale)
                due = _after_rounds(suppliers[part], rounds, clock[0], random, start, whole, scale)
                waiting = _push(heap, waiting, due, part, orders * quantity)
                continue
            for left in range(int(min(orders, MOST_SHIPMENTS)) if shape else 1, 0, -1):
                together = np.floor(orders / left)
                orders -= together
                delay = supply[part]["lead_time"] * (random.standard_gamma(shape) / shape if shape else 1.0)
                waiting = _push(heap, waiting, now + delay, part, together * quantity)
        now += random.standard_exponential() / rate
    clock[0]["next_arrival"], clock[0]["shipments"] = now, waiting
    return bool(waiting + headroom <= len(heap) and clock[0]["rounds"] + headroom <= len(rounds))


# The helpers are compiled into the loop: a call would count references to every array that it is given.
_inlined = numba.njit(inline="always", error_model="numpy")


@_inlined
def _move(held: np.void, amount: float, now: float) -> None:
    held["on_hand"] += amount
    held["moment"] += amount * now


@_inlined
def _position(cumulative: Floats, value: float) -> int:
    """The first entry above `value`, or the last."""
    low, count = 0, len(cumulative)
    while count > 1:
        half = count // 2
        low += half * (cumulative[low + half - 1] <= value)
        count -= half
    return low


@_inlined
def _lose(stream: np.void, lines: np.ndarray, stock: np.ndarray, tally: np.ndarray, wanted: float) -> float:
    """How many orders can be served. The rest are split evenly among the components that ran out first."""
    served, missing = wanted, 0
    for k in range(stream["first"], stream["end"]):
        supplied = _supplies(lines[k], stock)
        if supplied < served:
            served, missing = supplied, 0
        missing += supplied == served
    for k in range(stream["first"], stream["end"]):
        if _supplies(lines[k], stock) == served:
            tally[lines[k]["part"]]["lost"] += (wanted - served) / missing
            tally[lines[k]["part"]]["lost_margin"] += (wanted - served) / missing * stream["margin"]
    return served


@_inlined
def _supplies(line: np.void, stock: np.ndarray) -> float:
    """How many orders the stock on hand would serve."""
    on_hand = max(stock[line["part"]]["on_hand"], 0.0)
    orders: float = np.floor(on_hand / line["needs"]) if line["needs"] else np.inf
    return orders


@_inlined
def _after_halt(
    supplier: np.void, random: np.random.Generator, now: float, shape: float, scale: float
) -> float:
    """When the supplier takes up an order: at once, or when a halt ends.

    A halt is exponential, so all that it catches wait as long on average. With the share of orders below,
    the wait has the mean and variance of a gamma whose `shape` is under 1. Every order draws whether it is to
    wait. Those caught against their draw are an `excess`, for which as many later ones are let off.
    """
    drawn = random.random() < 2 * shape / (1 + shape)
    if now < supplier["halted_until"]:
        supplier["excess"] += not drawn
    elif drawn and supplier["excess"]:
        supplier["excess"] -= 1
    elif drawn:
        supplier["halted_until"] = now + random.standard_exponential() * scale * (1 + shape) / 2
    return max(now, float(supplier["halted_until"]))


@_inlined
def _after_rounds(
    supplier: np.void,
    rounds: np.ndarray,
    clock: np.void,
    random: np.random.Generator,
    start: float,
    count: int,
    gap: float,
) -> float:
    """The time of the supplier's `count`-th delivery round after `start`. Rounds are a Poisson process.

    Only the rounds that bring an order are drawn, so a large `count` costs nothing. They stand in the ring
    from `first` to `last`, where `first` is no round: it is the latest start, and the rounds up to then.
    """
    first, last = supplier["first"], supplier["last"]
    while first != last and rounds[rounds[first]["next"]]["time"] <= start:
        first = rounds[first]["next"]
    before, after = rounds[first], rounds[rounds[first]["next"]]
    if first == last:
        before["number"] = 0
    else:
        # The rounds between two known ones fall uniformly.
        share = (start - before["time"]) / (after["time"] - before["time"])
        before["number"] += random.binomial(after["number"] - before["number"] - 1, share)
    before["time"] = start
    latest = rounds[last]
    further = before["number"] + count - latest["number"]
    if further:
        if latest["next"] == first:
            latest["next"], rounds[clock["rounds"]]["next"] = clock["rounds"], first
            clock["rounds"] += 1
        last = latest["next"]
        rounds[last]["time"] = latest["time"] + random.standard_gamma(further) * gap
        rounds[last]["number"] = latest["number"] + further
    supplier["first"], supplier["last"] = first, last
    return float(rounds[last]["time"])


@_inlined
def _push(heap: np.ndarray, size: int, due: float, part: int, amount: float) -> int:
    place = size
    while place and heap[(place - 1) // 2]["due"] > due:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place]["due"], heap[place]["part"], heap[place]["amount"] = due, part, amount
    return size + 1


@_inlined
def _pop(heap: np.ndarray, size: int) -> int:
    last, place, child = size - 1, 0, 1
    while child < last:
        child += child + 1 < last and heap[child + 1]["due"] < heap[child]["due"]
        if heap[child]["due"] >= heap[last]["due"]:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = heap[last]
    return last


@functools.cache
def compiled() -> Loop:
    """The loop as machine code. That takes a few seconds, so Numba keeps it on disk where it can."""
    layout = Layout(np.empty(0), np.empty(0, STREAM), np.empty(0, LINE), np.empty(0, SUPPLY), 0, False)
    kinds = (CLOCK, STOCK, SHIPMENT, SUPPLIER, ROUND, PART_TALLY, STREAM_TALLY)
    state = State(*(np.empty(0, kind) for kind in kinds))
    signature = tuple(map(numba.typeof, (layout, state, np.random.default_rng(0), 0.0)))
    njit = functools.partial(numba.njit, error_model="numpy")
    try:
        # With no signature, Numba only finds its folder.
        folder = Path(str(njit(cache=True)(_advance).stats.cache_path))
        with only_intact_files(folder, Path(__file__).stem):
            loop: Loop = njit([signature], cache=True)(_advance)
    except Exception:
        # No folder to write to, a full disk and a file that cannot be deleted each raise something else.
        loop = njit([signature])(_advance)
    return loop
