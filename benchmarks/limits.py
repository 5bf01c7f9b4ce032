"""Solves with the dock and the inventory budget both binding, against the same plant without limits.

python -m benchmarks.limits
"""

import json
import tempfile
from pathlib import Path

from benchmarks.process import figure, measure, print_header, print_row

SEEDS = (1, 2, 3, 4)


def limits_for(path: Path, folder: Path) -> list[object]:
    """60% of the dock and 80% of the stock that the unlimited optimum uses."""
    measure(
        "-m",
        "atobench",
        "solve",
        path,
        "--max-jit-units",
        1e18,
        "--max-inventory-value",
        1e18,
        "--out",
        folder,
    )
    dock, budget = (row["used"] for row in json.loads((folder / "solution.json").read_text())["limits"])
    return ["--max-jit-units", round(0.6 * dock), "--max-inventory-value", round(0.8 * budget)]


def span(values: list[float], style: str) -> str:
    return f"{min(values):{style}} to {max(values):{style}}"


def row(components: int, gap: float, folder: Path) -> None:
    results = []
    for seed in SEEDS:
        path = folder / "plant.json"
        measure("-m", "atobench", "generate", "--components", components, "--seed", seed, "--out", path)
        limits = limits_for(path, folder)
        solve = (
            "-m",
            "atobench",
            "solve",
            path,
            "--gap",
            gap,
            "--time-limit",
            120,
            "--json",
            "--out",
            folder,
        )
        free, limited = measure(*solve), measure(*solve, *limits)
        checked = measure("-m", "atobench", "verify", path, folder / "solution.json", "--json", *limits)
        reached, verified = float(figure(limited, "gap")), float(figure(checked, "verified_gap"))
        results.append((limited.seconds, limited.seconds / free.seconds, reached, checked.seconds, verified))
    seconds, ratios, gaps, replays, verified_gaps = map(list, zip(*results, strict=True))
    cells = (
        span(seconds, ".1f") + " s",
        span(ratios, ".1f"),
        f"{max(gaps):.0e}",
        span(replays, ".1f") + " s",
    )
    print_row(f"{components:,}", *cells, f"{max(verified_gaps):.0e}")


if __name__ == "__main__":
    print_header(
        "Components",
        "`solve --out`",
        "Ratio to no limits",
        "Worst gap",
        "`verify`",
        "Worst verified gap",
    )
    with tempfile.TemporaryDirectory() as scratch:
        for size, asked in ((200, 1e-6), (2_000, 1e-6), (20_000, 1e-6)):
            row(size, asked, Path(scratch))
