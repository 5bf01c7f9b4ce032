"""How sure a result is, in plain words."""

from dataclasses import dataclass
from typing import Literal

from atobench.report.text import at_most, gap_percent
from atobench.results.closure import closed_by
from atobench.results.solution import Solution

_REPLAY = "Anyone can replay it without the solver; this report has not done so."
_WHY_STOPPED = {
    "time_limit": "The search stopped at its time limit",
    "interrupted": "The search was interrupted",
    "stalled": "The search stopped because it could no longer make progress",
}


@dataclass(frozen=True)
class Verdict:
    tone: Literal["sure", "unsure", "failed"]
    title: str
    claim: str
    evidence: str = ""
    """Whose word the claim rests on."""


def verdict_of(solution: Solution) -> Verdict:
    if solution.status == "infeasible":
        return Verdict(
            "failed",
            "Infeasible",
            "No policy can meet all the requirements.",
            f"The proof of that is in solution.json. {_REPLAY}"
            if solution.has_proof
            else "This is the solver's finding. It comes with no proof that can be replayed.",
        )
    if solution.profit is None or solution.bound is None or solution.gap is None:
        return Verdict(
            "failed",
            "No policy found",
            f"{_WHY_STOPPED[solution.status]}, with no policy found that meets all the requirements. "
            "One may still exist.",
            "" if solution.status == "stalled" else "Solve again and allow more time.",
        )
    room = f"{at_most(solution.bound - solution.profit)} a year"
    gap = f"a gap of {gap_percent(solution.gap)} of the controllable cost"
    evidence = _evidence(solution.profit, solution.bound, solution.proven_bound)
    evidence += f" The gap was closed by {closed_by(solution, gap_percent)}."
    if solution.status == "optimal":
        claim = f"No policy in the model beats this one by more than {room}: {gap}."
        # The gap asked for can be wide, and then the bare word would promise too much.
        title = "Optimal" if solution.gap <= 1e-4 else f"Optimal to within {gap_percent(solution.gap)}"
        return Verdict("sure", title, claim, evidence)
    return Verdict(
        "unsure",
        "Not proven optimal",
        f"{_WHY_STOPPED[solution.status]}. This policy meets all the requirements, but another may earn up "
        f"to {room} more: {gap}.",
        evidence,
    )


def _evidence(profit: float, bound: float, proven_bound: float | None) -> str:
    if proven_bound is None:
        return (
            "A constraint was added that allows no proof, so this rests on the word of the solver, HiGHS. "
            "There is no proof to replay."
        )
    proven = at_most(proven_bound - profit)
    if proven == at_most(bound - profit):
        return f"The proof of that figure is in solution.json. {_REPLAY}"
    return (
        "That figure is the word of the solver, HiGHS. The proof in solution.json sets a wider limit: "
        f"{proven} a year. {_REPLAY}"
    )
