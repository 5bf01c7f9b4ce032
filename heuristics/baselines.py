"""Simple methods that a heuristic should beat."""

import numpy as np
from numpy.random import Generator

from heuristics.operators import metropolis_threshold
from heuristics.parameters import Parameters
from heuristics.task import Task
from instances.arrays import Bools, Floats, Indices

# A batch has a fixed overhead, worth scoring this many genes. Each string in it has one too.
_BATCH_OVERHEAD, _STRING_OVERHEAD = 4000, 50
_LARGEST_BATCH = 100
# The tries that a move takes are estimated by a moving average: its start, and the latest move's weight.
_FIRST_TRIES_PER_MOVE, _LATEST_WEIGHT = 2.0, 0.2


def random_search(task: Task, rng: Generator, parameters: Parameters) -> None:
    while not task.done:
        task.evaluate(task.sample(parameters.population))


def simulated_annealing(task: Task, rng: Generator, parameters: Parameters) -> None:
    """One chain of random flips under the Metropolis rule, on HGSAA's schedule."""
    walk = _Walk(task)
    while not task.done and len(task.free):
        temperature = parameters.temperature(task.evaluations // parameters.population)
        genes = task.free[rng.integers(len(task.free), size=walk.batch)]
        walk.try_flips(genes, metropolis_threshold(walk.profit, temperature, len(genes), rng))


def local_search(task: Task, rng: Generator, parameters: Parameters) -> None:
    """Take each flip that pays, going round the genes in a random order. Restart when none does."""
    while not task.done:
        walk, order = _Walk(task), rng.permutation(task.free)
        position, untried = 0, len(order)
        while untried and not task.done:
            genes = order.take(position + np.arange(min(walk.batch, untried)), mode="wrap")
            used, moved = walk.try_flips(genes, walk.profit)
            position, untried = (position + used) % len(order), len(order) if moved else untried - used


class _Walk:
    """A current string, from a random start. Neighbours are scored in batches of about one move's worth."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.string: Bools = task.sample(1)[0]
        self.profit = float(task.evaluate(self.string))
        self._tries_per_move = _FIRST_TRIES_PER_MOVE
        self._overhead_in_strings = _BATCH_OVERHEAD / (task.size + _STRING_OVERHEAD)

    @property
    def batch(self) -> int:
        """The size that balances a batch's overhead against the strings scored in vain after a move."""
        return int(min((2 * self._tries_per_move * self._overhead_in_strings) ** 0.5, _LARGEST_BATCH)) + 1

    def try_flips(self, genes: Indices, thresholds: Floats | float) -> tuple[int, bool]:
        """Move to the first neighbour above its threshold. Returns how many were tried, and if it moved."""
        neighbours = self.string[None].repeat(len(genes), axis=0)
        neighbours[np.arange(len(genes)), genes] ^= True
        neighbours = self.task.repair(neighbours)
        used, profit = self.task._first_above(neighbours, thresholds)
        self._tries_per_move += _LATEST_WEIGHT * used
        if profit is not None:
            self.string, self.profit = neighbours[used - 1], profit
            self._tries_per_move *= 1 - _LATEST_WEIGHT
        return used, profit is not None
