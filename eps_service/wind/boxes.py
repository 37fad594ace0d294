"""The boxes around the sample paths of the wind's forecast error (2)."""

import numpy as np

from eps_service.arrays import Floats, Indices, by_step
from eps_service.case.availability import Availability
from eps_service.case.model import PowerCase


def farm_forecasts(case: PowerCase) -> tuple[Floats, Floats]:
    """[farm, step]: the forecasts and the capacities. Both are 0 for a farm that is out."""
    farms, steps, availability = case.wind_farms, case.window.steps, Availability(case)
    forecast_mw = by_step((0 if availability.is_out(f) else f.forecast_mw for f in farms), steps)
    capacity_mw = by_step((0 if availability.is_out(f) else f.capacity_mw for f in farms), steps)
    return forecast_mw, capacity_mw


def sample_errors(case: PowerCase) -> Floats:
    """[path, farm, step]: output minus forecast, in MW. With no wind, one empty path."""
    paths = case.wind_errors.paths if case.wind_errors else [{}]
    farms, steps = case.wind_farms, case.window.steps
    errors_mw = by_step((path[farm.id] for path in paths for farm in farms), steps)
    return errors_mw.reshape(len(paths), len(farms), steps)


def clip_errors(case: PowerCase, errors_mw: Floats) -> Floats:
    """Errors [..., farm, step], cut so that each farm's output is between 0 and its capacity."""
    forecast_mw, capacity_mw = farm_forecasts(case)
    return np.clip(errors_mw, -forecast_mw, capacity_mw - forecast_mw)


class WindBoxes:
    """Errors ζ by farm, and the deficit ξ = −Σζ that the units must make up.

    Under caps [farm, step], errors count from `planned_mw`, and a box is cut off at the cap.
    """

    def __init__(self, case: PowerCase, cap_mw: Floats | None = None) -> None:
        self.forecast_mw, _ = farm_forecasts(case)
        self.cap_mw = np.full_like(self.forecast_mw, np.inf) if cap_mw is None else cap_mw
        self.planned_mw = np.minimum(self.forecast_mw, self.cap_mw)
        radius_pu = case.wind_errors.radius_pu if case.wind_errors else 0
        radius_mw = radius_pu * by_step((farm.capacity_mw for farm in case.wind_farms), 1)
        errors_mw = sample_errors(case)
        low_mw, high_mw = (clip_errors(case, errors_mw + side * radius_mw) for side in (-1, 1))
        spilt_mw, room_mw = self.forecast_mw - self.planned_mw, self.cap_mw - self.planned_mw
        low_mw, high_mw = (np.minimum(mw + spilt_mw, room_mw) for mw in (low_mw, high_mw))

        self.most_deficit_mw = -low_mw.sum(axis=1)
        self.least_deficit_mw = -high_mw.sum(axis=1)
        """[box, step]."""
        self.mean_deficit_mw = self.most_deficit_mw.mean(axis=0)
        """ξ̄ of (4a), by step."""
        self.up_mw = self.most_deficit_mw.max(axis=0, initial=0)
        self.down_mw = -self.least_deficit_mw.min(axis=0, initial=0)
        """The most regulation that any box calls for, by step."""
        self.lowest_mw = low_mw.min(axis=0, initial=0)
        self.highest_mw = high_mw.max(axis=0, initial=0)
        """[farm, step]: the envelope of the boxes and the forecast."""

        # [step, farm, box], with the forecast as one more box that has no width.
        with_forecast = ((0, 0), (0, 0), (0, 1))
        self._centre_mw = np.ascontiguousarray(np.pad((high_mw + low_mw).T / 2, with_forecast))
        self._half_mw = np.ascontiguousarray(np.pad((high_mw - low_mw).T / 2, with_forecast))

    def worst_corners(self, weights: Floats, step: int) -> tuple[Floats, Indices]:
        """For each row of weights [k, farm], the ζ with the largest weighted sum, and its box.

        This is the dual (25) in closed form: in a box, the signs of the weights name the corner.
        """
        centre_mw, half_mw = self._centre_mw[step], self._half_mw[step]
        box = (weights @ centre_mw + np.abs(weights) @ half_mw).argmax(axis=1)
        return centre_mw.T[box] + np.where(weights < 0, -1, 1) * half_mw.T[box], box
