"""``iegs import``."""

from pathlib import Path
from typing import Annotated

import typer

from eps_service.cli.options import option, refuse_overwriting
from ngs_service.cli import importing as gas_side
from service_kit.command import reports_errors


@reports_errors
def import_files(
    gas: Annotated[Path, typer.Argument(metavar="GAS", help="The gas network, in matgas.")],
    power: Annotated[Path, typer.Argument(metavar="POWER", help="The grid, in MATPOWER's format.")],
    link: Annotated[Path, typer.Argument(metavar="LINK", help="The JSON file that ties them.")],
    out: Annotated[Path, option("--out", "DIR", "Where to write gas.json and power.json.")],
    well: gas_side.Wells = None,
    min_pressure: gas_side.MinPressure = None,
    max_power: gas_side.MaxPower = None,
    load_scale: gas_side.LoadScale = 1,
    hole_diameter: gas_side.HoleDiameter = None,
    hole_share: gas_side.HoleShare = None,
    farm: Annotated[
        list[str] | None, option("--farm", "ID:BUS:MW", "A wind farm to add. Repeatable.")
    ] = None,
    wind_errors: Annotated[
        Path | None, option("--wind-errors", "CSV", "Sample paths, as `eps wind` writes them.")
    ] = None,
    deadline: gas_side.Deadline = 120,
) -> None:
    """Turn a coupled system of GasPowerModels into a folder for demo, study and replay."""
    from eps_service.case.save import save_case, wind_file_of
    from eps_service.importers.convert import ImportOptions
    from eps_service.importers.farms import WindOptions
    from iegs_study.importing.coupling import import_system
    from ngs_service.importers.options import Options
    from service_kit.files import write_json
    from service_kit.terminal import say

    gas_out, power_out = out / "gas.json", out / "power.json"
    refuse_overwriting([gas, power, link], gas_out, power_out, wind_file_of(power_out))
    gas_options = Options(
        wells=well or (),
        min_pressure_mpa=min_pressure,
        max_power_mw=max_power,
        load_scale=load_scale,
        hole_diameter_m=hole_diameter,
        hole_share_of_bore=hole_share,
        deadline_s=deadline,
    )
    power_options = ImportOptions(wind=WindOptions(new_farms=farm or (), errors_file=wind_errors))
    with gas_side.search_progress():
        system = import_system(gas, power, link, gas_options, power_options)
    write_json(gas_out, system.gas.case.to_data())
    save_case(system.power, power_out)
    counts = (f"{name} {len(getattr(system.power, name))}" for name in ("buses", "lines", "units"))
    say(f"Wrote {power_out}: {', '.join(counts)}.")
    say("".join(f"- {note}\n" for note in system.power_notes))
    say(gas_side.summary(system.gas, gas_out))
    gas_side.show_operating_point(system.gas)
    gas_side.exit_on_breaches(system.gas)
