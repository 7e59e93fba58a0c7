"""The 2D device that a vertical cut through a 3D one shows."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..constants import THINNEST
from ..errors import InputError
from .geometry.bodies import PrismStack
from .parts.lookup import gas_named
from .parts.probes import Probe, probe_box
from .parts.reservoirs import Contact, Ohmic
from .parts.shapes import UNSHAPED
from .parts.solids import Domain, Etch, Region

if TYPE_CHECKING:
    from .device import Device


class _Cut:
    def __init__(self, start: tuple[float, float], end: tuple[float, float]) -> None:
        self.line = shapely.LineString([start, end])
        self.half = self.line.length / 2
        self._ends = [-self.half, self.half]

    def _shared(self, end: float) -> float:
        """Bodies that abut on a slanted face end there to round-off only, which would leave slivers."""
        nearest = min(self._ends, key=lambda known: abs(known - end))
        if abs(nearest - end) < THINNEST / 4:
            return nearest
        self._ends.append(float(end))
        return float(end)

    def spans(self, shape: BaseGeometry) -> list[tuple[float, float]]:
        pieces = [piece for piece in shapely.get_parts(shape & self.line) if piece.length]
        merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(pieces)))
        ends = [np.sort(self.line.project(shapely.get_parts(piece.boundary))) - self.half for piece in merged]
        return [(self._shared(low), self._shared(high)) for low, high in ends if high - low >= THINNEST]

    def shape(self, body: PrismStack) -> dict[str, Any] | None:
        """The keys that draw the body in the section, or None if the cut misses it."""
        if body.flat:
            spans = self.spans(body.shape)
            return UNSHAPED | {"x": spans} if spans else None
        boxes = [
            shapely.box(a, bottom, b, top) for bottom, top, shape in body.slabs for a, b in self.spans(shape)
        ]
        return UNSHAPED | {"polygons": shapely.union_all(boxes)} if boxes else None


def section_of(device: "Device", start: tuple[float, float], end: tuple[float, float]) -> "Device":
    if device.dimension == 2:
        raise InputError("this device is a section already. Only a 3D device can be cut.")
    geometry = device.geometry
    knife = _Cut(start, end)
    (left, right), (front, back), _ = geometry.bounds
    if knife.half < THINNEST or not shapely.box(left, front, right, back).covers(knife.line):
        raise InputError(f"the cut from {start} to {end} has no length, or leaves the domain. Move its ends.")
    zones = {(zone.kind, zone.name): zone.body for zone in geometry.zones}
    solid: dict[str, Any] = {"z": None, "below": None, "thickness": 0.0}
    gates = []
    regions = []
    gases = []
    contacts = []
    for gate in device.gates:
        body = geometry.gates[gate.name]
        shape = knife.shape(body)
        if shape:
            placed = shape | ({} if body.flat else solid)
            gates.append(dataclasses.replace(gate, oxide=None, level=None, **placed))
    for region in device.regions:
        body = zones["region", region.name]
        shape = knife.shape(body)
        if shape:
            zone = next(zone for zone in geometry.zones if zone.body is body)
            dopants = f"{zone.dopants!r} nm^-3" if region.dopants is not None else None
            regions.append(
                dataclasses.replace(region, **shape, z=None, below=None, thickness=None, dopants=dopants)
            )
    # A coat that is cut at a slant is thicker than its gate's, and may show where the gate does not.
    for zone in geometry.zones:
        if zone.kind == "oxide" and (shape := knife.shape(zone.body)):
            regions.append(
                Region(
                    name=zone.name,
                    permittivity=zone.permittivity,
                    in_plane_permittivity=zone.in_plane_permittivity,
                    **shape,
                )
            )
    for gas in device.gases:
        shape = knife.shape(geometry.gases[gas.name])
        if shape:
            contacts += _contacts(device, knife, gas.name)
            drawn = zip(gas.patch, map(knife.shape, geometry.patches[gas.name]), strict=True)
            patches = [dataclasses.replace(patch, **keys) for patch, keys in drawn if keys]
            gases.append(dataclasses.replace(gas, patch=tuple(patches), **shape))
    if device.gases and not gases:
        raise InputError(f"the cut from {start} to {end} meets no gas. Move it.")
    return device.replace(
        gates=gates,
        levels=(),
        regions=regions,
        gases=gases,
        contacts=contacts,
        dots=(),
        etches=[
            Etch(name=etch.name, **keys)
            for etch in device.etches
            if (keys := knife.shape(zones["etch", etch.name]))
        ],
        charges=[
            dataclasses.replace(charge, **keys)
            for charge in device.charges
            if (keys := knife.shape(geometry.charges[charge.name]))
        ],
        probes={
            name: seen for name, probe in device.probes.items() if (seen := _probe(device, knife, probe))
        },
        domain=Domain(x=(-knife.half, knife.half), vacuum=device.domain.vacuum),
        mesh=dataclasses.replace(device.mesh, focus=()),
    )


def _contacts(device: "Device", knife: _Cut, gas: str) -> list[Contact]:
    """Those of one gas that the cut meets."""
    geometry = device.geometry
    found = []
    for contact in device.contacts:
        metal = knife.spans(geometry.gates[contact.name].shape) if contact.ohmic else []
        body = geometry.contacts[contact.name]
        if gas_named(device, contact.gas).name == gas and knife.spans(body.shape & geometry.gases[gas].shape):
            shape = knife.shape(body) or UNSHAPED
            found.append(
                dataclasses.replace(contact, gas=gas, ohmic=Ohmic(x=tuple(metal)) if metal else None, **shape)
            )
    return found


def _probe(device: "Device", knife: _Cut, probe: Probe) -> Probe | None:
    place = shapely.MultiPoint(np.transpose(probe_box(probe))).envelope.convex_hull.buffer(
        THINNEST, join_style="mitre"
    )
    spans = knife.spans(place & device.geometry.gases[gas_named(device, probe.gas).name].shape)
    if not spans:
        return None
    low = np.min(spans)
    high = np.max(spans)
    if high - low < 10 * THINNEST:
        at = np.clip(knife.line.project(place.centroid) - knife.half, -knife.half, knife.half)
        return Probe(float(at), gas=probe.gas)
    return Probe((round(low, 2), round(high, 2)), gas=probe.gas)
