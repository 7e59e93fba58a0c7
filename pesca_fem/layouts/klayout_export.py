"""Read a GDSII or OASIS file with KLayout, and write its cells as JSON: `FILE CELL MOST_VERTICES OUTPUT`.

This runs as a process of its own, so that no damaged file can crash the user's, and imports nothing of
the package. Coordinates are in database units.
"""

import contextlib
import json
import sys
from pathlib import Path
from typing import Any

_MOST_MEMORY = 8 * 2**30


class Exporter:
    """Counts the `vertices` that it exports, and exports no more once they are too many."""

    def __init__(self, layout: Any, most_vertices: int) -> None:
        self.layout = layout
        self.vertices = 0
        self._most = most_vertices

    def cell(self, cell: Any) -> dict[str, Any]:
        rings = []
        labels = []
        lines = []
        for index in self.layout.layer_indexes():
            info = self.layout.get_info(index)
            layer = f"{info.layer}/{info.datatype}"
            for shape in cell.shapes(index).each():
                if self.vertices > self._most:
                    break
                if shape.is_text():
                    labels.append([shape.text_string, layer, shape.text.x, shape.text.y])
                    self.vertices += 1
                elif shape.is_edge() or (shape.is_path() and not shape.path_width):
                    lines.append(layer)
                    self.vertices += 1
                elif shape.polygon is not None:
                    # In integers, a slanted path's outline would be rounded to the grid.
                    outline = shape.path.to_dtype().polygon() if shape.is_path() else shape.polygon
                    rings.append([layer, [(point.x, point.y) for point in outline.each_point_hull()]])
                    self.vertices += len(rings[-1][1])
        instances = [self._instance(instance.cell_inst) for instance in cell.each_inst()]
        drawn = {"rings": rings, "labels": labels, "lines": lines}
        return drawn | {"instances": instances, "missing": cell.is_ghost_cell()}

    def _instance(self, array: Any) -> dict[str, Any]:
        turn = array.cplx_trans
        placed = {"cell": self.layout.cell_name(array.cell_index), "copies": array.size()}
        placed |= {"scale": turn.mag, "angle": turn.angle, "mirrored": turn.is_mirror()}
        if array.is_regular_array():
            vectors = [(vector.x, vector.y) for vector in (turn.disp, array.a, array.b)]
            return placed | {"lattice": [*vectors, (array.na, array.nb)]}
        self.vertices += array.size()
        turns = array.each_cplx_trans() if self.vertices <= self._most else ()
        return placed | {"origins": [(each.disp.x, each.disp.y) for each in turns]}


def export(file: str, wanted: str, most_vertices: int) -> dict[str, Any]:
    """The names of all cells, and the contents of those that the `wanted` one or the only top one holds."""
    import klayout.dbcore as db

    layout = db.Layout(False)
    layout.read(file)
    cells = [cell for cell in layout.each_cell() if not cell.name.startswith("$$$")]
    tops = [cell for cell in cells if cell.is_top()]
    chosen = [cell for cell in cells if cell.name.casefold() == wanted.strip().casefold()]
    chosen = chosen if wanted else tops * (len(tops) == 1)
    needed = {index for cell in chosen for index in (cell.cell_index(), *cell.called_cells())}
    exporter = Exporter(layout, most_vertices)
    return {
        "names": [cell.name for cell in cells],
        "tops": [cell.name for cell in tops],
        "cells": {layout.cell_name(index): exporter.cell(layout.cell(index)) for index in needed},
        "vertices": exporter.vertices,
        "nanometres": layout.dbu * 1e3,
        "user_units": float(layout.meta_info_value("dbuu") or layout.dbu),
    }


def _limit_memory() -> None:
    """One damaged count can ask for all the memory that there is."""
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))


if __name__ == "__main__":
    file, wanted, most, output = sys.argv[1:]
    _limit_memory()
    try:
        result = export(file, wanted, int(most))
    except (RuntimeError, MemoryError, ValueError) as error:
        result = {"error": str(error)}
    Path(output).write_text(json.dumps(result), encoding="ascii")
