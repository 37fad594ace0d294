"""What the gas service runs in its solver processes."""

from typing import Any, Literal, NamedTuple

from ngs_service.case.model import GasCase
from ngs_service.region.result import Region
from ngs_service.tracking.request import SETTINGS, WindowRequest
from service_kit.errors import IegsError

Outputs = Literal["present", "high", "low"]


class Earlier(NamedTuple):
    """An earlier window as the store holds it."""

    case: str
    region: str
    minutes_ago: float
    """From its start to the next one's."""
    conditions: dict[str, list[str]] | None = None
    """Those that held for it, if it was solved without knowing them."""


def warm_up() -> None:
    from ngs_service import assess, physics  # noqa: F401
    from ngs_service.tracking import succession  # noqa: F401

    physics.warm_up()


def resolve(
    case: GasCase, request: WindowRequest, chain: list[Earlier], continuous: bool
) -> dict[str, Any]:
    """The window's own case, with the request applied and the state carried along `chain`."""
    from ngs_service.tracking.succession import LastWindow, window_case

    last = None
    for earlier in chain:
        its_case = GasCase.model_validate_json(earlier.case)
        if earlier.conditions is not None:
            told = WindowRequest.model_validate(_as_it_was(its_case) | earlier.conditions)
            stateless = its_case.model_copy(update={"state": None})
            its_case = window_case(stateless, told, last, continuous=continuous)
        last = LastWindow(its_case, Region.model_validate_json(earlier.region), earlier.minutes_ago)
    return window_case(case, request, last, continuous=continuous).to_data()


def _as_it_was(case: GasCase) -> dict[str, Any]:
    """The settings that a window's plans start from, and its readings, as a request's fields."""
    controls: list[Any] = [*case.wells, *case.compressors]
    told = {
        field: {x.id: value for x in controls if (value := getattr(x, field, None)) is not None}
        for field in SETTINGS
    }
    return told | {"measured_pressure_mpa": case.state.measured_pressure_mpa if case.state else {}}


def assess_stored(case: str, options: dict[str, Any]) -> Region:
    """Assess the very text that is stored, so that a re-run has the same input."""
    from ngs_service import assess

    gas_case = GasCase.model_validate_json(case)
    try:
        return assess(gas_case, **options)
    except IegsError as error:
        if not options["cluster"]:
            raise
        # A cluster that is down must not cost a window. Any other fault will come again.
        region = assess(gas_case, **{k: v for k, v in options.items() if k != "cluster"})
        note = f"This window was assessed without the cluster: {error}."
        return region.model_copy(update={"notes": [*region.notes, note]})


def simulate_stored(case: str, region: Region, event: dict[str, Any], outputs: Outputs) -> str:
    """The simulation, as JSON, of one contingency under its plan."""
    from ngs_service import simulate

    outputs_mw = None
    if outputs != "present":
        outputs_mw = {u.id: u.max_mw if outputs == "high" else u.min_mw for u in region.units}
    plans = region if region.has_box else None
    gas_case = GasCase.model_validate_json(case)
    return simulate(gas_case, **event, outputs_mw=outputs_mw, region=plans).model_dump_json()
