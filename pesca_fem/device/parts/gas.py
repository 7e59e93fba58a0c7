"""The gas, and the keys that choose its ILDOS."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import limits, units
from ...arrays import Floats
from ...errors import InputError, within
from ...solver.ildos import Ildos
from . import fields
from .fields import Part, entry, part_label
from .shapes import Shaped, has_shape
from .solids import Placed

# model: the keys that it cannot do without
_NEEDS = {
    "pesca": (),
    "thomas-fermi": ("mass",),
    "landau": ("mass", "field"),
    "graphene": (),
    "table": ("table",),
    "well": ("mass",),
    "quantum": ("mass",),
}
_WARM = ("thomas-fermi", "well", "quantum")
_EXAMPLES = {
    "mass": "mass = 0.067, in electron masses",
    "field": "field = 1.4, in T",
    "table": 'table = "FILE.csv"',
}
_IN_A_FIELD = ("landau", "graphene", "table")
WAY_TO_LANDAU_LEVELS = 'Give the gas a field, with model = "landau" and a mass, or with model = "graphene".'
tesla = fields.bounded(units.field, -1000, 1000)


def optional_tesla(field: float | str | None) -> float | None:
    return None if field is None else tesla(field, "field")


def _table(value: Any, key: str) -> tuple[tuple[float, float], ...]:
    if (
        not fields.is_list(value)
        or len(value) < 2
        or not all(fields.is_list(r) and len(r) == 2 for r in value)
    ):
        raise InputError(
            f'{key} should be two or more rows of [potential, density], as [0.01, "3e11 cm^-2"].'
        )
    limits.enforce(len(value), limits.CURVE_VERTICES, "rows in a table", "Thin it out.")
    rows = tuple((units.voltage(u, key), units.sheet_density(n, key)) for u, n in value)
    falling = np.flatnonzero((np.diff(rows, axis=0) < 0).any(axis=1))
    if len(falling):
        row = falling[0]
        raise InputError(
            f"{key} is not monotone: {rows[row]} is followed by {rows[row + 1]}. "
            "Neither the potential nor the density may decrease."
        )
    return rows


def _mass(value: Any, key: str) -> float | tuple[float, float]:
    read = fields.bounded(units.number, 1e-4, 1e3)
    if not fields.is_list(value):
        return read(value, key)
    if len(value) != 2:
        raise InputError(f"{key} = {value!r} should be one number, or two for x and y, such as [0.19, 0.92].")
    along_x, along_y = (read(each, key) for each in value)
    return along_x if along_x == along_y else (along_x, along_y)


@dataclass(frozen=True)
class IldosKeys(Part):
    """The keys that describe how a gas fills as the potential rises."""

    model: str | None = entry(fields.one_of(*_NEEDS), None)
    mass: float | tuple[float, float] | None = entry(_mass, None)
    degeneracy: float | None = entry(fields.bounded(units.number, 1, 100), None)
    field: float | None = entry(tesla, None)
    g_factor: float | None = entry(fields.bounded(units.number, -1e3, 1e3), None)
    temperature: float | None = entry(fields.bounded(units.temperature, 0, 2000), None)
    velocity: float | None = entry(fields.bounded(units.velocity, 1e3, 3e8), None)
    table: tuple[tuple[float, float], ...] | None = entry(_table, None)


def given_keys(part: IldosKeys) -> dict[str, Any]:
    keys = (field.name for field in dataclasses.fields(IldosKeys))
    return {key: getattr(part, key) for key in keys if getattr(part, key) is not None}


def mean_mass(keys: IldosKeys) -> float:
    """That which sets the density of states and the cyclotron energy, or 0 if there is none."""
    return math.sqrt(math.prod(keys.mass)) if isinstance(keys.mass, tuple) else keys.mass or 0.0


def _require_complete(keys: IldosKeys) -> None:
    model = keys.model or "pesca"
    for key in _NEEDS[model]:
        if getattr(keys, key) is None:
            if model == "landau" and keys.velocity:
                raise InputError(
                    'the model "landau" is for a parabolic band. For a velocity, use model = "graphene".'
                )
            raise InputError(f"the model {model!r} needs a {key}. Add {_EXAMPLES[key]}.")
    if keys.g_factor and model in ("landau", "graphene") and (keys.degeneracy or 2) % 2:
        raise InputError("a g_factor splits each level in two. Give an even degeneracy, spin included.")
    if model == "quantum" and isinstance(keys.mass, tuple):
        raise InputError(f"a quantum patch takes one mass, and not {list(keys.mass)}. Give it its own.")
    if keys.temperature and model not in _WARM:
        raise InputError(f"the model {model!r} is at zero temperature. Remove it, or use 'thomas-fermi'.")


@dataclass(frozen=True)
class Patch(Shaped, IldosKeys):
    """A part of a gas with its own ILDOS. It takes the keys that it does not give from the gas.

    Args:
        x: a span, or several, in nm. In 3D each is a strip along y, unless `y` bounds it.
        y: spans along y, in nm. Giving any makes the device 3D.
        polygons: lists of corners in nm, or shapely geometries: in (x, z) for 2D, and in (x, y) for 3D.
        layout: shapes from a GDSII, OASIS or DXF file.
        rounding: a radius for the corners, in nm.
        model: as for a `Gas`. In a section it may also be "quantum": a wire with subbands, between hard
            walls.
        mass: in the plane, in electron masses: one, or two for x and y. All models need it but "pesca",
            "graphene" and "table".
        degeneracy: the number of spins times valleys: by default 2, and 4 for graphene.
        field: in T, for "landau", "graphene" and "quantum". For a "table" it gives the filling factor.
        g_factor: a pure number. Zeeman's energy splits each Landau level, and the modes of a conductance.
        temperature: in K, for "thomas-fermi", "well" and "quantum".
        velocity: Fermi's, in m/s, for "graphene". By default it is 1e6.
        table: rows of a potential in V and a density in m⁻², for "table".
    """

    def _check(self) -> None:
        super()._check()
        if not has_shape(self):
            raise InputError("it has no shape. Add x = [[-50, 50]], polygons or layout.")


@dataclass(frozen=True)
class Gas(Placed, IldosKeys):
    """A sheet of electrons or holes. Without a shape it spans the domain.

    Args:
        name: by which probes, contacts and dots refer to it.
        z: its height, in nm.
        below: or else the layer on whose underside it lies.
        carrier: "electron" or "hole".
        x: a span, or several, in nm. In 3D each is a strip along y, unless `y` bounds it.
        y: spans along y, in nm. Giving any makes the device 3D.
        polygons: lists of corners in nm, or shapely geometries: in (x, z) for 2D, and in (x, y) for 3D.
        layout: shapes from a GDSII, OASIS or DXF file.
        rounding: a radius for the corners, in nm.
        model: its ILDOS: "pesca", "thomas-fermi", "landau", "graphene", "table", or "well" for the subbands
            of the layers.
        mass: in the plane, in electron masses: one, or two for x and y. All models need it but "pesca",
            "graphene" and "table".
        degeneracy: the number of spins times valleys: by default 2, and 4 for graphene.
        field: in T, for "landau", "graphene" and "quantum". For a "table" it gives the filling factor.
        g_factor: a pure number. Zeeman's energy splits each Landau level, and the modes of a conductance.
        temperature: in K, for "thomas-fermi", "well" and "quantum".
        velocity: Fermi's, in m/s, for "graphene". By default it is 1e6.
        table: rows of a potential in V and a density in m⁻², for "table".
        patch: the parts that have their own ILDOS.
    """

    name: str = entry(fields.text, "2deg", kw_only=False)
    carrier: str = entry(fields.one_of("electron", "hole"), "electron")
    model: str = entry(fields.one_of(*_NEEDS), "pesca")
    patch: tuple[Patch, ...] = entry(fields.parts(Patch), ())

    def _check(self) -> None:
        super()._check()
        self._require_height()
        _require_complete(self)
        if self.model == "quantum":
            raise InputError(
                'model = "quantum" is for a part of a gas. Move it into a [[gas.patch]] round the wire.'
            )
        for number, keys in enumerate(ildos_keys(self)[1:], start=1):
            with within(f"patch {number}"):
                _require_complete(keys)


def ildos_keys(gas: Gas) -> list[IldosKeys]:
    """The gas's own keys, then those of each patch together with what it takes over from the gas."""
    own = given_keys(gas)
    shared = {key: value for key, value in own.items() if key != "temperature"}
    patched = [(own if patch.model in (None, *_WARM) else shared) | given_keys(patch) for patch in gas.patch]
    return [IldosKeys(**keys) for keys in (own, *patched)]


