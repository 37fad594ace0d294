"""RTS-GMLC, imported as in the tutorial, in 50 windows over 2020.

Run it with ``python -m benchmarks.rts_year``. It prints each status, and then a table.
"""

from datetime import datetime, timedelta

import numpy as np

from benchmarks.docs_table import PUBLIC, markdown
from eps_service import Dispatch, PowerCase, dispatch
from eps_service.importers.convert import ImportOptions, import_grid
from eps_service.importers.farms import WindOptions

FOLDER = PUBLIC / "rts-gmlc"
# The first has 30 days of history behind it. The gap visits every hour of the day and every month.
STARTS = [datetime(2020, 1, 31) + k * timedelta(hours=161) for k in range(50)]


def imported(start: datetime) -> PowerCase:
    history = [FOLDER / "REAL_TIME_wind.csv"]
    wind = WindOptions(generators=["*_WIND_*"], history_files=history, start=start, days=30)
    options = ImportOptions(gas=["NG"], wind=wind, load_scale=0.9)
    return import_grid(FOLDER / "RTS_GMLC.m", options)[0]


def never_curtailed(case: PowerCase) -> PowerCase:
    farms = [farm.model_copy(update={"curtailment_cost": None}) for farm in case.wind_farms]
    return case.model_copy(update={"wind_farms": farms})


def row(name: str, results: list[Dispatch]) -> list[str]:
    prices = [list(result.prices.values()) for result in results]
    fans = [result.wind for result in results if result.wind]
    curtailed = np.sum([f.curtailed_mw for f in fans]) / np.sum([f.forecast_mw for f in fans])
    optimal = sum(result.status == "optimal" for result in results)
    span = f"{np.min(prices):,.0f} to {np.max(prices):,.0f}"
    return [name, f"{optimal} of {len(results)}", span, f"{curtailed:.1%}"]


def main() -> None:
    curtailed, plain = [], []
    for start in STARTS:
        curtailed.append(result := dispatch(case := imported(start), None))
        plain.append(dispatch(never_curtailed(case), None))
        why = result.worst_shortfall.label if result.shortfalls else ""
        print(start, result.status, f"{result.seconds:.1f} s", why, flush=True)
    header = ["Wind", "`optimal`", "Prices, $/MWh", "Forecast wind curtailed"]
    rows = [row("May be curtailed", curtailed), row("Never curtailed", plain)]
    print(markdown(header, rows))


if __name__ == "__main__":
    main()
