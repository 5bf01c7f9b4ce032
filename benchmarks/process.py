"""Time and peak memory of a whole process."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: bytes


def measure(*arguments: object, repeats: int = 1) -> Measured:
    """Run Python with these arguments, and return the run of median time.

    A child's peak memory starts from its parent's, so the caller must stay small.
    """
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryFile() as output:
            started = time.perf_counter()
            process = subprocess.Popen(
                [sys.executable, *map(str, arguments)], stdout=output, stderr=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                raise subprocess.CalledProcessError(process.returncode, process.args)
            output.seek(0)
            # The figures come first, and the policy is not needed.
            runs.append(Measured(seconds, usage.ru_maxrss / 1024, output.read(1_000_000)))
    return sorted(runs)[repeats // 2]


def figure(run: Measured, key: str) -> str:
    """One scalar of the JSON document that a run printed."""
    return run.output.decode().split(f'"{key}": ', 1)[1].split(",", 1)[0].strip('"')


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print("|---" + "|--:" * (len(titles) - 1) + "|")
