"""A quantity's derivatives, with their summary and their files."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import shapely

from ...device import Device
from ...device.geometry.deposition import exposures
from ...device.parts import fields
from ...errors import InputError, warn
from ...model.gradient import Gradient
from ...results import Report, Result
from ...tables import with_unit, write_csv
from .scatter import by_overlay, by_roughness
from .stretches import Edge, edges_of

if TYPE_CHECKING:
    import xarray

    from ...drawing import Figure

_NEGLIGIBLE = 1e-3  # of the largest in a column; the mesh's error is larger


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Gradient, Result):
    """A `Gradient`, with its course along the gates' edges.

    `save` writes that course as lines for ParaView (.vtu), or as a table (.csv).

    Attributes:
        spreads: the standard deviations from "roughness" and "overlay", if any was given, and their "total".
    """

    spreads: dict[str, float] = field(default_factory=dict)
    _formats: ClassVar = {".vtu": "the edges, for ParaView", ".csv": "a row for each stretch of an edge"}

    @cached_property
    def _edges(self) -> list[Edge]:
        return edges_of(self._device, self._pieces)

    @property
    def along_edges(self) -> "xarray.DataArray":
        """The derivative by each `stretch` of an edge that moves outward, per nm and per nm of its length.

        Its coordinates are the `gate`, the middle's `x` and `y`, and the `length`, in nm. A section has one
        entry for each side of a gate, per nm alone, and no `y` or `length`.
        """
        import xarray

        rows = [(edge.gate, stretch) for edge in self._edges for stretch in edge.stretches]
        stretches = [stretch for _, stretch in rows]
        middles = [each.interpolate(0.5, normalized=True) if each.length else each for each in stretches]
        places = {"x": shapely.get_x(middles)}
        if self._device.dimension == 3:
            places |= {"y": shapely.get_y(middles), "length": shapely.length(stretches)}
        coordinates: dict[str, Any] = {
            key: ("stretch", values, {"units": "nm"}) for key, values in places.items()
        }
        coordinates["gate"] = "stretch", [gate for gate, _ in rows]
        values = np.concatenate([[], *(edge.densities for edge in self._edges)])
        return xarray.DataArray(values, coordinates, "stretch", "sensitivity", {"units": self._density_unit})

    @property
    def _density_unit(self) -> str:
        return _per(self.unit, "nm" if self._device.dimension == 2 else "nm^2")

    def spread(
        self, *, roughness: float | str = 0, correlation: float | str | None = None, overlay: float | str = 0
    ) -> float:
        """The quantity's standard deviation between chips, to first order and in its unit.

        Args:
            roughness: the root mean square by which an edge is off, in nm. Data sheets quote 3 σ.
            correlation: the length in nm over which that decays exponentially along the edge. A section takes
                none: each of its edges is off as a whole.
            overlay: the standard deviation in nm, along each axis, by which each level misses the first.
        """
        rough, length, misaligned = lithography(self._device, roughness, correlation, overlay)
        if not len(self._pieces.gates):
            return math.nan if any(map(math.isnan, self.edges.values())) else 0.0
        of_roughness = rough * by_roughness(self._edges, length) if rough else 0.0
        return math.hypot(of_roughness, misaligned * by_overlay(self._device, self._pieces))

    def plot(self) -> "Figure":
        """Draw the gates, with each edge coloured by what an outward move of it does."""
        from .figure import plot_sensitivity

        return plot_sensitivity(self._device, self._edges, self.name, self._density_unit)

    def _write(self, file: Path) -> None:
        if file.suffix.lower() == ".csv":
            along = self.along_edges
            keys = [key for key in ("gate", "x", "y", "length") if key in along.coords]
            header = [with_unit(key, along[key].attrs.get("units")) for key in keys]
            columns = [along[key].values.tolist() for key in keys]
            write_csv(
                file,
                [*header, with_unit("sensitivity", self._density_unit)],
                zip(*columns, along.values.tolist(), strict=True),
            )
            return
        from ...solution.paraview import write_lines

        gates = list(self.edges)
        lines = []
        for edge in self._edges:
            bottom, *_, top = self._device.geometry.gates[edge.gate].heights * 2
            for stretch in edge.stretches:
                points = shapely.get_coordinates(stretch)
                if self._device.dimension == 3:
                    lines.append(np.insert(points, 2, bottom, axis=1))
                else:
                    top = max(top, bottom + self._device.geometry.depth / 10)
                    lines.append(np.array([[points[0, 0], 0, bottom], [points[0, 0], 0, top]]))
        along = self.along_edges
        numbers = np.array([gates.index(gate) for gate in along["gate"].values])
        write_lines(file, lines, {"sensitivity": along.values, "gate": numbers}, {"gate": gates})

    def _summary(self) -> Report:
        report = Report(f"{self.name} = {self.value:.5g} {self.unit}".strip())
        axes = "xy"[: self._device.dimension - 1]
        names = list(self.edges | self.voltages)
        by_outline = [
            self.edges,
            *({gate: shift[axis] for gate, shift in self.shifts.items()} for axis in axes),
        ]
        per_nm = _per(self.unit, "nm")
        report.table(
            [
                "",
                f"voltage ({_per(self.unit, 'V')})",
                f"edges ({per_nm})",
                *(f"shift {axis} ({per_nm})" for axis in axes),
            ],
            zip(names, *_cells([self.voltages], names), *_cells(by_outline, names), strict=True),
        )
        layers = list(self.thicknesses)
        per_usual_density = {layer: 1e15 * value for layer, value in self.dopants.items()}
        report.table(
            ["layer", f"thickness ({per_nm})", f"donors ({self.unit or '1'} per 1e15 m^-2)"],
            zip(
                layers, *_cells([self.thicknesses], layers), *_cells([per_usual_density], layers), strict=True
            ),
        )
        if self.surface is not None:
            report.note(f"The surface's potential changes it by {self.surface:.4g} {_per(self.unit, 'V')}.")
        report.table(
            ["spread from", with_unit("standard deviation", self.unit)],
            [(cause, f"{value:.2g}") for cause, value in self.spreads.items()],
        )
        for note in self.notes:
            report.note(note)
        return report

    def _data(self) -> dict[str, Any]:
        keys = "name", "unit", "value", "voltages", "edges", "shifts", "thicknesses", "dopants", "surface"
        return {key: getattr(self, key) for key in (*keys, "spreads", "notes")}

    def __repr__(self) -> str:
        return f"<Sensitivity of the {self.name}>"


def lithography(
    device: Device, roughness: float | str, correlation: float | str | None, overlay: float | str
) -> tuple[float, float, float]:
    """The three in nm, once they are seen to suit the device."""
    rough = fields.extent(roughness, "roughness")
    misaligned = fields.extent(overlay, "overlay")
    length = math.inf if correlation is None else fields.thickness(correlation, "correlation")
    if rough and correlation is None and device.dimension == 3:
        raise InputError("a roughness needs its correlation length. Add correlation, such as 20 nm.")
    if correlation is not None and (device.dimension == 2 or not rough):
        cause = "each edge of a section is off as a whole" if rough else "there is no roughness"
        warn(f"correlation has no effect, since {cause}. Leave it out.")
    if misaligned and len(exposures(device)) < 2:
        warn("overlay has no effect, since all gates are on one level. Leave it out.")
    return rough, length, misaligned


def _per(unit: str, per: str) -> str:
    return f"{unit or '1'}/{per}"


def _cells(columns: list[dict[str, float]], names: list[str]) -> list[list[str]]:
    """Some columns of one kind. What is lost in the error of the largest shows as zero."""
    sizes = np.array([abs(value) for column in columns for value in column.values()])
    least = _NEGLIGIBLE * sizes[np.isfinite(sizes)].max(initial=0)

    def cell(value: float | None) -> str:
        if value is None:
            return ""
        return "none" if math.isnan(value) else "0" if abs(value) <= least else f"{value:.3g}"

    return [[cell(column.get(name)) for name in names] for column in columns]
