"""The event loop, compiled by Numba: each order depends on the one before, so NumPy cannot take many at once.

Numba renews its cache when this file changes, so everything that it compiles is here.
"""

import functools
import types
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np

from atobench.simulation.cache import only_intact_files
from instances.arrays import Floats

# A Q far below what one order takes is ordered many times at once. Those orders share this many lead times.
MOST_SHIPMENTS = 16
# Whether a short order waits is drawn for each, but in a larger batch for groups of one part in this many.
MOST_GROUPS = 32
# Waits are counted in bins that each end 9% later than the one before, from an hour to seven years.
FIRST_BIN_YEARS, BINS_A_DOUBLING, BINS = 1 / (365 * 24), 8, 128

STREAM = np.dtype(
    [(name, "f8") for name in ("batch_scale", "lot", "margin", "shortage_cost")]
    + [("first", "u8"), ("end", "u8")]
)
LINE = np.dtype([("part", "u8"), ("takes", "f8"), ("needs", "f8")])
SUPPLY = np.dtype(
    [("quantity", "f8"), ("lead_time", "f8"), ("lead_shape", "f8"), ("in_order", "?")], align=True
)
# `trigger` is r less what is on order. `moment` sums each change of stock times its time, so that stock on
# hand summed over time from 0 to t is on_hand t - moment.
STOCK = np.dtype([(name, "f8") for name in ("on_hand", "trigger", "moment", "use_share")])
PART_TALLY = np.dtype([(name, "f8") for name in ("orders", "lost", "waited", "lost_margin", "shortage")])
STREAM_TALLY = np.dtype([("orders", "f8"), ("lost", "f8"), ("waited", "f8")])
SHIPMENT = np.dtype([("due", "f8"), ("part", "u8"), ("amount", "f8")])
# For deliveries in order: see `_after_halt` and `_after_rounds`.
SUPPLIER = np.dtype([("halted_until", "f8"), ("excess", "i8"), ("first", "i8"), ("last", "i8")])
ROUND = np.dtype([("time", "f8"), ("number", "i8"), ("next", "i8")])
CLOCK = np.dtype([("next_arrival", "f8"), ("shipments", "i8"), ("rounds", "i8")])

# The rest is for plants with late JIT or customers who wait. `first` and `end` are among the JIT lines.
DELAYS = np.dtype(
    [("late_share", "f8"), ("backorder_share", "f8"), ("first", "u8"), ("end", "u8"), ("wait_row", "u8")]
)
# `late_so_far` is the chance that this line of the stream is late, or one before it.
JIT_LINE = np.dtype([("part", "u8"), ("on_time_rate", "f8"), ("late_so_far", "f8"), ("delay", "f8")])
# The arrival being served. Of the orders `left`, so many are known to be `late`.
BATCH = np.dtype([("stream", "i8"), ("left", "f8"), ("late", "f8"), ("group", "f8")])
WAITER = np.dtype(
    [
        ("since", "f8"),
        ("jit_delay", "f8"),
        ("orders", "f8"),
        ("wait_row", "u8"),
        ("claims", "i8"),
        ("next", "i8"),
    ]
)
CLAIM = np.dtype([("amount", "f8"), ("waiter", "i8"), ("next", "i8")])
ENDS = np.dtype([("count", "i8"), ("first", "i8"), ("last", "i8")])
PLACES = np.dtype([("claims", "i8"), ("free_claim", "i8"), ("free_waiter", "i8")])
WAIT_TALLY = np.dtype([("years", "f8"), ("longest", "f8"), ("bins", "f8", (BINS,))])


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
    delays: np.ndarray
    """For each stream."""
    jit_lines: np.ndarray


class State(NamedTuple):
    clock: np.ndarray
    stock: np.ndarray
    shipments: np.ndarray
    """A binary heap on `due`, in the first `clock.shipments` places."""
    suppliers: np.ndarray
    rounds: np.ndarray
    """A ring for each supplier, linked by `next`, in the first `clock.rounds` places."""
    parts: np.ndarray
    """The stocked components, and then the JIT ones that can be late."""
    streams: np.ndarray


