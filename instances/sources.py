"""Open an instance or a policy in whichever form it is stored.

The table forms are imported on use, so that JSON does not wait for them.
"""

import os
from pathlib import Path

from instances import library
from instances.errors import InputError
from instances.files import CSV_SUFFIXES, read_json
from instances.instance import Instance
from instances.json_form import read_instance_json, table_of_entries, write_instance_json
from instances.policy import MARGINAL_KEYS, OFFER, POLICY_COLUMNS, Policy, build_policy
from instances.schema import suggestion

# A pipe such as /dev/stdin has no suffix.
_JSON_SUFFIXES = (".json", "")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
_INSTANCE_FORMS = "a .json file, an .xlsx workbook or a folder of CSV tables"


def read_instance(source: str | Path) -> Instance:
    """A bundled name or a path. Text that is a bundled name always means the bundled instance."""
    if isinstance(source, str) and source in library.entries():
        return library.load_bundled(source)
    path = Path(source)
    # Unlike those of Path, these tests do not raise for a name that the system refuses.
    if not os.path.exists(source):  # noqa: PTH110
        hint = suggestion(str(source), library.entries())
        raise InputError(f"{source}: no such file, folder or bundled instance{hint}")
    suffix = path.suffix.lower()
    if path.is_dir():
        from instances.tables.delimited.folder import read_folder

        return read_folder(path)
    if suffix in _JSON_SUFFIXES:
        return read_instance_json(path)
    if suffix in _WORKBOOK_SUFFIXES:
        from instances.tables.workbook.reader import read_workbook

        return read_workbook(path)
    if suffix in CSV_SUFFIXES:
        raise InputError(
            f"{path}: one table is not an instance; give the folder that holds "
            "settings.csv, products.csv, components.csv and bom.csv"
        )
    raise _unknown_form(path, f"an instance is {_INSTANCE_FORMS}")


def write_instance(instance: Instance, path: Path) -> None:
    """The suffix picks the form. A folder is one that exists, or a name without a suffix."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        write_instance_json(instance, path)
    elif suffix == ".xlsx":
        from instances.tables.workbook.writer import write_workbook

        write_workbook(instance, path)
    elif not suffix or os.path.isdir(path):  # noqa: PTH112
        from instances.tables.delimited.folder import write_folder

        write_folder(instance, path)
    else:
        raise InputError(f"{path}: cannot write a {suffix} file; name {_INSTANCE_FORMS}, which has no suffix")


def read_policy(instance: Instance, path: Path, warnings: list[str] | None = None) -> Policy:
    """A solution file or a table. What is odd about a table is added to `warnings`."""
    warnings = [] if warnings is None else warnings
    suffix = path.suffix.lower()
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path}: is a folder; give the solution.json or the policy.csv in it")
    if suffix in _JSON_SUFFIXES:
        return policy_in_document(instance, read_json(path), str(path))
    if suffix in CSV_SUFFIXES:
        from instances.tables.policy_reader import read_policy_csv

        return read_policy_csv(instance, path, warnings)
    if suffix in _WORKBOOK_SUFFIXES:
        from instances.tables.policy_reader import read_policy_workbook

        return read_policy_workbook(instance, path, warnings)
    raise _unknown_form(path, "a policy is a .json solution, a .csv table or an .xlsx workbook")


def _unknown_form(path: Path, forms: str) -> InputError:
    if path.suffix.lower() in _OTHER_SPREADSHEETS:
        return InputError(
            f"{path}: cannot read the {path.suffix} format; save it as an Excel workbook (.xlsx)"
        )
    return InputError(f"{path}: cannot read a {path.suffix} file; {forms}")


def policy_in_document(instance: Instance, document: object, source: str) -> Policy:
    """The policy in the `components` list of a solution or a search result."""
    if not isinstance(document, dict) or not document.get("components"):
        raise InputError(f"{source}: holds no policy: there is no list of components")
    problems: list[str] = []
    table = table_of_entries(
        document["components"], (*POLICY_COLUMNS, OFFER, *MARGINAL_KEYS), f"{source}, components", problems
    )
    return build_policy(instance, table, problems)
