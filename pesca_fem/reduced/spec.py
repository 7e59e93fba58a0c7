"""What a reduced model is wanted for: a range of settings, and the states that are to be expected there."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..device import Device
from ..device.parts.fields import is_list, volts
from ..device.parts.terminals import Voltages, applied_voltages, gate_direction
from ..errors import InputError
from ..problem.places import Place
from ..solution.readings import ProbeReader
from ..solver.agreement import Settled

TOLERANCE = 0.0025  # half of what is promised, since only a few points are checked
PRECISION = 1e-7  # of the full solves
MOST_AXES = 6


class VoltageBox:
    """The voltages `lowest` + s · `axes`, for s from 0 to 1. Each axis is a row over the terminals, in V."""

    def __init__(self, lowest: Floats, axes: Floats) -> None:
        self.lowest = lowest
        self.highest = lowest + axes.sum(axis=0)
        self.axes = axes
        self.inverse = np.linalg.pinv(axes)

    def holds(self, voltages: Floats) -> bool:
        shares = (voltages - self.lowest) @ self.inverse
        is_in_span = abs(self.lowest + shares @ self.axes - voltages).max() < 1e-9
        return bool(is_in_span and (abs(shares - 0.5) <= 0.5 + 1e-9).all())

    def at(self, shares: Sequence[float]) -> Floats:
        """The voltages at these shares of the axes, which are repeated if they are too few."""
        return self.lowest + np.resize(shares, len(self.axes)) @ self.axes

    def samples(self, seed: int, count: int) -> Floats:
        """Corners and random voltages between them, in an order that takes short steps."""
        rng = np.random.default_rng(seed)
        all_corners = list(itertools.product([0, 1], repeat=len(self.axes)))
        corners = [all_corners[number] for number in rng.permutation(len(all_corners))[: count // 2]]
        unvisited = [*corners, *rng.random((count - len(corners), len(self.axes))).tolist()]
        route = [unvisited.pop(np.sum(unvisited, axis=1).argmin())]
        while unvisited:
            distances = np.linalg.norm(np.subtract(unvisited, route[-1]), axis=1)
            route.append(unvisited.pop(distances.argmin()))
        return self.lowest + np.array(route) @ self.axes


def box_of_ranges(device: Device, ranges: Mapping[str, Sequence[Any]], fixed: Voltages) -> VoltageBox:
    """For the user's gates, each with the two ends of its range."""
    if not isinstance(ranges, Mapping) or not all(
        is_list(ends) and len(ends) == 2 for ends in ranges.values()
    ):
        raise InputError(
            f'ranges = {ranges!r} should give each gate two voltages, as in {{"P1": (-0.6, 0)}}.'
        )
    if not 0 < len(ranges) <= MOST_AXES:
        raise InputError(
            f"ranges names {len(ranges)} gates. Give from 1 to {MOST_AXES}, or join some by commas."
        )
    low, high = np.sort([[volts(end, name) for end in ends] for name, ends in ranges.items()], axis=1).T
    directions = np.array([gate_direction(device, name, fixed) for name in ranges])
    if (low == high).any() or (directions.sum(axis=0) > 1).any():
        raise InputError(f"the ranges {dict(ranges)} should each have a width, and name no gate twice.")
    others = applied_voltages(device, fixed) * ~directions.any(axis=0)
    return VoltageBox(others + low @ directions, (high - low)[:, None] * directions)


class KnownState(NamedTuple):
    """A full solve, with its `voltages`."""

    voltages: Floats
    settled: Settled


@dataclass(frozen=True)
class ReductionSpec:
    """What a study wants of a reduced model.

    Attributes:
        box: the voltages that it must cover.
        probes: what is read from it. Their nodes are never lumped.
        places: probes and channels, at which it is kept fine where they are nearest to closing.
        snapshots: from a reduced problem and a seed to states like those that the study will ask for. By
            default they are the states at random voltages in the box.
        error: how far a reduced problem is from full solves. By default it compares the probes' readings.
        tolerance: the most that this may be. With None the model is not checked.
        known: full solves that the study has already. By default the box's corners are solved.
        varied: those of the wafer's "dopants", "surface" and "offset" whose response is wanted.
        takes_smooth_ildos: whether it is wanted even if most nodes change their piece at every step.
        reviews_corners: whether the lowest and the highest corner get the checks of a single solve.
    """

    box: VoltageBox
    probes: Sequence[ProbeReader] = ()
    places: Sequence[Place] = ()
    snapshots: Callable[[Any, int], Iterable[Settled]] | None = None
    error: Callable[[Any], float] | None = None
    tolerance: float | None = TOLERANCE
    known: Sequence[KnownState] = ()
    varied: Sequence[str] = ()
    takes_smooth_ildos: bool = False
    reviews_corners: bool = False
