"""The list of commands in --help."""

import inspect

import pytest

from atobench.cli import app


@pytest.mark.parametrize("columns", [80, 60, 40])
def test_no_summary_is_cut(cli, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    listed = cli("--help").stdout.partition("Commands:")[2]
    summaries = [
        f"{command.name} {inspect.getdoc(command.callback).splitlines()[0]}"
        for command in app.registered_commands
    ]
    assert "".join(listed.split()) == "".join(summaries).replace(" ", "")
    # Click lays out no fewer than 50 columns.
    assert max(map(len, listed.splitlines())) <= max(columns, 50)
