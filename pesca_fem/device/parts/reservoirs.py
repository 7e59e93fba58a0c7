"""The parts of a gas that have a Fermi level of their own: contacts and dots."""

from dataclasses import dataclass

from ...errors import InputError
from . import fields
from .fields import entry
from .shapes import Shaped, has_shape


@dataclass(frozen=True)
class Ohmic(Shaped):
    """The outline of a contact's metal, seen from above."""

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

    `ohmic` is a table with the keys of a shape, in which metal at that voltage reaches from the surface down
    to the gas.
    """

    ohmic: Ohmic | None = entry(fields.part(Ohmic), None)


@dataclass(frozen=True)
class Dot(Reservoir):
    """A part of a 3D device's gas whose number of carriers can be fixed.

    Its outline should run through the depleted gas round it. Without a shape it is all of that gas.
    """
