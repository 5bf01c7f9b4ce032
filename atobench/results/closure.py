"""Which of a solution's two bounds closed the gap, in the words of the terminal and the report."""

from collections.abc import Callable

from atobench.results.solution import Solution
from formulations.model.problem import Problem


def closed_by(solution: Solution, as_text: Callable[[float], str]) -> str:
    """What follows the words "closed by". `as_text` writes the gap of a bound that fell short."""
    bounds = {"the proof": solution.proven_bound, "HiGHS": solution.solver_bound}
    closed, short = [], []
    for name, bound in bounds.items():
        if bound is None:
            short.append("there is no proof" if name == "the proof" else "HiGHS gave no bound")
        elif (gap := _gap_to(bound, solution)) <= solution.target_gap and solution.status == "optimal":
            closed.append(name)
        else:
            short.append(f"{name} reached a gap of {as_text(gap)}")
    if not short:
        return "both the proof and HiGHS"
    return (f"{closed[0]} alone" if closed else "neither bound") + "; " + ", and ".join(short)


def _gap_to(bound: float, solution: Solution) -> float:
    """From the solution's own gap, so that rounding in the profit cannot make it disagree with the status."""
    assert solution.evaluation and solution.bound is not None and solution.gap is not None  # noqa: PT018
    scale = max(solution.evaluation.controllable_cost, Problem.of(solution.instance).negligible_cost)
    return solution.gap + (bound - solution.bound) / scale
