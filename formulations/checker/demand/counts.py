"""Negative binomial lead-time demand, with p = μ/σ² and n = μ²/(σ² - μ); Poisson if σ² ≤ μ.

Both obey Panjer's recursion, which gives L(r) = (μ - r) F̄(r) + (μ + k (σ²/μ - 1)) F′(k) at k = floor(r).
"""

from flint import arb

from formulations.checker.demand.distribution import one_by_one
from formulations.checker.demand.tail_integral import is_in_reach, tail_over_weight


@one_by_one
def enclose(mean: arb, sd: arb, point: arb) -> list[arb]:
    # A product of two floats is exact in Arb, so the comparison is decided.
    count, variance = point.floor(), sd * sd
    if is_poisson := variance <= mean:
        variance, log_atom = mean, count * mean.log() - mean
    else:
        successes, chance, failure = (
            mean**2 / (variance - mean),
            mean / variance,
            (variance - mean) / variance,
        )
        log_atom = (successes + count).lgamma() - successes.lgamma()
        log_atom += successes * chance.log() + count * failure.log()
    atom, extra = (log_atom - (count + 1).lgamma()).exp(), (variance - mean) / mean
    weight = (mean + count * extra) * atom
    if is_in_reach(mean, variance):
        upper = count > mean
        tail = weight * tail_over_weight(count, mean, extra, upper)
    elif is_poisson:
        upper, tail = False, mean.gamma_upper(count + 1, regularized=1)
    elif chance < 0.5:
        upper, tail = False, chance.beta_lower(successes, count + 1, regularized=1)
    else:
        upper, tail = True, failure.beta_lower(count + 1, successes, regularized=1)
    below, above = (1 - tail, tail) if upper else (tail, 1 - tail)
    loss = (mean - point) * above + weight
    return [loss, loss + point - mean, below, above, atom]
