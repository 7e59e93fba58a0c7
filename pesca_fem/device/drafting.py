"""Write a complete device file for a layout, from a named stack."""

import os
import re
import textwrap
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from ..errors import choose, within
from ..files import PathLike, destination, write_text
from ..layouts.artwork import Artwork, box_of
from ..layouts.electrodes import Electrode, electrodes, guessed_levels, listed_levels, unused_layers
from ..layouts.reading import read_artwork
from ..layouts.windows import Window, meetings
from ..polygons import areas
from ..results import Report, Result
from .device import Device
from .parts import fields
from .parts.lookup import is_plunger
from .parts.shapes import tip
from .reading import from_tables
from .writing import FORMAT

if TYPE_CHECKING:
    from ..drawing import Figure


class StackDefaults(NamedTuple):
    """What goes with the file of this name in `stacks`. `margin` is in nm, and the others in V."""

    margin: float  # of the domain, round the tips of the gates
    offset: float
    trial: float  # a voltage on all gates that shows the device


STACKS = {
    "gaas": StackDefaults(900, -0.75, -0.6),
    "sige": StackDefaults(350, 0, 0.4),
    "mos": StackDefaults(200, 0, 0.4),
    "ge": StackDefaults(500, 0, -0.4),
}
_SPELLINGS = {"dopedgaas": "gaas", "gaasalgaas": "gaas", "sisige": "sige", "simos": "mos", "gesige": "ge"}


def device_from_layout(
    file: PathLike,
    stack: str = "gaas",
    *,
    levels: Sequence[str | int | Sequence[str | int]] | None = None,
    window: Window | None = None,
    cell: str | None = None,
    unit: str | None = None,
    path: PathLike | None = None,
) -> Device:
    """A complete device with the gates of a layout.

    Args:
        file: GDSII, OASIS or DXF.
        stack: "gaas", "sige", "mos" or "ge".
        levels: the gates' layers, in the order of deposition. A level of several layers is a list.
        window: the domain, ((x0, x1), (y0, y1)) in nm. By default it surrounds the finest gates.
        cell: the cell or block to read, by default the top one.
        unit: such as "um". It overrides the file's own.
        path: where to write the device file, with its assumptions and the layers that are left out in
            comments.
    """
    return draft(file, stack, levels=levels, window=window, cell=cell, unit=unit, path=path).device


@dataclass(frozen=True, eq=False)
class Draft(Result):
    """A `device` on a `stack`, its `file` if one was written, and why each layer is `left_out`."""

    device: Device
    stack: str
    file: str | None
    left_out: dict[str, str]

    def plot(self) -> "Figure":
        return self.device.plot()

    @property
    def _gates_by_level(self) -> dict[str, list[str]]:
        gates = self.device.gates
        return {
            level.name: [gate.name for gate in gates if gate.level == level.name]
            for level in self.device.levels
        }

    def _summary(self) -> Report:
        device = self.device
        report = Report(f"Wrote {self.file}, with {len(device.gates)} gates on the stack {self.stack}.")
        report.note(
            "\n".join(f"  {level}: {', '.join(gates)}" for level, gates in self._gates_by_level.items())
        )
        if self.left_out:
            report.note(
                "\n".join(f"The layer {layer} is left out: {why}." for layer, why in self.left_out.items())
            )
        (left, right), (front, back), _ = device.geometry.bounds
        return report.note(
            f"The domain is the window x = {left:g} to {right:g}, y = {front:g} to {back:g} nm. "
            f"Probes: {', '.join(device.probes)}.\nIts comments say what was assumed. "
            f"Next: pesca draw {self.file} --plot stack.png"
        )

    def _data(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "domain": {"x": self.device.domain.x, "y": self.device.domain.y},
            "levels": self._gates_by_level,
            "probes": list(self.device.probes),
            "left_out": self.left_out,
        }


