"""Which of a solution's two bounds closed the gap, in the words of the terminal and the report."""

from collections.abc import Callable

from atobench.results.solution import Solution


def closed_by(solution: Solution, as_text: Callable[[float], str]) -> str:
    """What follows the words "closed by". `as_text` writes the gap of a bound that fell short."""
    closed, short = [], []
    for name, gap in zip(("the proof", "HiGHS"), solution.gaps, strict=True):
        if gap is None:
            short.append("there is no proof" if name == "the proof" else "HiGHS gave no bound")
        elif gap <= solution.target_gap:
            closed.append(name)
        else:
            short.append(f"{name} reached a gap of {as_text(gap)}")
    if not short:
        return "both the proof and HiGHS"
    return (f"{closed[0]} alone" if closed else "neither bound") + "; " + ", and ".join(short)
