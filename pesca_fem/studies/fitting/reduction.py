"""A reduced model for finding many pinch-offs near some that are known."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...arrays import Floats
from ...errors import SolveError
from ...fem.extruded import ExtrudedSpace
from ...problem.crossing import Crossing
from ...problem.discrete import DiscreteDevice
from ...problem.gas_problem import GasProblem
from ...problem.places import Place, with_deciding_nodes
from ...reduced.checks import can_be_reduced
from ...reduced.problem import ReducedProblem
from ...reduced.spec import Job, VoltageBox
from ...solver.agreement import Settled

_MARGIN = 0.1  # of the largest voltage


def reduced_near(
    discrete: DiscreteDevice,
    full: GasProblem,
    known: Sequence[tuple[Place, Crossing]],
    directions: Floats,
    rehearse: Callable[[ReducedProblem, int], Iterable[Settled]],
    varied: Sequence[str],
) -> ReducedProblem | None:
    """For voltages that differ from the `known` ones along these rows of `directions`, if one can be made."""
    if not can_be_reduced(discrete):
        return None
    assert isinstance(discrete.space, ExtrudedSpace)
    states = [(found.voltages, found.settled) for _, found in known]
    probed = np.zeros(len(full.signs), dtype=bool)
    for place, found in known:
        probed[place.sampling[[found.sample]].indices] = True
    first, settled = states[0]
    margin = _MARGIN * max(abs(first).max(), 0.2) * directions.sum(axis=0)
    try:
        states += [(first + shift, full.settle(first + shift, settled.solved)) for shift in (margin, -margin)]
        job = Job(full, VoltageBox(first, directions), states, False, probed, rehearse, varied)
        return ReducedProblem(discrete.space, with_deciding_nodes(job, {place for place, _ in known}), 1)
    except (SolveError, np.linalg.LinAlgError):
        return None
