"""Orders a second against a plain SimPy model, and a year of 20,000 components.

python -m benchmarks.simulation_speed
"""

import os
import tempfile
import time
from pathlib import Path

from benchmarks.process import figure, measure, print_header, print_row

REPEATS = 5
SIMPY_YEARS, OUR_YEARS = 200, 20_000


def whole_processes() -> None:
    print("As whole processes")
    print_header("Simulation", "Orders", "Seconds", "MB")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "cache")
        large = folder / "large.json"
        measure("-m", "atobench", "generate", "--components", 20_000, "--out", large)
        for instance, out in (("huang2014-20", "paper"), (large, "large")):
            measure("-m", "atobench", "solve", instance, "--out", folder / out)
        for label, instance, out, flags in (
            ("huang2014-20 to 1%, compiling first", "huang2014-20", "paper", ()),
            ("huang2014-20 to 1%", "huang2014-20", "paper", ()),
            ("20,000 components, a year after the warm-up", large, "large", ("--years", 1)),
        ):
            run = measure(
                "-m", "atobench", "simulate", instance, folder / out / "policy.csv", "--json", *flags
            )
            print_row(label, f"{int(figure(run, 'orders')):,}", f"{run.seconds:.1f}", f"{run.megabytes:.0f}")
        del os.environ["NUMBA_CACHE_DIR"]


def against_simpy() -> None:
    # Imported here, to stay out of the memory of the processes above.
    import atobench
    from benchmarks.simulation_cases import papers_plant
    from benchmarks.simulation_peer import simpy_plant

    solution = atobench.solve(papers_plant())
    atobench.simulate(solution.instance, solution, years=1)
    simulators = {
        "SimPy": lambda seed: simpy_plant(solution.evaluation, SIMPY_YEARS, seed),
        "atobench": lambda seed: atobench.simulate(solution.instance, solution, years=OUR_YEARS, seed=seed),
    }
    rates = dict.fromkeys(simulators, 0.0)
    for seed in range(REPEATS):
        for name, simulator in simulators.items():
            started = time.process_time()
            orders = simulator(seed).orders
            rates[name] = max(rates[name], orders / (time.process_time() - started))
    print(f"\nThe paper's plant, in CPU time, with our set-up and warm-up counted; best of {REPEATS}")
    print_header("Simulator", "Orders a second", "Times SimPy's")
    for name, rate in rates.items():
        print_row(name, f"{rate:,.0f}", f"{rate / rates['SimPy']:.0f}")


if __name__ == "__main__":
    whole_processes()
    against_simpy()
