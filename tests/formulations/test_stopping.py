"""HiGHS never outlives its solve, and constraints that it cannot take are refused in words."""

import os
import signal
import subprocess
import sys
import threading

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import atobench
from formulations import highs


def endless(model):
    """No whole numbers meet these, and HiGHS's search for some heeds neither its clock nor a cancel."""
    model.x, model.y, model.z = (pyo.Var(domain=pyo.Integers) for _ in range(3))
    model.first = pyo.Constraint(expr=4 * model.y == model.z)
    model.second = pyo.Constraint(expr=8 * model.x + model.z == -19)


@pytest.fixture
def processes(monkeypatch):
    started, start = [], subprocess.Popen

    def remembered(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(highs.subprocess, "Popen", remembered)
    return started


@pytest.fixture
def raise_soon():
    """Raises in the main thread a moment after HiGHS starts, as Ctrl-C or a user's own alarm would."""
    before, timers = signal.getsignal(signal.SIGUSR1), []

    def arrange(monkeypatch, function, error):
        def handler(*_):
            raise error

        def signalled(*arguments):
            monkeypatch.setattr(highs, function, real)
            timers.append(threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGUSR1)))
            timers[0].start()
            return real(*arguments)

        real = getattr(highs, function)
        signal.signal(signal.SIGUSR1, handler)
        monkeypatch.setattr(highs, function, signalled)

    yield arrange
    for timer in timers:
        timer.cancel()
    signal.signal(signal.SIGUSR1, before)


def assert_all_ended(processes):
    assert processes
    assert None not in [process.poll() for process in processes]


def test_ctrl_c_ends_an_endless_search(monkeypatch, processes, raise_soon):
    raise_soon(monkeypatch, "solve_apart", KeyboardInterrupt)
    assert atobench.solve("huang2014-10", constraints=endless).status == "interrupted"
    assert_all_ended(processes)


def test_another_exception_ends_it_too(monkeypatch, processes, raise_soon):
    raise_soon(monkeypatch, "solve_apart", TimeoutError)
    with pytest.raises(TimeoutError):
        atobench.solve("huang2014-10", constraints=endless)
    assert_all_ended(processes)


@pytest.mark.slow
def test_so_does_the_time_limit(processes):
    assert atobench.solve("huang2014-10", constraints=endless, time_limit=1).status == "time_limit"
    assert_all_ended(processes)


@pytest.mark.slow
def test_an_exception_leaves_no_thread_of_highs(monkeypatch, raise_soon):
    raise_soon(monkeypatch, "solve_here", TimeoutError)
    with pytest.raises(TimeoutError):
        atobench.solve("dock-and-budget-200", presolve=False)
    running = [frame.f_code.co_name for frame in sys._current_frames().values()]
    assert "work" not in running


def own(**options):
    def add(model):
        model.x = pyo.Var(**options)
        model.rule = pyo.Constraint(expr=model.x + model.stocked["p1"] >= 0)

    return add


def special_ordered_set(model):
    model.rule = pyo.SOSConstraint(var=model.order_quantity, sos=1)


def logical(model):
    model.a = pyo.BooleanVar()
    model.rule = pyo.LogicalConstraint(expr=pyo.lnot(model.a))


def disjunction(model):
    model.rule = Disjunction(expr=[[model.stocked["p1"] == 0], [model.stocked["p2"] == 0]])


def huge_floor(model):
    model.rule = pyo.Constraint(expr=model.order_quantity["p1"] >= 1e30)


def empty_parameter(model):
    model.size = pyo.Param(mutable=True)
    model.rule = pyo.Constraint(expr=model.size * model.order_quantity["p1"] <= 5)


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (special_ordered_set, "rule is a SOSConstraint"),
        (logical, "is a BooleanVar"),
        (disjunction, "is a Disjunct"),
        (huge_floor, "rule has a bound that is not a number below 1e\\+20"),
        (own(bounds=(1e30, None)), "x has a bound"),
        (own(domain=pyo.RangeSet(0, 10, 2)), "x cannot have the domain"),
        (lambda model: model.order_quantity["p1"].setlb(1e30), "has a bound"),
        (lambda model: model.order_quantity["p1"].fix(None), "has no value"),
        (empty_parameter, "rule cannot be worked out"),
    ],
)
def test_constraints_that_highs_cannot_take(add, cause):
    with pytest.raises(atobench.InputError, match=f"constraints: .*{cause}"):
        atobench.solve("huang2014-10", constraints=add)


def test_a_huge_ceiling_is_no_ceiling():
    assert atobench.solve("huang2014-10", constraints=own(bounds=(-1e30, 1e30))).status == "optimal"
