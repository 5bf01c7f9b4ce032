import csv
import json

import pytest
from matplotlib.image import imread


@pytest.mark.slow
def test_reproduce_finds_the_papers_modes_and_hits(cli, tmp_path):
    printed = cli("reproduce", "--out", "paper").stdout
    document = json.loads((tmp_path / "paper/reproduction.json").read_text())
    modes = ["1011111111", "101111111101011", "10111111110101100111"]
    profits = [3_625_705.97, 2_880_337.85, 2_214_278.66]
    for row, string, profit in zip(document["table3"], modes, profits, strict=True):
        assert row["modes"] == row["optimal_modes"] == row["published_modes"] == string
        assert (row["profit"], row["optimum"]) == pytest.approx((profit, profit), abs=0.005)
        assert row["optimum"] <= row["highs_bound"] < row["optimum"] + 0.3

    hgsaa, ga, without_elitism = (row for row in document["table5"] if row["runs"] == 100)
    assert hgsaa["hits"] >= hgsaa["exact_hits"] >= hgsaa["published_hits"] == 99
    assert ga["hits"] > ga["published_hits"] == 56 > without_elitism["hits"]
    assert hgsaa["mean_generations_to_hit"] < ga["mean_generations_to_hit"]
    assert document["table4"][-1]["signed_rank_p"] < 1e-4

    assert all(text in printed for text in ("Table 3", "Table 4", "Table 5", "575,620", "do not follow"))
    for name in ("table3", "table4", "table5"):
        rows = list(csv.DictReader((tmp_path / f"paper/{name}.csv").read_text().splitlines()))
        assert [list(row) for row in rows] == [list(row) for row in document[name]]
    assert imread(tmp_path / "paper/figure2.png").std() > 0.05
