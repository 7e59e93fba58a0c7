"""Fit a wafer's parameters to the measured pinch-off points of its devices."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ... import progress
from ...arrays import Floats
from ...device import Device, load
from ...device.parts.lookup import main_dopants
from ...errors import InputError, collecting_warnings, gist, warn, within
from ...files import PathLike
from ...model import Model
from ...problem.loads import WaferChange
from ...termination import stoppable
from ...threads import one_thread
from ..common.executors import cores
from ..common.mesh_error import usual_mesh_error
from ..common.worker_objects import worker_objects
from .calibration import HallBar, read_hall_density
from .chips import Chip, HallChip
from .errors import left_out, require_determined
from .measurements import Measurements, Points, read_measurements
from .minima import Landscape
from .parameters import Parameter, described, free_parameters, values_for, with_values
from .result import Fit, warn_of_other_stack
from .search import RIVAL, Search, worst_chi_squared
from .wafer import WaferMisfit

Source: TypeAlias = Model | Device | PathLike

_VOLTAGE_UNCERTAINTY = 0.005  # V
_HALL_UNCERTAINTY = 0.01
_POOR_SCATTER = 0.02  # V


@stoppable()
@one_thread()
@progress.step("fitting")
def fit(
    model: Source | Sequence[Source] | Mapping[str, Source],
    points: Points,
    free: str | Sequence[str] = ("dopants", "surface"),
    *,
    hall_density: float | str | None = None,
    hall_uncertainty: float | str | None = None,
    hall_probe: Any = None,
    probe: str | None = None,
    between: Sequence[str] | None = None,
    executor: Any = None,
) -> Fit:
    """Fit the parameters of a wafer to pinch-off points, and perhaps to a Hall density.

    Args:
        model: one model, device or file, or several of one wafer. A file goes by its stem, and a device by
            its key or its name. The first gives the first guess.
        points: a table or a list of dictionaries, with the columns `probe`, one for each gate in V, `device`
            if there are several, and perhaps `uncertainty` in V. Without that they weigh as 5 mV, and the
            errors come from the scatter. It may also be raw traces, as files or from `read_traces`.
        free: any two of "dopants" (of the most doped layer), "surface" and "offset" (of the first device's
            first gate; all gates of all devices shift with it). Also any of "bias" (the nm by which each edge
            of each gate grows), "layer.NAME.thickness" and "layer.NAME.permittivity".
        hall_density: in m⁻², as for `calibrate`.
        hall_uncertainty: in m⁻², by default 1 % of that.
        hall_probe: where it was measured, by default in the bare stack.
        probe: the place of the points that name none.
        between: or else the two probes of their channel.
        executor: a `concurrent.futures` executor, a Dask client or a number of processes. It spreads the
            devices.
    """
    sources = _named(model)
    drawn = {name: each.device if isinstance(each, Model) else each for name, each in sources.items()}
    first = next(iter(drawn.values()))
    parameters = free_parameters(first, free)
    place: Any = tuple(between) if between else probe
    measured, is_raw = read_measurements(drawn, points, place)
    for name in list(measured)[1:]:
        with within(name):
            warn_of_other_stack(first, drawn[name], {each.name: each.start for each in parameters})
    hall = _hall(hall_density, hall_uncertainty, hall_probe)
    rows = _Rows(drawn, measured, is_raw, hall)

    chips: list[Any] = [Chip(sources[name], own, parameters, first) for name, own in measured.items()]
    if hall:
        chips.append(HallChip(first, hall_probe, hall.density, parameters))
    is_dear = any(drawn[name].dimension == 3 for name in measured)
    if executor is None:
        executor = cores() if len(measured) > (1 if is_dear else 5) else 1

    with worker_objects(chips, executor) as workers:
        misfit = WaferMisfit(workers, parameters, all(chip.is_exact for chip in chips))
        search = Search(misfit, rows.uncertainties, rows.may_scatter, is_dear)
        landscape = search.landscape()
        best, *other_minima = landscape.minima
        require_determined(parameters, best.jacobian)
        # The search has them in units of each row's uncertainty.
        residuals = best.residuals * search.spread
        jacobian = best.jacobian * search.spread[:, None]
        mesh_errors = misfit.mesh_errors(best.parameters, residuals)

    # Without bars on the points, the variance of a weighted residual is taken from their scatter.
    chi_squared = (
        float(np.sum((residuals / rows.uncertainties) ** 2)) / search.freedom if search.freedom else np.nan
    )
    variance = 1.0 if rows.have_bars else chi_squared
    shared_errors = np.column_stack([mesh_errors, rows.usual_mesh_errors]) / search.spread[:, None]
    covariance = _covariance(landscape, parameters, variance, shared_errors)
    rivals = [
        each for each in other_minima if each.chi_squared - best.chi_squared < RIVAL * np.fmax(variance, 1)
    ]

    values = misfit.values(best.parameters)
    with collecting_warnings():
        devices = {
            name: with_values(device, values_for(device, first, values)) for name, device in drawn.items()
        }
    scaled_uncertainties = search.spread * np.sqrt(variance if variance > 0 else 1)
    by_the_others = {
        name: left_out(residuals, jacobian, scaled_uncertainties, rows.of_device[name])
        for name in (measured if len(measured) > 1 else ())
    }
    first_measured = next(iter(measured))
    result = Fit(
        parameters=values,
        errors=dict(zip(values, np.sqrt(covariance.diagonal()).tolist(), strict=True)),
        covariance=covariance,
        residuals=residuals[rows.is_pinch_off],
        hall_density=float(hall.density * (1 + residuals[-1])) if hall else None,
        chi_squared=chi_squared if search.freedom and rows.have_bars else None,
        device=devices[first_measured],
        measurements=measured[first_measured],
        rivals=tuple(misfit.values(rival.parameters) for rival in rivals),
        devices=devices,
        points=measured,
        scatter=search.scatter if rows.have_bars else float(_VOLTAGE_UNCERTAINTY * np.sqrt(variance)),
        left_out=by_the_others,
        _free=tuple(parameters),
        _reference=first,
    )
    _review(result, search.freedom, [rival.chi_squared - best.chi_squared for rival in rivals])
    _repeat_warnings(list(measured), misfit.warnings)
    return result


class _Hall(NamedTuple):
    """A measured `density` in m⁻², and its relative `uncertainty`."""

    density: float
    uncertainty: float


class _Rows:
    """The rows of the least-squares problem: each device's points in turn, and then any Hall density.

    Attributes:
        have_bars: whether the points came with uncertainties.
        uncertainties: that of each row.
        usual_mesh_errors: about how far each point's line is from that of a perfect mesh, in V.
        may_scatter: the rows that may differ from the model by more than their bars say.
        of_device: the rows of each device.
    """

    def __init__(
        self,
        drawn: Mapping[str, Device],
        measured: Mapping[str, Measurements],
        is_raw: bool,
        hall: _Hall | None,
    ) -> None:
        self.have_bars = next(iter(measured.values())).uncertainties is not None
        # Bars from a trace say nothing of the model's error, or of how like devices differ.
        are_bars_too_small = self.have_bars and (is_raw or len(measured) > 1)

        owners: list[str | None] = []
        uncertainties: list[float] = []
        mesh_errors: list[float] = []
        for name, points in measured.items():
            voltages = abs(points.columns(drawn[name])).max(axis=1)
            own_errors = np.array([usual_mesh_error(drawn[name], voltage) for voltage in voltages])
            owners += [name] * len(voltages)
            mesh_errors += own_errors.tolist()
            if points.uncertainties is None:
                uncertainties += [_VOLTAGE_UNCERTAINTY] * len(voltages)
            else:  # Most of a mesh's error is common to all points. About a third differs between meshes.
                uncertainties += np.hypot(points.uncertainties, are_bars_too_small * own_errors / 3).tolist()
        if hall:
            owners.append(None)
            uncertainties.append(hall.uncertainty)
            mesh_errors.append(0.0)

        self.uncertainties = np.array(uncertainties)
        self.usual_mesh_errors = np.array(mesh_errors)
        self.of_device = {name: np.array([owner == name for owner in owners]) for name in measured}
        self.is_pinch_off = np.array([owner is not None for owner in owners])
        self.may_scatter = self.is_pinch_off & are_bars_too_small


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


def _hall(density: Any, uncertainty: Any, probe: Any) -> _Hall | None:
    if density is None:
        if uncertainty is not None or probe is not None:
            warn("the Hall uncertainty and probe have no effect without a Hall density. Give that too.")
        return None
    measured = read_hall_density(density)
    if uncertainty is None:
        return _Hall(measured, _HALL_UNCERTAINTY)
    return _Hall(measured, read_hall_density(uncertainty, "hall_uncertainty") / measured)


def _covariance(landscape: Landscape, parameters: list[Parameter], variance: float, shared: Floats) -> Floats:
    """In the parameters' own units. Each column of `shared` is a weighted error common to the residuals."""
    jacobian = landscape.minima[0].jacobian
    covariance = variance * np.linalg.inv(jacobian.T @ jacobian)
    if variance > 0:
        # Where the valley flattens, two sigma must still hold all that lies within Δχ² = 4.
        widening = np.maximum(landscape.reach(4 * variance) / 2 / np.sqrt(covariance.diagonal()), 1)
        covariance *= np.outer(widening, widening)
    shifts = np.linalg.lstsq(jacobian, shared)[0]
    scales = [each.scale for each in parameters]
    return (covariance + shifts @ shifts.T) * np.outer(scales, scales)


def _review(result: Fit, freedom: int, excesses: list[float]) -> None:
    largest = max(abs(data.voltages).max() for data in result.points.values())
    miss = float(np.sqrt(np.mean(result.residuals**2)))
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
        warn(where + message if len(names) > 1 else message)
