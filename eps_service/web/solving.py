"""What the power service runs in its solver process, which alone imports the numerics."""

from eps_service.case.model import PowerCase
from eps_service.dispatch.result import Dispatch
from eps_service.web import examples
from service_kit.web.bodies import compact
from shared_schemas import Bounds


def warm_up() -> None:
    dispatch_stored(compact(examples.CASE), Bounds.model_validate(examples.BOUNDS))


def dispatch_stored(case: str, bounds: Bounds) -> Dispatch:
    """Dispatch the very text that is stored, so that a re-run has the same input."""
    from eps_service import dispatch

    return dispatch(PowerCase.model_validate_json(case), bounds)
