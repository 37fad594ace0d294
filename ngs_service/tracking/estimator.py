"""The state estimator: what to believe of the model, and what of the meters.

A reading is *sound* if the model or a neighbouring meter bears it out. It is *disputed* if
neither does, and then either may be wrong. It is *set aside* if it cannot be true.
"""

import numpy as np
from scipy.sparse.linalg import splu

from ngs_service.physics.arrays import Flags, Floats
from ngs_service.physics.mesh import Mesh
from ngs_service.physics.state import State
from ngs_service.region.result import RejectedReading
from ngs_service.tracking.fit import Fit, Response
from ngs_service.tracking.meters import Meters
from ngs_service.tracking.states import Start, around, as_given, moved

_ATMOSPHERE_MPA = 0.11  # a minimum pressure below this says nothing of what is usual
# Of any pressure to be expected. A slip of the decimal point, or a reading in bar, lies beyond.
_LEAST_PLAUSIBLE, _MOST_PLAUSIBLE = 0.2, 2.0
_LEAST_ECHO = 1 / 3  # of a real disturbance, the share that is sure to have reached a neighbour
_FIRM = 30.0  # a looseness at which a fit takes the readings at their word

_NO_NUMBER = "The meter sent no number."
_IMPLAUSIBLE = "It is not physically plausible, and was set aside."
_OUTVOTED = "Two meters near it would show the same, and do not. It was set aside."
_DISPUTED = "No meter near it bears it out. The box allows for both values."
_OVERRULED = "It contradicts the settings or the meters beside it, which overrule it."
_CUT_OFF = "Its node is cut off."


