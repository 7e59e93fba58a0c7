"""A fitted wafer, and what it predicts."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ... import progress
from ...arrays import Floats
from ...device import Device
from ...device.parts.solids import relative_permittivity
from ...device.parts.terminals import (
    Carriers,
    Voltages,
    applied_voltages,
    driven_gates,
    gate_direction,
    named_terminals,
)
from ...errors import InputError, warn, within
from ...problem.places import named_place, place_keywords
from ...results import Report, Result, older_spelling
from ...threads import one_thread
from ..common.mesh_error import usual_mesh_error
from ..common.spelling import gates_text
from .calibrated import Calibrated
from .chips import Chip
from .errors import LeftOut
from .measurements import Measurements
from .parameters import Parameter, described, has_matching_offsets, values_for, with_values
from .prediction import Prediction
from .summary import fit_summary
from .transition_prediction import Wanted, predicted_transition

if TYPE_CHECKING:
    from ...drawing import Figure


@dataclass(frozen=True, eq=False)
class Fit(Result):
    """A fitted wafer. If it has one device, `save` writes that (.toml).

    Attributes:
        parameters: their values, in m⁻², V or nm.
        errors: their standard errors, which hold those of the meshes.
        covariance: in the same order and units.
        residuals: the pinch-offs' distances from the model's lines in V, device by device.
        hall_density: the model's, in m⁻², if one was fitted.
        chi_squared: per degree of freedom. It is None without given uncertainties.
        device: the first of the `devices`.
        measurements: the first of the `points`.
        rivals: the other minima that the data cannot rule out, each as its parameters.
        devices: the fitted ones, by name.
        points: their measurements.
        scatter: how much more the devices differ than their uncertainties say, in V.
        left_out: how each device is predicted by the others.
        predictions: those that the command was asked for.
    """

    parameters: dict[str, float]
    errors: dict[str, float]
    covariance: Floats = dataclasses.field(repr=False)
    residuals: Floats = dataclasses.field(repr=False)
    hall_density: float | None
    chi_squared: float | None
    device: Device = dataclasses.field(repr=False)
    measurements: Measurements = dataclasses.field(repr=False)
    rivals: tuple[dict[str, float], ...] = ()
    devices: dict[str, Device] = dataclasses.field(default_factory=dict, repr=False)
    points: dict[str, Measurements] = dataclasses.field(default_factory=dict, repr=False)
    scatter: float = 0.0
    left_out: dict[str, LeftOut] = dataclasses.field(default_factory=dict, repr=False)
    predictions: dict[str, Prediction] = dataclasses.field(default_factory=dict, repr=False)
    uncertainties = older_spelling("errors")
    _formats: ClassVar = {".toml": "the fitted device"}
    _free: tuple[Parameter, ...] = dataclasses.field(default=(), repr=False)
    _reference: Device | None = dataclasses.field(default=None, repr=False)  # the first device, as drawn
    _calibrated: Calibrated | None = dataclasses.field(default=None, repr=False)

    @property
    def transitions(self) -> list[dict[str, Any]]:
        """The measured ones. Each has `from`, `to`, the `voltages` of its middle and its `residual` in V.

        Unless it is `counted`, its numbers are only the model's guess.
        """
        return self._calibrated.listed(self.device) if self._calibrated else []

    def applied_to(self, device: Device) -> Device:
        """Another device of this wafer, with the fitted parameters.

        Args:
            device: as it is drawn.
        """
        return on_wafer(self, device, self.parameters)

    @one_thread()
    @progress.step("predicting")
    def predict(
        self,
        device: Device,
        sweep: str | Sequence[str] | None = None,
        probe: str | None = None,
        *,
        between: Sequence[str] | None = None,
        voltages: Voltages = None,
    ) -> Prediction:
        """The pinch-off of another device of this wafer.

        The error holds the fit's covariance, the scatter between devices and the error of the mesh.

        Args:
            device: as it is drawn.
            sweep: the gates that share the voltage, by default all that are not set.
            probe: the name of that which empties. By default the place is the channel from "source" to
                "drain", or the only probe.
            between: two probes, for the channel that joins them.
            voltages: in V, on the other gates and contacts.
        """
        if not isinstance(device, Device):
            raise InputError(f"predict takes a Device, not {device!r}. Read a file with load(...).")
        reference = _first_as_drawn(self)
        warn_of_other_wafer(self, device)
        base = applied_voltages(device, voltages)
        if sweep is None:
            held = named_terminals(device, voltages)
            sweep = [gate for gate in driven_gates(device) if gate not in held]
        swept = sweep if isinstance(sweep, str) else ",".join(sweep)
        base = base * (gate_direction(device, sweep, voltages) == 0)
        data = Measurements([named_place(device, probe or between)], base[None], [swept], None)
        # From 0 V on the swept gates, the distance to the line is minus the pinch-off voltage.
        chip = Chip(device, data, list(self._free), reference)
        residual, *slopes = chip.exact(self.parameters)[0]
        gradient = np.divide(slopes, [each.scale for each in self._free])
        other, factor = chip.on_other_mesh(self.parameters)[0]
        mesh_error = np.hypot(factor * (other - residual), usual_mesh_error(device, residual))
        bar = float(np.sqrt(gradient @ self.covariance @ gradient + self.scatter**2 + mesh_error**2))
        rivals = [
            -float(Chip(on_wafer(self, device, each), data, [], reference).exact({})[0, 0])
            for each in self.rivals
        ]
        for rival, voltage in zip(self.rivals, rivals, strict=True):
            if abs(voltage + residual) > 2 * bar:
                warn(f"the rival fit, with {described(rival)}, predicts {voltage:.4g} V for {device.name!r}.")
        return Prediction(-float(residual), bar, tuple(rivals))

    @one_thread()
    @progress.step("predicting")
    def predict_transition(
        self, sweep: str | Sequence[str], before: Carriers, after: Carriers, *, voltages: Voltages = None
    ) -> Prediction:
        """Another transition of the device whose transitions were fitted, inside their window or beyond it.

        The error holds the fit's covariance, the lines' scatter, and what the fit has not taken up of the
        error of the mesh.

        Args:
            sweep: the gates that share the swept voltage, as a list or joined by commas.
            before: the number in each dot that is counted, in the first state.
            after: those of the same dots in the second.
            voltages: in V, on all other gates and contacts.
        """
        calibrated = self._calibrated
        if calibrated is None or not any(line.is_counted for line in calibrated.lines.lines):
            raise InputError(
                "no transition with known numbers was fitted, so none can be predicted. Add some."
            )
        wanted = Wanted(gates_text(sweep), before, after, voltages)
        return predicted_transition(
            wanted, _first_as_drawn(self), self.parameters, list(self._free), calibrated, self.scatter
        )

    def plot(self) -> "Figure":
        """Draw the fit against the measurements, and the residuals. Lines are drawn over their diagram."""
        if self._calibrated:
            from .lines_figure import plot_lines

            return plot_lines(self, self._calibrated)
        from .figure import plot_fit

        return plot_fit(self)

    def _write(self, file: Path) -> None:
        if len(self.devices) > 1:
            raise InputError(
                f"{file} is one file, but there are {len(self.devices)} devices. Save each of fit.devices."
            )
        self.device.save(file)

    def _summary(self) -> Report:
        rows = [(name, f"{each.voltage:.4f}", f"{each.error:.2g}") for name, each in self.predictions.items()]
        return fit_summary(self).table(
            ["predicted", "voltage (V)" if self._calibrated else "pinch-off (V)", "error (V)"], rows
        )

    def _data(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters,
            "errors": self.errors,
            "uncertainties": self.errors,
            "chi_squared": self.chi_squared,
            "hall_density": self.hall_density,
            "rivals": self.rivals,
            "scatter": self.scatter,
            "covariance": self.covariance,
            "residuals": self.residuals,
            "transitions": self.transitions,
            "left_out": {
                name: each._asdict() | {"error": each.error} for name, each in self.left_out.items()
            },
            "predictions": {name: each.to_dict() for name, each in self.predictions.items()},
        }


def on_wafer(fit: Fit, drawn: Device, parameters: dict[str, float]) -> Device:
    """A device with these values of the fit's parameters."""
    return with_values(drawn, values_for(drawn, _first_as_drawn(fit), parameters))


