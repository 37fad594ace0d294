"""Tiny cases. Whatever must stay on its own side has "secret" in its name."""

import itertools
from datetime import UTC, datetime, timedelta
from typing import Any

from service_kit.times import instant_name

STEPS = 4
SECRET_COST = 37.125


def gas_case(**changes: Any) -> dict[str, Any]:
    limits = {"min_pressure_mpa": 4.0, "max_pressure_mpa": 5.2}
    pipe = {"length_m": 30_000, "diameter_m": 0.6, "friction": 0.015}
    return {
        "format": "iegs-gas/1",
        "name": "secret gas",
        "window": {"steps": STEPS, "step_minutes": 15},
        "gas": {"sound_speed_m_s": 350, "adiabatic_index": 1.3},
        "leaks": {"hole_diameter_m": 0.05, "discharge_coefficient": 0.9},
        "nodes": [{"id": f"secret-N{number}", **limits} for number in (1, 2, 3)],
        "pipes": [
            {"id": "secret-P1", "from": "secret-N1", "to": "secret-N2", **pipe},
            {"id": "secret-P2", "from": "secret-N2", "to": "secret-N3", **pipe},
        ],
        "wells": [
            {"id": "secret-W1", "node": "secret-N1", "pressure_mpa": 4.95}
            | {"min_pressure_mpa": 4.5, "max_pressure_mpa": 5.0}
            | {"min_flow_kg_s": 0, "max_flow_kg_s": 200}
        ],
        "loads": [{"id": "secret-L2", "node": "secret-N2", "flow_kg_s": 20}],
        "gas_units": [
            {"id": "G1", "node": "secret-N3", "min_mw": 100, "max_mw": 1500, "output_mw": 400}
            | {"fuel_kg_s": {"c0": 1.5, "c1": 0.0325, "c2": 6e-6}}
        ],
    } | changes


def power_case(**changes: Any) -> dict[str, Any]:
    return {
        "format": "iegs-power/1",
        "name": "secret grid",
        "window": {"steps": STEPS, "step_minutes": 15},
        "wind_errors": {"radius_pu": 0.03, "paths": [{"secret-F1": -10}, {"secret-F1": 12}]},
        "buses": [{"id": "secret-B1", "load_mw": 0}, {"id": "secret-B2", "load_mw": 1600}],
        "lines": [
            {"id": "secret-T1", "from": "secret-B1", "to": "secret-B2", "reactance_pu": 0.02}
        ],
        "units": [
            {"id": "G1", "bus": "secret-B1", "gas_fired": True, "energy_cost": 20}
            | {"min_mw": 100, "max_mw": 1500, "output_mw": 400},
            {"id": "secret-C1", "bus": "secret-B2", "energy_cost": SECRET_COST}
            | {"min_mw": 0, "max_mw": 2000, "output_mw": 1100},
        ],
        "wind_farms": [
            {"id": "secret-F1", "bus": "secret-B2", "capacity_mw": 200, "forecast_mw": 100}
        ],
    } | changes


def message(start: str, max_mw: float | list[float] = 700, min_mw: float = 100) -> dict[str, Any]:
    highs = max_mw if isinstance(max_mw, list) else [max_mw] * STEPS
    return {
        "format": "iegs-bounds/1",
        "window_start": start,
        "step_minutes": 15,
        "units": [{"id": "G1", "min_mw": [min_mw] * len(highs), "max_mw": highs}],
    }


_days = itertools.count()


def fresh_start() -> str:
    """A start long past, and a day from any other, so that no window inherits from another."""
    return instant_name(datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=next(_days)))


def later(start: str, minutes: float) -> str:
    return instant_name(datetime.fromisoformat(start) + timedelta(minutes=minutes))


def value(case: dict[str, Any], elements: str, name: str, field: str) -> Any:
    return next(item[field] for item in case[elements] if item["id"] == name)


def minutes_ago(minutes: float) -> str:
    return later(instant_name(datetime.now(UTC).replace(microsecond=0)), -minutes)
