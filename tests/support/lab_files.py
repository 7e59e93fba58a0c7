"""Write one measurement as each kind of lab software does. A measurement is a dictionary of `Quantity`."""

import sqlite3
import warnings
from typing import NamedTuple

import numpy as np

import pesca_fem as pf


class Quantity(NamedTuple):
    unit: str
    values: np.ndarray
    is_set: bool = False


def current(voltages, threshold=-0.8, seed=0):
    """In A, of a channel that closes at the `threshold`."""
    above = np.maximum(voltages - threshold, 0)
    return 1e-8 * (above / (1 + above) + 0.01 + np.random.default_rng(seed).normal(0, 1e-3, np.shape(above)))


def sweep(count=121):
    """It closes at −80 mV, which nothing but its unit tells from −80 V."""
    volts = np.linspace(0, -1.2, count)
    return {"split": Quantity("mV", 100 * volts, True), "current": Quantity("A", current(volts))}


def plain(path, measurement):
    heading = ",".join(f"{name} ({each.unit})" for name, each in measurement.items())
    np.savetxt(path, _rows(measurement), "%.12g", ",", header=heading, comments="")


def european(path, measurement):
    heading = ";".join(f"{name} [{each.unit}]" for name, each in measurement.items())
    path.write_text(
        f"Messung 3\n{heading}\n{_text(measurement, ';').replace('.', ',')}", "cp1252", newline="\r\n"
    )


def qtlab(path, measurement):
    blocks = [
        f"# Column {number}:\n#\tname: {name} ({each.unit})\n#\tsize: 9\n"
        f"#\ttype: {'coordinate' if each.is_set else 'value'}\n"
        for number, (name, each) in enumerate(measurement.items(), 1)
    ]
    path.write_text(f"# Filename: {path.name}\n\n{''.join(blocks)}\n" + _text(measurement, "\t"))


def origin(path, measurement):
    rows = [list(measurement), [each.unit for each in measurement.values()], ["4 K run", *"bcdef"]]
    path.write_text(
        "".join("\t".join(row[: len(measurement)]) + "\n" for row in rows) + _text(measurement, "\t")
    )


def labview(path, measurement):
    spelt = {"A": "Amps", "V": "Volts"}
    units = "\t".join(spelt.get(each.unit, each.unit) for each in measurement.values())
    counts = "\t".join("9" for _ in measurement)
    header = (
        "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nX_Columns\tOne\n***End_of_Header***\t\n"
        f"\t\nChannels\t{len(measurement)}\t\nSamples\t{counts}\t\n"
        f"Y_Unit_Label\t{units}\t\nDelta_X\t{counts}\t\n"
        "***End_of_Header***\t\nX_Value\t" + "\t".join(measurement) + "\tComment\n"
    )
    clock = {"time": Quantity("s", 0.1 * np.arange(len(_rows(measurement))))}
    path.write_text(header + _text(clock | measurement, "\t"))


def keysight(path, measurement):
    rows = "".join(f"DataValue, {line}\n" for line in _text(measurement, ", ").splitlines())
    units = ", ".join(each.unit for each in measurement.values())
    path.write_text(
        "SetupTitle, IdVg\nTestParameter, Measurement.Primary, 0, -1.2, 0.01\nDimension1, 9, 9\n"
        f"DataName, {', '.join(measurement)}\nDataUnit, {units}\n{rows}"
    )


def workbook(path, measurement, sheets=("data",)):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    book.create_sheet("notes").append(["cooled on Monday"])
    for title in sheets:
        sheet = book.create_sheet(title)
        sheet.append(["Cooldown 3"])
        sheet.append([f"{name} ({each.unit})" for name, each in measurement.items()])
        for row in _rows(measurement).tolist():
            sheet.append(row)
    book.save(path)


