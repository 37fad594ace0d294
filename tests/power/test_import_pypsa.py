"""``eps import`` of networks that PyPSA exported, against PyPSA's own flows and optimum."""

import pytest

from eps_service import dispatch, load_case
from tests.power.samples import eps, flows_mw

pytestmark = pytest.mark.filterwarnings("ignore")
HOURS = ["2030-01-01 00:00", "2030-01-01 01:00", "2030-01-01 02:00"]
WINDOW = ["--steps", 3, "--step-minutes", 60, "--radius", 0]
FREE_RESERVES = ["--reserve-cost", 0, "--regulation-cost", 0]


@pytest.fixture
def network():
    """A meshed grid on two voltages, with a line of a standard type and a phase shifter."""
    import pandas as pd
    import pypsa

    n = pypsa.Network()
    n.set_snapshots(pd.to_datetime(HOURS))
    n.add("Bus", ["Nord", "Süd", "West"], v_nom=380)
    n.add("Bus", "Town", v_nom=110)
    n.add("Line", "1", bus0="Nord", bus1="Süd", x=30, s_nom=200, s_max_pu=0.7)
    n.add("Line", "2", bus0="Süd", bus1="West", x=45, s_nom=300)
    kind = "Al/St 240/40 4-bundle 380.0"
    n.add("Line", "3", bus0="Nord", bus1="West", type=kind, length=300, num_parallel=2, s_nom=300)
    n.add("Line", "old", bus0="Nord", bus1="West", x=5, s_nom=300, active=False)
    n.add("Transformer", "1", bus0="Süd", bus1="Town", x=0.1, s_nom=250, tap_ratio=1.05)
    n.add("Transformer", "2", bus0="West", bus1="Town", x=0.12, s_nom=200, phase_shift=1.5)
    n.add("Load", "homes", bus="Town", p_set=pd.Series([100, 260, 300], n.snapshots))
    n.add("Load", "works", bus="Town", p_set=30)
    n.add(
        "Generator",
        "coal",
        bus="Nord",
        p_nom=300,
        p_min_pu=0.1,
        marginal_cost=20,
        ramp_limit_up=0.9,
    )
    n.add("Generator", "CCGT", bus="Süd", p_nom=250, p_max_pu=0.8, marginal_cost=60, carrier="gas")
    wind = pd.Series([0.9, 0.5, 0.1], n.snapshots)
    n.add("Generator", "coast", bus="Nord", p_nom=200, p_max_pu=wind, carrier="onwind")
    return n


def imported(tmp_path, network, *options):
    network.export_to_csv_folder(tmp_path / "network")
    run = eps("import", tmp_path / "network", "--out", tmp_path / "power.json", *options)
    assert run.exit_code == 0, run.stderr
    return load_case(tmp_path), run.stdout


def test_flows_are_those_of_pypsas_linear_power_flow(tmp_path, network):
    case, said = imported(tmp_path, network, *WINDOW)
    network.generators["p_set"] = [0, 70, 0]
    network.lpf()
    expected = dict(network.lines_t.p0.iloc[0][["1", "2", "3"]])
    expected |= dict(
        zip(["transformer 1", "transformer 2"], network.transformers_t.p0.iloc[0], strict=True)
    )
    assert flows_mw(case, {"Süd": 70, "Town": -130}) == pytest.approx(expected)
    assert "Left out lines that are not active: old." in said


def test_the_cost_is_pypsas_with_congestion_curtailment_and_stores(tmp_path, network):
    both_ways = {"efficiency_store": 0.9, "efficiency_dispatch": 0.9}
    network.add("StorageUnit", "pumped", bus="Town", p_nom=20, max_hours=2, **both_ways)
    network.add("Bus", "cells", carrier="battery")
    network.add("Store", "battery", bus="cells", e_nom=15)
    network.add("Link", "in", bus0="West", bus1="cells", p_nom=8, efficiency=0.8)
    network.add("Link", "out", bus0="cells", bus1="West", p_nom=10, efficiency=0.8)
    case, _ = imported(tmp_path, network, "--gas", "gas", *WINDOW, *FREE_RESERVES)
    assert [(s.id, s.bus, s.max_mw, s.capacity_mwh) for s in case.storage] == [
        ("pumped", "Town", 20, 40),
        ("battery", "West", 8, 15),
    ]
    assert [(u.gas_fired, u.ramp_up_mw_per_min) for u in case.units] == [(False, 4.5), (True, None)]
    network.optimize(solver_name="highs", log_to_console=False)
    assert network.lines_t.p0["1"].max() == pytest.approx(140)
    assert network.generators_t.p["coast"].iloc[0] < 179 and network.stores_t.e["battery"].max() > 1
    assert dispatch(case, None).cost == pytest.approx(network.objective, rel=1e-6)


