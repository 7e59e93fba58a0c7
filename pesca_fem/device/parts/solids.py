"""The solid parts of a device. Any quantity may be a string with a unit, such as "0.4 um"."""

from dataclasses import dataclass
from typing import Any, Literal

from ... import units
from ...errors import InputError, choose, warn
from . import fields
from .fields import Part, entry, part_label
from .materials import permittivity_of
from .shapes import Shaped, has_shape

_MOST_CHARGE = 1e20  # m^-2, ten atomic layers
_MATERIAL_SPREAD = 0.2  # a permittivity this near to that of its material only refines it


def _dopants(value: Any, key: str) -> float | str:
    # Kept as written: a density per volume must follow a later change of thickness.
    units.dopant_sheet(value, 1.0, key)
    return value if isinstance(value, str) else float(value)


def _material(value: Any, key: str) -> str:
    permittivity_of(fields.text(value, key))
    return str(value)


def check_sheet_density(amount: float, written: object, key: str) -> None:
    """Catch a density whose unit must be wrong."""
    if abs(amount) > 1e3 * _MOST_CHARGE:
        raise InputError(f"{key} = {written!r} is {amount:.3g} m^-2, denser than any solid. Check its unit.")
    number, unit = units.split(written or 0, key)
    per_volume = units.volume_density.scale(unit)
    # Per cm² or cm³ these numbers would be ordinary.
    in_metres = abs(number) < 1e20 if per_volume == 1 else amount == number and abs(number) < 1e13
    if amount and in_metres:
        meant = "cm^-3" if per_volume else "cm^-2"
        warn(f"{key} = {written!r} is only {amount:.3g} m^-2, far from the usual 1e15. Is its unit {meant}?")
    elif (
        abs(amount) > _MOST_CHARGE / 100
        or 0 < abs(amount) < 1e10
        or 0 < abs(number) * (per_volume or 0) < 1e19
    ):
        warn(f"{key} = {written!r} is {amount:.3g} m^-2, far from the usual 1e15. Check its unit.")


@dataclass(frozen=True)
class Dielectric(Part):
    """A part that is given a relative `permittivity`, or a `material` from the table.

    An `in_plane_permittivity` makes it anisotropic, and leaves the other as that along z.
    """

    permittivity: float | None = entry(fields.bounded(units.number, 1, 1e5), None)
    material: str | None = entry(_material, None)
    in_plane_permittivity: float | None = entry(fields.bounded(units.number, 1, 1e5), None)

    def _check(self) -> None:
        super()._check()
        if self.in_plane_permittivity and relative_permittivity(self) is None:
            raise InputError("in_plane_permittivity needs that along z too. Add permittivity or material.")
        tabulated = self.material and permittivity_of(self.material)
        if tabulated and self.permittivity and abs(self.permittivity / tabulated - 1) > _MATERIAL_SPREAD:
            warn(
                f"{part_label(self)}: permittivity = {self.permittivity:g} is used, and material = "
                f"{self.material!r}, which has {tabulated:g}, has no effect. Remove one of them."
            )

    def _require_permittivity(self) -> None:
        if relative_permittivity(self) is None:
            raise InputError('it has no permittivity. Add permittivity = 12.9 or material = "GaAs".')


def relative_permittivity(part: Dielectric) -> float | None:
    """The number if that is given, or else the material's."""
    if part.permittivity is None and part.material is not None:
        return permittivity_of(part.material)
    return part.permittivity


