"""Writing and reading a large workbook, against the same instance as a folder of CSV tables.

python -m benchmarks.workbooks
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.process import print_header, print_row
from instances.generator import generate
from instances.json_form import to_document
from instances.sources import read_instance, write_instance

COMPONENTS = 20_000
REPEATS = 3


def processor_seconds(action: Callable[[], object]) -> float:
    started = time.process_time()
    action()
    return time.process_time() - started


def main(folder: Path) -> None:
    instance = generate(COMPONENTS, seed=1)
    forms = (folder / "plan", folder / "plan.xlsx")
    # This first round also does the imports.
    for path in forms:
        write_instance(instance, path)
        if to_document(read_instance(path)) != to_document(instance):
            raise SystemExit(f"{path.name} does not read back as it was written")
    print_header(
        f"{COMPONENTS:,} components, {instance.bom.nnz:,} BOM lines", "CSV folder", "Workbook", "Ratio"
    )
    for title, action in (("Write", partial(write_instance, instance)), ("Read", read_instance)):
        rounds = [[processor_seconds(partial(action, path)) for path in forms] for _ in range(REPEATS)]
        tables, workbook = map(median, zip(*rounds, strict=True))
        print_row(title, f"{tables:.2f} s", f"{workbook:.2f} s", f"{workbook / tables:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
