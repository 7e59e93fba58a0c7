"""The band edge in the outlines of the dots, and its slopes by the free gates.

A filled dot's *level* is its Fermi level. An empty dot's is that of its lowest state, by Weyl's law. An array
of *energies* has the value in its first column, and any slopes beside that.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices, Mask
from ...device.parts.terminals import terminal_count
from ...model import OperatingPoint
from ...problem.gas_problem import GasProblem
from ...quantum.wells import Survey, weyl_level
from ...solver.problem import Accuracy
from .outline import Outline

_STALE = 0.15  # of the filled nodes


class DotProfile(NamedTuple):
    """The energies (eV from the leads' Fermi level) in one `outline`, and the `place` of its `bottom`."""

    outline: Outline
    level: Floats
    bottom: Floats
    place: Floats
    core: Floats
    rim: Floats
    borders: dict[int, Floats]


class WellReader:
    """Reads the wells in some `outlines` at the points of one `problem`, with slopes by the `free` gates.

    A solve counts a dot as closed if its outermost nodes are empty. If the reader `is_strict`, each place on
    an outline stands for the nearest of those too.
    """

    def __init__(
        self, outlines: list[Outline], problem: GasProblem, free: Indices, is_strict: bool = False
    ) -> None:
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
        self._outermost = {
            each.dot: _outermost_nodes(each, problem)
            for each in outlines
            if is_strict and not problem.is_empty[each.dot]
        }
        self._known: tuple[Mask, Floats, Floats] | None = None

    def wells(self, point: OperatingPoint, with_slopes: bool = False) -> list[DotProfile]:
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
            if outline.dot in self._outermost:
                rim, *borders = _lowered([rim, *borders], edge, *self._outermost[outline.dot])
            deepest = core[:, 0].argmin()
            if problem.is_empty[outline.dot]:
                level = _lowest_level(outline, core)
                bottom = core[deepest]
            else:
                level = bottom = max(levels[outline.dot], core[deepest], key=lambda energy: energy[0])
            by_dot = dict(zip(outline.borders, borders, strict=True))
            wells.append(DotProfile(outline, level, bottom, outline.core[deepest], core, rim, by_dot))
        return wells

    def _slopes(self, partition: Indices) -> tuple[Floats, Floats]:
        """One solve for each gate gives all inequalities. They last until much gas has come or gone."""
        problem = self._problem
        conditions = problem.curves.conditions(partition)
        is_filled = conditions.held | (conditions.capacitance > 0)
        if self._known is None or (self._known[0] != is_filled).sum() > _STALE * is_filled.sum():
            steps = [
                problem.step_of_voltages(conditions, one_volt, Accuracy.ROUGH)
                for one_volt in np.eye(terminal_count(problem.device))[self._free]
            ]
            of_edge = [-problem.signs * problem.curves.shifted_potential(state) for state, _ in steps]
            of_shifts = [problem.terminal_voltages(loads)[problem.terminals.dots] for _, loads in steps]
            self._known = is_filled, np.transpose(of_edge), np.transpose(of_shifts)
        return self._known[1:]


def _outermost_nodes(outline: Outline, problem: GasProblem) -> tuple[Indices, Indices]:
    """Those of a dot that have a neighbour outside it, and for each the nearest place on its outline."""
    sheet = problem.nodes.sheets[outline.gas]
    index = problem.nodes.index[outline.gas]
    is_inside = problem.dots[outline.dot][index][sheet.edges]
    nodes = np.unique(sheet.edges[is_inside & ~is_inside[:, ::-1]])
    places = np.vstack([outline.rim, *outline.borders.values()])
    if not len(places):
        return nodes[:0], nodes[:0]
    return index[nodes], np.linalg.norm(sheet.points[nodes, None] - places, axis=2).argmin(axis=1)


def _lowered(parts: list[Floats], edge: Floats, nodes: Indices, places: Indices) -> list[Floats]:
    """The energies on the `parts` of an outline, each replaced by that of any lower one of its `nodes`."""
    energies = np.vstack(parts)
    for node, place in zip(nodes, places, strict=True):
        if edge[node, 0] < energies[place, 0]:
            energies[place] = edge[node]
    return np.split(energies, np.cumsum([len(part) for part in parts])[:-1])


def _lowest_level(outline: Outline, core: Floats) -> Floats:
    """By Weyl's law, it moves as the mean of the band edge that lies below it."""
    survey = Survey(outline.core, np.full(len(core), outline.cell), core[:, 0])
    value = weyl_level(survey, outline.mass, states=0.5)
    return np.append(value, core[core[:, 0] <= value, 1:].mean(axis=0))
