"""The space that a part takes up: a figure in the (x, z) plane, or a pile of prisms."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...arrays import Floats, Mask
from ...constants import RESOLUTION, THINNEST
from ...polygons import areas, tidy
from ..parts.fields import snap

_MITRE = {"join_style": "mitre", "mitre_limit": 2.0}


@dataclass(frozen=True)
class Section:
    """A body of a 2D device: areas, or horizontal lines if it is `flat`."""

    shape: BaseGeometry

    @property
    def is_empty(self) -> bool:
        return bool(self.shape.is_empty)

    @property
    def flat(self) -> bool:
        return bool(self.shape.area == 0)

    @property
    def heights(self) -> list[float]:
        """The lowest and the highest z."""
        return [snap(z) for z in self.shape.bounds[1::2]]

    @property
    def measure(self) -> float:
        return float(self.shape.length if self.flat else self.shape.area)

    def covers(self, points: Floats) -> Mask:
        """Which of the (x, z) `points` lie in the body or on it."""
        shape = self.shape.buffer(RESOLUTION / 4) if self.flat else self.shape
        return np.asarray(shapely.intersects_xy(shape, points[:, 0], points[:, 1]))

    def distance(self, other: Self) -> float:
        return float(self.shape.distance(other.shape))

    def crossings(self, spot: Floats) -> list[float]:
        """The heights at which the vertical through x = `spot` enters and leaves the body."""
        line = shapely.LineString([(spot[0], self.heights[0] - 1), (spot[0], self.heights[1] + 1)])
        return shapely.get_coordinates(self.shape & line)[:, 1].tolist()

    def facing(self, sheet: Self) -> list[tuple[Floats, float]]:
        """Places (x,) at which the body lies straight above or below a sheet, each with the z of its face."""
        x = np.unique(shapely.get_coordinates([self.shape, sheet.shape])[:, 0])
        z = sheet.heights[0]
        spots = ((x[1:] + x[:-1]) / 2)[np.diff(x) > 10 * THINNEST, None]
        spots = spots[sheet.covers(np.column_stack([spots, np.full(len(spots), z)]))]
        return [(spot, height) for spot in spots for height in self.crossings(spot)]

    def without(self, other: Self) -> "Section":
        if other.flat and not self.flat:
            return self
        rest = self.shape.difference(other.shape)
        return Section(shapely.transform(rest, lambda xz: xz.round(6)) if self.flat else tidy(rest))

    def coated(self, thickness: float) -> "Section":
        """The body, grown sideways and upwards."""
        grown = self.shape.buffer(thickness, cap_style="square", **_MITRE)
        left, _, right, top = grown.bounds
        return Section(tidy(grown & shapely.box(left, self.heights[0], right, top)))

    def grown(self, thickness: float) -> "Section":
        """All that lies within `thickness` of the body, with square corners."""
        return Section(tidy(self.shape.buffer(thickness, cap_style="square", **_MITRE)))

    @classmethod
    def union(cls, bodies: Sequence[Self]) -> Self:
        return cls(shapely.union_all([body.shape for body in bodies]))

    def clipped(self, box: Self) -> "Section":
        inside = self.shape & box.shape
        if not self.flat:
            return Section(tidy(inside))
        return Section(shapely.MultiLineString([line for line in shapely.get_parts(inside) if line.length]))


class Slab(NamedTuple):
    """A footprint in (x, y), from one height to another or to the same."""

    bottom: float
    top: float
    footprint: BaseGeometry


@dataclass(frozen=True)
class PrismStack:
    """A body of a 3D device: slabs that may overlap, or one slab of no height if it is `flat`."""

    slabs: tuple[Slab, ...]

    @classmethod
    def of(cls, slabs: list[Slab]) -> Self:
        tidied = (Slab(snap(bottom), snap(top), tidy(footprint)) for bottom, top, footprint in slabs)
        return cls(tuple(slab for slab in tidied if not slab.footprint.is_empty and slab.top >= slab.bottom))

    @property
    def is_empty(self) -> bool:
        return not self.slabs

    @property
    def flat(self) -> bool:
        return len(self.heights) == 1

    @property
    def heights(self) -> list[float]:
        """Every z at which the footprint changes, from the lowest up."""
        return sorted({z for slab in self.slabs for z in slab[:2]})

    @cached_property
    def shape(self) -> BaseGeometry:
        """The outline seen from above."""
        return shapely.union_all([slab.footprint for slab in self.slabs])

    @property
    def measure(self) -> float:
        if self.flat:
            return float(self.shape.area)
        steps = itertools.pairwise(self.heights)
        return float(sum((top - bottom) * self.at((top + bottom) / 2).area for bottom, top in steps))

    def at(self, z: float) -> BaseGeometry:
        """The footprint at height `z`."""
        return shapely.union_all([slab.footprint for slab in self.slabs if slab.bottom <= z <= slab.top])

    def covers(self, points: Floats) -> Mask:
        """Which of the (x, y, z) `points` lie in the body or on it."""
        inside = np.zeros(len(points), dtype=bool)
        for bottom, top, footprint in self.slabs:
            level = (points[:, 2] > bottom - RESOLUTION / 4) & (points[:, 2] < top + RESOLUTION / 4)
            inside[level] |= shapely.intersects_xy(footprint, points[level, 0], points[level, 1])
        return inside

    def distance(self, other: Self) -> float:
        return min(
            float(np.hypot(a.footprint.distance(b.footprint), max(a.bottom - b.top, b.bottom - a.top, 0)))
            for a, b in itertools.product(self.slabs, other.slabs)
        )

    def crossings(self, spot: Floats) -> list[float]:
        """Heights among which are all at which the vertical through (x, y) enters and leaves the body."""
        return self.heights

    def facing(self, sheet: Self) -> list[tuple[Floats, float]]:
        """Places (x, y) at which the body lies straight above or below a sheet, each with a face's z."""
        shared = [(slab, areas(slab.footprint & sheet.shape)) for slab in self.slabs]
        return [
            (shapely.get_coordinates(max(pieces, key=lambda piece: piece.area).point_on_surface())[0], z)
            for slab, pieces in shared
            for z in slab[:2]
            if pieces
        ]

    def without(self, other: Self) -> "PrismStack":
        slabs = []
        for bottom, top, footprint in self.slabs:
            cuts = [bottom, *(z for z in other.heights if bottom < z < top), top]
            slabs += [Slab(a, b, footprint - other.at((a + b) / 2)) for a, b in itertools.pairwise(cuts)]
        return PrismStack.of(slabs).fused()

    def fused(self) -> "PrismStack":
        """Join each slab to the one under it if they have the same footprint."""
        slabs: list[Slab] = []
        for slab in self.slabs:
            if slabs and slabs[-1].top == slab.bottom and _alike(slabs[-1].footprint, slab.footprint):
                slabs[-1] = slabs[-1]._replace(top=slab.top)
            else:
                slabs.append(slab)
        return PrismStack(tuple(slabs))

    @classmethod
    def union(cls, bodies: Sequence[Self]) -> "PrismStack":
        """All that any of the `bodies` holds, as slabs that do not overlap, from the bottom up."""
        heap = cls(tuple(slab for body in bodies for slab in body.slabs))
        return cls.of([Slab(a, b, heap.at((a + b) / 2)) for a, b in itertools.pairwise(heap.heights)]).fused()

    def grown(self, thickness: float) -> "PrismStack":
        """All that lies within `thickness` of a `union`, with square corners."""
        slabs: list[Slab] = []
        for under, (bottom, top, footprint) in zip((None, *self.slabs), self.slabs, strict=False):
            # A square corner can jut out past the film below it, and must not hang over a cavity.
            rests = under and under.top == bottom and _is_hairline(footprint - under.footprint)
            base = slabs[-1].bottom if rests else bottom - thickness
            slabs.append(Slab(base, top + thickness, footprint.buffer(thickness, **_MITRE)))
        return PrismStack.union([PrismStack.of(slabs)])

    def coated(self, thickness: float) -> "PrismStack":
        """The body, grown sideways and upwards."""
        return PrismStack.of(
            [Slab(a, b + thickness, shape.buffer(thickness, **_MITRE)) for a, b, shape in self.slabs]
        )

    def clipped(self, box: Self) -> "PrismStack":
        floor, ceiling, walls = box.slabs[0]
        slabs = [Slab(max(a, floor), min(b, ceiling), shape & walls) for a, b, shape in self.slabs]
        return PrismStack.of([slab for slab in slabs if self.flat or slab.top > slab.bottom]).fused()


def _is_hairline(shape: BaseGeometry) -> bool:
    return bool(shape.area <= 4 * RESOLUTION * shape.length)


def _alike(first: BaseGeometry, second: BaseGeometry) -> bool:
    return bool(shapely.equals_exact(first, second, 4 * RESOLUTION))
