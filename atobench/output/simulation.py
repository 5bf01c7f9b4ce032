"""The two files of a simulation."""

from pathlib import Path

from atobench.results.simulation import Simulation
from instances.files import json_text, write_together

SIMULATION_FILES = ("simulation.json", "simulation.html")


def save_simulation(folder: Path, simulation: Simulation) -> None:
    from atobench.report.simulation_page import simulation_page

    document, page = (folder / name for name in SIMULATION_FILES)
    write_together({document: json_text(simulation.to_dict()), page: simulation_page(simulation)})
