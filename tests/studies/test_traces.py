import numpy as np
import pytest
import random_traces
import xarray
from builders import case, plates
from closed_forms import plate_capacitance

import pesca_fem as pf
from pesca_fem.studies.traces.onset import find_onset

VOLTAGES = np.linspace(-1.2, 0, 121)


def current(voltages, threshold=-0.8, seed=0):
    above = np.maximum(voltages - threshold, 0)
    return above / (1 + above) + 0.01 + np.random.default_rng(seed).normal(0, 1e-3, np.shape(above))


def written(path, header, columns, delimiter=",", mark="."):
    rows = [
        delimiter.join(f"{value:.6f}".replace(".", mark) for value in row) for row in np.transpose(columns)
    ]
    path.write_text(header + "\n".join(rows), encoding="utf-8")
    return path


def only_voltage(path, **options):
    (point,) = pf.read_traces(path, **options).points
    return point.voltages[point.swept]


@pytest.mark.slow
def test_known_thresholds_lie_within_two_sigma_and_open_traces_get_none():
    count = 24  # the survey tries 200
    traces = [random_traces.trace(seed) for seed in range(count)]
    misses, bars = np.transpose([np.subtract(find_onset(v, y)[:2], (truth, 0)) for v, y, truth in traces])
    assert np.mean(abs(misses) < 2 * bars) >= 0.9
    # Where a period blurs the threshold, the bar is 0.3 of that, which is at most 0.2 V.
    is_blurred = np.isin(np.resize(random_traces.SHAPES, count), ["0.7", "peaks", "resonances"])
    assert np.nanmedian(bars[~is_blurred]) < 0.01
    assert np.nanmedian(bars[is_blurred]) < 0.06
    assert all(find_onset(*random_traces.trace(seed, closes=False)[:2]).flag for seed in range(count))


@pytest.mark.parametrize("seed", [347, 386], ids=["a long slope below a shoulder", "nothing but resonances"])
def test_an_open_trace_that_looks_like_a_floor_gets_no_value(seed):
    assert "never closes" in find_onset(*random_traces.trace(seed, closes=False)[:2]).flag


@pytest.mark.parametrize(
    ("header", "scale", "delimiter", "mark"),
    [
        ("Vg,I\n", 1, ",", "."),
        ("", 1, " ", "."),
        ("Cooldown 3, 4.2 K\n\ngate (mV);Strom (nA)\n", 1e3, ";", ","),
        ("# dac_ch1\tdmm_x\n# 121\n", 1, "\t", "."),
        ('# v\tg\n# "Gate voltage"\t"Conductance"\n# 121\n', 1, "\t", "."),
        ("Vg\tG\nmV\t2e^2/h\n", 1e3, "\t", "."),
        ("Vg_mV,I_nA\n", 1e3, ",", "."),
        ("Report,\n,\nVg (mV),I (nA)\n", 1e3, ",", "."),
        ("Chip 3,second cooldown\n,\nVg (mV),I (nA)\n", 1e3, ",", "."),
    ],
)
def test_tables_are_read_as_labs_save_them(tmp_path, header, scale, delimiter, mark):
    path = written(tmp_path / "a.dat", header, [scale * VOLTAGES, current(VOLTAGES)], delimiter, mark)
    assert only_voltage(path) == pytest.approx(-0.8, abs=0.005)


def test_bystanders_are_passed_over_and_gates_that_move_together_are_one(tmp_path):
    columns = [
        np.arange(121),
        0 * VOLTAGES + 1e-4,
        current(VOLTAGES),
        VOLTAGES,
        VOLTAGES,
        VOLTAGES**3,
        0 * VOLTAGES - 0.3,
    ]
    path = written(tmp_path / "a.csv", "time,Vsd,I (A),left,right,I_leak (A),top\n", columns)
    (point,) = pf.read_traces(path).points
    assert point.voltages == pytest.approx({"left,right": -0.8, "top": -0.3}, abs=0.005)


def test_a_resistance_is_inverted_and_hysteresis_widens_the_bar(tmp_path):
    both = np.append(VOLTAGES[::-1], VOLTAGES)
    signal = np.append(current(VOLTAGES[::-1], -0.82), current(VOLTAGES, -0.78))
    (point,) = pf.read_traces(written(tmp_path / "a.csv", "Vg,R (kOhm)\n", [both, 1 / signal])).points
    assert (point.voltages["Vg"], point.uncertainty) == pytest.approx((-0.8, 0.02), abs=0.004)


def test_a_high_floor_is_flagged_unless_it_is_a_known_offset(tmp_path):
    path = written(tmp_path / "a.csv", "Vg,I\n", [VOLTAGES, current(VOLTAGES) + 0.3])
    with pytest.warns(pf.PescaWarning, match="never closes: it levels off"):
        traces = pf.read_traces(path)
    assert not traces.points and list(traces.flagged) == [str(path)] and traces.plot().axes
    assert only_voltage(path, offset=0.3) == pytest.approx(-0.8, abs=0.005)


def test_a_staircase_that_ends_on_a_plateau_never_closes():
    stairs = sum(1 / (1 + np.exp((-0.9 + 0.08 * n - VOLTAGES) / 0.006)) for n in range(10))
    assert find_onset(VOLTAGES, stairs).voltage == pytest.approx(-0.94, abs=0.01)
    assert "levels off" in find_onset(VOLTAGES, stairs + 1).flag


