"""Put labels on a picture so that none covers another."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.artist import Artist

from ..arrays import Floats
from ..polygons import areas
from .colours import INK
from .figures import literal

_BOX = {"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
_MOST_SPOTS = 150
# Offsets in heights of a label, nearest first, for one that finds no room on its own part.
_ASIDE = np.array(
    [
        (r * np.cos(a) * 1.6, r * np.sin(a))
        for r in np.arange(1, 9, 0.6)
        for a in np.radians([90, 270, 0, 180, 45, 135, 225, 315])
    ]
)


class Tag(NamedTuple):
    """A `text` for something that lies at all the `spots`, best first. With `aside` it goes beside."""

    text: str
    spots: Floats
    colour: str = INK
    aside: bool = False


def spots_in(shape: shapely.Geometry) -> Floats:
    """Points of an area, from the deepest inside it and nearest to its middle."""
    pieces = areas(shape)
    deepest = [shapely.maximum_inscribed_circle(piece).coords[0] for piece in pieces]
    left, front, right, back = shape.bounds
    pitch = max(np.sqrt(shape.area / _MOST_SPOTS), max(right - left, back - front) / 300)
    grid = np.mgrid[left:right:pitch, front:back:pitch].reshape(2, -1).T
    points = np.vstack([deepest, grid[shapely.intersects_xy(shape, grid)]])
    depths = shapely.distance(shapely.MultiPolygon(pieces).boundary, shapely.points(points))
    off_centre = np.linalg.norm(points - shape.centroid.coords[0], axis=1)
    return points[np.argsort(off_centre / 20 - depths, kind="stable")]


def add_tags(axes: Any, tags: Sequence[Tag]) -> None:
    """Tags that are added to the same axes avoid each other, the earlier taking the better places."""
    placer = next((artist for artist in axes.artists if isinstance(artist, _Placer)), None)
    placer = placer or axes.add_artist(_Placer())
    for tag in tags:
        line = {"arrowstyle": "-", "linewidth": 0.5, "color": tag.colour, "shrinkA": 0, "shrinkB": 0}
        style = {"ha": "center", "va": "center", "fontsize": 7.5, "color": tag.colour, "zorder": 9}
        note = axes.annotate(
            literal(tag.text),
            tag.spots[0],
            (0, 0),
            textcoords="offset points",
            bbox=_BOX,
            arrowprops=line,
            **style,
        )
        note.set_in_layout(False)
        placer.notes.append((tag, note))


class _Placer(Artist):
    """Moves the labels just before they are drawn, since only then is the size of the axes known."""

    def __init__(self) -> None:
        super().__init__()
        self.notes: list[tuple[Tag, Any]] = []
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        from matplotlib.text import Text

        axes: Any = self.axes
        point = renderer.points_to_pixels(1)
        frame = axes.bbox.get_points()
        marks = [axes.transData.transform(tag.spots[0]) for tag, _ in self.notes if tag.aside]
        taken = [np.append(mark, [3 * point] * 2) for mark in marks]  # centres and half sizes
        for tag, note in self.notes:
            half = np.divide(Text.get_window_extent(note, renderer).size, 2) + 1.3 * point
            spots = axes.transData.transform(tag.spots)
            aside = spots[0] + _ASIDE * 2 * min(half[1], 6 * point)
            choices = aside if tag.aside else np.vstack([spots, aside])
            others = np.reshape(taken, (-1, 4))
            overlaps = (half + others[:, 2:] - abs(choices[:, None] - others[:, :2])).clip(0).prod(axis=2)
            outside = np.maximum(frame[0] + half - choices, choices + half - frame[1]).clip(0) @ (
                2 * half[::-1]
            )
            best = (overlaps.sum(axis=1) + outside).argmin()
            anchor = 0 if tag.aside or best >= len(spots) else best
            note.xy = tag.spots[anchor]
            note.set_position((choices[best] - spots[anchor]) / point)
            note.arrow_patch.set_visible(bool(np.linalg.norm(choices[best] - spots[anchor]) > 0))
            taken.append(np.append(choices[best], half))
