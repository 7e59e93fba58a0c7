"""Fit a wafer's parameters to the measured pinch-offs and transitions of its devices."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ... import progress
from ...arrays import Floats
from ...device import Device, load
from ...device.parts.lookup import main_dopants
from ...device.parts.terminals import Voltages, terminal_count
from ...errors import InputError, collecting_warnings, gist, warn, within
from ...files import PathLike
from ...model import Model
from ...problem.loads import WaferChange
from ...termination import stoppable
from ...threads import one_thread
from ..common.executors import cores
from ..common.worker_objects import worker_objects
from .calibrated import Calibrated, require_counted
from .calibration import HallBar, read_hall_density
from .chips import Chip, HallChip
from .diagrams import Diagrams, lines_of_diagrams
from .errors import left_out, require_determined
from .measurements import Measurements, Points, read_measurements
from .minima import Landscape
from .parameters import Parameter, described, free_parameters, values_for, with_values
from .result import Fit, warn_of_other_stack
from .rows import VOLTAGE_UNCERTAINTY, Hall, Rows
from .search import RIVAL, Search, worst_chi_squared
from .transition_misfit import TransitionChip
from .transitions import LineRows, TransitionTable, read_transitions
from .unknown_numbers import error_from_numbers, with_likeliest_numbers
from .wafer import WaferMisfit

Source: TypeAlias = Model | Device | PathLike

_HALL_UNCERTAINTY = 0.01
_POOR_SCATTER = 0.02  # V


@stoppable()
@one_thread()
@progress.step("fitting")
def fit(
    model: Source | Sequence[Source] | Mapping[str, Source],
    points: Points | None = None,
    free: str | Sequence[str] = ("dopants", "surface"),
    *,
    hall_density: float | str | None = None,
    hall_uncertainty: float | str | None = None,
    hall_probe: Any = None,
    probe: str | None = None,
    between: Sequence[str] | None = None,
    executor: Any = None,
    transitions: TransitionTable | None = None,
    diagrams: Diagrams | None = None,
    voltages: Voltages = None,
    quantum: bool = False,
) -> Fit:
    """Fit the parameters of a wafer to pinch-offs and to the transitions of dots, and perhaps a Hall density.

    Args:
        model: one model, device or file, or several of one wafer. A file goes by its stem, and a device by
            its key or its name. The first gives the first guess.
        points: a table or a list of dictionaries, with the columns `probe`, one for each gate in V, `device`
            if there are several, and perhaps `uncertainty` in V. Without that they weigh as 5 mV, and the
            errors come from the scatter. It may also be raw traces, as files or from `read_traces`.
        free: any two of "dopants" (of the most doped layer), "surface" and "offset" (of the first device's
            first gate; all gates of all devices shift with it). Also any of "bias" (the nm by which each edge
            of each gate grows), "layer.NAME.thickness", "depth" (that of the layer on the gas),
            "layer.NAME.permittivity", "gate.NAME.offset", "level.NAME.offset" and the
            "oxide.permittivity" of a gate or a level, as in "level.NAME.oxide.permittivity".
            NAME may be a pattern.
        hall_density: in m⁻², as for `calibrate`.
        hall_uncertainty: in m⁻², by default 1 % of that.
        hall_probe: where it was measured, by default in the bare stack.
        probe: the place of the points that name none.
        between: or else the two probes of their channel.
        executor: a `concurrent.futures` executor, a Dask client or a number of processes. It spreads the
            devices.
        transitions: of the first device. It is a table or a list of dictionaries with the columns `from` and
            `to`, each such as "left=1 right=0", one for each swept gate in V, and perhaps `uncertainty` in V,
            which is 1 mV by default.
        diagrams: measured stability diagrams of the first device, whose lines are found: files, or to say
            more of each, a `MeasuredDiagram`.
        voltages: in V, on the gates that the transitions and the diagrams have no column for.
        quantum: whether to solve up to six carriers in a dot as quantum mechanics, for the transitions.
    """
    sources = _named(model)
    drawn = {name: each.device if isinstance(each, Model) else each for name, each in sources.items()}
    first = next(iter(drawn.values()))
    parameters = free_parameters(first, free)
    place: Any = tuple(between) if between else probe
    first_name = next(iter(drawn))
    lines = _lines(first, transitions, diagrams, voltages, quantum)
    if points is None and not lines.lines:
        raise InputError("there is nothing to fit. Give pinch-off points, transitions or a diagram.")
    measured, is_raw = (
        ({}, False) if points is None else read_measurements(drawn, points, place, bool(lines.lines))
    )
    if not measured and hall_density is None:
        require_counted(first, lines, parameters)
    lines = with_likeliest_numbers(first, lines, parameters)
    for name in [each for each in measured if each != first_name]:
        with within(name):
            warn_of_other_stack(first, drawn[name], {each.name: each.start for each in parameters})
    hall = _hall(hall_density, hall_uncertainty, hall_probe)
    rows = Rows(drawn, measured, is_raw, lines, hall)

    chips: list[Any] = [Chip(sources[name], own, parameters, first) for name, own in measured.items()]
    if lines.lines:
        chips.append(TransitionChip(sources[first_name], lines, parameters, first, quantum))
    if hall:
        chips.append(HallChip(first, hall_probe, hall.density, parameters))
    is_dear = any(drawn[name].dimension == 3 for name in measured)
    if executor is None:
        executor = cores() if len(measured) > (1 if is_dear else 5) else 1

    with worker_objects(chips, executor) as workers:
        misfit = WaferMisfit(workers, parameters, all(chip.is_exact for chip in chips))
        search = Search(misfit, rows.uncertainties, rows.may_scatter, is_dear, bool(lines.lines))
        landscape = search.landscape()
        best, *other_minima = landscape.minima
        require_determined(parameters, best.jacobian)
        # The search has them in units of each row's uncertainty.
        residuals = best.residuals * search.spread
        jacobian = best.jacobian * search.spread[:, None]
        mesh_errors = misfit.mesh_errors(best.parameters, residuals)

    values = misfit.values(best.parameters)
    with collecting_warnings():
        devices = {
            name: with_values(device, values_for(device, first, values)) for name, device in drawn.items()
        }
    by_numbers = np.zeros(len(residuals))
    by_numbers[rows.is_transition] = error_from_numbers(
        devices[first_name], lines, residuals[rows.is_transition]
    )

    # Without bars on the points, the variance of a weighted residual is taken from their scatter.
    chi_squared = (
        float(np.sum((residuals / rows.uncertainties) ** 2)) / search.freedom if search.freedom else np.nan
    )
    variance = 1.0 if rows.have_bars else chi_squared
    shared_errors = (
        np.column_stack([mesh_errors, by_numbers, rows.usual_mesh_errors]) / search.spread[:, None]
    )
    statistical, shifts = _covariance(landscape, parameters, variance, shared_errors)
    covariance = statistical + shifts @ shifts.T
    rivals = [
        each for each in other_minima if each.chi_squared - best.chi_squared < RIVAL * np.fmax(variance, 1)
    ]

    scaled_uncertainties = search.spread * np.sqrt(variance if variance > 0 else 1)
    by_the_others = {
        name: left_out(residuals, jacobian, scaled_uncertainties, rows.of_device[name])
        for name in (measured if len(measured) > 1 else ())
    }
    first_measured = first_name if lines.lines else next(iter(measured))
    no_points = Measurements([], np.zeros((0, terminal_count(first))), [], None)
    result = Fit(
        parameters=values,
        errors=dict(zip(values, np.sqrt(covariance.diagonal()).tolist(), strict=True)),
        covariance=covariance,
        residuals=residuals[rows.is_pinch_off],
        hall_density=float(hall.density * (1 + residuals[-1])) if hall else None,
        chi_squared=chi_squared if search.freedom and rows.have_bars else None,
        device=devices[first_measured],
        measurements=measured.get(first_measured, no_points),
        rivals=tuple(misfit.values(rival.parameters) for rival in rivals),
        devices=devices,
        points=measured,
        scatter=search.scatter if rows.have_bars else float(VOLTAGE_UNCERTAINTY * np.sqrt(variance)),
        left_out=by_the_others,
        _free=tuple(parameters),
        _reference=first,
        _calibrated=Calibrated(lines, residuals[rows.is_transition], quantum, statistical, shifts)
        if lines.lines
        else None,
    )
    _review(result, search.freedom, [rival.chi_squared - best.chi_squared for rival in rivals])
    _repeat_warnings([*measured, *[first_name] * bool(lines.lines)], misfit.warnings)
    return result


def _lines(
    device: Device, table: TransitionTable | None, diagrams: Diagrams | None, held: Voltages, quantum: bool
) -> LineRows:
    lines = [] if table is None else read_transitions(device, table, held)
    lines += lines_of_diagrams(device, diagrams, held) if diagrams else []
    if not lines and (held or quantum):
        raise InputError(
            "voltages and quantum are for transitions and diagrams. Give those, or leave them out."
        )
    if quantum and not all(line.is_counted for line in lines):
        raise InputError(
            "quantum needs the numbers of carriers. Give those of the diagram's emptiest corner."
        )
    return LineRows(lines)


def _named(model: Any) -> dict[str, Model | Device]:
    if isinstance(model, Mapping):
        items = list(model.items())
    else:
        items = [(None, each) for each in (model if isinstance(model, list | tuple) else [model])]
    sources: dict[str, Model | Device] = {}
    for key, source in items:
        if isinstance(source, str | os.PathLike):
            key = key or Path(source).stem
            source = load(source)
        elif not isinstance(source, Model | Device):
            raise InputError(f"fit takes models, devices or their files, not {source!r}.")
        name = key or (source.device if isinstance(source, Model) else source).name
        if name in sources:
            raise InputError(f"two devices are called {name!r}. Give each its own name.")
        sources[name] = source
    if not sources:
        raise InputError("there is no device to fit. Give at least one.")
    return sources


def _hall(density: Any, uncertainty: Any, probe: Any) -> Hall | None:
    if density is None:
        if uncertainty is not None or probe is not None:
            warn("the Hall uncertainty and probe have no effect without a Hall density. Give that too.")
        return None
    measured = read_hall_density(density)
    if uncertainty is None:
        return Hall(measured, _HALL_UNCERTAINTY)
    return Hall(measured, read_hall_density(uncertainty, "hall_uncertainty") / measured)


def _covariance(
    landscape: Landscape, parameters: list[Parameter], variance: float, shared: Floats
) -> tuple[Floats, Floats]:
    """That from the points' scatter, and the shifts by each column of weighted errors that are `shared`.

    Both are in the parameters' own units.
    """
    jacobian = landscape.minima[0].jacobian
    covariance = variance * np.linalg.inv(jacobian.T @ jacobian)
    if variance > 0:
        # Where the valley flattens, two sigma must still hold all that lies within Δχ² = 4.
        widening = np.maximum(landscape.reach(4 * variance) / 2 / np.sqrt(covariance.diagonal()), 1)
        covariance *= np.outer(widening, widening)
    shifts = np.linalg.lstsq(jacobian, shared)[0]
    scales = np.array([each.scale for each in parameters])
    return covariance * np.outer(scales, scales), scales[:, None] * shifts


def _review(result: Fit, freedom: int, excesses: list[float]) -> None:
    largest = max((abs(data.voltages).max() for data in result.points.values()), default=0)
    miss = float(np.sqrt(np.mean(result.residuals**2))) if result.points else 0.0
    remedy = "Check the probes, the signs and the geometry, or free another parameter."
    if (result.chi_squared or 0) > worst_chi_squared(freedom):
        effect = "so its uncertainties are too small"
        if result.scatter:
            effect = f"as if the points scattered by a further {result.scatter:.2g} V. The bars include that"
        warn(f"the fit is poor: χ² is {result.chi_squared:.3g} per degree of freedom, {effect}. {remedy}")
    elif result.measurements.uncertainties is None and miss > max(_POOR_SCATTER, 0.02 * largest):
        warn(f"the fit is poor: it misses the points by {miss:.2g} V, root mean square. {remedy}")
    for rival, excess in zip(result.rivals, excesses, strict=True):
        warn(
            f"the data cannot rule out another minimum, at {described(rival)}, where χ² is higher by only "
            f"{excess:.2g}. A Hall density, or the pinch-off under a wide gate, would tell them apart."
        )
    if main_dopants(result.device) and {"dopants", "surface"} & set(result.parameters):
        with collecting_warnings():
            density = HallBar(result.device)(WaferChange())[0]
        if density <= 0:
            warn(
                "the fitted wafer has no gas under its free surface, so no current would reach the gates. "
                "Unless it is meant to be so, add a Hall density to the fit."
            )


def _repeat_warnings(names: list[str], warnings: list[list[str]]) -> None:
    """Those of the fitted devices, each kind once."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for name, messages in zip(names, warnings, strict=False):
        for message in dict.fromkeys(messages):
            kinds.setdefault(gist(message), []).append((name, message))
    for (name, message), *others in kinds.values():
        where = f"{name} and {len(others)} more: " if others else f"{name}: "
        warn(where + message if len(set(names)) > 1 else message)
