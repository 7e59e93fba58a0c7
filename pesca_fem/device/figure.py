"""Pictures of a device: its section, and its view from above. A solution is drawn on top of them."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ..arrays import Floats
from ..drawing import (
    GAS_BLUE,
    GOLD,
    INK,
    Figure,
    Tag,
    add_tags,
    draw_area,
    draw_lines,
    literal,
    new_figure,
    spots_in,
    swatch,
)
from ..errors import InputError
from .geometry.deposition import gates_by_level
from .parts.lookup import gas_named
from .parts.probes import is_point, probe_box
from .parts.shapes import has_shape

if TYPE_CHECKING:
    from .device import Device

_LAYERS = ["#dfe6ee", "#c3d0df", "#e6e0d2", "#cfdccb", "#d9d0e3", "#c9dde0"]
_OTHERS = {"vacuum": "white", "etch": "white", "region": "#e8b9a8"}
_OXIDES = ["#8fd3bd", "#c9eee0", "#5fb59b"]
_LEVELS = [GOLD, "#d9734e", "#9b7fd1", "#6aa84f", "#e08fc0"]
_PROBE = "#b0102a"
_OHMIC = "#9aa0a6"
_RESERVOIR = "#1b7f4b"

Span = tuple[float, float]


def section_view(device: "Device", edges: Sequence[float] = ()) -> tuple[Span, Span]:
    """The ranges of x and z in which things happen in a section, with further `edges` along x."""
    geometry = device.geometry
    (left, right), (bottom, top) = geometry.bounds
    bodies = [*geometry.gates.values(), *geometry.gases.values(), *geometry.charges.values()]
    bodies += [zone.body for zone in geometry.zones if zone.kind in ("etch", "region", "oxide")]
    x, z = shapely.get_coordinates([body.shape for body in bodies]).T
    x = np.append(x, edges)
    z = np.append(z, 0)
    x = x[(x > left) & (x < right)]
    margin = max(4 * geometry.depth, 0.25 * np.ptp(x)) if len(x) else 0
    across = (max(left, x.min() - margin), min(right, x.max() + margin)) if len(x) else geometry.near[0]
    height = max(np.ptp(z), geometry.depth)
    return across, (max(bottom, z.min() - 0.5 * height), min(top, z.max() + 0.4 * height))


def level_colours(device: "Device") -> dict[str, str]:
    """Each gate's colour: that of its level, or gold."""
    colours = {level.name: _LEVELS[number % len(_LEVELS)] for number, level in enumerate(device.levels)}
    on_level = {
        gate.name: colours[level.name] for level, gates in gates_by_level(device).items() for gate in gates
    }
    ohmics = {contact.name: _OHMIC for contact in device.contacts if contact.ohmic}
    return {gate.name: on_level.get(gate.name, GOLD) for gate in device.gates} | ohmics


def draw_electrodes(axes: Any, device: "Device", texts: dict[str, str], colours: dict[str, str]) -> None:
    """The gates of a section whose limits are set, each with its text."""
    left, right = axes.get_xlim()
    low, high = axes.get_ylim()
    tags = []
    for name, body in device.geometry.gates.items():
        if body.flat:
            draw_lines(axes, body.shape, color=colours[name], linewidth=4, solid_capstyle="butt", zorder=4)
        else:
            draw_area(axes, body.shape, facecolor=colours[name], edgecolor=INK, linewidth=0.6, zorder=4)
        seen = body.shape & shapely.box(left, low, right, high)
        if seen.area:
            # The axes have different scales, so depth inside a gate is measured on the picture.
            scale = np.array([3 / (right - left), 1 / (high - low)])
            tags.append(Tag(texts[name], spots_in(shapely.transform(seen, scale.__rmul__)) / scale))
        elif seen.length:
            middle = max(shapely.get_parts(seen), key=lambda part: round(part.length, 3)).centroid
            tags.append(Tag(texts[name], shapely.get_coordinates(middle), aside=True))
    add_tags(axes, tags)


