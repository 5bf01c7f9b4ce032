"""The demand in a lead time, from the lead time and the products' demand: μ = D T, σ² = v T + D² σ_T²."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from instances.arrays import Bools, Floats
from instances.columns import DISTRIBUTIONS
from instances.instance import Components, Instance, Products
from instances.provenance import Derivation

DAYS_A_YEAR = 365
# A history of equal months leaves a σ below this share of μ, which is rounding and not variation.
_ROUNDING = 1e-7
# Unlike the normal, it keeps its promises in simulation; unlike the counts, it suits litres and metres too.
DERIVED_DISTRIBUTION = "gamma"
# No supplier restocks within hours or takes years. A little under a day, since a stated μ is rounded.
_PLAUSIBLE_DAYS = (0.9, 2 * DAYS_A_YEAR)
# A stated μ may differ from D T by this share, and by half a unit of rounding, without a warning.
_AGREEMENT = 0.1
# A deviation this small beside the mean is the rounding error of a steady demand.
_NOISE = 1e-12


@dataclass(frozen=True, eq=False)
class History:
    monthly: csr_array
    """Units of each product (columns) in each of two or more calendar months (rows)."""
    covers: Bools
    """The products that it tells of."""
    period: str
    """In words, such as `the 12 months from January 2025 to December 2025`."""

    def monthly_variance(self, use: csr_array) -> Floats:
        """The sample variance of a month's total of each column of `use`, which has a row per product."""
        months = self.monthly.shape[0]
        by_column = use.T.tocsr()
        mean = by_column @ (self.monthly.sum(axis=0) / months)
        busy = np.flatnonzero(np.diff(self.monthly.indptr)).tolist()
        squares = (months - len(busy)) * mean**2
        for month in busy:
            squares += (by_column @ self.monthly[[month]].toarray()[0] - mean) ** 2
        variance: Floats = np.where(squares > (_NOISE * mean) ** 2, squares / (months - 1), 0.0)
        return variance


def with_lead_time_demand(instance: Instance, history: History | None) -> Instance:
    """Fill in each μ and σ that is NaN, of the components and of the offers."""
    rows, count = instance.by_offer, len(instance.components.ids)
    parts, poisson = rows.components, rows.distributions == DISTRIBUTIONS.index("poisson")
    has_days = ~np.isnan(parts.lead_time_days)
    lacks_mean, lacks_sd = np.isnan(parts.lead_time_demand), np.isnan(parts.lead_time_sd)
    if not (has_days | lacks_sd).any():
        return instance
    demand = parts.annual_demand
    days = np.where(has_days, parts.lead_time_days, _implied_days(parts))
    variance, sources = _yearly_variance(parts, rows.products, rows.bom, history)
    mean = demand * days / DAYS_A_YEAR
    delay = demand * np.nan_to_num(parts.lead_time_days_sd) / DAYS_A_YEAR
    sd = np.sqrt(variance * days / DAYS_A_YEAR + delay**2)
    sd = np.where(sd < _ROUNDING * mean, 0.0, sd)
    own_sd = poisson & ~has_days
    sd = np.where(own_sd, np.sqrt(parts.lead_time_demand), sd)
    filled = {
        "lead_time_demand": np.where(lacks_mean, mean, parts.lead_time_demand),
        "lead_time_sd": np.where(lacks_sd, sd, parts.lead_time_sd),
    }
    mean_is_derived = has_days & np.isclose(filled["lead_time_demand"], mean, rtol=1e-9, atol=0)
    sd_is_derived = (
        (has_days | lacks_sd) & ~own_sd & np.isclose(filled["lead_time_sd"], sd, rtol=1e-9, atol=0)
    )
    sentences = _sentences(mean_is_derived, sd_is_derived, np.isnan(parts.lead_time_days_sd), sources, count)
    own: dict[str, Any] = {name: values[:count] for name, values in filled.items()}
    numbers = {**instance.offers.numbers, **{name: values[count:] for name, values in filled.items()}}
    return replace(
        instance,
        components=replace(instance.components, **own),
        offers=replace(instance.offers, numbers=numbers),
        derivation=Derivation(mean_is_derived, sd_is_derived, days, variance, sentences)
        if sentences
        else None,
    )


def _implied_days(parts: Components) -> Floats:
    used = parts.annual_demand > 0
    return np.where(used, DAYS_A_YEAR * parts.lead_time_demand / np.where(used, parts.annual_demand, 1), 0.0)