def carrier_sign(gas: Gas) -> int:
    """The sign of the potential that attracts the carriers."""
    return 1 if gas.carrier == "electron" else -1


def is_ambipolar(gas: Gas) -> bool:
    """Whether its density has either sign, so that zero means neutral and not depleted."""
    tables = [keys.table for keys in ildos_keys(gas) if keys.model == "table" and keys.table]
    return any(keys.model == "graphene" for keys in ildos_keys(gas)) or any(
        table[0][1] < 0 for table in tables
    )


def hall_field(gas: Gas, applied: float | None) -> float:
    """The field (T) on a gas: the `applied` one, or else that of its own Landau levels, if it has any."""
    own = [keys.field for keys in ildos_keys(gas) if keys.model in _IN_A_FIELD and keys.field]
    return next(iter(own), 0.0) if applied is None else applied


def has_plateaus(keys: IldosKeys) -> bool:
    """Whether the ILDOS of these keys is incompressible anywhere above its threshold."""
    if keys.model == "table" and keys.table:
        return bool(Ildos(*np.transpose(keys.table)).polyline.is_plateau.any())
    return keys.model == "landau" or (keys.model == "graphene" and bool(keys.field))


class Band(NamedTuple):
    """A parabolic band's mean `mass`, in electron masses, and its `degeneracy`."""

    mass: float
    degeneracy: float


def band_of(gas: Gas) -> Band:
    if is_ambipolar(gas):
        raise InputError(f"{part_label(gas)} has no parabolic band, which Schrödinger's equation needs here.")
    if not gas.mass:
        raise InputError(
            f"{part_label(gas)} needs a mass for Schrödinger's equation. Add mass = ..., "
            "that in the plane, in electron masses."
        )
    return Band(mean_mass(gas), gas.degeneracy or 2)


def masses_of(gas: Gas) -> Floats:
    """Along x and y, in electron masses, for a gas with a parabolic band."""
    band = band_of(gas)
    return np.array(gas.mass if isinstance(gas.mass, tuple) else [band.mass, band.mass])
