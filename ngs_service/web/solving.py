"""What the gas service runs in its solver processes, which alone import the numerics."""

from typing import Any, Literal, NamedTuple

from ngs_service.case.model import GasCase
from ngs_service.region.result import Region
from ngs_service.tracking.request import WindowRequest

Outputs = Literal["present", "high", "low"]


class Earlier(NamedTuple):
    """An earlier window as the store holds it."""

    case: str
    region: str
    minutes_ago: float


def warm_up() -> None:
    from ngs_service import assess, physics  # noqa: F401
    from ngs_service.tracking import succession  # noqa: F401

    physics.warm_up()


def resolve(
    case: GasCase, request: WindowRequest, earlier: Earlier | None, continuous: bool
) -> dict[str, Any]:
    """The window's own case, with the request applied and the state carried forward."""
    from ngs_service.tracking.succession import LastWindow, window_case

    last = None
    if earlier:
        region = Region.model_validate_json(earlier.region)
        last = LastWindow(GasCase.model_validate_json(earlier.case), region, earlier.minutes_ago)
    return window_case(case, request, last, continuous=continuous).to_data()


def assess_stored(case: str, options: dict[str, Any]) -> Region:
    """Assess the very text that is stored, so that a re-run has the same input."""
    from ngs_service import assess

    return assess(GasCase.model_validate_json(case), **options)


def simulate_stored(case: str, region: Region, leak: str | None, outputs: Outputs) -> str:
    """The simulation, as JSON, of one condition under its plan."""
    from ngs_service import simulate

    outputs_mw = None
    if outputs != "present":
        outputs_mw = {u.id: u.max_mw if outputs == "high" else u.min_mw for u in region.units}
    plans = region if region.has_box else None
    gas_case = GasCase.model_validate_json(case)
    return simulate(gas_case, leak=leak, outputs_mw=outputs_mw, region=plans).model_dump_json()
