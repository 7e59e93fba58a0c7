"""Collect a sweep's results, and keep them on disk so that an interruption loses little."""

import hashlib
import json
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Indices, Mask
from ...device.parts.terminals import held_voltages
from ...errors import InputError, gist, warn
from ...files import PathLike, destination
from ...model import Model
from ...problem.discrete import Review
from ...progress import counting
from ...reduced import ReducedProblem
from .executors import cores, workers_for
from .grid import Grid
from .sweep import Sweep, check_axis_names, describe, load_sweep, provenance

_SAVE_EVERY = 10.0  # s
_REDUCED_IN_A_PROCESS = 5000  # points
_MOST_FOR_REDUCED = 8  # processes
_WORTH_PROCESSES = 24  # points in 3D
_MEMORY_FOR_PROCESSES = 6e9  # bytes


class Variable(NamedTuple):
    """What a sweep records at each point: one value, or one for each of the `labels` of a dimension."""

    unit: str
    dimension: str | None = None
    labels: Sequence[str] = ("",)
    title: str = ""


class Readings(NamedTuple):
    """Each variable's `values` over its labels and some points, a message for each failure, and reviews."""

    values: dict[str, Floats]
    failures: dict[int, str]
    reviews: dict[int, Review]


class Checkpoints:
    """The results so far, and the file beside the output that holds them until all are in.

    A sweep resumes only with the same device, mesh, grid and `settings`.
    """

    def __init__(
        self,
        model: Model,
        grid: Grid,
        variables: Mapping[str, Variable],
        settings: Mapping[str, Any],
        path: PathLike | None,
    ) -> None:
        check_axis_names(
            grid.axes, [*{v.dimension: None for v in variables.values() if v.dimension}, *variables]
        )
        self._grid = grid
        self._variables = variables
        self._file = None if path is None else str(path)
        if grid.carriers:
            settings = {**settings, "carriers": grid.carriers}
        self._path = None if path is None else destination(path, ".nc", ".csv")
        held = held_voltages(model.device, grid.base, grid.directions[~grid.is_virtual])
        digest = hashlib.sha256(model.mesh.tagged.vertices.round(6).tobytes()).hexdigest()[:16]
        self._attributes = provenance(
            model.device, {"voltages": held, "field": grid.field, "mesh": digest, **settings}
        )
        self._values = {name: np.full((len(v.labels), grid.size), np.nan) for name, v in variables.items()}
        self._own_attributes: dict[str, dict[str, float]] = {}
        self._failures: dict[int, str] = {}
        self._warnings: dict[str, str] = {}  # by their gist
        self._notes: list[tuple[str, ...]] = []
        self._partial = self._path and Path(f"{self._path}.partial.nc")
        if self._partial and self._partial.exists():
            self._resume(load_sweep(self._partial))
        self._due = time.monotonic() + _SAVE_EVERY

    @property
    def missing(self) -> Mask:
        """Which points of the flat grid lack any of their values."""
        return np.any([np.isnan(values[0]) for values in self._values.values() if len(values)], axis=0)

    def _resume(self, saved: Sweep) -> None:
        fresh = self._result().data
        dims = [{name: values.dims for name, values in data.items()} for data in (saved.data, fresh)]
        same_grid = dims[0] == dims[1] and saved.data.coords.equals(fresh.coords)
        if not same_grid or any(saved.data.attrs[key] != fresh.attrs[key] for key in ("device", "settings")):
            raise InputError(
                f"{self._partial} holds an unfinished sweep of another device, grid or settings. "
                "Finish that one, delete the file, or choose another name for the output."
            )
        for name, values in self._values.items():
            values[:] = saved[name].values.reshape(values.shape)
        if saved.reduction_error is not None:
            self._attributes["reduction_error"] = saved.reduction_error
        self._warnings = {gist(text.partition(": ")[2]): text for text in saved.warnings}

    def add(self, indices: Indices, outcome: Readings | BaseException) -> None:
        """Take in the points with these flat indices, and save now and then."""
        if isinstance(outcome, BaseException):
            self._failures |= dict.fromkeys(indices.tolist(), f"{type(outcome).__name__}: {outcome}")
        else:
            for name, values in outcome.values.items():
                self._values[name][:, indices] = values
            self._failures |= outcome.failures
            self._add_reviews(outcome.reviews)
        started = time.monotonic()
        if started > self._due:
            self.checkpoint()
            self._due = time.monotonic() + max(_SAVE_EVERY, 20 * (time.monotonic() - started))

    def add_reduction(self, reduced: ReducedProblem) -> None:
        """Take in the error of the reduced model that gives the points, and its reviews of two corners."""
        self._attributes["reduction_error"] = max(reduced.error, self._attributes.get("reduction_error", 0.0))
        self._add_reviews(dict(zip(self._grid.extreme_corners, reduced.solves.reviews, strict=True)))

    def _add_reviews(self, reviews: Mapping[int, Review]) -> None:
        for index, (warnings, notes) in reviews.items():
            self._warnings = {gist(text): self._at(index, text) for text in warnings} | self._warnings
            self._notes.append(tuple(self._at(index, note) for note in notes))

    def fill(
        self, work: Callable[[Any], Readings], tasks: Sequence[Any], executor: Any, progress: bool | None
    ) -> None:
        """Run tasks that each have the `indices` of some points, and keep what is done whatever happens."""
        running = workers_for(executor).outcomes(work, tasks)
        done = int((~self.missing).sum())
        try:
            with closing(running), counting(self._grid.size, "point", done, progress) as advance:
                for number, outcome in running:
                    if isinstance(outcome, InputError) and self.missing.all():
                        raise outcome  # the question is at fault, and not the point
                    self.add(tasks[number].indices, outcome)
                    advance(len(tasks[number].indices))
        finally:
            self.checkpoint()

    def values(self, variable: str) -> Floats:
        """Those so far, over the variable's labels and the flat grid."""
        return self._values[variable]

    def add_variable(self, name: str, variable: Variable, values: Floats, **attributes: float) -> None:
        """One that is found at the end, over its labels and the flat grid, with its `attributes`."""
        self._variables = {**self._variables, name: variable}
        self._values[name] = values
        self._own_attributes[name] = attributes

    def add_warning(self, message: str) -> None:
        """One about the whole sweep, which is given and stored with the others."""
        self._warnings[gist(message)] = message

    def checkpoint(self) -> None:
        has_values = any(not np.isnan(values).all() for values in self._values.values())
        if self._partial and has_values and self.missing.any():
            self._result().save(self._partial)

    def _at(self, index: int, message: str) -> str:
        return describe(dict(zip(self._grid.axes, self._grid.coordinates(index), strict=True)), message)

    def finish(self) -> Sweep:
        if self._notes and all(self._notes):
            self._warnings |= {
                note: f"a gas stays empty all through the sweep. {note}" for note in self._notes[-1]
            }
        result = self._result()
        if self._path and self._partial:
            try:
                result.save(self._path)
            except BaseException:
                result.save(self._partial)
                raise
            if not self._failures:
                with suppress(PermissionError):  # another program has it open
                    self._partial.unlink(missing_ok=True)
        for message in self._warnings.values():
            warn(message)
        if self._failures:
            warn(
                f"{len(self._failures)} of {self._grid.size} points failed and hold NaN. {result.failures[0]}"
            )
        return result

    def _result(self) -> Sweep:
        import xarray

        grid = self._grid
        coordinates: dict[str, Any] = {
            v.dimension: np.array(v.labels, dtype=str) for v in self._variables.values() if v.dimension
        }
        for name, axis in grid.axes.items():
            coordinates[name] = name, axis, {"units": grid.units[name]}
        variables = {}
        for name, (unit, dimension, labels, title) in self._variables.items():
            dims, shape = ([dimension], [len(labels)]) if dimension else ([], [])
            described = {"units": unit, "long_name": title} if title else {"units": unit}
            values = self._values[name].reshape(*shape, *grid.shape)
            variables[name] = [*dims, *grid.axes], values, described | self._own_attributes.get(name, {})
        failures = [self._at(index, message) for index, message in sorted(self._failures.items())[:1000]]
        attributes = {"failures": json.dumps(failures), "warnings": json.dumps([*self._warnings.values()])}
        return Sweep(xarray.Dataset(variables, coordinates, self._attributes | attributes), self._file)


def default_executor(model: Model, points: int) -> int:
    """The number of processes that repay their set-up for so many points, and fit into memory."""
    if model.device.dimension == 2 or points < _WORTH_PROCESSES:
        return 1
    return max(1, min(cores(), int(_MEMORY_FOR_PROCESSES / model.discrete.memory)))


def executor_for_reduced(points: int) -> int:
    """The same for the points of a reduced model, which are so cheap that only very many repay a process."""
    return int(np.clip(points // _REDUCED_IN_A_PROCESS, 1, min(cores(), _MOST_FOR_REDUCED)))
