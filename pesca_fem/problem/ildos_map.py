"""Which ILDOS each gas node follows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..arrays import Floats, Indices
from ..constants import PER_NM2
from ..device import Device, Gas
from ..device.parts.fields import part_label
from ..device.parts.gas import (
    WAY_TO_LANDAU_LEVELS,
    IldosKeys,
    carrier_sign,
    ildos_keys,
    mean_mass,
)
from ..device.parts.lookup import field_on_gases
from ..device.wells.curve import well_curve
from ..errors import InputError, within
from ..fem.space import Space
from ..solver.curves import Curves
from ..solver.ildos import Ildos, unbounded
from .nodes import GasNodes, patch_numbers

IldosChoice: TypeAlias = Ildos | Callable[..., Ildos]

_PESCA = Ildos.pesca()
_METAL = unbounded(Ildos([0, 0], [-1e15, 1e15]))


def ildos_of(device: Device, gas: Gas, keys: IldosKeys, field: float | None) -> Ildos:
    """The curve of these keys, in the given field or else its own. A quantum patch's is only a start."""
    mass = mean_mass(keys)
    degeneracy = keys.degeneracy or (4 if keys.model == "graphene" else 2)
    strength = (keys.field or 0) if field is None else field
    match keys.model:
        case "thomas-fermi":
            return Ildos.thomas_fermi(mass, degeneracy, keys.temperature or 0)
        case "landau":
            return Ildos.landau(mass, strength, degeneracy, keys.g_factor or 0)
        case "quantum":
            return Ildos.thomas_fermi(mass, degeneracy)
        case "well":
            return well_curve(device, gas, keys).ildos
        case "graphene":
            return Ildos.graphene(keys.velocity or 1e6, degeneracy, strength, keys.g_factor or 0)
        case "table":
            return Ildos(*np.transpose(keys.table or ()))
    return _PESCA


@dataclass(frozen=True, eq=False)
class IldosMap:
    """The curves of all gases, each with its carriers' sign, and for each gas which curve a node is on."""

    ildos: tuple[Ildos, ...]
    signs: tuple[int, ...]
    which: Mapping[str, Indices]
    field: float | None = None
    chosen: frozenset[str] = frozenset()  # the gases whose curves the user passed

    @classmethod
    def of(
        cls, device: Device, space: Space, field: float | None, chosen: Mapping[str, IldosChoice]
    ) -> "IldosMap":
        curves: list[Ildos] = []
        signs = []
        which = {}
        for gas in device.gases:
            with within(part_label(gas)):
                if gas.name in chosen:
                    own, numbers = _chosen(chosen[gas.name], space.gases[gas.name].points)
                else:
                    own = [ildos_of(device, gas, keys, field) for keys in ildos_keys(gas)]
                    numbers = patch_numbers(device, space, gas.name)
            which[gas.name] = len(curves) + numbers
            curves += own
            signs += [carrier_sign(gas)] * len(own)
        has_fillings = any(curve.polyline.is_plateau.any() for curve in curves)
        if field is not None and field_on_gases(device, field) is None and not has_fillings:
            raise InputError(f"field = {field:g} T has no effect on this gas. {WAY_TO_LANDAU_LEVELS}")
        return cls(tuple(curves), tuple(signs), which, field, frozenset(chosen))

    def metallic(self) -> "IldosMap":
        """PESCA in place of every curve. One with both kinds of carrier becomes a metal."""
        return IldosMap(
            tuple(_METAL if c.polyline.is_ambipolar else _PESCA for c in self.ildos), self.signs, self.which
        )

    def with_fermi_sea(self, device: Device) -> "IldosMap":
        """Thomas-Fermi in place of PESCA, in each gas that has a mass."""
        curves = list(self.ildos)
        for gas in device.gases:
            for number in np.unique(self.which[gas.name]):
                if curves[number] is _PESCA and gas.mass:
                    curves[number] = Ildos.thomas_fermi(mean_mass(gas), gas.degeneracy or 2)
        return IldosMap(tuple(curves), self.signs, self.which, self.field)

    def approach(self) -> "list[IldosMap]":
        """The maps to solve for in turn: PESCA first, this one last."""
        stages = [] if all(curve is _PESCA for curve in self.ildos) else [self.metallic()]
        if any(curve.polyline.smooth for curve in self.ildos):
            smoothed = tuple(curve.polyline.smooth or curve for curve in self.ildos)
            stages.append(IldosMap(smoothed, self.signs, self.which))
        return [*stages, self]

    @property
    def polylines(self) -> list[Floats]:
        """In the solver's units. It counts electrons, so the curve of holes is turned about the origin."""
        pairs = zip(self.ildos, self.signs, strict=True)
        return [sign * curve.polyline.vertices[::sign] / [1, PER_NM2] for curve, sign in pairs]

    def curves(self, nodes: GasNodes, capacitance: Floats) -> Curves:
        return Curves(self.polylines, nodes.gather(self.which), nodes.weights, capacitance)


def _chosen(choice: IldosChoice, points: Floats) -> tuple[list[Ildos], Indices]:
    if isinstance(choice, Ildos):
        return [choice], np.zeros(len(points), dtype=int)
    curves = [choice(*point) if callable(choice) else choice for point in points.tolist()]
    wrong = [curve for curve in curves if not isinstance(curve, Ildos)]
    if wrong:
        raise InputError(
            f"ildos gives {wrong[0]!r}. Pass an Ildos, or a function of position that returns one; "
            "for a function of the potential, use Ildos.from_function."
        )
    numbers = {curve: number for number, curve in enumerate(dict.fromkeys(curves))}
    return list(numbers), np.array([numbers[curve] for curve in curves])
