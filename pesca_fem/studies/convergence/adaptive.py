"""Refine a mesh where it matters for a quantity, until that has an error bar as small as asked.

Each step refines the cells that hold three quarters of the summed indicators η. If the error goes as η, a
step that leaves the share ρ of η and changes the value by Δ leaves the error Δ ρ / (1 − ρ). The bar is 1.5
times the larger of that for the last step and for the last two.
"""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ... import progress
from ...arrays import Floats, Mask
from ...device import Device
from ...device.editing import with_mesh_settings
from ...errors import InputError, collecting_warnings, warn, warn_once_each
from ...fem.elements import count_unknowns
from ...fem.indicators import Indicators
from ...meshing.automatic import make_mesh
from ...meshing.mesh import Mesh
from ...meshing.refinement import refined
from ...meshing.tagged import TaggedMesh
from ...model import Model
from ...model.model import on_mesh
from ...model.quantity import Quantity, name_and_unit
from ...solver.ildos import POLYLINE_ERROR
from ...threads import one_thread
from ..common.spelling import as_function
from .estimate import Estimate, ToleranceError, Trial
from .fixed_errors import OpenWalls, TrueArcs, further_out, polyline_error, with_more_chords

MOST_UNKNOWNS = {2: 500_000, 3: 2_000_000}
_COARSE = {2: 0.3, 3: 0.5}
_BULK = 0.75  # the share of the error whose cells are refined at each step
_SAFETY = 1.5
_SHARE_IN_3D = 0.06  # of the summed indicators; the true error is typically 0.02 of them
_FEWEST_MESHES = 3
_FURTHER = 100  # how far open walls are moved out if they cost too much
_MOST_MORE_CHORDS = 8  # times as many


@dataclass(frozen=True)
class Guided:
    """A number with no adjoint, which `read` takes from a model. The mesh is refined as for a `guide`."""

    name: str
    unit: str
    read: Callable[[Model], float]
    guide: Quantity

    def __call__(self, model: Model) -> float:
        return self.read(model)


def coarse_model(device: Device | Model) -> Model:
    """A model's own mesh, or for a device one much coarser than its default."""
    if isinstance(device, Model):
        if device.mesh.tagged.thinning is None:
            return device
        whole = dataclasses.replace(device.mesh.tagged, thinning=None, rough=None)
        return on_mesh(device, whole)
    coarse = with_mesh_settings(
        device, refine=max(0.1, device.mesh.refine * _COARSE[device.dimension]), order=2
    )
    return Model(device, mesh=Mesh(make_mesh(coarse, exact=True)))


def adapt(
    device: Device | Model,
    quantity: Callable[[Model], float] | str,
    tolerance: float = 1e-3,
    *,
    absolute: float = 0.0,
    max_unknowns: int | None = None,
) -> Estimate:
    """Refine the mesh where it matters for a quantity, until the error of that is as small as asked.

    Args:
        device: a device, or a model whose mesh is to be the first.
        quantity: a `Quantity` or its spelling. For any other function of a model, the refinement is uniform.
        tolerance: the error that is allowed, as a fraction of the value.
        absolute: an error that is allowed in any case, in the quantity's unit.
        max_unknowns: the largest mesh: by default 500,000 unknowns in 2D, and 2,000,000 in 3D.

    Raises:
        ToleranceError: if the largest mesh is too small.
    """
    return adapt_all(device, [as_function(quantity)], tolerance, [absolute], max_unknowns)[0]


