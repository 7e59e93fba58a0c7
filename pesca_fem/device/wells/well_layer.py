"""Which layer of a column is the well: the nearest to the gas at which the band edge has a minimum.

The gas's sheet need not touch it. That may be given at the top of a step beside the well, or be moved there.
"""

from ...errors import InputError
from ..geometry.columns import Film, LayerColumn
from ..parts.bands import known_offset
from ..parts.solids import Layer


def well_layer(column: LayerColumn, carrier: str) -> Layer:
    """If none is known to be the well, it is one of those at the gas, and what is missing is asked for."""
    at_gas = [film.layer for film in column.films if _distance(film, column.z) == 0 and film.layer]
    if not at_gas:
        raise InputError(
            f"the gas at z = {column.z:g} nm touches no layer that could be its well. Move it into one."
        )
    by_distance = sorted(column.films, key=lambda film: _distance(film, column.z))
    minima = []
    for film in by_distance:
        if _is_minimum(column, film, carrier):
            # Offsets are listed from a well's material, so a step may seem a minimum only for lack of them.
            if film.layer and None not in _barriers(column, film, carrier):
                return film.layer
            minima.append(film)
    declared = [layer for layer in at_gas if layer.band_offset == 0]
    return next(layer for layer in [*(film.layer for film in minima), *declared, *at_gas] if layer)


def height_above(layer: Layer, well: Layer, carrier: str) -> float | None:
    """That of a layer's band edge above a well's, in eV, if it is known."""
    offset = known_offset(layer, well, carrier)
    floor = known_offset(well, well, carrier)
    return None if offset is None or floor is None else offset - floor


def _distance(film: Film, z: float) -> float:
    return max(film.bottom - z, z - film.top, 0)


def _is_minimum(column: LayerColumn, film: Film, carrier: str) -> bool:
    """Whether nothing beside a film is known to lie lower, and all from it to the gas to lie no lower."""
    if film.layer is None:
        return False
    low = min(film.top, column.z)
    high = max(film.bottom, column.z)
    at_gas_or_between = [
        each.layer
        for each in column.films
        if each.layer and (_distance(each, column.z) == 0 or (each.top > low and each.bottom < high))
    ]
    heights = [height_above(layer, film.layer, carrier) for layer in at_gas_or_between]
    if any(height is None or height < 0 for height in heights):
        return False
    # A layer that says band_offset = 0 is the well, so another at that height only lacks its own offset.
    is_outdone = film.layer.band_offset is None and any(
        layer.band_offset == 0 and known_offset(film.layer, layer, carrier) is None
        for layer in at_gas_or_between
    )
    return not is_outdone and all(height is None or height > 0 for height in _barriers(column, film, carrier))


def _barriers(column: LayerColumn, film: Film, carrier: str) -> list[float | None]:
    """The height of the first other band edge below a film and above it, where there is any layer."""
    assert film.layer
    number = column.films.index(film)
    barriers = []
    for beside in column.films[:number][::-1], column.films[number + 1 :]:
        for other in beside:
            if other.layer is None:
                break
            height = height_above(other.layer, film.layer, carrier)
            if height != 0:
                barriers.append(height)
                break
    return barriers
