"""Schrödinger-Poisson along z, for a device's layers under a wide gate or the free surface."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ... import progress
from ...arrays import Floats
from ...constants import PER_NM2
from ...device import Device, Gas
from ...device.geometry.columns import LayerColumn, column_at, spot_under, wafer_column
from ...device.parts.bands import known_offset
from ...device.parts.gas import band_of
from ...device.parts.lookup import gas_named
from ...device.parts.shapes import has_shape
from ...device.parts.terminals import (
    Voltages,
    applied_voltages,
    by_terminal,
    driven_gates,
    named_terminals,
)
from ...device.wells.extent import FURTHEST
from ...device.wells.stack import QuantumStack, StackState
from ...errors import InputError, choose, warn
from ...results import Result
from ...results.report import MOST_ROWS, Report
from ...tables import write_csv
from ...threads import one_thread

if TYPE_CHECKING:
    from ...drawing import Figure

_FEWEST_SUBBANDS = 4
_STRAY = 0.05  # of the centroid's distance from the gas


@dataclass(frozen=True, eq=False)
class Stack(Result):
    """The quantum state of a wafer along z. `save` writes its profiles as a table (.csv).

    Attributes:
        density: in m⁻², the sum of the occupations.
        centroid: the carriers' mean z in nm, or in an empty well that of the first subband.
        subbands: their rising edges, in eV from the Fermi level.
        occupations: their densities, in m⁻².
        threshold: the voltage at which the first reaches the Fermi level, in V.
        gate: the nearest one, on which that voltage is.
        under: the gate that covers the stack, or None for the free surface.
        z: the heights of the profiles in nm, with each interface twice.
        potential: the electric one, in V.
        band_edge: that of the carriers in eV, or NaN where it is unknown.
        concentration: theirs, in m⁻³.
        waves: a row for each subband, in nm^−½.
        layers: the name, bottom and top of each, in nm.
        device: that which was solved.
    """

    density: float
    centroid: float
    subbands: tuple[float, ...]
    occupations: tuple[float, ...]
    threshold: float | None
    gate: str | None
    under: str | None
    z: Floats = field(repr=False)
    potential: Floats = field(repr=False)
    band_edge: Floats = field(repr=False)
    concentration: Floats = field(repr=False)
    waves: Floats = field(repr=False)
    layers: tuple[tuple[str, float, float], ...] = field(repr=False)
    device: Device = field(repr=False)
    _formats: ClassVar = {".csv": "the profiles along z"}

    def _write(self, file: Path) -> None:
        header = ["z (nm)", "potential (V)", "band edge (eV)", "concentration (m^-3)"]
        header += [f"wave {number} (nm^-1/2)" for number in range(len(self.waves))]
        rows = np.column_stack([self.z, self.potential, self.band_edge, self.concentration, *self.waves])
        write_csv(file, header, rows[::-1].tolist())

    def plot(self) -> "Figure":
        """Draw the band diagram, and the well with its wave functions."""
        from .figure import plot_stack

        return plot_stack(self)

    def _summary(self) -> Report:
        return _stack_summary(self)

    def _data(self) -> dict[str, Any]:
        keys = "density", "centroid", "subbands", "occupations", "threshold", "gate", "under"
        return {key: getattr(self, key) for key in keys}


@one_thread()
@progress.step()
def stack(
    device: Device, voltages: Voltages = None, *, under: str | None = None, gas: str | None = None
) -> Stack:
    """Solve Schrödinger's and Poisson's equations along z, for the carriers of a gas at its temperature.

    Args:
        device: the device.
        voltages: in V. A contact that is set is taken to be wide, and gives its gas its Fermi level.
        under: the gate that is taken to be wide. By default that is the one patterned gate that is set, and
            if there is none the surface is free. Gates that cover the device count in any case.
        gas: the name of the gas, by default the first.
    """
    if not isinstance(device, Device):
        raise InputError(f"a stack is solved for a Device, not {device!r}. Read a file with load(...).")
    own = gas_named(device, gas)
    applied = by_terminal(device, applied_voltages(device, voltages))
    under = (
        _covering_gate(device, applied, voltages)
        if under is None
        else choose(under, driven_gates(device), "gate")
    )
    if under is None:
        column = wafer_column(device, own)
    else:
        column = column_at(device, device.geometry, own, spot_under(device.geometry, own, under)[0])
    quantum = QuantumStack(column, own.carrier, band_of(own), own.temperature or 0)
    contacts = {each.name: _contacts_at(device, each, under, applied) for each in device.gases}
    fermi_levels = {name: applied[found[0]] if found else 0.0 for name, found in contacts.items()}
    _warn_of_idle_voltages(column, applied, contacts, own.name)
    settings = [
        applied[each.name] if each.gate else fermi_levels.get(each.name, 0.0) for each in column.conductors
    ]
    # The column's own gas is at zero, so every conductor is taken from its Fermi level.
    fermi = fermi_levels[own.name]
    potentials = np.add([each.potential for each in column.conductors], settings) - fermi
    state = quantum.solve(potentials)

    nearest = _nearest_gate(column, under)
    threshold = gate = None
    if nearest is not None:
        gate = column.conductors[nearest].name
        threshold = float(settings[nearest] + quantum.empty_at(0, potentials, nearest)[0])
        is_above = column.conductors[nearest].z > column.z
        under = under or (gate if is_above else None)
    result = Stack(
        threshold=threshold,
        gate=gate,
        under=under,
        device=device,
        **_profiles(quantum, state, own, fermi),
    )
    _review(result, quantum, state)
    return result


def _nearest_gate(column: LayerColumn, under: str | None) -> int | None:
    """The number among the conductors of the gate `under`, or else of the gate that is nearest to the gas."""
    distances = {
        number: (each.name != under, abs(each.z - column.z))
        for number, each in enumerate(column.conductors)
        if each.gate
    }
    return min(distances, key=distances.__getitem__, default=None)


def _covering_gate(device: Device, applied: dict[str, float], voltages: Voltages) -> str | None:
    shaped = {gate.name for gate in device.gates if has_shape(gate)}
    # A pattern that puts several gates at 0 V singles out none.
    meant = [shaped & named_terminals(device, {word: 0}) for word in voltages or ()]
    patterned = [name for name in applied if name in shaped and (applied[name] or {name} in meant)]
    if len(patterned) > 1:
        raise InputError(
            f"a stack lies under one gate, and {', '.join(patterned)} are all set. Set one, "
            "or name it with under."
        )
    return patterned[0] if patterned else None


def _contacts_at(device: Device, gas: Gas, under: str | None, applied: dict[str, float]) -> list[str]:
    """The contacts of a gas that are set, and that face the gate `under`. They must share one voltage."""
    geometry = device.geometry
    names = [
        contact.name
        for contact in device.contacts
        if gas_named(device, contact.gas) is gas
        and applied[contact.name]
        and (under is None or geometry.gates[under].facing(geometry.contacts[contact.name]))
    ]
    if len({applied[name] for name in names}) > 1:
        raise InputError(
            f"a stack has one Fermi level in each gas, and the contacts {', '.join(names)} differ. Set one."
        )
    return names


def _warn_of_idle_voltages(
    column: LayerColumn, applied: dict[str, float], contacts: dict[str, list[str]], gas: str
) -> None:
    gases = [gas, *(each.name for each in column.conductors if not each.gate)]
    used = [each.name for each in column.conductors if each.gate]
    used += [contact for name in gases for contact in contacts.get(name, ())]
    idle = [name for name, voltage in applied.items() if voltage and name not in used]
    if idle:
        warn(
            f"the voltage on {', '.join(idle)} has no effect on this stack, which it does not face. "
            "Remove it."
        )
    for each in column.conductors:
        if not each.gate and each.name != "surface":
            warn(
                f"the stack takes the gas {each.name!r} for a metal at the Fermi level. "
                "Check that it is filled."
            )


def _profiles(quantum: QuantumStack, state: StackState, gas: Gas, fermi: float) -> dict[str, Any]:
    subbands = state.subbands
    well = quantum.well
    films = quantum.column.films
    energies = subbands.energies
    density = subbands.densities.sum()
    filled = int((subbands.densities > 1e-3 * density).sum())
    confined = int((energies < quantum.rim(state.attraction)).sum())
    wanted = max(filled + 1, _FEWEST_SUBBANDS)
    count = max(filled, min(wanted, confined), 1)
    cloud = subbands.charge / density if density > 1e-12 else subbands.waves[:, 0] ** 2
    waves = np.zeros((count, len(quantum.z)))
    concentration = np.zeros(len(quantum.z))
    waves[:, quantum.nodes] = subbands.waves.T[:count] / np.sqrt(well.widths)
    peaks = np.take_along_axis(waves, abs(waves).argmax(axis=1, keepdims=True), 1)
    waves *= np.sign(peaks)
    concentration[quantum.nodes] = 1e27 * subbands.charge / well.widths

    # Each film lists the nodes at both of its ends.
    pieces = [np.arange(*quantum.node_at([film.bottom, film.top]) + np.array([0, 1])) for film in films]
    offsets = [film.layer and known_offset(film.layer, quantum.extent.well, gas.carrier) for film in films]
    nodes = np.concatenate(pieces)
    edge = (
        np.repeat(np.array(offsets, dtype=float), [len(piece) for piece in pieces])
        - quantum.sign * state.potential[nodes]
    )
    return {
        "density": float(density * PER_NM2),
        "centroid": float(cloud @ well.z),
        "subbands": tuple(energies[:count].tolist()),
        "occupations": tuple((subbands.densities[:count] * PER_NM2).tolist()),
        "z": quantum.z[nodes],
        "potential": state.potential[nodes] + fermi,
        "band_edge": edge,
        "concentration": concentration[nodes],
        "waves": waves[:, nodes],
        "layers": tuple((film.name, film.bottom, film.top) for film in films),
    }


def _review(result: Stack, quantum: QuantumStack, state: StackState) -> None:
    walls = quantum.extent.z[[0, -1]]
    gas = quantum.column.z
    # In a barrier that a field tilts, the pocket may begin inside the walls.
    beyond = (
        ((result.z < walls[0]) | (result.z > walls[1]))
        & (abs(result.z - gas) < FURTHEST)
        & (result.band_edge < 0)
    )
    if beyond.any():
        deepest = np.where(beyond, result.band_edge, 0).argmin()
        warn(
            f"outside the well, the band edge dips {-1e3 * result.band_edge[deepest]:.0f} meV below the "
            f"Fermi level at z = {result.z[deepest]:.0f} nm. Carriers that reached there would screen the "
            "well, and are left out."
        )
    away = abs(quantum.well.z - gas)
    charge = state.subbands.charge
    if result.density > 1e12 and charge @ (away * (away > FURTHEST / 2)) > _STRAY * (charge @ away):
        warn(
            "little confines the gas on one side, so its centroid and upper subbands depend on the wall "
            f"{FURTHEST:g} nm away. Give the substrate its background doping, "
            "often -1e14 cm^-3 for electrons."
        )
    elif result.density > 1e12 and quantum.rim(state.attraction) < 0 and away.max() < FURTHEST - 1:
        warn(
            "the well is filled above its barrier, so the result depends on where that ends. "
            "Lower the voltage."
        )


def _stack_summary(result: Stack) -> Report:
    place = f"the gate {result.under!r}" if result.under else "the free surface"
    report = Report(f"Stack of {result.device.name}, under {place}")
    rows = enumerate(zip(result.subbands[:MOST_ROWS], result.occupations, strict=False))
    report.table(
        ["subband", "energy (meV)", "density (m⁻²)"],
        [(n, f"{1e3 * e:.3f}", f"{o:.4g}" if o > 1e6 else 0) for n, (e, o) in rows],
    )
    text = f"The density is {result.density:.5g} m⁻², and its centroid is at z = {result.centroid:.2f} nm."
    if result.threshold is not None:
        text += f" The first subband reaches the Fermi level at {result.gate} = {result.threshold:.4g} V."
    return report.note(text)
