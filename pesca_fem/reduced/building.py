"""Build a reduced model: enrich G with the model's own states until it stops changing, and then check it."""

from collections.abc import Iterator

import numpy as np

from .. import progress
from ..errors import SolveError
from ..fem.extruded import ExtrudedSpace
from ..problem.discrete import DiscreteDevice
from ..problem.gas_problem import GasProblem
from ..solver.agreement import Settled
from ..threads import one_thread
from .baseline import baseline_of
from .checks import difference_at_probes
from .full_solves import FullSolves, full_solves
from .green import GreenMatrix
from .lumping import Groups
from .on_groups import LatestPartition
from .problem import ReducedProblem
from .spec import ReductionSpec

_MOST_ROUNDS = 10
_SETTLED = 2e-4  # of the largest potential in the gas
_SNAPSHOTS = 20  # in a round
_MOST_PIECES = 12  # that a node crosses, on average


def can_be_reduced(discrete: DiscreteDevice) -> bool:
    device = discrete.device
    return isinstance(discrete.space, ExtrudedSpace) and len(device.gases) == 1 and bool(device.gates)


@one_thread()
@progress.step("reducing the model")
def reduced_model(discrete: DiscreteDevice, full: GasProblem, spec: ReductionSpec) -> ReducedProblem | None:
    """A stand-in for a `full` problem that meets the `spec`, or None if that must be solved as it is."""
    if not can_be_reduced(discrete):
        return None
    assert isinstance(discrete.space, ExtrudedSpace)
    try:
        solves = full_solves(discrete, full, spec)
        if _has_smooth_ildos(solves) and not spec.takes_smooth_ildos:
            return None
        for reduced in _ever_better_models(discrete.space, solves):
            if spec.tolerance is None:
                return reduced
            with progress.step("checking"):
                reduced.error = (spec.error or difference_at_probes)(reduced)
            if reduced.error <= spec.tolerance:
                return reduced
    except (SolveError, np.linalg.LinAlgError):
        pass
    progress.announce("no reduced model is accurate enough here, so every point is solved in full.")
    return None


def _has_smooth_ildos(solves: FullSolves) -> bool:
    """Every node then changes its piece at every step, and a dense solve gains little."""
    pieces_crossed = np.ptp(solves.partitions, axis=0)
    return bool(pieces_crossed.sum() > _MOST_PIECES * np.count_nonzero(pieces_crossed))


def _ever_better_models(space: ExtrudedSpace, solves: FullSolves) -> Iterator[ReducedProblem]:
    """The first is usually enough. Readings that are unusually sensitive need a better G, or finer groups."""
    for fineness in 1, 2:
        groups = Groups(solves, fineness)
        green = GreenMatrix(space, solves, groups)
        baseline = baseline_of(solves, groups.nodes_of(groups.is_steady))
        green.enrich(groups.members.T @ solves.charges.T, groups.is_steady)
        reduced = ReducedProblem(solves, groups, green, baseline, LatestPartition(groups.first_partition))

        reduced = _enriched(reduced, range(_MOST_ROUNDS), _SETTLED)
        yield reduced
        yield _enriched(reduced, range(_MOST_ROUNDS, 2 * _MOST_ROUNDS), _SETTLED / 3)


def _enriched(reduced: ReducedProblem, seeds: range, precision: float) -> ReducedProblem:
    """Every round brings new snapshots, so the change that it makes is the error on states not yet seen."""
    take_snapshots = reduced.solves.spec.snapshots or _snapshots_in_box
    for number, seed in enumerate(seeds, start=1):
        with progress.step(f"enriching, round {number}"):
            snapshots = list(take_snapshots(reduced, seed))
            charges = np.transpose([reduced.charge_beyond_baseline(each) for each in snapshots])
            # Where the known states are no bounds, some of the steady gas may turn out to change.
            screening = np.all([each.solved == reduced.groups.steady_pieces for each in snapshots], axis=0)
            change = reduced.green.enrich(charges, screening)
        reduced = reduced.rebuilt(start=snapshots[0].solved)  # where the next round, or the check, begins too
        if change <= precision * reduced.solves.scale:
            break
    return reduced


def _snapshots_in_box(reduced: ReducedProblem, seed: int) -> list[Settled]:
    box = reduced.solves.spec.box
    snapshots = [reduced.settle_afresh(voltages) for voltages in box.samples(seed, _SNAPSHOTS)]
    if reduced.has_closed_dots:  # energies are measured from the open state
        opened = reduced.opened()
        snapshots += [opened.settle_afresh(voltages) for voltages in box.samples(seed, _SNAPSHOTS // 2)]
    return snapshots
