"""Negative binomial lead-time demand, with p = μ/σ² and n = μ²/(σ² - μ); Poisson if σ² ≤ μ.

Both obey Panjer's recursion, which gives L(r) = (μ - r) F̄(r) + (μ + k (σ²/μ - 1)) F′(k) at k = floor(r).
"""

import numpy as np
from flint import arb
from scipy.special import betainc, gammainc, gammaincc

from formulations.checker.demand.distribution import Tails, one_by_one
from instances.arrays import Floats


@one_by_one
def enclose(mean: arb, sd: arb, point: arb) -> list[arb]:
    # A product of two floats is exact in Arb, so the comparison is decided.
    count, variance = point.floor(), sd * sd
    if variance <= mean:
        variance, below = mean, mean.gamma_upper(count + 1, regularized=1)
        above, log_atom = 1 - below, count * mean.log() - mean
    else:
        successes, chance, failure = (
            mean**2 / (variance - mean),
            mean / variance,
            (variance - mean) / variance,
        )
        if chance < 0.5:
            below = chance.beta_lower(successes, count + 1, regularized=1)
            above = 1 - below
        else:
            above = failure.beta_lower(count + 1, successes, regularized=1)
            below = 1 - above
        log_atom = (successes + count).lgamma() - successes.lgamma()
        log_atom += successes * chance.log() + count * failure.log()
    atom = (log_atom - (count + 1).lgamma()).exp()
    loss = (mean - point) * above + (mean + count * (variance / mean - 1)) * atom
    return [loss, loss + point - mean, below, above, atom]


def estimate(mean: Floats, sd: Floats, point: Floats, offset: Floats) -> Tails[Floats]:
    count, extra = np.floor(point), np.maximum(sd * sd / mean - 1, 0)
    positive, mixed = point > mean, extra > 1e-14

    def tail(most: Floats) -> Floats:
        """The one away from the mean."""
        found = np.where(positive, 1.0, 0.0)
        for side, function in ((positive, gammainc), (~positive, gammaincc)):
            at = side & ~mixed & (most >= 0)
            found[at] = function(most[at] + 1, mean[at])
        at = mixed & (most >= 0)
        upper = betainc(most[at] + 1, mean[at] / extra[at], extra[at] / (1 + extra[at]))
        found[at] = np.where(positive[at], upper, 1 - upper)
        return found

    here = tail(count)
    atom = np.abs(here - tail(count - 1))
    spread = np.maximum((mean + count * extra) * atom - np.abs(point - mean) * here, 0)
    return Tails(
        spread + np.maximum(mean - point, 0),
        spread + np.maximum(point - mean, 0),
        np.where(positive, 1 - here, here),
        np.where(positive, here, 1 - here),
        atom,
    )
