"""Output is never lost or mixed: not by a full disk, a closed pipe or a locked file."""

import errno
import json
import os
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest

import atobench
from atobench.api import export, reproduce
from atobench.studies.paper import published
from heuristics.stopping import StopRules
from instances.files import write_together
from tests.oracle import case

resource = pytest.importorskip("resource")

# Each command that writes a folder, what does its work, and a file of it that a spreadsheet might lock.
WRITERS = {
    "solve": (["solve", "huang2014-10"], "atobench.api.solve.solve", "policy.csv"),
    "compare": (
        ["compare", "huang2014-10", "--runs", 2, "--generations", 1, "--jobs", 1],
        "atobench.api.compare.stored_reference",
        "summary.csv",
    ),
    "sweep": (
        ["sweep", "huang2014-10", "--vary", "holding_rate=0.2", "--jobs", 1],
        "atobench.api.sweep.sweep",
        "sweep.csv",
    ),
    "certify": (["certify", "plants"], "atobench.api.certify.solve", "library.json"),
    "reproduce": (["reproduce", "--jobs", 1], "atobench.api.reproduce.reproduce", "table5.csv"),
}


@pytest.fixture(params=WRITERS)
def writer(request, tmp_path, monkeypatch):
    (tmp_path / "plants").mkdir()
    (tmp_path / "plants/thin.json").write_text(json.dumps(case("thin-margin")))
    # The paper's study in small.
    monkeypatch.setattr(published, "HGSAA", {10: published.HGSAA[10]})
    monkeypatch.setattr(reproduce, "checked_rules", lambda: StopRules(generations=1))
    monkeypatch.setattr(reproduce, "_table_3_row", lambda size, _: {"components": size})
    monkeypatch.setattr("atobench.cli.reproduce._print_table_3", lambda _: None)
    arguments, work, table = WRITERS[request.param]
    return [*arguments, "--out", "out"], work, table


