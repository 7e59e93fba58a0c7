"""Solve along a path of gate voltages, each point starting from those before it.

Within one partition the shifted potentials are linear in the voltages. So those of the last two points,
extrapolated, predict the next partition, and most points take a single linear solve.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...arrays import Floats, Indices
from ...device import Device
from ...device.parts.lookup import probe_at
from ...errors import SolveError, collecting_warnings
from ...model import Model
from ...problem.gas_problem import GasProblem
from ...problem.nonlinear import NonlinearProblem
from ...problem.places import ChannelReader, channel_reader
from ...problem.wires import with_wires
from ...reduced.problem import ReducedProblem
from ...solution import Solution
from ...solution.readings import ProbeReader
from ...solver.agreement import Settled
from ...threads import one_thread
from ..common.checkpoints import Readings, Review, Variable, review
from ..common.grid import SweepSegment

Reader: TypeAlias = ProbeReader | ChannelReader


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

    def readers(self, device: Device, problem: GasProblem) -> list[Reader]:
        readers: list[Reader] = [problem.reader(probe_at(device, name)) for name in self.probes]
        return readers if self.between is None else [*readers, channel_reader(problem, self.between)]


class WarmStart:
    """Solves a problem at one point after another."""

    def __init__(self, problem: NonlinearProblem) -> None:
        self.problem = problem
        self._points = deque[tuple[Floats, Settled]](maxlen=2)

    def settle(self, voltages: Floats) -> Settled:
        problem = self.problem
        settled = (
            problem.settle(voltages, self._predicted(voltages))
            if self._points
            else problem.settle_afresh(voltages)
        )
        self._points.append((voltages, settled))
        return settled

    def _predicted(self, voltages: Floats) -> Indices:
        earlier, before = self._points[0]
        latest, last = self._points[-1]
        # How many of the last step this one goes on by, kept within reason.
        straight = latest - earlier
        ahead = (voltages - latest) @ straight / (straight @ straight or 1)
        return self.problem.curves.locate(
            last.shifted_potential
            + min(max(ahead, -1), 2) * (last.shifted_potential - before.shifted_potential)
        )


@dataclass
class SegmentSolver:
    """Reads what is `watched` along each segment that it is called with, from the model or from a `reduced` one.

    The points whose indices are in `reviewed` get the checks of a single solve, which are too slow for all.
    `visit` is shown every solution.
    """

    model: Model
    watched: Watched
    reviewed: frozenset[int] = frozenset()
    visit: Callable[[int, Solution], None] | None = None
    reduced: ReducedProblem | None = None
    _warm_start: WarmStart | None = None
    _readers: list[Reader] = field(default_factory=list)

    @one_thread()
    def __call__(self, segment: SweepSegment) -> Readings:
        full = self.model.discrete.gas_problem(segment.field)
        if not self._readers:
            readers = self.watched.readers(self.model.device, full)
            self._readers = [self.reduced.lumped(reader) for reader in readers] if self.reduced else readers
        problem = self.reduced or full
        if self._warm_start is None or self._warm_start.problem is not problem:
            self._warm_start = WarmStart(problem)
        states = np.full((2, len(problem.curves.weights), len(segment.indices)), np.nan)
        failures = {}
        reviews = {}
        for column, (index, voltages) in enumerate(
            zip(segment.indices.tolist(), segment.voltages, strict=True)
        ):
            try:
                settled = self._warm_start.settle(voltages)
                shown = full
                state = settled
                if not self.reduced:
                    with collecting_warnings() as doubts:
                        shown, state, _ = with_wires(full, voltages, settled)
                    if index in self.reviewed:
                        warnings, notes = review(self.model, shown, voltages, state)
                        reviews[index] = Review([*doubts, *warnings], notes)
                if self.visit:
                    self.visit(index, self.model.discrete.solution(shown, voltages, state))
            except SolveError as error:
                failures[index] = str(error)
                continue
            states[:, :, column] = (self.reduced or shown).readings(state)
        density, potential = np.swapaxes([reader.read(*states) for reader in self._readers], 0, 1)
        count = len(self.watched.probes)
        values = {
            "density": density[:count],
            "potential": potential[:count],
            "channel_density": density[count:],
        }
        return Readings({name: values[name] for name in self.watched.variables}, failures, reviews)
