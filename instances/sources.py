"""Open an instance or a policy in whichever form it is stored."""

from pathlib import Path

from instances import library
from instances.errors import InputError
from instances.files import read_json
from instances.instance import Instance
from instances.json_form import read_instance_json, table_of_entries, write_instance_json
from instances.policy import POLICY_COLUMNS, Policy, build_policy
from instances.schema import suggestion


def read_instance(source: str | Path) -> Instance:
    """A bundled name or a path. Text that is a bundled name always means the bundled instance."""
    if isinstance(source, str) and source in library.entries():
        return library.load_bundled(source)
    path = Path(source)
    if not path.exists():
        hint = suggestion(str(source), library.entries())
        raise InputError(f"{source}: no such file, folder or bundled instance{hint}")
    return read_instance_json(path)


def write_instance(instance: Instance, path: Path) -> None:
    write_instance_json(instance, path)


def read_policy(instance: Instance, path: Path) -> Policy:
    return policy_in_document(instance, read_json(path), str(path))


def policy_in_document(instance: Instance, document: object, source: str) -> Policy:
    """The policy in the `components` list of a solution or a search result."""
    if not isinstance(document, dict) or not document.get("components"):
        raise InputError(f"{source}: holds no policy: there is no list of components")
    problems: list[str] = []
    table = table_of_entries(document["components"], POLICY_COLUMNS, f"{source}, components", problems)
    return build_policy(instance, table, problems)
