"""Where in a column Schrödinger's equation is solved, and on which nodes.

Its hard walls stand so deep in the well's barriers that ψ has died away, or else at an insulator, a metal or
the surface. A pocket beyond a thick barrier, such as the cap of a wafer, is thus left empty, as it is in a
cold device.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...constants import KINETIC
from ..geometry.columns import Film, LayerColumn
from ..parts.bands import band_offset, mass_along_z
from ..parts.solids import Layer
from .well_layer import well_layer

FURTHEST = 400.0  # nm from the gas, where no barrier ends the well
_DEPTH = 6  # ∫ κ dz for a state at half the barrier's height
_ENERGY = 0.05  # eV; with the well's mass, it gives the length ℓ that sets the nodes' spacing
_FINEST = 1 / 16  # in ℓ, per length from an interface, and in ℓ
_GROWTH = 0.025  # in ℓ, per length from an interface, and in ℓ
_COARSEST = 0.8  # in ℓ, per length from an interface, and in ℓ
_FAR = 0.01  # of the distance from an interface; only slow waves reach far
_PER_DECAY = 0.07  # of 1/κ, where a barrier begins


class Extent(NamedTuple):
    """The nodes `z` from wall to wall, each cell's band offset and mass, and the layer that is the `well`.

    `is_soft` says of the lower and the upper wall whether it stands in a layer, and so is not a real one.
    """

    z: Floats
    offsets: Floats
    masses: Floats
    well: Layer
    is_soft: tuple[bool, bool]


class _Piece(NamedTuple):
    bottom: float
    top: float
    offset: float
    mass: float


def extent_of(column: LayerColumn, carrier: str) -> Extent:
    well = well_layer(column, carrier)
    floor = band_offset(well, well, carrier)
    (below, soft_below), (above, soft_above) = (_pieces(column, well, carrier, side) for side in (-1, 1))
    pieces = [*below[::-1], *above]
    length = np.sqrt(KINETIC / (mass_along_z(well, carrier) * _ENERGY))
    steps = [a.top for a, b in itertools.pairwise(pieces) if a[2:] != b[2:]]
    interfaces = np.array(
        [column.z, *steps, *[pieces[0].bottom] * (not soft_below), *[pieces[-1].top] * (not soft_above)]
    )
    z = [pieces[0].bottom]
    cells = []
    for piece in pieces:
        samples = piece.bottom + (piece.top - piece.bottom) * (1 - np.cos(np.linspace(0, np.pi, 300))) / 2
        away = abs(samples[:, None] - interfaces).min(axis=1)
        sizes = np.minimum(_FINEST * length + _GROWTH * away, np.maximum(_COARSEST * length, _FAR * away))
        decay = _decay(piece.offset - floor, piece.mass)
        if decay:
            sizes = np.minimum(sizes, _PER_DECAY * (1 / decay + away))
        count = np.append(0, np.cumsum(np.diff(samples) * 2 / (sizes[1:] + sizes[:-1])))
        inner = np.interp(np.linspace(0, count[-1], int(np.ceil(count[-1])) + 1)[1:-1], count, samples)
        z += [*inner, piece.top]
        cells += [piece[2:]] * (len(inner) + 1)
    offsets, masses = np.transpose(cells)
    return Extent(np.array(z), offsets, masses, well, (soft_below, soft_above))


def _pieces(column: LayerColumn, well: Layer, carrier: str, side: int) -> tuple[list[_Piece], bool]:
    """The films from the gas up to the wall on one side, and whether that wall is soft."""
    films: list[Film] = [
        f for f in column.films[::side] if (f.bottom >= column.z if side > 0 else f.top <= column.z)
    ]
    pieces = []
    depth = 0.0
    floor = band_offset(well, well, carrier)
    for film in films:
        if film.layer is None:
            break
        offset = band_offset(film.layer, well, carrier)
        mass = mass_along_z(film.layer, carrier)
        start = film.bottom if side > 0 else film.top
        decay = _decay((offset - floor) / 2, mass)
        room = min(FURTHEST - abs(start - column.z), (_DEPTH - depth) / decay if decay else np.inf)
        thickness = min(film.top - film.bottom, max(room, 0.05))
        is_cut = thickness < film.top - film.bottom - 0.01
        end = start + side * thickness if is_cut else film.top if side > 0 else film.bottom
        pieces.append(_Piece(min(start, end), max(start, end), offset, mass))
        depth += decay * thickness
        if is_cut or room <= thickness:
            return pieces, True
    return pieces, False


def _decay(height: float, mass: float) -> float:
    """κ under a barrier, in 1/nm."""
    return float(np.sqrt(max(height, 0) * mass / KINETIC))
