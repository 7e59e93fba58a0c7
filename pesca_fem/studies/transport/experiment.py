"""From a device to the states of its gas that are measured, with any tip and any random dopants.

The leads are found in the *clean* gas, which has neither. So they stay where they are while a tip moves.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ... import progress
from ...arrays import Floats
from ...device import Device
from ...device.parts.lookup import field_on_gases
from ...device.parts.terminals import Carriers
from ...device.parts.tip import MOVABLE, Tip
from ...errors import InputError, collecting_warnings, warn
from ...meshing.automatic import mesh_with_fine_areas
from ...meshing.automatic.base_mesh import FineArea
from ...model import Model
from ...model.model import has_automatic_mesh, on_mesh
from ...problem.discrete import Review
from ...problem.gas_problem import GasProblem
from ...problem.tip import TipProblem, require_room_for
from ...solution import Solution
from ...solver.agreement import Settled
from ...solver.problem import PRECISE, loosened
from ..common.warm_start import WarmStart
from ..disorder.dopants import require_dopants, warn_if_touching
from .conductor import Conductor
from .dopants import disordered_area, random_dopants
from .junction import Junction
from .meter import TransmissionMeter, Wiring

# Sizes of triangles, in gas depths.
_UNDER_TIP = 1 / 4
_AMONG_DOPANTS = 1 / 4
_REVIEWED = 1e-6  # the precision with which a state passes the check against Poisson's equation
_ROOM_TO_MOVE = 2  # gas depths round a single position, in which a mesh serves the next one too


class Conditions(NamedTuple):
    """What holds for all points of a measurement.

    Attributes:
        wiring: the leads.
        temperature: in K.
        carriers: the number in each closed dot.
        fields: those that will be applied, in T. None leaves the gas its own.
        largest_bias: in V.
        tips: the extreme positions of the tip, or none.
        seed: that of the random dopants, or None for smooth ones.
    """

    wiring: Wiring
    temperature: float
    carriers: Carriers
    fields: Sequence[float | None]
    largest_bias: float
    tips: Sequence[Tip]
    seed: int | None


class GasState(NamedTuple):
    """A `problem`, and its state."""

    problem: GasProblem
    settled: Settled


class Experiment:
    """Solves a `model` under some `conditions`, each point starting from those before it.

    Attributes:
        model: that which is solved. It has a finer mesh than the given one under a tip and among dopants.
        meter: what measures its conductors.
        clean: the last state without the tip and the random dopants.
        disturbed: the last with them. It is the clean one if there are none.
    """

    clean: GasState
    disturbed: GasState

    def __init__(self, model: Model, conditions: Conditions, precision: float = PRECISE) -> None:
        self._made_from = model, conditions, precision
        self._conditions = conditions
        self._precision = precision
        device = model.device
        self.meter = TransmissionMeter(
            model.discrete.gas_problem(carriers=conditions.carriers),
            conditions.wiring,
            conditions.temperature,
            conditions.largest_bias,
        )
        self._scanned = _scanned_area(device, conditions.tips) if conditions.tips else None
        self._disordered = None
        if conditions.seed is not None:
            _require_seed(device, conditions.seed, self.meter.gas)
            self._disordered = disordered_area(device, np.array(list(self.meter.places.values())))
        self.model = _fine_enough(model, self._scanned, self._disordered, len(set(conditions.tips)) == 1)

        self._field: Any = ()  # that on the gas, of the problems below
        self._voltages: Floats | None = None
        self._tip: Tip | None = None
        self._junction: Junction | None = None
        self._conductor: Conductor | None = None

    def conductor(self, voltages: Floats, field: float | None, tip: Tip | None) -> Conductor | None:
        """That at the `voltages` on all terminals, in a `field` (T) or else the gas's own."""
        on_gas = field_on_gases(self.model.device, field)
        if on_gas != self._field:
            self._set_up(on_gas)
        largest_field = max(abs(self.meter.field_or_own(each)) for each in self._conditions.fields)
        is_new = self._voltages is None or not np.array_equal(voltages, self._voltages)
        if is_new:
            self._voltages = None  # in case this fails
            self.clean = self._settled(self._clean_start, voltages, ())
            self._junction = self.meter.junction(self.meter.gas_of(*self.clean), largest_field, self._scanned)
        if is_new or tip != self._tip:
            self._voltages = None
            self.disturbed = self._disturbed(voltages, tip)
            self._conductor = self.meter.conductor(
                self.meter.gas_of(*self.disturbed), largest_field, self._junction
            )
        self._voltages = voltages
        self._tip = tip
        return self._conductor

    def solution(self, voltages: Floats) -> Solution:
        """That of the last state, after the warnings that the clean one calls for."""
        discrete = self.model.discrete
        reviewed = discrete.reviewed_solution(self.clean.problem, voltages, self.clean.settled)
        if self.disturbed is self.clean:
            return reviewed
        solution = discrete.solution(self.disturbed.problem, voltages, self.disturbed.settled)
        return dataclasses.replace(solution, notes=reviewed.notes)

    def review(self, voltages: Floats) -> Review:
        """Those warnings and notes alone, kept for a sweep to give later."""
        with loosened(self.clean.problem.backend, min(self._precision, _REVIEWED)):
            settled = self.clean.problem.settle(voltages, self.clean.settled.solved)
            return self.model.discrete.review(self.clean.problem, voltages, settled)

    def _set_up(self, field: float | None) -> None:
        """The problems for a `field` on the gas."""
        discrete = self.model.discrete
        conditions = self._conditions

        def problem(mirrored: bool) -> GasProblem:
            return self.meter.with_fermi_sea(discrete.gas_problem(field, None, mirrored, conditions.carriers))

        is_disturbed = bool(conditions.tips) or self._disordered is not None
        clean = problem(mirrored=not is_disturbed)  # the disturbed problem then shares its matrices
        disturbed = clean
        if self._disordered is not None and conditions.seed is not None:
            disturbed = clean.with_charge(
                random_dopants(discrete, self.meter.gas, self._disordered, conditions.seed)
            )
        if conditions.tips:
            disturbed = TipProblem(disturbed, discrete.space, conditions.tips[0])
        self._clean_start = WarmStart(clean)
        self._disturbed_start = WarmStart(disturbed) if is_disturbed else None
        self._field = field
        self._voltages = None

    def _disturbed(self, voltages: Floats, tip: Tip | None) -> GasState:
        if self._disturbed_start is None:
            return self.clean
        problem = self._disturbed_start.problem
        if tip and isinstance(problem, TipProblem):
            problem.move_to(tip)
        return self._settled(self._disturbed_start, voltages, [getattr(tip, key) for key in MOVABLE if tip])

    def _settled(self, start: WarmStart, voltages: Floats, others: Sequence[float]) -> GasState:
        problem = start.problem
        assert isinstance(problem, GasProblem)
        with loosened(problem.backend, self._precision):
            return GasState(problem, start.settle(voltages, others))

    def __reduce__(self) -> tuple[Any, ...]:
        """Factorisations cannot be sent to another process."""
        return _silently, self._made_from


