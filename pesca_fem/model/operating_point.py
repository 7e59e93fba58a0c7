"""Where a quantity is read, and what comes of reading it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ..arrays import Floats, Indices
from ..device import Device
from ..fem.indicators import Indicators
from ..problem.adjoint import GasReading
from ..problem.derivatives import Derivatives, derivatives_of_reading, reading_by_voltages, stage_by_voltages
from ..problem.discrete import DiscreteDevice
from ..problem.gas_problem import GasProblem
from ..problem.places import Place
from ..problem.stages import Stage, stages_of, weighted_residuals
from ..problem.stationary import derivatives_at_stationary_point
from ..problem.wires import QuantumState, with_wires
from ..reduced.cache import ReducedModelCache
from ..solution import Solution
from ..solver.agreement import Settled

TIE = 2e-3  # of a value; a mesh cannot tell which of two that are nearer is the larger


class Start(NamedTuple):
    """The `voltages` at which a quantity was last read, and the `partition` there."""

    voltages: Floats
    partition: Indices


@dataclass(eq=False)
class OperatingPoint:
    """A problem at some voltages. It is solved when first asked, since a pinch-off lies elsewhere.

    Attributes:
        discrete: the device on its mesh.
        problem: its gas, with the field, the closed dots and any random dopants.
        voltages: on all terminals, in V.
        start: a neighbouring point, from which solves and searches begin.
        is_checked: whether to look for reasons to doubt the state. That is too slow for every point of a map.
        reduced_models: any that the user has prepared.
        known: the state, if a search has found it already.
        field: in T, for a quantity that `feels_field`.
        memory: what a quantity keeps from one point of a map to the next.
    """

    discrete: DiscreteDevice
    problem: GasProblem
    voltages: Floats
    start: Start | None = None
    is_checked: bool = True
    reduced_models: ReducedModelCache | None = None
    known: Settled | None = None
    field: float | None = None
    memory: dict[str, Any] | None = None

    @property
    def device(self) -> Device:
        return self.discrete.device

    @cached_property
    def shared(self) -> dict[str, Any]:
        """What several quantities that are read at this one point can all use."""
        return {}

    @cached_property
    def settled(self) -> Settled:
        """The state of the gas, with any quantum patch taken as Thomas-Fermi."""
        if self.known is not None:
            return self.known
        if self.start is None:
            return self.problem.settle_afresh(self.voltages)
        return self.problem.settle(self.voltages, self.start.partition)

    @cached_property
    def state(self) -> QuantumState:
        """The same with the quantum patches solved, and the problem whose curves then hold."""
        if self.known is not None:
            return QuantumState(self.problem, self.known, ())
        return with_wires(self.problem, self.voltages, self.settled)

    @cached_property
    def solution(self) -> Solution:
        """All that `Model.solve` knows of the gas and the gates. It gives its warnings once."""
        problem, settled, _ = self.state
        if self.is_checked:
            return self.discrete.reviewed_solution(problem, self.voltages, settled)
        return self.discrete.solution(problem, self.voltages, settled)

    def check(self) -> None:
        """Give the warnings of this state, if it `is_checked`."""
        if self.is_checked:
            self.solution  # noqa: B018 - making it gives them

    def weights_at(self, place: Place, sample: int) -> Floats:
        """Those of a gas's own nodes, in one sample of a place."""
        return self.problem.nodes.sheets[place.gas].interpolation(place.points[[sample]]).toarray()[0]

    def indicators(self, reading: GasReading) -> Indicators:
        """Each cell's share of the error of a reading of this state."""
        problem, settled, _ = self.state
        return weighted_residuals(self.discrete, stages_of(self.discrete, problem, settled, reading))

    def derivatives(self, reading: GasReading) -> Derivatives:
        problem, settled, _ = self.state
        stages = stages_of(self.discrete, problem, settled, reading, both_sides=True)
        return derivatives_of_reading(self.discrete, problem, reading, stages)

    def derivatives_near(
        self, place: Place, sample: int, reading_of: Callable[[Floats], GasReading]
    ) -> Derivatives:
        """Those at the peak or saddle that a `sample` stands for. `reading_of` takes weights of the nodes."""
        problem, settled, _ = self.state
        weights = self.weights_at(place, sample)
        box = place.box_round(sample)
        return derivatives_at_stationary_point(self.discrete, problem, settled, reading_of, weights, box)

    @cached_property
    def as_start(self) -> Start:
        return Start(self.voltages, self.settled.solved)


class Spot(NamedTuple):
    """A `position` (nm) in the `gas` of that name."""

    gas: str
    position: tuple[float, ...]


class Rival(NamedTuple):
    """A second way to the same value, with other `derivatives`. The `reason` is a clause for the user."""

    reason: str
    derivatives: Derivatives


@dataclass(frozen=True)
class Assessment:
    """What a quantity makes of an operating point.

    Attributes:
        value: in the quantity's unit.
        point: that at which it was read. A search ends at another than it was given.
        reading: gives its change with the state of the gas. From that, the adjoint finds its derivatives and
            where the mesh matters. Without one, a mesh is refined uniformly.
        spot: where in the gas it is decided, if that is one place.
        own_indicators: gives the error indicators of a quantity that is no function of one state.
        own_derivatives: gives its derivatives, if the reading alone does not.
        own_stages: gives its duals, if it has no reading but is of first order in them all the same.
        rival: gives another way to the value, if there is one. The quantity has a kink there.
        lattice_error: gives a bound on what a lattice leaves in the value, which no finer mesh removes.
    """

    value: float
    point: OperatingPoint
    reading: Callable[[], GasReading] | None = None
    spot: Spot | None = None
    own_indicators: Callable[[], Indicators] | None = None
    own_derivatives: Callable[[], Derivatives] | None = None
    own_stages: Callable[[], list[Stage]] | None = None
    rival: Callable[[], Rival | None] | None = None
    lattice_error: Callable[[], float] | None = None

    def indicators(self) -> Indicators | None:
        """Each cell's share of the error of the value, if that can be told. It costs further solves."""
        if self.own_indicators:
            return self.own_indicators()
        return self.point.indicators(self.reading()) if self.reading else None

    def derivatives(self) -> Derivatives | None:
        """Those of the value, likewise."""
        if self.own_derivatives:
            return self.own_derivatives()
        return self.point.derivatives(self.reading()) if self.reading else None

    def by_voltages(self) -> Floats | None:
        """The derivatives by the terminals' voltages alone, which are much quicker than all."""
        if self.reading:
            problem, settled, _ = self.point.state
            return reading_by_voltages(problem, settled, self.reading())
        if self.own_stages:
            return stage_by_voltages(self.own_stages()[0], self.point.problem)
        derivatives = self.derivatives()
        return None if derivatives is None else derivatives.voltages

    def by_charges(self) -> Floats | None:
        """The derivative by a fixed charge of +e on each dof. The point's problem must use no mirrors."""
        if self.own_stages:
            stages = self.own_stages()
        elif self.reading:
            problem, settled, _ = self.point.state
            stages = stages_of(self.point.discrete, problem, settled, self.reading())
        else:
            return None
        return next(stage.dual for stage in stages if stage.is_charged)