def draw_gate_outlines(
    axes: Any,
    device: "Device",
    texts: dict[str, str],
    filled: bool,
    shown: tuple[Span, Span],
    busy: Sequence[Any] = (),
) -> None:
    """The gates and etches of a 3D device, seen from above.

    A label goes where its gate is alone, and clear of any `busy` areas.
    """
    geometry = device.geometry
    colours = level_colours(device)
    for zone in geometry.zones:
        if zone.kind == "etch":
            draw_area(axes, zone.body.shape, facecolor="none", edgecolor="grey", hatch="//", linewidth=0.5)
    (left, right), (front, back) = shown
    frame = shapely.box(left, front, right, back)
    gates = sorted(geometry.gates.items(), key=lambda item: (item[1].heights[0], item[1].heights[-1]))
    shapes = {name: body.shape & frame for name, body in gates if not body.shape.covers(frame)}
    probes = shapely.MultiPoint([np.mean(probe_box(probe), axis=1) for probe in device.probes.values()])
    tags = []
    for number, (name, shape) in enumerate(shapes.items()):
        if filled:
            draw_area(axes, shape, facecolor=colours[name], edgecolor=INK, alpha=0.7, linewidth=0.6)
        else:
            draw_area(axes, shape, facecolor="none", edgecolor=colours[name], linewidth=0.9, zorder=3)
        alone = shape - shapely.union_all([other for k, other in enumerate(shapes.values()) if k != number])
        clear = alone - shapely.union_all(busy) if busy else alone
        alone = clear if clear.area > shape.area / 10 else alone
        if shape.area and name in texts:
            spots = spots_in(alone if alone.area > shape.area / 50 else shape)
            # Over a result, a label keeps clear of the probes, where the physics is.
            hides = shapely.dwithin(probes, shapely.points(spots), frame.length / 40) & (not filled)
            tags.append(Tag(texts[name], spots[np.argsort(hides, kind="stable")]))
    add_tags(axes, tags)
    axes.set(xlim=(left, right), ylim=(front, back), xlabel="x (nm)", ylabel="y (nm)", aspect="equal")


def top_view(device: "Device", edges: Floats | None = None) -> tuple[Span, Span]:
    """The ranges of x and y to show of a 3D device: its domain, unless its parts and `edges` are lost."""
    geometry = device.geometry
    spans = []
    corners = shapely.get_coordinates([body.shape for body in geometry.bodies])
    probes = [np.transpose(probe_box(probe)) for probe in device.probes.values()]
    places = np.vstack([corners, *probes, *([] if edges is None else [edges])])
    for along, (low, high), near in zip(places.T, geometry.bounds, geometry.near, strict=False):
        inside = along[(along > low) & (along < high)]
        margin = max(4 * geometry.depth, 0.15 * np.ptp(inside)) if len(inside) else np.inf
        is_lost = len(inside) and high - low > 3 * (np.ptp(inside) + 2 * margin)
        spans.append((max(low, inside.min() - margin), min(high, inside.max() + margin)) if is_lost else near)
    (left, right), (front, back) = spans
    # A thin strip of a picture shows little.
    width = max(right - left, (back - front) / 3)
    height = max(back - front, (right - left) / 3)
    frame = (
        np.array(
            [[left + right - width, left + right + width], [front + back - height, front + back + height]]
        )
        / 2
    )
    across, along = frame.clip(*np.transpose(geometry.bounds[:2])[:, :, None]).tolist()
    return tuple(across), tuple(along)


