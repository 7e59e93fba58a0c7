"""Refine a mesh where it matters for a quantity, until that has an error bar as small as asked.

Each step refines the cells that hold three quarters of the summed indicators η. If the error goes as η, a
step that leaves the share ρ of η and changes the value by Δ leaves the error Δ ρ / (1 − ρ). The bar is 1.5
times the larger of that for the last step and for the last two.
"""

import dataclasses
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import progress
from ...arrays import Floats, Mask
from ...device import Device
from ...device.editing import with_mesh_settings
from ...errors import InputError, SolveError, collecting_warnings, gist, warn
from ...fem.elements import count_unknowns
from ...fem.indicators import Indicators
from ...meshing.automatic.make import make_mesh
from ...meshing.mesh import Mesh
from ...meshing.refinement import refined
from ...meshing.tagged import TaggedMesh
from ...model import Model
from ...model.model import on_mesh
from ...model.quantity import Quantity, name_and_unit
from ...solver.ildos import POLYLINE_ERROR
from ...threads import one_thread
from .fixed_errors import OpenWalls, further_out, polyline_error

MOST_UNKNOWNS = {2: 500_000, 3: 2_000_000}
_COARSE = {2: 0.3, 3: 0.5}
_BULK = 0.75  # the share of the error whose cells are refined at each step
_SAFETY = 1.5
_SHARE_IN_3D = 0.06  # of the summed indicators; the true error is typically 0.02 of them
_FEWEST_MESHES = 3
_FURTHER = 100  # how far open walls are moved out if they cost too much


class Trial(NamedTuple):
    """One mesh of a study: its `unknowns`, the `seconds` that it took, and the quantity's `value`."""

    unknowns: int
    seconds: float
    value: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """A quantity's `value` ± `error`, in its `unit`, with the `model` that gave it and the `levels` before.

    The error covers all that the program chose: the mesh, open walls, and the polyline of a smooth ILDOS.
    It leaves out the walls and the floor that the device gives, and the physical model.
    """

    name: str
    unit: str
    value: float
    error: float
    levels: tuple[Trial, ...]
    model: Model = dataclasses.field(repr=False)

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"{self.name} = {self.value:.7g} ± {self.error:.2g} {self.unit}".strip()


class ToleranceError(SolveError):
    """The tolerance was not met within the allowed size. `best` is the `Estimate` that was reached."""

    def __init__(self, message: str, best: Estimate | None = None) -> None:
        super().__init__(message)
        self.best = best

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return ToleranceError, (str(self),)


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
    quantity: Callable[[Model], float],
    tolerance: float = 1e-3,
    *,
    absolute: float = 0.0,
    max_unknowns: int | None = None,
) -> Estimate:
    """Refine until the error of `quantity` is below `tolerance` times its value, or below `absolute`.

    A `Quantity` steers the refinement; for any other function of a model it is uniform. Given a model, it
    starts from that model's mesh. If `max_unknowns` (500,000 in 2D, 2,000,000 in 3D) is too few, it
    raises `ToleranceError`.
    """
    return adapt_all(device, [quantity], tolerance, [absolute], max_unknowns)[0]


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
    tracks = [_Track(*pair, tolerance) for pair in zip(quantities, floors, strict=True)]
    with collecting_warnings() as latest:  # only those of the last mesh matter
        model = coarse_model(start)
        most = max_unknowns or MOST_UNKNOWNS[model.device.dimension]
        while True:
            estimates = [track.measure(model, began) for track in tracks]
            if len(estimates[0].levels) == 1:
                walls = OpenWalls(model)
                for track, first in zip(tracks, estimates, strict=True):
                    track.wall_error = walls.error(track.quantity, first.value)
                if isinstance(start, Device) and any(
                    track.wall_error > track.allowed / 4 for track in tracks
                ):
                    model = coarse_model(further_out(start, _FURTHER))
                    tracks = [track.restarted(model.device, start) for track in tracks]
                    estimates = [track.measure(model, began) for track in tracks]
            unmet = [number for number, track in enumerate(tracks) if not track.is_met]
            if not unmet:
                break
            latest.clear()
            began = time.perf_counter()
            mesh = _refined_for(model, [tracks[number].indicators for number in unmet])
            _require_room(
                tracks[unmet[0]], estimates[unmet[0]], count_unknowns(mesh, model.device.mesh.order), most
            )
            model = on_mesh(model, mesh)
    for message in {gist(message): message for message in latest}.values():
        warn(message)
    coarse = [each for each, track in zip(estimates, tracks, strict=True) if each.error > track.allowed]
    if coarse:
        warn(
            f"{coarse[0]} misses the tolerance, since a smooth ILDOS is followed to {POLYLINE_ERROR:g} only."
        )
    return estimates


