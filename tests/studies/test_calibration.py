"""The lines of a measured diagram, and the fit of a device to its transitions."""

import itertools

import numpy as np
import pytest
import random_diagrams
from builders import two_wells

import pesca_fem as pf
from pesca_fem.studies.fitting.parameters import free_parameters, with_values
from pesca_fem.studies.traces.cells import cells_of
from pesca_fem.studies.traces.lines import find_segments

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(which is more than the mesh does|reaches its outline|may pass unseen)"
)

ARMS = np.array([[1, 0.3], [0.25, 1]]) / 27  # carriers per pixel
ENERGIES = np.array([[1, 0.15], [0.15, 1]])
PIXELS = np.stack(np.mgrid[:90, :80], axis=-1)
NORMALS = ARMS / np.linalg.norm(ARMS, axis=1, keepdims=True)
HELD = {"B": -0.3}
OFFSETS = {"gate.L.offset": 0.025, "gate.R.offset": -0.015}


def energy(numbers, pixels):
    """That of constant capacitances."""
    return numbers @ ENERGIES @ numbers / 2 - (pixels @ ARMS.T - 0.1) @ numbers


def occupations():
    states = np.array([*itertools.product(range(6), repeat=2)])
    energies = np.array([energy(state, PIXELS) for state in states])
    weights = np.exp(-(energies - energies.min(axis=0)) / 0.015)
    return np.tensordot(states.T, weights / weights.sum(axis=0), 1)


@pytest.mark.parametrize("kind", ["steps", "derivative", "current"])
def test_lines_are_found_where_two_states_are_equal_and_are_counted(kind):
    rng = np.random.default_rng(1)
    filled = occupations()
    image = {
        "steps": lambda: random_diagrams.sensed(filled, rng),
        "derivative": lambda: (
            sum(np.gradient(filled[0] + 0.7 * filled[1])) + 0.02 * rng.normal(size=(90, 80))
        ),
        "current": lambda: np.sum(filled % 1 * (-filled % 1), axis=0) + 0.02 * rng.normal(size=(90, 80)),
    }[kind]()
    turned = NORMALS @ [[0.99, 0.14], [-0.14, 0.99]]  # the model's slopes are 8° off
    borders, has_gap, to_first, spacings = cells_of(find_segments(image, turned), turned, np.zeros(2))
    assert to_first / spacings == pytest.approx(0.6, abs=0.08)
    assert len(borders) >= 15 and not has_gap
    for family, numbers, points in borders:
        before = np.array(numbers)
        gaps = energy(before + np.eye(2)[family], points) - energy(before, points)
        assert abs(np.mean(gaps)) / np.linalg.norm(ARMS[family]) < 0.6  # pixels


@pytest.mark.parametrize("kind", ["noise", "stripes", "peaks"])
def test_a_picture_with_no_lines_gets_no_fit(kind, tmp_path):
    rng = np.random.default_rng(2)
    image = 0.02 * rng.normal(size=(90, 80))
    image += {"noise": 0, "stripes": rng.normal(size=(90, 1)), "peaks": np.sin(PIXELS @ [0.09, 0.03])}[kind]
    axes = {"L": np.linspace(0.5, 0.6, 90), "R": np.linspace(0.5, 0.6, 80)}
    random_diagrams.write_map(tmp_path / "map.csv", axes, image)
    with pytest.raises(pf.InputError, match=r"map\.csv: it shows no lines"):
        pf.fit(two_wells(0.3), free="depth", diagrams=tmp_path / "map.csv", voltages=HELD)


@pytest.fixture(scope="module")
def truth():
    return pf.Model(two_wells(0.3).edit(OFFSETS).replace(probes={"p": (0, 70)}))


@pytest.fixture(scope="module")
def diagram(truth, tmp_path_factory):
    """Its file, and the numbers in its emptiest corner."""
    axes = {"L": np.linspace(0.49, 0.574, 73), "R": np.linspace(0.53, 0.6, 61)}
    swept = pf.stability(truth, axes, voltages=HELD, temperature=0.8)
    path = tmp_path_factory.mktemp("lab") / "map.csv"
    random_diagrams.write_map(
        path, axes, random_diagrams.sensed(swept["occupation"].values, np.random.default_rng(0))
    )
    return path, dict(
        zip(["left", "right"], swept["carriers"].values[:, 0, 0].astype(int).tolist(), strict=True)
    )


def as_drawn(truth):
    return truth.device.edit({"gate.*.offset": 0})


def test_transitions_and_pinch_offs_give_the_offsets_together(truth, pesca, tmp_path):
    """On one mesh they are exact. Two transitions fix the plungers, and the pinch-off the barrier."""
    rows = ["from,to,L (mV),R (mV),uncertainty (mV)"]
    for after in {"left": 4, "right": 3}, {"left": 3, "right": 4}:
        found = pf.transition(truth, "L,R", {"left": 3, "right": 3}, after, voltages=HELD).voltage
        rows.append(
            f"left=3 right=3,left={after['left']} right={after['right']},{1e3 * found},{1e3 * found},0.1"
        )
    (tmp_path / "lines.csv").write_text("\n".join(rows), "utf-8")
    closing = pf.pinch_off(truth, "B", "p").voltage
    (tmp_path / "points.csv").write_text(f"probe,B,uncertainty\np,{closing},0.001\n", "utf-8")
    as_drawn(truth).save("d.toml")
    words = (
        "fit",
        "d.toml",
        "points.csv",
        "--transitions",
        "lines.csv",
        "--set",
        "B=-0.3",
        "--free",
        "gate.*.offset",
    )
    found = pesca(*words, "--plot", "fit.pdf", "--json")
    assert found["parameters"] == pytest.approx(OFFSETS | {"gate.B.offset": 0}, abs=4e-4)
    assert [line["to"] for line in found["transitions"]] == [{"left": 4, "right": 3}, {"left": 3, "right": 4}]


