"""The models of one drawn device, for the values of a fit's parameters."""

import dataclasses
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from ...arrays import Floats
from ...device import Device
from ...device.editing import with_mesh_settings
from ...errors import InputError, SolveError, collecting_warnings
from ...model.model import Model, has_automatic_mesh, on_mesh
from ..common.mesh_error import comparison_for
from .parameters import Parameter, on_same_mesh, value_in, values_for, with_values

Values = Mapping[str, float]
Residuals = Callable[[Model], Floats]

_COARSE = 0.4  # times the device's own refine
ON_SAME_MESH = 0.01  # steps for the derivative by a shape
_ON_NEW_MESH = 0.05  # steps for the derivative by a shape


class Variants:
    """Those of a `source`. The offsets count from those of the `reference`, and `make` meshes a device."""

    def __init__(
        self,
        source: Device | Model,
        parameters: list[Parameter],
        reference: Device,
        make: Callable[[Device], Model] = Model,
    ) -> None:
        self._reference = reference
        self._make = make
        self._given = source if isinstance(source, Model) else None
        self.drawn = source.device if isinstance(source, Model) else source
        self.loads = [each for each in parameters if not each.is_shape]
        self.shapes = [each for each in parameters if each.is_shape]
        self.is_remeshed = self._given is None or has_automatic_mesh(self._given)
        if not self.is_remeshed and self.shapes:
            raise InputError(
                "a thickness, a permittivity or a bias needs the automatic mesh. Leave yours out."
            )

    def device(self, values: Values) -> Device:
        return with_values(self.drawn, values_for(self.drawn, self._reference, values))

    def model(self, values: Values, coarse: bool = False) -> Model:
        device = self.device(values)
        if coarse and self.is_remeshed:
            return self._make(with_mesh_settings(device, refine=max(_COARSE * device.mesh.refine, 0.1)))
        if self._given is None or self.shapes or (self.is_remeshed and self._make is not Model):
            return self._make(device)
        return self._given if device is self.drawn else _on_mesh_of(self._given, device)

    def steps(self, device: Device, values: Values) -> Floats:
        """Those of the loads, from their values in one of these variants."""
        own = values_for(self.drawn, self._reference, values)
        return np.array([(own[p.name] - value_in(device, p.name)) / p.scale for p in self.loads])

    def on_other_mesh(self, values: Values, count: int, residuals_on: Residuals) -> Floats:
        """A row for each of `count` points: its residual on another mesh, and that `Comparison`'s factor."""
        rows = np.zeros((count, 2))
        if self.is_remeshed:
            with collecting_warnings(), suppress(InputError, SolveError):  # it may be too coarse to solve
                device, factor = comparison_for(self.device(values))
                rows[:, 0] = residuals_on(self._make(device))
                rows[:, 1] = factor
        return rows

    def by_shape(
        self, shape: Parameter, values: Values, model: Model, residuals: Floats, residuals_on: Residuals
    ) -> Floats:
        """The derivative of the `residuals` that the `model` of these values has, as a finite difference.

        On new meshes it is central and wide, since their errors differ at random.
        """
        device = on_same_mesh(model.device, shape.name, 1 + ON_SAME_MESH)
        if device:
            if "dopants" in values:
                device = with_values(device, {"dopants": values["dopants"]})
            change = residuals_on(_on_mesh_of(model, device)) - residuals
            return change / (ON_SAME_MESH * values[shape.name] / shape.scale)
        ends = {0.0: residuals}
        for step in -_ON_NEW_MESH, _ON_NEW_MESH:
            with suppress(InputError):  # gates that would then touch
                ends[step] = residuals_on(
                    self.model({**values, shape.name: values[shape.name] + step * shape.scale})
                )
        if len(ends) == 1:
            raise SolveError(
                f"{self.drawn.name!r} cannot be built with another {shape.name}. Leave that fixed."
            )
        return (ends[max(ends)] - ends[min(ends)]) / (max(ends) - min(ends))


def _on_mesh_of(model: Model, device: Device) -> Model:
    return on_mesh(model, dataclasses.replace(model.mesh.tagged, made_for=device.geometry), device)
