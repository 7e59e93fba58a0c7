"""The errors that no refinement removes, of what the program chose in the user's place."""

import dataclasses
from collections.abc import Callable

import numpy as np
import shapely

from ...arrays import Floats
from ...constants import FARTHEST, THINNEST
from ...device import Device
from ...device.domains import with_bounds
from ...device.parts.gas import ildos_keys
from ...errors import collecting_warnings
from ...model import Model
from ...model.model import on_mesh
from ...solver.ildos import POLYLINE_ERROR

_SAFETY_OF_ARCS = 1.25
_MOST_CHORDS = 100


def polyline_error(device: Device) -> float:
    """The relative error that a smooth ILDOS has as a polyline. It bounds that of any result."""
    keyed = [keys for gas in device.gases for keys in ildos_keys(gas)]
    return POLYLINE_ERROR * any(keys.model in ("graphene", "well") or keys.temperature for keys in keyed)


class OpenWalls:
    """The cost of walls that only stand for infinity, from the same mesh with its outskirts stretched.

    That cost falls at least as 1/L. So the change for three times the distance is two thirds of it or more.
    """

    def __init__(self, model: Model) -> None:
        self._stretched = _stretched(model, 3) if has_open_walls(model.device) else None

    def error(self, quantity: Callable[[Model], float], value: float) -> float:
        """A bound for a `quantity` that has this `value` on the model itself."""
        with collecting_warnings():
            return 2 * abs(float(quantity(self._stretched)) - value) if self._stretched else 0.0


class TrueArcs:
    """The cost of the chords of `rounding`, from the same mesh with each chord moved to its arc's mean."""

    def __init__(self, model: Model) -> None:
        self._moved = (
            _with_chords_moved(model)
            if any(len(each.sides) for each in model.device.geometry.chords)
            else None
        )

    def error(self, quantity: Callable[[Model], float], value: float) -> float:
        """A bound for a `quantity` that has this `value` on the model itself."""
        with collecting_warnings():
            return _SAFETY_OF_ARCS * abs(float(quantity(self._moved)) - value) if self._moved else 0.0


def with_more_chords(device: Device, factor: int) -> Device:
    with collecting_warnings():
        return device.edit({"mesh.chords": min(factor * device.mesh.chords, _MOST_CHORDS)})


def _with_chords_moved(model: Model) -> Model:
    """The nodes within half a radius of a chord follow it, the less the further they are."""
    mesh = model.mesh.tagged
    points = mesh.points[:, :2]
    places = shapely.points(points)
    longest = np.zeros(points.shape)
    for chords in (each for each in model.device.geometry.chords if len(each.sides)):
        reach = chords.radius / 2
        tree = shapely.STRtree(shapely.linestrings(chords.sides))
        (node, chord), distances = tree.query_nearest(places, reach, return_distance=True, all_matches=False)
        along = np.diff(chords.sides[chord], axis=1)[:, 0]
        outwards = along[:, ::-1] * [1, -1] / np.linalg.norm(along, axis=1, keepdims=True)
        moves = outwards * (chords.mean_gaps[chord] * (1 - distances / reach))[:, None]
        is_longer = np.linalg.norm(moves, axis=1) > np.linalg.norm(longest[node], axis=1)
        longest[node[is_longer]] = moves[is_longer]

    longest[abs(points[..., None] - mesh.bounds[:2]).min(axis=2) < THINNEST] = 0  # no wall moves
    if model.device.dimension == 2:
        level = [z for body in model.device.geometry.bodies if body.flat for z in body.heights]
        level += [
            z for zone in model.device.geometry.zones if zone.kind == "layer" for z in zone.body.heights
        ]
        longest[np.isin(points[:, 1], level), 1] = 0
    moved = mesh.points.copy()
    moved[:, :2] += longest
    with collecting_warnings():
        return on_mesh(model, dataclasses.replace(mesh, points=moved, made_for=model.device.geometry))


def has_open_walls(device: Device) -> bool:
    """An open ceiling between given walls costs nothing: the field dies away exponentially."""
    return bool(device.geometry.open_axes - {device.dimension - 1})


def further_out(device: Device, factor: float) -> Device:
    """The device with its open sides `factor` times as far off, or as far as a coordinate can be."""
    bounds = np.array(device.geometry.bounds)
    centres = np.append(bounds[:-1].mean(axis=1), 0)[:, None]
    return with_bounds(device, (centres + factor * (bounds - centres)).clip(-FARTHEST, FARTHEST).round())


def _stretched(model: Model, factor: float) -> Model:
    geometry = model.device.geometry
    mesh = model.mesh.tagged
    larger = further_out(model.device, factor)

    def moved(along: Floats, axis: int) -> Floats:
        old, new, near = (
            np.array(box[axis]) for box in (geometry.bounds, larger.geometry.bounds, geometry.near)
        )
        knees = near + (old - near) / 4
        return (
            np.interp(along, [old[0], *knees, old[1]], [new[0], *knees, new[1]])
            if (old != new).any()
            else along
        )

    points = np.column_stack([moved(along, axis) for axis, along in enumerate(mesh.points.T)])
    z_planes = None if mesh.z_planes is None else moved(mesh.z_planes, 2)
    mesh = dataclasses.replace(mesh, points=points, z_planes=z_planes, made_for=larger.geometry)
    with collecting_warnings():
        return on_mesh(model, mesh, larger)
