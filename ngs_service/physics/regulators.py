"""Telling a regulator from a compressor, where a case gives only an outlet pressure."""

import numpy as np

from ngs_service.case.model import GasCase
from ngs_service.physics.mesh import accurate_mesh
from ngs_service.physics.network import Network
from ngs_service.physics.state import at_rest, from_profiles

_WIDE_OPEN_MPA = 1e-3  # an open regulator's two ends differ by no more than a state's rounding


def with_regulators_known(case: GasCase) -> GasCase:
    """A station that gives no range of ratios, and does not raise the pressure now, never will."""
    unknown = {
        item.id
        for item in case.compressors
        if item.setting_name == "outlet_pressure_mpa" and item.min_ratio is item.max_ratio is None
    } - set(case.out_of_service)
    if not unknown:
        return case
    mesh = accurate_mesh(network := Network(case))
    pipes = case.state.pipes if case.state else {}
    is_carried = pipes.keys() >= set(network.pipe_ids)
    mpa = (from_profiles(mesh, pipes) if is_carried else at_rest(mesh)).pressure_mpa
    inlet_mpa, outlet_mpa = mpa[network.stations.inlet], mpa[network.stations.outlet]
    outlet_mpa = np.where(outlet_mpa > 0, outlet_mpa, network.present_control)
    lowering = np.array(network.station_ids)[inlet_mpa > outlet_mpa - _WIDE_OPEN_MPA]
    regulators = unknown & {*lowering.tolist()}
    compressors = [
        item.model_copy(update={"max_ratio": 1.0}) if item.id in regulators else item
        for item in case.compressors
    ]
    return case.model_copy(update={"compressors": compressors})
