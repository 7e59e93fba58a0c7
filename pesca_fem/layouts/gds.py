"""Read GDSII and OASIS through KLayout, and flatten its cells."""

import json
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Floats
from ..errors import InputError, SolveError, choose
from .content import TOO_LARGE, Cell, Content, Label, check_expansion, filled, lattice
from .raith import standard_gdsii

GDSII = b"\x00\x06\x00\x02"
OASIS = b"%SEMI-OASIS"
_NO_WIDTH = "paths of no width, which an e-beam writer exposes as single-pixel lines"
_SECONDS = 120
_SECONDS_PER_BYTE = 1e-6


def read_gds(file: Path, cell: str | None, is_oasis: bool) -> Content:
    data, beam_patterns = (
        (file.read_bytes(), frozenset[str]()) if is_oasis else standard_gdsii(file.read_bytes())
    )
    if is_oasis and not _ends_as_oasis(data):
        raise InputError("the layout is cut short or damaged. Copy or export it again.")
    exported = _exported(data, cell, is_oasis)
    drawings = [name for name in exported["tops"] if name not in beam_patterns]
    if cell is None and len(drawings) == 1 < len(exported["tops"]):
        cell = drawings[0]
        exported = _exported(data, cell, is_oasis)
    names, tops, cells, scale = (exported[key] for key in ("names", "tops", "cells", "user_units"))
    if cell is None and len(tops) != 1:
        raise InputError(f"it has {len(tops)} top cells. Add cell = ..., one of: {', '.join(tops or names)}.")
    top = tops[0] if cell is None else choose(cell, names, "cell")
    limits.enforce(exported["vertices"], limits.LAYOUT_VERTICES, "vertices once flattened", TOO_LARGE)
    if not (0 < scale < np.inf and 0 < exported["nanometres"] < np.inf):
        raise InputError("the layout's units are damaged. Export it again.")

    def describe(name: str) -> tuple[int, list[tuple[str, int]]]:
        if cells[name]["missing"]:
            raise InputError(f"the cell {name!r} is used, but is not in the file. Export the layout with it.")
        own = sum(len(ring) for _, ring in cells[name]["rings"]) + len(cells[name]["labels"])
        return own, [(instance["cell"], instance["copies"]) for instance in cells[name]["instances"]]

    @cache
    def flattened(name: str) -> Cell:
        flat = Cell()
        for layer, ring in cells[name]["rings"]:
            flat.shapes[layer].append(filled(scale * np.array(ring, dtype=float)))
        flat.left_out.update((layer, _NO_WIDTH) for layer in cells[name]["lines"])
        flat.labels = [
            Label(text, layer, scale * x, scale * y) for text, layer, x, y in cells[name]["labels"]
        ]
        for instance in cells[name]["instances"]:
            origins = (
                lattice(*instance["lattice"]) if "lattice" in instance else np.array(instance["origins"])
            )
            flat.place(flattened(instance["cell"]), _matrix(instance), scale * origins, str)
        return flat

    check_expansion(top, describe)
    return Content(names, top, float(f"{exported['nanometres'] / scale:.9g}"), flattened(top))


def _matrix(instance: dict[str, Any]) -> Floats:
    """Mirror in the x axis, then turn and scale."""
    if not 1e-9 < instance["scale"] < 1e9:
        raise InputError(f"a cell is magnified {instance['scale']:g} times, so the layout is damaged.")
    turn = np.exp(1j * np.radians(instance["angle"])).round(15) * instance["scale"]
    return np.array([[turn.real, -turn.imag], [turn.imag, turn.real]]) * [1, 1 - 2 * instance["mirrored"]]


def _exported(data: bytes, cell: str | None, is_oasis: bool) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        # KLayout takes some file names for commands or addresses, so it gets a copy with a plain one.
        copy = Path(folder, "layout.oas" if is_oasis else "layout.gds")
        copy.write_bytes(data)
        script = Path(__file__).with_name("klayout_export.py")
        output = Path(folder, "cells.json")
        command = [sys.executable, "-P", script, copy, cell or "", limits.LAYOUT_VERTICES, output]
        seconds = _SECONDS + _SECONDS_PER_BYTE * len(data)
        try:
            done = subprocess.run([str(word) for word in command], capture_output=True, timeout=seconds)
        except subprocess.TimeoutExpired:
            raise InputError(
                f"reading it took over {seconds:.0f} s, so it is damaged. Export it again."
            ) from None
        if b"ImportError" in done.stderr or b"ModuleNotFoundError" in done.stderr:
            raise SolveError("KLayout, which reads the layout, cannot load. Run: pip install klayout")
        exported = json.loads(output.read_text("ascii")) if not done.returncode else {"error": "unreadable"}
    if "error" in exported:
        cause = exported["error"].partition(", in file")[0].removesuffix(" in Layout.read")
        raise InputError(f"the layout is damaged: {cause!r:.200}. Export it again.")
    return dict(exported)


def _ends_as_oasis(data: bytes) -> bool:
    """The END record, of type 2, always has 256 bytes."""
    return len(data) > 256 and data[-256] == 2