@contextmanager
def files_of_at_most(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def lock(monkeypatch, name, *, after_the_check=False):
    """As Windows does for a file that is open in Excel: it cannot be written, moved or replaced."""
    replace, open_file = Path.replace, os.open

    def refusing(source, target):
        if name in (source.name, Path(target).name):
            raise PermissionError(errno.EACCES, "Permission denied")
        return replace(source, target)

    def opening(path, *arguments, **options):
        if Path(path).name == name and not after_the_check:
            raise PermissionError(errno.EACCES, "Permission denied")
        return open_file(path, *arguments, **options)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(os, "open", opening)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_locked_file_leaves_the_earlier_results_whole(writer, cli, tmp_path, monkeypatch):
    arguments, work, table = writer
    cli(*arguments)
    for path in contents(tmp_path / "out"):
        if path.name != "study.json" and path.parent.name != "runs":
            path.write_text("earlier")
    earlier = contents(tmp_path / "out")
    lock(monkeypatch, table, after_the_check=True)
    done = cli(*arguments, status=2)
    assert f"{table}: cannot write: Permission denied; if it is open" in done.stderr
    assert "Wrote" not in done.stderr
    assert contents(tmp_path / "out") == earlier

    lock(monkeypatch, table)
    monkeypatch.setattr(work, lambda *_, **__: pytest.fail("the work was begun"))
    assert f"{table}: cannot write" in cli(*arguments, status=2).stderr


def test_a_folder_that_takes_no_file_is_noticed_before_the_work(writer, cli, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    arguments, work, _ = writer
    monkeypatch.setattr(work, lambda *_, **__: pytest.fail("the work was begun"))
    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert "out: cannot be used as a folder: Read-only" in cli(*arguments, status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "work"),
    [
        (["export", "huang2014-10", "file/model.lp"], "atobench.api.export.refined_model"),
        (["generate", "--out", "file/plant.json"], "instances.generator.generate"),
    ],
)
def test_a_file_that_cannot_be_written_is_noticed_before_the_work(
    arguments, work, cli, tmp_path, monkeypatch
):
    (tmp_path / "file").touch()
    monkeypatch.setattr(work, lambda *_, **__: pytest.fail("the work was begun"))
    assert "file: cannot be used as a folder" in cli(*arguments, status=2).stderr


def test_a_result_that_cannot_be_saved_is_still_printed(cli, monkeypatch):
    lock(monkeypatch, "policy.csv")
    assert "3,625,705.97" in cli("solve", "huang2014-10", "--out", "out", status=2).stdout


def test_a_full_disk_leaves_no_old_report_beside_a_new_policy(tmp_path):
    atobench.solve("huang2014-15").save(tmp_path)
    solution = atobench.solve("huang2014-10")
    with files_of_at_most(8192), pytest.raises(atobench.InputError, match=r"report\.html: cannot write"):
        solution.save(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["policy.csv", "solution.json"]
    assert atobench.verify("huang2014-10", tmp_path / "solution.json").valid


def test_a_file_to_remove_comes_back_if_another_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "stale").write_text("earlier")
    lock(monkeypatch, "new")
    with pytest.raises(atobench.InputError, match="new: cannot write"):
        write_together({tmp_path / "stale": None, tmp_path / "new": b"later"})
    assert contents(tmp_path) == {tmp_path / "stale": b"earlier"}


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_an_export_cut_short_is_an_error_and_keeps_the_earlier_file(name, tmp_path):
    (tmp_path / name).write_text("earlier")
    with files_of_at_most(8192), pytest.raises(atobench.InputError, match="cannot write: File too large"):
        export.export("huang2014-10", tmp_path / name, 1e-6, None)
    assert contents(tmp_path) == {tmp_path / name: b"earlier"}


def test_an_export_with_a_hole_is_an_error(tmp_path, monkeypatch):
    texts = [b"NAME\nROWS\nENDATA\n", b"NAME\nENDATA\n"]
    monkeypatch.setattr(export, "write_matrix", lambda *arguments: arguments[-1].write_bytes(texts.pop(0)))
    with pytest.raises(atobench.InputError, match="a part of it was lost"):
        export.export("huang2014-10", tmp_path / "model.mps", 1e-6, None)
    assert contents(tmp_path) == {}


@pytest.mark.slow
def test_a_reader_that_leaves_early_loses_no_file(python, tmp_path):
    reader, pipe = os.pipe()
    os.close(reader)
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    python("-m", "atobench", "solve", "huang2014-10", "--out", "out", stdout=pipe, stderr=pipe, env=buffered)
    os.close(pipe)
    assert len(contents(tmp_path / "out")) == 3


def test_every_command_saves_with_nowhere_to_print(writer, tmp_path, monkeypatch):
    from atobench.cli import main

    arguments, _, table = writer
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["atobench", *map(str, arguments)])
    reader, pipe = os.pipe()
    os.close(reader)
    with open(pipe, "w") as broken, monkeypatch.context() as patch:  # noqa: PTH123
        patch.setattr(sys, "stdout", broken)
        patch.setattr(sys, "stderr", None)
        with pytest.raises(SystemExit, match="0"):
            main()
    assert (tmp_path / "out" / table).exists()


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_printing_to_a_full_disk_is_an_error(python, tmp_path, monkeypatch, unbuffered):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (5, 5))
    with (tmp_path / "printed").open("w") as file:
        done = python("-m", "atobench", "--version", stdout=file, preexec_fn=limit, status=2)
    assert done.stderr == "error: standard output: cannot write: File too large\n"


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("command", [(), ("compare",), ("sweep",)])
def test_help_to_a_full_disk_is_an_error(python, command):
    with Path("/dev/full").open("w") as full:
        done = python("-m", "atobench", *command, "--help", stdout=full, status=2)
    assert done.stderr == "error: standard output: cannot write: No space left on device\n"
