"""A fitted wafer, and what it predicts."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ... import progress
from ...arrays import Floats
from ...device import Device
from ...device.parts.solids import relative_permittivity
from ...device.parts.terminals import (
    Voltages,
    applied_voltages,
    driven_gates,
    gate_direction,
    named_terminals,
)
from ...errors import InputError, warn
from ...problem.places import named_place
from ...threads import one_thread
from ..common.mesh_error import usual_mesh_error
from .chips import Chip
from .errors import LeftOut
from .measurements import Measurements
from .offsets import has_matching_offsets, values_for
from .parameters import Parameter, described, with_values
from .summary import fit_summary

if TYPE_CHECKING:
    from ...drawing import Figure


class Prediction(NamedTuple):
    """A pinch-off `voltage` and its standard `uncertainty` (V), and what each of the fit's `rivals` gives."""

    voltage: float
    uncertainty: float
    rivals: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Fit:
    """The fitted `parameters` (m⁻², V or nm), their standard `uncertainties` and `covariance`.

    `devices` are the fitted ones by name, and `points` their measurements. `device` and `measurements` are
    the first. `residuals` are the points' distances from the model's lines, in V, device by device.
    `hall_density` is the model's, in m⁻², if one was fitted. `chi_squared` is per degree of freedom, and None
    without given uncertainties. `rivals` are the other minima that the data cannot rule out, each as its
    parameters. `scatter` (V) is how much more the devices differ than their uncertainties say. `left_out`
    tells how each is predicted by the others.
    """

    parameters: dict[str, float]
    uncertainties: dict[str, float]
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
    _free: tuple[Parameter, ...] = dataclasses.field(default=(), repr=False)
    _reference: Device | None = dataclasses.field(default=None, repr=False)  # the first device, as drawn

    def applied_to(self, device: Device) -> Device:
        """Another device of this wafer, given as it is drawn, with the fitted parameters."""
        return self._with(device, self.parameters)

    def _with(self, device: Device, values: dict[str, float]) -> Device:
        return with_values(device, values_for(device, self._reference or self.device, values))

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
        """The pinch-off of another `device` of this wafer, given as it is drawn.

        The other arguments are as for `pinch_off`. By default, all gates that are not set are swept together,
        and the place is the channel from "source" to "drain", or the only probe. The bar holds the fit's
        covariance, the scatter between devices and the error of the mesh.
        """
        if not isinstance(device, Device):
            raise InputError(f"predict takes a Device, not {device!r}. Read a file with load(...).")
        reference = self._reference or self.device
        warn_of_other_stack(reference, device, self.parameters)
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
            -float(Chip(self._with(device, each), data, [], reference).exact({})[0, 0])
            for each in self.rivals
        ]
        for rival, voltage in zip(self.rivals, rivals, strict=True):
            if abs(voltage + residual) > 2 * bar:
                warn(f"the rival fit, with {described(rival)}, predicts {voltage:.4g} V for {device.name!r}.")
        return Prediction(-float(residual), bar, tuple(rivals))

    def plot(self) -> "Figure":
        """Draw the measured against the computed pinch-off, and the residuals."""
        from .figure import plot_fit

        return plot_fit(self)

    def _repr_html_(self) -> str:
        return fit_summary(self).html()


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
