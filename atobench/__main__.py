"""The `atobench` command, and `python -m atobench`."""

import atexit
import gc

from atobench.packages import import_own_packages

# Imports and a large file make a million objects and hardly a cycle. At Python's threshold of 700, looking
# for cycles takes a fifth of a solve of 20,000 components.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    import_own_packages()
    from atobench import cli

    cli.main()


if __name__ == "__main__":
    main()
