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
    """One layer of the stack, `thickness` nm thick.

    `dopants` are ionised donors (negative: acceptors), spread evenly through the layer: a number in
    m⁻², or a string with a unit per area or per volume. Schrödinger's equation along z takes the height
    of the carriers' band edge, `band_offset` (eV), and their `mass` along z, or else those of the `material`.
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
    """A film `thickness` nm thick: on a gate's top and sides, or for a `Level` over the whole chip."""

    thickness: float = entry(fields.thickness, kw_only=False)

    def _check(self) -> None:
        super()._check()
        self._require_permittivity()


@dataclass(frozen=True)
class Level(Part):
    """One step of the process: metal `thickness` nm thick for its gates, then perhaps a blanket `oxide`.

    Both films are conformal, so a gate climbs over all that was deposited before it.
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
    """A metal at `offset` + the applied voltage (V), cooled down under `cooldown_bias` (V).

    Its underside is at z = 0 unless placed otherwise, and it rises by `thickness` (nm). A gate that
    has a height but no shape spans the domain, as a back gate does. A gate that names a `level` takes
    its height, thickness and oxide from that. A `floating` one holds no charge, and takes the voltage that
    this asks for.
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
        if self.level and (given := [key for key, value in own.items() if value is not None]):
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

    With a permittivity it replaces what was there, dopants included. With `dopants` alone (m⁻², or a
    string with a unit) it keeps the permittivity. Without a shape it spans the domain.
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
    """A trench `depth` nm deep, which removes dielectric, dopants and gas. Its walls are surface.

    With `outside=True` everything but the shape is etched, which leaves a mesa.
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
    """A horizontal sheet of fixed charge. `density` is in m⁻² and counts positive charges e."""

    name: str = entry(fields.text, kw_only=False)
    density: float = entry(units.sheet_density)

    def _check(self) -> None:
        super()._check()
        self._require_height()
        check_sheet_density(self.density, self.density, "density")


@dataclass(frozen=True)
class Surface(Part):
    """The free surface, `pinned` at `potential` (V), or `frozen` with the charge it cooled down with."""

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
    """The simulated box, in nm. `vacuum` is its height above z = 0. What is left out is as if at infinity.

    Giving `y`, as a span or as "open", makes the device 3D. So does any part that has a `y`. Walls and the
    floor act as mirrors, and a solve warns if that shifts it. `mirrors` lists those of "x", "y" and "floor"
    that are meant to be. Along the axes in `periodic` the device repeats instead.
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


def _order(value: Any, key: str) -> int:
    if value not in (1, 2) or isinstance(value, bool):
        raise InputError(f"{key} = {value!r} is not an element order. Use 1 or 2.")
    return int(value)


@dataclass(frozen=True)
class Focus(Shaped):
    """A region of interest in a 3D device, seen from above. The mesh is at its finest in all of it."""

    def _check(self) -> None:
        super()._check()
        if not has_shape(self):
            raise InputError("it has no shape. Add x = [-200, 200] and y = [-100, 100], or polygons.")


@dataclass(frozen=True)
class Meshing(Part):
    """Mesh settings. `refine` divides the automatic element sizes; `order` is the elements' degree.

    In 3D the order is that along z, and elements are linear in the plane. A large device is meshed finely
    only round its probes, the tips of its gates, and each `focus`: a table with the keys of a shape.
    """

    refine: float = entry(fields.bounded(units.number, 0.1, 100), 1.0)
    order: int = entry(_order, 2)
    focus: tuple[Focus, ...] = entry(fields.parts(Focus), ())
