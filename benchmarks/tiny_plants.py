"""Random whole-unit plants of one to four components, with odd data, against a list of all their policies.

python -m benchmarks.tiny_plants [COUNT [FIRST_SEED]]

Each seed also gives a plant of up to three components with offers, late JIT and shortage costs.
"""

import sys
import traceback
import warnings
from concurrent.futures import ProcessPoolExecutor

from tests.tiny_plants import faults_of_solving, tiny_document


def trial(seed: int) -> list[str]:
    warnings.simplefilter("error", RuntimeWarning)
    try:
        plain = faults_of_solving(tiny_document(seed))
        with_offers = faults_of_solving(tiny_document(seed, components=1 + seed % 3, offers=True))
        return [*plain, *(f"with offers, {fault}" for fault in with_offers)]
    except Exception:
        return [traceback.format_exc(limit=-3)]


if __name__ == "__main__":
    count, first = (*map(int, sys.argv[1:]), *(5000, 0)[len(sys.argv) - 1 :])
    seeds, failed = range(first, first + count), 0
    with ProcessPoolExecutor() as pool:
        for seed, faults in zip(seeds, pool.map(trial, seeds), strict=True):
            failed += bool(faults)
            for fault in faults:
                print(f"seed {seed}: {fault}", flush=True)
    print(f"{count - failed:,} of {count:,} plants passed.")
    sys.exit(bool(failed))
