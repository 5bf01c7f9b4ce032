"""The paper's genetic algorithm, and its hybrid with simulated annealing."""

from itertools import count

import numpy as np
from numpy.random import Generator

from heuristics.operators import cost_ceiling, cross, metropolis_threshold, mutate, roulette
from heuristics.parameters import Parameters
from heuristics.task import Task


def genetic_algorithm(task: Task, rng: Generator, parameters: Parameters) -> None:
    """The children are the next generation."""
    _evolve(task, rng, parameters, anneal=False)


def hgsaa(task: Task, rng: Generator, parameters: Parameters) -> None:
    """A child enters the next generation only if it passes the Metropolis rule against its rival."""
    _evolve(task, rng, parameters, anneal=True)


def _evolve(task: Task, rng: Generator, parameters: Parameters, *, anneal: bool) -> None:
    offset = cost_ceiling(task.instance)
    strings = task.sample(parameters.population)
    profits = task.evaluate(strings)
    for generation in count(1):
        if task.done:
            return
        parents = roulette(profits + offset, rng)
        children = cross(strings.take(parents, axis=0), parameters, rng)
        mutate(children, task.free, parameters, rng)
        children = task.repair(children)
        earned = task.evaluate(children)
        if anneal:
            rivals = parents if parameters.rival == "parent" else np.arange(len(parents))
            needed = metropolis_threshold(
                profits[rivals], parameters.temperature(generation), len(rivals), rng
            )
            refused = (earned < needed).nonzero()[0]
            kept = rivals[refused]
            children[refused], earned[refused] = strings.take(kept, axis=0), profits[kept]
        if parameters.elitism and profits[best := profits.argmax()] > earned.max():
            worst = earned.argmin()
            children[worst], earned[worst] = strings[best], profits[best]
        strings, profits = children, earned
