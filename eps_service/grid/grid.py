"""A case's grid as arrays."""

from collections.abc import Sequence

import numpy as np

from eps_service.arrays import Flags, Floats, by_step, or_infinite
from eps_service.case.availability import Availability
from eps_service.case.model import PowerCase
from eps_service.grid.network import Network
from eps_service.grid.outages import study_outages
from eps_service.wind.boxes import farm_forecasts


class Grid:
    """Buses, lines and what is attached to them, in the case's order. The last axis is the step."""

    def __init__(self, case: PowerCase, device_buses: Sequence[str]) -> None:
        steps, lines, availability = case.window.steps, case.lines, Availability(case)
        self.is_cut_off = np.array([item.id in availability.cut_off for item in case.buses])
        is_out = np.array([availability.is_out(line) for line in lines], dtype=bool)
        bus = {item.id: index for index, item in enumerate(case.buses)}
        self.device_bus = np.array([bus[name] for name in device_buses], dtype=np.intp)
        self.farm_bus = np.array([bus[farm.bus] for farm in case.wind_farms], dtype=np.intp)

        load_mw = by_step((item.load_mw for item in case.buses), steps)
        self.cut_off_load_mw = load_mw * self.is_cut_off[:, None]
        load_mw -= self.cut_off_load_mw
        self.net_load_mw = load_mw.copy()
        """Load less the wind forecast, by bus."""
        forecast_mw, _ = farm_forecasts(case)
        np.subtract.at(self.net_load_mw, self.farm_bus, forecast_mw)

        ends = np.array([(bus[k.from_bus], bus[k.to_bus]) for k in lines], dtype=np.intp)
        reactance_pu = np.where(is_out, np.inf, [line.reactance_pu for line in lines])
        slack_share = _load_shares(load_mw, ~self.is_cut_off)
        self.network = Network(ends.reshape(-1, 2), reactance_pu, slack_share)
        self.limit_mw = or_infinite(line.limit_mw for line in lines)
        self.emergency_limit_mw = or_infinite(k.emergency_limit_mw or k.limit_mw for k in lines)
        self.limit_mw[is_out] = self.emergency_limit_mw[is_out] = np.inf

        shift_mw = np.radians([line.phase_shift_deg for line in lines]) * case.base_mva
        loop_flow_mw = self.network.loop_flows(shift_mw)[:, None]
        self.idle_flow_mw = loop_flow_mw - self.network.flows(self.net_load_mw)
        """Each line's flow with every device idle."""
        at_farms = np.zeros((len(bus), len(self.farm_bus)))
        at_farms[self.farm_bus, np.arange(len(self.farm_bus))] = 1
        self.farm_ptdf = self.network.flows(at_farms)

        named = {line.id for line in lines} if case.outages == "all" else set(case.outages)
        lost = np.flatnonzero(np.array([line.id in named for line in lines], dtype=bool) & ~is_out)
        self.outages = study_outages(self.network, lost)

    def device_flows(self, output_mw: Floats) -> Floats:
        """[line, step]: the flows that the devices' injections add."""
        injection_mw = np.zeros_like(self.net_load_mw)
        np.add.at(injection_mw, self.device_bus, output_mw)
        return self.network.flows(injection_mw)


def _load_shares(load_mw: Floats, is_joined: Flags) -> Floats:
    """Power that a dispatch falls short of is missed by all loads alike, not by one slack bus."""
    size = np.maximum(load_mw.mean(axis=1), 0)
    return size / size.sum() if size.any() else is_joined / is_joined.sum()
