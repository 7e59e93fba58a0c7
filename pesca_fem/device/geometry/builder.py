"""The domain with its defaults filled in, which turns the parts of a device into bodies."""

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import shapely
from shapely.geometry.base import BaseGeometry

from ...constants import FARTHEST
from ...errors import InputError, choose, within
from ...polygons import tidy
from ..parts.fields import part_label, snap
from ..parts.gas import Gas
from ..parts.lookup import FOR_3D
from ..parts.shapes import Layout, Shaped
from ..parts.solids import Etch, Gate, Placed, Region
from .bodies import PrismStack, Section, Slab
from .extents import extents
from .geometry import Zone
from .rounding import Chords, rounded

if TYPE_CHECKING:
    from ..device import Device


LEAST_OHMIC = 10.0  # nm, the thickness of ohmic metal on a gas that is not buried


class BodyBuilder:
    """The box between `walls`, `bottom` and `top`, in nm. `sheets` overrides the heights of gases."""

    def __init__(self, device: "Device", sheets: Mapping[str, float]) -> None:
        self._sheets = sheets
        depths = itertools.accumulate(layer.thickness for layer in device.layers)
        self.undersides = {
            layer.name: snap(-depth) for layer, depth in zip(device.layers, depths, strict=True)
        }
        self.bottom = min(self.undersides.values())
        self.layouts: dict[Layout, BaseGeometry] = {}
        self.chords: list[Chords] = []
        self._chord_count = device.mesh.chords
        self.is_section = device.dimension == 2
        heights = [self.height(part) for part in (*device.gases, *device.gates)]
        self.summit = self._summit(device)
        self.extents = extents(device, self.bottom, heights, self.summit)
        *self.walls, (_, self.top) = self.extents.bounds
        self.box = self.slab(self.bottom, self.top)

    def _summit(self, device: "Device") -> float:
        """A height that no part exceeds."""
        ohmics = LEAST_OHMIC * any(contact.ohmic for contact in device.contacts)
        tops = [0.0, *(self.height(gas) + ohmics for gas in device.gases)]
        solids: list[Gate | Region] = [*device.gates, *device.regions]
        for part in solids:
            drawn = part.polygons if self.is_section else None
            tops.append(drawn.bounds[3] if drawn else self.height(part) + (part.thickness or 0))
        coats = sum(gate.oxide.thickness for gate in device.gates if gate.oxide)
        coats += sum(
            level.thickness + (level.oxide.thickness if level.oxide else 0) for level in device.levels
        )
        return max(tops) + coats

    def height(self, part: Placed) -> float:
        if isinstance(part, Gas) and part.name in self._sheets:
            return self._sheets[part.name]
        if part.below is None:
            return part.z or 0.0
        with within(part_label(part)):
            return self.undersides[choose(part.below, self.undersides, "layer")]

    def underside(self, gate: Gate) -> float:
        """The lowest z of a gate that has no level."""
        return gate.polygons.bounds[1] if self.is_section and gate.polygons else self.height(gate)

    def slab(self, bottom: float, top: float) -> Any:
        """The body that spans the domain between two heights."""
        return self._body(Shaped(), bottom, top)

    def _body(self, part: Shaped, bottom: float, top: float) -> Any:
        if not self.is_section:
            return PrismStack.of([Slab(bottom, top, self._rounded(self._footprint(part), part))])
        spans = part.x or self.walls[:1]
        if part.polygons is None and top == bottom:
            lines = shapely.union_all([shapely.LineString([(a, top), (b, top)]) for a, b in spans])
            return Section(shapely.line_merge(lines).simplify(0))
        shape = part.polygons or shapely.union_all([shapely.box(a, bottom, b, top) for a, b in spans])
        return Section(tidy(self._rounded(shape, part)))

    def _rounded(self, shape: BaseGeometry, part: Shaped) -> BaseGeometry:
        if not part.rounding:
            return shape
        shape, chords = rounded(shape, part.rounding, self._chord_count, keep_base=self.is_section)
        self.chords.append(chords)
        return shape

    def _footprint(self, part: Shaped) -> BaseGeometry:
        if part.layout:
            from .layout_shapes import layout_shape

            (left, right), (front, back) = self.walls
            self.layouts[part.layout] = layout_shape(part.layout, shapely.box(left, front, right, back))
            return self.layouts[part.layout]
        boxes = itertools.product(part.x or self.walls[:1], part.y or self.walls[1:])
        return part.polygons or shapely.union_all([shapely.box(a, c, b, d) for (a, b), (c, d) in boxes])

    def body(self, part: Shaped, bottom: float, thickness: float | None) -> Any:
        """The part, cut to the side walls. It must not pass through the floor or the ceiling."""
        with within(part_label(part)):
            if self.is_section and part.polygons:
                for key in ("z", "below", "thickness", "depth"):
                    if getattr(part, key, None):
                        raise InputError(
                            f"in 2D, polygons are drawn in (x, z) and fix the height. Remove {key}. {FOR_3D}"
                        )
            elif thickness is None:
                raise InputError(f"add its {'depth' if isinstance(part, Etch) else 'thickness'}, in nm.")
            whole = self._body(part, bottom, snap(bottom + (thickness or 0)))
            if not whole.is_empty and not isinstance(part, Etch):
                self.require_headroom(whole.heights[0], whole.heights[-1], bool(part.polygons))
            return self._inside(whole, self.box)

    def _inside(self, body: Any, box: Any) -> Any:
        inside = body.clipped(box)
        if inside.is_empty:
            walls = " by ".join(f"{low:g} to {high:g}" for low, high in self.walls)
            raise InputError(f"it lies outside the domain ({walls} nm). Move it, or widen the domain.")
        return inside

    def column(self, gate: Gate) -> Any:
        """All that lies inside a gate's outline, from the floor up."""
        if self.is_section and (gate.polygons or gate.rounding):
            key = "polygons" if gate.polygons else "rounding"
            raise InputError(
                f"{part_label(gate)}: in 2D its level gives it its profile. Give x spans, and remove {key}."
            )
        with within(part_label(gate)):
            return self._inside(self._body(gate, self.bottom, FARTHEST), self.slab(self.bottom, FARTHEST))

    def outline(self, part: Shaped) -> BaseGeometry:
        """A part of a 3D device, seen from above."""
        if self.is_section:
            raise InputError(
                f"{part_label(part)} belongs to a 3D device; a section is fine all over. Remove it."
            )
        return self.body(part, 0.0, 0.0).shape

    def require_headroom(self, low: float, high: float, is_drawn: bool = False) -> None:
        in_plan = " If its polygons are in (x, y), give y under [domain], which makes the device 3D."
        hint = in_plan * (is_drawn and self.is_section)
        if low < self.bottom:
            raise InputError(
                f"z = {low:g} is outside the domain, whose last layer ends at z = {self.bottom:g} nm. "
                f"Raise it, or thicken that layer.{hint}"
            )
        if high > self.top:
            raise InputError(
                f"z = {high:g} is outside the domain, which ends at z = {self.top:g} nm. "
                f"Depths are negative; to make room above, raise vacuum under [domain].{hint}"
            )

    def sheet(self, part: Shaped, z: float, etches: list[Zone]) -> Any:
        if self.is_section and part.polygons:
            raise InputError(
                f"{part_label(part)}: a sheet is a line in 2D. Give x spans in place of polygons."
            )
        body = self.body(part, z, 0.0)
        for etch in etches:
            body = body.without(etch.body)
            if body.is_empty:
                raise InputError(
                    f"{part_label(part)} is removed by the etch {etch.name!r}. Make that smaller."
                )
        return body

    def trench(self, etch: Etch) -> Any:
        stack = self.slab(self.bottom, 0)
        body = self.body(etch, -(etch.depth or 0), etch.depth).clipped(stack)
        if etch.outside and not body.is_empty:
            body = self.slab(body.heights[0], 0).without(body)
        if body.is_empty:
            raise InputError(f"{part_label(etch)} removes nothing below z = 0. Check its shape.")
        return body