def view_round(device: "Device", shapes: Any) -> tuple[Span, Span]:
    """The ranges of x and y that hold some `shapes`, with a margin. Neither is much the shorter."""
    if not len(shapes):
        return top_view(device)
    ends = shapely.total_bounds(shapes).reshape(2, 2).T
    half = np.ptp(ends, axis=1) / 2
    half = np.maximum(half, 0.6 * half.max()) + 0.1 * half.max() + device.geometry.depth / 2
    frame = ends.mean(axis=1, keepdims=True) + np.outer(half, [-1, 1])
    across, along = frame.clip(*np.transpose(device.geometry.bounds[:2])[:, :, None]).tolist()
    return tuple(across), tuple(along)


def draw_probes(axes: Any, device: "Device") -> None:
    """The probes, and the outlines of the dots and of the contacts that have a shape."""
    geometry = device.geometry
    tags = []
    outlines = {f"dot {name}": body.shape for name, body in geometry.dots.items()}
    outlines |= {
        f"contact {c.name}": geometry.contacts[c.name].shape for c in device.contacts if has_shape(c)
    }
    for text, shape in outlines.items():
        style = {
            "color": _RESERVOIR,
            "linestyle": "--",
            "linewidth": 1.1,
            "zorder": 6,
            "scalex": False,
            "scaley": False,
        }
        draw_lines(axes, shape.boundary if shape.area else shape, **style)
        seen = shape & shapely.box(*np.transpose([axes.get_xlim(), axes.get_ylim()]).ravel())
        if not (seen).is_empty:
            left, low, right, _ = seen.bounds
            tags.append(Tag(text, np.array([[(left + right) / 2, low]]), _RESERVOIR, aside=True))
    for name, probe in device.probes.items():
        height = device.geometry.gases[gas_named(device, probe.gas).name].heights[0]
        (x0, x1), (y0, y1) = (*probe_box(probe), (height, height))[:2]
        marker = "+" if is_point(probe) else "|"
        axes.plot([x0, x1, x1, x0, x0], [y0, y0, y1, y1, y0], ":", color=_PROBE, marker=marker, zorder=7)
        tags.append(Tag(name, np.array([[x0, y1]]), _PROBE, aside=True))
    add_tags(axes, tags)


def plot_device(device: "Device", cut: tuple[Span, Span] | None = None) -> Figure:
    colours = level_colours(device)
    if device.dimension == 2:
        if cut is not None:
            raise InputError("this device is a section already. Leave the cut out.")
        figure, (side,) = new_figure((9, 3.4))
        _draw_section(side, device, device)
    else:
        start, end = cut or _telling_cut(device)
        section = device.cut(start, end)
        width, height = (high - low for low, high in top_view(device))
        heights = [float(np.clip(7.5 * height / width, 2.5, 6.5)), 2.6]
        figure, (above, side) = new_figure((10, sum(heights) + 1.2), 2, height_ratios=heights)
        above.set(**dict(zip(("xlim", "ylim"), top_view(device), strict=True)))
        draw_probes(above, device)
        draw_gate_outlines(above, device, {name: name for name in colours}, True, top_view(device))
        above.annotate(
            "",
            end,
            start,
            arrowprops={"arrowstyle": "->", "linestyle": "--", "color": INK, "shrinkA": 0, "shrinkB": 0},
            annotation_clip=False,
        )
        key = _process_key(device)
        if key:
            above.legend(
                key.values(), key, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8
            )
        _draw_section(side, section, device)
        side.set_xlabel("along the dashed arrow, from its middle (nm)")
    figure.suptitle(literal(device.name))
    return figure


def _process_key(device: "Device") -> dict[str, Any]:
    """The legend's entries for the levels and the etches."""
    key = {}
    for number, level in enumerate(device.levels):
        oxide = (
            f",\nthen {level.oxide.thickness:g} nm of {level.oxide.material or 'oxide'}"
            if level.oxide
            else ""
        )
        colour = _LEVELS[number % len(_LEVELS)]
        key[literal(f"{level.name}: {level.thickness:g} nm{oxide}")] = swatch(facecolor=colour, edgecolor=INK)
    for zone in device.geometry.zones:
        if zone.kind == "etch":
            text = f"{zone.name}:\netched {-zone.body.heights[0]:g} nm deep"
            key[literal(text)] = swatch(facecolor="white", edgecolor="grey", hatch="//")
    return key


