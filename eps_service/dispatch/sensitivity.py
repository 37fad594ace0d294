"""What it costs to raise the bounds of a solved linear program's rows, even at a corner.

At a degenerate optimum the duals are not unique: they lie anywhere between the saving from a
small fall and the cost of a small rise. A basis gives the cost of a rise only if the rise moves
none of its variables through a bound. Where it does, the program is solved again within the cone
of moves that the optimum allows, which finds a basis that does not.
"""

from typing import Any

import highspy
import numpy as np

from eps_service.arrays import Flags, Floats, Indices
from eps_service.dispatch.program import started_like

_AT_BOUND = 1e-7  # HiGHS's own tolerance
_NO_MOVE = 1e-7  # per unit of the rise; anything less is rounding
# Each solve settles many rises. Should this not do, the rest keep a dual that is too low at worst.
_MOST_SOLVES = 200


def costs_of_rises(highs: highspy.Highs, ignored: Floats, rows: Indices, weights: Floats) -> Floats:
    """[k, t]: the slope of the cost as equality rows `rows[:, t]` rise by `weights[k]`.

    It is infinite where the program cannot follow. `highs` holds the optimum and is left as it is.
    The part `ignored @ x` of its objective is no cost.
    """
    cone = _Cone(highs, ignored, rows, weights)
    slopes, is_open = cone.slopes(), cone.blocked()
    together = True
    for _ in range(_MOST_SOLVES):
        if not is_open.any():
            break
        # One rise from every step at once, for as long as that settles any.
        steps = np.flatnonzero(is_open.any(axis=0))[: None if together else 1]
        rises = is_open[:, steps].argmax(axis=0), steps
        if cone.follow(*rises):
            slopes[is_open], still_open = cone.slopes()[is_open], is_open & cone.blocked()
        elif len(steps) == 1:
            still_open = is_open & ~cone.impossible(*rises)
            slopes[is_open & ~still_open] = np.inf
        else:
            still_open = is_open
        if len(steps) == 1:
            still_open[rises] = False
        together, is_open = bool((still_open != is_open).any()), still_open
    return slopes


class _Cone:
    """The moves away from an optimum that keep its bounds. Columns come first, then rows."""

    def __init__(
        self, highs: highspy.Highs, ignored: Floats, rows: Indices, weights: Floats
    ) -> None:
        self._original = highs
        self._highs: Any = highs  # its type stubs lack the solves with the basis
        self._rows, self._weights = rows, weights
        self._lp, found = highs.getLp(), highs.getSolution()
        lp, value = self._lp, np.concatenate([found.col_value, found.row_value])
        self._cost = np.pad(lp.col_cost_ - ignored, (0, lp.num_row_))
        self._at_low = value - np.concatenate([lp.col_lower_, lp.row_lower_]) < _AT_BOUND
        self._at_high = np.concatenate([lp.col_upper_, lp.row_upper_]) - value < _AT_BOUND
        self._at_low[lp.num_col_ + rows] = self._at_high[lp.num_col_ + rows] = True

    def slopes(self) -> Floats:
        """[k, t], by the present basis."""
        _, duals = self._highs.getBasisTransposeSolve(self._cost[self._basic()])
        return self._by_rise(duals)

    def blocked(self) -> Flags:
        """[k, t]: the rises that move a variable of the present basis through a bound."""
        basic, probe = self._basic(), np.zeros(self._lp.num_row_)
        # Few variables respond to these rows at all, and one random rise finds them.
        probe[self._rows] = np.random.default_rng(0).uniform(1, 2, self._rows.shape)
        responds = np.abs(self._highs.getBasisSolve(probe)[1]) > _NO_MOVE
        blocked = np.zeros((len(self._weights), self._rows.shape[1]), dtype=bool)
        for place in np.flatnonzero(responds & (self._at_low | self._at_high)[basic]).tolist():
            move = self._by_rise(self._highs.getBasisInverseRow(place)[1])
            if basic[place] >= self._lp.num_col_:
                move = -move  # HiGHS's variable for a row is minus the row's value
            blocked |= self._at_low[basic[place]] & (move < -_NO_MOVE)
            blocked |= self._at_high[basic[place]] & (move > _NO_MOVE)
        return blocked

    def follow(self, ks: Indices, steps: Indices) -> bool:
        """Find the cheapest move for these rises together. False if there is none."""
        if self._highs is self._original:
            self._highs = self._copy()
        rise = np.zeros(self._rows.shape)
        rise[:, steps] = self._weights[ks].T
        for row, mw in zip(self._rows.ravel().tolist(), rise.ravel().tolist(), strict=True):
            self._highs.changeRowBounds(row, mw, mw)
        self._highs.run()
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def impossible(self, ks: Indices, steps: Indices) -> Flags:
        """[k, t]: the rises that are ruled out by HiGHS's proof that this one is."""
        _, has_proof, ray = self._highs.getDualRay()
        proof = self._by_rise(ray) * has_proof
        return proof * np.sign(proof[ks, steps]) > _NO_MOVE

    def _copy(self) -> highspy.Highs:
        lp = self._lp
        low, high = np.where(self._at_low, 0, -np.inf), np.where(self._at_high, 0, np.inf)
        lp.col_lower_, lp.row_lower_ = np.split(low, [lp.num_col_])
        lp.col_upper_, lp.row_upper_ = np.split(high, [lp.num_col_])
        return started_like(self._original, lp)

    def _basic(self) -> Indices:
        _, basic = self._highs.getBasicVariables()
        return np.where(basic < 0, self._lp.num_col_ - 1 - basic, basic)

    def _by_rise(self, by_row: Floats) -> Floats:
        return self._weights @ by_row[self._rows]
