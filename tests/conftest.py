import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, chdir, contextmanager
from unittest.mock import patch

import pytest
from hypothesis import settings

from atobench.cli import main

# Tests run side by side, and idle BLAS threads would spin on the other tests' processors.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@contextmanager
def _captured(name, descriptor):
    """Capture a stream as a pipe would: with what C libraries and child processes write to it."""
    with tempfile.TemporaryFile() as file, ExitStack() as undo:
        original = os.dup(descriptor)
        undo.callback(os.close, original)
        undo.callback(os.dup2, original, descriptor)
        os.dup2(file.fileno(), descriptor)
        with open(descriptor, "w", 1, "utf-8", closefd=False) as stream, patch.object(sys, name, stream):
            yield lambda: (stream.flush(), file.seek(0), file.read().decode())[-1]


def _checked(done, status):
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture
def cli(tmp_path):
    """Run the command line in this process, in the test's own folder."""

    def run(*arguments, status=0):
        command = ["atobench", *map(str, arguments)]
        with (
            chdir(tmp_path),
            patch.object(sys, "argv", command),
            _captured("stdout", 1) as printed,
            _captured("stderr", 2) as told,
        ):
            with pytest.raises(SystemExit) as ended:
                main()
            done = subprocess.CompletedProcess(command, ended.value.code or 0, printed(), told())
        return _checked(done, status)

    return run


@pytest.fixture
def python(tmp_path):
    """Run Python in the test's own folder. It is slow to start: for where a process is the point."""

    def run(*arguments, status=0, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, text=True, timeout=300, **options)
        done.stderr = done.stderr or ""
        return _checked(done, status)

    return run
