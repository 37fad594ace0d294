"""Step control for the search: how far to trust the slopes, and when to stop.

The radius follows the error of the master's last prediction. It may be large while the box is
still improving; once that has settled, steps shrink, with more to spare, until one is safe.
"""

from dataclasses import dataclass

import numpy as np

from ngs_service.physics.arrays import Floats
from ngs_service.physics.scheme import EMPTY_MPA
from ngs_service.region.certified.master import Proposal
from ngs_service.region.certified.trial import Trial

_LEAST_RADIUS, _MOST_RADIUS = 1e-3, 0.5
_LEAST_SPARE_MPA, _MOST_SPARE_MPA = 2e-4, 2e-3
_ERROR_MPA = 0.05
_ERROR_DECAY, _HURRIED_DECAY = 0.75, 0.5
MAX_ROUNDS = 40


@dataclass
class Pace:
    patience: int
    """How many rounds may see no way to a safe box before the search gives up."""
    is_hurried: bool = True
    """Whether any safe box will do."""
    radius: float = 0.25
    spare: float = _LEAST_SPARE_MPA
    least_spare: float = _LEAST_SPARE_MPA
    rounds: int = 0
    hopeless_rounds: int = 0

    @property
    def is_spent(self) -> bool:
        return self.rounds >= MAX_ROUNDS or self.hopeless_rounds >= self.patience

    def rejects(self, before: Trial, trial: Trial, proposal: Proposal, slack: Floats) -> bool:
        """Whether the step went so far beyond the slopes that it is better taken again."""
        self.rounds += 1
        emptied = before.findings.lowest_mpa > EMPTY_MPA >= trial.findings.lowest_mpa
        if not emptied and _error(proposal, slack) < max(3 * _ERROR_MPA, -before.worst):
            return False
        self._set_radius(proposal.distance / 3)
        return True

    def advance(
        self,
        before: Trial,
        trial: Trial,
        proposal: Proposal,
        slack: Floats,
        tolerance: float,
        has_new_plans: bool,
        is_best: bool,
    ) -> bool:
        """Set the next step, given the rows' actual `slack`. True when the search should end."""
        at_radius = proposal.distance > 0.99 * self.radius
        has_settled = abs(trial.cost - before.cost) < tolerance and not has_new_plans
        if trial.is_safe and is_best and not has_new_plans and (has_settled or not at_radius):
            if proposal.prices @ (slack - self.least_spare) < tolerance:
                return True

        is_unreachable = proposal.predicted_slack.min(initial=0) < 0 and not trial.is_safe
        if is_unreachable:
            self.hopeless_rounds += int(proposal.predicted_slack.min() < 0.8 * before.worst)
        wanted_error = max(
            _ERROR_MPA * (_HURRIED_DECAY if self.is_hurried else _ERROR_DECAY) ** self.rounds,
            -trial.worst / 3 * is_unreachable,
        )
        factor = np.clip(np.sqrt(wanted_error / max(_error(proposal, slack), 1e-9)), 0.3, 2)
        if has_settled and is_best and not is_unreachable and not trial.is_safe:
            factor = min(factor, 0.3)
        self._set_radius((self.radius if factor >= 1 else proposal.distance) * factor)
        if -_MOST_SPARE_MPA < trial.worst < 0 and self.rounds > 3 and not is_unreachable:
            self.least_spare = min(1.5 * self.least_spare - trial.worst / 2, _MOST_SPARE_MPA)
        most_spare = _MOST_SPARE_MPA * (2.5 if self.is_hurried and not is_unreachable else 1)
        self.spare = float(
            np.clip(-trial.worst / (1 if self.is_hurried else 4), self.least_spare, most_spare)
        )
        return self.is_spent

    def _set_radius(self, radius: float) -> None:
        self.radius = float(np.clip(radius, _LEAST_RADIUS, _MOST_RADIUS))


def _error(proposal: Proposal, slack: Floats) -> float:
    """By how much the rows are broken beyond what the master predicted."""
    return float((np.minimum(proposal.predicted_slack, 0) - slack).max(initial=0))
