"""Tell the user of a long solve how to end it."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Timer

from atobench.cli.terminal import note

PATIENCE_SECONDS = 30.0


@contextmanager
def reminder(kept: str) -> Iterator[None]:
    """From a thread of its own, since one step of a solve can take minutes. `kept` is what stopping keeps."""
    text = (
        f"Still solving after {PATIENCE_SECONDS:g} s. Press Ctrl-C to stop and keep {kept}. "
        "--time-limit SECONDS does the same by itself."
    )
    timer = Timer(PATIENCE_SECONDS, note, [text])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
