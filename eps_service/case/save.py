"""Writing a power case for people to edit."""

from pathlib import Path

from eps_service.case.model import PowerCase
from eps_service.wind.paths_file import write_paths
from service_kit.documents import per_step
from service_kit.files import write_json


def wind_file_of(path: Path) -> Path:
    return path.parent / f"{path.stem}-wind-errors.csv"


def save_case(case: PowerCase, path: Path) -> None:
    """Sample paths go into a CSV file beside the case."""
    data = case.to_data()
    if errors := case.wind_errors:
        steps = case.window.steps
        paths = [{farm: per_step(one[farm], steps) for farm in one} for one in errors.paths]
        write_paths(wind_file_of(path), paths)
        data["wind_errors"] = {"file": wind_file_of(path).name, "radius_pu": errors.radius_pu}
    write_json(path, data)
