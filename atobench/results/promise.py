"""Whether a simulation bears out what the model promised, in plain words."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from atobench.results.evaluation import Evaluation
from atobench.results.limit_rows import use_under
from atobench.results.tolerance import TOLERANCE
from atobench.simulation.caveats import Caveats
from atobench.simulation.estimates import Estimates, price_premium
from atobench.simulation.intervals import Estimate
from instances.errors import quoted, some_of
from instances.lead_times import DAYS_A_YEAR

Verdict = Literal["holds", "fails", "unclear"]

MOST_CAUSES, MOST_RULES = 3, 5
TITLES = {
    "holds": "The promise holds",
    "fails": "The promise does not hold",
    "unclear": "It is unclear whether the promise holds",
}


@dataclass(frozen=True)
class Promise:
    verdict: Verdict
    findings: tuple[str, ...]


def promised_costs(model: Evaluation) -> dict[str, float]:
    """The parts of the model's controllable cost, under the simulation's names."""
    products = model.instance.products
    margin = products.annual_demand * (products.price - products.assembly_cost)
    margin[~np.isnan(products.shortage_cost)] = 0
    others = ("replenishment", "holding", "supplier_holding", "supplier_setup", "shortage", "jit_fixed_cost")
    return {
        "lost_margin": float(margin @ (1 - model.outcome.fill_rate)),
        "price_premium": price_premium(model.instance, model.outcome.policy),
    } | {name: getattr(model.breakdown, name) for name in others}


def promise_of(model: Evaluation, found: Estimates, caveats: Caveats) -> Promise:
    on_cost = _kept(found.cost, model.controllable_cost)
    on_limits = _limits(model, found)
    verdicts = {on_cost, *(verdict for verdict, _ in on_limits)}
    verdict: Verdict = "fails" if "fails" in verdicts else "unclear" if "unclear" in verdicts else "holds"
    findings = [_cost(model, found, on_cost), *_losses(model, found), *_waits(model, found)]
    findings += [text for _, text in on_limits]
    if (verdict == "holds" and caveats.too_kind) or (verdict == "fails" and caveats.too_harsh):
        side, verdict = "higher" if verdict == "holds" else "lower", "unclear"
        findings.append(f"The true cost may be {side}: see the warnings.")
    return Promise(verdict, tuple(findings))


def _kept(found: Estimate, promised: float) -> Verdict:
    most = promised * (1 + TOLERANCE)
    return "holds" if found.high <= most else "fails" if found.low > most else "unclear"


def _cost(model: Evaluation, found: Estimates, verdict: Verdict) -> str:
    cost, promised = found.cost, model.controllable_cost
    if not model.outcome.policy.stocked.any() and np.isnan(found.jit_delay).all():
        return (
            f"Nothing is stocked, so nothing is left to chance: the policy costs {_amount(promised)} a year."
        )
    text = f"The policy costs {_in_words(cost)} a year"
    if not promised:
        return f"{text}, where the model promises no cost at all."
    excess = cost.value / promised - 1
    if excess > 1:
        text += f", {_times(cost.value, promised)}."
    else:
        text += (
            f", {abs(excess):.1%} {'more' if excess > 0 else 'less'} than the {_amount(promised)} promised."
        )
    if verdict == "unclear":
        text += (
            f" The interval lies on both sides of the {TOLERANCE:.0%} allowed; more years would narrow it."
        )
    elif cost.high < promised * (1 - TOLERANCE):
        text += " The model is too careful here, so another policy may cost less."
    return text


def _losses(model: Evaluation, found: Estimates) -> list[str]:
    lost, of_parts, costs = found.all_shortages, found.short_cost, promised_costs(model)
    promised = costs["lost_margin"] + costs["shortage"]
    only_margin = "shortage" not in found.costs
    if not lost.high:
        return []
    if not lost.value:
        none = "No margin was lost" if only_margin else "Shortages cost nothing"
        return [f"{none}, but rare stockouts could still cost up to {_amount(lost.high)} a year."]
    if lost.low > 2 * promised and lost.value < 1000 * promised:
        against = _times(lost.value, promised)
    else:
        against = f"where the model promises {_amount(promised)}"
    worst = [j for j in np.argsort(-of_parts, kind="stable")[:MOST_CAUSES] if of_parts[j]]
    ids = model.instance.components.ids
    causes = [f"{quoted(ids[j])} ({of_parts[j] / lost.value:.0%})" for j in worst]
    listed = " and ".join(filter(None, [", ".join(causes[:-1]), causes[-1]]))
    rough = ", going by few stockouts" if lost.half_width > lost.value / 2 else ""
    return [
        f"{'Lost sales' if only_margin else 'Shortages'} cost {_in_words(lost)} of that, {against}.",
        f"The largest {'causes of them are' if causes[1:] else 'cause of them is'} {listed}{rough}.",
    ]


def _waits(model: Evaluation, found: Estimates) -> list[str]:
    if not (seen := [waits for waits in found.waits if not np.isnan(waits.longest_days)]):
        return []
    worst = max(seen, key=lambda waits: waits.mean_days.value)
    name = quoted(model.instance.products.ids[worst.product])
    share, mean = worst.waited.value, worst.mean_days.value
    how = f"{100 * share:.3g}% of orders wait, for {_amount(mean)} days on average"
    findings = [f"The longest waits are for {name}: {how}." if seen[1:] else f"For {name}, {how}."]
    late = (found.waited_orders > 0) & ~np.isnan(found.jit_delay)
    if late.any():
        days = DAYS_A_YEAR * found.jit_delay[late]
        span = " to ".join(dict.fromkeys(map(_amount, (days.min(), days.max()))))
        findings.append(
            f"A late JIT part is taken to come after its mean lead time, which here is {span} days."
        )
    return findings


def _limits(model: Evaluation, found: Estimates) -> list[tuple[Verdict, str]]:
    """Those that the model says are met, and the simulation does not confirm."""
    products = model.instance.products
    asked = np.flatnonzero(
        (products.min_fill_rate > 0) & (products.annual_demand > 0) & ~model.outcome.under_filled
    )
    on_fill = {products.ids[i]: _kept(found.short_shares[i], 1 - products.min_fill_rate[i]) for i in asked}
    texts: dict[Verdict, str] = {
        "fails": "The fill rate is below min_fill_rate for {}.",
        "unclear": "More years are needed to tell whether min_fill_rate is met for {}.",
    }
    findings = [
        (verdict, text.format(some_of(names)))
        for verdict, text in texts.items()
        if (names := [name for name, kept in on_fill.items() if kept == verdict])
    ]
    return findings + _rules(model, found)


def _rules(model: Evaluation, found: Estimates) -> list[tuple[Verdict, str]]:
    """A floor is on what chance does not touch, so only a ceiling can fail here."""
    instance, rules = model.instance, model.instance.all_rules
    _, is_broken = use_under(instance, rules, model.outcome)
    doubted = [
        (verdict, rule.name, rule.at_most, used)
        for rule, used, broken in zip(rules, found.usage, is_broken.tolist(), strict=True)
        if rule.at_most is not None and not broken and (verdict := _kept(used, rule.at_most)) != "holds"
    ]
    if len(doubted) > MOST_RULES:
        doubted.sort(key=lambda doubt: doubt[0] != "fails")
    findings: list[tuple[Verdict, str]] = []
    for verdict, name, most, used in doubted[:MOST_RULES]:
        what = f"limit {name} is" if name in instance.limits.given() else f"rule {quoted(name)} allows"
        findings.append((verdict, f"The {what} {_amount(most)}, and it uses {_in_words(used)}."))
    if rest := [verdict for verdict, *_ in doubted[MOST_RULES:]]:
        broken, unclear = rest.count("fails"), rest.count("unclear")
        findings.append((rest[0], f"Of the other rules, it breaks {broken:,}, and may break {unclear:,}."))
    return findings


def _in_words(found: Estimate) -> str:
    """With ± where the interval is near enough to even."""
    if found.high - found.value <= 1.5 * (found.value - found.low):
        return f"{_amount(found.value)} ± {_amount(found.half_width, found.value)}"
    return f"{_amount(found.value)} (between {_amount(found.low)} and {_amount(found.high)})"


def _times(found: float, promised: float) -> str:
    return f"{float(f'{found / promised:.2g}'):,g} times the {_amount(promised)} promised"


def _amount(value: float, beside: float = 0.0) -> str:
    return f"{value:,.0f}" if max(value, beside) >= 100 else f"{value:.3g}"
