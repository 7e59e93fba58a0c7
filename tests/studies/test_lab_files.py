"""A measurement gives the same points in any lab's format, and a damaged file gives a clear error."""

import warnings

import h5py
import lab_files as lab
import numpy as np
import pytest
from builders import plates
from closed_forms import plate_capacitance
from lab_files import Quantity, current, points_of, written

import pesca_fem as pf
from pesca_fem import limits

FAST, SLOW = np.linspace(0, -1.2, 41), np.array([-0.3, -0.2, -0.1, 0])
WRITERS = pytest.mark.parametrize("writer", lab.WRITERS, ids=lambda writer: writer.__name__)


def plane(fast=FAST, rows=None):
    """Two gates, which close the channel on the line left = −0.8 − 0.3 right."""
    left, right = (each.ravel()[:rows] for each in np.broadcast_arrays(fast, SLOW[:, None]))
    signal = Quantity("A", current(left, -0.8 - 0.3 * right))
    return {"right": Quantity("V", right, True), "left": Quantity("V", left, True), "current": signal}


def joint():
    gates = {name: Quantity("V", FAST, True) for name in ("left", "right")}
    return gates | {"current": Quantity("A", current(FAST))}


def demodulated():
    """With a phase, and a steady pick-up at right angles to the signal."""
    turned = (current(FAST) + 3e-9j) * np.exp(2.1j)
    return {"left": Quantity("V", FAST, True), "current": Quantity("A", turned)}


SCANS = {
    "grid": plane(),
    "snake": plane(np.array([FAST, FAST[::-1]] * 2)),
    "joint": joint(),
    "stopped": plane(rows=3 * len(FAST) + 7),
    "complex": demodulated(),
}


@WRITERS
def test_each_format_gives_the_pinch_off_with_its_unit(tmp_path, writer):
    if writer is lab.database:
        pytest.importorskip("qcodes")
    (point,) = pf.read_traces(written(tmp_path, writer, lab.sweep())).points
    assert point.voltages == pytest.approx({"split": -0.08}, abs=5e-4)


@pytest.mark.parametrize("scan", SCANS)
def test_what_qcodes_writes_reads_as_the_same_numbers_in_a_table_do(tmp_path, scan):
    pytest.importorskip("qcodes")
    measurement = SCANS[scan]
    real = measurement | ({"current": Quantity("A", current(FAST))} if scan == "complex" else {})
    expected = points_of(written(tmp_path, lab.plain, real))
    assert expected[:, 0] == pytest.approx(-0.8 - 0.3 * SLOW[: len(expected)] * (len(expected) > 1), abs=0.02)

    run = lab.qcodes_run(tmp_path / "lab.db", measurement)
    for kind in "netcdf", "csv":
        run.export(kind, tmp_path / kind)
    lab.qcodes_run(tmp_path / "lab.db", measurement, kind="array")
    gates = [name for name, each in measurement.items() if each.is_set]
    columns = {f"column {number}": name for number, name in enumerate(gates, 1)}
    for path, options in [
        (next(tmp_path.glob("netcdf/*.nc")), {}),
        (next(tmp_path.glob("csv/*.csv")), {"gates": columns}),
        (tmp_path / "lab.db", {"runs": 1}),
        (tmp_path / "lab.db", {"runs": 2}),
    ]:
        assert points_of(path, **options) == pytest.approx(expected, abs=2e-4), path


def test_the_runs_of_a_database_are_listed_and_picked(tmp_path, pesca, capsys):
    pytest.importorskip("qcodes")
    for name, threshold in ("qpc1 down", -0.5), ("leak test", -0.6), ("qpc2 down", -0.7):
        sweep = {"top": Quantity("V", FAST, True), "current": Quantity("A", current(FAST, threshold))}
        lab.qcodes_run(tmp_path / "lab.db", sweep | {"leak": Quantity("A", 1e-12 * FAST)}, name)
    capsys.readouterr()  # what QCoDeS has printed
    listed = pesca("traces", "lab.db", "--list", "--json")["runs"]["lab.db"]
    assert [run["name"] for run in listed] == ["chip qpc1 down", "chip leak test", "chip qpc2 down"]
    assert "3 runs. Pick some with --run" in pesca("traces", "lab.db", status=2)
    assert "no run is called '9'" in pesca("traces", "lab.db", "--run", "9", status=2)
    for pick, expected in ("2-3", [-0.6, -0.7]), ("*qpc*", [-0.5, -0.7]), ("1,3", [-0.5, -0.7]):
        points = pesca("traces", "lab.db", "--run", pick, "--json")["points"]
        assert [point["voltages"]["top"] for point in points] == pytest.approx(expected, abs=0.01)

    plates(dopants=3e15).save("plate.toml")
    fitted = pesca("fit", "plate.toml", "lab.db", "--run", "1", "--free", "dopants", "--json")
    assert fitted["parameters"]["dopants"] == pytest.approx(2 * 0.5 * plate_capacitance(100, 12.9), rel=0.02)


