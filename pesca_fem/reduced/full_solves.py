"""What a few full solves tell of the states that a reduced model will meet."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..problem.discrete import DiscreteDevice, Review
from ..problem.gas_problem import GasProblem
from ..solver.problem import loosened
from .spec import PRECISION, KnownState, ReductionSpec, VoltageBox

_LEAST_SCALE = 1e-3  # V


class FullSolves(NamedTuple):
    """The `known` states of the `full` problem, for a `spec`.

    Attributes:
        is_bounded: whether a node that is empty in all known states always is.
        probed: the nodes that must be kept as they are.
        reviews: those of the lowest and the highest corner, if the spec asks for them.
    """

    full: GasProblem
    spec: ReductionSpec
    known: Sequence[KnownState]
    is_bounded: bool
    probed: Mask
    reviews: Sequence[Review]

    @property
    def scale(self) -> float:
        """The largest potential in the gas, in V."""
        return max(_LEAST_SCALE, *(abs(each.settled.state.potential).max() for each in self.known))

    @property
    def partitions(self) -> Floats:
        """A row for each known state."""
        return np.array([each.settled.solved for each in self.known])

    @property
    def charges(self) -> Floats:
        """A row for each known state."""
        return np.array([each.settled.state.charge for each in self.known])


def full_solves(discrete: DiscreteDevice, full: GasProblem, spec: ReductionSpec) -> FullSolves:
    is_bounded = not spec.known and _is_monotone(full, spec.box)
    known = spec.known or _solved_corners(full, spec.box, is_bounded)
    reviews = [discrete.review(full, *corner) for corner in known[:2]] if spec.reviews_corners else []
    probed = _probed_nodes(full, spec) | _deciding_nodes(full, spec, known)
    return FullSolves(full, spec, known, is_bounded, probed, reviews)


def _is_monotone(full: GasProblem, box: VoltageBox) -> bool:
    """The potential rises with every gate, so two corners bound all states, unless Fermi levels move too."""
    moves_fermi_levels = box.axes[:, full.terminals.reservoirs].any() or full.has_closed_dots
    return bool((box.axes >= 0).all() and not moves_fermi_levels)


def _solved_corners(full: GasProblem, box: VoltageBox, is_monotone: bool) -> list[KnownState]:
    corners = [box.lowest, box.highest]
    if not is_monotone and len(box.axes) > 1:
        corners += [box.lowest + box.axes[0], box.highest - box.axes[0]]
    with loosened(full.linear.cold.backend, PRECISION):
        return [KnownState(voltages, full.settle_afresh(voltages)) for voltages in corners]


def _probed_nodes(full: GasProblem, spec: ReductionSpec) -> Mask:
    """Those that the probes use, and one in the middle of each dot, or failing all those of the gas."""
    probed = np.zeros(len(full.signs), dtype=bool)
    for probe in spec.probes:
        probed |= probe.sampling.sum(axis=0) != 0
    regions = full.dots if len(full.dots) or probed.any() else [~probed]
    for members in regions:
        nodes = np.flatnonzero(members)
        points = full.nodes.points[nodes]
        probed[nodes[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]] = True
    return probed


def _deciding_nodes(full: GasProblem, spec: ReductionSpec, known: Sequence[KnownState]) -> Mask:
    """Those at which each place is nearest to opening or closing, in any known state."""
    deciding = np.zeros(len(full.signs), dtype=bool)
    for _, settled in known:
        density = full.density(settled.state)
        merit = np.where(density > 0, density, full.overdrive(settled.state.potential))
        for place in spec.places:
            sample = place.deciding(place.sampling @ merit)
            deciding[place.sampling[[sample]].indices] = True
    return deciding
