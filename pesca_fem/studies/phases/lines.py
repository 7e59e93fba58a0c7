"""Trace pinch-off lines in the plane of two voltages.

The overdrive rises with both voltages, so its zero is one falling curve. Its ends are found on the rim. The
middle of each chord is then moved along the diagonal onto the curve, until the chords follow it to the
tolerance.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from ... import progress
from ...arrays import Floats
from ...device.parts.fields import volts
from ...device.parts.terminals import Voltages, applied_voltages, gate_direction
from ...errors import InputError
from ...model.model import Model
from ...problem.crossing import Crossing, find_crossing
from ...problem.gas_problem import GasProblem
from ...problem.nonlinear import NonlinearProblem
from ...problem.places import Channel, Place, with_deciding_nodes
from ...reduced.checks import can_be_reduced, checked_reduction
from ...reduced.problem import ReducedProblem
from ...reduced.spec import VoltageBox, job_in_box
from ...solution.readings import ProbeReader
from ...threads import one_thread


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
        if self._directions[:, len(model.device.gates) :].any():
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
            own = place.lumped(problem) if isinstance(problem, ReducedProblem) else place
            points, below = trace(problem, own, plane, tolerance)
            lines.append(Line(points, below, _middle(full, problem, place, plane, points)))
        return max((abs(line.middle.step) for line in lines if line.middle), default=0.0)

    if places and not exact and can_be_reduced(model.discrete):
        with progress.step("reducing the model"):
            box = VoltageBox(
                plane.voltages(np.zeros(2)), np.array([plane.direction(step) for step in np.eye(2)])
            )
            probes = [
                ProbeReader(place.sampling, place.sign) for place in places if not isinstance(place, Channel)
            ]
            job = with_deciding_nodes(job_in_box(full, box, probes), places)
            reduced = checked_reduction(model.discrete, job, traced)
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
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]], dtype=float)
    states = [problem.settle_afresh(plane.voltages(corner)) for corner in corners]
    below = [
        (place.overdrive(problem.overdrive(state.shifted_potential)) > 0) != (place.sign > 0)
        for state in states
    ]
    if not below[0] or below[3]:
        return np.empty((0, 2)), shapely.box(0, 0, 1, 1) if below[3] else shapely.Polygon()

    def cross(point: Floats, step: Floats, start: Any) -> tuple[Floats, Any]:
        found = find_crossing(problem, place, plane.voltages(point), plane.direction(step), 2, start)
        return point + found.step * step, found.settled.solved

    ends = []
    for corner in (1, 2):
        first, last = (corner, 3) if below[corner] else (0, corner)
        start = states[first].solved if isinstance(problem, ReducedProblem) else None
        ends.append(cross(corners[first], corners[last] - corners[first], start))

    def between(left: Any, right: Any, depth: int) -> list[Floats]:
        chord = (left[0] + right[0]) / 2
        middle = cross(chord, np.ones(2), left[1])
        straight = depth >= 2 and abs(middle[0] - chord).max() <= tolerance
        if straight or abs(left[0] - right[0]).max() <= 4 * tolerance:
            return [middle[0]]
        return [*between(left, middle, depth + 1), middle[0], *between(middle, right, depth + 1)]

    line = np.clip([ends[0][0], *between(ends[0], ends[1], 0), ends[1][0]], 0, 1)
    rim = [corners[corner] for corner in (2, 0, 1) if below[corner]]
    return line, shapely.make_valid(shapely.Polygon([*line, *rim]), method="structure", keep_collapsed=False)
