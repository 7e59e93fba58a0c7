"""Lay down the gates and their oxides: those placed by hand, and those of a process with levels."""

from typing import TYPE_CHECKING, Any

from shapely.geometry.base import BaseGeometry

from ...errors import InputError, choose, warn, within
from ..parts.fields import part_label, snap
from ..parts.solids import Gate, Level, relative_permittivity
from .builder import BodyBuilder
from .geometry import Offset, Zone

if TYPE_CHECKING:
    from ..device import Device


def deposit(builder: BodyBuilder, device: "Device", earlier: list[Zone]) -> "Process":
    """Each gate's body and each oxide, on the stack with its `earlier` etches and regions.

    A gate without a level is there before the first level, unless it starts above z = 0.
    """
    chip = Process(builder)
    by_hand = [gate for gate in device.gates if gate.level is None]
    raised = [gate for gate in by_hand if device.levels and builder.underside(gate) > 0]
    for gate in by_hand:
        if gate not in raised:
            chip.place(gate)
    on_level = gates_by_level(device)
    if on_level:
        chip.deposit_levels(on_level, earlier)
    for gate in raised:
        chip.place(gate)
    names = [oxide.name.casefold() for oxide in chip.oxides]
    twice = next((oxide.name for oxide in chip.oxides if names.count(oxide.name.casefold()) > 1), None)
    if twice:
        raise InputError(f"a level and a gate would each have a film named {twice!r}. Rename one of them.")
    chip.gates = {gate.name: chip.gates[gate.name] for gate in device.gates}
    return chip


def gates_by_level(device: "Device") -> dict[Level, list[Gate]]:
    """The levels in the order of deposition, each with its gates."""
    levels = {level.name: level for level in device.levels}
    members: dict[Level, list[Gate]] = {level: [] for level in device.levels}
    for gate in device.gates:
        if gate.level is not None:
            with within(part_label(gate)):
                members[levels[choose(gate.level, levels, "level")]].append(gate)
    return members


def exposures(device: "Device") -> list[list[int]]:
    """The numbers of the gates that are written together: those of a level, or else of one height."""
    levels = [level.name.casefold() for level in device.levels]
    together: dict[tuple[int, float], list[int]] = {}
    for number, gate in enumerate(device.gates):
        height = device.geometry.gates[gate.name].heights[0]
        if gate.level is None:
            key = (-1 if height <= 0 else len(levels), height)
        else:
            key = (levels.index(choose(gate.level, levels, "level")), 0.0)
        together.setdefault(key, []).append(number)
    return [together[key] for key in sorted(together)]


class Process:
    """The `gates` and `oxides` so far, with their `outlines` and `offsets` as a `Geometry` has them."""

    def __init__(self, builder: BodyBuilder) -> None:
        self.builder = builder
        self.gates: dict[str, Any] = {}
        self.oxides: list[Zone] = []
        self.outlines: dict[str, BaseGeometry] = {}
        self.offsets: dict[tuple[str, str], frozenset[Offset]] = {}

    def place(self, gate: Gate) -> None:
        """Put a gate where its own keys say. It gives way to the oxides that are there."""
        builder = self.builder
        body = builder.body(gate, builder.height(gate), gate.thickness)
        self.outlines[gate.name] = body.shape
        self.offsets["gate", gate.name] = own = frozenset([Offset(gate.name, 0.0)])
        for oxide in self.oxides:
            body = body.without(oxide.body)
            if body.is_empty:
                raise InputError(f"{part_label(gate)} lies wholly in {oxide.name}. Move it or thicken it.")
        self.gates[gate.name] = body
        if gate.oxide:
            self._add_oxide(gate, body.coated(gate.oxide.thickness), _further(own, gate.oxide.thickness))

    def deposit_levels(self, on_level: dict[Level, list[Gate]], earlier: list[Zone]) -> None:
        """A film fills all that is within its thickness of the solid: a gate's, inside its outline only."""
        builder = self.builder
        solid = self._solid(earlier)
        steps = frozenset[Offset]().union(*self.offsets.values())  # where the solid's height may change
        for level, gates in on_level.items():
            if not gates and not level.oxide:
                warn(f"{part_label(level)} has no gate and no oxide, so it does nothing. Name it in a gate.")
            film = solid.grown(level.thickness)
            columns = {gate.name: builder.column(gate) for gate in gates}
            added = film.without(solid)
            climbed = _further(steps, level.thickness)
            for gate in gates:
                self.outlines[gate.name] = columns[gate.name].shape
                self.offsets["gate", gate.name] = climbed | {Offset(gate.name, 0.0)}
                steps |= self.offsets["gate", gate.name]
                self.gates[gate.name] = metal = added.clipped(columns[gate.name])
                with within(part_label(gate)):
                    builder.require_headroom(metal.heights[0], metal.heights[-1])
            if columns:
                # The film overlaps the solid, so unlike the gates' bodies it leaves no hairline cracks.
                solid = solid.union([solid, film.clipped(solid.union(list(columns.values())))])
            if level.oxide:
                covered = solid.grown(level.oxide.thickness).clipped(builder.box)
                steps = _further(steps, level.oxide.thickness)
                self._add_oxide(level, covered.without(solid), steps)
                solid = covered

    def _solid(self, earlier: list[Zone]) -> Any:
        """All that is not vacuum."""
        solid = self.builder.slab(self.builder.bottom, 0)
        for zone in earlier:
            if zone.permittivity == 1:
                solid = solid.without(zone.body)
            elif zone.permittivity is not None:
                solid = solid.union([solid, zone.body])
        bodies = [*self.gates.values(), *(oxide.body for oxide in self.oxides)]
        return solid.union([solid, *(body for body in bodies if not body.flat)])

    def _add_oxide(self, owner: Gate | Level, film: Any, offsets: frozenset[Offset]) -> None:
        assert owner.oxide is not None
        inside = film.clipped(self.builder.box)
        if not inside.is_empty:
            along_z = relative_permittivity(owner.oxide)
            in_plane = owner.oxide.in_plane_permittivity
            self.oxides.append(Zone("oxide", f"{owner.name} oxide", inside, along_z, 0.0, in_plane))
            self.offsets["oxide", f"{owner.name} oxide"] = offsets


def _further(offsets: frozenset[Offset], thickness: float) -> frozenset[Offset]:
    """Those of a film of this `thickness` (nm) on them."""
    return frozenset(Offset(gate, snap(distance + thickness)) for gate, distance in offsets)
