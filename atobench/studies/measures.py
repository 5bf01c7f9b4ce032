"""Hits, gaps and tests, from the runs of one method on one instance."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import mean, stdev
from typing import Any

import numpy as np

from atobench.studies.references import EXACT_TOLERANCE, Reference
from atobench.studies.runs import RunRecord
from heuristics.record import Improvement
from instances.arrays import Floats

# With ties, SciPy tries every pattern of signs up to this many pairs, one call a pattern. We do it at once.
_MOST_PAIRS_ENUMERATED = 13
WILCOXON_COLUMNS = ("instance", "method", "other", "pairs", "wins", "losses", "signed_rank_p", "rank_sum_p")


@dataclass(frozen=True)
class Sample:
    instance: str
    method: str
    reference: Reference
    runs: Mapping[int, RunRecord]
    """By seed."""

    @property
    def profits(self) -> dict[int, float]:
        """Of the runs that found a policy."""
        return {seed: run.profit for seed, run in self.runs.items() if run.profit is not None}

    def first_hit(self, run: RunRecord, *, exact: bool) -> Improvement | None:
        """When a run first held a hit, provided that its exactly tuned result is one."""
        needed = self.reference.least_profit(exact=exact)
        if run.found is None or run.found.profit < needed:
            return None
        return next((point for point in run.trace if point.profit >= needed), run.found)


def run_rows(sample: Sample) -> list[dict[str, Any]]:
    rows = []
    for seed, run in sample.runs.items():
        hit, exact_hit = sample.first_hit(run, exact=False), sample.first_hit(run, exact=True)
        rows.append(
            {
                "instance": sample.instance,
                "method": sample.method,
                "seed": seed,
                "status": run.status,
                "profit": run.profit,
                "controllable_cost": run.controllable_cost,
                "gap": None if run.profit is None else sample.reference.gap(run.profit),
                "gap_to_bound": None if run.profit is None else sample.reference.gap_to_bound(run.profit),
                "hit": hit is not None,
                "exact_hit": exact_hit is not None,
                "generations_to_hit": hit and hit.generation,
                "evaluations_to_exact_hit": exact_hit and exact_hit.evaluations,
                "generations": run.generations,
                "evaluations": run.evaluations,
                "seconds": run.seconds,
                "stopped_by": run.stopped_by,
                "error": run.error,
                "modes": run.modes,
            }
        )
    return rows


def summary_row(sample: Sample) -> dict[str, Any]:
    rows, profits = run_rows(sample), list(sample.profits.values())
    exact_hits = sum(row["exact_hit"] for row in rows)
    spent = sum(row["evaluations_to_exact_hit" if row["exact_hit"] else "evaluations"] for row in rows)
    return {
        "instance": sample.instance,
        "method": sample.method,
        "runs": len(rows),
        "failed": sum(row["status"] == "failed" for row in rows),
        "no_policy": sum(row["status"] == "no_policy" for row in rows),
        "hits": sum(row["hit"] for row in rows),
        "exact_hits": exact_hits,
        "mean_profit": _mean(profits),
        "sd_profit": stdev(profits) if len(profits) > 1 else None,
        "best_profit": max(profits, default=None),
        "mean_gap": _mean(row["gap"] for row in rows),
        "mean_gap_to_bound": _mean(row["gap_to_bound"] for row in rows),
        "mean_generations_to_hit": _mean(row["generations_to_hit"] for row in rows),
        "expected_evaluations": spent / exact_hits if exact_hits else None,
        "optimum": sample.reference.optimum,
        "bound": sample.reference.bound,
        "proven": sample.reference.proven,
    }


def wilcoxon_row(first: Sample, second: Sample) -> dict[str, Any]:
    """Two-sided tests of profit, over the seeds at which both methods found a policy."""
    from scipy.stats import mannwhitneyu

    mine, theirs = first.profits, second.profits
    profits = np.array([(mine[seed], theirs[seed]) for seed in mine if seed in theirs], float).reshape(-1, 2)
    # Counted in steps of the exact tolerance, so that rounding error cannot break a tie.
    step = EXACT_TOLERANCE * first.reference.controllable_cost
    behind = np.floor((profits.max(initial=-np.inf) - profits) / step)
    lead = behind[:, 1] - behind[:, 0]
    signed_rank = rank_sum = 1.0 if len(profits) else None
    if lead.any():
        signed_rank = signed_rank_p(lead[lead != 0])
        rank_sum = float(mannwhitneyu(behind[:, 0], behind[:, 1]).pvalue)
    counts = len(profits), int((lead > 0).sum()), int((lead < 0).sum())
    cells = (first.instance, first.method, second.method, *counts, signed_rank, rank_sum)
    return dict(zip(WILCOXON_COLUMNS, cells, strict=True))


def signed_rank_p(differences: Floats) -> float:
    """SciPy's two-sided p, for differences that are not zero."""
    from scipy.stats import rankdata, wilcoxon

    count = len(differences)
    if count > _MOST_PAIRS_ENUMERATED:
        return float(wilcoxon(differences).pvalue)
    # Ranks are halves at worst, so their sums are exact.
    ranks = rankdata(np.abs(differences))
    sums = (np.arange(2**count)[:, None] >> np.arange(count) & 1) @ ranks
    observed = ranks[differences > 0].sum()
    return min(2 * float(min((sums <= observed).mean(), (sums >= observed).mean())), 1.0)


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(mean(known)) if known else None