class Estimate:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self._model = mesh, as_given(mesh)
        self.carried = self._model
        """After the sound readings alone. The next window goes on from this."""
        self.start = self._model
        """This window's, which also allows for the disputed ones."""
        self._causes: dict[int, str] = {}
        self._meters = Meters.of(mesh.network)
        self._set_aside(np.isnan(self._meters.mpa), _NO_NUMBER)
        self._set_aside(~self._is_plausible(), _IMPLAUSIBLE)
        self._set_aside(self._is_outvoted(), _OUTVOTED)
        if len(self._meters.node):
            self._firm = self._fit(self._meters, _FIRM)
            self.carried = self._with_sound_readings()
            self.start = self._with_disputed_readings()

    def within_tolerance(self, state: State, towards: State) -> State:
        """The state, moved towards another, but only as far as the meters agree that it must be.

        A meter moves it only as far as every meter next to it would. One would not do: a wrong
        meter at a leak could then borrow the word of a sound one further off.
        """
        meters = self._meters
        if not len(meters.node):
            return state
        residual_mpa = _residual_mpa(meters, state)
        rise_mpa, fall_mpa = meters.borne_out(residual_mpa), meters.borne_out(-residual_mpa)
        by_mpa = self._firm.correction_mpa(rise_mpa - fall_mpa)
        gap_mpa = (towards.pressure_mpa - state.pressure_mpa)[: len(by_mpa)]
        return moved(self._mesh, state, np.clip(by_mpa, np.fmin(gap_mpa, 0), np.fmax(gap_mpa, 0)))

    def rejected(self) -> list[RejectedReading]:
        network, found = self._mesh.network, []
        read = network.case.state.measured_pressure_mpa if network.case.state else {}
        for name, value in read.items():
            if (node := network.node_index.get(name)) is None:
                found.append(RejectedReading(node=name, value=value, expected=None, cause=_CUT_OFF))
            elif cause := self._causes.get(node):
                mpa = round(float(self.carried.likely.pressure_mpa[network.junction[node]]), 3)
                found.append(RejectedReading(node=name, value=value, expected=mpa, cause=cause))
        return found

    def _with_sound_readings(self) -> Start:
        model, sound = self._model, self._meters.only(~self._is_disputed())
        residual_mpa = _residual_mpa(sound, model.likely)
        # The further the model is shown to be off, the less it weighs.
        looseness = np.max(np.abs(residual_mpa) / sound.tolerance_mpa, initial=1)
        fit = self._fit(sound, looseness)
        # Where the meters overrule the model, the truth may lie a tolerance beyond them.
        excess_mpa, tolerance_mpa = _excess_mpa(sound, model), sound.tolerance_mpa
        beyond_mpa = np.clip(abs(excess_mpa) - tolerance_mpa, 0, tolerance_mpa)
        likely, beyond = (
            moved(self._mesh, model.likely, fit.correction_mpa(residual_mpa + extra_mpa))
            for extra_mpa in (0, np.copysign(beyond_mpa, excess_mpa))
        )
        bounds = [self.within_tolerance(bound, likely) for bound in (model.lower, model.higher)]
        return around(self._mesh, likely, [beyond, *bounds])

    def _with_disputed_readings(self) -> Start:
        meters, carried = self._meters, self.carried
        excess_mpa, doubts = _excess_mpa(meters, carried), [carried.lower, carried.higher]
        is_doubted = np.abs(excess_mpa) > meters.tolerance_mpa
        for bound, part in ((carried.lower, np.minimum), (carried.higher, np.maximum)):
            correction_mpa = self._firm.correction_mpa(part(excess_mpa, 0) * is_doubted)
            doubts.append(moved(self._mesh, bound, part(correction_mpa, 0)))
        start = around(self._mesh, carried.likely, doubts)
        is_met = np.abs(_excess_mpa(meters, start)) <= meters.tolerance_mpa
        for meter in np.flatnonzero(is_doubted):
            self._causes[int(meters.node[meter])] = _DISPUTED if is_met[meter] else _OVERRULED
        return start

    def _fit(self, meters: Meters, looseness: float) -> Fit:
        response = Response(self._mesh, self._model.likely, looseness)
        return Fit(response, meters.junction, meters.tolerance_mpa)

    def _set_aside(self, is_bad: Flags, cause: str) -> None:
        self._causes |= dict.fromkeys(self._meters.node[is_bad].tolist(), cause)
        self._meters = self._meters.only(~is_bad)

    def _is_plausible(self) -> Flags:
        """The limits count beside the model, since a mistyped load can spoil that."""
        network, meters, model = self._mesh.network, self._meters, self._model
        lower_mpa, higher_mpa = (
            bound.pressure_mpa[meters.junction] for bound in (model.lower, model.higher)
        )
        # No gas stands higher than the highest in the network, whatever a node could bear.
        ceiling_mpa = np.minimum(network.max_pressure_mpa, model.higher.pressure_mpa.max())
        floor_mpa = network.min_pressure_mpa[meters.node]
        least_mpa = np.where(floor_mpa > _ATMOSPHERE_MPA, np.fmin(floor_mpa, lower_mpa), lower_mpa)
        most_mpa = np.maximum(ceiling_mpa[meters.node], higher_mpa)
        return (meters.mpa > _LEAST_PLAUSIBLE * least_mpa) & (
            meters.mpa < _MOST_PLAUSIBLE * most_mpa
        )

    def _is_disputed(self) -> Flags:
        meters, residual_mpa = self._meters, _residual_mpa(self._meters, self._model.likely)
        clear_mpa = residual_mpa * (np.abs(residual_mpa) > meters.tolerance_mpa)
        echo_mpa = np.where(
            residual_mpa > 0, meters.most_nearby(clear_mpa), meters.most_nearby(-clear_mpa)
        )
        is_off = np.abs(_excess_mpa(meters, self._model)) > meters.tolerance_mpa
        return is_off & (echo_mpa < _LEAST_ECHO * np.abs(residual_mpa))

    def _is_outvoted(self) -> Flags:
        """Disputed, and two neighbours lack what it would do to them. One of them may be stuck."""
        meters, is_outvoted = self._meters, self._is_disputed()
        if not is_outvoted.any():
            return is_outvoted
        factors = splu(Response(self._mesh, self._model.likely, 1).matrix)
        excess_mpa = _excess_mpa(meters, self._model)
        for meter in np.flatnonzero(is_outvoted):
            junction, near = meters.junction[meter], meters.neighbours[[meter]].indices
            spread = factors.solve(np.eye(1, factors.shape[0], junction)[0])
            due_mpa = abs(excess_mpa[meter]) * spread[meters.junction[near]] / spread[junction]
            shown_mpa = np.maximum(np.sign(excess_mpa[meter]) * excess_mpa[near], 0)
            is_against = _LEAST_ECHO * due_mpa > shown_mpa + meters.tolerance_mpa[near]
            is_outvoted[meter] = is_against.sum() >= 2
        return is_outvoted


def _residual_mpa(meters: Meters, state: State) -> Floats:
    return meters.mpa - state.pressure_mpa[meters.junction]


def _excess_mpa(meters: Meters, start: Start) -> Floats:
    """How far each reading lies above the higher state, or below the lower."""
    below, above = (_residual_mpa(meters, bound) for bound in (start.lower, start.higher))
    return np.minimum(below, 0) + np.maximum(above, 0)
