"""Reading a gas case."""

from pathlib import Path

from ngs_service.case.model import GasCase
from service_kit.cases import find_case
from service_kit.documents import parse
from service_kit.files import read_json

BUILTIN_FOLDER = Path(__file__).parent / "builtin"


def load_case(case: str | Path) -> GasCase:
    """Read a gas case from a file, a folder with ``gas.json``, or a built-in name."""
    path = find_case(case, BUILTIN_FOLDER, "gas.json")
    return parse(GasCase, read_json(path), str(path))
