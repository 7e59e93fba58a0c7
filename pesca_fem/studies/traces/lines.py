"""Find the straight lines in a measured stability diagram. All places here are in pixels.

A line is a step of the signal, or a ridge if the lab has taken a derivative or measures a current. Both are
matched against a short line at every angle. The crests of the best match, where that stands clear of the
noise and of the sensor's slow background, are joined into segments.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Mask

_ACROSS = 1.0  # the σ of the matched line
_ALONG = 3.0
_BLUR = 1.3  # for a second look, at broad and faint lines
_NEAREST = 6  # a weaker crest within this of a line is its echo
_AS_GOOD = 0.9  # of the best match at any angle
_ANGLES = np.radians(np.arange(0, 180, 7.5))
_WIDEST_TURN = np.radians(25)  # from the angle that the model expects
_CREST = 3.5  # times the noise
_SEGMENT = 5.0  # times the noise, in the median
_FAINTEST = 0.02  # of the strongest line, for a picture without noise
_OF_BACKGROUND = 0.15  # the least height of a line over what the median filter takes away
_SHORTEST = 8
_BACKGROUND = 17  # the side of the median filter that gives the slow slope
_SIDE = 4  # from a ridge to each of its feet
_SHARP = 0.55
_REACH = 12  # of the weights
_RIM = 3


class Segment(NamedTuple):
    """The `points` on one straight stretch of a line, and the number of the `family` that it belongs to."""

    family: int
    points: Floats


def find_segments(image: Floats, normals: Floats) -> list[Segment]:
    """Those that lie about across one of the unit `normals`. The image's first axis is the slow one."""
    image = _without_jumps(image)
    sharp = _steps_or_ridges(image, normals)
    broad = _steps_or_ridges(_smoothed(image, _short_line(0, sigmas=(_BLUR, _BLUR))), normals)
    return broad if _length(broad) > 1.15 * _length(sharp) else sharp


def _without_jumps(image: Floats) -> Floats:
    """A jump of the sensor shifts a whole sweep. What is only noise is left, since it would add stripes."""
    from scipy.ndimage import median_filter

    jumps = np.median(np.diff(image, axis=0), axis=1)
    error_of_median = np.sqrt(np.pi / image.shape[1]) * _pixel_noise(image)
    sudden = jumps - median_filter(jumps, 9, mode="reflect")
    is_clear = abs(sudden) > 4 * error_of_median
    if is_clear.mean() < 0.2:
        jumps = sudden * is_clear
    return image - np.append(0, np.cumsum(jumps))[:, None]


def _steps_or_ridges(image: Floats, normals: Floats) -> list[Segment]:
    from scipy.ndimage import median_filter

    noise = _pixel_noise(image)
    slopes = np.array(np.gradient(image))
    trends = np.array([median_filter(slope, _BACKGROUND, mode="reflect") for slope in slopes])
    ridges = _segments(*_ridges(image, trends, noise), 0 * image, normals)
    steps = _segments(*_steps(slopes - trends, noise), np.hypot(*trends), normals)
    # A ridge is two steps, but a step is no ridge.
    return ridges if _length(ridges) > _length(steps) / 2 else steps


def _length(segments: list[Segment]) -> int:
    return sum(len(each.points) for each in segments)


def _pixel_noise(image: Floats) -> float:
    """From mixed second differences, which lines and backgrounds hardly touch."""
    return float(np.median(abs(np.diff(np.diff(image, axis=0), axis=1))) / 0.6745 / 2)


def _short_line(angle: float, shift: float = 0, sigmas: tuple[float, float] = (_ACROSS, _ALONG)) -> Floats:
    """The weights of a mean along a line, which is `shift`ed along its normal at this `angle`."""
    offsets = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1]
    across = np.tensordot([np.cos(angle), np.sin(angle)], offsets, 1) - shift
    along = np.tensordot([-np.sin(angle), np.cos(angle)], offsets, 1)
    weights = np.exp(-((across / sigmas[0]) ** 2 + (along / sigmas[1]) ** 2) / 2)
    return weights / weights.sum()


def _smoothed(image: Floats, weights: Floats) -> Floats:
    from scipy.signal import fftconvolve

    return fftconvolve(np.pad(image, _REACH, mode="reflect", reflect_type="odd"), weights, mode="valid")


