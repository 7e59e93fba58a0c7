"""All derivatives of a quantity, by the names of what they change, and which of them do not exist."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..device import Device
from ..device.parts.lookup import uses_model
from ..device.parts.terminals import by_terminal
from ..errors import InputError
from ..problem.derivatives import Derivatives
from ..problem.edges import EdgePieces
from .operating_point import Assessment

_KINK = 0.05  # of the largest of its kind, by which a derivative may differ between two rivals


@dataclass(frozen=True, eq=False)
class Gradient:
    """A quantity with all its derivatives, from `Quantity.gradient`. One that does not exist is NaN.

    Each is in the quantity's unit, per unit of what is changed. Probes and dots stay where they are.

    Attributes:
        name: that of the quantity.
        unit: that of its value.
        value: the quantity itself.
        voltages: per V, by gate and contact. For a swept gate, that is a voltage on top of the swept one.
        edges: per nm that all of a gate's edges move outward, in the plane of the chip. Its films follow,
            and an edge on a wall of the domain stays.
        shifts: per nm that a gate moves along "x" and, in 3D, along "y".
        thicknesses: per nm, by layer. Its dopants keep their density as that is given: per area or per
            volume.
        dopants: per m⁻² of donors that are spread evenly through a layer.
        surface: per V of the surface's potential, or None if the device has none.
        notes: why any is NaN.
    """

    name: str
    unit: str
    value: float
    voltages: dict[str, float]
    edges: dict[str, float]
    shifts: dict[str, dict[str, float]]
    thicknesses: dict[str, float]
    dopants: dict[str, float]
    surface: float | None
    notes: tuple[str, ...]
    _device: Device = field(repr=False)
    _pieces: EdgePieces = field(repr=False)


def pieces_of(gradient: Gradient) -> EdgePieces:
    """The derivatives by every piece of the outlines. At a kink they are those of one side."""
    return gradient._pieces  # noqa: SLF001 - this module's own class


def gradient_of(name: str, unit: str, assessment: Assessment) -> Gradient:
    device = assessment.point.device
    if uses_model(device, "quantum"):
        raise InputError('no adjoint holds the subbands of a quantum patch. Give it model = "thomas-fermi".')
    derivatives = assessment.derivatives()
    if derivatives is None:
        raise InputError(f"the {name} has no adjoint. Map it over a voltage, or over devices with batch.")

    tables = _tables(device, derivatives)
    notes = []
    rival = assessment.rival() if assessment.rival else None
    if rival:
        for own, other in zip(tables, _tables(device, rival.derivatives), strict=True):
            has_kink = abs(own - other) > _KINK * abs(np.append(own, other)).max(initial=0)
            own[has_kink] = np.nan
        if any(np.isnan(table).any() for table in tables):
            notes.append(f"Some derivatives do not exist, since {rival.reason}. The {name} has a kink there.")
    voltages, outlines, thicknesses, dopants, surface = tables
    if assessment.point.discrete.moving_mesh is None:
        outlines[:] = np.nan
        notes.append("A mesh of tetrahedra gives no derivatives by outlines or thicknesses.")
    if uses_model(device, "well"):
        in_wells = _shaping_wells(device)
        thicknesses[in_wells] = dopants[in_wells] = np.nan
        notes.append("The layers at and below a well change its subbands, which no adjoint holds.")

    gates = [gate.name for gate in device.gates]
    layers = [layer.name for layer in device.layers]
    floating = {gate.name for gate in device.gates if gate.floating}
    return Gradient(
        name,
        unit,
        assessment.value,
        voltages={key: value for key, value in by_terminal(device, voltages).items() if key not in floating},
        edges=dict(zip(gates, outlines[:, 0].tolist(), strict=True)),
        shifts={
            gate: dict(zip("xy", row[1:].tolist(), strict=False))
            for gate, row in zip(gates, outlines, strict=True)
        },
        thicknesses=dict(zip(layers, thicknesses.tolist(), strict=True)),
        dopants=dict(zip(layers, dopants.tolist(), strict=True)),
        surface=surface.item() if device.surface else None,
        notes=tuple(notes),
        _device=device,
        _pieces=derivatives.edges,
    )


def _tables(device: Device, derivatives: Derivatives) -> list[Floats]:
    """An array for each kind. That of the outlines has a row for each gate: its bias, then its shifts."""
    count = len(device.gates)
    edges = derivatives.edges
    outlines = np.column_stack([edges.by_bias(count), edges.by_shift(count)])[:, : device.dimension]
    voltages = derivatives.voltages[: count + len(device.contacts)]
    tables = voltages, outlines, derivatives.thicknesses, derivatives.dopants, [derivatives.surface]
    return [np.array(table) + 0.0 for table in tables]  # adding zero turns −0 into 0


def _shaping_wells(device: Device) -> list[int]:
    """The numbers of the layers that touch the highest gas or lie below it."""
    highest = max(device.geometry.planes)
    undersides = -np.cumsum([layer.thickness for layer in device.layers])
    return np.flatnonzero(undersides < highest + 1).tolist()
