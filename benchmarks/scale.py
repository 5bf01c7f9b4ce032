"""Certified solves of growing size, against reading the same file and against --no-presolve.

python -m benchmarks.scale
"""

import tempfile
from pathlib import Path

from benchmarks.process import figure, measure, print_header, print_row

READ = "import json, sys; json.load(open(sys.argv[1]))"


def sizes(folder: Path) -> None:
    print_header(
        "Components × products",
        "`json.load`",
        "`solve`",
        "Ratio",
        "Memory",
        "Gap",
        "`solve --out`",
        "`verify`",
        "Verified gap",
    )
    for components, products in ((200, 7), (2_000, 22), (20_000, 50), (20_000, 500), (200_000, 50)):
        path = folder / f"{components}x{products}.json"
        measure(
            "-m", "atobench", "generate", "--components", components, "--products", products, "--out", path
        )
        read = measure("-c", READ, path, repeats=3)
        solved = measure("-m", "atobench", "solve", path, "--json", repeats=3)
        saved = measure("-m", "atobench", "solve", path, "--out", folder)
        checked = measure("-m", "atobench", "verify", path, folder / "solution.json", "--json")
        print_row(
            f"{components:,} × {products}",
            f"{read.seconds:.2f} s",
            f"{solved.seconds:.1f} s",
            f"{solved.seconds / read.seconds:.1f}",
            f"{solved.megabytes:,.0f} MB",
            f"{float(figure(solved, 'gap')):.0e}",
            f"{saved.seconds:.1f} s",
            f"{checked.seconds:.1f} s",
            f"{float(figure(checked, 'verified_gap')):.0e}",
        )


def variants(folder: Path) -> None:
    """Against the same plant with normal demand and continuous Q and r, and offers against no offers."""
    print_header("20,000 × 50", "`solve`", "Ratio", "Memory", "Gap", "`verify`", "Verified gap")
    path, seconds, in_packs = folder / "variant.json", {}, ("--distribution", "gamma", "--packs")
    for name, flags, baseline in (
        ("normal, continuous", (), ()),
        ("with offers", ("--offers",), ()),
        ("with offers, late JIT and customers who wait", ("--offers", "--late-jit", "--waiting"), ()),
        ("gamma, in packs", in_packs, ()),
        ("gamma, in packs, with offers", (*in_packs, "--offers"), in_packs),
    ):
        measure("-m", "atobench", "generate", "--components", 20_000, *flags, "--out", path)
        solved = measure("-m", "atobench", "solve", path, "--json", repeats=3)
        measure("-m", "atobench", "solve", path, "--out", folder)
        checked = measure("-m", "atobench", "verify", path, folder / "solution.json", "--json")
        seconds[flags] = solved.seconds
        print_row(
            name,
            f"{solved.seconds:.1f} s",
            f"{solved.seconds / seconds[baseline]:.1f}",
            f"{solved.megabytes:,.0f} MB",
            f"{float(figure(solved, 'gap')):.0e}",
            f"{checked.seconds:.1f} s",
            f"{float(figure(checked, 'verified_gap')):.0e}",
        )


def presolve(folder: Path) -> None:
    print_header(
        "Instance",
        "Process",
        "Without presolve",
        "Ratio",
        "Solve alone",
        "Without presolve",
        "Ratio",
    )
    for name in ("huang2014-20", folder / "200x7.json", folder / "2000x22.json"):
        solve = ("-m", "atobench", "solve", name, "--json", "--time-limit", 120)
        on = measure(*solve, repeats=3)
        off = measure(*solve, "--no-presolve", repeats=1 if "2000x" in str(name) else 3)
        inner_on, inner_off = (float(figure(run, "seconds")) for run in (on, off))
        print_row(
            Path(name).stem.replace("x", " × "),
            f"{on.seconds:.1f} s",
            f"{off.seconds:.1f} s",
            f"{off.seconds / on.seconds:.1f}",
            f"{inner_on:.2f} s",
            f"{inner_off:.2f} s",
            f"{inner_off / inner_on:.0f}",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sizes(Path(scratch))
        variants(Path(scratch))
        presolve(Path(scratch))
