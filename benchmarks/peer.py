"""pymoo's GA on the same fitness, with the paper's population and operators."""

import time
from typing import Any, NamedTuple

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import SinglePointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling

from heuristics.fitness import Fitness
from heuristics.parameters import Parameters
from instances.arrays import Bools


class PeerRun(NamedTuple):
    best: Bools
    evaluations: int
    seconds: float


def pymoo_ga(fitness: Fitness, seed: int, generations: float = np.inf, seconds: float = np.inf) -> PeerRun:
    """At its fastest: whole populations are evaluated at once, and duplicates are not looked for.

    Selection, survival and the mutation rate of one gene a string are pymoo's own defaults.
    """

    def evaluate(_: Any, strings: Bools, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = -fitness(np.asarray(strings, dtype=np.bool_))

    modes = type("Modes", (Problem,), {"_evaluate": evaluate})
    paper = Parameters()
    algorithm = GA(
        pop_size=paper.population,
        sampling=BinaryRandomSampling(),
        crossover=SinglePointCrossover(prob=paper.crossover_probability),
        mutation=BitflipMutation(),
        eliminate_duplicates=False,
    )
    problem = modes(n_var=len(fitness.instance.components.ids), n_obj=1, xl=0, xu=1, vtype=bool)
    algorithm.setup(problem, seed=seed, termination=("n_gen", 10**9))
    started, made = time.perf_counter(), 0
    while made <= generations and (made == 0 or time.perf_counter() - started < seconds):
        algorithm.next()
        made += 1
    best = np.asarray(algorithm.opt[0].X, dtype=np.bool_)
    return PeerRun(best, algorithm.evaluator.n_eval, time.perf_counter() - started)