def _yearly_variance(
    parts: Components, products: Products, bom: csr_array, history: History | None
) -> tuple[Floats, list[str]]:
    """v, and its sources in words. Each product counts by the best that is known of it."""
    in_history = history.covers if history else np.zeros(len(products.ids), dtype=bool)
    has_sd = ~in_history & ~np.isnan(products.monthly_demand_sd)
    own = np.where(has_sd, 12 * products.monthly_demand_sd**2, products.annual_demand * ~in_history)
    variance = bom.power(2).T @ own
    if history:
        variance += 12 * history.monthly_variance(bom)
    # What no product uses, such as a spare part, has only its own stated demand to go by.
    unused = np.bincount(bom.indices, minlength=len(parts.ids)) == 0
    sources = (
        (in_history, f"the order history of {history.period}, summed by month" if history else ""),
        (has_sd, "the stated deviation of a month's demand"),
        (~in_history & ~has_sd, "orders for one unit each that arrive at random (Poisson)"),
    )
    return np.where(unused, parts.annual_demand, variance), [
        f"{text}, for {_count(flags, 'product')}" for flags, text in sources if flags.any()
    ]


def _count(flags: Bools, noun: str) -> str:
    return f"{flags.sum():,} {noun}{'' if flags.sum() == 1 else 's'}"


def _sentences(mean: Bools, sd: Bools, fixed: Bools, sources: list[str], components: int) -> tuple[str, ...]:
    def rows(flags: Bools) -> str:
        kinds = ((flags[:components], "component"), (flags[components:], "offer"))
        return " and ".join(_count(some, noun) for some, noun in kinds if some.any())

    sentences = []
    if mean.any():
        sentences.append(
            f"For {rows(mean)}, the mean demand in a lead time is μ = D T: "
            f"the annual demand times the lead time in years of {DAYS_A_YEAR} days."
        )
    if sd.any():
        sentences += [
            f"For {rows(sd)}, its deviation σ follows from σ² = v T + D² σ_T², where v is "
            "the variance of a year's use and σ_T the deviation of the lead time in years.",
            f"The variance v comes through the bill of materials from {'; and from '.join(sources)}.",
        ]
    if (sd & fixed).any():
        sentences.append(
            f"No deviation of the lead time is given for {rows(sd & fixed)}, "
            "so it is taken as 0. If deliveries can be late, σ is too low."
        )
    return tuple(sentences)


def odd_lead_times(instance: Instance) -> list[str]:
    """Warnings of a lead time that is absurd, or that a stated μ contradicts."""
    parts = instance.by_offer.components
    implied, stated, mean = _implied_days(parts), parts.lead_time_days, parts.lead_time_demand
    used = parts.annual_demand > 0
    shortest, longest = _PLAUSIBLE_DAYS
    from_days = parts.annual_demand * stated / DAYS_A_YEAR
    absurd = np.isnan(stated) & used & (mean > 0) & ((implied < shortest) | (implied > longest))
    at_odds = used & (np.abs(mean - from_days) > _AGREEMENT * from_days + 0.5)
    too_long = (stated > longest) & ~at_odds
    instant = used & (stated == 0) & ~at_odds
    warnings = []
    for flags in (absurd, at_odds, too_long, instant):
        if not flags.any():
            continue
        # An offer would only repeat a doubt that it has inherited.
        count = len(np.unique(instance.offer_component[flags]))
        j = int(flags.argmax())
        if flags is absurd:
            cause = (
                f"a lead_time_demand of {mean[j]:.6g} units at {parts.annual_demand[j]:,.10g} a year means "
                f"a lead time of {_duration(implied[j])}; if the figure is a time, give it as lead_time_days"
            )
        elif flags is at_odds:
            cause = (
                f"states a lead_time_demand of {mean[j]:.6g} where its lead time of {stated[j]:.6g} days "
                f"gives {from_days[j]:.6g}; the stated one is used, so leave it blank to go by the lead time"
            )
        elif flags is instant:
            cause = (
                "a lead_time_days of 0 means delivery at once; an export may have 0 where none was entered"
            )
        else:
            cause = f"a lead_time_days of {stated[j]:,.10g} is {_duration(stated[j])}; check its unit"
        others = f" (likewise {count - 1} more)" if count > 1 else ""
        warnings.append(f"{instance.name_of(j)}: {cause}{others}")
    return warnings


def _duration(days: float) -> str:
    if days > DAYS_A_YEAR:
        return f"{days / DAYS_A_YEAR:,.1f} years"
    return f"{24 * days:.3g} hours" if days > 1 / 24 else f"{24 * 60 * days:.2g} minutes"
