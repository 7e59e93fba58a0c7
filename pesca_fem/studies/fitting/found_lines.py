"""From a measured stability diagram to the lines that a fit takes. The model says whose they are."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Floats
from ...device.parts.lookup import require_dots
from ...device.parts.terminals import Carriers, Voltages, driven_gates, fixed_carriers, gate_direction
from ...errors import InputError, collecting_warnings, warn
from ...model import Model
from ..dots.couplings import couplings
from ..traces.cells import Border, cells_of
from ..traces.diagrams import Diagram
from ..traces.lines import find_segments
from ..traces.roles import gate_of
from .transitions import MeasuredLine, with_voltages

_MOST_LINES = 6  # of each dot
_LEAST_ANGLE = np.radians(15)
_FAINT_ARM = 0.2  # of the strongest dot's; a dot that the gates move less has no lines to speak of
_DOUBTFUL = 0.9  # spacings
_SHARED_PIXELS = 6  # along a line, which the filter has mixed
_LEAST_UNCERTAINTY = 0.15  # pixels


def lines_in(diagram: Diagram, model: Model, held: Voltages, corner: Carriers) -> list[MeasuredLine]:
    """`corner` has the numbers in the emptiest corner, if they are known. The `model` may be coarse."""
    device = model.device
    require_dots(device)
    swept, base = _gates_of(diagram, model, held)
    directions = np.array([gate_direction(device, gates) for gates in swept])
    known = fixed_carriers(device, corner)
    middle = base + [axis.mean() for axis in diagram.axes] @ directions
    dots, normals, expected_spacings = _families(model, middle, directions * diagram.pitches[:, None], known)

    emptiest = np.where(normals.sum(axis=0) > 0, 0, np.subtract(diagram.signal.shape, 1))
    borders, has_gap, to_first, spacings = cells_of(find_segments(diagram.signal, normals), normals, emptiest)
    if len(borders) < 2:  # one alone is as likely a switch of the sensor
        raise InputError(
            "it shows no lines that stand out from the noise, at the slopes that the dots would have. "
            "Check the signal's column and the gates' names, or give the transitions as a table."
        )
    if has_gap:
        warn(
            f"{diagram.record.file}: one gap between its lines is about twice another, so a line may have "
            "been missed, and those beyond it miscounted. Look at them with --plot."
        )
    for family in set(range(len(dots))) - {border.family for border in borders}:
        warn(
            f"{diagram.record.file}: no line of the dot {device.dots[dots[family]].name!r} was found, so it "
            "is taken to keep its number. Look at the lines with --plot."
        )
    if corner:
        in_spacings = to_first / np.where(np.isnan(spacings), expected_spacings, spacings)
        known[dots] += _unseen_lines(
            in_spacings, known[dots], [device.dots[dot].name for dot in dots], diagram
        )
    else:
        known[dots] = np.maximum(
            _open_numbers(model, base + diagram.in_volts(emptiest) @ directions)[dots].round(), 1
        )

    lines = []
    for border in _longest(borders):
        before = known.copy()
        before[dots] += border.numbers
        after = before + (np.arange(len(before)) == dots[border.family])
        points, uncertainty = _two_points(border.points, diagram.pitches)
        voltages = base + diagram.in_volts(points) @ directions
        found = diagram.in_volts(border.points)
        lines.append(MeasuredLine(before, after, voltages, swept, uncertainty, diagram, found, bool(corner)))
    return lines


def _unseen_lines(to_first: Floats, numbers: Floats, names: list[str], diagram: Diagram) -> Floats:
    """How many of each dot's lines lie between the corner and the first that was found.

    In a parabolic well a cell's width goes as N^(−1/3), so it is a little wider than the next. The empty cell
    has no end.
    """
    distances = np.where(numbers > 0, np.nan_to_num(to_first), 0)
    widths = (1 + 1 / np.maximum(numbers, 1)) ** (1 / 3)
    unseen = np.floor(distances.clip(0) / widths)
    for name, distance, number in zip(names, distances, numbers + unseen, strict=True):
        if distance > _DOUBTFUL:
            warn(
                f"{diagram.record.file}: a line of {name!r} may pass unseen near the corner, since the first "
                f"that was found lies {distance:.2f} spacings away. That is taken to lead from {number:.0f} "
                f"carriers to {number + 1:.0f}. Check it with --plot: each carrier shifts the fit by a cell."
            )
    return unseen


def _gates_of(diagram: Diagram, model: Model, held: Voltages) -> tuple[tuple[str, ...], Floats]:
    """The gates of each axis, and the voltages on all terminals while those are at zero."""
    record = diagram.record
    gates = list(driven_gates(model.device))
    named = {}
    own = {}
    for column, voltage in zip(record.gates, record.voltages[0].tolist(), strict=True):
        names = [gate_of(word, gates) for word in column.split(",")]
        if None in names and column in diagram.columns:
            raise InputError(
                f"the swept column {column!r} is no gate of the device, which has {', '.join(gates)}. Say "
                f"what it drives, with --gate {column.split(',')[0]}=GATE, or gates= in MeasuredDiagram."
            )
        if None not in names:
            named[column] = ",".join(filter(None, names))
            own[named[column]] = 0.0 if column in diagram.columns else voltage
        elif voltage:
            warn(f"the column {column!r}, at {voltage:g} V, is no gate and is ignored. See --gate.")
    return tuple(named[column] for column in diagram.columns), with_voltages(model.device, held, own)


def _families(
    model: Model, middle: Floats, per_pixel: Floats, known: Floats
) -> tuple[list[int], Floats, Floats]:
    """The one or two dots that the axes move most, and the unit normals and spacings of their lines."""
    device = model.device
    problem = model.discrete.gas_problem()
    with collecting_warnings():
        solution = model.discrete.solution(problem, middle, problem.settle_afresh(middle))
        energies, arms, _ = couplings(model, solution)
    slopes = problem.dot_signs[:, None] * arms @ per_pixel[:, list(driven_gates(device).values())].T
    sizes = np.linalg.norm(slopes, axis=1)
    order = np.argsort(-sizes)
    if not np.isnan(known).all():
        order = order[~np.isnan(known[order])]
    dots = [dot for dot in order[:2].tolist() if sizes[dot] > _FAINT_ARM * sizes.max()]
    if not dots:
        raise InputError("its gates hardly act on the dots of the corner. Check the names of both.")
    normals = slopes[dots] / sizes[dots, None]
    if len(dots) == 2 and abs(normals[0] @ normals[1]) > np.cos(_LEAST_ANGLE):
        names = " and ".join(repr(device.dots[dot].name) for dot in dots)
        raise InputError(
            f"the lines of {names} would have nearly one slope. Give the transitions as a table."
        )
    return dots, normals, energies.diagonal()[dots] / sizes[dots]


def _open_numbers(model: Model, voltages: Floats) -> Floats:
    problem = model.discrete.gas_problem()
    return problem.dot_carriers(problem.settle_afresh(voltages).state)


def _longest(borders: list[Border]) -> Iterator[Border]:
    """Of each family. Every number gets its turn before any gets a second, so that they span all spacings."""
    for family in sorted({each.family for each in borders}):
        own = sorted((each for each in borders if each.family == family), key=lambda each: -len(each.points))
        numbers = [each.numbers[family] for each in own]
        turns = [numbers[:place].count(number) for place, number in enumerate(numbers)]
        picked = [own[place] for place in np.argsort(turns, kind="stable")[:_MOST_LINES]]
        yield from sorted(picked, key=lambda each: each.numbers)


def _two_points(points: Floats, pitches: Floats) -> tuple[Floats, float]:
    """Two on the best straight line, whose errors are independent, and the error of each in V."""
    middle = points.mean(axis=0)
    along, across = np.linalg.svd(points - middle, full_matrices=False)[2]
    scatter = ((points - middle) @ across).std()
    in_pixels = max(scatter * np.sqrt(2 * _SHARED_PIXELS / len(points)), _LEAST_UNCERTAINTY)
    reach = ((points - middle) @ along).std()
    return middle + np.outer([-reach, reach], along), float(in_pixels / np.linalg.norm(across / pitches))
