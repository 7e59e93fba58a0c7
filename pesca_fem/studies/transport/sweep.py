"""Conductances on a grid of gates, the field, the bias and the position of a tip."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import units
from ...arrays import Floats, Indices, Mask
from ...device.parts import fields
from ...device.parts.lookup import field_on_gases
from ...device.parts.terminals import Carriers, Voltages
from ...device.parts.tip import MOVABLE, Tip
from ...errors import InputError, SolveError, collecting_warnings
from ...files import PathLike
from ...model import Model
from ...problem.discrete import Review
from ...problem.places import channel_name
from ...termination import stoppable
from ...threads import one_thread
from ..common.checkpoints import Checkpoints, Readings, Variable, default_executor
from ..common.grid import Grid, to_and_fro
from ..common.sweep import Sweep
from .conductance import bias_volts, kelvin
from .experiment import Conditions, Experiment
from .meter import MeterReading, Wiring

SETTINGS = {"bias": units.voltage} | {f"tip.{key}": kind for key, kind in MOVABLE.items()}
_GATE_STEPS = 6  # in one task
_LONGEST_TASK = 48  # points
_PRECISION = 1e-6
_PRECISION_UNDER_TIP = 1e-4  # of the largest potential, which is then far above the gas


@stoppable()
def conductance_sweep(
    model: Model,
    between: Sequence[Any],
    axes: Mapping[str, ArrayLike],
    *,
    voltages: Voltages = None,
    temperature: float | str = 0,
    path: PathLike | None = None,
    executor: Any = None,
    progress: bool | None = None,
    carriers: Carriers = None,
    field: float | str | None = None,
    leads: Sequence[Any] = (),
    voltage_probes: Sequence[Any] | None = None,
    bias: float | str = 0,
    tip: Tip | Mapping[str, Any] | None = None,
    dopant_seed: int | None = None,
) -> Sweep:
    """The `transmission` and the `conductance` (S) on a grid.

    With further leads it also holds each "transmission:FROM,TO", and with voltage probes the `resistance`
    (Ω). Over a gate and the bias, it holds the `transconductance` (S/V) by the first gate.

    Args:
        model: that of a 3D device.
        between: two probes, one in each lead.
        axes: the values of each: in V for a gate, gates joined by commas, "bias" or "tip.voltage", in T for
            "field", and in nm for "tip.x", "tip.y" or "tip.height".
        voltages: in V, on the other gates and contacts.
        temperature: in K, as for `conductance`.
        path: a .nc or .csv file for the result. Until that is complete it is saved beside it, and the same
            call resumes from there.
        executor: a `concurrent.futures` executor, a Dask client or a number of processes.
        progress: True for a bar at once, or False for silence.
        carriers: the number in each dot that is closed, by its name. The others are open to the leads.
        field: in T, along +z. It bends the waves, and replaces that of a gas with Landau levels.
        leads: the probes of further leads, which draw no current.
        voltage_probes: two more, or two of the others, between which the resistance is read.
        bias: in V, as for `conductance`.
        tip: a scanning gate above the device. The mesh is made once, for all its positions.
        dopant_seed: with this number, the dopants round the probes lie at random. It picks one sample.
    """
    grid = Grid(model, axes, voltages, field, carriers, bends_orbits=True, settings=SETTINGS)
    points = _Points(grid, bias_volts(bias, "bias"), None if tip is None else fields.build(Tip, tip, "tip"))
    conditions = Conditions(
        Wiring(between, leads, voltage_probes),
        kelvin(temperature, "temperature"),
        grid.carriers,
        points.fields,
        points.largest_bias,
        points.extreme_tips,
        dopant_seed,
    )
    experiment = Experiment(model, conditions, _PRECISION_UNDER_TIP if tip else _PRECISION)
    recorder = _Recorder(experiment, points, has_resistance=voltage_probes is not None)
    settings = _stored_settings(conditions, experiment, points)
    checkpoints = Checkpoints(experiment.model, grid, recorder.variables, settings, path)

    missing = checkpoints.missing
    executor = default_executor(experiment.model, missing.sum()) if executor is None else executor
    follows_field = field_on_gases(model.device, 1.0) is not None
    checkpoints.fill(recorder, points.tasks(missing, follows_field), executor, progress)
    _add_transconductance(checkpoints, grid)
    return checkpoints.finish()


class _Task(NamedTuple):
    """The flat `indices` of some points, in the order in which they are solved."""

    indices: Indices


class _Points:
    """Those of a `grid`, with the `bias` (V) and the `tip` that hold unless they are swept."""

    def __init__(self, grid: Grid, bias: float, tip: Tip | None) -> None:
        self.grid = grid
        self.bias = bias
        self.tip = tip
        self._tip_axes = [name for name in grid.settings if name != "bias"]
        if self._tip_axes and tip is None:
            raise InputError(
                f"{self._tip_axes[0]} is swept, but there is no tip. Add one, as in "
                "--tip height=30,voltage=-3."
            )
        is_set = [getattr(tip, name.removeprefix("tip.")) is not None for name in self._tip_axes]
        twice = [
            *itertools.compress(self._tip_axes, is_set),
            *["bias"] * bool(bias and "bias" in grid.settings),
        ]
        if twice:
            raise InputError(f"{twice[0]} is both swept and given a value. Remove one.")

    @property
    def fields(self) -> list[float | None]:
        return [self.grid.field] if self.grid.field_axis is None else self.grid.axes["field"].tolist()

    @property
    def largest_bias(self) -> float:
        biases = self.grid.axes["bias"] if "bias" in self.grid.settings else [self.bias]
        return abs(bias_volts(max(biases, key=abs), "bias"))

    @property
    def extreme_tips(self) -> list[Tip]:
        ends = [[self.grid.axes[name].min(), self.grid.axes[name].max()] for name in self._tip_axes]
        return [self._tip_with(values) for values in itertools.product(*ends)] if self.tip else []

    def _tip_with(self, values: Sequence[float]) -> Tip:
        assert self.tip is not None
        keys = [name.removeprefix("tip.") for name in self._tip_axes]
        return dataclasses.replace(self.tip, **dict(zip(keys, values, strict=True)))

    def at(self, index: int) -> tuple[Floats, float | None, float, Tip | None]:
        """The voltages, the field, the bias and the tip of the point with this flat index."""
        grid = self.grid
        values = [float(value) for value in grid.coordinates(index)]
        field = grid.field if grid.field_axis is None else values[grid.field_axis]
        bias = values[grid.settings["bias"]] if "bias" in grid.settings else self.bias
        tip = self.tip and self._tip_with([values[grid.settings[name]] for name in self._tip_axes])
        return grid.voltages(index), field, bias, tip

    def tasks(self, wanted: Mask, follows_field: bool) -> list[_Task]:
        """What is dear to change changes least often. The field is that if the gas `follows_field`."""
        grid = self.grid
        field = [] if grid.field_axis is None else [grid.field_axis]
        of_waves = [
            *field * (not follows_field),
            *(grid.settings[name] for name in {"bias"} & {*grid.settings}),
        ]
        of_tip = [grid.settings[name] for name in self._tip_axes]
        of_gates = np.flatnonzero(grid.directions.any(axis=1)).tolist()
        order = [*field * follows_field, *of_gates, *of_tip, *of_waves]
        indices = np.arange(grid.size).reshape(grid.shape).transpose(order)

        # Each state of the gas has a row of points, which differ only for the waves.
        states = indices.reshape(*indices.shape[: len(order) - len(of_waves)], -1)
        rows = states.reshape(-1, states.shape[-1])
        route = rows[to_and_fro(np.atleast_1d(np.arange(len(rows)).reshape(states.shape[:-1])))].ravel()
        route = route[wanted[route]]
        is_plain = not of_tip and not of_waves
        longest = _GATE_STEPS if is_plain else int(np.clip(len(route) // 4, 1, _LONGEST_TASK))
        if 1 < rows.shape[1] <= 2 * longest:  # whole rows share their solves
            longest = max(longest // rows.shape[1], 1) * rows.shape[1]
        return [_Task(route[start : start + longest]) for start in range(0, len(route), longest)]


class _Recorder:
    """Measures the points of each task that it is called with. Corners get the checks of a single solve."""

    def __init__(self, experiment: Experiment, points: _Points, has_resistance: bool) -> None:
        self._experiment = experiment
        self._points = points
        self._reviewed = points.grid.landmarks(0)
        names = list(experiment.meter.places)
        pairs = itertools.permutations(range(len(names)), 2) if len(names) > 2 else ()
        self._pairs = {
            f"transmission:{names[source]},{names[drain]}": (source, drain) for source, drain in pairs
        }
        self.variables = {"transmission": Variable(""), "conductance": Variable("S")}
        self.variables |= {"resistance": Variable("ohm")} if has_resistance else {}
        self.variables |= dict.fromkeys(self._pairs, Variable(""))

    @one_thread()
    def __call__(self, task: _Task) -> Readings:
        values = {name: np.full((1, len(task.indices)), np.nan) for name in self.variables}
        outcome = Readings(values, {}, {})
        for column, index in enumerate(task.indices.tolist()):
            try:
                with collecting_warnings() as doubts:
                    measured, review = self._measure(index)
            except SolveError as error:
                outcome.failures[index] = str(error)
                continue
            outcome.reviews[index] = Review([*doubts, *review.warnings], review.notes)
            found = measured._asdict() | {
                name: measured.transmissions[pair] for name, pair in self._pairs.items()
            }
            found["transmission"] = measured.transmissions[0, 1]
            for name in values:
                values[name][0, column] = found[name]
        return outcome

    def _measure(self, index: int) -> tuple[MeterReading, Review]:
        experiment = self._experiment
        voltages, field, bias, tip = self._points.at(index)
        conductor = experiment.conductor(voltages, field, tip)
        review = experiment.review(voltages) if index in self._reviewed else Review([], ())
        return experiment.meter.measure(conductor, experiment.meter.field_or_own(field), bias), review


def _stored_settings(conditions: Conditions, experiment: Experiment, points: _Points) -> dict[str, Any]:
    """Those that are left at their defaults are left out."""
    wiring = conditions.wiring
    further = {
        "leads": list(experiment.meter.places)[2:],
        "voltage_probes": wiring.voltage_probes and [str(each) for each in wiring.voltage_probes],
        "bias": points.bias,
        "tip": points.tip and dataclasses.asdict(points.tip),
    }
    settings = {"channel": channel_name(wiring.between), "temperature": conditions.temperature}
    settings |= {} if conditions.seed is None else {"dopant_seed": int(conditions.seed)}
    return settings | {key: value for key, value in further.items() if value}


def _add_transconductance(checkpoints: Checkpoints, grid: Grid) -> None:
    """The slope of dI/dV by the first gate, which shows the diamonds of a map over that and the bias."""
    gates = [number for number, row in enumerate(grid.directions) if row.any() and grid.shape[number] > 1]
    if "bias" not in grid.settings or not gates:
        return
    name = list(grid.axes)[gates[0]]
    if len(np.unique(grid.axes[name])) == len(grid.axes[name]):
        conductances = checkpoints.values("conductance").reshape(grid.shape)
        slopes = np.gradient(conductances, grid.axes[name], axis=gates[0])
        variable = Variable("S/V", title=f"transconductance by {name}")
        checkpoints.add_variable("transconductance", variable, slopes.reshape(1, -1))
