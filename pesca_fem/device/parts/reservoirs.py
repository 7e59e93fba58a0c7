"""The parts of a gas that have a Fermi level of their own: contacts and dots."""

from dataclasses import dataclass

from ...errors import InputError
from . import fields
from .fields import entry
from .shapes import Shaped, has_shape


@dataclass(frozen=True)
class Ohmic(Shaped):
    """The outline of a contact's metal, seen from above.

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
            raise InputError("it has no shape. Add x = [[400, 600]], polygons or layout.")


@dataclass(frozen=True)
class Reservoir(Shaped):
    """A named part of the gas `gas`, by default the first."""

    name: str = entry(fields.text, kw_only=False)
    gas: str | None = entry(fields.text, None)

    def _check(self) -> None:
        super()._check()
        if any(mark in self.name for mark in "=,/"):
            raise InputError("its name cannot hold '=', ',' or '/', which commands use. Rename it.")


@dataclass(frozen=True)
class Contact(Reservoir):
    """A part of a gas, or without a shape all of it, whose Fermi level is set like a gate's voltage.

    Args:
        name: by which its voltage is set.
        gas: the name of the gas, by default the first.
        x: a span, or several, in nm. In 3D each is a strip along y, unless `y` bounds it.
        y: spans along y, in nm. Giving any makes the device 3D.
        polygons: lists of corners in nm, or shapely geometries: in (x, z) for 2D, and in (x, y) for 3D.
        layout: shapes from a GDSII, OASIS or DXF file.
        rounding: a radius for the corners, in nm.
        ohmic: a dictionary with the keys of a shape, in which metal at that voltage reaches from the surface
            down to the gas.
    """

    ohmic: Ohmic | None = entry(fields.part(Ohmic), None)


@dataclass(frozen=True)
class Dot(Reservoir):
    """A part of a 3D device's gas whose number of carriers can be fixed.

    Its outline should run through the depleted gas round it. Without a shape it is all of that gas.

    Args:
        name: by which its number is set.
        gas: the name of the gas, by default the first.
        x: a span, or several, in nm. In 3D each is a strip along y, unless `y` bounds it.
        y: spans along y, in nm. Giving any makes the device 3D.
        polygons: lists of corners in nm, or shapely geometries: in (x, z) for 2D, and in (x, y) for 3D.
        layout: shapes from a GDSII, OASIS or DXF file.
        rounding: a radius for the corners, in nm.
    """
