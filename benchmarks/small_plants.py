"""Random plants of two to six components, with thin margins and any limits, against the tests' enumeration.

python -m benchmarks.small_plants [COUNT]

Enumeration tries every mode string from several starts, and takes far longer than the solves.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import atobench
from benchmarks.process import print_header, print_row
from tests.oracle import Oracle, thin_document

SECONDS = 10


def trial(seed: int) -> tuple[float, bool, bool, bool]:
    """The solve's seconds, and whether it closed, found no policy feasible, and was beaten."""
    document = thin_document(seed)
    solution = atobench.solve(document, time_limit=SECONDS)
    checked, known = atobench.verify(document, solution), Oracle(document).best_cost()
    if solution.status == "infeasible":
        return solution.seconds, checked.valid, True, known < np.inf
    if solution.controllable_cost is None or solution.gap is None or checked.verified_gap is None:
        return solution.seconds, False, False, False
    bound = solution.controllable_cost * (1 - min(solution.gap, checked.verified_gap))
    closed = solution.status == "optimal" and checked.valid and checked.verified_gap <= 1e-6
    return solution.seconds, closed, False, known < bound * (1 - 1e-12)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        seconds, *flags = np.array(list(pool.map(trial, range(int(sys.argv[1]) if sys.argv[1:] else 1000)))).T
    print_header("Plants", "Closed and verified", "Of those, infeasible", "Beaten", "Median", "Slowest")
    print_row(
        len(seconds),
        *(int(flag.sum()) for flag in flags),
        *(f"{x:.2f} s" for x in np.percentile(seconds, [50, 100])),
    )
    if failed := np.flatnonzero((flags[0] == 0) | (flags[2] == 1)).tolist():
        print(f"\nSeeds that did not close, or were beaten: {failed}")
