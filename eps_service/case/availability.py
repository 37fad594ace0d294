"""What is left of a grid once some of its equipment is out of service."""

from eps_service.case.elements import Line, Sited
from eps_service.case.model import PowerCase
from eps_service.grid.topology import islands
from service_kit.documents import per_step


class Availability:
    """Where lines that are out split the grid, the part that can serve the most load goes on."""

    def __init__(self, case: PowerCase) -> None:
        self._declared = set(case.out_of_service)
        self.cut_off = _cut_off_buses(case, self._declared)
        """The ids of the buses in all other parts."""

    def is_out(self, item: Line | Sited) -> bool:
        """Whether it was declared out, or is cut off."""
        bus = item.from_bus if isinstance(item, Line) else item.bus
        return item.id in self._declared or bus in self.cut_off


def _cut_off_buses(case: PowerCase, declared: set[str]) -> set[str]:
    ends = [(line.from_bus, line.to_bus) for line in case.lines if line.id not in declared]
    if len(ends) == len(case.lines):
        return set()
    load_mw = {bus.id: max(per_step(bus.load_mw, 1)) for bus in case.buses}
    capacity_mw = dict.fromkeys(load_mw, 0.0)
    for unit in case.units:
        if unit.id not in declared:
            capacity_mw[unit.bus] += unit.max_mw

    def servable_mw(buses: list[str]) -> float:
        return min(sum(load_mw[bus] for bus in buses), sum(capacity_mw[bus] for bus in buses))

    return load_mw.keys() - max(islands(list(load_mw), ends), key=servable_mw)
