"""Runs in which a pipe empties, and so has no sensitivities.

They are differentiated where the starved nodes take only what keeps them at their floors.
"""

from dataclasses import replace

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.mesh import EMPTY_MPA, Mesh
from ngs_service.physics.transient import Runs, run

_HALVINGS = 5  # the tangent's error is then about a thousandth of the pressure's square


def rationed(mesh: Mesh, runs: Runs) -> Runs:
    network, is_starved = mesh.network, _lowest_mpa(mesh, runs) <= EMPTY_MPA

    def with_share(share: Floats) -> Runs:
        assert runs.draw_kg_s is not None
        cut = ((1 - share[:, None]) * is_starved)[:, None]
        return replace(
            runs,
            burn_kg_s=runs.burn_kg_s - cut[..., network.unit_node] * np.maximum(runs.burn_kg_s, 0),
            draw_kg_s=runs.draw_kg_s - cut * np.maximum(runs.draw_kg_s, 0),
        )

    share = np.zeros(len(is_starved))
    for more in 0.5 ** np.arange(1, _HALVINGS + 1) if is_starved.any() else ():
        is_short = _lowest_mpa(mesh, with_share(share + more)) < network.min_pressure_mpa
        share += more * ~(is_short & is_starved).any(axis=1)
    return with_share(share)


def _lowest_mpa(mesh: Mesh, runs: Runs) -> Floats:
    return run(mesh, runs).lowest_mpa.min(axis=1)
