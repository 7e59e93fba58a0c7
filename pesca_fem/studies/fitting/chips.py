"""One device of a fit, with the models that it is solved on.

A search takes many steps, so in 3D those are taken on a *stand-in*: a coarse mesh, and for many points a
reduced model of that. The device's own mesh is solved only now and then, to correct it. Each method takes the
parameters' values, and gives a row (r, ∂r/∂p) for each point.
"""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Floats
from ...device import Device
from ...device.parts.lookup import main_dopants
from ...errors import InputError, collecting_warnings
from ...model.changes import is_within_reach
from ...model.model import Model
from .calibration import HallBar
from .measurements import Measurements
from .misfit import HallMisfit, Misfit
from .parameters import SCALES, Parameter, on_same_mesh, with_values
from .variants import ON_SAME_MESH, Values, Variants

_MANY_POINTS = 6
_FOR_ADJOINT = 0.001  # steps, which only show how the outlines move
_MOST_ADJOINTS = 20


class Chip:
    """A device as it was drawn, or a model of it, and its measured points.

    The parameter "offset" is that of the first gate of the `reference`.
    """

    def __init__(
        self, source: Device | Model, data: Measurements, parameters: list[Parameter], reference: Device
    ) -> None:
        self._variants = Variants(source, parameters, reference)
        self._data = data
        self._parameters = parameters
        self._loads = self._variants.loads
        self._stand_in: tuple[Values, Misfit] | None = None

    @property
    def is_exact(self) -> bool:
        """Whether the stand-in is the device's own model."""
        return self._variants.drawn.dimension == 2 or not (
            self._variants.is_remeshed or len(self._data.probes) >= _MANY_POINTS
        )

    def rough(self, anchor: Values, values: Values, is_near: bool) -> Floats:
        """By the stand-in for the shapes of the `anchor`, with derivatives by the loads alone.

        It may be reduced if the anchor `is_near` to the best fit.
        """
        misfit = self._stand_in_at(anchor, is_near)
        return misfit(self._variants.steps(misfit.model.device, values))

    def metallic(self, anchor: Values) -> Floats:
        misfit = self._stand_in_at(anchor, False)
        rows = misfit.in_metallic_limit()
        rows[:, 0] += rows[:, 1:] @ self._variants.steps(misfit.model.device, anchor)
        return rows

    def exact(self, values: Values) -> Floats:
        """By the device's own mesh, with all derivatives. That model is not kept, to save memory."""
        misfit = self._misfit(self._variants.model(values), self._stand_in[1] if self._stand_in else None)
        rows = misfit(np.zeros(len(self._loads)))
        misfit.review_walls()
        columns = dict(zip((each.name for each in self._loads), rows[:, 1:].T, strict=True))
        with collecting_warnings():
            columns |= self._by_adjoint(misfit, values)
            for each in self._parameters:
                if each.name not in columns:
                    columns[each.name] = self._variants.by_shape(
                        each, values, misfit.model, rows[:, 0], partial(self._residuals, misfit)
                    )
        return np.column_stack([rows[:, 0], *(columns[each.name] for each in self._parameters)])

    def on_other_mesh(self, values: Values) -> Floats:
        """A row for each point: its residual on another mesh, and the factor of that `Comparison`."""
        earlier = self._stand_in[1] if self._stand_in else None
        return self._variants.on_other_mesh(values, len(self._data.probes), partial(self._residuals, earlier))

    def _residuals(self, earlier: Misfit | None, model: Model) -> Floats:
        return Misfit(model, self._data, [], earlier)(np.zeros(0))[:, 0]

    def _by_adjoint(self, misfit: Misfit, values: Values) -> dict[str, Floats]:
        """The derivatives by a bias and by thicknesses, from an adjoint for each point, if that is faster.

        It is where a difference would need new meshes, unless a section's many points outweigh those.
        """
        device = misfit.model.device
        shapes = [each for each in self._parameters if each.is_shape]
        needs_meshes = any(on_same_mesh(device, each.name, 1 + ON_SAME_MESH) is None for each in shapes)
        if not needs_meshes or (device.dimension == 2 and len(self._data.probes) > _MOST_ADJOINTS):
            return {}
        others: dict[str, Device] = {}
        for shape in shapes:
            with suppress(InputError):  # gates that would then touch
                other = self._variants.device(
                    {**values, shape.name: values[shape.name] + _FOR_ADJOINT * shape.scale}
                )
                others |= {shape.name: other} if is_within_reach(device, other) else {}
        if not others:
            return {}
        return dict(zip(others, misfit.changes_towards(list(others.values())).T / _FOR_ADJOINT, strict=True))

    def _stand_in_at(self, anchor: Values, is_near: bool) -> Misfit:
        is_reduced = is_near and not self.is_exact and len(self._data.probes) >= _MANY_POINTS
        is_reduced &= all(each.name in SCALES for each in self._loads)  # its offsets shift as one
        key = {p.name: anchor[p.name] for p in self._parameters if p.is_shape or is_reduced}
        if self._stand_in is None or self._stand_in[0] != key:
            with collecting_warnings():
                model = self._variants.model(anchor, coarse=not self.is_exact)
                misfit = self._misfit(model, self._stand_in[1] if self._stand_in else None)
                if is_reduced:
                    misfit.reduce()
            self._stand_in = key, misfit
        return self._stand_in[1]

    def _misfit(self, model: Model, earlier: Misfit | None) -> Misfit:
        return Misfit(model, self._data, [each.name for each in self._loads], earlier)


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
                {**values, shape.name: values[shape.name] + side * ON_SAME_MESH * shape.scale}
                for side in (-1, 1)
            ]
            columns[shape.name] = (
                np.diff([self.rough(end, end, False)[0, 0] for end in ends])[0] / 2 / ON_SAME_MESH
            )
        residual, *slopes = self.rough(values, values, False)[0]
        columns |= dict(zip((each.name for each in self._loads), slopes, strict=True))
        return np.array([[residual, *(columns[each.name] for each in self._parameters)]])
