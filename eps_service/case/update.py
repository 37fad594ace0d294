"""What differs from the case in one window."""

from typing import Any

from pydantic import Field

from eps_service.case.model import Ids, PowerCase
from service_kit.documents import Document, FieldError, Id, Number, Series, check_known, parse
from service_kit.errors import InputError

# Each field of a forecast replaces the field of that name in one of the case's lists.
_TARGETS = {
    "load_mw": ("a bus", "buses"),
    "forecast_mw": ("a wind farm", "wind_farms"),
    "output_mw": ("a unit", "units"),
    "energy_mwh": ("a store", "storage"),
    "input_mw": ("a power-to-gas plant", "power_to_gas"),
}


class Forecast(Document):
    """One window's loads, wind and present values, by id. The rest comes from the case."""

    load_mw: dict[Id, Series] = Field(default_factory=dict)
    forecast_mw: dict[Id, Series] = Field(default_factory=dict)
    output_mw: dict[Id, Number] = Field(default_factory=dict)
    energy_mwh: dict[Id, Number] = Field(default_factory=dict)
    input_mw: dict[Id, Number] = Field(default_factory=dict)
    out_of_service: Ids | None = None
    """In place of the case's list. An empty one puts everything back in service."""


def apply_forecast(case: PowerCase, forecast: Forecast, source: str = "forecast") -> PowerCase:
    """The case with the forecast's values in place, checked as any case is."""
    data = {field: getattr(case, field) for field in case.model_fields_set}
    if forecast.out_of_service is not None:
        data["out_of_service"] = forecast.out_of_service
    for field, (kind, name) in _TARGETS.items():
        if not getattr(forecast, field):
            continue
        items = {item.id: item.to_data() for item in getattr(case, name)}
        for key, value in getattr(forecast, field).items():
            try:
                check_known((field,), key, items, kind)
            except FieldError as error:
                raise InputError(f'{source}: a key of "{field}" {error}') from None
            items[key][field] = value
        data[name] = list(items.values())
    return parse(PowerCase, data, source)


def first_steps(case: PowerCase, steps: int) -> PowerCase:
    """The case with its window cut to the first `steps` steps."""
    if not 1 <= steps <= case.window.steps:
        raise InputError(f"cannot take {steps} steps of a window of {case.window.steps}")

    def cut(item: dict[str, Any]) -> dict[str, Any]:
        return {k: value[:steps] if isinstance(value, list) else value for k, value in item.items()}

    data = case.to_data()
    data["window"] = case.window.to_data() | {"steps": steps}
    for name in ("buses", "wind_farms"):
        data[name] = [cut(item) for item in data.get(name, ())]
    if case.wind_errors:
        data["wind_errors"]["paths"] = [cut(path) for path in case.wind_errors.paths]
    return parse(PowerCase, data, "case")
