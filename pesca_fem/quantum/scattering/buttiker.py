"""Büttiker's equations: the voltages of leads that draw no current.

With G_pq the conductance from lead p to lead q, the current that enters at p is

    I_p = Σ_q (G_pq V_p − G_qp V_q).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...arrays import Floats

_CUT_OFF = 1e-12  # of a transmission, below which round-off would decide a lead's voltage


class Circuit(NamedTuple):
    """With 1 V on the source and the drain at 0 V: the `current`, and the `voltages` of all leads.

    The current is in units of one mode's. A lead that is cut off from both has the voltage NaN.
    """

    current: float
    voltages: Floats

    def resistance(self, first: int, second: int) -> float:
        """(V_first − V_second) / I, in units of one mode's. It is NaN if no current flows."""
        drop = self.voltages[first] - self.voltages[second]
        return float(drop / self.current) if self.current > _CUT_OFF else np.nan


def circuit_of(transmissions: Floats) -> Circuit:
    """For the `transmissions` from each row's lead to each column's, with the source and the drain first."""
    between = transmissions - np.diag(transmissions.diagonal())
    by_voltages = np.diag(between.sum(axis=1)) - between.T
    groups = connected_components(between > _CUT_OFF, directed=False)[1]
    is_joined = np.isin(groups, groups[:2])
    floating = 2 + np.flatnonzero(is_joined[2:])

    voltages = np.zeros(len(between))
    voltages[0] = 1
    voltages[floating] = np.linalg.solve(by_voltages[np.ix_(floating, floating)], -by_voltages[floating, 0])
    into_drain = between[:, 1] @ voltages  # a sum of positive terms, which keeps a tiny current exact
    return Circuit(float(into_drain), np.where(is_joined, voltages, np.nan))
