"""One device of a fit, with the models that it is solved on.

A search takes many steps, so in 3D those are taken on a *stand-in*: a coarse mesh, and for many points a
reduced model of that. The device's own mesh is solved only now and then, to correct it. Each method takes the
parameters' values, and gives a row (r, ∂r/∂p) for each point.
"""

import dataclasses
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ...arrays import Floats
from ...device import Device
from ...device.editing import with_mesh_settings
from ...device.parts.lookup import main_dopants
from ...errors import InputError, SolveError, collecting_warnings
from ...model.changes import is_within_reach
from ...model.model import Model, has_automatic_mesh, on_mesh
from ..common.mesh_error import comparison_for
from .calibration import HallBar
from .measurements import Measurements
from .misfit import HallMisfit, Misfit
from .parameters import Parameter, on_same_mesh, value_in, values_for, with_values

Values = Mapping[str, float]

_COARSE = 0.4  # times the device's own refine
_MANY_POINTS = 6
_ON_SAME_MESH = 0.01  # steps for the derivative by a shape
_ON_NEW_MESH = 0.05  # steps for the derivative by a shape
_FOR_ADJOINT = 0.001  # steps, which only show how the outlines move
_MOST_ADJOINTS = 20


class Chip:
    """A device as it was drawn, or a model of it, and its measured points.

    The parameter "offset" is that of the first gate of the `reference`.
    """

    def __init__(
        self, source: Device | Model, data: Measurements, parameters: list[Parameter], reference: Device
    ) -> None:
        self._reference = reference
        self._given = source if isinstance(source, Model) else None
        self._drawn = source.device if isinstance(source, Model) else source
        self._data = data
        self._parameters = parameters
        self._loads = [each for each in parameters if not each.is_shape]
        self._is_remeshed = self._given is None or has_automatic_mesh(self._given)
        if not self._is_remeshed and len(self._loads) < len(parameters):
            raise InputError(
                "a thickness, a permittivity or a bias needs the automatic mesh. Leave yours out."
            )
        self._stand_in: tuple[Values, Misfit] | None = None

    @property
    def is_exact(self) -> bool:
        """Whether the stand-in is the device's own model."""
        return self._drawn.dimension == 2 or not (self._is_remeshed or len(self._data.probes) >= _MANY_POINTS)

    def rough(self, anchor: Values, values: Values, is_near: bool) -> Floats:
        """By the stand-in for the shapes of the `anchor`, with derivatives by the loads alone.

        It may be reduced if the anchor `is_near` to the best fit.
        """
        misfit = self._stand_in_at(anchor, is_near)
        return misfit(self._steps(misfit.model.device, values))

    def metallic(self, anchor: Values) -> Floats:
        misfit = self._stand_in_at(anchor, False)
        rows = misfit.in_metallic_limit()
        rows[:, 0] += rows[:, 1:] @ self._steps(misfit.model.device, anchor)
        return rows

    def exact(self, values: Values) -> Floats:
        """By the device's own mesh, with all derivatives. That model is not kept, to save memory."""
        misfit = self._misfit(self._model(values), self._stand_in[1] if self._stand_in else None)
        rows = misfit(np.zeros(len(self._loads)))
        misfit.review_walls()
        columns = dict(zip((each.name for each in self._loads), rows[:, 1:].T, strict=True))
        with collecting_warnings():
            columns |= self._by_adjoint(misfit, values)
            for each in self._parameters:
                if each.name not in columns:
                    columns[each.name] = self._by_shape(misfit, rows[:, 0], values, each)
        return np.column_stack([rows[:, 0], *(columns[each.name] for each in self._parameters)])

    def on_other_mesh(self, values: Values) -> Floats:
        """A row for each point: its residual on another mesh, and the factor of that `Comparison`."""
        rows = np.zeros((len(self._data.probes), 2))
        if self._is_remeshed:
            with collecting_warnings(), suppress(InputError, SolveError):  # it may be too coarse to solve
                device, factor = comparison_for(self._device(values))
                earlier = self._stand_in[1] if self._stand_in else None
                rows[:, 0] = Misfit(Model(device), self._data, [], earlier)(np.zeros(0))[:, 0]
                rows[:, 1] = factor
        return rows

    def _by_adjoint(self, misfit: Misfit, values: Values) -> dict[str, Floats]:
        """The derivatives by a bias and by thicknesses, from an adjoint for each point, if that is faster.

        It is where a difference would need new meshes, unless a section's many points outweigh those.
        """
        device = misfit.model.device
        shapes = [each for each in self._parameters if each.is_shape]
        needs_meshes = any(on_same_mesh(device, each.name, 1 + _ON_SAME_MESH) is None for each in shapes)
        if not needs_meshes or (device.dimension == 2 and len(self._data.probes) > _MOST_ADJOINTS):
            return {}
        others: dict[str, Device] = {}
        for shape in shapes:
            with suppress(InputError):  # gates that would then touch
                other = self._device({**values, shape.name: values[shape.name] + _FOR_ADJOINT * shape.scale})
                others |= {shape.name: other} if is_within_reach(device, other) else {}
        if not others:
            return {}
        return dict(zip(others, misfit.changes_towards(list(others.values())).T / _FOR_ADJOINT, strict=True))

    def _by_shape(self, misfit: Misfit, residuals: Floats, values: Values, shape: Parameter) -> Floats:
        """A finite difference. On new meshes it is central and wide, since their errors differ at random."""
        model = misfit.model
        nothing = np.zeros(0)
        device = on_same_mesh(model.device, shape.name, 1 + _ON_SAME_MESH)
        if device:
            if "dopants" in values:
                device = with_values(device, {"dopants": values["dopants"]})
            twin = on_mesh(model, dataclasses.replace(model.mesh.tagged, made_for=device.geometry), device)
            change = Misfit(twin, self._data, [], misfit)(nothing)[:, 0] - residuals
            return change / (_ON_SAME_MESH * values[shape.name] / shape.scale)
        ends = {0.0: residuals}
        for step in -_ON_NEW_MESH, _ON_NEW_MESH:
            with suppress(InputError):  # gates that would then touch
                moved = self._model({**values, shape.name: values[shape.name] + step * shape.scale})
                ends[step] = Misfit(moved, self._data, [], misfit)(nothing)[:, 0]
        if len(ends) == 1:
            raise SolveError(
                f"{self._drawn.name!r} cannot be built with another {shape.name}. Leave that fixed."
            )
        return (ends[max(ends)] - ends[min(ends)]) / (max(ends) - min(ends))

    def _stand_in_at(self, anchor: Values, is_near: bool) -> Misfit:
        is_reduced = is_near and not self.is_exact and len(self._data.probes) >= _MANY_POINTS
        key = {p.name: anchor[p.name] for p in self._parameters if p.is_shape or is_reduced}
        if self._stand_in is None or self._stand_in[0] != key:
            with collecting_warnings():
                model = self._model(anchor, coarse=not self.is_exact)
                misfit = self._misfit(model, self._stand_in[1] if self._stand_in else None)
                if is_reduced:
                    misfit.reduce()
            self._stand_in = key, misfit
        return self._stand_in[1]

    def _device(self, values: Values) -> Device:
        return with_values(self._drawn, values_for(self._drawn, self._reference, values))

    def _model(self, values: Values, coarse: bool = False) -> Model:
        device = self._device(values)
        if coarse and self._is_remeshed:
            return Model(with_mesh_settings(device, refine=max(_COARSE * device.mesh.refine, 0.1)))
        if self._given is None or any(each.is_shape for each in self._parameters):
            return Model(device)
        if device is self._drawn:
            return self._given
        return on_mesh(
            self._given, dataclasses.replace(self._given.mesh.tagged, made_for=device.geometry), device
        )

    def _misfit(self, model: Model, earlier: Misfit | None) -> Misfit:
        return Misfit(model, self._data, [each.name for each in self._loads], earlier)

    def _steps(self, device: Device, values: Values) -> Floats:
        own = values_for(self._drawn, self._reference, values)
        return np.array([(own[p.name] - value_in(device, p.name)) / p.scale for p in self._loads])