class Queue(NamedTuple):
    """The orders that cannot be served at once. A claim raises its component's `trigger` until it is met."""

    batch: np.ndarray
    places: np.ndarray
    waiters: np.ndarray
    """Orders with a claim. The free places are linked by `next`, and the last links to the array's length."""
    claims: np.ndarray
    """As long as `waiters`, with free places linked in the same way."""
    ends: np.ndarray
    """Of each stocked component's claims, which are linked by `next` from the oldest on."""
    waits: np.ndarray
    """For each product whose customers wait."""
    lacking: np.ndarray
    """Room to list the components that one order lacks."""


Loop = Callable[[Layout, State, Queue | None, np.random.Generator, float], bool]


def _advance(
    layout: Layout, state: State, queue: Queue | None, random: np.random.Generator, until: float
) -> bool:
    """Play every event up to `until`. False if the shipments, the rounds or the queue must grow first.

    Where a run pauses has no effect on what happens in it. Without a queue, Numba drops the lines that use
    one, and an arrival is one turn of the loop. With one, its orders can take several turns.
    """
    cumulative, streams, lines, supply, headroom, some_use_less, delays, jit_lines = layout
    clock, stock, heap, suppliers, rounds, part_tally, stream_tally = state
    now, coming, rate = clock[0]["next_arrival"], clock[0]["shipments"], cumulative[-1]
    to_order = np.empty(headroom // MOST_SHIPMENTS, np.uint64)
    if queue is not None:
        batch, places, most_claims = queue.batch[0], queue.places[0], len(queue.claims) - len(queue.lacking)
    done = False
    while coming + headroom <= len(heap) and clock[0]["rounds"] + headroom <= len(rounds):
        if queue is not None and places["claims"] > most_claims:
            break
        while coming and heap[0]["due"] <= min(now, until):
            held, amount = stock[heap[0]["part"]], heap[0]["amount"]
            if queue is not None and places["claims"]:
                amount = _meet_claims(queue, heap[0]["part"], amount, heap[0]["due"])
            _move(held, amount, heap[0]["due"])
            held["trigger"] += amount
            coming = _pop(heap, coming)
        if now > until:
            done = True
            break

        if queue is not None and batch["left"]:
            index, wanted = batch["stream"], batch["left"]
        else:
            index = _position(cumulative, random.random() * rate)
            wanted, batch_scale = streams[index]["lot"], streams[index]["batch_scale"]
            if batch_scale:
                wanted *= 1 + np.floor(random.standard_exponential() * batch_scale)
            stream_tally[index]["orders"] += wanted
            if queue is not None:
                batch["stream"], batch["left"], batch["group"] = index, wanted, np.ceil(wanted / MOST_GROUPS)
        stream, served = streams[index], wanted
        for k in range(stream["first"], stream["end"]):
            if stock[lines[k]["part"]]["on_hand"] < lines[k]["needs"] * wanted:
                served = _servable(stream, lines, stock, wanted)
                if queue is None:
                    _lose(stream, lines, stock, part_tally, wanted, served)
                    stream_tally[index]["lost"] += wanted - served
                break

        # From here on, orders that wait count as served: they take their parts too.
        if queue is not None:
            waits, jit_delay = False, 0.0
            if served and not batch["late"]:
                served = _on_time(batch, delays[index]["late_share"], random, served)
            else:
                count, jit_delay = _late_parts(delays[index], jit_lines, queue.lacking, random, batch["late"])
                waits = random.random() < delays[index]["backorder_share"]
                short = _next_group(batch)
                _fall_short(stream, lines, stock, part_tally, queue.lacking, count, short, waits)
                served = short * waits
                stream_tally[index]["waited"] += served
                stream_tally[index]["lost"] += short - served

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
        if queue is not None and waits:
            _join(queue, stream, lines, stock, delays[index]["wait_row"], served, jit_delay, now)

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
                coming = _push(heap, coming, due, part, orders * quantity)
                continue
            for left in range(int(min(orders, MOST_SHIPMENTS)) if shape else 1, 0, -1):
                together = np.floor(orders / left)
                orders -= together
                delay = supply[part]["lead_time"] * (random.standard_gamma(shape) / shape if shape else 1.0)
                coming = _push(heap, coming, now + delay, part, together * quantity)
        if queue is not None and batch["left"]:
            continue
        now += random.standard_exponential() / rate
    clock[0]["next_arrival"], clock[0]["shipments"] = now, coming
    return done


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
def _servable(stream: np.void, lines: np.ndarray, stock: np.ndarray, wanted: float) -> float:
    """How many of the orders find every stocked component."""
    served = wanted
    for k in range(stream["first"], stream["end"]):
        served = min(served, _supplies(lines[k], stock))
    return served


@_inlined
def _lose(
    stream: np.void, lines: np.ndarray, stock: np.ndarray, tally: np.ndarray, wanted: float, served: float
) -> None:
    """The orders not served are split evenly among the components that ran out first."""
    missing = 0
    for k in range(stream["first"], stream["end"]):
        missing += _supplies(lines[k], stock) == served
    for k in range(stream["first"], stream["end"]):
        if _supplies(lines[k], stock) == served:
            _charge(tally[lines[k]["part"]], stream, (wanted - served) / missing, False)


@_inlined
def _charge(tally: np.void, stream: np.void, orders: float, waits: bool) -> None:
    if waits:
        tally["waited"] += orders
    else:
        tally["lost"] += orders
    tally["lost_margin"] += orders * stream["margin"]
    tally["shortage"] += orders * stream["shortage_cost"]


@_inlined
def _supplies(line: np.void, stock: np.ndarray) -> float:
    """How many orders the stock on hand would serve."""
    on_hand = max(stock[line["part"]]["on_hand"], 0.0)
    orders: float = np.floor(on_hand / line["needs"]) if line["needs"] else np.inf
    return orders


@_inlined
def _on_time(batch: np.void, late_share: float, random: np.random.Generator, servable: float) -> float:
    """How many of the orders that find their stock get their JIT parts too. The others become `late`."""
    # At least a group is tried, or a huge batch that is always late would take a turn for each order.
    tried = min(max(servable, batch["group"]), batch["left"])
    if late_share:
        batch["late"] = (
            (random.random() < late_share) if tried == 1 else random.binomial(int(tried), late_share)
        )
    served: float = min(tried - batch["late"], servable)
    batch["left"] -= served
    return served


@_inlined
def _next_group(batch: np.void) -> float:
    """Take the next short orders out of the batch: first those known to be late."""
    orders: float = min(batch["group"], batch["late"] if batch["late"] else batch["left"])
    batch["left"] -= orders
    batch["late"] = max(batch["late"] - orders, 0.0)
    return orders


@_inlined
def _late_parts(
    delays: np.void, lines: np.ndarray, lacking: np.ndarray, random: np.random.Generator, known_late: float
) -> tuple[int, float]:
    """List an order's late JIT parts in `lacking`. Gives their number, and the longest of their delays."""
    # One draw finds the first late part, so that it can be held to an order that is known to have one.
    first = random.random() * (delays["late_share"] if known_late else 1.0)
    count, delay = 0, 0.0
    for k in range(delays["first"], delays["end"] if first < delays["late_share"] else delays["first"]):
        if random.random() >= lines[k]["on_time_rate"] if count else first < lines[k]["late_so_far"]:
            lacking[count] = lines[k]["part"]
            count, delay = count + 1, max(delay, lines[k]["delay"])
    return count, delay


@_inlined
def _fall_short(
    stream: np.void,
    lines: np.ndarray,
    stock: np.ndarray,
    tally: np.ndarray,
    lacking: np.ndarray,
    late_parts: int,
    orders: float,
    waits: bool,
) -> None:
    """Split the orders evenly among the late parts listed in `lacking` and the stocked ones that are out."""
    missing = late_parts
    for k in range(stream["first"], stream["end"]):
        if not _supplies(lines[k], stock):
            lacking[missing] = lines[k]["part"]
            missing += 1
    for k in range(missing):
        _charge(tally[lacking[k]], stream, orders / missing, waits)


@_inlined
def _join(
    queue: Queue,
    stream: np.void,
    lines: np.ndarray,
    stock: np.ndarray,
    wait_row: int,
    orders: float,
    jit_delay: float,
    now: float,
) -> None:
    """Turn what the orders have just taken beyond the stock on hand into claims."""
    places, claims = queue.places[0], queue.claims
    waiter, count = queue.waiters[places["free_waiter"]], 0
    for k in range(stream["first"], stream["end"]):
        held, ends = stock[lines[k]["part"]], queue.ends[lines[k]["part"]]
        if lines[k]["needs"] and held["on_hand"] < 0:
            place, amount = places["free_claim"], -held["on_hand"]
            _move(held, amount, now)
            held["trigger"] += amount
            places["free_claim"] = claims[place]["next"]
            claims[place]["amount"], claims[place]["waiter"] = amount, places["free_waiter"]
            if ends["count"]:
                claims[ends["last"]]["next"] = place
            else:
                ends["first"] = place
            ends["last"] = place
            ends["count"] += 1
            count += 1
    if count:
        places["free_waiter"] = waiter["next"]
        places["claims"] += count
        waiter["since"], waiter["jit_delay"], waiter["orders"] = now, jit_delay, orders
        waiter["wait_row"], waiter["claims"] = wait_row, count
    else:
        _note_wait(queue.waits[wait_row], jit_delay, orders)


@_inlined
def _meet_claims(queue: Queue, part: int, delivered: float, now: float) -> float:
    """Hand a delivery to the oldest claims, and give what is left for the stock."""
    places, ends, left = queue.places[0], queue.ends[part], delivered
    while ends["count"]:
        place = ends["first"]
        claim = queue.claims[place]
        if claim["amount"] > left:
            claim["amount"] -= left
            left = 0.0
            break
        left -= claim["amount"]
        ends["first"], claim["next"], places["free_claim"] = claim["next"], places["free_claim"], place
        waiter = queue.waiters[claim["waiter"]]
        ends["count"] -= 1
        places["claims"] -= 1
        waiter["claims"] -= 1
        if not waiter["claims"]:
            wait = max(now - waiter["since"], waiter["jit_delay"])
            _note_wait(queue.waits[waiter["wait_row"]], wait, waiter["orders"])
            waiter["next"], places["free_waiter"] = places["free_waiter"], claim["waiter"]
    return left


@_inlined
def _note_wait(tally: np.void, years: float, orders: float) -> None:
    tally["years"] += years * orders
    tally["longest"] = max(tally["longest"], years)
    doublings = np.log2(max(years / FIRST_BIN_YEARS, 1.0))
    tally["bins"][min(int(np.ceil(doublings * BINS_A_DOUBLING)), BINS - 1)] += orders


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
def compiled(with_queue: bool) -> Loop:
    """The loop as machine code. That takes a few seconds, so Numba keeps it on disk where it can."""
    empty = functools.partial(np.empty, 0)
    layout = Layout(
        empty(), empty(STREAM), empty(LINE), empty(SUPPLY), 0, False, empty(DELAYS), empty(JIT_LINE)
    )
    state = State(*map(empty, (CLOCK, STOCK, SHIPMENT, SUPPLIER, ROUND, PART_TALLY, STREAM_TALLY)))
    queue = Queue(*map(empty, (BATCH, PLACES, WAITER, CLAIM, ENDS, WAIT_TALLY, np.dtype("u8"))))
    arguments = (layout, state, queue if with_queue else None, np.random.default_rng(0), 0.0)
    signature = tuple(map(numba.typeof, arguments))
    # Under one name, two processes that compile one form each could write to the same file.
    advance = types.FunctionType(_advance.__code__, globals())
    advance.__qualname__ += "_with_queue" * with_queue
    njit = functools.partial(numba.njit, error_model="numpy")
    try:
        # With no signature, Numba only finds its folder.
        folder = Path(str(njit(cache=True)(advance).stats.cache_path))
        with only_intact_files(folder, Path(__file__).stem):
            loop: Loop = njit([signature], cache=True)(advance)
    except Exception:
        # No folder to write to, a full disk and a file that cannot be deleted each raise something else.
        loop = njit([signature])(advance)
    return loop
