"""Make a reduced model, and check it by full solves where it is likeliest to be wrong."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import progress
from ..arrays import Floats
from ..errors import SolveError
from ..fem.extruded import ExtrudedSpace
from ..problem.discrete import DiscreteDevice
from ..problem.nonlinear import NonlinearProblem
from ..solver.agreement import Settled
from ..solver.problem import loosened
from ..threads import one_thread
from .problem import ReducedProblem
from .spec import PRECISION, Job

TOLERANCE = 0.0025  # half of what is promised, since only a few points are checked
_MOST_THRESHOLDS = 3
_MOST_PIECES = 12  # that a node crosses, on average


def can_be_reduced(discrete: DiscreteDevice) -> bool:
    device = discrete.device
    return isinstance(discrete.space, ExtrudedSpace) and len(device.gases) == 1 and bool(device.gates)


def checked_reduction(
    discrete: DiscreteDevice,
    job: Job,
    difference: Callable[[ReducedProblem], float],
    smooth: bool = False,
    tolerance: float = TOLERANCE,
) -> ReducedProblem | None:
    """None if the `difference` from full solves stays too large, or for a smooth ILDOS unless `smooth`."""
    assert isinstance(discrete.space, ExtrudedSpace)
    # On a smooth ILDOS every node changes its piece at every step, and a dense solve gains little.
    crossed = np.ptp([settled.solved for _, settled in job.known], axis=0)
    if not smooth and crossed.sum() > _MOST_PIECES * np.count_nonzero(crossed):
        return None

    def is_accurate(reduced: ReducedProblem) -> bool:
        with progress.step("checking"):
            reduced.error = difference(reduced)
        return reduced.error <= tolerance

    try:
        for fineness in 1, 2:
            reduced = ReducedProblem(discrete.space, job, fineness)
            if is_accurate(reduced):
                return reduced
            reduced.learn_further()
            if is_accurate(reduced):
                return reduced
    except (SolveError, np.linalg.LinAlgError):
        pass
    progress.announce("no reduced model is accurate enough here, so every point is solved in full.")
    return None


@one_thread()
def solved_in_full(reduced: ReducedProblem, voltages: Floats, settled: Settled) -> Settled:
    """The exact state near one of a reduced problem."""
    full = reduced.job.full.closed(reduced.carriers)
    with loosened(full.linear.cold.backend, PRECISION):
        return full.settle(voltages, reduced.on_nodes(settled).solved)


def difference_of_readings(reduced: ReducedProblem, readers: Sequence[Any]) -> float:
    """Of any reading, as a share of the readers' largest density or of the largest potential in the gas.

    A density rises as a square root where it begins, so a small error shows most just above a threshold.
    """

    def read(problem: NonlinearProblem, own: Sequence[Any], settled: Settled) -> Floats:
        return np.array([reader.read(*problem.readings(settled)) for reader in own])

    job = reduced.job
    box = reduced.job.box
    lumped = [reduced.lumped(reader) for reader in readers]
    pairs = [(exact, reduced.settle_afresh(voltages)) for voltages, exact in job.known]
    diagonal = np.linspace(box.highest, box.lowest, 61)
    along = np.array([read(reduced, lumped, reduced.settle_afresh(voltages))[:, 0] for voltages in diagonal])
    faintest = np.where(along != 0, abs(along), np.inf)
    begins = [n for n in np.argsort(faintest.min(axis=0)) if not along[:, n].all() and along[:, n].any()]
    chosen = [diagonal[k] for k in sorted({faintest[:, n].argmin() for n in begins[:_MOST_THRESHOLDS]})]
    for voltages in *chosen, box.lowest + np.resize([0.83, 0.21, 0.57], len(box.axes)) @ box.axes:
        settled = reduced.settle_afresh(voltages)
        pairs.append((solved_in_full(reduced, voltages, settled), settled))
    right = np.array([read(job.full, readers, exact) for exact, _ in pairs])
    found = np.array([read(reduced, lumped, settled) for _, settled in pairs])
    return float((abs(found - right) / (abs(right[..., 0]).max() or 1, job.scale)).max())
