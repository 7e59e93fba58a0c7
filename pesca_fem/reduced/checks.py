"""Check a reduced model by full solves, where it is likeliest to be wrong."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..problem.nonlinear import NonlinearProblem
from ..solution.readings import ProbeReader
from ..solver.agreement import Settled
from ..solver.problem import loosened
from .problem import ReducedProblem
from .spec import PRECISION

_MOST_THRESHOLDS = 3
_POINTS_ON_DIAGONAL = 61
_OFF_DIAGONAL = [0.83, 0.21, 0.57]  # shares of the box's axes


class StatePair(NamedTuple):
    """The states of the `full` and of the `reduced` problem at the same voltages."""

    full: Settled
    reduced: Settled


def state_pairs(reduced: ReducedProblem, further_voltages: Sequence[Floats]) -> list[StatePair]:
    """At the voltages that were solved in full already, and at some further ones."""
    pairs = [StatePair(exact, reduced.settle_afresh(voltages)) for voltages, exact in reduced.solves.known]
    for voltages in further_voltages:
        settled = reduced.settle_afresh(voltages)
        pairs.append(StatePair(_solved_in_full(reduced, voltages, settled), settled))
    return pairs


def _solved_in_full(reduced: ReducedProblem, voltages: Floats, settled: Settled) -> Settled:
    full = reduced.solves.full.closed(reduced.carriers)
    with loosened(full.linear.cold.backend, PRECISION):
        return full.settle(voltages, reduced.on_nodes(settled).solved)


def difference_at_probes(reduced: ReducedProblem) -> float:
    """The same as `difference_of_readings` for the spec's own probes, or without any for one node."""
    probed = reduced.solves.probed
    one_node = sparse.eye_array(len(probed), format="csr")[[probed.argmax()]]
    return difference_of_readings(reduced, reduced.solves.spec.probes or [ProbeReader(one_node, 1)])


def difference_of_readings(reduced: ReducedProblem, readers: Sequence[Any]) -> float:
    """The largest difference of any reading: at the corners, just above thresholds, and at one more point."""
    voltages = [*_just_above_thresholds(reduced, readers), reduced.solves.spec.box.at(_OFF_DIAGONAL)]
    return difference_in(state_pairs(reduced, voltages), reduced, readers)


def difference_in(pairs: Sequence[StatePair], reduced: ReducedProblem, readers: Sequence[Any]) -> float:
    """As a share of the readers' largest density, or of the largest potential in the gas."""
    lumped = [reduced.lumped(reader) for reader in readers]
    right = np.array([_readings(reduced.solves.full, readers, pair.full) for pair in pairs])
    found = np.array([_readings(reduced, lumped, pair.reduced) for pair in pairs])
    largest_density = abs(right[..., 0]).max() or 1
    return float((abs(found - right) / (largest_density, reduced.solves.scale)).max())


def _just_above_thresholds(reduced: ReducedProblem, readers: Sequence[Any]) -> list[Floats]:
    """A density rises as a square root where it begins, so a small error shows most at these voltages."""
    box = reduced.solves.spec.box
    lumped = [reduced.lumped(reader) for reader in readers]
    diagonal = np.linspace(box.highest, box.lowest, _POINTS_ON_DIAGONAL)
    states = (reduced.settle_afresh(voltages) for voltages in diagonal)
    densities = np.array([_readings(reduced, lumped, settled)[:, 0] for settled in states]).T

    with_threshold = [along for along in densities if along.any() and not along.all()]
    if_filled = [np.where(along != 0, abs(along), np.inf) for along in with_threshold]
    faintest = sorted(if_filled, key=np.min)[:_MOST_THRESHOLDS]
    return [diagonal[point] for point in sorted({along.argmin() for along in faintest})]


def _readings(problem: NonlinearProblem, readers: Sequence[Any], settled: Settled) -> Floats:
    """A row of (density, potential) for each reader."""
    on_nodes = problem.readings(settled)
    return np.array([reader.read(*on_nodes) for reader in readers])
