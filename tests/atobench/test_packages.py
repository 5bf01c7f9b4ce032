"""A researcher's own files may have the names of our packages."""

import json
import sys
from importlib import invalidate_caches
from pathlib import Path

import grimp
import pytest

import atobench
from atobench.packages import PACKAGES

OWN_FILES = {
    "heuristics": "heuristics.py",
    "formulations": "formulations.py",
    "instances": "instances/__init__.py",
}


def write(path, text="raise SystemExit('the wrong file was run')"):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


@pytest.mark.slow
def test_the_command_and_its_workers_run_beside_them(python, tmp_path):
    for name in OWN_FILES.values():
        write(tmp_path / name)
    write(tmp_path / "helper.py", "MODES = '1011111111'")
    write(tmp_path / "heuristics.py", "import helper\ndef search(task, rng):\n    return helper.MODES")
    arguments = ("huang2014-10", "--methods", "ga,heuristics.py:search", "--runs", 2, "--jobs", 2, "--json")
    summary = json.loads(python("-m", "atobench", "compare", *arguments).stdout)["summary"]
    assert [(row["failed"], row["exact_hits"]) for row in summary] == [(0, 2), (0, 2)]


@pytest.mark.parametrize("package", PACKAGES)
def test_a_script_beside_one_is_told_the_path_and_the_remedy(package, python, tmp_path):
    own = write(tmp_path / OWN_FILES[package])
    script = "import atobench\ntry:\n    atobench.search\nexcept ImportError as error:\n    print(error)"
    told = python(write(tmp_path / "study.py", script)).stdout
    assert told.startswith(f"{own} has the name of atobench's own package {package!r}")
    assert f"say to my_{package}" in told


def test_one_that_is_imported_already_stops_only_what_needs_ours(tmp_path, monkeypatch):
    own = write(tmp_path / "heuristics.py", "")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "heuristics", None)
    del sys.modules["heuristics"]
    invalidate_caches()
    assert Path(__import__("heuristics").__file__) == own
    assert callable(atobench.solve)
    with pytest.raises(ImportError, match="rename it"):
        atobench.compare  # noqa: B018


def test_each_public_name_is_checked_against_the_packages_that_it_imports():
    graph = grimp.build_graph("atobench", *PACKAGES, exclude_type_checking_imports=True, cache_dir=None)
    for name, home in atobench._HOMES.items():
        imported = {module.partition(".")[0] for module in {home, *graph.find_upstream_modules(home)}}
        assert (name in atobench._NEED_HEURISTICS) == ("heuristics" in imported), name
        assert name not in atobench._NEED_ONLY_INSTANCES or "formulations" not in imported, name


@pytest.mark.parametrize("statement", ["import heuristics", "from heuristics import anneal"])
def test_a_heuristic_that_imports_one_is_told_the_path_and_the_remedy(statement, tmp_path):
    own = write(tmp_path / "heuristics.py")
    method = write(tmp_path / "mine.py", f"def search(task, rng):\n    {statement}")
    with pytest.raises(atobench.InputError, match=f"imports heuristics, but {own} has the name.*rename it"):
        atobench.search("huang2014-10", f"{method}:search")
