"""What a reduced model is wanted for: a range of settings, and the states that are to be expected there."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Mask
from ..device import Device
from ..device.parts.fields import is_list, volts
from ..device.parts.terminals import Voltages, applied_voltages, gate_direction
from ..errors import InputError
from ..problem.gas_problem import GasProblem
from ..solution.readings import ProbeReader
from ..solver.agreement import Settled
from ..solver.problem import loosened
from ..threads import one_thread

PRECISION = 1e-7  # of the full solves
MOST_AXES = 6
_SAMPLES = 20  # voltages at which the model is solved, to see which charges occur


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

    def samples(self, seed: int, count: int = _SAMPLES) -> Floats:
        """Corners and random voltages between them, in an order that takes short steps."""
        rng = np.random.default_rng(seed)
        corners = list(itertools.product([0, 1], repeat=len(self.axes)))
        corners = [corners[n] for n in rng.permutation(len(corners))[: count // 2]]
        left = [*corners, *rng.random((count - len(corners), len(self.axes))).tolist()]
        route = [left.pop(np.sum(left, axis=1).argmin())]
        while left:
            route.append(left.pop(np.linalg.norm(np.subtract(left, route[-1]), axis=1).argmin()))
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


class Job(NamedTuple):
    """Solves of the `full` problem in a `box`, and responses to those of the wafer's loads that are `varied`.

    `known` holds some full solves with their voltages. If it `is_bounded`, a node that is empty in all of
    those always is. The nodes that are `probed` must be kept as they are. `rehearse` takes a reduced problem
    through states like those that the job will ask for, which a seed may vary.
    """

    full: GasProblem
    box: VoltageBox
    known: Sequence[tuple[Floats, Settled]]
    is_bounded: bool
    probed: Mask
    rehearse: Callable[[Any, int], Iterable[Settled]]
    varied: Sequence[str] = ()

    @property
    def scale(self) -> float:
        """The largest potential in the gas, in V."""
        return max(*(abs(settled.state.potential).max() for _, settled in self.known), 1e-3)


def probed_nodes(full: GasProblem, readers: Iterable[ProbeReader]) -> Mask:
    """Those that the readers use, and one in the middle of each dot, or failing all those of the gas."""
    probed = np.any([np.zeros(len(full.signs)), *(reader.sampling.sum(axis=0) for reader in readers)], axis=0)
    points = full.nodes.gather({name: sheet.points for name, sheet in full.nodes.sheets.items()})
    for members in full.dots if len(full.dots) or probed.any() else [~probed]:
        nodes = np.flatnonzero(members)
        probed[nodes[np.linalg.norm(points[nodes] - points[nodes].mean(axis=0), axis=1).argmin()]] = True
    return probed


@one_thread()
def job_in_box(full: GasProblem, box: VoltageBox, readers: Iterable[ProbeReader]) -> Job:
    """The potential rises with every gate, so two corners bound all states, unless Fermi levels move too."""
    is_monotone = (box.axes >= 0).all() and not box.axes[:, len(full.device.gates) :].any()
    is_monotone = is_monotone and not full.has_closed_dots
    corners = [box.lowest, box.highest]
    if not is_monotone and len(box.axes) > 1:
        corners += [box.lowest + box.axes[0], box.highest - box.axes[0]]
    with loosened(full.linear.cold.backend, PRECISION):
        known = [(voltages, full.settle_afresh(voltages)) for voltages in corners]

    def rehearse(reduced: Any, seed: int) -> list[Settled]:
        states = [reduced.settle_afresh(voltages) for voltages in box.samples(seed)]
        if full.has_closed_dots:  # energies are measured from the open state
            opened = reduced.closed(np.nan * full.carriers)
            states += [opened.settle_afresh(voltages) for voltages in box.samples(seed, _SAMPLES // 2)]
        return states

    return Job(full, box, known, bool(is_monotone), probed_nodes(full, readers), rehearse)
