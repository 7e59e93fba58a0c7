"""How fine a junction's lattice must be, and how far it must reach. A coarse survey tells both.

The spacing follows the shortest length of the waves: that in the deepest Fermi sea, that on the steepest
wall, and the magnetic length.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from ...arrays import Floats
from ...constants import FLUX_PHASE, KINETIC
from ...errors import InputError
from .junction import Junction
from .region import Landscape2D, lay_lattice

# The largest spacing, as a share of each length.
_OF_FERMI_LENGTH = 1.0  # 1 / k_F
_OF_AIRY_LENGTH = 1.1
_OF_MAGNETIC_LENGTH = 0.5
_OF_DEPTH = 1 / 5
_OF_HARD_NECK = 1 / 16
_OF_LEADS_DISTANCE = 1 / 4

_SURVEY_PITCH = 1 / 3  # gas depths
_MOST_SURVEYED = 200  # points along each axis
_LEAST_ENERGY = 1e-4  # eV
_MOST_SITES = 600_000
_WIDEST_LEAD = 700  # sites


class Resolution(NamedTuple):
    """The `box` of the window that the waves reach, and their largest `spacing` without a field.

    `area` is what they cover of the box, and `widest_lead` the width of that. All are in nm.
    """

    box: Floats
    spacing: float
    area: float
    widest_lead: float

    def spacing_in(self, field: float) -> float:
        """That in a `field` (T). It raises if the lattice would be too large."""
        magnetic_length = 1 / np.sqrt(FLUX_PHASE * abs(field)) if field else np.inf
        spacing = min(self.spacing, _OF_MAGNETIC_LENGTH * magnetic_length)
        if self._fits(spacing):
            return float(spacing)
        size = " by ".join(f"{length:.0f}" for length in np.ptp(self.box, axis=0))
        if self._fits(self.spacing):
            raise InputError(
                f"at {field:g} T the magnetic length is {magnetic_length:.2g} nm, which a lattice over "
                f"{size} nm cannot resolve. Lower the field, or put the probes nearer to each other."
            )
        raise InputError(
            f"the gas between the leads is {size} nm, too many wavelengths for a lattice. Put the probes "
            "nearer to the constriction."
        )

    def _fits(self, spacing: float) -> bool:
        return self.area / spacing**2 <= _MOST_SITES and self.widest_lead / spacing <= _WIDEST_LEAD


def resolution_for(junction: Junction, landscape: Landscape2D, depth: float) -> Resolution:
    """`depth` (nm) is the distance from the gates to the gas, over which the potential varies."""
    window = junction.window
    corners = window.coordinates(shapely.get_coordinates(window.enclosure))
    whole = np.array([corners.min(axis=0), corners.max(axis=0)])
    starts = np.array([lead.point for lead in junction.leads])
    distances = np.linalg.norm(starts[:, None] - starts, axis=2)[np.triu_indices(len(starts), 1)]
    longest = min(_OF_LEADS_DISTANCE * distances.min(), 4 * _hard_wall_spacing(junction, depth))
    pitch = max(min(_SURVEY_PITCH * depth, longest), np.ptp(whole, axis=0).max() / _MOST_SURVEYED)
    survey = lay_lattice(junction, landscape, whole, pitch)

    potential = survey.grid.potential
    is_kept = np.isfinite(potential)
    reached = window.coordinates(np.vstack([survey.points(np.argwhere(is_kept)), junction.routes]))
    box = np.array([reached.min(axis=0) - 2 * pitch, reached.max(axis=0) + 2 * pitch]).clip(*whole)

    energy_per_k_squared = KINETIC / landscape.mass  # ħ² / 2m
    deepest = min(potential.min(), *(lead.potential.min() for lead in survey.leads))
    fermi_length = np.sqrt(energy_per_k_squared / max(landscape.highest - deepest, _LEAST_ENERGY))
    # On a wall of slope F a wave is Airy's function, whose length is (ħ² / 2m F)^⅓.
    airy_length = np.cbrt(energy_per_k_squared / _steepest_shore(potential - landscape.highest, pitch))
    spacing = min(
        _OF_FERMI_LENGTH * fermi_length,
        _OF_AIRY_LENGTH * airy_length,
        _OF_DEPTH * depth,
        _OF_LEADS_DISTANCE * distances.min(),
        _hard_wall_spacing(junction, depth),
    )
    widest_lead = pitch * max(np.ptp(lead.offsets) for lead in survey.leads)
    return Resolution(box, float(spacing), float(is_kept.sum() * pitch**2), float(widest_lead))


def _steepest_shore(barrier: Floats, pitch: float) -> float:
    """The largest slope (eV/nm) where the `barrier` passes through zero."""
    is_wet = barrier < 0
    shore = ndimage.binary_dilation(is_wet) & ~ndimage.binary_erosion(is_wet)
    slopes = np.hypot(*np.gradient(np.where(np.isinf(barrier), np.nan, barrier), pitch))
    return float(np.nanmax(slopes[shore], initial=1e-12))


def _hard_wall_spacing(junction: Junction, depth: float) -> float:
    """Hard walls are followed to second order only, and no link may step over a slit in the mesa."""
    window = junction.window
    on_wall = shapely.dwithin(window.outline.boundary, shapely.points(junction.necks), 0.1).any(axis=1)
    widths = np.linalg.norm(junction.necks[:, 1] - junction.necks[:, 0], axis=1)
    spacing = min(depth, _OF_HARD_NECK * widths[on_wall & (widths > 0)].min(initial=np.inf))

    enclosure = window.enclosure
    for gap in depth * _OF_DEPTH * np.array([1.5, 0.75, 0.4]):
        closed = enclosure.buffer(gap / 2, join_style="mitre").buffer(-gap / 2, join_style="mitre")
        if closed.area - enclosure.area < 10 * gap**2:
            break
        spacing = min(spacing, gap / 3)
    return float(spacing)
