"""Find the straight lines in a measured stability diagram. All places here are in pixels.

A line is a step of the signal, or a ridge if the lab has taken a derivative or measures a current. A median
filter gives the sensor's slow background. What is left is matched against a short line at every angle. The
crests of the best match, where that stands clear of the noise, are joined into segments.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Mask

_ACROSS = 1.0  # the σ of the matched line
_ALONG = 2.5
_ANGLES = np.radians(np.arange(0, 180, 7.5))
_WIDEST_TURN = np.radians(25)  # from the angle that the model expects
_CREST = 3.5  # times the noise
_SEGMENT = 5.0  # times the noise, in the median
_FAINTEST = 0.02  # of the strongest line, for a picture without noise
_OF_BACKGROUND = 0.15  # the least height of a line over what the median filter takes away
_SHORTEST = 8
_BACKGROUND = 17  # the side of the median filter
_RIM = 2


class Segment(NamedTuple):
    """The `points` on one straight stretch of a line, and the number of the `family` that it belongs to."""

    family: int
    points: Floats


def find_segments(image: Floats, normals: Floats) -> list[Segment]:
    """Those that lie about across one of the unit `normals`. The image's first axis is the slow one."""
    from scipy.ndimage import median_filter

    # A jump of the sensor shifts whole sweeps.
    jumps = np.median(np.diff(image, axis=0), axis=1)
    jumps -= median_filter(jumps, 5, mode="reflect")
    image = image - np.append(0, np.cumsum(jumps))[:, None]
    noise = _pixel_noise(image)

    background = median_filter(image, _BACKGROUND, mode="reflect")
    ridges = _segments(*_matches([image - background], noise), 0 * image, normals)
    slopes = np.gradient(image)
    trends = [median_filter(slope, _BACKGROUND, mode="reflect") for slope in slopes]
    steps = _segments(*_matches(np.subtract(slopes, trends), noise / 2), np.hypot(*trends), normals)
    # A ridge is two steps, but the median keeps a step, which so leaves no ridge.
    return ridges if _length(ridges) > _length(steps) / 3 else steps


def _length(segments: list[Segment]) -> int:
    return sum(len(each.points) for each in segments)


def _pixel_noise(image: Floats) -> float:
    """From mixed second differences, which lines and backgrounds hardly touch."""
    return float(np.median(abs(np.diff(np.diff(image, axis=0), axis=1))) / 0.6745 / 2)


def _matches(parts: "Floats | list[Floats]", noise: float) -> tuple[Floats, Floats]:
    """The match at each angle and pixel, and its noise at each angle. Two `parts` are those of a gradient."""
    from scipy.ndimage import convolve

    offsets = np.mgrid[-8:9, -8:9]
    matches = []
    noises = []
    for angle in _ANGLES:
        normal = np.array([np.cos(angle), np.sin(angle)])
        across = np.tensordot(normal, offsets, 1)
        along = np.tensordot([-normal[1], normal[0]], offsets, 1)
        line = np.exp(-((across / _ACROSS) ** 2 + (along / _ALONG) ** 2) / 2)
        line /= line.sum()
        match = abs(convolve(np.tensordot(normal, parts, 1) if len(parts) == 2 else parts[0], line))
        matches.append(match)
        # The quietest third of the picture shows any noise that is not white. |N(0, 1)| is 0.385 there.
        noises.append(max(noise * np.linalg.norm(line), np.quantile(match, 0.3) / 0.385))
    return np.array(matches), np.array(noises)


def _segments(matches: Floats, noises: Floats, background: Floats, normals: Floats) -> list[Segment]:
    from scipy.ndimage import binary_dilation, label

    best = matches.max(axis=0)
    angles = _ANGLES[matches.argmax(axis=0)]
    alignments = abs(np.tensordot(normals, [np.cos(angles), np.sin(angles)], 1))
    segments = []
    for family, normal in enumerate(normals):
        is_near = abs(normal @ [np.cos(_ANGLES), np.sin(_ANGLES)]) > np.cos(_WIDEST_TURN)
        noise = max(noises[is_near].mean(), _FAINTEST * best.max() / _SEGMENT, 1e-300)
        is_own = (alignments.argmax(axis=0) == family) & (alignments[family] > np.cos(_WIDEST_TURN))
        is_crest, shifts = _crests(matches[is_near].max(axis=0), int(abs(normal).argmax()))
        is_crest &= is_own & (best > _CREST * noise) & (best > _OF_BACKGROUND * background)

        # A line may pass between two pixels, so crests that nearly touch are joined.
        pieces, count = label(binary_dilation(is_crest, np.ones((2, 2))), np.ones((3, 3)))
        for piece in range(1, count + 1):
            own = is_crest & (pieces == piece)
            if own.sum() >= _SHORTEST and np.median(best[own]) > _SEGMENT * noise:
                points = np.argwhere(own) + np.outer(shifts[own], np.eye(2)[abs(normal).argmax()])
                segments.append(Segment(family, points))
    return segments


def _crests(match: Floats, axis: int) -> tuple[Mask, Floats]:
    """The maxima along an axis, and by how much the top of a parabola lies off each."""
    before, after = (np.roll(match, step, axis) for step in (1, -1))
    is_crest = np.zeros(match.shape, dtype=bool)
    is_crest[_RIM:-_RIM, _RIM:-_RIM] = True
    is_crest &= (match > before) & (match >= after)
    curvature = np.where(is_crest, 2 * match - before - after, 1)
    return is_crest, (after - before) / (2 * curvature)
