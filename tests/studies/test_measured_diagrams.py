"""A diagram as it is measured: its temperature and its sensor, and the cells as they are drawn."""

import numpy as np
import pytest
import shapely
from builders import sensed_wells

import pesca_fem as pf
from pesca_fem.drawing import cell_polygons

BOLTZMANN = 8.617333e-5  # eV/K
HELD = {"B": -0.3, "R": 0.5, "S": 0.32}
STATES = {"left": 3}, {"left": 4}


@pytest.fixture(scope="module")
def model():
    return pf.Model(sensed_wells(0.3))


@pytest.fixture(scope="module")
def line(model):
    return pf.transition(model, "L", *STATES, voltages=HELD)


def across(model, line, reach, **keys):
    axes = {"L": line.voltage + np.linspace(-reach, reach, 41)}
    return pf.stability(model, axes, voltages=HELD, dots=["left"], exact=True, executor=1, **keys)


def test_a_warm_line_is_a_fermi_function(model, line):
    occupation = across(model, line, 0.004, temperature="1.5 K")["occupation"].squeeze()
    gap = line.slope * (occupation.L.values - line.voltage)
    assert occupation.values == pytest.approx(3 + 1 / (1 + np.exp(gap / (BOLTZMANN * 1.5))), abs=0.01)


def test_the_sensor_shows_the_peak_of_its_own_charge(model, line):
    """With the dot's number fixed, a solve gives the sensor's charge, and its charging energy the rest."""
    swept = across(model, line, 0.006, sensor="sensor", temperature=2)
    for end, state in zip((0, -1), STATES, strict=True):
        voltages = HELD | {"L": swept["signal"].L.values[end]}
        charge = model.solve(voltages, carriers=state).dots["sensor"].carriers
        energy = (
            pf.charging(model, voltages, carriers=state).energies.sel(dot="sensor", other="sensor").item()
        )
        x = (charge - 0.5 - np.arange(100)) * energy / (BOLTZMANN * 2)
        x = x[abs(x) < 100]
        assert swept["signal"].values[end] == pytest.approx(np.sum(x / np.sinh(x)), rel=0.1)


def test_a_compensated_sensor_is_flat_in_a_cell_and_on_a_flank(model, line, tmp_path):
    axes = {"L": line.voltage + np.linspace(0.004, 0.016, 13)}
    keys = {"sensor": "sensor", "compensate": "S", "derivative": "L", "gates": {"dac 1": "L"}}
    pf.stability(
        model, axes, voltages=HELD, dots=["left"], exact=True, executor=1, path=tmp_path / "d.nc", **keys
    )
    swept = pf.load_sweep(tmp_path / "d.nc")
    assert swept["signal"].dims == ("dac 1",)
    assert swept["signal"].values == pytest.approx(1.6 / np.sinh(1.6), abs=0.002)
    assert abs(swept["slope"]).max() < 0.5
    gate, at_zero, (per_volt,) = swept.settings["compensation"].values()
    charges = [
        model.solve(HELD | {"L": volts, gate: at_zero + per_volt * volts}, carriers=STATES[1])
        .dots["sensor"]
        .carriers
        for volts in axes["L"][[0, -1]]
    ]
    assert abs(np.diff(charges)) < 0.1 * abs(per_volt) * 0.012 * 80  # a volt on S brings some 80 carriers
    assert len(swept.plot().axes) == 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"compensate": "S"}, "belong to a sensor dot"),
        ({"sensor": "sensor", "compensate": "L"}, "is swept"),
        ({"sensor": "sensor", "dots": ["sensor"]}, "cannot sense itself"),
        ({"sensor": "sensor", "voltages": {"S": 0}}, "Fill it first"),
        ({"temperature": -1}, "out of range"),
    ],
)
def test_a_measurement_that_cannot_be_made_is_refused(model, keys, message):
    with pytest.raises(pf.InputError, match=message):
        pf.stability(model, {"L": [0.4, 0.5]}, **{"voltages": HELD} | keys)


def test_cells_are_drawn_with_straight_borders():
    x, y = np.linspace(0, 1, 60), np.linspace(2, 1, 45)
    cells = (x[:, None] + 0.3 * y > 0.9).astype(int)
    lower, upper = cell_polygons(cells, x, y)
    border = lower & upper
    assert len(shapely.get_coordinates(border)) == 2
    assert shapely.get_coordinates(border) @ [1, 0.3] == pytest.approx(0.9, abs=0.012)
