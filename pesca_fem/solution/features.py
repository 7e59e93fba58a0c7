"""The islands, dots, stripes and quantum wires that a solution lists."""

import math
from dataclasses import dataclass, field

from ..arrays import Floats


@dataclass(frozen=True)
class Island:
    """A connected piece of gas.

    Attributes:
        gas: the name of that which it is a piece of.
        carriers: their number, per metre of length in 2D. It is whole only in a closed dot.
        centre: that of its charge, in nm.
        peak: its densest point, in nm.
        lead: whether it reaches a wall of the domain.
    """

    gas: str
    carriers: float
    centre: tuple[float, ...]
    peak: tuple[float, ...]
    lead: bool


@dataclass(frozen=True)
class DotState:
    """The state of one dot.

    Attributes:
        carriers: their number. It is whole only if it is fixed.
        voltage: its Fermi voltage in V, which is what a voltmeter would read. A dot of electrons whose
            voltage is above that of its leads would take more from them, and one of holes would lose some. An
            empty dot has that at which it would begin to fill.
        fixed: whether its number was given. Otherwise it is open to its leads.
    """

    carriers: float
    voltage: float
    fixed: bool


@dataclass(frozen=True)
class Stripe:
    """A stretch of a section's gas whose ILDOS has plateaus, as in a magnetic field.

    Attributes:
        kind: "compressible", "incompressible" or "depleted".
        start: in nm.
        end: in nm.
        filling: its mean filling factor, or NaN if no field is known.
        resolved: whether it covers enough nodes for its width to be good to about 15 %.
        density: its mean, in m⁻².
    """

    kind: str
    start: float
    end: float
    filling: float
    resolved: bool = True
    density: float = math.nan

    @property
    def width(self) -> float:
        """In nm."""
        return self.end - self.start


@dataclass(frozen=True, eq=False)
class QuantumWire:
    """A quantum patch. The field points along +z, and the gauge is zero in its middle.

    Attributes:
        gas: the name of that which it lies in.
        start: in nm.
        end: in nm.
        magnetic_field: in T.
        subbands: their rising edges, in eV from the Fermi level: those that are filled, and a few more.
        x: in nm.
        probabilities: ψ² in 1/nm, at the edge of each subband, over x.
        k: wave numbers along +y, in 1/nm.
        dispersion: the energy of each subband in eV, over k.
    """

    gas: str
    start: float
    end: float
    magnetic_field: float
    subbands: tuple[float, ...]
    x: Floats = field(repr=False)
    probabilities: Floats = field(repr=False)
    k: Floats = field(repr=False)
    dispersion: Floats = field(repr=False)
