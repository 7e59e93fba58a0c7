"""What `spectrum` and `coupling` return."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...arrays import Floats
from ...constants import PER_NM2
from ...quantum.few.lattice import Lattice
from ...results import Report, Result, by_labels
from ...results.report import ENERGY_UNITS, energy_text
from ...solution import Solution
from ...solution.summary import solution_data
from ...tables import write_csv
from ..common.sweep import Sweep, provenance

if TYPE_CHECKING:
    import xarray

    from ...drawing import Figure

_LEFT_OUT = "Zeeman's term, valleys, spin-orbit coupling and band mixing are left out."
_LIMITS_OF_HUBBARD = (
    "U and V are those of rigid orbitals. Real carriers avoid each other and exchange directly, so U is too "
    "large, and 4t²/(U − V) can be many times the true exchange. Take that from spectrum."
)


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Result):
    """The lowest multiplets of a few carriers.

    `save` writes the `densities` and the `pair_correlations`, for ParaView (.vtu) or for xarray (.nc), or
    a table of the energies (.csv).

    Attributes:
        number: that of the carriers.
        energies: rising, in eV. They are totals from the leads' Fermi level, with each multiplet once.
        spins: the S of each.
        charging_energy: E(N) − 2 E(N − 1) + E(N − 2) in eV, or None for one carrier.
        exchange: for two carriers, the lowest triplet less the lowest singlet, in eV. Otherwise None.
        errors: by the names of those three, what mesh, lattice and basis may leave in them, in eV. Those
            of the "excitations" are for each energy less the lowest.
        occupations: for each dot, its mean number of carriers in each state.
        densities: in m⁻², over `state`, `x` and `y`.
        pair_correlations: the density of the other carriers in m⁻², when one is at the peak of the density.
        field: in T.
        solution: that with these dots empty, which gives the potential.
    """

    number: int
    energies: tuple[float, ...]
    spins: tuple[float, ...]
    charging_energy: float | None
    exchange: float | None
    errors: dict[str, Any]
    occupations: dict[str, tuple[float, ...]]
    densities: "xarray.DataArray"
    pair_correlations: "xarray.DataArray"
    field: float
    solution: Solution
    _height: float = dataclasses.field(default=0.0)
    _formats: ClassVar = {
        ".vtu": "the densities, for ParaView",
        ".nc": "those and the energies",
        ".csv": "the energies",
    }

    def plot(self) -> "Figure":
        """Draw the levels by spin, and the first states' density and pair correlation under the gates."""
        from .figure import plot_spectrum

        return plot_spectrum(self)

    def _write(self, file: Path) -> None:
        if file.suffix.lower() == ".csv":
            rows = zip(self.spins, self.energies, self.errors["energies"], strict=True)
            write_csv(file, ["spin", "energy (eV)", "error (eV)"], rows)
            return
        data = self.densities.to_dataset(name="density").assign(pair_correlation=self.pair_correlations)
        data["energy"] = "state", list(self.energies), {"units": "eV"}
        data["spin"] = "state", list(self.spins)
        settings = {"dots": list(self.occupations), "number": self.number, "field": self.field}
        _write_maps(file, data, self.solution, settings, self._height)

    def _summary(self) -> Report:
        in_field = f", at {self.field:g} T" if self.field else ""
        carriers = "1 carrier" if self.number == 1 else f"{self.number} carriers"
        report = Report(
            f"{carriers} in {', '.join(self.occupations)} of {self.solution.device.name}{in_field}"
        )
        if self.exchange is not None:
            report.title += f"\nExchange: {energy_text(self.exchange, self.errors['exchange'])}"
        if self.charging_energy is not None:
            charging = energy_text(self.charging_energy, self.errors["charging_energy"])
            report.title += f"\nCharging energy: {charging}"
        shown = self.occupations if len(self.occupations) > 1 else {}
        rows = [
            (
                state,
                str(Fraction(self.spins[state])),
                energy_text(energy, self.errors["energies"][state], ENERGY_UNITS[:1]),
                energy_text(energy - self.energies[0], self.errors["excitations"][state]) if state else "",
                *(f"{each[state]:.3f}" for each in shown.values()),
            )
            for state, energy in enumerate(self.energies)
        ]
        report.table(["state", "spin", "energy", "above the first", *(f"in {dot}" for dot in shown)], rows)
        return report.note(f"Energies are totals, from the leads' Fermi level. {_LEFT_OUT}")

    def _data(self) -> dict[str, Any]:
        names = "number", "energies", "spins", "charging_energy", "exchange", "errors", "occupations", "field"
        return {name: getattr(self, name) for name in names} | solution_data(self.solution)

    def __repr__(self) -> str:
        return f"<Spectrum of {self.number} carriers in {', '.join(self.occupations)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Coupling(Result):
    """One localised orbital in each of some dots, and the Hubbard model that those span.

    `save` writes that model (.json), or the `densities`, for ParaView (.vtu) or for xarray (.nc).

    Attributes:
        tunnel_coupling: that of the first two dots in eV, which is half of their least splitting.
        detuning: the first's level less the second's, in eV.
        errors: by the names of these five attributes, what mesh and lattice may leave in them, in eV.
        levels: each dot's, in eV from the leads' Fermi level.
        couplings: the size of each t in eV, over `dot` and `other`.
        interactions: in eV, over the same: U on the diagonal, and V beside it. They are those of rigid
            orbitals, so 4t²/(U − V) can be many times the true exchange.
        densities: those of the orbitals in m⁻², over `dot`, `x` and `y`.
        lead: the voltage of their leads, in V.
        solution: that with these dots empty, which gives the potential.
    """

    tunnel_coupling: float
    detuning: float
    errors: dict[str, Any]
    levels: dict[str, float]
    couplings: "xarray.DataArray"
    interactions: "xarray.DataArray"
    densities: "xarray.DataArray"
    lead: float
    solution: Solution
    _height: float = dataclasses.field(default=0.0)
    _formats: ClassVar = {".vtu": "the orbitals' densities, for ParaView", ".nc": "those and the model"}

    def plot(self) -> "Figure":
        """Draw the orbitals under the gates, and the band edge along the dots with their levels."""
        from .figure import plot_coupling

        return plot_coupling(self)

    def _write(self, file: Path) -> None:
        data = self.densities.to_dataset(name="density").assign(
            coupling=self.couplings, interaction=self.interactions
        )
        data["level"] = "dot", list(self.levels.values()), {"units": "eV"}
        _write_maps(file, data, self.solution, {"dots": list(self.levels)}, self._height)

    def _summary(self) -> Report:
        first, second, *_ = self.levels
        report = Report(
            f"The dots {first} and {second} of {self.solution.device.name}\n"
            f"Tunnel coupling: {energy_text(self.tunnel_coupling, self.errors['tunnel_coupling'])}\n"
            f"Detuning: {energy_text(self.detuning, self.errors['detuning'])}"
        )
        levels = zip(self.levels.items(), self.errors["levels"], strict=True)
        report.table(
            ["dot", "level"],
            [(dot, energy_text(level, error, ENERGY_UNITS[:1])) for (dot, level), error in levels],
        )
        if len(self.levels) > 2:
            report.matrix("t (µeV)", 1e6 * self.couplings, ".3g")
        report.matrix("U and V (meV)", 1e3 * self.interactions, ".3f")
        return report.note(_LIMITS_OF_HUBBARD).note(_LEFT_OUT)

    def _data(self) -> dict[str, Any]:
        own = {
            "tunnel_coupling": self.tunnel_coupling,
            "detuning": self.detuning,
            "errors": self.errors,
            "levels": self.levels,
            "couplings": by_labels(self.couplings),
            "interactions": by_labels(self.interactions),
            "limits": _LIMITS_OF_HUBBARD,
        }
        return own | solution_data(self.solution)

    def __repr__(self) -> str:
        return f"<Coupling of the dots {', '.join(self.levels)}>"