@dataclass(frozen=True)
class Layer(Dielectric):
    """One layer of the stack.

    Args:
        name: by which other parts refer to it.
        thickness: in nm.
        permittivity: the relative one.
        material: a name from the table, such as "GaAs" or "Al0.3Ga0.7As", which gives the permittivity.
        in_plane_permittivity: relative. It makes the part anisotropic, and leaves the other as that along z.
        dopants: ionised donors, or if negative acceptors, spread evenly: in m⁻², or as text with a unit per
            area or per volume.
        band_offset: the height of the carriers' band edge in eV, for Schrödinger's equation along z. By
            default it is the material's.
        mass: theirs along z, in electron masses, likewise.
    """

    name: str = entry(fields.text, kw_only=False)
    thickness: float = entry(fields.thickness, kw_only=False)
    dopants: float | str = entry(_dopants, 0.0)
    band_offset: float | None = entry(fields.bounded(units.energy, -10, 10), None)
    mass: float | None = entry(fields.bounded(units.number, 1e-3, 100), None)

    def _check(self) -> None:
        super()._check()
        self._require_permittivity()
        check_sheet_density(self.sheet_dopants, self.dopants, "dopants")

    @property
    def sheet_dopants(self) -> float:
        """The dopants per area, in m⁻²."""
        return units.dopant_sheet(self.dopants, self.thickness)


@dataclass(frozen=True)
class Oxide(Dielectric):
    """A film on a gate's top and sides, or for a `Level` over the whole chip.

    Args:
        thickness: in nm.
        permittivity: the relative one.
        material: a name from the table, such as "GaAs" or "Al0.3Ga0.7As", which gives the permittivity.
        in_plane_permittivity: relative. It makes the part anisotropic, and leaves the other as that along z.
    """

    thickness: float = entry(fields.thickness, kw_only=False)

    def _check(self) -> None:
        super()._check()
        self._require_permittivity()


@dataclass(frozen=True)
class Level(Part):
    """One step of the process. Its films are conformal, so a gate climbs over all that was deposited before.

    Args:
        name: by which its gates refer to it.
        thickness: that of their metal, in nm.
        oxide: a film over the whole chip, grown after that metal.
    """

    name: str = entry(fields.text, kw_only=False)
    thickness: float = entry(fields.thickness, kw_only=False)
    oxide: Oxide | None = entry(fields.part(Oxide), None)


@dataclass(frozen=True)
class Placed(Shaped):
    """A part at a height: `z` (nm), or the underside of the layer named by `below`."""

    z: float | None = entry(fields.coordinate, None)
    below: str | None = entry(fields.text, None)

    def _check(self) -> None:
        super()._check()
        if self.z is not None and self.below is not None:
            raise InputError("z and below each give a height. Keep one of them.")

    def _require_height(self) -> None:
        if self.z is None and self.below is None:
            raise InputError('it has no height. Add below = "NAME OF A LAYER", or z in nm.')


@dataclass(frozen=True)
class Gate(Placed):
    """A metal at its offset plus the applied voltage. With a height but no shape, it spans the domain.

    Args:
        name: by which its voltage is set.
        x: a span, or several, in nm. In 3D each is a strip along y, unless `y` bounds it.
        y: spans along y, in nm. Giving any makes the device 3D.
        polygons: lists of corners in nm, or shapely geometries: in (x, z) for 2D, and in (x, y) for 3D.
        layout: shapes from a GDSII, OASIS or DXF file.
        rounding: a radius for the corners, in nm.
        z: the height of its underside in nm, by default 0.
        below: or else the layer on whose underside it lies.
        thickness: in nm.
        offset: its potential at 0 V applied, in V.
        cooldown_bias: the voltage that is applied while a frozen surface cools, in V.
        oxide: a coat on its top and sides.
        level: the name of a `Level`, which gives its height, thickness and oxide.
        floating: whether it holds no charge, and takes the voltage that this asks for.
    """

    name: str = entry(fields.text, kw_only=False)
    thickness: float = entry(fields.extent, 0.0)
    offset: float = entry(fields.volts, 0.0)
    cooldown_bias: float = entry(fields.volts, 0.0)
    oxide: Oxide | None = entry(fields.part(Oxide), None)
    level: str | None = entry(fields.text, None)
    floating: bool = entry(fields.flag, False)

    def _check(self) -> None:
        super()._check()
        if self.floating and self.cooldown_bias:
            raise InputError("a floating gate cannot be given a cooldown_bias. Remove one of the two.")
        own = {"z": self.z, "below": self.below, "thickness": self.thickness or None, "oxide": self.oxide}
        given = [key for key, value in own.items() if value is not None]
        if self.level and given:
            raise InputError(
                f"level = {self.level!r} gives its height, thickness and oxide. Remove {' and '.join(given)}."
            )
        if not has_shape(self) and self.z is None and self.below is None and self.level is None:
            raise InputError("it has no shape. Add x = [[-50, 50]], polygons or layout.")
        if any(mark in self.name for mark in "=,/"):
            raise InputError("a gate's name cannot hold '=', ',' or '/', which commands use. Rename it.")


