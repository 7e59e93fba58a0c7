"""VTU files of a solution: the volume, the gases and the gates."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING

import meshio
import numpy as np

from ..arrays import Floats, Indices, Mask
from ..fem.system import cells_of, dopant_densities, permittivities
from ..files import PathLike, atomic
from ..meshing.tagged import group
from ..meshing.tagging import named_zones

if TYPE_CHECKING:
    from .solution import Solution

_CELLS = {2: "line", 3: "triangle", 4: "tetra"}


def companion(path: PathLike, part: str) -> Path:
    return Path(path).with_name(f"{Path(path).stem}_{part}.vtu")


def write_vtu(solution: "Solution", path: PathLike) -> None:
    """NAME.vtu holds the volume. NAME_gas.vtu and NAME_gates.vtu hold the sheets, to be drawn in it."""
    zones = list(named_zones(solution.device.geometry))
    _write(path, _volume(solution, zones), {"region": zones})
    if solution.device.gases:
        _write(companion(path, "gas"), _gases(solution), {"gas": list(solution.nodal.gases)})
    gates = solution.device.geometry.gates
    if gates:
        _write(companion(path, "gates"), _gates(solution), {"gate": list(gates)})


def write_plane(path: PathLike, x: Floats, y: Floats, z: float, maps: dict[str, Floats]) -> None:
    """Named `maps` over x and y, as a sheet at the height z that fits into a solution's files."""
    write_lattice(path, np.stack(np.meshgrid(x, y, [z], indexing="ij"), axis=-1)[:, :, 0], maps)


def write_lattice(path: PathLike, points: Floats, maps: dict[str, Floats]) -> None:
    """Named `maps` of numbers or of vectors, on `points` that have (x, y, z) along the last of three axes."""
    numbers = np.arange(points[..., 0].size).reshape(points.shape[:2])
    corners = numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]
    quads = np.stack(corners, axis=-1).reshape(-1, 4)
    on_points = [each.reshape(numbers.size, *each.shape[2:]) for each in maps.values()]
    values = {re.sub(r"[^A-Za-z0-9]", "_", name): each for name, each in zip(maps, on_points, strict=True)}
    if len(values) < len(maps):  # names that differ only in letters that the file cannot hold
        values = {f"map_{number}": each for number, each in enumerate(on_points)}
    _write(path, meshio.Mesh(points.reshape(-1, 3), [("quad", quads)], values), {"map": list(maps)})


def write_lines(
    path: PathLike, lines: list[Floats], values: dict[str, Floats], legends: dict[str, list[str]]
) -> None:
    """`lines` through rows of (x, y, z), with named `values` for each. `legends` name any numbers."""
    counts = np.array([len(line) for line in lines], dtype=int)
    starts = np.delete(np.arange(counts.sum()), np.cumsum(counts) - 1)
    on_cells = {key: [np.repeat(each, counts - 1)] for key, each in values.items()}
    segments = np.column_stack([starts, starts + 1])
    _write(
        path,
        meshio.Mesh(np.vstack([np.empty((0, 3)), *lines]), [("line", segments)], cell_data=on_cells),
        legends,
    )


def _write(path: PathLike, mesh: meshio.Mesh, legends: dict[str, list[str]]) -> None:
    """meshio cannot store text, so the names behind the numbers go into a closing comment."""
    numbered = {key: dict(enumerate(names)) for key, names in legends.items()}
    legend = json.dumps(numbered).replace("--", "-\\u002d")
    with atomic(path) as scratch:
        meshio.vtu.write(scratch, mesh)
        with scratch.open("a", encoding="ascii") as stream:
            stream.write(f"<!-- {legend} -->\n")


def _spatial(rows: Floats) -> Floats:
    """A section lies in the plane y = 0."""
    return rows if rows.shape[1] == 3 else np.insert(rows, 1, 0, axis=1)


def _simplices(points: Floats, cells: Indices) -> tuple[tuple[str, Indices], int]:
    """A block of cells with positive volumes, and how many of them each of the given `cells` became.

    VTK 9.7 reversed the order of a wedge's corners, so a prism is written as three tetrahedra. Their
    diagonals rise from the lower-numbered corner of each side, and so match those of its neighbours.
    """
    cells, pieces = cells.astype(np.int32), 3 if cells.shape[1] == 6 else 1
    if pieces == 3:
        order = np.argsort(cells[:, :3], axis=1)
        cells = np.take_along_axis(cells, np.hstack([order, order + 3]), axis=1)
        inverted = np.repeat(np.linalg.det(points[cells[:, 1:3], :2] - points[cells[:, :1], :2]) < 0, 3)
        cells = cells[:, [[0, 1, 2, 5], [0, 4, 1, 5], [0, 3, 4, 5]]].reshape(-1, 4)
    elif cells.shape[1] == 4:
        inverted = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) < 0
    if cells.shape[1] == 4:
        cells[inverted, :2] = cells[inverted, 1::-1]
    return (_CELLS[cells.shape[1]], cells), pieces


def _mesh(
    points: Floats, cells: Indices, on_points: dict[str, Floats], on_cells: dict[str, Floats]
) -> meshio.Mesh:
    block, pieces = _simplices(points, cells)
    data = {key: [np.repeat(values, pieces, axis=0)] for key, values in on_cells.items()}
    return meshio.Mesh(_spatial(points), [block], on_points, data)


