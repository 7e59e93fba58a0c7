"""What it takes for dots to be closed and apart, as inequalities on the band edge E.

A filled dot's *level* is its Fermi level. An empty dot's is that of its lowest state, by Weyl's law. Each
inequality has a `least` form, without which a tuning is refused, and an `ample` form, which is aimed at:

                                        least                    ample
    on the rim                          E ≥ level                E ≥ level + u
    on the rim, against the leads       E ≥ Fermi level          E ≥ Fermi level + u / 3
    on the border to another dot        E ≥ bottom of the well   E ≥ level + u / 3
    the same, if they are to tunnel     E ≥ bottom of the well   E ≥ bottom + u / 3

The bottom of a filled dot counts as its level. The margin u is that at which the lowest state of a parabolic
well of the dot's size has fallen to e⁻⁸ on the rim.

An array of *energies* here has the value in its first column, and any slopes by the free gates beside that.
"""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats, Indices
from ...constants import KINETIC
from ...device.parts.gas import mean_mass
from ...device.parts.lookup import gas_named
from ...device.parts.terminals import terminal_count
from ...model import OperatingPoint
from ...polygons import areas
from ...problem.gas_problem import GasProblem
from ...quantum.wells import Survey, weyl_level
from ...solver.problem import Accuracy
from ..few.cluster import own_outline
from .task import Task

_CONFINEMENT = 50  # u, in units of ħ² / 2m r²
_LEAST_MARGIN = 1e-3  # eV
_LESSER_SHARE = 1 / 3  # of u
_USUAL_MASS = 0.1  # for a gas that has none; it only shapes the margins
_INSET = 0.3  # of the radius; the well must lie further than this from the outline
_NEAR = 0.1  # gas depths
_CORE_SAMPLES = 600
_RIM_SAMPLES = (24, 160)  # the fewest and the most, which are otherwise a third of the gas's depth apart


class Outline:
    """The places at which the band edge of a `dot` is read, as rows of (x, y) in nm.

    Attributes:
        core: an even grid, whose points each have the `cell` as their area.
        rim: those on the outline that face open gas.
        borders: those that face each other dot, by its number.
        margin: u, in eV.
        stays_empty: whether it is to hold nothing in the mean field.
    """

    def __init__(self, task: Task, dot: int) -> None:
        device = task.device
        gas = gas_named(device, device.dots[dot].gas)
        shape = own_outline(device, dot)
        radius = 2 * shape.area / shape.length
        self.dot = dot
        self.name = device.dots[dot].name
        self.gas = gas.name
        self.shape = shape
        self.mass = mean_mass(gas) or _USUAL_MASS
        self.margin = max(_CONFINEMENT * KINETIC / (self.mass * radius**2), _LEAST_MARGIN)
        self.stays_empty = task.numbers[dot] == 0 and dot not in task.few_dots
        self.core, self.cell = _grid_in(shape if self.stays_empty else shape.buffer(-_INSET * radius))

        depth = device.geometry.depth
        points = _points_round(shape.buffer(-1e-3 * radius), depth / 3)
        (left, right), (front, back), _ = device.geometry.bounds
        sheet = device.geometry.gases[gas.name].shape & shapely.box(left, front, right, back)
        points = points[~shapely.dwithin(sheet.boundary, points, _NEAR * depth)]
        self.borders: dict[int, Floats] = {}
        for other, keys in enumerate(device.dots):
            is_neighbour = other != dot and gas_named(device, keys.gas).name == gas.name
            faces_it = is_neighbour & shapely.dwithin(own_outline(device, other), points, _NEAR * depth)
            if faces_it.any():
                self.borders[other] = shapely.get_coordinates(points[faces_it])
                points = points[~faces_it]
        self.rim = shapely.get_coordinates(points)


def _grid_in(region: BaseGeometry) -> tuple[Floats, float]:
    pitch = np.sqrt(region.area / _CORE_SAMPLES)
    left, front, right, back = region.bounds
    x, y = np.meshgrid(np.arange(left + pitch / 2, right, pitch), np.arange(front + pitch / 2, back, pitch))
    inside = shapely.contains_xy(region, x, y)
    return np.column_stack([x[inside], y[inside]]), float(pitch**2)


def _points_round(shape: BaseGeometry, pitch: float) -> np.ndarray:
    rings = shapely.get_rings(areas(shape))
    counts = np.clip(shapely.length(rings) / pitch, *_RIM_SAMPLES).astype(int)
    return np.concatenate(
        [
            shapely.line_interpolate_point(ring, (np.arange(count) + 0.5) / count, normalized=True)
            for ring, count in zip(rings, counts, strict=True)
        ]
    )


class Well(NamedTuple):
    """The energies (eV from the leads' Fermi level) in one `outline`, and the `place` of its `bottom`."""

    outline: Outline
    level: Floats
    bottom: Floats
    place: Floats
    core: Floats
    rim: Floats
    borders: dict[int, Floats]


