"""Replay a proof: a tree of regions, with a bound on each leaf."""

from formulations.checker.plant import Plant
from formulations.checker.proof_form import ProofError, read_split, read_steps
from formulations.checker.region import Region


def replay(plant: Plant, nodes: object, cost: float) -> float:
    """A number B such that every feasible policy costs at least B. It is at most `cost`.

    So with an infinite `cost`, an infinite B shows that no policy is feasible.
    """
    if not isinstance(nodes, list):
        raise ProofError("its nodes are not a list")
    waiting, bound = [Region.whole(plant)], cost
    for index, node in enumerate(nodes):
        if not waiting or not isinstance(node, dict):
            raise ProofError(f"node {index} has no parent, or is not an object")
        region = waiting.pop()
        for step in read_steps(plant, node, cost):
            if region.bound < cost:
                # What a step cuts off costs more than its ceiling.
                region, bound = step.apply(plant, region), min(bound, step.ceiling)
        if "split" in node:
            waiting += reversed(region.halves(plant, read_split(plant, node["split"])))
        else:
            bound = min(bound, region.bound)
    if waiting:
        raise ProofError("a branch has no node")
    return max(bound, 0.0)
