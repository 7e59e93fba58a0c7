"""The misfit of all the devices on a wafer, as one cheap function of its parameters.

With s the stand-ins' residuals, and r those of the devices' own meshes at an *anchor* p₀, it is

    s(p) + (r − s)(p₀) + ∂(r − s)/∂p (p₀) · (p − p₀).

That has the value and the slope of r at the anchor. So a minimum that lies at its own anchor is one of r.
Shapes enter by the last term alone.
"""

import numpy as np

from ... import progress
from ...arrays import Floats
from ...errors import InputError, SolveError
from ..common.worker_objects import WorkerObjects
from .parameters import Parameter


class WaferMisfit:
    """From steps of the `parameters` to the residuals and their Jacobian.

    `anchor` is in steps. `warnings` are those of each device there.
    """

    def __init__(self, chips: WorkerObjects, parameters: list[Parameter], is_exact: bool) -> None:
        self._chips = chips
        self.parameters = parameters
        self.is_shape = np.array([each.is_shape for each in parameters])
        self.is_exact = is_exact and not self.is_shape.any()
        self.anchor = np.zeros(len(parameters))
        self.warnings: list[list[str]] = []
        self._correction: Floats | None = None
        self._last: tuple[bytes, Floats] | None = None

    def values(self, steps: Floats) -> dict[str, float]:
        """The parameters, in their own units."""
        return {
            p.name: float(p.start + p.scale * step) for p, step in zip(self.parameters, steps, strict=True)
        }

    def __call__(self, steps: Floats) -> tuple[Floats, Floats]:
        table = self._rough(steps, self._correction is not None)
        correction = self._correction
        if correction is not None:
            table = table + correction
            table[:, 0] += correction[:, 1:] @ (steps - self.anchor)
        return table[:, 0], table[:, 1:]

    def _rough(self, steps: Floats, is_near: bool) -> Floats:
        key = np.append(steps * ~self.is_shape, self.anchor).tobytes() + bytes(is_near)
        if self._last is None or self._last[0] != key:
            answers = self._chips.call("rough", self.values(self.anchor), self.values(steps), is_near)
            self._last = key, self._widened(np.vstack([rows for rows, _ in answers]))
        return self._last[1]

    def _widened(self, rows: Floats) -> Floats:
        """With zeros for the derivatives by shapes."""
        table = np.zeros((len(rows), 1 + len(self.parameters)))
        table[:, np.append(True, ~self.is_shape)] = rows
        return table

    def in_metallic_limit(self) -> tuple[Floats, Floats]:
        answers = self._chips.call("metallic", self.values(self.anchor))
        table = self._widened(np.vstack([rows for rows, _ in answers]))
        return table[:, 0], table[:, 1:]

    @progress.step("weighing the mesh")
    def mesh_errors(self, steps: Floats, residuals: Floats) -> Floats:
        """Those of the `residuals` at these steps, from a second mesh for each device."""
        answers = self._chips.call("on_other_mesh", self.values(steps))
        other, factors = np.vstack([rows for rows, _ in answers]).T
        return factors * (other - residuals)

    @progress.step("solving each device in full")
    def anchor_at(self, steps: Floats) -> None:
        try:
            answers = self._chips.call("exact", self.values(steps))
        except InputError as error:
            if not steps[self.is_shape].any():
                raise
            raise SolveError(f"the fit leads to a device that cannot be built: {error}") from None
        self.anchor = steps
        self.warnings = [messages for _, messages in answers]
        exact = np.vstack([rows for rows, _ in answers])
        self._correction = 0 * exact if self.is_exact else exact - self._rough(steps, True)
