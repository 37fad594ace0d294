"""The DC power flow, from one sparse factorisation: no whole PTDF matrix is ever formed."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from eps_service.arrays import Floats, Indices
from service_kit.errors import InputError


class Network:
    """Lines between buses. What injections leave unbalanced is shared out by `slack_share`."""

    def __init__(self, ends: Indices, reactance_pu: Floats, slack_share: Floats) -> None:
        """`ends` has a row for each line: its from bus and its to bus.

        A line that is out has an infinite reactance. The lines left must join all buses that
        have any.
        """
        self.ends, self.reactance_pu, self.slack_share = ends, reactance_pu, slack_share
        lines = len(ends)
        self._incidence = sparse.csr_array(
            (np.tile([1.0, -1.0], lines), (np.repeat(np.arange(lines), 2), ends.ravel())),
            shape=(lines, len(slack_share)),
        )
        self._flow_per_angle = sparse.csr_array(self._incidence.multiply(1 / reactance_pu[:, None]))
        # One bus of the grid is the reference for angles, and a bus with no line is its own.
        is_reference = ~np.isin(np.arange(len(slack_share)), ends[np.isfinite(reactance_pu)])
        is_reference[is_reference.argmin()] = True
        ground = sparse.diags_array(is_reference.astype(float))
        try:
            self._angles = splu((self._incidence.T @ self._flow_per_angle + ground).tocsc()).solve
        except RuntimeError:
            cause = "negative reactances cancel the others, so the grid has no power flow"
            raise InputError(f'lines: "reactance_pu": {cause}') from None

    def flows(self, injection_mw: Floats) -> Floats:
        """[line, k] from [bus, k]."""
        balanced = injection_mw - np.outer(self.slack_share, injection_mw.sum(axis=0))
        angles = np.empty_like(balanced)
        for k, column in enumerate(balanced.T):  # all at once wakes BLAS threads, which is slower
            angles[:, k] = self._angles(column)
        return self._flow_per_angle @ angles

    def ptdf(self, line: int) -> Floats:
        """The line's flow per MW injected at each bus."""
        row = self._angles(self._flow_per_angle[[line]].toarray()[0])
        return row - row @ self.slack_share

    def transfer_flows(self, lines: Indices) -> Floats:
        """[line, k]: the flows when 1 MW is sent from one end of `lines[k]` to the other."""
        return self.flows(self._incidence[lines].T.toarray())

    def loop_flows(self, shift_pu: Floats) -> Floats:
        """The flows that phase shifters drive with no injection, in the shifts' own scale."""
        push = shift_pu / self.reactance_pu
        return self.flows((self._incidence.T @ push)[:, None])[:, 0] - push