def test_sheets_and_groups_are_runs(tmp_path):
    lab.workbook(tmp_path / "a.xlsx", lab.sweep(), ["first", "second"])
    assert [run["key"] for run in pf.list_runs(tmp_path / "a.xlsx")] == ["first", "second"]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name, threshold in ("cold/one", -0.5), ("cold/two", -0.9):
            file[f"{name}/gate"], file[f"{name}/other"] = FAST, SLOW
            file[f"{name}/current"] = current(FAST[:, None], threshold + 0 * SLOW)
    assert points_of(tmp_path / "a.h5", runs="*/two")[:, 0] == pytest.approx([-0.9] * 4, abs=0.02)


def stepped(name, unit, levels, noise=0.0):
    """Each sweep closes 0.1 V later than the one before."""
    gate, step = (each.ravel() for each in np.broadcast_arrays(FAST, np.arange(len(levels))[:, None]))
    condition = np.array(levels)[step] + np.random.default_rng(1).normal(0, noise, len(gate))
    columns = {name: Quantity(unit, condition, not noise), "top": Quantity("V", gate, True)}
    return columns | {"current": Quantity("A", current(gate, -0.8 + 0.1 * step))}


@pytest.mark.parametrize(
    ("writer", "measurement", "pick"),
    [
        (lab.quantify, stepped("field", "T", [0, 1, 2]), "1000 mT"),
        (lab.plain, stepped("Vsd", "mV", [0.1, 0.5, 1]), 0.5),
        (lab.plain, stepped("T_mc", "K", [0.02, 0.5, 1], noise=0.002), 0.5),
        (lab.plain, stepped("illumination", "A/m", [1, 2, 3]), 2),
    ],
)
def test_what_was_stepped_is_never_averaged(tmp_path, writer, measurement, pick):
    path, name = written(tmp_path, writer, measurement), next(iter(measurement))
    traces = pf.read_traces(path)
    assert [point.voltages["top"] for point in traces.points] == pytest.approx([-0.8, -0.7, -0.6], abs=0.01)
    assert [list(each) for each in traces.conditions] == [[f"{name} ({measurement[name].unit})"]] * 3
    assert points_of(path, where={name: pick})[:, 0] == pytest.approx([-0.7], abs=0.01)
    with pytest.raises(pf.InputError, match=f'several values of {name}.*--where "{name}='):
        pf.fit(plates(dopants=3e15), path, "dopants")
    with pytest.raises(pf.InputError, match="is never 7"):
        pf.read_traces(path, where={name: 7})


def test_a_drifting_reading_beside_repeated_sweeps_is_no_step(tmp_path):
    both = np.append(FAST, FAST[::-1])
    measurement = {"T": Quantity("K", np.linspace(0.02, 0.03, len(both))), "top": Quantity("V", both)}
    path = written(tmp_path, lab.plain, measurement | {"current": Quantity("A", current(both))})
    assert points_of(path)[:, 0] == pytest.approx([-0.8], abs=0.01)


def test_a_flag_gives_the_unit_of_bare_numbers(tmp_path, pesca):
    np.savetxt(
        tmp_path / "a.dat", np.transpose([each.values for each in lab.sweep().values()]), header="T1 dmm"
    )
    assert "--unit mV" in pesca("traces", "a.dat", "--json")["warnings"][0]
    for flag in "mV", "T1=millivolts":
        answer = pesca("traces", "a.dat", "--unit", flag, "--json")
        assert (
            answer["points"][0]["voltages"]["T1"] == pytest.approx(-0.08, abs=5e-4) and not answer["warnings"]
        )


def test_beside_a_named_gate_and_signal_nothing_is_an_obstacle(tmp_path):
    outputs = {name: Quantity("V", 1e5 * current(FAST, seed=seed)) for seed, name in enumerate("XYR")}
    others = {"counts": Quantity("", 1e12 * current(FAST)), "back": Quantity("V", 0 * FAST + 2)}
    path = written(tmp_path, lab.plain, {"dac": Quantity("V", FAST)} | outputs | others)
    (point,) = pf.read_traces(path, signal="X", gates={"dac": "split"}).points
    assert point.voltages == pytest.approx({"split": -0.8, "back": 2}, abs=0.01)


