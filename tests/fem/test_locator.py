import numpy as np
import pytest
from scipy.spatial import Delaunay

from pesca_fem.fem.locator import Locator


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("at_once", [1, 40])
def test_points_are_found_where_qhull_finds_them_before_and_after_the_tree_is_built(dimension, at_once):
    rng = np.random.default_rng(dimension)
    mesh, spots = Delaunay(rng.uniform(0, 100, (400, dimension))), rng.uniform(-15, 115, (40, dimension))
    locator = Locator(mesh.points, mesh.simplices)
    cells, weights = map(np.concatenate, zip(*map(locator, np.split(spots, 40 // at_once)), strict=True))
    assert cells.tolist() == mesh.find_simplex(spots).tolist() and (cells < 0).any()
    rebuilt = np.einsum("nk,nkx->nx", weights, mesh.points[mesh.simplices[cells]])
    assert rebuilt[cells >= 0] == pytest.approx(spots[cells >= 0])
