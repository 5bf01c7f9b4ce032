"""The tail of demand whose σ is small beside μ, where Arb's gamma and beta functions are slow or give up.

With e = σ²/μ - 1, n = μ/e and W = (μ + k e) F′(k), putting t = (1 - p) (1 - v) in the beta integral gives

    P(X > k) = W ∫ exp h(v) dv over 0 < v < 1,    h(v) = k log(1 - v) + (n - 1) log(1 + e v)

and P(X ≤ k) is the same over -1/e < v < 0. For Poisson, e = 0 and the last term is μ v. That case holds for
any real k ≥ 0, as the incomplete gamma function of shape k + 1 at μ.
"""

from functools import cache

from flint import arb, ctx

# The least (μ/σ)². It makes n > 1, so that h is concave, and keeps the singularities of h far enough away.
_LEAST_SHAPE = 1_000
# Gauss's rule covers the stretch in which h falls by about this. The rest is bounded, so it only costs width.
_FALL = 55
# With so many points, the rule's error is less than that rest.
_POINTS = 128


def is_in_reach(mean: arb, variance: arb) -> bool:
    return mean * mean > _LEAST_SHAPE * variance


@cache
def _gauss_rule() -> list[tuple[arb, arb]]:
    """Nodes in [-1, 1] and their weights."""
    with ctx.workprec(200):
        return [arb.legendre_p_root(_POINTS, k, weight=True) for k in range(_POINTS)]


def tail_over_weight(count: arb, mean: arb, extra: arb, upper: bool) -> arb:
    """P(X > k)/W if `upper`, and else P(X ≤ k)/W. It is tight for the tail away from the mean."""
    side, pull = 1 if upper else -1, mean - extra

    def integrand(v: arb) -> arb:
        last = pull * v if extra == 0 else pull / extra * (extra * v).log1p()
        return (count * (-v).log1p() + last).exp()

    # |h′(0)| and |h″(0)|
    steepness, bend = abs(count - pull), count + pull * extra
    half = (_FALL / (steepness + (steepness**2 + 2 * _FALL * bend).sqrt())).mid()
    near = half * sum(weight * integrand(side * half * (1 + node)) for node, weight in _gauss_rule())

    # If f is analytic and |f| ≤ M in the ellipse with foci ±1 and half-axes 17/8 and 15/8, its Chebyshev
    # coefficients are at most 2 M/4^j. N points are exact below j = 2 N, and err by at most 4 on each later
    # polynomial: by less than M/16^(N - 1) in all. In v, that ellipse lies within this radius of 0.
    radius = half * 25 / 8
    room = 1 - radius * (1 + extra)
    # M follows from |log(1 + y) - y| ≤ |y|²/(2 (1 - |y|)).
    error = half * (steepness * radius + bend * radius**2 / (2 * room)).exp() / 16 ** (_POINTS - 1)

    # Beyond the end, h is below its tangent there.
    end = side * 2 * half
    decay = side * (count / (1 - end) - pull / (1 + extra * end))
    # The first also keeps the end between -1/e and 1. Concavity and M both need k ≥ 0 as well.
    if not (room > 0 and decay > 0):
        return arb("nan")
    total: arb = (near - error).union(near + error + integrand(end) / decay)
    return total
