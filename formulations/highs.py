"""Everything that touches HiGHS. Run as a script, this solves one program from standard input.

It imports nothing of atobench, so that such a process starts at once.
"""

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from threading import Event, Thread
from typing import Any, Literal, TypedDict

import highspy
import numpy as np

_Status = highspy.HighsModelStatus
_STOPPED_EARLY = (_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt)
# How often a waiting thread wakes, and how long HiGHS may overrun its time limit in a process of its own.
_POLL_SECONDS, _GRACE_SECONDS = 0.1, 1.0


class Program(TypedDict):
    """Minimise cost · x over rows x ≤ rhs. The rows are in compressed sparse form."""

    cost: Any
    lower: Any
    upper: Any
    integer: Any
    starts: Any
    columns: Any
    coefficients: Any
    rhs: Any
    start: list[float] | None
    """A solution to begin with. HiGHS checks it."""


class Result(TypedDict):
    status: Literal["solved", "infeasible", "failed"]
    """`solved` includes a search that was stopped early."""
    bound: float
    solution: list[float] | None


Options = dict[str, bool | int | float | str]


def solve_here(program: Program, options: Options, on_interrupt: Callable[[], object]) -> Result:
    """In a thread, so that Ctrl-C reaches Python and stops HiGHS with its bound intact.

    Whatever else is raised meanwhile, HiGHS has stopped before it is passed on.
    """
    highs = _loaded(_as_lp(program), options)
    if program["start"]:
        start = highspy.HighsSolution()
        start.col_value = program["start"]
        _require(highs.setSolution(start), "take the start")
    highs.HandleUserInterrupt = True
    finished: list[None] = []
    # Ctrl-C while the thread starts would otherwise leave HiGHS running, which aborts Python at its exit.
    watched = Event()

    def work() -> None:
        watched.wait()
        try:
            highs.run()
        finally:
            # Without this, HiGHS's own threads can deadlock on Windows when ours ends.
            highs.resetGlobalScheduler(False)
            finished.append(None)

    thread, failure = Thread(target=work, daemon=True), None
    thread.start()
    while not finished:
        try:
            watched.set()
            thread.join(_POLL_SECONDS)
        except BaseException as error:
            highs.cancelSolve()
            if isinstance(error, KeyboardInterrupt):
                on_interrupt()
            else:
                failure = error
    if failure:
        raise failure
    return _result(highs, bool(program["integer"].any()))


def solve_apart(program: Program, options: Options, on_interrupt: Callable[[], object]) -> Result:
    """In a process that can be ended: with free integers, HiGHS may heed no time limit and no Ctrl-C."""
    deadline = time.monotonic() + float(options["time_limit"]) + _GRACE_SECONDS
    replies: list[bytes] = []
    command, pipe = [sys.executable, "-P", __file__], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as process:
        assert process.stdin and process.stdout  # noqa: PT018
        reader = Thread(target=lambda out=process.stdout: replies.append(out.read()), daemon=True)
        try:
            reader.start()
            pickle.dump((program, options), process.stdin)
            process.stdin.flush()
            while not replies and time.monotonic() < deadline:
                time.sleep(_POLL_SECONDS / 20)
        except KeyboardInterrupt:
            on_interrupt()
        finally:
            answered = bool(replies)
            process.kill()
    if not answered:
        return {"status": "solved", "bound": -np.inf, "solution": None}
    result: Result = (
        pickle.loads(replies[0]) if replies[0] else {"status": "failed", "bound": -np.inf, "solution": None}
    )
    return result


def write(program: Program, offset: float, names: tuple[list[str], list[str]], path: Path) -> None:
    """MPS or LP, by the suffix, as a maximisation of `offset` less the cost.

    `names` are of columns and rows.
    """
    lp = _as_lp(program)
    lp.col_cost_, lp.sense_, lp.offset_ = -program["cost"], highspy.ObjSense.kMaximize, offset
    lp.col_names_, lp.row_names_ = names
    if _loaded(lp, {}).writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError("HiGHS could not write the file")


def _as_lp(program: Program) -> highspy.HighsLp:
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = len(program["rhs"]), len(program["cost"])
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = program["cost"], program["lower"], program["upper"]
    lp.row_lower_, lp.row_upper_ = np.full_like(program["rhs"], -np.inf), program["rhs"]
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_ = program["starts"], program["columns"]
    lp.a_matrix_.value_ = program["coefficients"]
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    lp.integrality_ = [kinds[flag] for flag in program["integer"].tolist()]
    return lp


def _loaded(lp: highspy.HighsLp, options: Options) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    _require(highs.passModel(lp), "take the model")
    for name, value in options.items():
        _require(highs.setOptionValue(name, value), f"set {name}")
    return highs


def _require(status: highspy.HighsStatus, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused to {action}")


def _result(highs: highspy.Highs, has_integers: bool) -> Result:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return {"status": "infeasible", "bound": np.inf, "solution": None}
    bound, ended_well = -np.inf, status == _Status.kOptimal or status in _STOPPED_EARLY
    if has_integers and ended_well and info.mip_node_count >= 0:
        bound = info.mip_dual_bound
    elif not has_integers and status == _Status.kOptimal:
        bound = info.objective_function_value
    has_solution = info.primal_solution_status == int(highspy.kSolutionStatusFeasible)
    return {
        "status": "solved" if ended_well or has_solution else "failed",
        "bound": bound if np.isfinite(bound) else -np.inf,
        "solution": list(highs.getSolution().col_value) if has_solution else None,
    }


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    program, options = pickle.load(sys.stdin.buffer)

    def end_with_parent() -> None:
        # The pipe closes when the parent ends, however it ends.
        os.read(0, 1)
        os._exit(0)

    Thread(target=end_with_parent, daemon=True).start()
    pickle.dump(solve_here(program, options, lambda: None), replies)
    replies.flush()
    os._exit(0)


if __name__ == "__main__":
    _serve()