def _telling_cut(device: "Device") -> tuple[Span, Span]:
    """Of the cuts along x or y, or through two probes, the one that meets most probes and then most parts."""
    geometry = device.geometry
    (left, right), (front, back) = top_view(device)
    frame = shapely.box(left, front, right, back)
    gas = next((body.shape for body in geometry.gases.values()), frame)
    probes = [np.mean(probe_box(probe), axis=1) for probe in device.probes.values()][:30]
    middle = (gas & frame).centroid if gas.contains((gas & frame).centroid) else gas.point_on_surface()
    rays = [(spot, step) for spot in [*probes, np.array(middle.coords[0])] for step in np.eye(2)]
    rays += [
        (a, (b - a) / np.linalg.norm(b - a)) for a, b in itertools.combinations(probes, 2) if (a != b).any()
    ]
    lines = [
        shapely.LineString([at - frame.length * step, at + frame.length * step]) & frame for at, step in rays
    ]
    parts = [zone.body.shape for zone in geometry.zones if zone.kind == "etch"]
    parts += [gate.shape for gate in geometry.gates.values()]

    def merit(line: shapely.LineString) -> tuple[float, ...]:
        on_line = shapely.dwithin(
            shapely.points(np.reshape(probes, (-1, 2))), line, geometry.depth / 20
        ).sum()
        crossed = shapely.intersects(parts, line).sum() if parts else 0
        return (line & gas).length > 0, crossed > 0, on_line, crossed

    start, end = np.clip(max(lines, key=merit).coords, [left, front], [right, back]).tolist()
    return tuple(start), tuple(end)


def _draw_section(axes: Any, section: "Device", whole: "Device") -> None:
    """`whole` is the device that the section was cut from, or the section itself."""
    geometry = section.geometry
    across, heights = section_view(section)
    axes.set(xlim=across, ylim=heights, xlabel="x (nm)", ylabel="z (nm)")
    legend: dict[str, Any] = _process_key(whole) if whole is section else {}
    oxides = [zone.name for zone in whole.geometry.zones if zone.kind == "oxide"]
    for number, zone in enumerate(zone for zone in geometry.zones if zone.kind != "gate"):
        kind = "oxide" if zone.name in oxides else zone.kind
        colour = _OXIDES[oxides.index(zone.name) % len(_OXIDES)] if kind == "oxide" else _OTHERS.get(kind)
        style: dict[str, Any] = {
            "facecolor": colour or _LAYERS[number % len(_LAYERS)],
            "edgecolor": "#8a94a0",
        }
        style["hatch"] = "//" if kind == "etch" else ".." * bool(zone.dopants)
        draw_area(axes, zone.body.shape, linewidth=0.3 * (kind != "vacuum"), **style)
        if kind in ("layer", "region", "oxide"):
            legend[literal(zone.name)] = swatch(**style)
    for sheets, style in (
        (geometry.gases, {"color": GAS_BLUE}),
        (geometry.charges, {"color": "purple", "ls": "--"}),
    ):
        for name, body in sheets.items():
            draw_lines(axes, body.shape, linewidth=2, solid_capstyle="butt", **style)
            legend[literal(name)] = axes.lines[-1]
    draw_electrodes(axes, section, {name: name for name in geometry.gates}, level_colours(whole))
    draw_probes(axes, section)
    place = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "ncols": 1 + len(legend) // 14}
    axes.legend(legend.values(), legend, frameon=False, fontsize=8, **place)


def gate_texts(voltages: dict[str, float]) -> dict[str, str]:
    """Each gate's name over its voltage."""
    return {name: f"{name}\n{voltage:.3g} V".replace("\n-", "\n−") for name, voltage in voltages.items()}
