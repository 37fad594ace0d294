"""Reading a power case."""

from pathlib import Path
from typing import Any

from eps_service.case.model import PowerCase
from eps_service.wind.paths_file import read_paths
from service_kit.cases import find_case
from service_kit.documents import parse, quoted
from service_kit.errors import InputError
from service_kit.files import read_json

BUILTIN_FOLDER = Path(__file__).parent / "builtin"


def load_case(case: str | Path) -> PowerCase:
    """Read a power case from a file, a folder with ``power.json``, or a built-in name.

    A file of wind errors is read in, so that the case that is returned stands alone.
    """
    path = find_case(case, BUILTIN_FOLDER, "power.json")
    data = read_json(path)
    errors = data.get("wind_errors") if isinstance(data, dict) else None
    if isinstance(errors, dict) and "file" in errors:
        data["wind_errors"] = _with_paths(errors, data, path)
    return parse(PowerCase, data, str(path))


def _with_paths(errors: dict[str, Any], data: dict[str, Any], path: Path) -> dict[str, Any]:
    name = errors.pop("file")
    if "paths" in errors:
        raise InputError(f'{path}: wind_errors: "file" cannot stand beside "paths"')
    if not isinstance(name, str) or not name or not name.isprintable():
        raise InputError(f'{path}: wind_errors: "file" is {quoted(name)}, which is not a file name')
    # The farms and steps say what the file must hold, so they are checked before it is read.
    case = parse(PowerCase, data | {"wind_errors": errors | _calm(data)}, str(path))
    farms = [farm.id for farm in case.wind_farms]
    return errors | {"paths": read_paths(path.parent / name, farms, case.window.steps)}


def _calm(data: dict[str, Any]) -> dict[str, Any]:
    """One path with no error, for whichever farms have a usable id."""
    farms = data.get("wind_farms")
    ids = [f.get("id") for f in farms if isinstance(f, dict)] if isinstance(farms, list) else []
    return {"paths": [{name: 0 for name in ids if isinstance(name, str) and name}]}
