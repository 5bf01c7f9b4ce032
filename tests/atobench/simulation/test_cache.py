"""Compiled code on disk: damaged files are built again, and a folder that cannot be used is passed by."""

import json
import os

import pytest

import atobench
from atobench.simulation.cache import only_intact_files

DAMAGE = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "garbage": lambda data: data[::-1],
    # Numba reads this without an error, and hands it to the linker.
    "zeros inside": lambda data: data[:200] + bytes(len(data) // 10) + data[200 + len(data) // 10 :],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "1.nbc"])
def test_only_the_damaged_file_is_deleted(tmp_path, damage, suffix):
    files = [tmp_path / name for name in ("loop.f-1.py311.nbi", "loop.f-1.py311.1.nbc", "other.f-1.nbi")]
    with only_intact_files(tmp_path, "loop"):
        for file in files:
            file.write_bytes(bytes(range(256)) * 4)
    damaged = tmp_path / f"loop.f-1.py311.{suffix}"
    damaged.write_bytes(DAMAGE[damage](damaged.read_bytes()))
    with only_intact_files(tmp_path, "loop"):
        assert [file for file in files if not file.exists()] == [damaged]


@pytest.fixture
def simulate_with(python, tmp_path):
    """Simulate in a new process with this cache folder. True if the code came from there."""
    (tmp_path / "policy.json").write_text(json.dumps(atobench.solve("huang2014-10").to_dict()))
    expected = atobench.simulate("huang2014-10", tmp_path / "policy.json", years=10).profit
    code = (
        "import atobench; from atobench.simulation.events import compiled\n"
        "print(atobench.simulate('huang2014-10', 'policy.json', years=10).profit)\n"
        "print(len(compiled(False).stats.cache_hits))"
    )

    def run(folder):
        only_there = {
            "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
            "NUMBA_CACHE_DIR": str(folder),
        }
        done = python("-c", code, env=os.environ | only_there)
        profit, hits = done.stdout.split()
        assert (float(profit), done.stderr) == (expected, "")
        return hits == "1"

    return run


@pytest.mark.slow
def test_a_damaged_cache_is_built_again(simulate_with, tmp_path):
    assert not simulate_with(tmp_path / "cache")
    for pattern, damage in (("*.nbi", "cut"), ("*.nbc", "zeros inside")):
        (file,) = (tmp_path / "cache").rglob(pattern)
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
        assert [simulate_with(tmp_path / "cache") for _ in range(2)] == [False, True]

    file.unlink()
    file.mkdir()
    assert not simulate_with(tmp_path / "cache")


@pytest.mark.slow
def test_it_runs_where_compiled_code_cannot_be_kept(simulate_with, tmp_path):
    (tmp_path / "file").touch()
    assert not simulate_with(tmp_path / "file" / "cache")
