"""The integrated local density of states n(U), as a monotone polyline.

PESCA           n = 0 for U < 0, and any n > 0 at U = 0
Thomas-Fermi    n = ρ kT ln(1 + exp(eU / kT)), with ρ = g m* / (2π ħ²)
Landau          n steps by g e B / h at each eU = ħω_c (p + ½)
graphene        n = g (eU / ħv)² / 4π, with the sign of U
  in a field    n steps by g e B / h at each eU = ±v √(2ħeB N), and is zero half-way up the step at U = 0
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..arrays import Floats, Mask
from ..constants import BOHR_MAGNETON, BOLTZMANN, ELECTRON_MASS, ELEMENTARY_CHARGE, HBAR, PLANCK
from ..errors import InputError

if TYPE_CHECKING:
    from ..drawing import Figure

POLYLINE_ERROR = 1e-4
_MOST_LEVELS = 20_000
_HIGHEST_LEVEL = 5.0  # V
_CONE_TIP = 1e-4  # V
_CONE_TOP = 3.0  # V


class Polyline(NamedTuple):
    """An ILDOS as the solver takes it: `vertices` of (U in V, n in m⁻²), whose end pieces run on.

    It was given only for the potentials in the range `known`. A staircase has a `smooth` line through it,
    which the solver takes on its way from PESCA. A well has a `subband`: rows of U and its lowest level, in
    eV.
    """

    vertices: Floats
    known: tuple[float, float] = (-math.inf, math.inf)
    smooth: "Ildos | None" = None
    subband: Floats | None = None

    def band_edge(self, potential: Floats) -> Floats:
        """The least energy of a carrier, in eV from the Fermi level."""
        if self.subband is None:
            return -potential
        return np.interp(potential, self.subband[:, 0], self.subband.sum(axis=1)) - potential

    @property
    def threshold(self) -> float:
        """The highest potential at which the density is not positive."""
        potential, density = self.vertices.T
        last = np.flatnonzero(density <= 0)[-1]
        return float(np.interp(0, density[last : last + 2], potential[last : last + 2]))

    @property
    def is_ambipolar(self) -> bool:
        return bool(self.vertices[0, 1] < 0)

    @property
    def is_plateau(self) -> Mask:
        """Which pieces are incompressible. The empty gas is not counted, but a gap at neutrality is."""
        is_flat = np.diff(self.vertices[:, 1]) == 0
        is_flat[0] &= self.is_ambipolar
        return is_flat


class Ildos:
    """An integrated local density of states: the carrier density against the potential that attracts them.

    That potential is U for electrons, and −U for holes. The last piece continues without end. Below the first
    point the gas is empty, unless the density there is negative: such a curve is ambipolar, and its first
    piece continues too.

    Args:
        potential: that of each vertex, in V. It may not decrease, and a repeated value makes a step.
        density: that of each, in m⁻². It may not decrease, and a repeated value makes a plateau.
    """

    def __init__(self, potential: ArrayLike, density: ArrayLike) -> None:
        vertices = _monotone(potential, density)
        first_potential, first_density = vertices[0]
        known = (first_potential if first_density else -math.inf, vertices[-1, 0])
        if first_density > 0:
            vertices = np.vstack([[first_potential, 0], vertices])
        if first_density >= 0:
            vertices = np.vstack([[first_potential - 1, 0], vertices])
        if not vertices[:, 1].any():
            raise InputError("the ILDOS is zero everywhere. Give a range in which the gas fills.")
        vertices = _without_straight_joints(vertices)
        vertices.flags.writeable = False
        self.polyline = Polyline(vertices, known)

    @property
    def potential(self) -> Floats:
        """The potential at each vertex, in V."""
        return self.polyline.vertices[:, 0]

    @property
    def density(self) -> Floats:
        """The density at each vertex, in m⁻²."""
        return self.polyline.vertices[:, 1]

    @classmethod
    def pesca(cls) -> "Ildos":
        """Empty below U = 0, and a perfect metal at U = 0."""
        return unbounded(cls([0, 0], [0, 1e15]))

    @classmethod
    def thomas_fermi(cls, mass: float, degeneracy: float = 2, temperature: float = 0) -> "Ildos":
        """A parabolic band. Its thermal tail is resolved to 1e-4 of the density, and cut off at eU = −12 kT.

        Args:
            mass: in electron masses.
            degeneracy: the number of spins times valleys.
            temperature: in K.
        """
        slope = density_of_states(mass, degeneracy)
        if not 0 <= temperature < math.inf:
            raise InputError(f"temperature = {temperature!r} is not physical. Give zero or more, in K.")
        if not temperature:
            return unbounded(cls([0, 1], [0, slope]))
        thermal = BOLTZMANN * temperature / ELEMENTARY_CHARGE
        energy = np.append(np.arange(-12, 12, math.sqrt(8 * POLYLINE_ERROR)), [20, 40, 80])
        return unbounded(cls(thermal * energy, slope * thermal * np.logaddexp(0, energy)))

    @classmethod
    def landau(cls, mass: float, field: float, degeneracy: float = 2, g_factor: float = 0) -> "Ildos":
        """The staircase of Landau levels. Above 20,000 levels or 5 V it merges into the Thomas-Fermi line.

        Args:
            mass: in electron masses.
            field: in T.
            degeneracy: the number of spins times valleys.
            g_factor: a pure number. Each level is split by g μ_B B.
        """
        smooth = cls.thomas_fermi(mass, degeneracy)
        _require_finite(field, g_factor)
        spacing = HBAR * abs(field) / (mass * ELECTRON_MASS)
        if spacing < 1e-9:
            return smooth
        energies = spacing * (np.arange(min(_MOST_LEVELS, 2 + int(_HIGHEST_LEVEL / spacing))) + 0.5)
        steps = _staircase(energies, degeneracy * flux_density(field), _zeeman_shift(g_factor, field))
        top, filled = steps[-1]
        tail = [[top + spacing / 2, filled], [top + 1.5 * spacing, filled + degeneracy * flux_density(field)]]
        return unbounded(cls(*np.vstack([steps, tail]).T), smooth)

    @classmethod
    def graphene(
        cls, velocity: float = 1e6, degeneracy: float = 4, field: float = 0, g_factor: float = 0
    ) -> "Ildos":
        """A Dirac cone, resolved to 1e-4 from 0.1 mV to 3 V, or its Landau levels. Holes count as negative.

        Args:
            velocity: Fermi's, in m/s.
            degeneracy: the number of spins times valleys.
            field: in T. Beyond 10,000 levels on each side, its staircase merges into the cone.
            g_factor: a pure number. Each level is split by g μ_B B.
        """
        _require_positive(velocity=velocity, degeneracy=degeneracy)
        _require_finite(field, g_factor)
        count = math.ceil(math.log(_CONE_TOP / _CONE_TIP) / (2 * math.sqrt(POLYLINE_ERROR))) + 10
        energy = np.geomspace(_CONE_TIP, _CONE_TOP, count)
        density = degeneracy / (4 * math.pi) * (ELEMENTARY_CHARGE * energy / (HBAR * velocity)) ** 2
        cone = cls([*-energy[::-1], 0, *energy], [*-density[::-1], 0, *density])
        first_level = velocity * math.sqrt(2 * HBAR * abs(field) / ELEMENTARY_CHARGE)  # V
        if first_level < 1e-6:
            return cone

        highest = min(_MOST_LEVELS // 2, 1 + int((_CONE_TOP / first_level) ** 2))
        numbers = np.arange(-highest, highest + 1)
        levels = np.sign(numbers) * first_level * np.sqrt(abs(numbers))
        steps = _staircase(levels, degeneracy * flux_density(field), _zeeman_shift(g_factor, field))
        steps[:, 1] -= steps[-1, 1] / 2

        # The last plateau meets the cone half-way to the next level.
        meeting = [max(first_level * math.sqrt(highest + 0.5), steps[-1, 0]), steps[-1, 1]]
        beyond = np.vstack([meeting, np.column_stack([energy, density])[energy > meeting[0]]])
        curve = cls(*np.vstack([-beyond[::-1], steps, beyond]).T)
        curve.polyline = curve.polyline._replace(smooth=cone)
        return curve

    @classmethod
    def from_function(
        cls, function: Callable[[float], float], low: float, high: float, tolerance: float = POLYLINE_ERROR
    ) -> "Ildos":
        """A curve that follows a function. Its pieces are halved until they do, and a jump becomes a step.

        Args:
            function: from a potential in V to a density in m⁻².
            low: the least potential, in V.
            high: the largest, in V.
            tolerance: as a fraction of the densities' range.
        """
        _require_positive(tolerance=tolerance, **{"high - low": high - low})
        sample = np.vectorize(function, otypes=[float])
        potential = np.linspace(low, high, 129)
        density = sample(potential)
        _monotone(potential, density)
        allowed = tolerance * np.ptp(density)
        narrowest = 1e-10 * (high - low)
        doubtful = np.arange(len(potential) - 1)
        while len(doubtful):
            start = potential[doubtful]
            width = np.diff(potential)[doubtful]
            # Three uneven points, since a staircase can cross its chord at the middle.
            inner = start + width * np.array([[0.21], [0.5], [0.83]])
            values = sample(inner)
            bent = ~(abs(values - np.interp(inner, potential, density)).max(axis=0) <= allowed / 2)
            bent &= width > narrowest
            potential = np.insert(potential, doubtful[bent] + 1, inner[1, bent])
            density = np.insert(density, doubtful[bent] + 1, values[1, bent])
            _monotone(potential, density)
            halved = doubtful[bent] + np.arange(bent.sum())
            doubtful = np.sort([*halved, *(halved + 1)]).astype(int)
        jumps = np.flatnonzero(np.diff(potential) <= narrowest)
        potential[jumps + 1] = potential[jumps]
        return cls(potential, density)

    def plot(self, up_to: float | None = None) -> "Figure":
        """Draw the curve.

        Args:
            up_to: the largest density that is shown, in m⁻².
        """
        from .ildos_figure import plot_ildos

        return plot_ildos(self, up_to)

    def __repr__(self) -> str:
        return f"<Ildos of {len(self.polyline.vertices) - 1} pieces>"


def unbounded(curve: Ildos, smooth: Ildos | None = None) -> Ildos:
    """Mark a new curve as one whose end pieces are right without end."""
    curve.polyline = Polyline(curve.polyline.vertices, smooth=smooth)
    return curve


def restored_ildos(vertices: Floats) -> Ildos:
    """The curve with exactly these vertices, which an earlier one had."""
    curve = Ildos(*vertices.T)
    curve.polyline = curve.polyline._replace(vertices=vertices)
    return curve


def density_of_states(mass: float, degeneracy: float) -> float:
    """dn/dU of a parabolic band, in m⁻²/V."""
    _require_positive(mass=mass, degeneracy=degeneracy)
    return degeneracy * mass * ELECTRON_MASS * ELEMENTARY_CHARGE / (2 * math.pi * HBAR**2)


def flux_density(field: float) -> float:
    """eB/h: the density at a filling factor of one, in m⁻²."""
    return ELEMENTARY_CHARGE * abs(field) / PLANCK


def _zeeman_shift(g_factor: float, field: float) -> float:
    """½ g μ_B B, in V."""
    return abs(g_factor * field) * BOHR_MAGNETON / 2


def _staircase(levels: Floats, per_level: float, shift: float) -> Floats:
    """The vertices of a step at each level, from zero density. A `shift` (V) splits each to both sides."""
    if shift:
        levels = np.sort([*(levels - shift), *(levels + shift)])
        per_level = per_level / 2
    plateaus = per_level * np.arange(len(levels) + 1)
    return np.column_stack([np.repeat(levels, 2), np.repeat(plateaus, 2)[1:-1]])


def _require_finite(field: float, g_factor: float) -> None:
    if not math.isfinite(field * g_factor):
        raise InputError(f"field = {field!r} and g_factor = {g_factor!r} must be finite numbers.")


def _require_positive(**values: Any) -> None:
    for key, value in values.items():
        if value is None or not 0 < value < math.inf:
            raise InputError(f"{key} = {value!r} is not physical. Give a positive number.")


def _monotone(potential: ArrayLike, density: ArrayLike) -> Floats:
    u = np.asarray(potential, dtype=float)
    n = np.asarray(density, dtype=float)
    if u.ndim != 1 or u.shape != n.shape or len(u) < 2:
        raise InputError(f"an ILDOS needs two lists of one length, two or more, not {u.shape} and {n.shape}.")
    limits.enforce(len(u), limits.CURVE_VERTICES, "points in an ILDOS", "Thin it out.")
    vertices = np.column_stack([u, n])
    if not np.isfinite(vertices).all():
        raise InputError("the ILDOS holds NaN or infinity. Give finite values, and a step as two points.")
    # A function that saturates may dip by its last digit.
    rising = np.maximum.accumulate(vertices)
    falling = np.flatnonzero((rising - vertices > 1e-13 * abs(vertices).max(axis=0)).any(axis=1))
    if len(falling):
        (u0, n0), (u1, n1) = vertices[falling[0] - 1 : falling[0] + 1]
        raise InputError(
            f"the ILDOS is not monotone: ({u0:g} V, {n0:g} m^-2) is followed by ({u1:g} V, {n1:g} m^-2). "
            "Neither may decrease, or the solution would not be unique."
        )
    return rising


def _without_straight_joints(vertices: Floats) -> Floats:
    """Drop repeated points, and those inside a step or a plateau."""
    distinct = vertices[np.append(True, np.diff(vertices, axis=0).any(axis=1))]
    inside = (distinct[2:] == distinct[:-2]).any(axis=1)
    return distinct[np.concatenate([[True], ~inside, [True]])]
