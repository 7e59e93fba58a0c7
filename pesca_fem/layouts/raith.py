"""Turn the elements that Raith's e-beam software adds to GDSII into standard ones, which KLayout reads.

A record is its length, its type, the type of its data, and the data. An element runs from its first record to
ENDEL. The XY record of Raith's elements holds these integers:

    curve (0x56)               centre x, y; two radii; two angles in µrad; vertices; flags
    fixed-beam path (0x58)     four zeros, then for each vertex its kind, x, y, and the bulge of the way to it
    fixed-beam circle (0x58)   five zeros; centre x, y; radius
    moving-beam path (0x5A)    those of an ordinary path
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..errors import InputError

_ENDLIB = 0x04
_BOUNDARY = 0x08
_PATH = 0x09
_ENDEL = 0x11
_LAYER = 0x0D
_DATATYPE = 0x0E
_WIDTH = 0x0F
_XY = 0x10
_SNAME = 0x12
_ANGLE = 0x1C
_PATHTYPE = 0x21
_BGNEXTN = 0x30
_ENDEXTN = 0x31
_CURVE = 0x56
_FIXED_BEAM = 0x58
_MOVING_BEAM = 0x5A
_IS_ELLIPSE = 1
_IS_FILLED = 2
_IS_ARC = 4
_MOST_VERTICES = 1024
_BULGE_VERTICES = 33
_LONGEST_XY = 8000  # points; a record's length has two bytes
_DAMAGED = "one of its Raith elements is damaged. Export the layout again, as plain GDSII."


class RaithRecord(NamedTuple):
    kind: int
    whole: bytes

    @property
    def integers(self) -> list[int]:
        return np.frombuffer(self.whole[4 : len(self.whole) // 4 * 4], ">i4").tolist()


class Standard(NamedTuple):
    """Plain GDSII `data`, and the cells that only hold the `beam_patterns` of moving-beam paths."""

    data: bytes
    beam_patterns: frozenset[str]


def records(data: bytes) -> Iterator[RaithRecord]:
    """Those of a GDSII file up to ENDLIB. One that is cut short ends before that."""
    position = 0
    while position + 4 <= len(data) and (length := data[position] << 8 | data[position + 1]) >= 4:
        yield RaithRecord(data[position + 2], data[position : position + length])
        if data[position + 2] == _ENDLIB:
            return
        position += length


def standard_gdsii(data: bytes) -> Standard:
    """The same drawing. It is refused if it does not end as GDSII does."""
    output = bytearray()
    patterns = set()
    kind = None
    remaining = records(data)
    for kind, whole in remaining:
        if kind not in (_CURVE, _FIXED_BEAM, _MOVING_BEAM):
            output += whole
            continue
        parts = _element(remaining)
        output += {_CURVE: _curve, _FIXED_BEAM: _fixed_beam, _MOVING_BEAM: _moving_beam}[kind](parts)
        if _SNAME in parts:
            patterns.add(parts[_SNAME].whole[4:].rstrip(b"\0").decode(errors="replace"))
    if kind != _ENDLIB:
        raise InputError("the layout is cut short or damaged. Copy or export it again.")
    return Standard(bytes(output), frozenset(patterns))


def _element(remaining: Iterator[RaithRecord]) -> dict[int, RaithRecord]:
    """Its records by kind. A long path has several XY records, which are joined."""
    parts: dict[int, RaithRecord] = {}
    for record in remaining:
        if record.kind == _ENDEL and {_LAYER, _XY} <= parts.keys():
            return parts
        is_continued = record.kind == _XY and _XY in parts
        parts[record.kind] = RaithRecord(_XY, parts[_XY].whole + record.whole[4:]) if is_continued else record
    raise InputError(_DAMAGED)


def _curve(parts: dict[int, RaithRecord]) -> bytes:
    """A circle, an ellipse or an arc: filled, or drawn with a width. It has the corners that are exposed."""
    numbers = parts[_XY].integers
    if len(numbers) != 8:
        raise InputError(_DAMAGED)
    x, y, first_radius, second_radius, start, end, vertices, flags = numbers
    radii = np.array([first_radius, second_radius if flags & _IS_ELLIPSE else first_radius])
    count = int(np.clip(vertices, 3, _MOST_VERTICES))
    if flags & _IS_ARC:
        angles = 1e-6 * np.linspace(start, end, count)
    else:
        angles = np.linspace(0, 2 * np.pi, count + 1)
    turn = np.exp(1j * np.radians(_real(parts[_ANGLE].whole[4:]))) if _ANGLE in parts else 1

    def outline(grown: float) -> Floats:
        along, across = np.maximum(radii + grown, 0)
        return complex(x, y) + turn * (along * np.cos(angles) + 1j * across * np.sin(angles))

    if flags & _IS_FILLED:
        return _boundary(parts, outline(0))
    width = _width(parts)
    if not width:
        return _path(parts, outline(0))
    return _boundary(parts, np.append(outline(width / 2), outline(-width / 2)[::-1]))


def _fixed_beam(parts: dict[int, RaithRecord]) -> bytes:
    numbers = parts[_XY].integers
    if len(numbers) < 8 or len(numbers) % 4:
        raise InputError(_DAMAGED)
    _, x, y, bulges = np.reshape(numbers[4:], (-1, 4)).T
    corners = x + 1j * y
    if len(corners) == 1:  # a circle, whose radius stands in the place of a bulge
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 4 * _BULGE_VERTICES))
        outer, inner = (
            corners[0] + max(bulges[0] + side * _width(parts) / 2, 0) * circle for side in (1, -1)
        )
        return _boundary(parts, np.append(outer, inner[::-1])) if _width(parts) else _path(parts, outer)
    ways = [_bulged(*each) for each in zip(corners[:-1], corners[1:], bulges[1:], strict=True)]
    return _path(parts, np.concatenate([corners[:1], *ways]))


def _bulged(start: complex, end: complex, bulge: float) -> Floats:
    """The points after `start` on an arc whose middle lies that far to the left of its chord."""
    if not bulge or start == end:
        return np.array([end])
    swept = -4 * np.arctan(2 * bulge / abs(end - start))
    chords = np.expm1(1j * swept * np.linspace(0, 1, _BULGE_VERTICES)[1:])  # of the unit circle
    return start + (end - start) * chords / chords[-1]


def _moving_beam(parts: dict[int, RaithRecord]) -> bytes:
    numbers = parts[_XY].integers
    if not numbers or len(numbers) % 2:
        raise InputError(_DAMAGED)
    return _path(parts, np.reshape(numbers, (-1, 2)) @ [1, 1j])


def _width(parts: dict[int, RaithRecord]) -> int:
    return abs(sum(parts[_WIDTH].integers[:1])) if _WIDTH in parts else 0


def _boundary(parts: dict[int, RaithRecord], corners: Floats) -> bytes:
    return _written(_BOUNDARY, parts, [_LAYER, _DATATYPE], np.append(corners, corners[0]))


def _path(parts: dict[int, RaithRecord], points: Floats) -> bytes:
    return _written(_PATH, parts, [_LAYER, _DATATYPE, _PATHTYPE, _WIDTH, _BGNEXTN, _ENDEXTN], points)


def _written(kind: int, parts: dict[int, RaithRecord], kept: list[int], points: Floats) -> bytes:
    """A standard element, with the `kept` records of the original and these complex `points`."""
    coordinates = np.column_stack([points.real, points.imag]).round().clip(-(2**31), 2**31 - 1).astype(">i4")
    pieces = [
        coordinates[start : start + _LONGEST_XY].tobytes() for start in range(0, len(points), _LONGEST_XY)
    ]
    parts = {_DATATYPE: RaithRecord(_DATATYPE, _record(_DATATYPE, 2, bytes(2)))} | parts
    settings = [parts[each].whole for each in kept if each in parts]
    return b"".join(
        [_record(kind), *settings, *(_record(_XY, 3, piece) for piece in pieces), _record(_ENDEL)]
    )


def _record(kind: int, data_type: int = 0, data: bytes = b"") -> bytes:
    return struct.pack(">HBB", len(data) + 4, kind, data_type) + data


def _real(data: bytes) -> float:
    """GDSII's eight bytes: a sign, a power of 16 in excess of 64, and a fraction."""
    if len(data) != 8:
        raise InputError(_DAMAGED)
    size = int.from_bytes(data[1:]) / 2**56 * 16.0 ** ((data[0] & 0x7F) - 64)
    return -size if data[0] & 0x80 else size