def warn_of_other_wafer(fit: Fit, drawn: Device) -> None:
    warn_of_other_stack(_first_as_drawn(fit), drawn, fit.parameters)


def _first_as_drawn(fit: Fit) -> Device:
    return fit._reference or fit.device  # noqa: SLF001 - this module's own class


def with_predictions(
    fit: Fit, devices: Mapping[str, Device], sweep: str | None, voltages: Voltages, **place: Any
) -> Fit:
    """The fit with the pinch-offs of other `devices`: at the `place`, or else where its points lie."""
    predictions = {}
    for name, device in devices.items():
        with within(name):
            where = place if any(place.values()) else _measured_place(fit, device)
            predictions[name] = fit.predict(device, sweep, voltages=voltages, **where)
    return dataclasses.replace(fit, predictions=predictions)


def _measured_place(fit: Fit, device: Device) -> dict[str, Any]:
    """The keywords for the place that all points name, if the device has that too."""
    if not fit.points:
        return {}
    place, *others = {place for data in fit.points.values() for place in data.probes}
    probes = [place] if isinstance(place, str) else place
    return {} if others or not set(probes) <= set(device.probes) else place_keywords(place)


def warn_of_other_stack(first: Device, other: Device, free: dict[str, float]) -> None:
    """Devices of one wafer should agree in all of its stack that is not fitted."""
    shared = {name: value for name, value in free.items() if name != "bias"}

    def stack(device: Device) -> dict[str, Any]:
        device = with_values(device, shared)
        layers = {
            f"the layer {layer.name!r}": (
                relative_permittivity(layer),
                f"{layer.sheet_dopants:.6g}",
                layer is device.layers[-1] or layer.thickness,  # the substrate is cut off at will
            )
            for layer in device.layers
        }
        return layers | {"the surface": device.surface}

    ours = stack(first)
    theirs = stack(other)
    differing = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
    if differing:
        warn(f"{other.name!r} differs from {first.name!r} in {differing[0]}. Are they from one wafer?")
    if "offset" in free and not has_matching_offsets(other, first):
        warn(
            f"no gate of {other.name!r} has the offset of one of {first.name!r}, so the fitted offset is "
            "matched to their means. Give gates of one metal the same first guess in both files."
        )