@pytest.mark.slow
def test_a_diagram_gives_the_offsets_and_a_transition_beyond_it(truth, diagram):
    wafer = pf.fit(
        as_drawn(truth), free="L.offset,R.offset", diagrams=pf.MeasuredDiagram(*diagram), voltages=HELD
    )
    assert wafer.parameters == pytest.approx(OFFSETS, abs=5e-4)
    where = "L", {"left": 1, "right": 2}, {"left": 2, "right": 2}
    voltages = HELD | {"R": 0.5}
    predicted = wafer.predict_transition(*where, voltages=voltages)
    assert predicted.voltage == pytest.approx(
        pf.transition(truth, *where, voltages=voltages).voltage, abs=5e-4
    )
    assert predicted.error < wafer.errors["gate.L.offset"]  # the fit has taken up most of the mesh's error
    assert len(wafer.plot().axes) == 3


def test_a_line_that_only_clips_the_corner_is_counted(truth, diagram, tmp_path):
    """The map is cut so that the first line of the left dot runs through its first three rows alone."""
    path, corner = diagram
    first = pf.transition(
        truth, "L", corner, corner | {"left": corner["left"] + 1}, voltages=HELD | {"R": 0.53}
    )
    header, *rows = path.read_text("utf-8").splitlines()
    kept = [row for row in rows if float(row.partition(",")[0]) > 1e3 * first.voltage - 3.5]
    (tmp_path / "cut.csv").write_text("\n".join([header, *kept]), "utf-8")
    cut = pf.MeasuredDiagram(tmp_path / "cut.csv", corner)
    with pytest.warns(pf.PescaWarning, match="'left' may pass unseen"):
        wafer = pf.fit(truth.device, free="L.offset,R.offset", diagrams=cut, voltages=HELD)
    assert wafer.parameters == pytest.approx(OFFSETS, abs=5e-4)


def test_without_the_numbers_an_offset_is_refused(truth, diagram):
    with pytest.raises(
        pf.InputError, match=r"cannot fix gate.L.offset.*Slopes and spacings fix.*--corner left=N"
    ):
        pf.fit(as_drawn(truth), free="L.offset", diagrams=diagram[0], voltages=HELD)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the fit is poor")
def test_without_the_numbers_the_spacings_give_the_depth(truth, diagram):
    """The numbers may be guessed one off, which the bar must hold."""
    deeper = as_drawn(truth).edit({"layer.spacer.thickness": 57})
    wafer = pf.fit(deeper, free="depth", diagrams=diagram[0], voltages=HELD)
    name = "layer.spacer.thickness"
    assert abs(wafer.parameters[name] - 50) < wafer.errors[name] < 5
    assert "only the lines' slopes and spacings were used" in str(wafer)


@pytest.mark.exhaustive
def test_the_first_carriers_give_the_offsets_as_quantum_mechanics():
    truth = pf.Model(two_wells(0.4).edit(OFFSETS))
    rows = []
    for before, after in ((0, 0), (1, 0)), ((1, 0), (1, 1)), ((1, 1), (2, 1)):
        states = [dict(zip(["left", "right"], each, strict=True)) for each in (before, after)]
        gate, other = ("L", {"R": 0.3}) if after[0] > before[0] else ("R", {"L": 0.29})
        found = pf.transition(truth, gate, *states, voltages={"B": 0.1} | other, quantum=True)
        rows.append({"from": states[0], "to": states[1], gate: found.voltage} | other)
    wafer = pf.fit(
        two_wells(0.4), free="L.offset,R.offset", transitions=rows, voltages={"B": 0.1}, quantum=True
    )
    assert wafer.parameters == pytest.approx(OFFSETS, abs=5e-4)


def test_a_level_has_an_offset_and_an_oxide_of_its_own():
    """A gas under one wide gate closes where V + offset = −e n₀ Σ t/ε, for the dopants at the gas."""
    device = pf.Device(
        layers=[pf.Layer("spacer", 40, permittivity=12), pf.Layer("bulk", 200, permittivity=12)],
        gases=[pf.Gas(below="spacer")],
        charges=[pf.Charge("donors", density=2e15, below="spacer")],
        levels=[pf.Level("low", 10, oxide=pf.Oxide(12, permittivity=9)), pf.Level("high", 10)],
        gates=[pf.Gate("a", x=(-1500, -500), level="low"), pf.Gate("b", x=(200, 1500), level="high")],
        domain=pf.Domain(x=(-1500, 1500), mirrors=["x", "floor"]),
        probes={"under a": -1400, "under b": 1400},
    )
    per_nm = 1.602176634e-19 * 2e15 * 1e-9 / 8.8541878e-12
    points = [{"probe": "under b", "b": -per_nm * (40 / 12 + 12 / 6), "uncertainty": 1e-3}]
    points += [{"probe": "under a", "a": -per_nm * 40 / 12 - 0.17, "uncertainty": 1e-3}]
    wafer = pf.fit(device, points, "level.low.offset,low.oxide.permittivity")
    assert [*wafer.parameters.values()] == pytest.approx([0.17, 6], rel=0.01)
    assert [gate.offset for gate in wafer.device.gates] == pytest.approx([0.17, 0], abs=0.002)

    with pytest.raises(pf.InputError, match="shift the same gate"):
        free_parameters(device, "offset,a.offset")
    assert with_values(device, {"gate.c.offset": 1.0}) == device  # another device of the wafer may lack one
