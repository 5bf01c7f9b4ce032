from dataclasses import fields

import numpy as np
import pytest

import atobench
from heuristics.fitness import Fitness
from heuristics.methods import NAMES, built_in
from heuristics.parameters import Parameters
from heuristics.record import Record
from heuristics.run import run
from heuristics.stopping import checked_rules
from heuristics.task import Task
from tests.oracle import BEST_KNOWN

OPTIMUM = BEST_KNOWN["huang2014-20"]


@pytest.fixture(scope="module")
def paper():
    return Fitness(atobench.load("huang2014-20"))


def searched(fitness, method, seed=0, **rules):
    return run(fitness, built_in(method), checked_rules(**rules), seed)


@pytest.mark.parametrize("method", NAMES)
def test_a_run_repeats_with_its_seed_and_spends_its_budget_exactly(paper, method):
    first, again, other = (searched(paper, method, seed, evaluations=777) for seed in (3, 3, 4))
    assert first.trace == again.trace != other.trace
    assert (first.evaluations, first.generations, first.stopped_by) == (777, 7, "evaluations")
    assert (np.diff([point[1:] for point in first.trace], axis=0) > 0).all()
    assert first.trace[-1].profit <= first.outcome.profit


def test_generations_come_after_the_initial_population(paper):
    done = searched(paper, "ga:population=7", generations=5, evaluations=1000)
    assert (done.evaluations, done.generations, done.stopped_by) == (42, 5, "generations")
    assert searched(paper, "ga", generations=0).evaluations == 100


def test_stagnation_counts_from_the_last_gain(paper):
    done = searched(paper, "hgsaa", stagnation=25)
    assert done.stopped_by == "stagnation"
    assert done.generations == done.trace[-1].generation + 25


def test_a_target_stops_the_same_run_early(paper):
    target = OPTIMUM["profit"] - 2000
    done, whole = searched(paper, "hgsaa", target=target), searched(paper, "hgsaa")
    assert done.stopped_by == "target"
    assert done.generations == next(point.generation for point in whole.trace if point.profit >= target)


def test_no_time_still_gives_a_policy(paper):
    done = searched(paper, "hgsaa", time_limit=0)
    assert (done.stopped_by, done.evaluations, done.outcome.feasible) == ("time_limit", 100, True)


@pytest.mark.parametrize("method", ["sa", "local"])
def test_a_walk_finds_the_papers_optimum_in_a_few_hundred_evaluations(paper, method):
    assert searched(paper, method, evaluations=500).outcome.policy.modes == OPTIMUM["modes"]


def counted_strings(fitness, method, **rules):
    """Every string that counted as an evaluation, and its score."""
    seen = []

    class Watching(Record):
        def add(self, strings, scores):
            seen.extend(zip(strings[: len(scores)].copy(), scores.tolist(), strict=True))
            super().add(strings, scores)

    rng = np.random.default_rng(0)
    built_in(method)(Task(fitness, Watching(checked_rules(**rules), 100, fitness.floor), rng), rng)
    return seen


@pytest.mark.parametrize("method", ["local", "sa:start_temperature=1e-9:end_temperature=1e-9"])
def test_batched_flips_are_counted_as_if_tried_one_by_one(method):
    (current, best), *tried = counted_strings(Fitness(atobench.generate(300)), method, evaluations=300)
    assert len(tried) == 299
    for string, score in tried:
        assert (string != current).sum() == 1
        if score > best:
            current, best = string, score


def test_local_search_restarts_only_at_a_local_optimum(paper):
    strings = np.array([string for string, _ in counted_strings(paper, "local", evaluations=150)])
    distance = (strings != [gene == "1" for gene in OPTIMUM["modes"]]).sum(axis=1)
    arrival = int(np.argmax(distance == 0))
    assert len({string.tobytes() for string in strings[arrival + 1 : arrival + 21]}) == 20
    assert (distance[arrival + 1 : arrival + 21] == 1).all()
    assert distance[arrival + 21] > 2


def test_hot_annealing_accepts_every_child_and_cold_annealing_selects(paper):
    def last_generation(method):
        return np.mean([score for _, score in counted_strings(paper, method)[-100:]])

    hot = "hgsaa:elitism=false:start_temperature=1e12:end_temperature=1e12"
    assert OPTIMUM["profit"] - last_generation(hot) > 10_000
    assert OPTIMUM["profit"] - last_generation("hgsaa:elitism=false") < 1000


CHANGES = {
    "population": 50,
    "crossover_probability": 0.3,
    "mutation_probability": 0.9,
    "crossover": "uniform",
    "mutation": "gene",
    "elitism": "false",
    "rival": "slot",
    "start_temperature": 1e5,
    "end_temperature": 1e4,
    "cooling": 0.1,
    "generations_per_step": 1,
}


@pytest.mark.parametrize("name", [field.name for field in fields(Parameters)])
def test_every_parameter_changes_the_search(name):
    fitness = Fitness(atobench.generate(100))
    base = {"start_temperature": 1e4, "cooling": 0.5}
    traces = [
        searched(fitness, "hgsaa" + "".join(f":{k}={v}" for k, v in chosen.items()), generations=40).trace
        for chosen in (base, base | {name: CHANGES[name]})
    ]
    assert traces[0] != traces[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hgsa", "did you mean 'hgsaa'"),
        ("", "unknown method"),
        ("ga:cooling=0.5", "ga has no parameter 'cooling'"),
        ("ga:elitism", "elitism=VALUE"),
        ("ga:elitism=true:elitism=false", "once"),
        ("ga:elitism=maybe", "true or false"),
        ("ga:population=1", "whole number from 2"),
        ("ga:population=2.5", "whole number"),
        ("ga:population=inf", "whole number"),
        ("ga:mutation_probability=nan", "from 0 to 1"),
        ("ga:crossover=three-point", "one-point or two-point or uniform"),
        ("sa:start_temperature=0", "above 0"),
        ("sa:end_temperature=200", "must not be above"),
    ],
)
def test_a_bad_method_is_explained(text, message):
    with pytest.raises(atobench.InputError, match=message):
        built_in(text)
