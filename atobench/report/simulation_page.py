"""Fill the template of a simulation's page."""

from typing import Any

import numpy as np

from atobench.report import stock_plot
from atobench.report.page import templates
from atobench.results.limit_rows import binding_first
from atobench.results.promise import TITLES, promised_costs
from atobench.results.simulation import COST_LABELS, Simulation, causes_among
from atobench.results.tolerance import TOLERANCE
from atobench.simulation.plant import plant_of
from atobench.simulation.schedule import RUNS
from atobench.simulation.stock_history import stock_histories
from atobench.version import __version__
from instances.limits import LIMIT_KINDS

MOST_PLOTS = 4
# Rows in view, and with the folded ones. simulation.json has them all.
SHOWN_ROWS, MOST_ROWS = 10, 500
_TONES = {"holds": "sure", "unclear": "unsure", "fails": "failed"}


def simulation_page(simulation: Simulation) -> str:
    document = simulation.to_dict()
    promised = promised_costs(simulation.model)
    return (
        templates()
        .get_template("simulation.html.jinja")
        .render(
            simulation=simulation,
            instance=simulation.instance,
            document=document,
            warnings=simulation.warnings,
            json_file="simulation.json",
            title=TITLES[simulation.verdict],
            tone=_TONES[simulation.verdict],
            products=sorted(document["products"], key=lambda row: row["fill_rate"]),
            waits=sorted(document["waits"], key=lambda row: -(row["mean_days"] or 0)),
            causes=causes_among(document["components"]),
            only_margin="shortage" not in simulation.estimates.costs,
            shortages=simulation.estimates.all_shortages.value,
            promised_shortages=promised["lost_margin"] + promised["shortage"],
            late_jit=not np.isnan(simulation.estimates.jit_delay).all(),
            plots=_plots(simulation, document["components"]),
            plot_size=(stock_plot.WIDTH, stock_plot.HEIGHT),
            cost_labels=COST_LABELS,
            limits=binding_first(document["limits"]) if simulation.instance.rules else document["limits"],
            limit_kinds=LIMIT_KINDS,
            shown_rows=SHOWN_ROWS,
            most_rows=MOST_ROWS,
            tolerance=TOLERANCE,
            runs=RUNS,
            version=__version__,
        )
    )


def _plots(
    simulation: Simulation, rows: list[dict[str, Any]]
) -> list[tuple[dict[str, Any], stock_plot.StockPlot]]:
    """Of the components whose shortages cost most, then the most waited for, then the dearest stocks."""
    instance, found = simulation.instance, simulation.estimates
    plant = plant_of(instance, simulation.model.outcome.policy)
    value = found.average_stock * plant.instance.components.purchase_price
    order = np.lexsort([-key[plant.stocked] for key in (value, found.waited_orders, found.short_cost)])
    return [
        (rows[each.component], stock_plot.stock_plot(each, rows[each.component]["reorder_point"]))
        for each in stock_histories(plant, simulation.seed, plant.stocked[order[:MOST_PLOTS]].tolist())
    ]
