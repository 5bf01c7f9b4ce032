"""Reading and writing files, with every failure turned into a message."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from instances.errors import InputError, some_of

MAX_FILE_BYTES = 2_000_000_000
CSV_SUFFIXES = (".csv", ".tsv", ".txt")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    scratch = _beside(path, "partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        _discard(scratch)


def check_folder(folder: Path, names: Iterable[str] = ()) -> None:
    """Create a folder for results, and check that files of these names can be written in it.

    Done before a long run, so that a bad path, a full disk or a locked file does not waste it.
    """
    probe = _beside(folder / "probe", "partial")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(b"\n")
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror or error}") from None
    finally:
        _discard(probe)
    for path in (folder / name for name in names):
        try:
            _refuse_folder(path)
            if path.exists() and not _opens_for_writing(path):
                # A file that is only read-only can still be replaced. A locked one cannot.
                path.replace(_beside(path, "old")).replace(path)
        except OSError as error:
            raise _cannot_write(path, error) from None


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


def write_together(contents: Mapping[Path, str | bytes | None]) -> None:
    """Replace several files, all or none. None removes a file.

    Every old file is moved aside before any new one arrives, so even a crash leaves no mix of old and new.
    """
    new, old = ({path: _beside(path, role) for path in contents} for role in ("new", "old"))
    with ExitStack() as undo:
        try:
            for path, content in contents.items():
                _refuse_folder(path)
                if content is None:
                    continue
                path.parent.mkdir(parents=True, exist_ok=True)
                undo.callback(_discard, new[path])
                with new[path].open("wb") as file:
                    file.write(content.encode() if isinstance(content, str) else content)
                    file.flush()
                    os.fsync(file.fileno())
            for path in filter(Path.exists, contents):
                path.replace(old[path])
                undo.callback(old[path].replace, path)
            for path, content in contents.items():
                if content is not None:
                    new[path].replace(path)
                    undo.callback(_discard, path)
        except OSError as error:
            raise _cannot_write(path, error) from None
        undo.pop_all()
    for replaced in old.values():
        _discard(replaced)


def _opens_for_writing(path: Path) -> bool:
    try:
        os.close(os.open(path, os.O_RDWR))
    except OSError:
        return False
    return True


def _refuse_folder(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: cannot write: it is a folder")


def _cannot_write(path: Path, error: OSError) -> InputError:
    hint = "; if it is open in another program, close it" if isinstance(error, PermissionError) else ""
    return InputError(f"{path}: cannot write: {error.strerror or error}{hint}")


def _beside(path: Path, role: str) -> Path:
    return path.parent / f".{path.stem}.{os.getpid()}.{role}{path.suffix}"


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def check_size(path: Path) -> None:
    if (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise InputError(f"{path}: {size:,} bytes is above the limit of {MAX_FILE_BYTES:,}")


def read_bytes(path: Path) -> bytes:
    try:
        check_size(path)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from None


def read_json(path: Path) -> Any:
    """Parse a JSON file in UTF-8, -16 or -32. A repeated key is an error: it would hide a value."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entry = dict(pairs)
        if len(entry) < len(pairs):
            repeated = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
            owner = f"the entry {some_of([entry['id']])}" if "id" in entry else "one object"
            raise InputError(f"{path}: the key {some_of(repeated)} appears twice in {owner}")
        return entry

    try:
        text = read_bytes(path)
        document = json.loads(text)
        # Every key has a colon. If all colons are accounted for, no key was lost, and no slow check is
        # needed.
        if _key_count(document) == text.count(b":"):
            return document
        del document
        return json.loads(text, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"{path}, byte {error.start}: not Unicode text; save JSON as UTF-8") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: not valid JSON: nested too deeply, or a number too long") from None


def _key_count(document: object) -> int:
    """At most the number of keys: those of an object, of the objects in it, and of its tables' rows."""
    if not isinstance(document, dict):
        return 0
    tables = (value if isinstance(value, list) else [value] for value in document.values())
    return len(document) + sum(sum(map(len, rows)) for rows in tables if set(map(type, rows)) == {dict})


def json_text(document: dict[str, Any]) -> str:
    """JSON with one key, or one row of a table, on each line."""
    encode = json.JSONEncoder(allow_nan=False).encode

    def laid_out(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n  " + ",\n  ".join(map(encode, value)) + "\n ]"
        return encode(value)

    return (
        "{\n" + ",\n".join(f" {encode(key)}: {laid_out(value)}" for key, value in document.items()) + "\n}\n"
    )
