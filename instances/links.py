"""Suppliers as links: components that no product uses, tied to the real ones by rows.

A supplier with a fixed cost or with one mode gets a link. Its mode JIT means that the supplier delivers JIT,
and costs the fixed cost. Its mode stocked costs nothing. So the solver and the checker need only know rows.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array, hstack

from instances.arrays import Bools, Floats, Indices
from instances.columns import DISTRIBUTIONS, number_columns
from instances.errors import quoted
from instances.instance import Components, Instance, Limits
from instances.policy import Policy
from instances.rows import Rows
from instances.rule_rows import rows_of
from instances.terms import Bounds


@dataclass(frozen=True, eq=False)
class Links:
    suppliers: tuple[str, ...]
    """In the order of the instance's."""
    fixed_cost: Floats
    same_mode: Bools
    of_way: Indices
    """The link of each way to buy, or -1."""

    @classmethod
    def of(cls, instance: Instance, *, every: bool = False) -> Self:
        """With `every`, also for the listed suppliers that have no terms."""
        listed = [each for each in instance.suppliers if every or each.has_terms]
        position = {each.id: link for link, each in enumerate(listed)}
        of_way = np.full(len(instance.offer_component), -1)
        if listed:
            of_way[:] = [position.get(name, -1) for name in instance.by_offer.components.supplier]
        fixed_cost = np.array([each.jit_fixed_cost for each in listed], dtype=np.float64)
        return cls(tuple(position), fixed_cost, np.array([each.same_mode for each in listed], bool), of_way)

    def delivering(self, policy: Policy, *, stocked: bool) -> Bools:
        """Whether each link's supplier delivers any component in this mode."""
        if not self.suppliers:
            return self.same_mode
        link = self.of_way[policy.offer[policy.stocked == stocked]]
        return np.bincount(link + 1, minlength=len(self.suppliers) + 1)[1:] > 0

    def paid(self, policy: Policy) -> Floats:
        return self.fixed_cost * self.delivering(policy, stocked=False)

    def mixed(self, policy: Policy) -> Bools:
        """Where `same_mode` is broken."""
        return self.same_mode & self.delivering(policy, stocked=False) & self.delivering(policy, stocked=True)


@dataclass(frozen=True, eq=False)
class Linked:
    """Every feasible policy of `stated`, once `extended`, is one of `instance` at the same cost."""

    stated: Instance
    links: Links
    instance: Instance
    """With the links after the components. If there are any, it has added rows in place of all its rules."""

    @classmethod
    def of(cls, stated: Instance) -> Self:
        links, bom = Links.of(stated), stated.bom
        if not (count := len(links.suppliers)):
            return cls(stated, links, stated)
        size = bom.shape[1]
        at_rest = np.repeat([[1.0], [1.0], [0.0], [0.0]], count, axis=1)
        instance = replace(
            stated,
            components=_with_links(stated.components, links),
            bom=csr_array((bom.data, bom.indices, bom.indptr), (bom.shape[0], size + count)),
            derivation=None,
            limits=Limits(),
            rules=(),
            suppliers=(),
            added_rows=_on_links(stated, links).followed_by(_ties(stated, links)),
            added_bounds=Bounds(*np.hstack([stated.added_bounds or Bounds.none(size), at_rest])),
        )
        return cls(stated, links, instance)

    def extended(self, policy: Policy) -> Policy:
        """With each link JIT only if its supplier delivers JIT."""
        size, unused = len(policy.stocked), ~self.links.delivering(policy, stocked=False)
        return Policy(
            np.append(policy.stocked, unused),
            np.append(policy.order_quantity, unused),
            np.append(policy.reorder_point, np.zeros(len(unused))),
            np.append(policy.offer + len(unused) * (policy.offer >= size), size + np.arange(len(unused))),
        )

    def without_links(self, policy: Policy) -> Policy:
        size = len(self.stated.components.ids)
        stocked, quantity, point, offer = (column[:size] for column in vars(policy).values())
        return Policy(stocked, quantity, point, offer - len(self.links.suppliers) * (offer >= size))


