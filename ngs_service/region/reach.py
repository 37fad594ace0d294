"""The outputs that each unit can reach from its present one."""

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.network import Network


def ramps_mw(network: Network) -> Floats:
    """Per unit, how far it can move in a step. NaN for one that has given no ramp."""
    per_min = [getattr(unit, "ramp_mw_per_min", None) for unit in network.case.units]
    return np.array(per_min, float) * network.case.window.step_minutes


def reach_mw(network: Network) -> Floats:
    """[least or most, step, unit]. A unit that has given no ramp is not counted on to move."""
    units = network.units
    moved_mw = np.outer(np.arange(1, network.steps + 1), np.nan_to_num(ramps_mw(network)))
    return np.clip(units.present_mw + np.array([-moved_mw, moved_mw]), units.min_mw, units.max_mw)
