"""GasLib-135 with gas units: a real network, loaded so that leaks bind."""

from pathlib import Path

from ngs_service import GasCase
from ngs_service.case.importers.importing import import_case
from ngs_service.case.importers.options import Options


def gaslib135_case(folder: Path) -> GasCase:
    """`folder` holds ``GasLib-135.net`` and ``GasLib-135.scn``."""
    units = [f"G{n},sink_{n},100,1000,300" for n in range(5, 100, 10)]
    options = Options(units=units, load_scale=0.7, min_pressure_mpa=4.0, max_ratio=1.5)
    return import_case([folder / "GasLib-135.net", folder / "GasLib-135.scn"], options).case
