"""A planner's first hour, from a built wheel in a new environment outside the checkout."""

import json
import subprocess
import sys
import venv
from pathlib import Path

import openpyxl
import pytest


@pytest.mark.slow
def test_the_wheel_converts_solves_verifies_and_reports(tmp_path):
    def run(*command):
        done = subprocess.run(
            list(map(str, command)), cwd=tmp_path, capture_output=True, text=True, timeout=400
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, Path(__file__).parents[1])
    venv.create(tmp_path / "env", with_pip=True)
    scripts = tmp_path / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    run(scripts / "python", "-m", "pip", "install", "--quiet", "--no-compile", *tmp_path.glob("*.whl"))
    atobench = scripts / "atobench"

    run(atobench, "convert", "huang2014-20", "plan.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    row = next(row for row in workbook["settings"].iter_rows() if row[0].value == "max_inventory_value")
    row[1].value = 300_000
    workbook.save(tmp_path / "plan.xlsx")
    assert "2,207,331.65" in run(atobench, "solve", "plan.xlsx", "--out", "plan")
    assert (
        json.loads(run(atobench, "verify", "plan.xlsx", "plan/solution.json", "--json"))["verified_gap"]
        <= 1e-6
    )
    assert "2,207,332" in (tmp_path / "plan" / "report.html").read_text(encoding="utf-8")
    # Only the declared dependencies are here, so this shows that a study needs no others.
    run(atobench, "compare", "huang2014-10", "--runs", 2, "--generations", 5, "--out", "study")
    assert (tmp_path / "study" / "ecdf.png").exists()
