"""The `atobench` command, and `python -m atobench`."""

from atobench.packages import import_own_packages


def main() -> None:
    import_own_packages()
    from atobench import cli

    cli.main()


if __name__ == "__main__":
    main()