def _noise_of(match: Floats, if_white: float) -> float:
    """The quietest third of the picture shows any noise that is not white. |N(0, 1)| is 0.385 there."""
    return max(if_white, float(np.quantile(abs(match), 0.3)) / 0.385)


def _steps(slopes: Floats, noise: float) -> tuple[Floats, Floats]:
    """The slope across a short line at each angle and pixel, and its noise at each angle."""
    matches = []
    noises = []
    for angle in _ANGLES:
        line = _short_line(angle)
        normal = [np.cos(angle), np.sin(angle)]
        matches.append(abs(_smoothed(np.tensordot(normal, slopes, 1), line)))
        of_slope = np.tensordot(normal, np.gradient(line), 1)
        noises.append(_noise_of(matches[-1], noise * float(np.linalg.norm(of_slope))))
    return np.array(matches), np.array(noises)


def _ridges(image: Floats, trends: Floats, noise: float) -> tuple[Floats, Floats]:
    """The same for the height of a line over its two sides, if it is above both and is sharp.

    A smooth crest is a parabola, and so stands four times higher over sides that are twice as far.
    """
    matches = []
    noises = []
    for angle in _ANGLES:
        line = _short_line(angle)
        left, right, far_left, far_right = (
            _smoothed(image, line - _short_line(angle, shift)) for shift in np.multiply([-1, 1, -2, 2], _SIDE)
        )
        height = (left + right) / 2
        tilt = 2 * _SIDE * np.tensordot([np.cos(angle), np.sin(angle)], trends, 1)
        is_even = abs(left - right + tilt) < abs(height)
        is_sharp = abs(height) > _SHARP * abs(far_left + far_right) / 2
        matches.append(abs(height) * (is_even & is_sharp))
        noises.append(_noise_of(height, noise * np.sqrt(1.5) * float(np.linalg.norm(line))))
    return np.array(matches), np.array(noises)


def _segments(matches: Floats, noises: Floats, background: Floats, normals: Floats) -> list[Segment]:
    from scipy.ndimage import binary_dilation, label

    best = matches.max(axis=0)
    alignments = abs(normals @ [np.cos(_ANGLES), np.sin(_ANGLES)])
    segments = []
    for family, normal in enumerate(normals):
        is_near = (alignments[family] > np.cos(_WIDEST_TURN)) & (alignments.argmax(axis=0) == family)
        noise = max(noises[is_near].mean(), _FAINTEST * best.max() / _SEGMENT, 1e-300)
        match = matches[is_near].max(axis=0)
        axis = int(abs(normal).argmax())
        is_crest, shifts = _crests(match, axis)
        is_crest &= (
            (match > _AS_GOOD * best) & (match > _CREST * noise) & (match > _OF_BACKGROUND * background)
        )

        # A line may pass between two pixels, so crests that nearly touch are joined.
        pieces, count = label(binary_dilation(is_crest, np.ones((2, 2))), np.ones((3, 3)))
        for piece in range(1, count + 1):
            own = is_crest & (pieces == piece)
            if own.sum() >= _SHORTEST and np.median(match[own]) > _SEGMENT * noise:
                points = np.argwhere(own) + np.outer(shifts[own], np.eye(2)[axis])
                from_rim = np.minimum(points, np.subtract(match.shape, 1) - points).min(axis=1)
                if from_rim.max() > _RIM + 2:  # the weights do not fit along the rim
                    segments.append(Segment(family, points))
    return segments


def _crests(match: Floats, axis: int) -> tuple[Mask, Floats]:
    """The maxima along an axis, and by how much the top of a parabola lies off each."""
    from scipy.ndimage import maximum_filter1d

    before, after = (np.roll(match, step, axis) for step in (1, -1))
    is_crest = np.zeros(match.shape, dtype=bool)
    is_crest[_RIM:-_RIM, _RIM:-_RIM] = True
    is_crest &= (match > before) & (match >= maximum_filter1d(match, 2 * _NEAREST + 1, axis))
    curvature = np.where(is_crest, 2 * match - before - after, 1)
    return is_crest, (after - before) / (2 * curvature)
