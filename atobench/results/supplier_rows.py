"""The listed suppliers, as the tables of every result show them."""

from typing import Any

from instances.instance import Instance
from instances.links import Links
from instances.policy import Policy

SUPPLIER_COLUMNS = ("id", "jit_fixed_cost", "same_mode", "jit", "stocked", "paid")


def supplier_rows(instance: Instance, policy: Policy) -> list[dict[str, Any]]:
    if not instance.suppliers:
        return []
    links = Links.of(instance, every=True)
    rows: list[dict[str, Any]] = [
        {**vars(supplier), "jit": [], "stocked": [], "paid": paid}
        for supplier, paid in zip(instance.suppliers, links.paid(policy).tolist(), strict=True)
    ]
    bought = instance.components.ids, links.of_way[policy.offer].tolist(), policy.stocked.tolist()
    for name, link, stocked in zip(*bought, strict=True):
        if link >= 0:
            rows[link]["stocked" if stocked else "jit"].append(name)
    return rows


def has_ties(rows: list[dict[str, Any]]) -> bool:
    """Whether a supplier with one mode delivers several components."""
    return any(row["same_mode"] and len(row["jit"]) + len(row["stocked"]) > 1 for row in rows)


def links_in_use_first(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """And then by what they are worth."""
    return sorted(rows, key=lambda row: (not row["jit"], -(row.get("link_worth") or 0)))
