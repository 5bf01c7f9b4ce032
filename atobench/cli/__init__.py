"""The command line. A command imports what it needs when it runs, so that --help answers at once."""

import inspect
import io
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from atobench.cli import (
    compare,
    convert,
    evaluate,
    export,
    generate,
    library,
    reproduce,
    search,
    simulate,
    solve,
    sweep,
    verify,
)
from atobench.cli.terminal import BAD_INPUT, NO_RESULT, complain, say, write
from atobench.version import __version__
from formulations.errors import SolverError
from instances.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "solve": solve.solve,
    "evaluate": evaluate.evaluate,
    "simulate": simulate.simulate,
    "verify": verify.verify,
    "sweep": sweep.sweep,
    "search": search.search,
    "compare": compare.compare,
    "reproduce": reproduce.reproduce,
    "list": library.list_instances,
    "certify": library.certify,
    "generate": generate.generate,
    "convert": convert.convert,
    "export": export.export,
}
for _name, _command in _COMMANDS.items():
    # Typer cuts a summary to one line, unless it is given one.
    app.command(_name, short_help=(inspect.getdoc(_command) or "").split("\n\n")[0])(_command)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"atobench {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Decide which components to have delivered just in time and which to stock, with a certified optimum."""


def _run() -> None:
    try:
        app(prog_name="atobench")
    except OSError:
        # Typer prints the help itself. If that is what failed, flushing fails again, and names the cause.
        write("")
        raise


def main() -> None:
    if isinstance(unbuffered := getattr(sys.stdout, "buffer", None), io.FileIO):
        # Under `python -u`, what does not fit on the disk would be dropped without an error.
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(unbuffered), sys.stdout.encoding, line_buffering=True)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        _run()
    except InputError as error:
        complain(str(error))
        sys.exit(BAD_INPUT)
    except SolverError as error:
        complain(f"{error}. No result is given; please report this with the instance.")
        sys.exit(NO_RESULT)
