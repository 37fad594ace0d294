"""GasLib-135 with gas units: a real network, loaded so that leaks bind."""

from pathlib import Path

from ngs_service import GasCase
from ngs_service.importers.importing import import_case
from ngs_service.importers.options import Options

SPUR_ENDS = (95, 76, 82, 4, 2, 50, 37, 35, 63, 42)
"""Every sink at the end of a 0.6 m pipe."""


def gaslib135_case(folder: Path) -> GasCase:
    """Ten large plants on spurs. `folder` holds ``GasLib-135.net`` and ``GasLib-135.scn``."""
    units = [f"G{sink},sink_{sink},100,2500,200" for sink in SPUR_ENDS]
    options = Options(units=units, load_scale=0.5, min_pressure_mpa=4.0, max_ratio=1.5)
    return import_case([folder / "GasLib-135.net", folder / "GasLib-135.scn"], options).case
