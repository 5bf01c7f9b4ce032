import numpy as np
import pytest
from scipy.stats import wilcoxon

import atobench
from atobench.studies.measures import Sample, signed_rank_p, summary_row, wilcoxon_row
from atobench.studies.references import Reference
from atobench.studies.runs import RunRecord
from heuristics.record import Improvement

PROVEN = Reference("solve", "optimal", optimum=1e6, bound=1e6 + 1e-4, controllable_cost=1e4)
OPEN = Reference("solve", "time_limit", optimum=1e6, bound=1e6 + 500, controllable_cost=1e4)


def finished(*points, tuned=None):
    trace = tuple(Improvement(*point) for point in points)
    found = trace[-1]._replace(profit=tuned or trace[-1].profit)
    return RunRecord("ok", None, found.profit, 1e4, "1", 9, 1000, 0.1, "generations", found, trace)


def sample(*runs, reference=PROVEN):
    return Sample("plant", "method", reference, dict(enumerate(runs)))


def with_profits(*profits):
    return sample(*(finished((0, 1, profit)) for profit in profits))


def test_a_summary_worked_by_hand():
    row = summary_row(
        sample(
            finished((0, 50, 999_000), (2, 250, 999_950), (4, 420, 1e6)),
            finished((5, 580, 999_800), tuned=1e6),
            finished((8, 900, 999_910)),
            finished((0, 10, 999_690)),
            RunRecord("no_policy", evaluations=1000),
            RunRecord("failed", "ValueError"),
        )
    )
    counts = {"runs": 6, "failed": 1, "no_policy": 1, "hits": 3, "exact_hits": 2}
    assert counts.items() <= row.items()
    assert (row["mean_profit"], row["best_profit"], row["mean_gap"]) == pytest.approx((999_900, 1e6, 0.01))
    assert row["sd_profit"] == pytest.approx(((100**2 + 100**2 + 10**2 + 210**2) / 3) ** 0.5)
    assert row["mean_generations_to_hit"] == (2 + 5 + 8) / 3
    assert row["expected_evaluations"] == (420 + 580 + 3 * 1000) / 2


def test_an_open_reference_gives_an_interval_and_only_certain_hits():
    row = summary_row(sample(finished((0, 1, 999_900)), finished((0, 1, 1e6 + 100)), reference=OPEN))
    assert (row["proven"], row["hits"], row["exact_hits"]) == (False, 0, 0)
    assert (row["mean_gap"], row["mean_gap_to_bound"]) == pytest.approx((0.005, 0.05))


def test_a_loss_making_optimum_has_hits_below_it():
    reference = Reference("solve", "optimal", -1e6, -1e6, 1e4)
    row = summary_row(sample(finished((0, 1, -1e6 - 99)), finished((0, 1, -1e6 - 101)), reference=reference))
    assert row["hits"] == 1


def test_wilcoxon_gives_the_exact_p_of_a_clean_sweep():
    row = wilcoxon_row(with_profits(*range(900, 906)), with_profits(*range(100, 700, 100)))
    assert (row["pairs"], row["wins"], row["losses"]) == (6, 6, 0)
    assert (row["signed_rank_p"], row["rank_sum_p"]) == pytest.approx((2 / 2**6, 2 / 924))


@pytest.mark.parametrize("runs", [1, 2, 30])
def test_wilcoxon_survives_ties_and_ignores_rounding(runs):
    row = wilcoxon_row(with_profits(*[1e6] * runs), with_profits(*[1e6 - 1e-9] * runs))
    assert (row["wins"], row["signed_rank_p"], row["rank_sum_p"]) == (0, 1, 1)


@pytest.mark.parametrize("pairs", [2, 3, 5, 8, 14, 60])
@pytest.mark.parametrize("spread", [1, 3, 1000])
def test_the_signed_rank_p_is_scipys_with_or_without_ties(pairs, spread):
    random = np.random.default_rng(pairs)
    differences = random.integers(1, spread + 1, pairs) * random.choice([-1.0, 1.0, 1.0], pairs)
    assert signed_rank_p(differences) == pytest.approx(wilcoxon(differences).pvalue, rel=1e-12)


def test_thirteen_tied_pairs_are_a_sign_test():
    # Two losses or fewer in 13 tosses, on either side.
    assert signed_rank_p(np.array([1.0] * 11 + [-1.0] * 2)) == 2 * (1 + 13 + 78) / 2**13


def test_wilcoxon_without_a_pair_gives_no_p():
    row = wilcoxon_row(with_profits(1e6), sample(RunRecord("failed", "ValueError")))
    assert (row["pairs"], row["signed_rank_p"], row["rank_sum_p"]) == (0, None, None)


def test_a_policy_for_an_instance_called_infeasible_is_an_error():
    with pytest.raises(atobench.SolverError):
        Reference("solve", "infeasible", None, None, 1.0).check(5.0, 1.0)
