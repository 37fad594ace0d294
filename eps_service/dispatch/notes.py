"""What a dispatch says in words about the equipment that it does without."""

from collections.abc import Iterator

from eps_service.case.availability import Availability
from eps_service.case.model import PowerCase
from service_kit.words import listed

_NAMES_SHOWN = 20  # about two lines of text


def service_notes(case: PowerCase) -> Iterator[str]:
    if case.out_of_service:
        yield f"Out of service: {listed(dict.fromkeys(case.out_of_service), _NAMES_SHOWN)}."
    if cut_off := Availability(case).cut_off:
        buses = listed((bus.id for bus in case.buses if bus.id in cut_off), _NAMES_SHOWN)
        stranded = [item.id for item in (*case.dispatched, *case.wind_farms) if item.bus in cut_off]
        with_them = f", with {listed(stranded, _NAMES_SHOWN)}" if stranded else ""
        yield f"Cut off from the grid and left out of the dispatch: {buses}{with_them}."
