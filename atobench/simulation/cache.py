"""Checksums for the files in which Numba keeps machine code.

Numba trusts those files. A cut one raises an error at every load and is never replaced, and one that is
damaged inside is run as it is.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def only_intact_files(folder: Path, module: str) -> Iterator[None]:
    """Delete the module's files that are not as they were written, and note those written meanwhile."""
    pattern = f"{module}.*.nb[ic]"
    for file in list(folder.glob(pattern)):
        if not _is_intact(file):
            file.unlink(missing_ok=True)
    yield
    for file in list(folder.glob(pattern)):
        if not _is_intact(file):
            _checksum_file(file).write_bytes(_checksum(file))


def _is_intact(file: Path) -> bool:
    try:
        return _checksum_file(file).read_bytes() == _checksum(file)
    except OSError:
        return False


def _checksum(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()


def _checksum_file(file: Path) -> Path:
    return file.with_name(f"{file.name}.sha256")