def test_a_map_in_netcdf_gives_a_line(tmp_path):
    middle = np.linspace(-0.5, 0.5, 6)
    grid = current(VOLTAGES, -0.8 - 1.2 * middle[:, None])
    axes = {
        "dac_middle": ("dac_middle", middle, {"units": "V"}),
        "dac_side": ("dac_side", 1e3 * VOLTAGES, {"units": "mV"}),
    }
    xarray.Dataset({"lockin_x": (list(axes), grid, {"units": "V"})}, axes).to_netcdf(tmp_path / "map.nc")
    traces = pf.read_traces(tmp_path / "map.nc")
    found = np.array([list(point.voltages.values()) for point in traces.points])
    assert found == pytest.approx(np.transpose([middle, -0.8 - 1.2 * middle])[:5], abs=0.008)
    assert len(traces.plot().axes) == 2


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("Vg,I1 (A),I2 (A),I3 (A)\n", [VOLTAGES, *[current(VOLTAGES)] * 3], "not clear which of I1, I2, I3"),
        ("Vg,I\n", [1e3 * VOLTAGES, current(VOLTAGES)], "reaches 1200 and has no unit"),
        ("Vg,I\n", [0 * VOLTAGES, current(VOLTAGES)], "no gate voltage is swept"),
        ("left,right,I\n", [VOLTAGES, VOLTAGES**2, current(VOLTAGES)], "not as a map of two gates"),
        ("left,right,I\n", [VOLTAGES, VOLTAGES, np.nan * VOLTAGES], "'I' holds no numbers"),
        ("just words\n", [[], []], "no table of numbers"),
    ],
)
def test_a_file_that_could_mean_two_things_is_refused(tmp_path, header, columns, message):
    with pytest.raises(pf.InputError, match=f"a.csv.*{message}"):
        pf.read_traces(written(tmp_path / "a.csv", header, columns))


def test_damaged_rows_at_either_end_are_named(tmp_path):
    rows = [f"{v:.4f},{i:.6g}" for v, i in zip(VOLTAGES, current(VOLTAGES), strict=True)]
    (path := tmp_path / "a.csv").write_text("\n".join(["Vg,I", "#DIV/0!,1.5", *rows]))
    with pytest.warns(pf.PescaWarning, match="line 2: '#DIV/0!"):
        assert len(pf.read_traces(path).points) == 1
    path.write_text("\n".join(["Vg,I", *rows, *["(1.3),0.01"] * 50]))
    with pytest.raises(pf.InputError, match="not a row of plain numbers, nor are 49 more"):
        pf.read_traces(path)


@pytest.mark.slow
def test_saved_points_and_raw_traces_give_the_same_fit(tmp_path, pesca):
    # From finite volumes: with 1.5e16 m⁻² and -0.71 V, the channel closes here.
    case("split-wire").edit({"surface.potential": -0.71}).save(device := tmp_path / "wire.toml")
    columns = [VOLTAGES - 0.3, 0 * VOLTAGES - 0.4, current(VOLTAGES - 0.3, -1.0852)]
    trace = written(tmp_path / "wire_3.csv", "ch1,middle,I\n", columns)
    with pytest.raises(pf.InputError, match=r"'ch1' is no gate of wire.*--gate ch1="):
        pf.fit(device, trace, "dopants", probe="channel")
    assert "-1.08" in pesca("traces", trace, "--gate", "ch1=side", "-o", "points.csv", "--plot", "a.png")
    for source in ["points.csv"], [trace, "--gate", "ch1=side"]:
        answer = pesca("fit", device, *source, "--free", "dopants", "--probe", "channel", "--json")
        assert answer["parameters"]["dopants"] == pytest.approx(1.5e16, rel=2e-3)


@pytest.mark.parametrize("heading", ["B", "T (V)", "SD (V)", "V_AC (V)", "G"])
def test_a_column_with_a_gates_name_is_that_gate(tmp_path, heading):
    """A back gate at the depth 3d under the gas weighs a third as much as the top gate at d above it."""
    name = heading.split()[0].removeprefix("V_")
    device = plates(dopants=4e15).edit({"layer.substrate.thickness": 300})
    device = device.replace(gates=[*device.gates, pf.Gate(name, below="substrate")])
    closing = -2e15 / plate_capacitance(100, 12.9) - 0.9 / 3
    columns = [VOLTAGES, 0 * VOLTAGES + 0.9, current(VOLTAGES, closing)]
    path = written(tmp_path / "a.csv", f"top (V),{heading},I (A)\n", columns)
    guess = device.edit({"layer.spacer.dopants": 3e15})
    for source in [path] if name == "G" else [path, pf.read_traces(path)]:
        assert pf.fit(guess, source, "dopants").parameters["dopants"] == pytest.approx(4e15, rel=0.02)


def test_a_column_that_may_be_a_gate_is_not_dropped_from_the_points_in_silence(tmp_path):
    path = written(
        tmp_path / "a.csv", "P (V),SD (V),I (A)\n", [VOLTAGES, 0 * VOLTAGES - 0.5, current(VOLTAGES)]
    )
    with pytest.warns(pf.PescaWarning, match="--gate SD=SD"):
        pf.read_traces(path).save(tmp_path / "points.csv")


def test_the_only_signal_stays_one_though_a_gate_has_its_name(tmp_path):
    device = plates(dopants=4e15).replace(gates=[pf.Gate("g", z=0)])
    closing = -3e15 / plate_capacitance(100, 12.9)
    path = written(tmp_path / "a.csv", "Vg,G\n", [VOLTAGES, current(VOLTAGES, closing)])
    assert pf.fit(device, path, "dopants").parameters["dopants"] == pytest.approx(6e15, rel=0.02)
