"""What the model assumes of this instance, in plain words."""

import numpy as np

from atobench.report.text import DISTRIBUTION_NAMES, counted
from instances.columns import DISTRIBUTIONS
from instances.instance import Instance


def assumptions_of(instance: Instance, bought: Instance, has_added_constraints: bool) -> list[str]:
    """`bought` has the rows of the offers taken."""
    one_offer = (
        "Each component is bought on one offer, or on its own row, and the price holds for every unit."
    )
    return [
        _demand(instance),
        " ".join([*_shortages(instance), *_jit(instance)]),
        *([one_offer] if instance.offers.ids else []),
        "Fill rates are approximate, and least exact where shortages are common.",
        _quantities(bought, has_added_constraints),
        "Profit is yearly, in the currency of the data, and counts the suppliers' costs where the data "
        "gives them.",
    ]


def _shortages(instance: Instance) -> list[str]:
    products = instance.products
    stated, waiting = np.isfinite(products.shortage_cost), products.backorder_share > 0
    if not stated.any():
        return ["A missing component loses the sale."]
    sentences = [
        "A unit that cannot be assembled at once costs its product's shortage cost, be it lost or late."
    ]
    if not stated.all():
        sentences.append(f"For {counted(int((~stated).sum()), 'product')} with none, the sale is lost.")
    if waiting.any():
        sentences.append("How long customers wait is not costed, and only a simulation shows it.")
    return sentences


def _jit(instance: Instance) -> list[str]:
    ways = instance.by_offer.components
    if (ways.jit_on_time_rate[ways.offers_jit] < 1).any():
        return [
            "JIT deliveries are on time at their stated rate, or always if none is stated, "
            "each independently of the others."
        ]
    return ["JIT deliveries are never late or short."] if ways.offers_jit.any() else []


def _demand(instance: Instance) -> str:
    counts = np.bincount(instance.distributions, minlength=len(DISTRIBUTIONS)).tolist()
    used = {name: count for name, count in zip(DISTRIBUTIONS, counts, strict=True) if count}
    shapes = ", ".join(
        DISTRIBUTION_NAMES[name] + (f" for {counted(count, 'component')}" if len(used) > 1 else "")
        for name, count in used.items()
    )
    sentence = f"Demand in a lead time is {shapes}, and independent between components."
    if "poisson" in used:
        sentence += " The spread of Poisson demand follows from its mean: a stated deviation is not used."
    if "negative_binomial" in used:
        sentence += " Negative binomial demand is taken as Poisson where its variance is not above its mean."
    return sentence


def _quantities(instance: Instance, has_added_constraints: bool) -> str:
    parts, whole = instance.components, instance.terms.whole_point
    has_terms = (parts.order_multiple > 0) | (parts.min_order_quantity > 0)
    has_terms |= np.isfinite(parts.max_order_quantity)
    sentences = []
    if whole.any():
        which = "" if whole.all() else f" for {counted(int(whole.sum()), 'component')}"
        sentences.append(f"Q and r are whole numbers{which}.")
    if has_terms.any():
        sentences.append(f"Q keeps to the supplier's terms for {counted(int(has_terms.sum()), 'component')}.")
    if not whole.all():
        subject = "Otherwise Q and r" if sentences else "Q and r"
        unless = ", unless the added constraints say so" if has_added_constraints else ""
        sentences.append(f"{subject} are not rounded to whole units or packs{unless}.")
    return " ".join(sentences)
