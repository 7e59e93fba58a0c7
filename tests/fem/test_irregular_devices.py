"""Every kind of part at once, against finite volumes."""

import finite_volumes
import numpy as np
import pytest
from all_parts import DEVICE, VOLTAGES
from builders import extruded, total_charge

import pesca_fem as pf

X = np.array([-190, -170, -115, -70, -40, 15, 50, 70, 110, 165, 195])


def box(x, z, left, right, bottom, top):
    return (x >= left) & (x <= right) & (z >= bottom) & (z <= top)


def reference(step):
    def permittivity(x, z):
        shapes = [box(x, z, -146, -84, 0, 16), box(x, z, 150, 180, -50, -10), box(x, z, 90, 130, -30, 0)]
        return np.select([*shapes, z > 0, z > -20, z > -60], [7.0, 4, 1, 1, 9, 12], 13)

    def dopants(x, z):
        removed = box(x, z, 90, 130, -30, 0) | box(x, z, 0, 30, -36, -28)
        return np.select([box(x, z, 150, 180, -50, -10), removed, (z > -40) & (z < -20)], [1e23, 0, 2e23], 0)

    def held(x, z):
        over = box(x, z, -84, -40, 0, 30) | box(x, z, -100, -40, 16, 30)
        gates = [
            box(x, z, -140, -90, 0, 10),
            over,
            box(x, z, 0, 30, -36, -28),
            box(x, z, -200, 60, -120, -120),
        ]
        walls = box(x, z, 90, 130, -30, 0) & ((x == 90) | (x == 130) | (z == -30))
        return np.select(
            [*gates, walls | ((z == 0) & ((x < 90) | (x > 130)))], [*VOLTAGES.values(), -0.05], np.nan
        )

    def traps(x, z):
        return -1e15 * (z == -50) * (np.sign(x + 60) - np.sign(x + 10)) / 2

    x, z = np.arange(-200, 200.1, step), np.arange(-120, 50.1, step)
    potential, electrons = finite_volumes.solve(
        x, z, permittivity, dopants, held, lambda x, z: 1 * (z == -60) - (z == -90), traps
    )
    columns = np.searchsorted(x, X)
    return np.array(
        [electrons[columns, z == -60], -electrons[columns, z == -90], potential[columns, z == -60]]
    )


@pytest.fixture(scope="module")
def expected():
    return 2 * reference(0.5) - reference(1.0)


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [2, 3])
def test_all_parts_together_match_finite_volumes(expected, dimension):
    solution = pf.Model(DEVICE if dimension == 2 else extruded(DEVICE, 10)).solve(VOLTAGES)
    where = (X,) if dimension == 2 else (X, 0)
    electrons, holes, potential = expected
    assert (electrons > 1e14).any() and (electrons < 1).any() and (holes > 1e14).any()
    assert solution.density(*where) == pytest.approx(electrons, abs=0.01 * electrons.max())
    assert solution.density(*where, gas="holes") == pytest.approx(holes, abs=0.01 * holes.max())
    assert solution.potential(*where) == pytest.approx(potential, abs=5e-4)
    net, gross = total_charge(solution)
    assert abs(net) < 1e-6 * gross


def test_a_mesa_holds_the_gas_and_depletes_its_rim():
    etch = pf.Etch("mesa", x=(-150, 150), depth=70, outside=True)
    mesa = DEVICE.replace(gates=(), regions=(), charges=(), gases=DEVICE.gases[:1], etches=[etch])
    solution = pf.Model(mesa).solve()
    left, right = solution.depletion_edges()
    assert 50 < right == pytest.approx(-left) and right < 150
    assert solution.potential(150, z=-65) == pytest.approx(-0.05)
    assert solution.density(180) == 0
