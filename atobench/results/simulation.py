"""The result of `simulate`."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from atobench.results.evaluation import Evaluation
from atobench.results.frames import frame
from atobench.results.limit_rows import bound_rows, limit_frame
from atobench.results.promise import Verdict, promised_costs
from atobench.simulation.estimates import Estimates
from atobench.simulation.experiment import Stop
from atobench.simulation.intervals import Estimate
from atobench.simulation.waits import Waits
from instances.instance import Instance
from instances.lead_times import DAYS_A_YEAR

if TYPE_CHECKING:
    import pandas as pd

SIMULATION_FORMAT = "atobench-simulation/1"
COST_LABELS = {
    "lost_margin": "Margin lost to shortages",
    "replenishment": "Orders and JIT deliveries",
    "holding": "Holding stock",
    "supplier_holding": "Suppliers' holding",
    "supplier_setup": "Suppliers' setups",
    "shortage": "Stated shortage costs",
    "price_premium": "Paid above the cheapest offers",
    "jit_fixed_cost": "Suppliers' fixed costs of JIT",
}
_WAIT_FIGURES = ("served_at_once", "waited", "lost", "mean_days", "p95_days")
_WAIT_COLUMNS = (
    "id",
    *(name + part for name in _WAIT_FIGURES for part in ("", "_half_width", "_low", "_high")),
    "longest_days",
)
_WHY_STOPPED = {
    "precision": "the interval was within {precision} of the cost",
    "years": "the years asked for were done",
    "time_limit": "the time limit was reached",
    "interrupted": "it was interrupted",
}


@dataclass(frozen=True, eq=False)
class Simulation:
    """A policy's yearly figures in the simulated plant, beside the model's. Intervals are 95% ones."""

    instance: Instance
    model: Evaluation = field(repr=False)
    """What the model promises for the same policy."""
    verdict: Verdict
    """Whether the promise `holds` or `fails`, or that is `unclear`."""
    findings: tuple[str, ...]
    """The reasons, and the components that cause the losses, as sentences."""
    seed: int
    years: float
    """Simulated after the warm-up, over all the runs."""
    stopped: Stop
    """`precision`, `years`, `time_limit` or `interrupted`."""
    precision: float
    """The half-width aimed at if no years are given, as a share of the controllable cost."""
    seconds: float
    warnings: tuple[str, ...]
    estimates: Estimates = field(repr=False)
    """The arrays behind these figures, for the package's own use."""
    _save: Callable[[Path, Simulation], None] = field(repr=False)

    @property
    def profit(self) -> float:
        return self.estimates.profit

    @property
    def controllable_cost(self) -> float:
        return self.estimates.cost.value

    @property
    def half_width(self) -> float:
        """Of both the profit and the controllable cost."""
        return self.estimates.cost.half_width

    @property
    def orders(self) -> int:
        """Customers' orders in those years, for products with a component that is stocked or can be late."""
        return self.estimates.orders

    @property
    def deliveries(self) -> str:
        """`in_order` or `independent`, as simulated."""
        return "independent" if self.instance.deliveries_overtake else "in_order"

    @property
    def effort(self) -> str:
        """How much was simulated, and why it stopped there, as a sentence."""
        if not (self.orders or self.half_width):
            return "No order draws on stock, so the figures are exact."
        why = _WHY_STOPPED[self.stopped].format(precision=f"{100 * self.precision:g}%")
        years = f"{self.years:,.10g} year{'' if self.years == 1 else 's'}"
        how = f"seed {self.seed} and deliveries {self.deliveries.replace('_', ' ')}"
        return f"Simulated {years} and {self.orders:,} orders with {how}, until {why}."

    @property
    def costs(self) -> pd.DataFrame:
        """The parts of the controllable cost: `cost`, `simulated`, its interval, and `model`."""
        return frame(self.cost_rows())

    @property
    def products(self) -> pd.DataFrame:
        """`id`, `fill_rate`, its interval, and `model_fill_rate`."""
        return frame(self.product_rows())

    @property
    def waits(self) -> pd.DataFrame:
        """For each product whose customers wait: what becomes of its orders, and the days that they wait."""
        return frame(self.wait_rows(), _WAIT_COLUMNS).astype(dict.fromkeys(_WAIT_COLUMNS[1:], float))

    @property
    def components(self) -> pd.DataFrame:
        """The policy, with each component's stock, its orders, and the shortages for want of it."""
        return frame(self.component_rows())

    @property
    def limits(self) -> pd.DataFrame:
        """For each limit and rule: its bounds as in `model`, `used` with its interval, and `model_used`."""
        return limit_frame(
            self.instance, self.limit_rows(), ("used", "half_width", "low", "high", "model_used")
        )

    def to_dict(self) -> dict[str, Any]:
        """What `simulate --json` prints. It leaves out the seconds, so that a seed repeats it exactly."""
        model = self.model
        return {
            "format": SIMULATION_FORMAT,
            "instance": self.instance.name,
            "deliveries": self.deliveries,
            **{
                key: getattr(self, key) for key in ("verdict", "seed", "years", "orders", "stopped", "profit")
            },
            **_figures("controllable_cost", self.estimates.cost),
            "model": {key: getattr(model, key) for key in ("profit", "controllable_cost", "feasible")},
            "findings": list(self.findings),
            "warnings": list(self.warnings),
            "costs": self.cost_rows(),
            "limits": self.limit_rows(),
            "products": self.product_rows(),
            "waits": self.wait_rows(),
            "components": self.component_rows(),
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write simulation.json and simulation.html."""
        self._save(Path(folder), self)

    def cost_rows(self) -> list[dict[str, Any]]:
        promised = promised_costs(self.model)
        return [
            {"cost": name, **_figures("simulated", found), "model": promised[name]}
            for name, found in self.estimates.costs.items()
        ]

    def limit_rows(self) -> list[dict[str, Any]]:
        return [
            {**row, **_figures("used", used), "model_used": self.model.use_of(row["limit"])}
            for row, used in zip(bound_rows(self.instance), self.estimates.usage, strict=True)
        ]

    def product_rows(self) -> list[dict[str, Any]]:
        columns = (
            self.instance.products.ids,
            self.estimates.short_shares,
            self.model.outcome.fill_rate.tolist(),
        )
        return [
            {
                "id": name,
                **_figures("fill_rate", short.rest),
                "model_fill_rate": promised,
            }
            for name, short, promised in zip(*columns, strict=True)
        ]

    def wait_rows(self) -> list[dict[str, Any]]:
        def row(waits: Waits) -> dict[str, Any]:
            at_once = self.estimates.short_shares[waits.product].rest
            figures = (at_once, waits.waited, waits.lost, waits.mean_days, waits.p95_days)
            numbers = [number for found in figures for number in _figures("", found).values()]
            values = (self.instance.products.ids[waits.product], *map(_known, (*numbers, waits.longest_days)))
            return dict(zip(_WAIT_COLUMNS, values, strict=True))

        return list(map(row, self.estimates.waits))

    def component_rows(self) -> list[dict[str, Any]]:
        found, outcome = self.estimates, self.model.outcome
        columns = {
            "average_stock": found.average_stock,
            "model_average_stock": outcome.average_stock,
            "orders_per_year": found.replenishments,
            "lost_orders": found.lost_orders,
            "lost_margin": found.lost_margin,
            "waited_orders": found.waited_orders,
            "shortage": found.shortage,
            "jit_delay_days": found.jit_delay * DAYS_A_YEAR,
        }
        figures = np.transpose(list(columns.values())).tolist()
        return [
            row | dict(zip(columns, map(_known, values), strict=True))
            for row, values in zip(outcome.policy.rows(self.instance), figures, strict=True)
        ]


def causes_among(components: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows whose shortages cost money or kept orders waiting, worst first, with that `cost`."""
    rows = [row | {"cost": row["lost_margin"] + row["shortage"]} for row in components]
    causes = (row for row in rows if row["cost"] or row["waited_orders"])
    return sorted(causes, key=lambda row: (-row["cost"], -row["waited_orders"]))


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _figures(name: str, found: Estimate) -> dict[str, float]:
    return {name: found.value, "half_width": found.half_width, "low": found.low, "high": found.high}
