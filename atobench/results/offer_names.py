"""Components and their offers, as messages and tables name them."""

from collections.abc import Iterable

import numpy as np

from instances.arrays import Bools
from instances.errors import quoted, some_of
from instances.instance import Instance
from instances.policy import Policy

OWN_ROW = "(own row)"


def naming_offers(instance: Instance, policy: Policy, findings: Iterable[tuple[Bools, str]]) -> list[str]:
    """For each (flags, text) with any flag set, the text and the flagged components with their offers."""

    def named(j: int) -> str:
        offer = instance.offer_ids[policy.offer[j]]
        return quoted(instance.components.ids[j]) + ("" if offer is None else f" (offer {quoted(offer)})")

    flagged = ((np.flatnonzero(flags).tolist(), text) for flags, text in findings)
    return [f"{text} {some_of(components, shown_as=named)}" for components, text in flagged if components]


def way_in_words(offer: str | None, *, stocked: bool) -> str:
    return f"{offer or OWN_ROW}, {'stocked' if stocked else 'JIT'}"