def test_a_meters_codes_and_an_aborted_runs_zeros_are_left_out(tmp_path):
    sweep = lab.sweep()
    sweep["current"].values[[5, 70, 110]] = 9.91e37, -9.9e37, 9.91e37
    with pytest.warns(pf.PescaWarning, match="3 values of 'current' are a meter's code"):
        assert points_of(written(tmp_path, lab.plain, sweep))[0, 0] == pytest.approx(-0.08, abs=5e-4)
    sweep = lab.sweep()
    sweep["current"].values[60:] = 0
    with pytest.warns(pf.PescaWarning) as caught:
        assert not pf.read_traces(written(tmp_path, lab.plain, sweep)).points
    assert "61 exact zeros" in str(caught[0].message) and "never closes" in str(caught[1].message)


@pytest.mark.parametrize("power", [0.5, 1, 2])
def test_a_computed_trace_may_close_to_exactly_zero(tmp_path, power):
    volts = np.linspace(0, -1.2, 201)
    sweep = {"top": Quantity("V", volts), "current": Quantity("A", np.maximum(volts + 0.8, 0) ** power)}
    assert points_of(written(tmp_path, lab.plain, sweep))[0, 0] == pytest.approx(-0.8, abs=0.02)


@pytest.mark.parametrize("unit", ["h/e^2", "h/e²", "h/2e^2", "Ohm/sq", "kΩ/□"])
def test_a_resistance_is_known_by_any_of_its_units(tmp_path, unit):
    sweep = {"top": Quantity("V", FAST), "X": Quantity(unit, 1e-8 / current(FAST))}
    assert points_of(written(tmp_path, lab.plain, sweep))[0, 0] == pytest.approx(-0.8, abs=0.01)


@pytest.mark.parametrize(("lowest", "form"), [(-400, ",.0f"), (-400, ",.1f"), (-1000, ",.1f")])
def test_points_for_thousands_beside_decimal_commas(tmp_path, lowest, form):
    millivolts = np.arange(lowest, -2001, -10)
    rows = [
        f"{v:{form}};{1e9 * i:.4f}" for v, i in zip(millivolts, current(millivolts / 1e3, -1.4), strict=True)
    ]
    (path := tmp_path / "a.csv").write_text("Vg (mV);I (nA)\n" + "\n".join(rows).translate({44: 46, 46: 44}))
    assert points_of(path)[0, 0] == pytest.approx(-1.4, abs=0.01)


def test_points_that_may_or_may_not_mark_thousands_are_refused(tmp_path):
    (path := tmp_path / "a.csv").write_text("Vg (mV);I\n" + "".join(f"-1.{n}00;0,{n}\n" for n in range(10)))
    with pytest.raises(pf.InputError, match="may mark thousands"):
        pf.read_traces(path)


@WRITERS
def test_too_many_rows_are_refused(tmp_path, monkeypatch, writer):
    if writer is lab.database:
        pytest.importorskip("qcodes")
    monkeypatch.setattr(limits, "MEASURED_ROWS", 100)
    with pytest.raises(pf.InputError, match="rows is above the limit of 100"):
        pf.read_traces(written(tmp_path, writer, lab.sweep()))


def spoilt(data, rng):
    """Cut short, with a piece lost or repeated, or with bytes changed."""
    start, length = int(rng.integers(len(data))), int(rng.choice([1, 3, 20, 400]))
    piece = data[start : start + length]
    word = rng.choice([b"nan", b"-1e999", b"\n", b",", b"\t", b'"', b"#", b"0", b"1e300", b"(1+2j)", b"\xff"])
    ways = [b"", 2 * piece, word * min(length, 20), rng.bytes(len(piece)), bytes(len(piece))]
    choice = rng.integers(len(ways) + 1)
    return data[:start] if choice == len(ways) else data[:start] + ways[choice] + data[start + length :]


@WRITERS
@pytest.mark.parametrize("count", [6, pytest.param(60, marks=pytest.mark.slow)])
def test_a_spoilt_file_gives_a_result_or_a_clear_error(tmp_path, writer, count):
    if writer is lab.database:
        pytest.importorskip("qcodes")
    path = written(tmp_path, writer, lab.sweep(30))
    data, rng, outcomes = path.read_bytes(), np.random.default_rng(count), []
    for _ in range(count):
        path.write_bytes(spoilt(data, rng))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pf.PescaWarning)
            try:
                outcomes.append(all(np.isfinite(each.uncertainty) for each in pf.read_traces(path).points))
            except pf.InputError as error:
                outcomes.append(path.name in str(error))
    assert all(outcomes)