def _volume(solution: "Solution", zones: list[str]) -> meshio.Mesh:
    space = solution.nodal.space
    mesh = solution.nodal.space.mesh
    cells, owners = space.display_cells()
    shown = _are_near(solution, space.points, cells)
    cells = cells[shown]
    owners = owners[shown]
    density = np.zeros(len(space.points))
    partition = np.full(len(space.points), -1, dtype=np.int32)
    for sheet in solution.nodal.gases.values():
        density[sheet.sheet.dofs] = sheet.density
        partition[sheet.sheet.dofs] = sheet.partition
    permittivity = permittivities(solution.device, mesh).ravel()[owners]
    field = -_gradients(space.points, cells, solution.nodal.potential) * (permittivity > 0)[:, None]
    regions = np.array([zones.index(filling.zone) for filling in mesh.fillings], dtype=np.int32)
    on_cells = {
        "electric_field": _spatial(field).astype(np.float32),
        "region": regions[mesh.fill.ravel()[owners]],
        "permittivity": permittivity,
        "dopants": dopant_densities(solution.device, mesh).ravel()[owners] * 1e27,
    }
    on_points = {"potential": solution.nodal.potential, "density": density, "partition": partition}
    used, cells = _renumbered(cells, len(space.points))
    return _mesh(
        space.points[used], cells, {key: values[used] for key, values in on_points.items()}, on_cells
    )


def _are_near(solution: "Solution", points: Floats, cells: Indices) -> Mask:
    """Which cells are worth showing. An open side lies so far off that the device would be a dot."""
    near = np.ones(len(cells), dtype=bool)
    geometry = solution.device.geometry
    edges = solution.nodal.edges_in_sight
    for axis in geometry.open_axes:
        low, high = geometry.near[axis]
        along = points[cells, axis]
        if len(edges) and axis < edges.shape[1]:
            margin = 0.1 * np.ptp(edges[:, axis])
            low = min(low, edges[:, axis].min() - margin)
            high = max(high, edges[:, axis].max() + margin)
        near &= (along.max(axis=1) > low) & (along.min(axis=1) < high)
    return near


def _renumbered(cells: Indices, count: int) -> tuple[Mask, Indices]:
    """Which of `count` points the cells use, and the cells in terms of those alone."""
    used = np.zeros(count, dtype=bool)
    used[cells] = True
    return used, (np.cumsum(used) - 1)[cells]


def _gradients(points: Floats, cells: Indices, values: Floats) -> Floats:
    """The mean gradient in each linear cell."""
    if cells.shape[1] == 6:
        lower = values[cells[:, :3]]
        upper = values[cells[:, 3:]]
        vertical = (upper - lower).mean(axis=1) / (points[cells[:, 3], 2] - points[cells[:, 0], 2])
        lateral = (_gradients(points[:, :2], face, values) for face in (cells[:, :3], cells[:, 3:]))
        return np.column_stack([sum(lateral) / 2, vertical])
    sides = points[cells[:, 1:]] - points[cells[:, :1]]
    return np.linalg.solve(sides, (values[cells[:, 1:]] - values[cells[:, :1]])[..., None])[..., 0]


def _gases(solution: "Solution") -> meshio.Mesh:
    sheets = list(solution.nodal.gases.values())
    starts = np.cumsum([0, *(len(sheet.density) for sheet in sheets)])
    points = np.vstack([solution.nodal.space.points[sheet.sheet.dofs] for sheet in sheets])
    cells = np.vstack([sheet.sheet.cells + start for sheet, start in zip(sheets, starts, strict=False)])
    numbers = np.repeat(np.arange(len(sheets)), [len(sheet.sheet.cells) for sheet in sheets])
    shown = _are_near(solution, points, cells)
    used, cells = _renumbered(cells[shown], len(points))
    keys = ("density", "potential", "partition", "role")
    on_points = {key: np.concatenate([getattr(sheet, key) for sheet in sheets])[used] for key in keys}
    return _mesh(points[used], cells, on_points, {"gas": numbers[shown]})


def _gates(solution: "Solution") -> meshio.Mesh:
    """A thick gate as its cells, and a thin one as its facets."""
    mesh = solution.nodal.space.mesh
    elements = solution.nodal.space.mesh.elements
    gates = []
    voltages = {name: solution.voltages[name] for name in solution.device.geometry.gates}
    for name in voltages:
        metal = cells_of(mesh, group("gate", name)).ravel()
        cells = elements[metal] if metal.any() else mesh.facets(group("gate", name))
        gates.append(cells[_are_near(solution, mesh.vertices, cells)])
    used = np.unique(np.concatenate([cells.ravel() for cells in gates]))
    points = mesh.vertices[used]
    blocks = [_simplices(points, np.searchsorted(used, cells))[0] for cells in gates]
    data = {
        key: [np.full(len(cells), value) for (_, cells), value in zip(blocks, values, strict=True)]
        for key, values in (("gate", range(len(blocks))), ("voltage", voltages.values()))
    }
    return meshio.Mesh(_spatial(points), blocks, cell_data=data)
