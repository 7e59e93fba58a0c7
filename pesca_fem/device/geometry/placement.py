"""Work out a device's `Geometry` from its parts, and refuse one that cannot be built."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ... import units
from ...constants import PER_NM2
from ...errors import within
from ..parts.fields import part_label, snap
from ..parts.solids import Region, check_sheet_density, relative_permittivity
from .builder import BodyBuilder
from .deposition import deposit
from .geometry import Geometry, Zone
from .reservoirs import clear_of, ohmic_bodies, reservoir_bodies
from .shorts import refuse_shorts

if TYPE_CHECKING:
    from ..device import Device


def place(device: "Device", sheets: Mapping[str, float]) -> Geometry:
    """The bodies of `device`, checked against each other and against the domain.

    `sheets` gives some gases another height than their keys do.
    """
    builder = BodyBuilder(device, sheets)
    vacuum = [Zone("vacuum", "vacuum", builder.slab(0, builder.top), 1.0, 0.0)] if builder.top else []
    layers = [
        Zone(
            "layer",
            layer.name,
            builder.slab(bottom, snap(bottom + layer.thickness)),
            relative_permittivity(layer),
            dopants,
            layer.in_plane_permittivity,
        )
        for layer, bottom in zip(device.layers, builder.undersides.values(), strict=True)
        for dopants in [layer.sheet_dopants / PER_NM2 / layer.thickness]
    ]
    etches = [Zone("etch", etch.name, builder.trench(etch), 1.0, 0.0) for etch in device.etches]
    regions = [_region(builder, region) for region in device.regions]
    chip = deposit(builder, device, [*etches, *regions])
    ohmics = ohmic_bodies(builder, device)
    gates = chip.gates | ohmics
    metal = [Zone("gate", name, body, None, 0.0) for name, body in gates.items() if not body.flat]
    gases = {
        gas.name: clear_of(ohmics, builder.sheet(gas, builder.height(gas), etches)) for gas in device.gases
    }
    geometry = Geometry(
        *builder.extents,
        zones=(*vacuum, *layers, *etches, *regions, *chip.oxides, *metal),
        gates=gates,
        gases=gases,
        patches={
            gas.name: tuple(builder.sheet(patch, builder.height(gas), []) for patch in gas.patch)
            for gas in device.gases
        },
        charges={
            charge.name: builder.sheet(charge, builder.height(charge), etches) for charge in device.charges
        },
        chords=tuple(builder.chords),  # before the dots and the foci add theirs
        contacts=reservoir_bodies(builder, device, device.contacts, gases),
        dots=reservoir_bodies(builder, device, device.dots, gases),
        periodic_axes=tuple(sorted({"xy".index(axis) for axis in device.domain.periodic})),
        foci=tuple(builder.outline(focus) for focus in device.mesh.focus),
        layouts=builder.layouts,
        outlines=chip.outlines,
        offsets=chip.offsets,
    )
    refuse_shorts(device, geometry)
    return geometry


def _region(builder: BodyBuilder, region: Region) -> Zone:
    body = builder.body(region, builder.height(region), region.thickness)
    height = body.heights[-1] - body.heights[0]
    with within(part_label(region)):
        sheet = units.dopant_sheet(region.dopants or 0.0, height)
        check_sheet_density(sheet, region.dopants, "dopants")
    dopants = sheet / PER_NM2 / height
    return Zone(
        "region", region.name, body, relative_permittivity(region), dopants, region.in_plane_permittivity
    )
