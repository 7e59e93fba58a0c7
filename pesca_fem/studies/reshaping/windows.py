"""Read which edges of which gates may move."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from ...constants import FARTHEST
from ...device import Device
from ...device.parts import fields
from ...device.parts.shapes import has_shape
from ...device.parts.terminals import is_pattern
from ...errors import InputError, choose, within
from ...typography import folded


def read_windows(device: Device, move: str | Sequence[str] | Mapping[str, Any]) -> dict[int, BaseGeometry]:
    """By the number of each gate, the area within which its edges may move."""
    given = (
        move if isinstance(move, Mapping) else dict.fromkeys([move] if isinstance(move, str) else move or ())
    )
    windows: dict[int, BaseGeometry] = {}
    for words, window in given.items():
        with within(f"move {words!r}"):
            area = _area(window)
        for gate in (number for word in str(words).split(",") for number in _gates(device, word.strip())):
            windows[gate] = windows.get(gate, area) | area
    if not windows:
        raise InputError(f'move = {move!r} names no gate. Name those whose edges may move, as in move="CB".')
    return dict(sorted(windows.items()))


def _gates(device: Device, word: str) -> list[int]:
    """Floating gates may move too. One that spans the domain has no edge."""
    names = {gate.name: number for number, gate in enumerate(device.gates) if has_shape(gate)}
    if not is_pattern(device, word):
        return [names[choose(word, names, "gate with an outline")]]
    matches = [number for name, number in names.items() if fnmatchcase(folded(name), folded(word))]
    if not matches:
        raise InputError(f"no gate's name matches {word!r}. The gates are: {', '.join(names)}.")
    return matches


def _area(window: Any) -> BaseGeometry:
    if window is None:
        return shapely.box(-FARTHEST, -FARTHEST, FARTHEST, FARTHEST)
    if isinstance(window, BaseGeometry) and window.is_valid:
        return window
    if not fields.is_list(window) or len(window) != 2:
        raise InputError(f"{window!r} is no window. Give ((x0, x1), (y0, y1)) in nm, or a shapely polygon.")
    (left, right), (front, back) = (fields.span(ends, axis) for ends, axis in zip(window, "xy", strict=True))
    return shapely.box(left, front, right, back)
