"""A measured stability diagram, as a picture on an even grid."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Indices
from ...errors import InputError
from .records import Record

_MOST_PIXELS = 160  # along an axis; more are averaged, so that a line is a few pixels wide
_FEWEST_PIXELS = 24


@dataclass(frozen=True, eq=False)
class Diagram:
    """The `signal` of a `record` over its two swept `columns`, the slow one first, with their `axes` in V."""

    record: Record
    columns: tuple[str, str]
    axes: tuple[Floats, Floats]
    signal: Floats

    @property
    def pitches(self) -> Floats:
        """The volts from one pixel to the next."""
        return np.array([axis[1] - axis[0] for axis in self.axes])

    def in_volts(self, pixels: Floats) -> Floats:
        return [axis[0] for axis in self.axes] + pixels * self.pitches


def diagram_of(record: Record) -> Diagram:
    from scipy.ndimage import distance_transform_edt

    if len(record.swept) != 2:
        raise InputError(
            f"only {record.gates[record.swept[0]]} is swept. A stability diagram is a map of two gates."
        )
    fast, slow = record.swept
    (rows, down), (columns, across) = (_pixels(record.voltages[:, axis]) for axis in (slow, fast))
    if min(len(down), len(across)) < _FEWEST_PIXELS:
        raise InputError(
            f"it has {len(down)} × {len(across)} points, and lines need {_FEWEST_PIXELS} along each gate. "
            "Give its transitions as a table."
        )
    counts, sums = np.zeros((2, len(down), len(across)))
    np.add.at(counts, (rows, columns), 1)
    np.add.at(sums, (rows, columns), record.signal)
    nearest = distance_transform_edt(counts == 0, return_distances=False, return_indices=True)
    signal = (sums / np.maximum(counts, 1))[tuple(nearest)]
    return Diagram(record, (record.gates[slow], record.gates[fast]), (down, across), signal)


def _pixels(voltages: Floats) -> tuple[Indices, Floats]:
    """The pixel of each voltage, and the voltage of each pixel."""
    distinct = np.unique(voltages)
    step = np.median(np.diff(distinct))
    count = round(np.ptp(distinct) / step) + 1
    joined = -(-count // _MOST_PIXELS)
    step = np.ptp(distinct) / (count - 1)
    pixels = ((voltages - distinct[0]) / step).round().astype(int) // joined
    return pixels, distinct[0] + step * (joined * np.arange(pixels.max() + 1) + (joined - 1) / 2)