def on_grid(
    lattice: Lattice, carriers: Sequence[Floats] | Floats, name: str, **labels: Iterable[Any]
) -> "xarray.DataArray":
    """Rows of `carriers` on the sites as densities in m⁻², over the dimension of the `labels`, x and y."""
    import xarray

    x, y, values = lattice.as_grid(np.maximum(carriers, 0) / lattice.site_area * PER_NM2)
    coordinates: dict[str, Any] = {dimension: list(each) for dimension, each in labels.items()}
    coordinates |= {"x": ("x", x, {"units": "nm"}), "y": ("y", y, {"units": "nm"})}
    return xarray.DataArray(values, coordinates, list(coordinates), name, {"units": "m^-2"})


def _write_maps(
    file: Path, data: "xarray.Dataset", solution: Solution, settings: dict[str, Any], height: float
) -> None:
    if file.suffix.lower() == ".nc":
        data.attrs = provenance(solution.device, {"voltages": solution.voltages, **settings})
        Sweep(data).save(file)
        return
    from ...solution.paraview import write_plane

    maps = {
        f"{name} {each[values.dims[0]].item()}": each.values
        for name, values in data.items()
        if "x" in values.dims
        for each in values
    }
    write_plane(file, data["x"].values, data["y"].values, height, maps)
