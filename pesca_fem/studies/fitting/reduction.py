"""A reduced model for finding many pinch-offs near some that are known."""

from collections.abc import Callable, Iterable, Sequence

from ...arrays import Floats
from ...errors import SolveError
from ...problem.crossing import Crossing
from ...problem.discrete import DiscreteDevice
from ...problem.gas_problem import GasProblem
from ...problem.places import Place
from ...reduced import KnownState, ReducedProblem, ReductionSpec, VoltageBox, can_be_reduced, reduced_model
from ...solution.readings import ProbeReader
from ...solver.agreement import Settled

_REACH = 0.1  # of the largest voltage
_LEAST_VOLTAGE = 0.2  # V


def reduced_near(
    discrete: DiscreteDevice,
    full: GasProblem,
    pinch_offs: Sequence[tuple[Place, Crossing]],
    directions: Floats,
    snapshots: Callable[[ReducedProblem, int], Iterable[Settled]],
    varied: Sequence[str],
) -> ReducedProblem | None:
    """For voltages that differ from those of the `pinch_offs` along these rows of `directions`.

    It goes unchecked, since the fit corrects it by full solves.
    """
    if not can_be_reduced(discrete):
        return None
    known = [KnownState(found.voltages, found.settled) for _, found in pinch_offs]
    first = known[0]
    step = _REACH * max(abs(first.voltages).max(), _LEAST_VOLTAGE) * directions.sum(axis=0)
    try:
        for voltages in first.voltages + step, first.voltages - step:
            known.append(KnownState(voltages, full.settle(voltages, first.settled.solved)))
    except SolveError:
        return None
    spec = ReductionSpec(
        VoltageBox(first.voltages, directions),
        probes=[ProbeReader(place.sampling[[found.sample]], place.sign) for place, found in pinch_offs],
        places=[*{place for place, _ in pinch_offs}],
        snapshots=snapshots,
        tolerance=None,
        known=known,
        varied=varied,
        takes_smooth_ildos=True,
    )
    return reduced_model(discrete, full, spec)