def draft(
    file: PathLike,
    stack: str,
    *,
    levels: Sequence[str | int | Sequence[str | int]] | None,
    window: Window | None,
    path: PathLike | None,
    cell: str | None = None,
    unit: str | None = None,
) -> Draft:
    """See `device_from_layout`."""
    key = re.sub(r"[\W_]", "", str(stack)).casefold()
    stack = _SPELLINGS.get(key) or choose(stack, STACKS, "stack")
    output = None if path is None else destination(path, ".toml")
    artwork = read_artwork(file, cell=cell, unit=unit)
    with within(file):
        layers = (
            listed_levels(artwork, [levels] if isinstance(levels, str | int) else levels) if levels else []
        )
        used = [layer for level in layers for layer in level]
        across, along = window or artwork.suggested_window(used, STACKS[stack].margin)
        window = fields.span(across, "window"), fields.span(along, "window")
        gates = electrodes(artwork, layers or guessed_levels(artwork, window), window)
    left_out = unused_layers(artwork, gates, are_listed=bool(layers))
    folder = (output.parent if output else Path()).resolve()
    source = {"file": _relative(Path(file).resolve(), folder), "cell": cell, "unit": unit}
    text = "\n\n".join(
        [
            _heading(artwork, stack, output.name if output else "device.toml"),
            *(_comment(f"The layer {layer!r} is left out: {why}.") for layer, why in left_out.items()),
            _domain(window),
            (Path(__file__).parent / "stacks" / f"{stack}.toml").read_text("utf-8").strip(),
            *_levels(gates),
            *(_gate(gate, source, STACKS[stack].offset) for gate in gates),
            _probes(gates, window),
        ]
    )
    with within(file):
        device = from_tables(tomllib.loads(text), folder)
    if output:
        write_text(output, text + "\n")
    return Draft(device, stack, None if path is None else str(path), left_out)


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()


def _toml(value: Any) -> str:
    import tomlkit

    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return tomlkit.item(int(value) if isinstance(value, float) and value.is_integer() else value).as_string()


def _heading(artwork: Artwork, stack: str, name: str) -> str:
    title = Path(artwork.file).stem
    return f"""\
# The gates are those of the drawing. All else is assumed: check each comment below against your process.
#
#   pesca draw {name} --plot stack.png
#   pesca solve {name} --set "*={STACKS[stack].trial}" --plot density.png
#   pesca lever-arms {name}

format = {FORMAT}
name = {_toml(title)}"""


def _comment(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(printable, 110, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def _domain(window: Window) -> str:
    return f"""\
[domain]                      # a window on the drawing, in nm; its walls act as mirrors
x = {_toml(window[0])}
y = {_toml(window[1])}"""


def _levels(gates: list[Electrode]) -> list[str]:
    """Each level's metal is thicker than the last, so that it would climb over it unbroken."""
    numbers = sorted({gate.level for gate in gates})
    oxide = '\noxide = { thickness = 5, material = "Al2O3" }   # assumed; it covers the whole chip'
    return [
        f'[[level]]\nname = "level {number + 1}"\nthickness = {20 + 10 * number}                # assumed'
        + oxide * (number < numbers[-1])
        for number in range(numbers[-1] + 1)
    ]


def _gate(gate: Electrode, source: dict[str, Any], offset: float) -> str:
    layers, at = (values[0] if len(values) == 1 else values for values in (gate.layers, gate.at))
    layout = {key: value for key, value in source.items() if value} | {"layer": layers, "at": at}
    keys: dict[str, Any] = {"name": gate.name, "level": f"level {gate.level + 1}", "layout": layout}
    keys |= {"offset": offset} if offset else {}
    return "\n".join(["[[gate]]", *(f"{key} = {_toml(value)}" for key, value in keys.items())])


def _probes(gates: list[Electrode], window: Window) -> str:
    """One where the gates crowd most, and one under each gate that is named as a plunger is."""
    box = box_of(window)
    shown = [max(areas(gate.shape & box), key=lambda part: part.area) for gate in gates]
    places = meetings(shown)
    heart = places[np.linalg.norm(places - places[0], axis=1) < 500]
    probes = {"centre": shapely.Point((heart.min(axis=0) + heart.max(axis=0)) / 2)}
    for gate, piece in zip(gates, shown, strict=True):
        spot = tip(piece, box.boundary) if is_plunger(gate.name) else None
        if spot:
            lower = [other.shape for other in gates if other.level < gate.level]
            probes[f"under {gate.name}"] = _head(piece, shapely.Point(spot), shapely.union_all(lower))
    lines = [f"{_toml(name)} = {_toml([round(at.x), round(at.y)])}" for name, at in probes.items()]
    return "\n".join(
        ["[probe]                       # the mesh is finest round these; move them to your dots", *lines]
    )


def _head(piece: shapely.Polygon, end: shapely.Point, screens: shapely.Geometry) -> shapely.Point:
    """The middle of the part near its end at which a gate faces the gas."""
    nearest = min(areas(piece - screens) or [piece], key=end.distance)
    start = shapely.get_point(shapely.shortest_line(nearest, end), 0)
    radius = 4 * nearest.area / nearest.length
    for _ in range(3):
        circle = shapely.maximum_inscribed_circle(
            max(areas(nearest & start.buffer(radius)), key=lambda a: a.area), 0.2
        )
        radius = 2.2 * circle.length
    return shapely.get_point(circle, 0)
