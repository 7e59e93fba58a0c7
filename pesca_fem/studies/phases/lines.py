"""Trace pinch-off lines in the plane of two voltages.

The overdrive rises with both voltages, so its zero is one falling curve. Its ends are found on the rim. The
middle of each chord is then moved along the diagonal onto the curve, until the chords follow it to the
tolerance.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...arrays import Floats, Indices
from ...device.parts.fields import volts
from ...device.parts.terminals import Voltages, applied_voltages, gate_direction, terminals_of
from ...errors import InputError
from ...model.model import Model
from ...problem.crossing import Crossing, find_crossing
from ...problem.gas_problem import GasProblem
from ...problem.nonlinear import NonlinearProblem
from ...problem.places import Channel, Place
from ...reduced import ReductionSpec, VoltageBox, reduced_model
from ...reduced.problem import ReducedProblem
from ...solution.readings import ProbeReader
from ...threads import one_thread

_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]], dtype=float)
_LOWEST, _UPPER_LEFT, _LOWER_RIGHT, _HIGHEST = range(4)


class _Vertex(NamedTuple):
    """A `point` of a line in the unit square, and the `partition` there."""

    point: Floats
    partition: Indices


class Plane:
    """Two gate axes, scaled to the unit square."""

    def __init__(self, model: Model, axes: Mapping[str, Sequence[Any]], voltages: Voltages) -> None:
        if len(axes) != 2 or any(len(ends) != 2 for ends in axes.values()):
            raise InputError(
                'a phase diagram needs two gates with their ranges, as in {"side": (-1.6, 0), ...}.'
            )
        ends = np.sort([[volts(end, name) for end in span] for name, span in axes.items()], axis=1)
        self.axes = {name: (low, high) for name, (low, high) in zip(axes, ends.tolist(), strict=True)}
        self.low = ends[:, 0]
        self.span = ends[:, 1] - ends[:, 0]
        self._directions = np.array([gate_direction(model.device, name, voltages) for name in axes])
        self._base = applied_voltages(model.device, voltages) * ~self._directions.any(axis=0)
        if self._directions[:, terminals_of(model.device).reservoirs].any():
            raise InputError(
                "a contact fills one part of the gas and empties another. Sweep two gates, or use a map."
            )
        if not self.span.all() or (self._directions.sum(axis=0) > 1).any():
            raise InputError(
                f"the axes {self.axes} do not span a plane. Give two different gates, with ranges."
            )

    def voltages(self, point: Floats) -> Floats:
        return self._base + (self.low + self.span * point) @ self._directions

    def direction(self, step: Floats) -> Floats:
        return (self.span * step) @ self._directions


class Line(NamedTuple):
    """Its `points` in the unit square, the part of that `below` it, and its `middle` by a full solve."""

    points: Floats
    below: shapely.Polygon
    middle: Crossing | None


def trace_all(
    model: Model, full: GasProblem, places: Sequence[Place], plane: Plane, tolerance: float, exact: bool
) -> tuple[list[Line], float | None]:
    """The line of each place, and if a reduced model traced them, its error."""
    lines: list[Line] = []

    def traced(problem: NonlinearProblem) -> float:
        """Returns how far the middles lie from the lines."""
        lines.clear()
        for place in places:
            own = problem.lumped_place(place) if isinstance(problem, ReducedProblem) else place
            points, below = trace(problem, own, plane, tolerance)
            lines.append(Line(points, below, _middle(full, problem, place, plane, points)))
        return max((abs(line.middle.step) for line in lines if line.middle), default=0.0)

    if places and not exact:
        box = VoltageBox(plane.voltages(np.zeros(2)), np.array([plane.direction(step) for step in np.eye(2)]))
        probes = [
            ProbeReader(place.sampling, place.sign) for place in places if not isinstance(place, Channel)
        ]
        reduced = reduced_model(model.discrete, full, ReductionSpec(box, probes, places, error=traced))
        if reduced:
            return lines, reduced.error
    with one_thread():
        traced(full)
    return lines, None


@one_thread()
def _middle(
    full: GasProblem, tracer: NonlinearProblem, place: Place, plane: Plane, points: Floats
) -> Crossing | None:
    if not len(points):
        return None
    voltages = plane.voltages(points[len(points) // 2])
    start = None
    if isinstance(tracer, ReducedProblem):
        start = tracer.on_nodes(tracer.settle_afresh(voltages)).solved
    return find_crossing(full, place, voltages, plane.direction(np.ones(2)), 2, start)


def trace(
    problem: NonlinearProblem, place: Place, plane: Plane, tolerance: float
) -> tuple[Floats, shapely.Polygon]:
    """The line in the unit square, and the part of the square below it.

    Raising either voltage raises the potential, so the line crosses each diagonal once, and each of the
    two ways round the square from its lowest corner to its highest.
    """
    states = [problem.settle_afresh(plane.voltages(corner)) for corner in _CORNERS]
    is_open = [place.overdrive(problem.overdrive(state.shifted_potential)) > 0 for state in states]
    is_below = [each != (place.sign > 0) for each in is_open]
    if is_below[_HIGHEST]:
        return np.empty((0, 2)), shapely.box(0, 0, 1, 1)
    if not is_below[_LOWEST]:
        return np.empty((0, 2)), shapely.Polygon()

    def onto_line(point: Floats, step: Floats, start: Indices | None) -> _Vertex:
        found = find_crossing(problem, place, plane.voltages(point), plane.direction(step), 2, start)
        return _Vertex(point + found.step * step, found.settled.solved)

    def end_beside(corner: int) -> _Vertex:
        first, last = (corner, _HIGHEST) if is_below[corner] else (_LOWEST, corner)
        start = states[first].solved if isinstance(problem, ReducedProblem) else None
        return onto_line(_CORNERS[first], _CORNERS[last] - _CORNERS[first], start)

    def between(left: _Vertex, right: _Vertex, depth: int) -> list[Floats]:
        mid_chord = (left.point + right.point) / 2
        middle = onto_line(mid_chord, np.ones(2), left.partition)
        is_straight = depth >= 2 and abs(middle.point - mid_chord).max() <= tolerance
        is_short = abs(left.point - right.point).max() <= 4 * tolerance
        if is_straight or is_short:
            return [middle.point]
        return [*between(left, middle, depth + 1), middle.point, *between(middle, right, depth + 1)]

    first = end_beside(_UPPER_LEFT)
    last = end_beside(_LOWER_RIGHT)
    line = np.clip([first.point, *between(first, last, 0), last.point], 0, 1)
    rim = [_CORNERS[corner] for corner in (_LOWER_RIGHT, _LOWEST, _UPPER_LEFT) if is_below[corner]]
    return line, shapely.make_valid(shapely.Polygon([*line, *rim]), method="structure", keep_collapsed=False)
