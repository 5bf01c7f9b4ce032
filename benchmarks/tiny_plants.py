"""Random whole-unit plants of one to four components, with odd data, against a list of all their policies.

python -m benchmarks.tiny_plants [COUNT [FIRST_SEED]] [--rules]

Each seed also gives a plant of up to three components with offers, late JIT and shortage costs. With
--rules, it gives one plant with random rules and suppliers instead, which is solved in three ways.
"""

import argparse
import sys
import traceback
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.pyomo_rules import in_pyomo
from tests.tiny_plants import faults_of_solving, ruled_document, supplied_document, tiny_document


def without_rules(seed: int) -> dict[str, list[str]]:
    return {
        "plain": faults_of_solving(tiny_document(seed)),
        "with offers": faults_of_solving(tiny_document(seed, components=1 + seed % 3, offers=True)),
    }


def with_rules(seed: int) -> dict[str, list[str]]:
    document = (ruled_document, supplied_document)[seed % 2](seed // 2)
    return {
        "as data": faults_of_solving(document),
        "without presolve": faults_of_solving(document, presolve=False),
        "in Pyomo": faults_of_solving(document, *in_pyomo(document)),
    }


def trial(seed: int, rules: bool) -> list[str]:
    warnings.simplefilter("error", RuntimeWarning)
    try:
        found = with_rules(seed) if rules else without_rules(seed)
        return [f"{way}, {fault}" for way, faults in found.items() for fault in faults]
    except Exception:
        return [traceback.format_exc(limit=-3)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=5000)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    parser.add_argument("--rules", action="store_true")
    asked = parser.parse_args()
    seeds, failed = range(asked.first_seed, asked.first_seed + asked.count), 0
    with ProcessPoolExecutor() as pool:
        for seed, faults in zip(seeds, pool.map(partial(trial, rules=asked.rules), seeds), strict=True):
            failed += bool(faults)
            for fault in faults:
                print(f"seed {seed}: {fault}", flush=True)
    print(f"{asked.count - failed:,} of {asked.count:,} plants passed.")
    sys.exit(bool(failed))
