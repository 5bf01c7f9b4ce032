"""Selection, crossover, mutation and the Metropolis rule, each on a whole population."""

import numpy as np
from numpy.random import Generator

from heuristics.parameters import Parameters
from instances.arrays import Bools, Floats, Indices
from instances.instance import Instance


def random_strings(count: int, size: int, rng: Generator, chances: Floats | None = None) -> Bools:
    if chances is not None:
        return rng.random((count, size), dtype=np.float32) < chances
    octets = rng.integers(256, size=(count, -(-size // 8)), dtype=np.uint8)
    return np.unpackbits(octets, axis=1, count=size).view(np.bool_)


def cost_ceiling(instance: Instance) -> float:
    """TC = Σ b λ + Σ (c D + H D C / 2 + h D c / 2 + R' D + s D), which the paper adds to profit.

    R' counts as 0 where no one offers JIT.
    """
    products, parts = instance.products, instance.components
    holding = (
        instance.holding_rate * parts.purchase_price + parts.supplier_holding_rate * parts.production_cost
    )
    delivery = np.where(parts.offers_jit, parts.jit_unit_cost, 0.0)
    per_unit = parts.production_cost + holding / 2 + delivery + parts.setup_cost
    return float(
        (products.assembly_cost * products.annual_demand).sum() + (per_unit * parts.annual_demand).sum()
    )


def roulette(fitness: Floats, rng: Generator) -> Indices:
    """As many draws as individuals, each in proportion to fitness. A negative fitness counts as zero."""
    wheel = np.maximum(fitness, 0).cumsum()
    if wheel[-1] == 0:
        return rng.integers(len(fitness), size=len(fitness), dtype=np.intp)
    drawn: Indices = wheel[:-1].searchsorted(rng.random(len(fitness)) * wheel[-1], side="right")
    return drawn


def cross(parents: Bools, parameters: Parameters, rng: Generator) -> Bools:
    """Rows 0 and 1, 2 and 3 and so on exchange genes. Each child stands in the row of its own parent."""
    pairs, size = len(parents) // 2, parents.shape[1]
    chance, first_cut, second_cut = rng.random((3, pairs, 1))
    if parameters.crossover == "uniform":
        exchanged = random_strings(pairs, size, rng)
    else:
        positions = np.arange(size, dtype=np.int32)
        exchanged = positions > (first_cut * (size - 1)).astype(np.int32)
        if parameters.crossover == "two-point":
            exchanged ^= positions > (second_cut * (size - 1)).astype(np.int32)
    children = parents.copy()
    left, right = children[0 : 2 * pairs : 2], children[1::2]
    exchanged &= left ^ right
    exchanged[chance[:, 0] >= parameters.crossover_probability] = False
    left ^= exchanged
    right ^= exchanged
    return children


def mutate(strings: Bools, free: Indices, parameters: Parameters, rng: Generator) -> None:
    """Flip genes in place, at `free` positions only."""
    if not len(free):
        return
    if parameters.mutation == "string":
        rows = (rng.random(len(strings)) < parameters.mutation_probability).nonzero()[0]
        genes = (rng.random(len(rows)) * len(free)).astype(np.intp)
    else:
        cells = len(strings) * len(free)
        count = rng.binomial(cells, parameters.mutation_probability)
        rows, genes = np.divmod(rng.choice(cells, count, replace=False, shuffle=False), len(free))
    strings[rows, free[genes]] ^= True


def metropolis_threshold(current: Floats | float, temperature: float, count: int, rng: Generator) -> Floats:
    """A candidate passes this if better, and otherwise with probability exp((candidate - current)/t)."""
    return current - temperature * rng.standard_exponential(count)
