"""The mean of the transmissions over the Fermi window, ∫ T(E) (−∂f/∂E) dE.

T is taken to be linear between the energies at which it is known, and that is integrated exactly. An interval
is halved for as long as its middle changes the mean. All energies are kT times a whole number over a power of
two, so the windows of several biases share them. The weights are positive and the same for all leads, so
unitarity and Onsager's relation survive.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import special

from ...arrays import Floats

TAIL = 8  # kT, beyond which 3e-4 of the window lies on each side
_FIRST_STEP = 4  # kT
_FINEST_STEP = 1 / 32  # kT
_STAIRS = 0.2  # how far a staircase strays from its chord
_TOLERANCE = 1.5e-3  # what one interval's middle may change; the error that is left is a third of the sum


def thermal_mean(transmissions: Callable[[float], Floats], thermal: float, centre: float = 0) -> Floats:
    """For kT = `thermal` and a Fermi level at `centre`, in eV. `transmissions` gives a square matrix."""
    if not thermal:
        return transmissions(centre)
    middle = centre / thermal
    first = np.floor((middle - TAIL) / _FIRST_STEP)
    last = np.ceil((middle + TAIL) / _FIRST_STEP)
    nodes = (_FIRST_STEP * np.arange(first, last + 1)).tolist()
    known = {node: transmissions(thermal * node) for node in nodes}

    doubtful = list(pairwise(nodes))
    while doubtful:
        low, high = doubtful.pop()
        half = (low + high) / 2
        known[half] = transmissions(thermal * half)
        weight = _weights(np.array([low, half, high]) - middle)[1]
        bend = _largest_between_leads(known[half] - (known[low] + known[high]) / 2)
        # Three points of a staircase can lie on one line.
        may_hide_steps = _largest_between_leads(known[high] - known[low]) > 0.5
        if max(bend, _STAIRS * may_hide_steps) * weight > _TOLERANCE and half - low > _FINEST_STEP:
            doubtful += [(low, half), (half, high)]
    nodes = sorted(known)
    return np.tensordot(_weights(np.array(nodes) - middle), [known[node] for node in nodes], axes=1)


def _largest_between_leads(matrix: Floats) -> float:
    """A reflection jumps whenever a wide lead gains a mode, which is of no interest."""
    return float(abs(matrix - np.diag(matrix.diagonal())).max())


def _weights(nodes: Floats) -> Floats:
    """Those of the values at rising E/kT, if they are joined by lines and continued level at both ends."""
    mean_occupation = np.diff(special.log_expit(nodes)) / np.diff(nodes)  # since ∫ f dx = ln(1 − f)
    return -np.diff([1, *mean_occupation, 0])
