"""Step control for the search: how far to trust the sensitivities, and when to stop.

The radius follows the error of the master's last prediction. It may be large while the box is
still improving; once that has settled, steps shrink, with more to spare, until one is safe.
"""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Flags, Floats
from ngs_service.region.certified.findings import NEAR_MPA
from ngs_service.region.certified.master import Proposal
from ngs_service.region.certified.trial import Trial

LEAST_PROGRESS = 0.2
"""The share of a breach that a round must cure, or it sees no way."""

_LONG_ROUNDS, _MAX_ROUNDS = 16, 40  # most searches take 5 to 10; a longer one only seeks safety
# At the least a move is lost in round-off, and at the most two rounds cross a control's span.
_LEAST_RADIUS, _FIRST_RADIUS, _MOST_RADIUS = 1e-3, 0.25, 0.5
_MOST_RETREATS, _BOLDNESS_KEPT = 4, 0.1  # by the third, only the box still moves
# These cost about 0.05% and 0.5% of a typical box. A first box can afford a whole margin.
_LEAST_SPARE_MPA, _MOST_SPARE_MPA, _HURRIED_SPARE_MPA = 2e-4, 2e-3, 5e-3
_ERROR_MPA = 0.05  # of a first step's prediction; the next round can mend ten margins
_ERROR_DECAY, _HURRIED_DECAY = 0.75, 0.5  # so that it is under the margin by round 8, or 4


@dataclass(frozen=True)
class Step:
    """One round: from the trial `before`, the master's proposal led to `trial`."""

    before: Trial
    proposal: Proposal
    trial: Trial
    slack: Floats
    """What the master's rows turned out to have."""
    is_telling: Flags
    """Per row, whether that tests the prediction. It does not if its plan's move was cut, or if a
    pipe emptied, since the last of a pressure goes all at once."""
    is_stuck: Flags
    """Per row, whether it is a pressure on whose breach the master saw no way to make progress."""
    tolerance: float
    is_near_best: bool

    @property
    def error(self) -> float:
        """By how much the rows are broken beyond what the master predicted."""
        beyond = np.minimum(self.proposal.predicted_slack, 0) - self.slack
        return float(beyond[self.is_telling].max(initial=0))

    @property
    def predicted_worst(self) -> float:
        return 0.0 if self.trial.is_safe else float(self.proposal.predicted_slack.min(initial=0))

    @property
    def has_settled(self) -> bool:
        return abs(self.trial.cost - self.before.cost) < self.tolerance


@dataclass
class TrustRegion:
    patience: int = _MAX_ROUNDS
    """How many rounds may see no way to a safe box before the search gives up."""
    is_hurried: bool = False
    """Whether any safe box will do."""
    radius: float = _FIRST_RADIUS
    spare: float = _LEAST_SPARE_MPA
    least_spare: float = _LEAST_SPARE_MPA
    rounds: int = 0
    retreats: int = 0
    last_safe_cost: float = np.inf

    @property
    def is_spent(self) -> bool:
        return self.rounds >= _MAX_ROUNDS or self.patience <= 0 or self.retreats > _MOST_RETREATS

    def rejects(self, step: Step) -> bool:
        """Whether the step went so far beyond the sensitivities that it is better taken again."""
        self.rounds += 1
        is_worse = self.is_hurried and step.trial.worst < step.before.worst - NEAR_MPA
        if not is_worse and step.error < max(3 * _ERROR_MPA, -step.before.worst):
            return False
        if self.radius <= _LEAST_RADIUS:
            self.patience -= 1
        self._set_radius(step.proposal.distance / 3)
        return True

    def has_converged(self, step: Step) -> bool:
        """Whether the trial is safe, and its unused slack is worth less than the tolerance."""
        if not step.trial.is_safe:
            return False
        is_held_back = step.proposal.distance > 0.99 * self.radius and not step.has_settled
        unused = float(step.proposal.prices @ (step.slack - self.least_spare))
        is_stationary = (step.is_near_best or step.has_settled) and unused < step.tolerance
        is_repeat = abs(step.trial.cost - self.last_safe_cost) < step.tolerance / 2
        is_final = (is_stationary or is_repeat) and not is_held_back
        return is_final or self.rounds > _LONG_ROUNDS + 4

    def advance(self, step: Step, has_new_plans: bool) -> None:
        """Set the next step's radius and spare."""
        worst, is_reachable = step.trial.worst, step.predicted_worst >= 0
        if step.trial.is_safe:
            self.last_safe_cost = step.trial.cost
        is_stuck = step.predicted_worst < min((1 - LEAST_PROGRESS) * step.before.worst, 0)
        if is_stuck or (self.is_hurried and step.is_stuck.any()):
            self.patience -= 1

        wanted_error = (
            _ERROR_MPA * (_HURRIED_DECAY if self.is_hurried else _ERROR_DECAY) ** self.rounds
        )
        if not is_reachable:
            wanted_error = max(wanted_error, -worst / 3)
        factor = np.clip(np.sqrt(wanted_error / max(step.error, 1e-9)), 0.3, 2)
        is_closing = step.has_settled and step.is_near_best and not has_new_plans
        if is_reachable and worst < 0 and (is_closing or self.rounds > _LONG_ROUNDS):
            factor = 0.3
        if self.is_hurried and is_reachable:
            factor = min(factor, 0.5)
        # A short step near a first box must not leave the next one too short to finish.
        base = self.radius if factor >= 1 or self.is_hurried else step.proposal.distance
        self._set_radius(base * factor)

        if is_reachable and -_MOST_SPARE_MPA < worst < 0 and self.rounds > 3:
            self.least_spare = min(1.5 * self.least_spare - worst / 2, _MOST_SPARE_MPA)
        if self.is_hurried and is_reachable:
            self.spare = float(np.clip(-worst, self.least_spare, _HURRIED_SPARE_MPA))
        else:
            affordable = step.tolerance / 2 / max(float(step.proposal.prices.sum()), 1e-9)
            usual = np.clip(-worst / 4, self.least_spare, _MOST_SPARE_MPA)
            self.spare = float(max(usual, min(-worst, affordable, NEAR_MPA)))

    def retreat(self) -> None:
        self.retreats += 1
        self._set_radius(_FIRST_RADIUS / (1 + self.retreats))

    @property
    def boldness(self) -> float:
        """It is mostly the controls' moves that lead a search astray, by shutting a station."""
        return _BOLDNESS_KEPT**self.retreats

    def _set_radius(self, radius: float) -> None:
        self.radius = float(np.clip(radius, _LEAST_RADIUS, _MOST_RADIUS))