@dataclass(frozen=True)
class Region(Placed, Dielectric):
    """A volume whose material or dopants differ from the stack's. Later regions cover earlier ones.

    With a permittivity it replaces what was there, dopants included. Without a shape it spans the domain.

    Args:
        name: for messages and figures.
        x: a span, or several, in nm. In 3D each is a strip along y, unless `y` bounds it.
        y: spans along y, in nm. Giving any makes the device 3D.
        polygons: lists of corners in nm, or shapely geometries: in (x, z) for 2D, and in (x, y) for 3D.
        layout: shapes from a GDSII, OASIS or DXF file.
        rounding: a radius for the corners, in nm.
        z: the height of its underside, in nm.
        below: or else the layer on whose underside it lies.
        thickness: in nm.
        permittivity: the relative one.
        material: a name from the table, such as "GaAs" or "Al0.3Ga0.7As", which gives the permittivity.
        in_plane_permittivity: relative. It makes the part anisotropic, and leaves the other as that along z.
        dopants: in m⁻², or as text with a unit per area or per volume.
    """

    name: str = entry(fields.text, kw_only=False)
    thickness: float | None = entry(fields.thickness, None)
    dopants: float | str | None = entry(_dopants, None)

    def _check(self) -> None:
        super()._check()
        if relative_permittivity(self) is None and self.dopants is None:
            raise InputError("it changes nothing. Add permittivity, material or dopants.")


@dataclass(frozen=True)
class Etch(Shaped):
    """A trench, which removes dielectric, dopants and gas. Its walls are surface.

    Args:
        name: for messages and figures.
        x: a span, or several, in nm. In 3D each is a strip along y, unless `y` bounds it.
        y: spans along y, in nm. Giving any makes the device 3D.
        polygons: lists of corners in nm, or shapely geometries: in (x, z) for 2D, and in (x, y) for 3D.
        layout: shapes from a GDSII, OASIS or DXF file.
        rounding: a radius for the corners, in nm.
        depth: in nm.
        outside: whether all but the shape is etched, which leaves a mesa.
    """

    name: str = entry(fields.text, kw_only=False)
    depth: float | None = entry(fields.thickness, None)
    outside: bool = entry(fields.flag, False)

    def _check(self) -> None:
        super()._check()
        if not has_shape(self):
            raise InputError("it has no shape. Add x = [[-50, 50]], polygons or layout.")


@dataclass(frozen=True)
class Charge(Placed):
    """A horizontal sheet of fixed charge. Without a shape it spans the domain.

    Args:
        name: for messages and figures.
        density: of positive charges e, in m⁻².
        x: a span, or several, in nm. In 3D each is a strip along y, unless `y` bounds it.
        y: spans along y, in nm. Giving any makes the device 3D.
        polygons: lists of corners in nm, or shapely geometries: in (x, z) for 2D, and in (x, y) for 3D.
        layout: shapes from a GDSII, OASIS or DXF file.
        rounding: a radius for the corners, in nm.
        z: its height, in nm.
        below: or else the layer on whose underside it lies.
    """

    name: str = entry(fields.text, kw_only=False)
    density: float = entry(units.sheet_density)

    def _check(self) -> None:
        super()._check()
        self._require_height()
        check_sheet_density(self.density, self.density, "density")