def _with_links(parts: Components, links: Links) -> Components:
    """One unit a year, at the fixed cost if JIT and else for nothing."""
    count = len(links.suppliers)
    given = {column.name: column.default or 0.0 for column in number_columns("components")} | {
        "annual_demand": 1.0,
        "jit_unit_cost": links.fixed_cost,
        "own_distribution": DISTRIBUTIONS.index("normal"),
    }
    # A tab keeps these apart from every id that a user can give.
    texts = {"ids": tuple(f"link\t{name}" for name in links.suppliers), "supplier": ("",) * count}

    def extended(name: str, column: Any) -> Any:
        if isinstance(column, tuple):
            return column + texts.get(name, ((),) * count)
        return np.append(column, np.full(count, given.get(name, 0), dtype=column.dtype))

    return Components(**{name: extended(name, column) for name, column in vars(parts).items()})


def _on_links(stated: Instance, links: Links) -> Rows:
    """The stated rows, with columns for the links.

    A ceiling on one supplier's JIT deliveries is also used up by its link's being unused. That rules out no
    policy, but a fraction of a link then buys only a fraction of the room.
    """
    rows, size, count = rows_of(stated), len(stated.components.ids), len(links.suppliers)
    entries = rows.per_option.tocoo()
    link = np.where(entries.data > 0, np.append(links.of_way, -np.ones_like(links.of_way))[entries.col], -1)
    lowest, highest = np.full(len(rows.names), count), np.full(len(rows.names), -1)
    np.minimum.at(lowest, entries.row, link)
    np.maximum.at(highest, entries.row, link)
    is_cap = (lowest == highest) & (lowest >= 0) & (rows.at_least == -np.inf) & (rows.at_most > 0)
    caps = np.flatnonzero(is_cap & (np.diff(rows.per_stock.indptr + rows.per_reciprocal.indptr) == 0))
    if_unused = csr_array((rows.at_most[caps], (caps, lowest[caps])), shape=(len(rows.names), count))
    nothing, ways = csr_array(if_unused.shape), len(links.of_way)
    blocks = (
        (rows.per_option[:, :ways], nothing),
        (rows.per_option[:, ways:], if_unused),
        (rows.per_stock, nothing),
        (rows.per_reciprocal, nothing),
    )
    pieces = [piece for own, added in blocks for piece in (own[:, :size], added, own[:, size:])]
    return Rows.of(rows.names, rows.at_least, rows.at_most, csr_array(hstack(pieces)))


def _ties(stated: Instance, links: Links) -> Rows:
    """A component that a supplier delivers JIT needs its link JIT. With one mode, so for stocked.

    Each is a row: the component in that mode from that supplier + the link in the other mode ≤ 1.
    """
    ids, size, count = stated.components.ids, len(stated.components.ids), len(links.suppliers)
    linked, ways = np.flatnonzero(links.of_way >= 0), len(links.of_way) + count
    by_jit = linked[stated.by_offer.components.offers_jit[linked]]
    in_stock = linked[links.same_mode[links.of_way[linked]]]
    way, stocked = np.append(by_jit, in_stock), np.repeat([0, 1], [len(by_jit), len(in_stock)])
    keys, row = np.unique(
        (stocked * count + links.of_way[way]) * size + stated.offer_component[way], False, True
    )
    mode, link, component = np.unravel_index(keys, (2, count, size))
    columns = np.append(way + count * (way >= size) + ways * stocked, size + link + ways * (1 - mode))
    matrix = csr_array(
        (np.ones(len(columns)), (np.append(row, np.arange(len(keys))), columns)), shape=(len(keys), 4 * ways)
    )
    suppliers = list(map(quoted, links.suppliers))
    names = [
        f"{'same_mode' if y else 'JIT link'} of supplier {suppliers[s]} for {quoted(ids[j])}"
        for y, s, j in zip(mode.tolist(), link.tolist(), component.tolist(), strict=True)
    ]
    return Rows.of(names, np.full(len(keys), -np.inf), np.ones(len(keys)), matrix)
