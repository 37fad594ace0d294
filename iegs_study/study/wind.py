"""The test set: wind errors that no dispatch has seen."""

import numpy as np

from eps_service import PowerCase
from eps_service.wind.boxes import clip_errors, sample_errors
from ngs_service.physics.arrays import Floats

_CONCENTRATION = 0.02
"""So small that a few sample paths dominate each mix. Even mixes would all be near the mean."""
_NOISE_PU = 0.005


def unseen_errors(case: PowerCase, count: int, seed: int) -> Floats:
    """[path, farm, step] in MW: random convex mixes of the sample paths, plus Gaussian noise."""
    random, samples_mw = np.random.default_rng(seed), sample_errors(case)
    weights = random.dirichlet(np.full(len(samples_mw), _CONCENTRATION), count)
    mixed_mw = np.tensordot(weights, samples_mw, axes=1)
    capacity_mw = np.array([farm.capacity_mw for farm in case.wind_farms])[:, None]
    return clip_errors(
        case, mixed_mw + random.normal(size=mixed_mw.shape) * _NOISE_PU * capacity_mw
    )