def _require_room(track: "_Track", best: Estimate, unknowns: int, most: int) -> None:
    if track.wall_error >= track.allowed and np.isfinite(best.error):
        raise ToleranceError(
            f"the open walls alone may cost more than the tolerance. The best value is {best}. Ask for less.",
            best,
        )
    if unknowns > most:
        raise ToleranceError(
            f"the tolerance cannot be met within {most:,} unknowns. The best value is {best}, at "
            f"{best.model.unknowns:,}. Allow more unknowns, or ask for less.",
            best,
        )


class _Track:
    """One quantity's values and summed indicators, mesh after mesh."""

    def __init__(self, quantity: Callable[[Model], float], floor: float, tolerance: float) -> None:
        self.quantity = quantity
        self._floor = floor
        self._tolerance = tolerance
        self._levels: list[Trial] = []
        self._totals: list[float] = []
        self.indicators: Indicators | None = None
        self.wall_error = 0.0
        self.is_met = False

    @property
    def allowed(self) -> float:
        return max(self._tolerance * abs(self._levels[-1].value), self._floor)

    def restarted(self, wider: Device, before: Device) -> "_Track":
        """A fresh track for a `wider` domain, whose walls cost less in proportion."""
        track = _Track(self.quantity, self._floor, self._tolerance)
        axes = list(before.geometry.open_axes)
        widths = [np.ptp(device.geometry.bounds, axis=1)[axes] for device in (before, wider)]
        track.wall_error = self.wall_error * float((widths[0] / widths[1]).max())
        return track

    def measure(self, model: Model, began: float) -> Estimate:
        quantity = self.quantity
        if isinstance(quantity, Quantity):
            value, errors = quantity.assess(model)
            self.indicators = errors()
            self._totals.append(self.indicators.total)
        else:
            value = float(quantity(model))
            self._totals.append(0.5 ** len(self._totals))  # first order, the least that a gate's edge allows
        self._levels.append(Trial(model.unknowns, time.perf_counter() - began, value))
        error = _error_bar(np.array([level.value for level in self._levels]), np.array(self._totals))
        error = max(error, 1e-9 * abs(value))
        if model.device.dimension == 3:
            # The base mesh's and the levels' errors can cancel for a while, and the value then stalls.
            share = _SHARE_IN_3D * self.indicators.total if self.indicators else 0.0
            error = max(error, share, 1e-6 * abs(value))
        polyline = polyline_error(model.device) * abs(value)
        # If the polyline alone takes most of the tolerance, the mesh still gets half of that.
        self.is_met = error + self.wall_error <= max(self.allowed - polyline, self.allowed / 2)
        total = error + self.wall_error + polyline
        return Estimate(*name_and_unit(quantity, model.device), value, total, tuple(self._levels), model)


def _error_bar(values: Floats, totals: Floats) -> float:
    """The indicators say how the error falls, but not how large it is. The last changes of value say that."""
    if len(values) < _FEWEST_MESHES:
        return np.inf
    changes = abs(values[-3:-1] - values[-1])
    before = totals[-3:-1]
    # A step is never trusted to do more than halve the error, which is all that it does at a gate's edge.
    left = np.divide(totals[-1], before, out=np.zeros(2), where=before > 0).clip([0.25, 0.5], 0.8)
    return float(_SAFETY * (changes * left / (1 - left)).max())


def _refined_for(model: Model, wanted: list[Indicators | None]) -> TaggedMesh:
    marks = [_marks(each) for each in wanted if each is not None and each.total > 0]
    if not marks or any(each is None for each in wanted):
        return refined(model.mesh.tagged)
    triangles, z_cells = (np.any(masks, axis=0) for masks in zip(*marks, strict=True))
    return refined(model.mesh.tagged, triangles, z_cells)


def _marks(indicators: Indicators) -> tuple[Mask, Mask]:
    """The triangles and z cells that hold the bulk of the error for the fewest new unknowns."""
    count = len(indicators.triangles)
    z_cells = len(indicators.z_cells)
    errors = np.append(*indicators)
    gain = errors / np.append(np.full(count, 3 * max(z_cells, 1)), np.full(z_cells, count))
    order = np.argsort(-gain)
    least = gain[order[np.searchsorted(np.cumsum(errors[order]), _BULK * errors.sum())]]
    # Mirror images differ by round-off, and both must be marked to keep the symmetry.
    marked = gain >= least * (1 - 1e-4)
    return marked[:count], marked[count:]
