"""Pinch-off phase diagrams: each probe's line in the plane of two voltages, and the regions between them."""

import itertools
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import shapely

from ... import progress
from ...arrays import Floats
from ...device import Device
from ...device.parts.gas import is_ambipolar
from ...device.parts.lookup import gas_named, probe_names
from ...device.parts.terminals import Voltages
from ...errors import InputError
from ...model.model import Model
from ...polygons import areas
from ...problem.places import Channel, Place, channel_name, place_of
from ...results.report import Report
from ..pinch_off.voltage import solution_at_pinch_off
from .lines import Plane, trace_all

if TYPE_CHECKING:
    from ...drawing import Figure


@dataclass(frozen=True)
class Phase:
    """A region: the probes that are `depleted` in it, its `outline`, and a `point` in it (V).

    `state` says in words what the gas is like there.
    """

    depleted: tuple[str, ...]
    outline: shapely.MultiPolygon
    point: dict[str, float]
    state: str = ""


@dataclass(frozen=True, eq=False)
class PhaseDiagram:
    """`lines` holds for each probe rows of the two voltages (V), in the order of `axes`.

    `regions` are lettered: first the one with gas at every probe, next the one with gas at none, then the
    others by how many probes are depleted. In graphene the lines are those of neutrality, and a probe counts
    as depleted where it has holes. If a reduced model traced the lines, `reduction_error` is the most by
    which full solves moved the middle of any, as a share of the ranges.
    """

    axes: dict[str, tuple[float, float]]
    lines: dict[str, Floats]
    regions: dict[str, Phase]
    reduction_error: float | None = None

    def plot(self) -> "Figure":
        from .figure import plot_phases

        return plot_phases(self)

    def _repr_html_(self) -> str:
        return phases_summary(self).html()


@progress.step("tracing the lines")
def phase_diagram(
    model: Model,
    axes: Mapping[str, Sequence[float | str]],
    probes: Sequence[str] | None = None,
    *,
    voltages: Voltages = None,
    field: float | str | None = None,
    tolerance: float = 1e-3,
    between: Sequence[Any] | None = None,
    exact: bool = False,
) -> PhaseDiagram:
    """Trace where each probe pinches off, in the plane of two gates given with their ranges (V).

    Every vertex lies on the line. The chords between them follow it to about `tolerance` of the ranges.
    `between`, two probes, traces where the channel between them closes, under the name "A to B". Of the
    probes, only those that are named are then traced too. In 3D a reduced model traces the lines, unless
    `exact` is set.
    """
    if not 1e-6 <= tolerance <= 0.1:
        raise InputError(f"tolerance = {tolerance!r} is out of range. Give a fraction from 1e-6 to 0.1.")
    plane = Plane(model, axes, voltages)
    problem = model.discrete.gas_problem(field)
    lines = {}
    depleted = {}
    names = probe_names(model.device, probes if between is None else probes or ())
    places = {name: place_of(problem, name) for name in names}
    places |= {} if between is None else {channel_name(between): place_of(problem, between=between)}
    traced, error = trace_all(model, problem, list(places.values()), plane, tolerance, exact)
    for (name, place), line in zip(places.items(), traced, strict=True):
        lines[name] = plane.low + plane.span * line.points
        depleted[name] = line.below if place.sign > 0 else shapely.box(0, 0, 1, 1) - line.below
        if line.middle:
            solution_at_pinch_off(model, problem, place, line.middle)
    losses = {name: _loss(model.device, place) for name, place in places.items()}
    return PhaseDiagram(plane.axes, lines, _regions(depleted, plane, tolerance, losses), error)


def _regions(
    depleted: dict[str, Any], plane: Plane, tolerance: float, losses: dict[str, str]
) -> dict[str, Phase]:
    """Cut the square along each probe's line, and letter the pieces."""
    pieces: dict[tuple[str, ...], Any] = {(): shapely.box(0, 0, 1, 1)}
    for name, empty in depleted.items():
        halves = [((*key, name), piece & empty) for key, piece in pieces.items()]
        halves += [(key, piece - empty) for key, piece in pieces.items()]
        # Lines that coincide are traced through different points, which leaves slivers between them.
        solid = [(key, [a for a in areas(half) if a.buffer(-tolerance).area]) for key, half in halves]
        pieces = {key: shapely.MultiPolygon(parts) for key, parts in solid if parts}
    order = list(depleted)
    most = max(map(len, pieces))
    ranked = sorted(pieces, key=lambda key: (bool(key), len(key) < most, len(key), [*map(order.index, key)]))
    letters = (
        "".join(word) for size in (1, 2) for word in itertools.product(string.ascii_uppercase, repeat=size)
    )
    regions = {}
    for letter, key in zip(letters, ranked, strict=False):
        centre = shapely.get_coordinates(shapely.maximum_inscribed_circle(pieces[key], tolerance))[0]
        point = dict(zip(plane.axes, (plane.low + plane.span * centre).tolist(), strict=True))
        outline = shapely.transform(pieces[key], lambda p: plane.low + plane.span * p)
        regions[letter] = Phase(key, outline, point, _state(key, losses))
    return regions


def _loss(device: Device, place: Place) -> str:
    """What it means for a place to have lost its carriers. In graphene there are holes instead."""
    if isinstance(place, Channel):
        return "closed from"
    return "holes at" if is_ambipolar(gas_named(device, place.gas)) else "depleted at"


def _state(depleted: tuple[str, ...], losses: dict[str, str]) -> str:
    kinds = {loss: [name for name in depleted if losses[name] == loss] for loss in losses.values()}
    states = [f"{loss} {', '.join(names)}" for loss, names in kinds.items() if names]
    whole = {"depleted at": "depleted nowhere", "holes at": "electrons everywhere", "closed from": "open"}
    return "; ".join(states or [whole[loss] for loss in kinds])


def phases_summary(diagram: PhaseDiagram) -> Report:
    rows = [(key, phase.state, *phase.point.values()) for key, phase in diagram.regions.items()]
    report = Report("Pinch-off phase diagram").table(
        ["region", "state", *(f"{a} (V)" for a in diagram.axes)], rows
    )
    if diagram.reduction_error is not None:
        report.note(
            f"From a reduced model, within {diagram.reduction_error:.3%} of the ranges where checked."
        )
    return report