def test_a_solved_network_gives_its_capacities_transfers_and_levels(tmp_path, network):
    network.add("StorageUnit", "pumped", bus="Town", p_nom=20, max_hours=2)
    network.add(
        "Generator",
        "new",
        bus="Town",
        p_nom_extendable=True,
        capital_cost=5,
        marginal_cost=1,
        p_nom_max=25,
    )
    network.add(
        "Link", "HVDC", bus0="Nord", bus1="Town", p_nom=12, efficiency=0.95, marginal_cost=-50
    )
    network.optimize(solver_name="highs", log_to_console=False)
    case, said = imported(
        tmp_path, network, "--snapshot", HOURS[1], "--steps", 3, "--step-minutes", 30
    )
    loads = {bus.id: bus.load_mw for bus in case.buses}
    assert (loads["Nord"], loads["Town"]) == (12, pytest.approx([278.6, 278.6, 318.6]))
    assert case.wind_farms[0].forecast_mw == [100, 100, 20] and case.units[-1].max_mw == 25
    level_mwh = network.storage_units_t.state_of_charge["pumped"].iloc[0]
    assert case.storage[0].energy_mwh == pytest.approx(level_mwh) and level_mwh > 0
    assert "Fixed extendable capacities at their optimum: new." in said


def test_what_a_case_cannot_hold_is_said(tmp_path, network):
    network.add("Bus", "hydrogen", carrier="H2")
    network.add("Load", "steel", bus="hydrogen", p_set=9)
    network.add("Store", "cavern", bus="hydrogen", e_nom=99)
    network.add("StorageUnit", "dam", bus="West", p_nom=50, p_min_pu=0, state_of_charge_initial=30)
    network.add("GlobalConstraint", "CO2", constant=1)
    network.add("Generator", "shed", bus="Town", p_nom=1e6, sign=1e-3, marginal_cost=3)
    case, said = imported(tmp_path, network, *WINDOW)
    assert [(u.id, u.max_mw, u.energy_cost) for u in case.units[2:]] == [
        ("shed", 1000, 3000),
        ("dam", 10, 0),
    ]
    for part in ("hydrogen (H2, 9 MW of load)", "AC bus: cavern", "global constraints: CO2"):
        assert part in said


def test_a_netcdf_file_gives_the_same_case(tmp_path, network):
    from_folder, _ = imported(tmp_path, network)
    network.export_to_netcdf(tmp_path / "network.nc")
    assert eps("import", tmp_path / "network.nc", "--out", tmp_path / "power.json").exit_code == 0
    assert load_case(tmp_path) == from_folder


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("loads.csv", ("Town", "City"), 'loads: "homes": "bus" is "City", which is not a bus'),
        ("lines.csv", (",", ";"), "lines.csv: PyPSA needs commas"),
        ("lines.csv", ("45.0", "4S"), "PyPSA cannot read it"),
        ("loads-p_set.csv", ("260", "2G0"), "network: "),
    ],
)
def test_a_damaged_folder_is_refused(tmp_path, network, file, change, cause):
    network.export_to_csv_folder(folder := tmp_path / "network")
    (folder / file).write_text((folder / file).read_text().replace(*change))
    run = eps("import", folder, "--out", tmp_path / "power.json")
    assert run.exit_code == 2 and cause in run.stderr


def test_another_folder_is_refused(tmp_path):
    assert "has no buses.csv" in eps("import", tmp_path, "--out", tmp_path / "power.json").stderr
