"""Fill the template of a simulation's page."""

from typing import Any

import numpy as np

from atobench.report import stock_plot
from atobench.report.page import templates
from atobench.results.promise import TITLES
from atobench.results.simulation import COST_LABELS, Simulation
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
    causes = [row for row in document["components"] if row["lost_margin"]]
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
            causes=sorted(causes, key=lambda row: -row["lost_margin"]),
            plots=_plots(simulation, document["components"]),
            plot_size=(stock_plot.WIDTH, stock_plot.HEIGHT),
            cost_labels=COST_LABELS,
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
    """Of the components that lose most, and then of those whose stock is worth most."""
    instance, found = simulation.instance, simulation.estimates
    plant = plant_of(instance, simulation.model.outcome.policy)
    value = found.average_stock * instance.components.purchase_price
    order = np.lexsort((-value[plant.stocked], -found.lost_margin[plant.stocked]))
    return [
        (rows[each.component], stock_plot.stock_plot(each, rows[each.component]["reorder_point"]))
        for each in stock_histories(plant, simulation.seed, plant.stocked[order[:MOST_PLOTS]].tolist())
    ]
