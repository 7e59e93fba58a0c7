"""Fit a wafer to the pinch-off points or raw traces of its devices."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ...device import load
from ...device.parts.terminals import driven_gates
from ...errors import InputError, collecting_warnings, within
from ...files import destination
from ...studies.fitting.fit import fit
from ...studies.fitting.result import Fit
from ...studies.fitting.summary import fit_summary
from ...studies.traces.thresholds import traces_of
from ..shared import flags
from ..shared.arguments import (
    Answer,
    expanded,
    make_model,
    plotter,
    set_voltages,
    trace_options,
    warn_if_idle,
)
from ..shared.sweeps import add_worker_flags, executor


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    files = (
        "more devices (.toml), then a table of points (probe, each gate, perhaps uncertainty) or raw traces"
    )
    parser.add_argument("points", nargs="+", metavar="FILE", help=files)
    free = "two of dopants, surface and offset; bias; layer.NAME.thickness; layer.NAME.permittivity"
    parser.add_argument("--free", default="dopants,surface", help=free)
    flags.hall_density(parser, "write the fitted device, or several into a folder")
    parser.add_argument("--hall-uncertainty", metavar="DENSITY", help="with its unit (default: 1 %%)")
    flags.place(parser.add_mutually_exclusive_group())
    flags.traces(parser)
    other = "give the pinch-off of another device of the wafer, with its bar; repeatable"
    parser.add_argument("--predict", action="append", metavar="DEVICE.toml", help=other)
    parser.add_argument(
        "--sweep", metavar="GATE[,GATE]", help="for --predict (default: all that are not set)"
    )
    flags.voltages(parser)
    add_worker_flags(parser)
    flags.plot(parser)


def run(arguments: Namespace) -> Answer:
    first, *named = expanded([arguments.device, *arguments.points])
    files = [first, *(name for name in named if name.lower().endswith(".toml"))]
    points: Any = [name for name in named if name not in files]
    if not points:
        raise InputError("there are only devices. Add a table of pinch-off points, or traces.")
    if arguments.mesh and len(files) > 1:
        raise InputError("--mesh fits one device only. Leave it out, or fit that device alone.")
    warn_if_idle(arguments, sweep="predict")
    if arguments.set and not arguments.predict:
        raise InputError("--set is for --predict. Give the measured voltages as columns of the data.")
    draw = plotter(arguments)
    outputs = _outputs(arguments.output, files)
    others = {Path(name).stem: load(name) for name in expanded(arguments.predict or ())}
    options = trace_options(arguments)
    if any(options.values()):
        with collecting_warnings():  # the fit gives them
            gates = [gate for name in files for gate in driven_gates(load(name))]
        points = traces_of(points, gates, **options)

    place = {"probe": arguments.probe, "between": arguments.between}
    hall = {key: getattr(arguments, key) for key in ("hall_density", "hall_uncertainty", "hall_probe")}
    devices = {Path(files[0]).stem: make_model(arguments)} if arguments.mesh else files
    with executor(arguments) as workers:
        result = fit(devices, points, arguments.free, executor=workers, **hall, **place)
    for name, path in outputs.items():
        result.devices[name].save(path)
    draw(result.plot)
    predictions = {}
    for name, device in others.items():
        with within(name):
            where = place if any(place.values()) else _measured_place(result, list(device.probes))
            predictions[name] = result.predict(
                device, arguments.sweep, voltages=set_voltages(arguments), **where
            )

    keys = "parameters", "uncertainties", "chi_squared", "hall_density", "rivals", "scatter"
    data = {key: getattr(result, key) for key in keys} | {
        "covariance": result.covariance.tolist(),
        "residuals": result.residuals.tolist(),
        "left_out": {name: each._asdict() for name, each in result.left_out.items()},
        "predictions": {name: each._asdict() for name, each in predictions.items()},
    }
    rows = [(name, f"{each.voltage:.4f}", f"{each.uncertainty:.2g}") for name, each in predictions.items()]
    return Answer(data, fit_summary(result).table(["predicted", "pinch-off (V)", "uncertainty (V)"], rows))


def _outputs(output: str | None, files: list[str]) -> dict[str, Path]:
    """Where each fitted device goes."""
    if output is None:
        return {}
    if len(files) == 1 and not Path(output).is_dir():
        return {Path(files[0]).stem: destination(output, ".toml")}
    if Path(output).suffix.lower() == ".toml":
        raise InputError(f"-o {output} is one file, but there are {len(files)} devices. Name a folder.")
    Path(output).mkdir(exist_ok=True)
    paths = {Path(name).stem: destination(Path(output) / Path(name).name) for name in files}
    if {path.resolve() for path in paths.values()} & {Path(name).resolve() for name in files}:
        raise InputError(f"-o {output} would overwrite the devices as they were drawn. Name another folder.")
    return paths


def _measured_place(result: Fit, probes: list[str]) -> dict[str, Any]:
    """The place that all points name, if the new device has that too."""
    place, *others = {place for data in result.points.values() for place in data.probes}
    names = [place] if isinstance(place, str) else list(place)
    if others or not set(names) <= set(probes):
        return {}
    return {"probe": place} if isinstance(place, str) else {"between": place}
