"""Rough stand-ins for the wishes, which lead from any start to wells in which the true ones make sense.

The named dots are kept empty, with a collar round them. So the gates act on their rims even where a lead
would screen them. The stand-ins put the level of each dot that is to hold carriers at the Fermi level, and
level the dots that are to tunnel. Their barrier is kept low enough for that to be resolved.
"""

import numpy as np
import shapely

from ...arrays import Floats
from ...constants import KINETIC
from ...model import OperatingPoint
from ...model.operating_point import Start
from .closure import ClosureRule, rules_of
from .meter import Meter
from .search import WEIGHT
from .wells import DotProfile, WellReader

_COLLAR = 0.5  # gas depths
_MOST_ACTION = 5  # of a barrier, ∫ κ dx, which leaves a hundredth of the level spacing as tunnelling


class Former:
    """Reads the stand-ins for the task of a `meter`, on its mesh."""

    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        task = meter.task
        problem = meter.problem
        in_collar = {
            gas: np.zeros(len(sheet.points), dtype=bool) for gas, sheet in problem.nodes.sheets.items()
        }
        for outline in meter.outlines:
            widened = outline.shape.buffer(_COLLAR * task.device.geometry.depth)
            in_collar[outline.gas] |= shapely.contains_xy(
                widened, *problem.nodes.sheets[outline.gas].points.T
            )
        carriers = task.fixed.copy()
        carriers[task.named] = 0
        self.problem = problem.closed(carriers).depleted_on(problem.nodes.gather(in_collar))
        self.reader = WellReader(meter.outlines, self.problem, task.free)
        self._start: Start | None = None

    def __call__(self, voltages: Floats) -> "Forming":
        meter = self.meter
        point = OperatingPoint(meter.discrete, self.problem, meter.task.all_voltages(voltages), self._start)
        self._start = point.as_start
        return Forming(self, voltages, point)


class Forming:
    """A trial of the stand-ins."""

    def __init__(self, former: Former, voltages: Floats, point: OperatingPoint) -> None:
        self.voltages = voltages
        self._former = former
        self._task = former.meter.task
        self._point = point
        misses, self.rules = self._read(with_slopes=False)
        self.misses = misses[:, 0]

    @property
    def miss_slopes(self) -> Floats:
        return self._read(with_slopes=True)[0][:, 1:]

    @property
    def sloped_rules(self) -> list[ClosureRule]:
        return self._read(with_slopes=True)[1]

    def _read(self, with_slopes: bool) -> tuple[Floats, list[ClosureRule]]:
        task = self._task
        wells = self._former.reader.wells(self._point, with_slopes)
        by_dot = {well.outline.dot: well for well in wells}
        is_filled = np.fmax(task.numbers, task.fixed) > 0
        misses = [well.level / well.outline.margin for well in wells if is_filled[well.outline.dot]]
        rules = rules_of(wells, task.coupled_pairs, [dot.name for dot in task.device.dots])
        for first, second in sorted(map(sorted, task.coupled_pairs)):
            if not (is_filled[first] and is_filled[second]):
                misses.append((by_dot[first].level - by_dot[second].level) / by_dot[first].outline.margin)
            rules += _barrier_ceiling(by_dot[first], by_dot[second])
        return WEIGHT * np.reshape(misses, (len(misses), len(wells[0].level))), rules


def _barrier_ceiling(first: DotProfile, second: DotProfile) -> list[ClosureRule]:
    """A barrier of the height B fills about half of the way d between two wells: ∫ κ dx = d √(2mB) / 2ħ."""
    border = first.borders.get(second.outline.dot)
    if border is None:
        return []
    saddle = border[:, 0].argmin()
    distance = np.linalg.norm(first.place - second.place)
    highest = KINETIC / first.outline.mass * (2 * _MOST_ACTION / distance) ** 2
    room = (first.level + second.level) / 2 - border[saddle]
    room[0] += highest
    rows = room[None] / first.outline.margin
    fault = f"the barrier between {first.outline.name!r} and {second.outline.name!r} is too high"
    return [ClosureRule(fault, first.outline.borders[second.outline.dot][[saddle]], rows, rows)]