@one_thread()
@progress.step("refining")
def adapt_all(
    start: Device | Model,
    quantities: Sequence[Callable[[Model], float]],
    tolerance: float,
    floors: Sequence[float],
    max_unknowns: int | None,
) -> list[Estimate]:
    """Refine one mesh for several quantities, each with its own absolute tolerance."""
    if not (0 <= tolerance < 1 and min(floors) >= 0 and tolerance + min(floors) > 0):
        raise InputError(f"tolerance = {tolerance!r} is out of range. Give a fraction, such as 1e-3.")
    began = time.perf_counter()
    tracks = [_Track(quantity, floor, tolerance) for quantity, floor in zip(quantities, floors, strict=True)]
    with collecting_warnings() as latest:  # only those of the last mesh matter
        model, tracks = _first_mesh(start, tracks, began)
        most = max_unknowns or MOST_UNKNOWNS[model.device.dimension]
        while not all(track.is_met for track in tracks):
            latest.clear()
            began = time.perf_counter()
            unmet = [track for track in tracks if not track.is_met]
            mesh = _refined_for(model, [track.indicators for track in unmet])
            _require_room(unmet[0], count_unknowns(mesh, model.device.mesh.order), most)
            model = on_mesh(model, mesh)
            for track in tracks:
                track.measure(model, began)

    warn_once_each(latest)
    too_coarse = [track for track in tracks if track.estimate.error > track.allowed]
    if too_coarse:
        warn(f"{too_coarse[0].estimate!r} misses the tolerance, since {too_coarse[0].lasting_cause}.")
    return [track.estimate for track in tracks]


def _first_mesh(start: Device | Model, tracks: "list[_Track]", began: float) -> "tuple[Model, list[_Track]]":
    """The coarse model, measured. It gets further walls or more chords if those would cost much."""
    model = coarse_model(start)
    walls = OpenWalls(model)
    arcs = TrueArcs(model)
    for track in tracks:
        track.measure(model, began)
    for track in tracks:
        track.wall_error = walls.error(track.quantity, track.estimate.value)
    for track in tracks:
        track.chord_error = arcs.error(track.quantity, track.estimate.value)
    if not isinstance(start, Device):
        return model, tracks

    device = start
    if any(track.wall_error > track.allowed / 4 for track in tracks):
        device = further_out(device, _FURTHER)
    # The chords' error falls as the square of their number.
    excess = max(track.chord_error / (track.allowed / 4 or np.inf) for track in tracks)
    if excess > 1:
        device = with_more_chords(device, min(math.ceil(math.sqrt(excess)), _MOST_MORE_CHORDS))
    if device is not start:
        model = coarse_model(device)
        tracks = [track.restarted(model.device, start) for track in tracks]
        for track in tracks:
            track.measure(model, began)
    return model, tracks


def _require_room(track: "_Track", unknowns: int, most: int) -> None:
    best = track.estimate
    if track.wall_error >= track.allowed and np.isfinite(best.error):
        raise ToleranceError(
            f"the open walls alone may cost more than the tolerance. The best value is {best!r}. Ask for "
            "less.",
            best,
        )
    if unknowns > most:
        raise ToleranceError(
            f"the tolerance cannot be met within {most:,} unknowns. The best value is {best!r}, at "
            f"{best.model.unknowns:,}. Allow more unknowns, or ask for less.",
            best,
        )