class HallChip:
    """The same for a Hall density, in the bare stack or at a `probe`."""

    is_exact = True

    def __init__(self, device: Device, probe: Any, measured: float, parameters: list[Parameter]) -> None:
        self._drawn = device
        self._probe = probe
        self._measured = measured
        self._parameters = parameters
        self._loads = [each for each in parameters if not each.is_shape]
        self._kept: tuple[Values, HallMisfit] | None = None

    def rough(self, anchor: Values, values: Values, is_near: bool) -> Floats:
        shapes = {p.name: anchor[p.name] if p.is_shape else p.start for p in self._parameters}
        if self._kept is None or self._kept[0] != shapes:
            with collecting_warnings():
                device = with_values(self._drawn, shapes)
                names = [each.name for each in self._loads]
                bar = HallBar(device, self._probe)
            self._kept = shapes, HallMisfit(bar, self._measured, main_dopants(device), names)
        return self._kept[1](np.array([(values[p.name] - p.start) / p.scale for p in self._loads]))

    def metallic(self, anchor: Values) -> Floats:
        return self.rough(anchor, anchor, False)

    def on_other_mesh(self, values: Values) -> Floats:
        """A Hall bar is wide, so its mesh has no error."""
        return np.zeros((1, 2))

    def exact(self, values: Values) -> Floats:
        columns = {}
        for shape in (each for each in self._parameters if each.is_shape):
            ends = [
                {**values, shape.name: values[shape.name] + side * _ON_SAME_MESH * shape.scale}
                for side in (-1, 1)
            ]
            columns[shape.name] = (
                np.diff([self.rough(end, end, False)[0, 0] for end in ends])[0] / 2 / _ON_SAME_MESH
            )
        residual, *slopes = self.rough(values, values, False)[0]
        columns |= dict(zip((each.name for each in self._loads), slopes, strict=True))
        return np.array([[residual, *(columns[each.name] for each in self._parameters)]])
