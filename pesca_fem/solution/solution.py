"""The `Solution`: fields at any point, and the charges."""

import dataclasses
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import progress
from ..arrays import Floats
from ..device import Device
from ..device.parts.lookup import probe_at
from ..device.parts.probes import probe_box
from ..errors import InputError, choose, within
from ..files import PathLike, existing
from ..meshing.mesh import Mesh
from ..results import Report, Result, summary_of
from .archive import solution_fields, to_arrays, write_archive
from .features import DotState, Island, QuantumWire, Stripe
from .gas_sheet import GasSheet, gas_sheet
from .nodal import NodalSolution
from .summary import solution_data, solution_summary

if TYPE_CHECKING:
    import xarray

    from ..drawing import Figure

PLOT_KINDS = ("overview", "potential", "density", "stripes", "history", "ildos", "subbands", "device", "mesh")
_FORMATS = {".vtu": "for ParaView", ".npz": "to load again", ".msh": "the mesh"}


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """The self-consistent state of a device. Get one from `Model.solve`.

    `save` writes ParaView files (.vtu), the mesh (.msh), or an archive (.npz) that `load_solution` reads back
    whole.

    Attributes:
        device: that which was solved.
        voltages: in V, on each gate and contact. They include those that floating gates take.
        field: in T, if one was passed to `solve`.
        iterations: the number of linear solves.
        kappa: that of the model.
        nodal: the same state as the rest of the package reads it. It may change in any release.
        notes: why a gas is empty, and at which voltage it would form.
        dots: the state of each, by its name.
        energy: the free energy in eV above that with all dots open, if any has a fixed number.
        reduction_error: if a reduced model gave the gas's state, the most by which that differed from full
            solves, as a share of the largest density or potential.
        wires: the quantum patches.
    """

    device: Device
    voltages: dict[str, float]
    field: float | None
    iterations: int
    kappa: float | None
    nodal: NodalSolution
    notes: tuple[str, ...] = ()
    dots: dict[str, DotState] = dataclasses.field(default_factory=dict)
    energy: float | None = None
    reduction_error: float | None = None
    wires: tuple[QuantumWire, ...] = ()
    _formats: ClassVar = _FORMATS

    @property
    def subbands(self) -> list[float]:
        """The rising band edges of all quantum patches, in eV from the Fermi level. See also `wires`."""
        return sorted(edge for wire in self.wires for edge in wire.subbands)

    @property
    def mesh(self) -> Mesh:
        """That on which it was solved."""
        return Mesh(self.nodal.space.mesh)

    @property
    def unknowns(self) -> int:
        """The number of degrees of freedom, before any mirror symmetry is used."""
        return self.nodal.space.unknowns

    @property
    def residual(self) -> float:
        """The most by which any node misses Poisson's equation or its ILDOS, in V."""
        return self.nodal.balance.residual

    @property
    def gate_charges(self) -> dict[str, float]:
        """The charge on each gate in units of e, per metre of length in 2D."""
        return dict(self.nodal.balance.gates)

    @property
    def surface_charge(self) -> float:
        """The charge on the free surface, in the units of `gate_charges`."""
        return self.nodal.balance.surface

    @property
    def fixed_charge(self) -> float:
        """The charge of the dopants and fixed sheets, in the units of `gate_charges`."""
        return self.nodal.balance.fixed

    def sheet(self, gas: str | None = None) -> GasSheet:
        """The values on the nodes of a gas, with its partition and history.

        Args:
            gas: the name of the gas, by default the first.
        """
        return gas_sheet(self.nodal.gas(gas))

    def density(self, x: ArrayLike, y: ArrayLike | None = None, *, gas: str | None = None) -> Any:
        """The carrier density in m⁻². It is zero beyond the ends of a gas.

        Args:
            x: in nm. Positions may be arrays that broadcast together.
            y: in nm, in a 3D device.
            gas: the name of the gas, by default the first.
        """
        on_nodes = self.nodal.gas(gas)
        points, shape = self._points(x, y, on_nodes.sheet.height)
        return _shaped(on_nodes.sheet.interpolation(points[:, :-1]) @ on_nodes.density, shape)

    def potential(
        self, x: ArrayLike, y: ArrayLike | None = None, *, z: ArrayLike | None = None, gas: str | None = None
    ) -> Any:
        """The electric potential in V.

        Args:
            x: in nm. Positions may be arrays that broadcast together.
            y: in nm, in a 3D device.
            z: in nm, by default that of the gas.
            gas: the name of the gas, by default the first.
        """
        points, shape = self._points(x, y, self.nodal.gas(gas).sheet.height if z is None else z)
        return _shaped(self.nodal.space.evaluate(self.nodal.potential, points)[0], shape)

    def electric_field(self, x: ArrayLike, y: ArrayLike | None = None, *, z: ArrayLike) -> Floats:
        """The field in V/nm, with (E_x, E_z) or (E_x, E_y, E_z) along the last axis.

        Args:
            x: in nm. Positions may be arrays that broadcast together.
            y: in nm, in a 3D device.
            z: in nm.
        """
        points, shape = self._points(x, y, z)
        return -self.nodal.space.evaluate(self.nodal.potential, points)[1].reshape(*shape, points.shape[1])

    def filling_factor(self, x: ArrayLike, y: ArrayLike | None = None, *, gas: str | None = None) -> Any:
        """ν = n h / (e B), which counts every spin and valley.

        Args:
            x: in nm. Positions may be arrays that broadcast together.
            y: in nm, in a 3D device.
            gas: the name of the gas, by default the first.
        """
        return self.density(x, y, gas=gas) / self.nodal.gas(gas).flux_density()

    def probe(self, where: Any) -> dict[str, float]:
        """The `density` (m⁻²) and `potential` (V) at a probe.

        A window reports its largest density, and the potential that most attracts the carriers.

        Args:
            where: the name of a probe, or a position in nm.
        """
        probe = probe_at(self.device, where)
        if not isinstance(where, str):
            self.nodal.warn_if_rough(np.mean(probe_box(probe), axis=1)[None])
        gas = self.nodal.gas(probe.gas)
        density, potential = gas.reader(probe).read(gas.density, gas.potential)
        return {"density": float(density), "potential": float(potential)}

    @property
    def probes(self) -> dict[str, dict[str, float]]:
        """`probe(name)` for each of the device's probes."""
        return {name: self.probe(name) for name in self.device.probes}

    def depletion_edges(self, gas: str | None = None) -> Any:
        """Where the carriers end, in nm: an array of x in 2D, and a list of (x, y) polylines in 3D.

        Args:
            gas: the name of the gas, by default the first.
        """
        on_nodes = self.nodal.gas(gas)
        return on_nodes.edge_points() if self.device.dimension == 2 else on_nodes.edge_lines()

    def islands(self) -> list[Island]:
        """The connected pieces of every gas, each gas's in order of x."""
        walls = np.array(self.device.geometry.bounds[:-1], dtype=float)
        return [island for gas in self.nodal.gases.values() for island in gas.islands(walls)]

    def stripes(self, gas: str | None = None) -> list[Stripe]:
        """The stripes of a 2D device in a magnetic field, or with any ILDOS that has plateaus, in order of x.

        Args:
            gas: the name of the gas, by default the first.
        """
        if self.device.dimension == 3:
            raise InputError(
                "stripes are listed for a 2D device. In 3D, use filling_factor or sheet().partition."
            )
        return self.nodal.gas(gas).stripes()

    def grid(self, x: ArrayLike, y: ArrayLike | None = None, *, gas: str | None = None) -> "xarray.Dataset":
        """The `potential` (V) and `density` (m⁻²) in the plane of a gas, on a grid.

        In 3D this potential is cubic between the mesh's nodes, as Schrödinger's equation needs it, whereas
        that of `potential` is linear.

        Args:
            x: the grid's points along x, in nm.
            y: those along y, in a 3D device.
            gas: the name of the gas, by default the first.
        """
        import xarray

        axes = {name: np.atleast_1d(axis) for name, axis in (("x", x), ("y", y)) if axis is not None}
        points = np.meshgrid(*axes.values(), indexing="ij")
        density = self.density(*points, gas=gas)
        potential = self.potential(*points, gas=gas)
        if self.device.dimension == 3:
            smooth = self.nodal.gas(gas).smooth_potential(np.reshape(points, (2, -1)).T.astype(float))
            potential = np.where(np.isnan(smooth), potential.ravel(), smooth).reshape(potential.shape)
        values = {
            "potential": (list(axes), potential, {"units": "V"}),
            "density": (list(axes), density, {"units": "m^-2"}),
        }
        return xarray.Dataset(values, {name: (name, axis, {"units": "nm"}) for name, axis in axes.items()})

    @progress.step("drawing")
    def plot(self, kind: str = "overview", *, gas: str | None = None) -> "Figure":
        """Draw the solution.

        Args:
            kind: "overview", "potential", "density", "stripes", "history", "ildos", "subbands", "device" or
                "mesh".
            gas: the name of the gas, by default the first.
        """
        from .figure import plot_solution

        kind = choose(kind, PLOT_KINDS, "kind of plot")
        if kind == "device":
            return self.device.plot()
        if kind == "mesh":
            return self.mesh.plot()
        return plot_solution(self, kind, gas)

    @progress.step("writing")
    def _write(self, file: Path) -> None:
        from .paraview import write_vtu

        match file.suffix.lower():
            case ".npz":
                write_archive(self, file)
            case ".msh":
                self.mesh.save(file)
            case _:
                write_vtu(self, file)

    def __repr__(self) -> str:
        voltages = ", ".join(f"{name} = {value:g} V" for name, value in self.voltages.items())
        return f"<Solution of {self.device.name!r}{' at ' if voltages else ''}{voltages}>"

    def _summary(self) -> Report:
        return solution_summary(self)

    def _data(self) -> dict[str, Any]:
        return solution_data(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_arrays, (to_arrays(self),)

    def _points(self, x: ArrayLike, y: ArrayLike | None, z: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
        if isinstance(x, str) and x in self.device.probes:
            raise InputError(f"{x!r} is a probe, and not a coordinate. Use probe({x!r}).")
        if (y is None) != (self.device.dimension == 2):
            raise InputError(
                "a 3D device needs both x and y." if y is None else "a 2D device has no y. Use z=..."
            )
        axes = {name: value for name, value in zip("xyz", (x, y, z), strict=True) if value is not None}
        columns = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in axes.values()))
        for name, column, (low, high) in zip(axes, columns, self.device.geometry.bounds, strict=True):
            outside = ~((column >= low - 1e-6) & (column <= high + 1e-6))
            if outside.any():
                raise InputError(
                    f"{name} = {column[outside][0]:g} is outside the domain, {low:g} to {high:g} nm. "
                    "Ask for a point inside, or widen the domain."
                )
        points = np.column_stack([column.ravel() for column in columns])
        self.nodal.warn_if_rough(points)
        return points, columns[0].shape


class AtSolution(Result):
    """A result that is a number, and the `solution` in which that was found. It draws and saves that."""

    solution: Solution
    _formats: ClassVar = _FORMATS

    def plot(self) -> "Figure":
        """Draw the solution."""
        return self.solution.plot()

    def _write(self, file: Path) -> None:
        self.solution.save(file)

    def _summary_with(self, finding: str) -> Report:
        report = summary_of(self.solution)
        report.title += f"\n{finding}"
        return report


def _shaped(values: Floats, shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else float(values[0])


def load_solution(path: PathLike) -> Solution:
    """Read a solution that `Solution.save` wrote.

    Args:
        path: its .npz file.
    """
    file = existing(path)
    with within(file):
        try:
            with np.load(file, allow_pickle=False) as archive:
                return _from_arrays(dict(archive))
        except InputError:
            raise
        except (OSError, EOFError, ValueError, LookupError, TypeError, zipfile.BadZipFile, zlib.error):
            raise InputError(
                "this is not a saved solution, or it is damaged. Give a .npz from save()."
            ) from None


def _from_arrays(arrays: Mapping[str, Any]) -> Solution:
    return Solution(**solution_fields(arrays))
