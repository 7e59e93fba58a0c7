"""Sweeps of gate voltages and of the field, which save as they go."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...device.parts.lookup import probe_names
from ...device.parts.terminals import Carriers, Voltages
from ...errors import InputError
from ...files import PathLike
from ...model import Model, Quantity
from ...model.quantity import with_settings
from ...problem.places import channel_name, channel_reader
from ...termination import stoppable
from ..common.checkpoints import Checkpoints, default_executor, executor_for_reduced
from ..common.grid import Grid
from ..common.spelling import as_quantity
from ..common.sweep import Sweep
from .probes import ProbeRecorder, ReducedRecorder, Watched, reduced_for_map
from .quantities import QuantityRecorder

# By dimension.
_LONGEST_SEGMENT = {2: 200, 3: 4}
_INNER_REVIEWS = {2: 6, 3: 0}  # points that are checked as a single solve is, besides the corners

_REDUCED_TASKS = 16
_BAND = 10  # rows; a reduced model is fastest near the points that it has just solved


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
    carriers: Carriers = None,
    of: Quantity | str | Sequence[Quantity | str] | None = None,
) -> Sweep:
    """The `density` (m⁻²) and `potential` (V) at the probes, or any quantities, on a grid.

    A large 3D map of the probes comes from a reduced model. The result's `reduction_error` says how
    well that agreed with full solves.

    Args:
        model: the device, meshed.
        axes: the values of each: in V for a gate or for gates joined by commas, and in T for "field".
        voltages: in V, on the other gates and contacts.
        field: in T. It replaces that of every gas with Landau levels, and of every quantum patch.
        probes: the names of those to record, by default all.
        path: a .nc or .csv file for the result. Until that is complete it is saved beside it, and the same
            call resumes from there.
        series: a .pvd file, which exports every point for ParaView.
        executor: a `concurrent.futures` executor, a Dask client or a number of processes. By default only
            large 3D maps use processes.
        progress: True for a bar at once, or False for silence.
        between: two probes. This adds the `channel_density` at the bottleneck between them, which is zero
            where the channel is closed.
        exact: whether to solve every point in full, with no short cut.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.
        of: one or more quantities to record in place of the probes, each under its spelling.
    """
    if of is not None:
        if probes is not None or between is not None or series is not None:
            raise InputError(
                "quantities take the place of the probes, the channel and the series. Leave those out."
            )
        listed: Any = of if isinstance(of, list | tuple) else [of]
        quantities = [with_settings(as_quantity(each), voltages, field, carriers) for each in listed]
        bends_orbits = all(each.feels_field for each in quantities)
        grid = Grid(model, axes, voltages, field, carriers, bends_orbits=bends_orbits)
        return _of_quantities(model, grid, quantities, path, executor, progress)

    grid = Grid(model, axes, voltages, field, carriers)
    watched = Watched(probe_names(model.device, probes), between)
    if not watched.probes and between is None:
        raise InputError("a sweep records the probes, and there are none. Add one under [probe].")
    settings: dict[str, Any] = {"series": series is not None}
    if series is not None:
        settings["frames"] = Path(series).stem
    if between is not None:
        channel_reader(grid.problem(model), between)  # refuses bad probes before any work
        settings["channel"] = channel_name(between)
    checkpoints = Checkpoints(model, grid, watched.variables, settings, path)

    exporter = None
    if series is not None:
        from .series import Series

        exporter = Series(series, grid.axes, bool(model.device.geometry.gates))

    remaining = int(checkpoints.missing.sum())
    dimension = model.device.dimension
    reduced = None if exact or exporter else reduced_for_map(model, grid, watched, remaining)
    if reduced:
        checkpoints.add_reduction(reduced)
        recorder: Any = ReducedRecorder(reduced, watched)
        executor = executor_for_reduced(remaining) if executor is None else executor
        # Each task brings its worker the model, so they are few.
        longest = _LONGEST_SEGMENT[2] if executor == 1 else math.ceil(remaining / _REDUCED_TASKS)
        segments = grid.segments(checkpoints.missing, longest, _BAND)
    else:
        recorder = ProbeRecorder(model, grid, watched, grid.landmarks(_INNER_REVIEWS[dimension]), exporter)
        segments = grid.segments(checkpoints.missing, _LONGEST_SEGMENT[dimension])
        executor = default_executor(model, remaining) if executor is None else executor
    try:
        checkpoints.fill(recorder, segments, executor, progress)
    finally:
        if exporter:
            exporter.finish(np.flatnonzero(~checkpoints.missing))
    return checkpoints.finish()


def _of_quantities(
    model: Model,
    grid: Grid,
    quantities: list[Quantity],
    path: PathLike | None,
    executor: Any,
    progress: bool | None,
) -> Sweep:
    if not quantities:
        raise InputError('of names no quantity. Give one, such as "density:centre".')
    dimension = model.device.dimension
    recorder = QuantityRecorder(model, grid, quantities, grid.landmarks(_INNER_REVIEWS[dimension]))
    own_settings = [repr((each.voltages, each.field, each.carriers, each.sweep)) for each in quantities]
    checkpoints = Checkpoints(model, grid, recorder.variables, {"quantities": own_settings}, path)
    executor = default_executor(model, int(checkpoints.missing.sum())) if executor is None else executor
    checkpoints.fill(
        recorder, grid.segments(checkpoints.missing, _LONGEST_SEGMENT[dimension]), executor, progress
    )
    return checkpoints.finish()
