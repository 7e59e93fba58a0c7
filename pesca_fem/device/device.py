"""The frozen, validated description of a device."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..errors import InputError, collecting_warnings, warn, within
from ..files import PathLike
from .cutting import section_of
from .editing import edited
from .geometry.geometry import Geometry
from .geometry.placement import place
from .idle_keys import idle_input
from .parts import fields
from .parts.fields import Part, entry
from .parts.gas import Gas
from .parts.lookup import GROUPS, check_probe, shaped_parts, uses_model
from .parts.probes import Probe, as_probe
from .parts.reservoirs import Contact, Dot
from .parts.solids import Charge, Domain, Etch, Gate, Layer, Level, Meshing, Region, Surface
from .plausibility import implausible_input
from .polarisation import missing_polarisation
from .summary import device_summary
from .writing import write_device

if TYPE_CHECKING:
    from ..drawing import Figure


class _Probes(dict[str, Probe]):
    """A dictionary that cannot be changed, and so keeps its device frozen."""

    def _refuse(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError("a Device is frozen; use device.replace(probes=...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Probes, (dict(self),)


def _probes(value: Any, key: str) -> _Probes:
    if not isinstance(value, Mapping):
        raise InputError(f"probes are a table of names and places, such as centre = 0, not {value!r}.")
    probes = {}
    for name, where in value.items():
        with within(f"probe {name!r}"):
            probes[fields.text(name, "name")] = as_probe(where, name)
    return _Probes(probes)


@dataclass(frozen=True)
class Device(Part):
    """A layer stack with its gases and gates. It is frozen: `edit` and `replace` give changed copies.

    Any length, voltage or density of its parts may be text with a unit, such as "0.4 um".

    Args:
        layers: from the top down.
        gases: the sheets of carriers.
        gates: the metals.
        levels: the steps of the process, in the order of deposition.
        surface: the free one. Without it, z = 0 is an uncharged interface.
        regions: volumes of other materials or dopants.
        etches: trenches and mesas.
        charges: sheets of fixed charge.
        probes: by name, points in nm such as -225 or (0, 0), or windows such as {"x": (-400, 400)}.
        domain: the simulated box.
        mesh: the settings of the automatic mesh.
        name: for summaries and figures.
        contacts: the parts of a gas whose Fermi level can be set.
        dots: those whose number of carriers can be fixed.
    """

    layers: tuple[Layer, ...] = entry(fields.parts(Layer))
    gases: tuple[Gas, ...] = entry(fields.parts(Gas), ())
    gates: tuple[Gate, ...] = entry(fields.parts(Gate), ())
    levels: tuple[Level, ...] = entry(fields.parts(Level), ())
    surface: Surface | None = entry(fields.part(Surface), None)
    regions: tuple[Region, ...] = entry(fields.parts(Region), ())
    etches: tuple[Etch, ...] = entry(fields.parts(Etch), ())
    charges: tuple[Charge, ...] = entry(fields.parts(Charge), ())
    probes: Mapping[str, Probe] = entry(_probes, _Probes())
    domain: Domain = entry(fields.part(Domain), Domain())
    mesh: Meshing = entry(fields.part(Meshing), Meshing())
    name: str = entry(fields.text, "device")
    contacts: tuple[Contact, ...] = entry(fields.parts(Contact), ())
    dots: tuple[Dot, ...] = entry(fields.parts(Dot), ())

    def _check(self) -> None:
        if not self.layers:
            raise InputError("the device has no layer. Add a [[layer]] table.")
        if not self.gases and not self.gates:
            raise InputError(
                "the device has no gas. Add a [[gas]] table, or for capacitances alone a [[gate]]."
            )
        names = {table: [part.name for part in getattr(self, group)] for table, group in GROUPS.items()}
        for table, used in (
            names | {"probe": list(self.probes), "gate or contact": names["gate"] + names["contact"]}
        ).items():
            folded = [name.casefold() for name in used]
            twice = next((name for name in used if folded.count(name.casefold()) > 1), None)
            if twice:
                raise InputError(f"more than one {table} is named {twice!r}. Give each its own name.")
        if self.dimension == 3 and uses_model(self, "quantum"):
            raise InputError(
                'model = "quantum" is for sections. In 3D, use "thomas-fermi" with conductance or orbitals.'
            )
        self.geometry  # noqa: B018 - placing the parts checks them
        for name, probe in self.probes.items():
            with within(f"probe {name!r}"):
                check_probe(self, probe)
        for doubts in idle_input, implausible_input, missing_polarisation:
            for message in doubts(self, self.geometry):
                warn(message)

    @cached_property
    def geometry(self) -> Geometry:
        """The parts as bodies in a box, as the rest of the package reads them.

        It may change in any release.
        """
        geometry = place(self, {})
        if any(gas.model == "well" for gas in self.gases):
            from .wells.curve import sheet_heights

            with collecting_warnings():  # they have been given
                return place(self, sheet_heights(self, geometry))
        return geometry

    @property
    def dimension(self) -> int:
        """2 for a section that is infinite along y, otherwise 3."""
        return 2 if self.domain.y is None and not any(part.y for part in shaped_parts(self)) else 3

    def replace(self, **changes: Any) -> "Device":
        """A copy with other values for some fields, as in `device.replace(surface=None)`.

        Args:
            changes: the new values, by the arguments of `Device`.
        """
        known = fields.spelt(changes, (field.name for field in dataclasses.fields(self)))
        return dataclasses.replace(self, **known)

    def edit(self, changes: Mapping[str, Any]) -> "Device":
        """A copy with some keys of the device file changed, as in `{"layer.spacer.thickness": 30}`.

        Args:
            changes: the new values, in each key's own unit, by their paths. A path is TABLE.NAME.KEY for a
                table that has names, and else TABLE.KEY or probe.NAME. A NAME may hold `*` for any text and
                `?` for a character, as in "gate.P*.offset". A later path overrides an earlier one.
        """
        return edited(self, changes)

    def cut(self, start: Any, end: Any) -> "Device":
        """The 2D device that is seen in a vertical cut. Probes that lie on the cut are kept.

        Args:
            start: one end of the cut, (x, y) in nm.
            end: the other, in nm. The section's x is the distance from the middle between them.
        """
        ends = fields.point(start, "start"), fields.point(end, "end")
        with collecting_warnings():  # the section's parts are not the user's own
            return section_of(self, *ends)

    def save(self, path: PathLike) -> None:
        """Write a device file that needs no other file: layouts and tables are written into it.

        Args:
            path: a .toml file.
        """
        write_device(self, path)

    def plot(self, cut: Any = None) -> "Figure":
        """Draw the section, or in 3D the view from above and a vertical cut.

        Args:
            cut: its two ends, each (x, y) in nm.
        """
        from .figure import plot_device

        if cut is not None and not (fields.is_list(cut) and len(cut) == 2):
            raise InputError(f"cut = {cut!r} should be two points, such as [(-200, 0), (200, 0)].")
        return plot_device(
            self, cut if cut is None else (fields.point(cut[0], "cut"), fields.point(cut[1], "cut"))
        )

    def __str__(self) -> str:
        return device_summary(self).text()

    def _repr_html_(self) -> str:
        return device_summary(self).html()