class Rule(NamedTuple):
    """Inequalities of one kind for one dot: energies in units of u, for each of some `places`.

    The `fault` is a clause that says what it means to break them.
    """

    fault: str
    places: Floats
    least: Floats
    ample: Floats


class WellReader:
    """Reads the wells in some `outlines` at the points of one `problem`, with slopes by the `free` gates."""

    def __init__(self, outlines: list[Outline], problem: GasProblem, free: Indices) -> None:
        self._outlines = outlines
        self._problem = problem
        self._free = free
        self._samplings = [
            [
                problem.nodes.sheets[each.gas].interpolation(points) @ problem.nodes.merging(each.gas)
                for points in (each.core, each.rim, *each.borders.values())
            ]
            for each in outlines
        ]
        self._known: tuple[Indices, Floats, Floats] | None = None

    def wells(self, point: OperatingPoint, with_slopes: bool = False) -> list[Well]:
        if not self._outlines:
            return []
        problem = self._problem
        settled = point.settled
        # In filled gas the overdrive goes on rising with the charge, so a rim that has opened keeps a slope.
        own_edge = -problem.overdrive(settled.shifted_potential)[:, None]
        fermi_shifts = problem.dot_shifts(settled)[:, None]
        if with_slopes:
            of_edge, of_shifts = self._slopes(settled.solved)
            own_edge = np.hstack([own_edge, of_edge])
            fermi_shifts = np.hstack([fermi_shifts, of_shifts])
        levels = -problem.dot_signs[:, None] * fermi_shifts
        edge = own_edge + problem.dots.T @ levels

        wells = []
        for outline, samplings in zip(self._outlines, self._samplings, strict=True):
            core, rim, *borders = (sampling @ edge for sampling in samplings)
            deepest = core[:, 0].argmin()
            if problem.is_empty[outline.dot]:
                level = _lowest_level(outline, core)
                bottom = core[deepest]
            else:
                level = bottom = max(levels[outline.dot], core[deepest], key=lambda energy: energy[0])
            by_dot = dict(zip(outline.borders, borders, strict=True))
            wells.append(Well(outline, level, bottom, outline.core[deepest], core, rim, by_dot))
        return wells

    def _slopes(self, partition: Indices) -> tuple[Floats, Floats]:
        """One solve for each gate gives all inequalities. They last for as long as the partition does."""
        if self._known is None or (self._known[0] != partition).any():
            problem = self._problem
            conditions = problem.curves.conditions(partition)
            steps = [
                problem.step_of_voltages(conditions, one_volt, Accuracy.ROUGH)
                for one_volt in np.eye(terminal_count(problem.device))[self._free]
            ]
            of_edge = [-problem.signs * problem.curves.shifted_potential(state) for state, _ in steps]
            of_shifts = [problem.terminal_voltages(loads)[problem.terminals.dots] for _, loads in steps]
            self._known = partition, np.transpose(of_edge), np.transpose(of_shifts)
        return self._known[1:]


def _lowest_level(outline: Outline, core: Floats) -> Floats:
    """By Weyl's law, it moves as the mean of the band edge that lies below it."""
    survey = Survey(outline.core, np.full(len(core), outline.cell), core[:, 0])
    value = weyl_level(survey, outline.mass, states=0.5)
    return np.append(value, core[core[:, 0] <= value, 1:].mean(axis=0))


def rules_of(wells: list[Well], coupled_pairs: set[frozenset[int]], names: list[str]) -> list[Rule]:
    """The inequalities of the table above. `names` are those of all dots."""
    return [rule for well in wells for rule in _rules(well, coupled_pairs, names) if len(rule.places)]


def _rules(well: Well, coupled_pairs: set[frozenset[int]], names: list[str]) -> list[Rule]:
    outline = well.outline

    def rule(fault: str, places: Floats, least: Floats, ample: Floats, share: float) -> Rule:
        margin = share * (np.arange(least.shape[1]) == 0)
        return Rule(fault, places, least / outline.margin, ample / outline.margin - margin)

    dot = f"the dot {outline.name!r}"
    if outline.stays_empty:
        return [rule(f"{dot} is not empty", outline.core, well.core, well.core, _LESSER_SHARE)]
    above_level = well.rim - well.level
    rules = [
        rule(f"{dot} is open to the leads", outline.rim, well.rim, well.rim, _LESSER_SHARE),
        rule(f"{dot} has no well that closes", outline.rim, above_level, above_level, 1),
    ]
    for other, border in well.borders.items():
        floor = well.bottom if frozenset([outline.dot, other]) in coupled_pairs else well.level
        fault = f"{dot} merges with {names[other]!r}"
        rules.append(rule(fault, outline.borders[other], border - well.bottom, border - floor, _LESSER_SHARE))
    return rules