@dataclass(frozen=True)
class Surface(Part):
    """The free surface: z = 0 where no gate covers it, and the walls of etches.

    Args:
        potential: in V.
        state: "pinned" holds it there. "frozen" does so during the cooldown, and then keeps its charge.
    """

    potential: float = entry(fields.volts, kw_only=False)
    state: str = entry(fields.one_of("frozen", "pinned"), "frozen", kw_only=False)


def _walls(value: Any, key: str) -> Any:
    return (
        "open" if isinstance(value, str) and value.strip().casefold() == "open" else fields.span(value, key)
    )


def _sides(*known: str) -> fields.Reader:
    return lambda value, key: tuple(
        choose(word, known, key) for word in (value if fields.is_list(value) else [value])
    )


@dataclass(frozen=True)
class Domain(Part):
    """The simulated box. What is left out is as if at infinity.

    Walls and the floor act as mirrors, and a solve warns if that shifts it.

    Args:
        x: the two side walls, in nm.
        y: the front and back walls in nm, or "open" for none. Giving it makes the device 3D.
        vacuum: the height of the ceiling above z = 0, in nm.
        mirrors: those of "x", "y" and "floor" that are meant to be mirrors, and so get no warning.
        periodic: those of "x" and "y" along which the device repeats.
    """

    x: tuple[float, float] | None = entry(fields.span, None)
    y: tuple[float, float] | Literal["open"] | None = entry(_walls, None)
    vacuum: float | None = entry(fields.extent, None)
    mirrors: tuple[str, ...] = entry(_sides("x", "y", "floor"), ())
    periodic: tuple[str, ...] = entry(_sides("x", "y"), ())

    def _check(self) -> None:
        for axis in self.periodic:
            if not isinstance(getattr(self, axis), tuple):
                raise InputError(f"periodic = {axis!r} needs the period. Add {axis} = [START, END].")
            if axis in self.mirrors:
                raise InputError(f"the walls along {axis} are both periodic and mirrors. Keep one of them.")


def _chords(value: Any, key: str) -> int:
    count = fields.bounded(units.number, 2, 100)(value, key)
    if count != int(count):
        raise InputError(f"{key} = {value!r} is no whole number. Give one, such as 12.")
    return int(count)


def _order(value: Any, key: str) -> int:
    if value not in (1, 2) or isinstance(value, bool):
        raise InputError(f"{key} = {value!r} is not an element order. Use 1 or 2.")
    return int(value)


@dataclass(frozen=True)
class Focus(Shaped):
    """A region of interest in a 3D device, seen from above. The mesh is at its finest in all of it.

    Args:
        x: a span, or several, in nm. In 3D each is a strip along y, unless `y` bounds it.
        y: spans along y, in nm. Giving any makes the device 3D.
        polygons: lists of corners in nm, or shapely geometries: in (x, z) for 2D, and in (x, y) for 3D.
        layout: shapes from a GDSII, OASIS or DXF file.
        rounding: a radius for the corners, in nm.
    """

    def _check(self) -> None:
        super()._check()
        if not has_shape(self):
            raise InputError("it has no shape. Add x = [-200, 200] and y = [-100, 100], or polygons.")


@dataclass(frozen=True)
class Meshing(Part):
    """The settings of the automatic mesh.

    Args:
        refine: a factor that divides the elements' sizes.
        order: their degree, 1 or 2. In 3D it is that along z, and they are linear in the plane.
        focus: regions of interest, each a dictionary with the keys of a shape. A large 3D device is meshed
            finely only there, round its probes, and at the tips of its gates.
        chords: how many straight pieces stand for a right angle of any `rounding`.
    """

    refine: float = entry(fields.bounded(units.number, 0.1, 100), 1.0)
    order: int = entry(_order, 2)
    focus: tuple[Focus, ...] = entry(fields.parts(Focus), ())
    chords: int = entry(_chords, 6)