def quantify(path, measurement, engine="netcdf4"):
    import xarray

    arrays = {"x": {}, "y": {}}
    for name, each in measurement.items():
        own = arrays["x" if each.is_set else "y"]
        own[f"{'x' if each.is_set else 'y'}{len(own)}"] = (
            "dim_0",
            each.values,
            {"name": name, "units": each.unit},
        )
    xarray.Dataset(arrays["y"], arrays["x"]).to_netcdf(path, engine=engine)


def classic_netcdf(path, measurement):
    quantify(path, measurement, "scipy")


def older_qcodes(path, measurement):
    import h5py

    with h5py.File(path, "w") as file:
        file.create_group("metadata").attrs["station"] = "fridge"
        for name, each in measurement.items():
            array = file.create_dataset(f"Data Arrays/{name}", data=each.values[:, None])
            array.attrs.update(
                name=name, unit=each.unit, is_setpoint=str(each.is_set), shape=each.values.shape
            )


def labber(path, measurement):
    import h5py

    text = h5py.string_dtype()
    with h5py.File(path, "w") as file:
        file["Data/Data"] = _rows(measurement)[:, :, None]
        file["Data/Channel names"] = np.array(
            [(name, "") for name in measurement], [("name", text), ("info", text)]
        )
        channels = [(name, "DAC", each.unit) for name, each in measurement.items()]
        file["Channels"] = np.array(channels, [("name", text), ("instrument", text), ("unitPhys", text)])
        logged = [(name,) for name, each in measurement.items() if not each.is_set]
        file["Log list"] = np.array(logged, [("channel_name", text)])


def qcodes_run(path, measurement, name="sweep", kind="numeric"):
    """Have QCoDeS add a run to a database, and return its dataset. With the `kind` "array" it is one row."""
    from qcodes import dataset

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        connection = dataset.connect(path)
        experiment = dataset.load_or_create_experiment("cooldown", "chip", conn=connection)
        run = dataset.Measurement(experiment, name=name)
        axes = [key for key, each in measurement.items() if each.is_set]
        for key, each in measurement.items():
            own = "complex" if np.iscomplexobj(each.values) and kind == "numeric" else kind
            run.register_custom_parameter(
                key, unit=each.unit, setpoints=None if each.is_set else axes, paramtype=own
            )
        with run.run() as saver:
            saver.add_result(*((key, each.values) for key, each in measurement.items()))
    return saver.dataset


def database(path, measurement):
    """QCoDeS writes the first rows, and SQLite the others, which is much quicker."""
    first = {name: each._replace(values=each.values[:2]) for name, each in measurement.items()}
    run = qcodes_run(path, first)
    table = run.table_name
    run.conn.close()
    connection = sqlite3.connect(path)
    with connection:
        marks = ", ".join("?" for _ in measurement)
        rows = _rows(measurement)[2:].tolist()
        connection.executemany(f'INSERT INTO "{table}" ({", ".join(measurement)}) VALUES ({marks})', rows)
    connection.close()


def _rows(measurement):
    return np.transpose([each.values for each in measurement.values()])


def _text(measurement, delimiter):
    return "".join(
        delimiter.join(f"{value:.12g}" for value in row) + "\n" for row in _rows(measurement).tolist()
    )


# Each writer, with the suffix of its files.
WRITERS = {
    plain: ".csv",
    european: ".csv",
    qtlab: ".dat",
    origin: ".txt",
    labview: ".lvm",
    keysight: ".csv",
    workbook: ".xlsx",
    quantify: ".hdf5",
    classic_netcdf: ".nc",
    older_qcodes: ".hdf5",
    labber: ".hdf5",
    database: ".db",
}


def written(folder, writer, measurement):
    writer(path := folder / f"{writer.__name__}{WRITERS[writer]}", measurement)
    return path


def points_of(path, **options):
    """Each point's voltages and bar, in a row."""
    points = pf.read_traces(path, **options).points
    return np.array([[*(v for _, v in sorted(each.voltages.items())), each.uncertainty] for each in points])