def _silently(*made_from: Any) -> Experiment:
    with collecting_warnings():  # they were given when it was first made
        return Experiment(*made_from)


def _require_seed(device: Device, seed: Any, gas: str) -> None:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"dopant_seed = {seed!r} should be a whole number, 0 or more.")
    require_dopants(device)
    warn_if_touching(device, gas)


def _scanned_area(device: Device, tips: Sequence[Tip]) -> BaseGeometry:
    """That in which the tip changes the gas much, wherever it stands."""
    for tip in tips:
        for key in MOVABLE:
            if getattr(tip, key) is None:
                raise InputError(f"the tip has no {key}. Give it one, or sweep tip.{key}.")
        require_room_for(tip, device)
    geometry = device.geometry
    lowest = min(tips, key=lambda tip: tip.height or 0)
    centre = (lowest.height or 0) + lowest.radius
    if geometry.bounds[2][1] < centre:
        warn(
            f"the domain ends at z = {geometry.bounds[2][1]:g} nm, below the tip, which then acts up to 10 % "
            "too strongly. Leave vacuum out under [domain], or raise it."
        )
    reach = centre - min(geometry.planes)
    (left, right), (front, back), _ = geometry.bounds
    positions = shapely.MultiPoint([(tip.x, tip.y) for tip in tips]).convex_hull
    return positions.buffer(reach, quad_segs=4) & shapely.box(left, front, right, back)


_finer: WeakKeyDictionary[Model, tuple[BaseGeometry, BaseGeometry, Model]] = WeakKeyDictionary()


def _fine_enough(
    model: Model, scanned: BaseGeometry | None, disordered: BaseGeometry | None, may_move: bool
) -> Model:
    """The model on a mesh that resolves both areas. The last is kept for as long as the given model is."""
    if not has_automatic_mesh(model) or (scanned is None and disordered is None):
        return model
    scanned = scanned or shapely.Polygon()
    disordered = disordered or shapely.Polygon()
    if model in _finer:
        was_scanned, was_disordered, finer = _finer[model]
        if (scanned - was_scanned).is_empty and (disordered - was_disordered).is_empty:
            return finer
    device = model.device
    depth = device.geometry.depth
    if may_move:
        (left, right), (front, back), _ = device.geometry.bounds
        scanned = scanned.buffer(_ROOM_TO_MOVE * depth, quad_segs=4) & shapely.box(left, front, right, back)
    areas = [FineArea(scanned, _UNDER_TIP * depth), FineArea(disordered, _AMONG_DOPANTS * depth)]
    with collecting_warnings(), progress.step("meshing"):  # the given model has had them
        finer = on_mesh(model, mesh_with_fine_areas(device, [each for each in areas if each.shape.area]))
    _finer[model] = scanned, disordered, finer
    return finer
