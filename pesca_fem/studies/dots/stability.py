"""Stability diagrams: the dots' numbers of least energy, over a grid of voltages."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Indices, Mask
from ...device.parts.gas import optional_tesla
from ...device.parts.lookup import field_on_gases, probe_at, probe_names, require_dots
from ...device.parts.terminals import (
    Voltages,
    by_terminal,
    driven_gates,
    terminal_count,
    terminal_names,
)
from ...errors import InputError
from ...files import PathLike, destination
from ...model import Model
from ...progress import step
from ...solver.problem import loosened
from ...termination import stoppable
from ...threads import one_thread
from ..common.checkpoints import Checkpoints, Readings, Variable, default_executor, executor_for_reduced
from ..common.grid import Grid
from ..common.sweep import Sweep
from ..common.thermal import Thermal
from .advice import first_carrier_doubt
from .charging import charging
from .measured import add_slope, read_measuring, with_lab_names
from .quantum_cells import doubt_beyond_first_cells, put_in_first_cells, quantum_dots
from .reduction import reduced_for_diagram
from .tiles import GroundStates, Tile, flat_indices

_BLOCKS = 4  # along each axis
_LEAST_BLOCK = 8  # points along an axis
_PRECISION = 1e-7


class _Block(NamedTuple):
    """A `tile`, and the flat `indices` of those of its points that are wanted."""

    tile: Tile
    indices: Indices


def _readings_in(states: GroundStates, block: _Block) -> Readings:
    grid = states.grid
    numbers = np.empty((grid.size, states.counted.sum()))
    readings = np.empty((grid.size, len(states.sensors), 2))
    means = np.empty((grid.size, states.counted.sum() + 1))
    for points, found in states.fill(block.tile):
        flat = flat_indices(grid, points)
        numbers[flat], readings[flat], means[flat] = found
    states.forget_partitions()
    values = {"carriers": numbers[block.indices].T}
    if states.sensors:
        values["density"], values["potential"] = readings[block.indices].T
    if states.thermal:
        values["occupation"] = means[block.indices, :-1].T
    if states.thermal and states.thermal.signal:
        values["signal"] = means[block.indices, -1:].T
    return Readings(values, {}, {})


@one_thread()
def _reduced_block(states: GroundStates, block: _Block) -> Readings:
    return _readings_in(states, block)


@dataclass
class _BlockSolver:
    """Works on the full model. The points in `reviewed` get the checks of a single solve."""

    model: Model
    grid: Grid
    counted: Mask
    sensors: list[str]
    thermal: Thermal | None
    reviewed: frozenset[int]
    _states: GroundStates | None = None

    @one_thread()
    def __call__(self, block: _Block) -> Readings:
        model = self.model
        grid = self.grid
        full = grid.problem(model)
        if self._states is None:
            readers = [full.reader(probe_at(model.device, name)) for name in self.sensors]
            self._states = GroundStates(full, grid, self.counted, readers, self.thermal)
        with loosened(full.linear.cold.backend, _PRECISION):
            readings = _readings_in(self._states, block)
        reviews = {
            index: model.discrete.review(full, grid.voltages(index), full.settle_afresh(grid.voltages(index)))
            for index in self.reviewed.intersection(block.indices.tolist())
        }
        return readings._replace(reviews=reviews)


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
    quantum: bool = False,
    temperature: float | str | None = None,
    compensate: str | None = None,
    derivative: str | None = None,
    gates: Mapping[str, str] | None = None,
) -> Sweep:
    """The ground state's `carriers`, over `dot` and one or two axes of voltages.

    It comes from a reduced model, whose `reduction_error` counts in carriers.

    Args:
        model: the device, meshed.
        axes: the values in V of a gate, of several joined by commas, or of a virtual gate such as "vP1". That
            is one of `charging` at the `voltages`, and its values count from there.
        voltages: in V, by the name or pattern of a gate or contact. The others are at 0 V.
        dots: the names of those that hold whole numbers, by default all. The others stay open.
        sensor: a probe whose `density` and `potential` are recorded too. Or else a dot, whose conductance on
            its Coulomb peaks is recorded as the `signal`, where a peak has 1. That dot is not counted.
        plungers: for virtual gates, as in `charging`.
        field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
        path: a .nc or .csv file for the result. Until that is complete it is saved beside it, and the same
            call resumes from there.
        executor: a `concurrent.futures` executor, a Dask client or a number of processes.
        progress: True for a bar at once, or False for silence.
        exact: whether to solve every point in full, with no short cut.
        quantum: whether to solve the cells with up to two carriers in each of up to four dots as quantum
            mechanics. The result then has their mean `occupation` too, and marks them as `quantum`.
        temperature: in K. The result then has each dot's thermal `occupation`, and so broadened lines. With a
            sensor dot it is 0.1 K by default.
        compensate: a gate that follows the axes so that they do not move the sensor dot. It is also trimmed
            to park that on a peak's flank in the middle.
        derivative: an axis, along which the signal's `slope` is recorded too, per V.
        gates: for each name that the lab has for an axis, its gates, as in `read_traces`. The result has the
            lab's names.
    """
    device = model.device
    names = require_dots(model.device)
    listed = [dots] if isinstance(dots, str) else dots
    measuring = read_measuring(device, sensor, listed, temperature, compensate, derivative)
    counted = measuring.counted
    sensors = [] if sensor is None or measuring.dot is not None else probe_names(device, [sensor])
    if not isinstance(axes, Mapping) or not 1 <= len(axes) <= 2:
        raise InputError(
            'a stability diagram has one or two axes. Give them as {"P1": values, "P2": values}.'
        )
    if path is not None:
        destination(path, ".nc", ".csv")
    cluster = quantum_dots(model, counted, sensors) if quantum else None
    on_gases = field_on_gases(device, optional_tesla(field)) if quantum else field
    virtual = _virtual_axes(model, list(axes), voltages, plungers, on_gases)
    grid = Grid(model, axes, voltages, field, virtual=virtual, bends_orbits=quantum)
    steps = [np.diff(values) for values in grid.axes.values()]
    are_monotone = all((along > 0).all() or (along < 0).all() for along in steps)
    if grid.field_axis is not None or not are_monotone:
        raise InputError(
            "each axis of a stability diagram is a voltage that only rises or only falls. Sort its values."
        )

    along = measuring.axis_of_slope(grid)
    with one_thread():
        thermal, settings = measuring.prepared(model, grid)
    settings |= with_lab_names(grid, gates)

    variables = {
        "carriers": Variable("", "dot", [name for name, kept in zip(names, counted, strict=True) if kept])
    }
    if thermal:
        variables["occupation"] = variables["carriers"]
    if thermal and thermal.signal:
        variables["signal"] = Variable("", title="sensor's conductance, over a peak's")
    if sensors:
        variables |= {
            "density": Variable("m^-2", "probe", sensors),
            "potential": Variable("V", "probe", sensors),
        }
    mixes = {
        name: {gate: volts for gate, volts in by_terminal(device, direction).items() if volts}
        for name, direction in virtual.items()
    }
    checkpoints = Checkpoints(model, grid, variables, {"virtual_gates": mixes} | settings, path)
    remaining = int(checkpoints.missing.sum())
    full = grid.problem(model)
    readers = [full.reader(probe_at(device, name)) for name in sensors]
    reduced = None if exact else reduced_for_diagram(model, grid, counted, readers, remaining)
    if reduced:
        checkpoints.add_reduction(reduced)
        states = GroundStates(reduced, grid, counted, [reduced.lumped(each) for each in readers], thermal)
        work: Any = partial(_reduced_block, states)
        executor = executor_for_reduced(remaining) if executor is None else executor
    else:
        work = _BlockSolver(model, grid, counted, sensors, thermal, grid.landmarks(0))
    blocks = _blocks(grid, checkpoints.missing)
    if executor is None:
        executor = default_executor(model, remaining) if len(blocks) > 1 else 1
    checkpoints.fill(work, blocks, executor, progress)
    numbers = checkpoints.values("carriers")
    if cluster:
        put_in_first_cells(model, grid, cluster, checkpoints, thermal)
        doubt = doubt_beyond_first_cells(numbers)
    else:
        gains_first = counted.copy()
        gains_first[counted] = (numbers == 0).any(axis=1) & (numbers > 0).any(axis=1)
        doubt = first_carrier_doubt(device, gains_first)
    if doubt:
        checkpoints.add_warning(doubt)
    if along is not None:
        add_slope(checkpoints, grid, along)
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
    rows, columns = (_stretches(size) for size in (*grid.shape, 1)[:2])
    blocks = []
    is_unassigned = missing.copy()
    for number, (first_row, last_row) in enumerate(rows):
        for first_column, last_column in reversed(columns) if number % 2 else columns:
            tile = Tile((first_row, first_column), (last_row, last_column))
            points = flat_indices(grid, tile.points)
            if is_unassigned[points].any():
                blocks.append(_Block(tile, points[is_unassigned[points]]))
                is_unassigned[points] = False
    return blocks


def _stretches(size: int) -> list[tuple[int, int]]:
    """The first and the last point of each block along an axis. Neighbours share one."""
    count = np.clip(size // _LEAST_BLOCK, 1, _BLOCKS)
    return list(itertools.pairwise(np.linspace(0, size - 1, count + 1).astype(int).tolist()))
