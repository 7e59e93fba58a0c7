"""What is in a layout file, and the entries of a device file that would use it."""

from typing import Any

import shapely

from ..results.report import Report
from .artwork import Artwork
from .windows import Window


def layout_contents(artwork: Artwork, window: Window, keys: dict[str, str]) -> dict[str, Any]:
    """`keys` are those that the user had to give, such as the unit."""
    numbered = artwork.numbered(window)
    gates = []
    for number, (layer, piece, at) in enumerate(numbered, start=1):
        alone = len(artwork.pieces[layer]) == 1
        named = alone and "/" not in layer and not set(layer) & set("=,") and layer != "0"
        layout = {
            "file": artwork.file,
            "layer": layer,
            **keys,
            **({} if alone else {"at": [_short(v) for v in at]}),
        }
        # A gate may run on from one layer to another, or a gate of another level may cross it.
        meets = [
            n for n, (_, other, _) in enumerate(numbered, start=1) if n != number and other.intersects(piece)
        ]
        gates.append(
            {"number": number, "name": layer if named else f"g{number}", "layout": layout, "meets": meets}
        )
    layers = {
        name: {"pieces": len(pieces), "note": _note(artwork, name)} for name, pieces in artwork.pieces.items()
    }
    domain = {axis: [_short(end) for end in ends] for axis, ends in zip("xy", window, strict=True)}
    cells = {"cells": list(artwork.cells), "cell": artwork.cell}
    extent = shapely.total_bounds(artwork.gates()).reshape(2, 2).T.tolist()
    artwork.warn_of_omissions([])
    return cells | {
        "extent": dict(zip("xy", extent, strict=True)),
        "unit": artwork.unit,
        "layers": layers,
        "domain": domain,
        "gates": gates,
    }


def _short(value: float) -> float:
    return int(value) if value == int(value) else value


def _note(artwork: Artwork, layer: str) -> str:
    omitted = [
        f"left out: {what} ({count})" for (own, what), count in artwork.left_out.items() if own == layer
    ]
    has_other_doses = any(layer in group and len(group) > 1 for group in artwork.exposures)
    dose = f"its datatype seems a dose; layer = {layer.partition('/')[0]} takes all" * has_other_doses
    return "; ".join(filter(None, [artwork.guides.get(layer), dose, *omitted]))


def layout_summary(file: str, contents: dict[str, Any]) -> Report:
    import tomlkit

    report = Report(f"{file}: cell {contents['cell']}, in units of {contents['unit']:g} nm")
    report.note(f"Cells: {', '.join(contents['cells'][:40])}{', …' * (len(contents['cells']) > 40)}")
    report.table(
        ["layer", "pieces", ""], [(name, *layer.values()) for name, layer in contents["layers"].items()]
    )
    (left, right), (front, back) = extent = list(contents["extent"].values())
    if any(
        low < start or high > end
        for (low, high), (start, end) in zip(extent, contents["domain"].values(), strict=True)
    ):
        report.note(
            f"The gates span x = {left:g} to {right:g} and y = {front:g} to {back:g} nm. The domain below "
            "is a window on them, and leaves out all beyond it; --window chooses another."
        )
    report.note("Add -o DEVICE.toml to write a complete device file, or paste these entries:")
    report.note(tomlkit.dumps({"domain": contents["domain"]}).strip())
    for gate in contents["gates"]:
        layout = tomlkit.inline_table()
        layout.update(gate["layout"])
        meets = f", which meets {', '.join(map(str, gate['meets']))}" if gate["meets"] else ""
        body = tomlkit.dumps({"name": gate["name"], "layout": layout}).strip()
        report.note(f"[[gate]]  # piece {gate['number']}{meets}\n{body}")
    if any(gate["meets"] for gate in contents["gates"]):
        report.note(
            "# Pieces that meet are one gate (give it layer = [A, B]), or two levels (give one an oxide)."
        )
    return report
