"""Read the probes of a map, from the model or from a reduced one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...arrays import Floats
from ...device.parts.lookup import probe_at
from ...errors import SolveError, collecting_warnings
from ...model import Model
from ...problem.discrete import Review
from ...problem.gas_problem import GasProblem
from ...problem.places import ChannelReader, channel_reader, place_of
from ...problem.wires import with_wires
from ...reduced import ReducedProblem, ReductionSpec, difference_of_readings, reduced_model
from ...solution import Solution
from ...solution.readings import ProbeReader
from ...solver.agreement import Settled
from ...threads import one_thread
from ..common.checkpoints import Readings, Variable
from ..common.grid import Grid, SweepSegment
from ..common.warm_start import WarmStart

Reader: TypeAlias = ProbeReader | ChannelReader

_WORTH_REDUCING = 80  # points; the set-up costs about as much as that many full solves on two cores
_MOST_REDUCED_AXES = 4
_READ_AT_ONCE = 200  # points


class Watched(NamedTuple):
    """What a map records: its `probes`, and then perhaps the channel `between` two."""

    probes: list[str]
    between: Sequence[Any] | None

    @property
    def variables(self) -> dict[str, Variable]:
        at_probes = {
            "density": Variable("m^-2", "probe", self.probes),
            "potential": Variable("V", "probe", self.probes),
        }
        return at_probes if self.between is None else at_probes | {"channel_density": Variable("m^-2")}

    def readers(self, problem: GasProblem) -> list[Reader]:
        readers: list[Reader] = [problem.reader(probe_at(problem.device, name)) for name in self.probes]
        return readers if self.between is None else [*readers, channel_reader(problem, self.between)]


def reduced_for_map(model: Model, grid: Grid, watched: Watched, points: int) -> ReducedProblem | None:
    """None if so few `points` would not repay it, if it does not apply, or if it stays too inaccurate."""
    if points < _WORTH_REDUCING or grid.field_axis is not None or len(grid.axes) > _MOST_REDUCED_AXES:
        return None
    full = grid.problem(model)
    probes = [probe_at(model.device, where) for where in [*watched.probes, *(watched.between or ())]]
    spec = ReductionSpec(
        grid.box,
        probes=[full.reader(probe) for probe in probes],
        places=[] if watched.between is None else [place_of(full, between=watched.between)],
        error=lambda reduced: difference_of_readings(reduced, watched.readers(full)),
        reviews_corners=True,
    )
    return reduced_model(model.discrete, full, spec)


def _along(
    segment: SweepSegment, watched: Watched, readers: list[Reader], solve: Callable[[int, Floats], Any]
) -> Readings:
    """`solve` gives the density and the potential on all nodes, for a point's index and voltages."""
    count = len(segment.indices)
    found = np.full((2, len(readers), count), np.nan)
    failures = {}
    for start in range(0, count, _READ_AT_ONCE):
        columns = range(start, min(start + _READ_AT_ONCE, count))
        on_nodes = np.full((2, readers[0].sampling.shape[1], len(columns)), np.nan)
        for column in columns:
            index = int(segment.indices[column])
            try:
                on_nodes[..., column - start] = solve(index, segment.voltages[column])
            except SolveError as error:
                failures[index] = str(error)
        found[..., columns] = np.swapaxes([reader.read(*on_nodes) for reader in readers], 0, 1)

    density, potential = found
    probe_count = len(watched.probes)
    values = {"density": density[:probe_count], "potential": potential[:probe_count]}
    if watched.between is not None:
        values["channel_density"] = density[probe_count:]
    return Readings(values, failures, {})


class ReducedRecorder:
    """Reads what is `watched` from a `reduced` model, along each segment that it is called with."""

    def __init__(self, reduced: ReducedProblem, watched: Watched) -> None:
        self._watched = watched
        self._readers = [reduced.lumped(each) for each in watched.readers(reduced.solves.full)]
        self._warm_start = WarmStart(reduced)

    @one_thread()
    def __call__(self, segment: SweepSegment) -> Readings:
        def solve(index: int, voltages: Floats) -> tuple[Floats, Floats]:
            return self._warm_start.problem.readings(self._warm_start.settle(voltages))

        return _along(segment, self._watched, self._readers, solve)


@dataclass
class ProbeRecorder:
    """Reads what is `watched` from full solves, along each segment that it is called with.

    Attributes:
        reviewed: the indices of the points that get the checks of a single solve, which are too slow for all.
        visit: what is shown every solution.
    """

    model: Model
    grid: Grid
    watched: Watched
    reviewed: frozenset[int] = frozenset()
    visit: Callable[[int, Solution], None] | None = None
    _warm_start: WarmStart | None = None
    _field: float | None = None
    _readers: list[Reader] = field(default_factory=list)

    @one_thread()
    def __call__(self, segment: SweepSegment) -> Readings:
        warm_start = self._warm_start_at(segment.field)
        problem = warm_start.problem
        assert isinstance(problem, GasProblem)
        reviews: dict[int, Review] = {}

        def solve(index: int, voltages: Floats) -> tuple[Floats, Floats]:
            return self._completed(problem, index, voltages, warm_start.settle(voltages), reviews)

        return _along(segment, self.watched, self._readers, solve)._replace(reviews=reviews)

    def _warm_start_at(self, field: float | None) -> WarmStart:
        """It carries on from the last segment, unless the field has changed."""
        if self._warm_start is None or field != self._field:
            full = self.grid.problem(self.model, field)
            self._warm_start = WarmStart(full)
            self._field = field
            self._readers = self._readers or self.watched.readers(full)
        return self._warm_start

    def _completed(
        self,
        classical: GasProblem,
        index: int,
        voltages: Floats,
        settled: Settled,
        reviews: dict[int, Review],
    ) -> tuple[Floats, Floats]:
        """The readings of a full solve with its quantum patches.

        It is also reviewed and shown, if it is due.
        """
        discrete = self.model.discrete
        with collecting_warnings() as doubts:
            problem, settled, _ = with_wires(classical, voltages, settled)
        if index in self.reviewed:
            warnings, notes = discrete.review(problem, voltages, settled)
            reviews[index] = Review([*doubts, *warnings], notes)
        if self.visit:
            self.visit(index, discrete.solution(problem, voltages, settled))
        return problem.readings(settled)
