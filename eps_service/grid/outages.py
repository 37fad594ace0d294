"""Where a lost line's flow goes."""

from dataclasses import dataclass

import numpy as np

from eps_service.arrays import Floats, Indices
from eps_service.grid.network import Network


@dataclass(frozen=True)
class Outages:
    lines: Indices
    factors: Floats
    """[line, k]: the share of the flow on `lines[k]` that moves onto a line when it is lost."""
    skipped: Indices
    """Lines whose loss would split the grid."""


def study_outages(network: Network, lines: Indices) -> Outages:
    if not len(lines):
        return Outages(lines, np.zeros((len(network.ends), 0)), lines)
    own = (lines, np.arange(len(lines)))
    # With equal reactances, any other path takes at least 1/buses of a transfer.
    equal_pu = np.where(np.isfinite(network.reactance_pu), 1, np.inf)
    alike = Network(network.ends, equal_pu, network.slack_share)
    has_detour = 1 - alike.transfer_flows(lines)[own] > 0.5 / len(network.slack_share)
    transfer = network.transfer_flows(lines)
    detour = 1 - transfer[own]
    transfer[own] = -detour  # the lost line itself then carries nothing
    kept = has_detour & (np.abs(detour) > 1e-13)  # negative reactances may cancel the detour
    return Outages(lines[kept], transfer[:, kept] / detour[kept], lines[~kept])
