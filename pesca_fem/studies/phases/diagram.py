"""Pinch-off phase diagrams: each probe's line in the plane of two voltages, and the regions between them."""

import itertools
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import shapely

from ... import progress
from ...arrays import Floats
from ...device import Device
from ...device.parts.gas import is_ambipolar
from ...device.parts.lookup import gas_named, probe_names
from ...device.parts.terminals import Carriers, Voltages
from ...errors import InputError
from ...model.model import Model
from ...model.pinch_off import solution_at_pinch_off
from ...polygons import areas
from ...problem.places import Channel, Place, channel_name, place_of
from ...results import Result
from ...results.report import Report
from ...tables import write_csv
from .lines import Plane, trace_all

if TYPE_CHECKING:
    from ...drawing import Figure


@dataclass(frozen=True)
class Phase:
    """A region of a phase diagram.

    Attributes:
        depleted: the probes and channels that are empty in it.
        outline: in V.
        point: the voltages of one inside it, in V.
        state: what the gas is like there, in words.
    """

    depleted: tuple[str, ...]
    outline: shapely.MultiPolygon
    point: dict[str, float]
    state: str = ""


@dataclass(frozen=True, eq=False)
class PhaseDiagram(Result):
    """Pinch-off lines in the plane of two voltages. `save` writes them as a table (.csv).

    In graphene the lines are those of neutrality, and a probe counts as depleted where it has holes.

    Attributes:
        axes: the range of each, in V.
        lines: for each probe, rows of the two voltages in V.
        regions: by their letters. First comes that with gas at every probe, next that with gas at none, and
            then the others by how many probes are depleted.
        reduction_error: if a reduced model traced the lines, the most by which full solves moved the middle
            of any, as a share of the ranges.
    """

    axes: dict[str, tuple[float, float]]
    lines: dict[str, Floats]
    regions: dict[str, Phase]
    reduction_error: float | None = None
    _formats: ClassVar = {".csv": "the lines"}

    def plot(self) -> "Figure":
        """Draw the lines and the lettered regions."""
        from .figure import plot_phases

        return plot_phases(self)

    def _write(self, file: Path) -> None:
        rows = [[name, *point] for name, line in self.lines.items() for point in line.tolist()]
        write_csv(file, ["probe", *(f"{name} (V)" for name in self.axes)], rows)

    def _summary(self) -> Report:
        rows = [(letter, phase.state, *phase.point.values()) for letter, phase in self.regions.items()]
        report = Report("Pinch-off phase diagram").table(
            ["region", "state", *(f"{name} (V)" for name in self.axes)], rows
        )
        if self.reduction_error is not None:
            report.note(
                f"From a reduced model, within {self.reduction_error:.3%} of the ranges where checked."
            )
        return report

    def _data(self) -> dict[str, Any]:
        regions = {
            letter: {"depleted": phase.depleted, "point": phase.point}
            for letter, phase in self.regions.items()
        }
        return {
            "axes": self.axes,
            "lines": self.lines,
            "regions": regions,
            "reduction_error": self.reduction_error,
        }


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
    carriers: Carriers = None,
) -> PhaseDiagram:
    """Trace where each probe pinches off, in the plane of two voltages. In 3D a reduced model does that.

    Args:
        model: the device, meshed.
        axes: two gates, or groups joined by commas, each with the two ends of its range in V.
        probes: the names of those to trace. By default that is all, or with `between` none.
        voltages: in V, on the other gates and contacts.
        field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
        tolerance: the fraction of the ranges to which the chords follow each line. Every vertex lies on it.
        between: two probes. The channel that joins them is traced under the name "A to B".
        exact: whether to solve every point in full, with no short cut.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.
    """
    if not 1e-6 <= tolerance <= 0.1:
        raise InputError(f"tolerance = {tolerance!r} is out of range. Give a fraction from 1e-6 to 0.1.")
    plane = Plane(model, axes, voltages)
    problem = model.discrete.gas_problem(field, carriers=carriers)
    lines = {}
    depleted = {}
    names = probe_names(model.device, probes if between is None else probes or ())
    places = {name: place_of(problem, name) for name in names}
    if between is not None:
        places[channel_name(between)] = place_of(problem, between=between)
    traced, error = trace_all(model, problem, list(places.values()), plane, tolerance, exact)
    for (name, place), line in zip(places.items(), traced, strict=True):
        lines[name] = plane.low + plane.span * line.points
        depleted[name] = line.below if place.sign > 0 else shapely.box(0, 0, 1, 1) - line.below
        if line.middle:
            solution_at_pinch_off(model.discrete, problem, place, line.middle)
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
