"""What a dispatch says in words about the equipment that it does without."""

from collections.abc import Iterator, Sequence

from eps_service.case.availability import Availability
from eps_service.case.elements import Sited
from eps_service.case.model import PowerCase

_NAMES_SHOWN = 20  # about two lines of text


def service_notes(case: PowerCase) -> Iterator[str]:
    if case.out_of_service:
        yield f"Out of service: {_listed(list(dict.fromkeys(case.out_of_service)))}."
    if cut_off := Availability(case).cut_off:
        buses = _listed([bus.id for bus in case.buses if bus.id in cut_off])
        devices: list[Sited] = [*case.units, *case.storage, *case.power_to_gas, *case.wind_farms]
        stranded = [device.id for device in devices if device.bus in cut_off]
        with_them = f", with {_listed(stranded)}" if stranded else ""
        yield f"Cut off from the grid and left out of the dispatch: {buses}{with_them}."


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
