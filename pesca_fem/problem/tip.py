"""A device under a metal tip, on a mesh that knows nothing of the tip.

Take the plane on which the device's highest part ends, and write the potential as U = w + φ. Here φ is that
of the tip's charges q over that plane as if it were grounded, and zero below it. Then w is smooth in the
vacuum, and obeys the device's own equations with a sheet of charge Pᵀ q on the plane. On the tip w = P w, so

    q = C (V − P w),     and     (K + Pᵀ C P) w = f + Pᵀ C V − q_gas.

So a tip is a small change of the matrix and of the load. The multigrid of the bare device still serves.
"""

import numpy as np

from ..arrays import Floats
from ..device import Device
from ..device.parts.tip import Tip
from ..errors import InputError
from ..fem.extruded import ExtrudedSpace
from ..fem.space import Space
from ..solution.nodal import Balance
from ..solver.agreement import Settled
from ..solver.backends import share_grids
from ..solver.multigrid import Multigrid
from ..solver.problem import NO_KEY, PRECISE, loosened
from .gas_problem import GasProblem
from .linear_device import LinearDevice
from .tip_charges import TipCharges, poisson_kernel

_CLOSEST = 0.1  # of its radius, from a tip to the plane


def top_of(device: Device) -> float:
    """The height (nm) above which there is only vacuum."""
    geometry = device.geometry
    solids = [zone.body for zone in geometry.zones if zone.kind not in ("vacuum", "etch")]
    sheets = [*geometry.gates.values(), *geometry.gases.values(), *geometry.charges.values()]
    return float(max(body.heights[-1] for body in [*solids, *sheets]))


def require_room_for(tip: Tip, device: Device) -> None:
    """Refuse a tip that could have no effect, or that would touch the device."""
    if device.surface and device.surface.state == "pinned":
        raise InputError('a pinned surface screens the tip completely. Give [surface] state = "frozen".')
    lowest = top_of(device) + _CLOSEST * tip.radius
    if tip.height is None or tip.height < lowest:
        raise InputError(
            f"tip: height = {tip.height:g} is too low. It counts from z = 0, and the device reaches up to "
            f"{top_of(device):g} nm. Give {lowest:g} nm or more."
        )
    for axis, position, (low, high) in zip("xy", (tip.x, tip.y), device.geometry.bounds, strict=False):
        if position is None or not low <= position <= high:
            raise InputError(
                f"tip: {axis} = {position:g} is outside the domain, {low:g} to {high:g} nm. Move it, or "
                "widen the domain."
            )


class _UnderTip(Multigrid):
    """The back end of a cold device, with the tip's terms."""

    def __init__(self, linear: LinearDevice, space: ExtrudedSpace, height: float) -> None:
        cold = linear.cold
        super().__init__(cold.problem)
        share_grids(self, cold.backend)
        self.plane = space.plane_at(height)
        self._height = height
        self._spots = space.mesh.points
        self._areas = space.lumped(np.ones(len(space.mesh.cells)))
        self._frozen = self.plane @ linear.frozen_potential
        self._held = self.plane @ cold.values
        onto_plane = (self.plane @ cold.spread).tocsc()
        self._unknowns = np.flatnonzero(np.diff(onto_plane.indptr))
        self._onto_plane = onto_plane[:, self._unknowns]
        self._shape: tuple[float, ...] = ()

    def move_to(self, tip: Tip) -> None:
        assert tip.height is not None and tip.voltage is not None
        shape = tip.height - self._height, tip.radius, tip.angle, tip.length
        if shape != self._shape:
            self.charges = TipCharges(*shape)
            self._shape = shape
        self.foot = np.array([tip.x, tip.y, self._height])
        self.potential_of_tip = tip.voltage + tip.offset
        spots = self._spots - self.foot[:2]
        self._from_sources = poisson_kernel(self.charges.sources, spots) * self._areas
        self._to_surface = poisson_kernel(self.charges.surface, spots) * self._areas
        # A level potential must stay level, though the domain ends and the mesh is coarse far away.
        self._to_surface /= self._to_surface.sum(axis=1, keepdims=True)
        self._latest = NO_KEY, np.empty(0)

    def charges_for(self, on_plane: Floats) -> Floats:
        """q, if w has these values on the plane."""
        return self.charges.capacitance @ (self.potential_of_tip - self._to_surface @ on_plane)

    def sheet_of(self, charges: Floats) -> Floats:
        """Pᵀ q, on each node of the plane."""
        return charges @ self._from_sources

    def _load(self, coefficients: Floats) -> Floats:
        load = super()._load(coefficients)
        charges = self.charges_for(self._frozen + self._held @ coefficients)
        load[self._unknowns] += self._onto_plane.T @ self.sheet_of(charges)
        return load

    def _times_stiffness(self, potential: Floats) -> Floats:
        charge = super()._times_stiffness(potential)
        on_surface = self._to_surface @ (self._onto_plane @ potential[self._unknowns])
        charge[self._unknowns] += self._onto_plane.T @ self.sheet_of(self.charges.capacitance @ on_surface)
        return charge


class TipProblem(GasProblem):
    """A `given` problem on a `space`, under a `tip` that can be moved. It must use no mirrors."""

    backend: _UnderTip

    def __init__(self, given: GasProblem, space: Space, tip: Tip) -> None:
        if not isinstance(space, ExtrudedSpace):
            raise InputError("a tip needs the automatic mesh, and not one of tetrahedra. Leave the mesh out.")
        if given.has_closed_dots:
            raise InputError("a tip cannot be used with dots whose carriers are fixed. Leave those open.")
        super().__init__(given.linear, given.ildos_map, given.cooldown)
        self._space = space
        self._use_backend(_UnderTip(given.linear, space, top_of(given.device)))
        self.move_to(tip)

    def move_to(self, tip: Tip) -> None:
        self.tip = tip
        self.backend.move_to(tip)

    def on(self, linear: LinearDevice) -> "TipProblem":
        return TipProblem(super().on(linear), self._space, self.tip)

    def complete(self, settled: Settled) -> tuple[Floats, Balance]:
        linear = self.linear
        backend = self.backend
        loads = settled.loads
        with loosened(backend, PRECISE):
            solved = backend.potential(
                loads.relative(self.curves.conditions(settled.solved)), loads.coefficients
            )
        potential = (
            linear.frozen_potential + linear.cold.spread @ solved + linear.cold.values @ loads.coefficients
        )
        charges = backend.charges_for(backend.plane @ potential)
        balance = linear.balance(potential, loads, settled.state, backend.plane.T @ backend.sheet_of(charges))

        from_foot = self._space.points - backend.foot
        above = np.flatnonzero(from_foot[:, 2] > 0)
        for part in np.array_split(above, 1 + len(above) // 20_000):
            potential[part] += backend.charges.potentials(from_foot[part]) @ charges
        potential[backend.charges.holds(from_foot)] = backend.potential_of_tip
        return potential, balance
