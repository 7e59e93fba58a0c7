"""The interaction of two carriers in a stack of wide layers, as a row of image charges.

For a ripple of wave number q, a film of thickness t joins the potentials on its two faces by

    ε q [[coth qt, −csch qt], [−csch qt, coth qt]],

which is exact. The carriers are spread over the faces with probabilities p, and so interact by
W(q) = pᵀ K⁻¹ p. A sheet has all of p on one face. Fitting 2q W(q) = Σ c exp(−q b) then gives

    W(r) = Σ c / (4π √(r² + b²)).
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...arrays import Floats

_NEAREST = 0.01  # nm, of the images
_FARTHEST = 30  # times the thickness of all films
_RATIO = 1.3  # between the distances of two images
_LOG_STEP = 0.05  # of the wave numbers


class Films(NamedTuple):
    """Films between rising `heights` (nm), with ε in e/(V nm) along z and `in_plane`.

    `is_grounded` says of the lowest and the highest face whether it is metal. If not, no field passes it.
    """

    heights: Floats
    along_z: Floats
    in_plane: Floats
    is_grounded: tuple[bool, bool]


class Images(NamedTuple):
    """The `strengths` c (eV nm) at the `distances` b (nm), and a carrier's energy (eV) in its `own`."""

    strengths: Floats
    distances: Floats
    own: float

    def interaction(self, distance: Floats) -> Floats:
        """W (eV) at distances in the plane, in nm."""
        return (self.strengths / np.hypot(distance[..., None], self.distances)).sum(axis=-1) / (4 * np.pi)


def images_in(films: Films, heights: Floats, probabilities: Floats) -> Images:
    """For carriers that are at these `heights` (nm) with these `probabilities`."""
    films = _with_faces_at(films, heights)
    faces = abs(films.heights - heights[:, None]).argmin(axis=1)
    on_faces = np.bincount(faces, probabilities, len(films.heights))
    farthest = _FARTHEST * np.ptp(films.heights)
    wavenumbers = np.exp(np.arange(np.log(0.01 / farthest), np.log(30 / _NEAREST), _LOG_STEP))
    screened = np.array([2 * q * _ripple_energy(films, on_faces, q) for q in wavenumbers])

    distances = np.append(0, np.exp(np.arange(np.log(_NEAREST), np.log(farthest), np.log(_RATIO))))
    strengths = np.linalg.lstsq(np.exp(-np.outer(wavenumbers, distances)), screened, rcond=1e-11)[0]

    # Its own images are all but the direct part, which has the mean ε of the two sides of each face.
    permittivities = np.sqrt(films.along_z * films.in_plane)
    beside = np.pad(permittivities, 1, mode="edge")
    weights = probabilities / np.sqrt((beside[faces] + beside[faces + 1]) / 2)
    stretched = np.append(0, np.cumsum(_stretched_thicknesses(films)))[faces]
    gaps = abs(stretched[:, None] - stretched)
    direct = np.array([weights @ np.exp(-q * gaps) @ weights for q in wavenumbers])
    at_own_place = (screened - direct) @ wavenumbers * _LOG_STEP / (4 * np.pi)
    return Images(strengths, distances, float(at_own_place / 2))


def _with_faces_at(films: Films, heights: Floats) -> Films:
    faces = np.unique(np.round([*films.heights, *heights], 6))
    film = np.searchsorted(films.heights, (faces[1:] + faces[:-1]) / 2).clip(1, len(films.along_z)) - 1
    return Films(faces, films.along_z[film], films.in_plane[film], films.is_grounded)


def _stretched_thicknesses(films: Films) -> Floats:
    """An anisotropic film acts as an isotropic one of this thickness, with the geometric mean of its ε."""
    return np.diff(films.heights) * np.sqrt(films.in_plane / films.along_z)


def _ripple_energy(films: Films, charges: Floats, q: float) -> float:
    """W(q), in eV nm²."""
    phases = np.minimum(q * _stretched_thicknesses(films), 300)
    stiffness = np.sqrt(films.along_z * films.in_plane) * q
    to_own_face = stiffness / np.tanh(phases)
    to_other_face = -stiffness / np.sinh(phases)
    bands = np.array([np.append(0, to_other_face), np.append(to_own_face, 0) + np.append(0, to_own_face)])
    free = slice(int(films.is_grounded[0]), len(charges) - films.is_grounded[1])
    if len(charges[free]) == 1:
        return float(charges[free][0] ** 2 / bands[1, free][0])
    return float(charges[free] @ linalg.solveh_banded(bands[:, free], charges[free]))
