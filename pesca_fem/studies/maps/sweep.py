"""Sweeps of gate voltages and of the field, which save as they go."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...device.parts.lookup import probe_names
from ...device.parts.terminals import Voltages
from ...errors import InputError
from ...files import PathLike
from ...model.model import Model
from ...problem.places import channel_name, channel_reader
from ...progress import counting
from ...termination import stoppable
from ..common.checkpoints import Checkpoints, Readings
from ..common.executors import cores, outcomes
from ..common.grid import Grid
from ..common.sweep import Sweep
from .reduction import reduction_for
from .segments import SegmentSolver, Watched

_LONGEST_SEGMENT = {2: 200, 3: 4}
_INNER_REVIEWS = {2: 6, 3: 0}  # points that are checked as a single solve is, besides the corners
_BAND = 10  # rows; a reduced model is fastest near the points that it has just solved
_WORTH_PROCESSES = 24  # points in 3D
_MEMORY_FOR_PROCESSES = 6e9


@stoppable()
def sweep(
    model: Model,
    axes: Mapping[str, ArrayLike],
    *,
    voltages: Voltages = None,
    field: float | str | None = None,
    probes: Sequence[str] | None = None,
    path: PathLike | None = None,
    series: PathLike | None = None,
    executor: Any = None,
    progress: bool | None = None,
    between: Sequence[Any] | None = None,
    exact: bool = False,
) -> Sweep:
    """The `density` (m⁻²) and `potential` (V) at the probes, on a grid of voltages (V) or fields (T).

    Each key of `axes` is a gate, several gates joined by commas, or "field". With a `path` (.nc or .csv) the
    result is written there; until then it is saved beside it, and the same call resumes from that. `series`
    (.pvd) exports every point for ParaView. `executor` is a `concurrent.futures` executor, a Dask client or a
    number of processes. By default only large 3D maps use processes. `progress` asks for a bar, or if False
    for silence. `between`, two probes, adds the `channel_density` at the bottleneck between them, which is
    zero where the channel is closed.

    A large 3D map comes from a reduced model, in this process, unless `exact` asks for a full solve at each
    point. The result's `reduction_error` says how well that agreed with full solves.
    """
    grid = Grid(model, axes, voltages, field)
    names = probe_names(model.device, probes)
    if not names and between is None:
        raise InputError("a sweep records the probes, and there are none. Add one under [probe].")
    watched = Watched(names, between)
    settings: dict[str, Any] = {"series": series is not None}
    settings |= {} if series is None else {"frames": Path(series).stem}
    if between is not None:
        channel_reader(model.discrete.gas_problem(grid.field), between)  # refuses bad probes before any work
        settings["channel"] = channel_name(between)
    checkpoints = Checkpoints(model, grid, watched.variables, settings, path)
    exporter = None
    if series is not None:
        from .series import Series

        exporter = Series(series, grid.axes, bool(model.device.geometry.gates))
    remaining = int(checkpoints.missing.sum())
    dimension = model.device.dimension
    if not (exact or exporter) and (reduction := reduction_for(model, grid, watched, remaining)):
        checkpoints.add_reduction_error(reduction.problem.error)
        checkpoints.add_reviews(reduction.reviews)
        segment_solver = SegmentSolver(model, watched, reduced=reduction.problem)
        executor = 1
        segments = grid.segments(checkpoints.missing, _LONGEST_SEGMENT[2], _BAND)
    else:
        segment_solver = SegmentSolver(model, watched, grid.landmarks(_INNER_REVIEWS[dimension]), exporter)
        segments = grid.segments(checkpoints.missing, _LONGEST_SEGMENT[dimension])
    try:
        fill(
            checkpoints,
            segment_solver,
            segments,
            default_executor(model, remaining) if executor is None else executor,
            progress,
        )
    finally:
        if exporter:
            exporter.finish(np.flatnonzero(~checkpoints.missing))
    return checkpoints.finish()


def default_executor(model: Model, points: int) -> int:
    """The number of processes that repay their set-up, and fit into memory."""
    if model.device.dimension == 2 or points < _WORTH_PROCESSES:
        return 1
    return max(1, min(cores(), int(_MEMORY_FOR_PROCESSES / model.discrete.memory)))


def fill(
    checkpoints: Checkpoints,
    work: Callable[[Any], Readings],
    tasks: Sequence[Any],
    executor: Any,
    progress: bool | None,
) -> None:
    """Run tasks that each have the `indices` of some points, and keep what is done whatever happens."""
    missing = checkpoints.missing
    running = outcomes(work, tasks, executor)
    try:
        with closing(running), counting(len(missing), "point", int((~missing).sum()), progress) as advance:
            for number, outcome in running:
                checkpoints.add(tasks[number].indices, outcome)
                advance(len(tasks[number].indices))
    finally:
        checkpoints.checkpoint()
