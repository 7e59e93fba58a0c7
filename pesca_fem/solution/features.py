"""The islands, dots, stripes and quantum wires that a solution lists."""

from dataclasses import dataclass, field

from ..arrays import Floats


@dataclass(frozen=True)
class Island:
    """A connected piece of gas.

    `carriers` is their number, per metre of length in 2D. Unless it lies in a closed dot, the
    number is not an integer. `centre` is the centre of charge and `peak` the densest point, in nm. A
    `lead` reaches a wall of the domain.
    """

    gas: str
    carriers: float
    centre: tuple[float, ...]
    peak: tuple[float, ...]
    lead: bool


@dataclass(frozen=True)
class DotState:
    """A dot's number of `carriers`, and its Fermi level as a `voltage` (V).

    If it is not `fixed` it is open to its leads, and its number is not an integer. A dot of electrons whose
    voltage is above that of its leads would take more from them. An empty one has that at which it would
    fill.
    """

    carriers: float
    voltage: float
    fixed: bool


@dataclass(frozen=True)
class Stripe:
    """A "compressible", "incompressible" or "depleted" stretch from `start` to `end` (nm).

    `filling` is its mean filling factor. An incompressible stripe is `resolved` if it covers enough nodes
    for its width to be good to about 15 %.
    """

    kind: str
    start: float
    end: float
    filling: float
    resolved: bool = True

    @property
    def width(self) -> float:
        """In nm."""
        return self.end - self.start


@dataclass(frozen=True, eq=False)
class QuantumWire:
    """A quantum patch of a `gas` from `start` to `end` (nm), in a `magnetic_field` (T).

    `subbands` are the rising band edges in eV from its Fermi level: those that are filled, and a few more.
    `probabilities` holds |ψ|² (1/nm) at each edge over `x` (nm), and `dispersion` each band (eV) over `k`
    (1/nm), along +y. The field points along +z, and the gauge is zero in the middle of the patch.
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
