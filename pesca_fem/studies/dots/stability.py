"""Stability diagrams: the dots' numbers of least energy, over a grid of voltages."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Indices, Mask
from ...device.parts.lookup import probe_at, probe_names, require_dots
from ...device.parts.terminals import Voltages, dot_number, driven_gates, terminal_count, terminal_names
from ...errors import InputError
from ...files import PathLike, destination
from ...model import Model
from ...progress import step
from ...reduced.problem import ReducedProblem
from ...solver.problem import loosened
from ...termination import stoppable
from ...threads import one_thread
from ..common.checkpoints import Checkpoints, Readings, Variable, review
from ..common.grid import Grid
from ..common.sweep import Sweep
from ..maps.sweep import default_executor, fill
from .charging import charging
from .first_carrier import first_carrier_doubt
from .reduction import reduction_for
from .tiles import GroundStates, Tile

_BLOCKS = 4  # along each axis
_LEAST_BLOCK = 8  # points along an axis
_PRECISION = 1e-7


class _Block(NamedTuple):
    """A `tile`, and the flat `indices` of those of its points that are wanted."""

    tile: Tile
    indices: Indices


@dataclass
class _BlockSolver:
    """Works on the model or on a `reduced` one. The points in `reviewed` get the checks of a single solve."""

    model: Model
    grid: Grid
    counted: Mask
    sensors: list[str]
    reviewed: frozenset[int] = frozenset()
    reduced: ReducedProblem | None = None
    _states: GroundStates | None = None

    @one_thread()
    def __call__(self, block: _Block) -> Readings:
        model = self.model
        grid = self.grid
        full = model.discrete.gas_problem(grid.field)
        if self._states is None:
            readers = [full.reader(probe_at(model.device, name)) for name in self.sensors]
            readers = [self.reduced.lumped(reader) for reader in readers] if self.reduced else readers
            self._states = GroundStates(self.reduced or full, grid, self.counted, readers)
        numbers = np.empty((grid.size, self.counted.sum()))
        readings = np.empty((grid.size, len(self.sensors), 2))
        with loosened(full.linear.cold.backend, _PRECISION):
            for points, *found in self._states.fill(block.tile):
                flat = _flat(grid, points)
                numbers[flat], readings[flat] = found
        self._states.forget_partitions()
        values = {"carriers": numbers[block.indices].T}
        if self.sensors:
            values["density"], values["potential"] = readings[block.indices].T
        reviews = {
            index: review(model, full, grid.voltages(index), full.settle_afresh(grid.voltages(index)))
            for index in self.reviewed.intersection(block.indices.tolist())
        }
        return Readings(values, {}, reviews)


@stoppable()
@step()
def stability(
    model: Model,
    axes: Mapping[str, ArrayLike],
    *,
    voltages: Voltages = None,
    dots: Sequence[str] | None = None,
    sensor: str | None = None,
    plungers: Sequence[str] | None = None,
    field: float | str | None = None,
    path: PathLike | None = None,
    executor: Any = None,
    progress: bool | None = None,
    exact: bool = False,
) -> Sweep:
    """The ground state's `carriers` over `dot` and one or two axes of voltages (V).

    An axis is a gate, several joined by commas, or a virtual gate such as "vP1". A virtual gate is that of
    `charging` at the `voltages`, with those `plungers`, and its values count from there. Only the named
    `dots`, by default all, hold whole numbers, and the others stay open. A `sensor` adds the `density` and
    `potential` at that probe. The other arguments are as for `sweep`. The `reduction_error` counts in
    carriers.
    """
    device = model.device
    names = require_dots(model.device)
    chosen = [dot_number(device, name) for name in ([dots] if isinstance(dots, str) else dots or names)]
    counted = np.isin(range(len(names)), chosen)
    sensors = [] if sensor is None else probe_names(device, [sensor])
    if not isinstance(axes, Mapping) or not 1 <= len(axes) <= 2:
        raise InputError(
            'a stability diagram has one or two axes. Give them as {"P1": values, "P2": values}.'
        )
    if path is not None:
        destination(path, ".nc", ".csv")
    virtual = _virtual_axes(model, list(axes), voltages, plungers, field)
    grid = Grid(model, axes, voltages, field, virtual)
    if grid.field_axis is not None or any(
        abs(np.sign(np.diff(v)).sum()) < len(v) - 1 for v in grid.axes.values()
    ):
        raise InputError(
            "each axis of a stability diagram is a voltage that only rises or only falls. Sort its values."
        )

    variables = {
        "carriers": Variable("", "dot", [name for name, kept in zip(names, counted, strict=True) if kept])
    }
    if sensors:
        variables |= {
            "density": Variable("m^-2", "probe", sensors),
            "potential": Variable("V", "probe", sensors),
        }
    terminals = terminal_names(device)
    mixes = {
        name: {gate: v for gate, v in zip(terminals, row.tolist(), strict=False) if v}
        for name, row in virtual.items()
    }
    checkpoints = Checkpoints(model, grid, variables, {"virtual_gates": mixes}, path)
    remaining = int(checkpoints.missing.sum())
    full = model.discrete.gas_problem(field)
    readers = [full.reader(probe_at(device, name)) for name in sensors]
    if not exact and (reduction := reduction_for(model, grid, counted, readers, remaining)):
        checkpoints.add_reduction_error(reduction.problem.error)
        checkpoints.add_reviews(reduction.reviews)
        work = _BlockSolver(model, grid, counted, sensors, reduced=reduction.problem)
        executor = 1
    else:
        work = _BlockSolver(model, grid, counted, sensors, grid.landmarks(0))
    blocks = _blocks(grid, checkpoints.missing)
    if executor is None:
        executor = default_executor(model, remaining) if len(blocks) > 1 else 1
    fill(checkpoints, work, blocks, executor, progress)
    numbers = checkpoints.values("carriers")
    gains_first = counted.copy()
    gains_first[counted] = (numbers == 0).any(axis=1) & (numbers > 0).any(axis=1)
    doubt = first_carrier_doubt(device, gains_first)
    if doubt:
        checkpoints.add_warning(doubt)
    return checkpoints.finish()


def _virtual_axes(
    model: Model,
    keys: list[str],
    voltages: Voltages,
    plungers: Sequence[str] | None,
    field: float | str | None,
) -> dict[str, Floats]:
    """The direction of each axis that names a virtual gate, rounded so that a resumed run finds the same."""
    gates = driven_gates(model.device)
    real = [name.casefold() for name in terminal_names(model.device)]
    columns = {f"v{name}".casefold(): f"v{name}" for name in gates}
    virtual = {key: columns[key.casefold()] for key in keys if key.casefold() in set(columns) - set(real)}
    if not virtual:
        if plungers is not None:
            raise InputError(
                f"plungers have no effect on real gates. Sweep a virtual one, such as v{keys[0]}."
            )
        return {}
    matrix = charging(model, voltages, plungers=plungers, field=field).virtual_gates
    directions = {}
    for key, name in virtual.items():
        directions[key] = np.zeros(terminal_count(model.device))
        directions[key][list(gates.values())] = matrix.sel(virtual=name).values.round(4)
    return directions


def _blocks(grid: Grid, missing: Mask) -> list[_Block]:
    """Tiles that hold missing points, in an order that runs to and fro."""
    sides = []
    for size in (*grid.shape, 1)[:2]:
        cuts = np.linspace(0, size - 1, 1 + np.clip(size // _LEAST_BLOCK, 1, _BLOCKS)).astype(int).tolist()
        sides.append(list(itertools.pairwise(cuts)))
    blocks = []
    missing = missing.copy()
    for row, (a, b) in enumerate(sides[0]):
        for c, d in sides[1][:: (-1) ** row]:
            tile = Tile((a, c), (b, d))
            flat = _flat(grid, tile.points)
            if missing[flat].any():
                blocks.append(_Block(tile, flat[missing[flat]]))
                missing[flat] = False
    return blocks


def _flat(grid: Grid, points: Indices) -> Indices:
    return np.ravel_multi_index(tuple(points.T[: len(grid.shape)]), grid.shape)
