"""The same computation on many variants of a device."""

import itertools
import json
import math
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import limits
from ...device import Device
from ...errors import InputError, collecting_warnings, gist, warn
from ...model import Model
from ...model.quantity import Quantity, name_and_unit
from ...progress import counting
from ...termination import stoppable
from ..common.executors import cores, workers_for
from ..common.spelling import as_function
from ..common.sweep import Sweep, check_axis_names, describe, provenance

_UNITS = {
    "nm": ("thickness", "depth", "z", "rounding", "vacuum"),
    "V": ("offset", "cooldown_bias", "potential"),
    "T": ("field",),
    "K": ("temperature",),
}


@stoppable()
def batch(
    device: Device,
    axes: Mapping[str, Sequence[Any]],
    quantity: Callable[[Model], Any] | str,
    *,
    build: Callable[..., Device] | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Sweep:
    """Compute a quantity on every combination of some changes to a device.

    A point that fails holds NaN, and is listed in the result's `failures`. So are those that are left when
    Ctrl-C ends the batch, which then returns what is done.

    Args:
        device: the device.
        axes: the values of each key, by its path for `Device.edit`, such as "layer.spacer.thickness". They
            are in that key's unit.
        quantity: a `Quantity` or its spelling, or any function from a model to a number or a dictionary of
            numbers.
        build: makes each variant as `build(device, **point)`. The `axes` may then have any names.
        executor: a `concurrent.futures` executor, a Dask client or a number of processes. By default there is
            a process for each core.
        progress: True for a bar at once, or False for silence.
    """
    import xarray

    shape = tuple(len(values) for values in axes.values())
    if not axes or not all(shape):
        raise InputError('say what to vary, as in {"layer.spacer.thickness": [20, 40, 60]}.')
    limits.enforce(math.prod(shape), limits.SWEEP_POINTS, "points in a batch", "Take fewer.")
    check_axis_names(axes, ["value"])
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    quantity = as_function(quantity)
    workers = workers_for(cores() if executor is None else executor)
    running = workers.outcomes(_Variant(device, quantity, build), points)
    results = _collected(running, len(points), progress)
    errors = {
        number: result for number, result in sorted(results.items()) if isinstance(result, BaseException)
    }
    if len(errors) == len(results):
        raise errors[min(errors)]
    columns: dict[str, Any] = {}
    warnings: dict[str, str] = {}
    for number in sorted(results.keys() - errors.keys()):
        values, told = results[number]
        for name, value in values.items():
            columns.setdefault(name, np.full(shape, np.nan)).flat[number] = value
        for warning in told:
            warnings.setdefault(gist(warning), describe(points[number], warning))
    for message in warnings.values():
        warn(message)
    failures = [
        describe(points[number], f"{type(error).__name__}: {error}") for number, error in errors.items()
    ]
    if failures:
        warn(f"{len(failures)} of {len(points)} points failed, and hold NaN. {failures[0]}")
    left = [point for number, point in enumerate(points) if number not in results]
    if left:
        warn(f"the batch was interrupted after {len(results)} of {len(points)} points. The others hold NaN.")
        failures += [describe(point, "interrupted") for point in left]
    title, unit = name_and_unit(quantity, device)
    attributes = {"long_name": title, "units": unit} if isinstance(quantity, Quantity) else {}
    return Sweep(
        xarray.Dataset(
            {name: (list(axes), column, attributes) for name, column in columns.items()},
            {name: (name, _labels(values), _unit(name)) for name, values in axes.items()},
            provenance(device, {"quantity": title})
            | {"failures": json.dumps(failures), "warnings": json.dumps([*warnings.values()])},
        )
    )


def _collected(
    running: Generator[tuple[int, Any], None, None], total: int, bar: bool | None
) -> dict[int, Any]:
    """The outcomes by number: all, or after Ctrl-C those that were done, unless none of them has a value."""
    results: dict[int, Any] = {}
    try:
        with closing(running), counting(total, "device", bar=bar) as advance:
            for number, outcome in running:
                results[number] = outcome
                advance(1)
    except KeyboardInterrupt:
        if all(isinstance(result, BaseException) for result in results.values()):
            raise
    return results


def _unit(path: str) -> dict[str, str]:
    key = path.rpartition(".")[2]
    return next(({"units": unit} for unit, keys in _UNITS.items() if "." in path and key in keys), {})


def _labels(values: Sequence[Any]) -> list[Any]:
    """Numbers stay numbers; spans and shapes are written out."""
    numeric = all(isinstance(value, int | float | np.number) for value in values)
    return [value if numeric else str(value) for value in values]


@dataclass(frozen=True)
class _Variant:
    device: Device
    quantity: Callable[[Model], Any]
    build: Callable[..., Device] | None

    def __call__(self, point: dict[str, Any]) -> tuple[dict[str, float], list[str]]:
        """The values, and the warnings that another process would otherwise keep to itself."""
        with collecting_warnings() as told:
            result = self.quantity(
                Model(self.build(self.device, **point) if self.build else self.device.edit(point))
            )
        named = result if isinstance(result, Mapping) else {"value": result}
        return {str(name): float(value) for name, value in named.items()}, told