class _Track:
    """One quantity's values and summed indicators, mesh after mesh. `estimate` is the latest."""

    estimate: Estimate

    def __init__(self, quantity: Callable[[Model], float], floor: float, tolerance: float) -> None:
        self.quantity = quantity
        self._floor = floor
        self._tolerance = tolerance
        self._trials: list[Trial] = []
        self._totals: list[float] = []
        self.indicators: Indicators | None = None
        self.wall_error = 0.0
        self.chord_error = 0.0
        self._lattice_error = 0.0
        self.lasting_cause = ""  # of the largest error that no refinement removes
        self.is_met = False

    @property
    def allowed(self) -> float:
        return max(self._tolerance * abs(self._trials[-1].value), self._floor)

    def restarted(self, wider: Device, before: Device) -> "_Track":
        """A fresh track for a device with a `wider` domain or more chords, which cost less accordingly."""
        track = _Track(self.quantity, self._floor, self._tolerance)
        axes = list(before.geometry.open_axes)
        widths = [np.ptp(device.geometry.bounds, axis=1)[axes] for device in (before, wider)]
        track.wall_error = self.wall_error * float((widths[0] / widths[1]).max(initial=0))
        track.chord_error = self.chord_error * (before.mesh.chords / wider.mesh.chords) ** 2
        return track

    def measure(self, model: Model, began: float) -> None:
        if isinstance(self.quantity, Quantity):
            assessment = self.quantity.assess(model)
            value = assessment.value
            self.indicators = assessment.indicators()
            # It belongs to the mesh whose value is reported: a lead may gain a mode on that one alone.
            if assessment.lattice_error and len(self._trials) + 1 >= _FEWEST_MESHES:
                self._lattice_error = assessment.lattice_error()
        else:
            value = float(self.quantity(model))
        if isinstance(self.quantity, Guided):
            with collecting_warnings():
                self.indicators = self.quantity.guide.assess(model).indicators()
        self._trials.append(Trial(model.unknowns, time.perf_counter() - began, value))
        # Without indicators, the error is taken to be of first order: the least that a gate's edge allows.
        self._totals.append(self.indicators.total if self.indicators else 0.5 ** len(self._totals))

        values = np.array([trial.value for trial in self._trials])
        mesh_error = max(_error_bar(values, np.array(self._totals)), 1e-9 * abs(value))
        if model.device.dimension == 3:
            # The errors in the plane and along z can cancel for a while, and the value then stalls.
            is_own = not isinstance(self.quantity, Guided)
            from_indicators = _SHARE_IN_3D * self.indicators.total if self.indicators and is_own else 0.0
            mesh_error = max(mesh_error, from_indicators, 1e-6 * abs(value))
        lasting = {
            f"a smooth ILDOS is followed to {POLYLINE_ERROR:g} only": polyline_error(model.device)
            * abs(value),
            "chords stand for the arcs of rounding. Raise chords under [mesh]": self.chord_error,
            "no mesh refines the lattice of its waves, or its leads": self._lattice_error,
        }
        self.lasting_cause = max(lasting, key=lasting.__getitem__)
        lasting_error = sum(lasting.values())

        # If those alone take most of the tolerance, the mesh still gets half of that.
        self.is_met = mesh_error + self.wall_error <= max(self.allowed - lasting_error, self.allowed / 2)
        error = mesh_error + self.wall_error + lasting_error
        name, unit = name_and_unit(self.quantity, model.device)
        if isinstance(self.quantity, Guided):
            name = self.quantity.name
            unit = self.quantity.unit
        self.estimate = Estimate(name, unit, value, error, tuple(self._trials), model)


def _error_bar(values: Floats, totals: Floats) -> float:
    """The indicators say how the error falls, but not how large it is. The last changes of value say that."""
    if len(values) < _FEWEST_MESHES:
        return np.inf
    changes = abs(values[-3:-1] - values[-1])  # Δ over the last two steps, and over the last
    totals_before = totals[-3:-1]
    share_left = np.divide(totals[-1], totals_before, out=np.zeros(2), where=totals_before > 0)
    # A step is never trusted to do more than halve the error, which is all that it does at a gate's edge.
    share_left = share_left.clip([0.25, 0.5], 0.8)
    return float(_SAFETY * (changes * share_left / (1 - share_left)).max())


def _refined_for(model: Model, wanted: list[Indicators | None]) -> TaggedMesh:
    marks = [_marks(each) for each in wanted if each is not None and each.total > 0]
    if not marks or any(each is None for each in wanted):
        return refined(model.mesh.tagged)
    triangles, z_cells = (np.any(masks, axis=0) for masks in zip(*marks, strict=True))
    return refined(model.mesh.tagged, triangles, z_cells)


def _marks(indicators: Indicators) -> tuple[Mask, Mask]:
    """The triangles and z cells that hold the bulk of the error for the fewest new unknowns."""
    triangle_count = len(indicators.triangles)
    z_cell_count = len(indicators.z_cells)
    errors = np.append(indicators.triangles, indicators.z_cells)
    cost_of_triangles = np.full(triangle_count, 3 * max(z_cell_count, 1))
    cost_of_z_cells = np.full(z_cell_count, triangle_count)
    gain = errors / np.append(cost_of_triangles, cost_of_z_cells)

    best_first = np.argsort(-gain)
    last_needed = best_first[np.searchsorted(np.cumsum(errors[best_first]), _BULK * errors.sum())]
    # Mirror images differ by round-off, and both must be marked to keep the symmetry.
    marked = gain >= gain[last_needed] * (1 - 1e-4)
    return marked[:triangle_count], marked[triangle_count:]
