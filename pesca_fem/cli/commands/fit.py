"""Fit a wafer to the pinch-off points or raw traces of its devices."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ...device import load
from ...device.parts.terminals import driven_gates
from ...errors import InputError, collecting_warnings
from ...files import destination
from ...studies.fitting.fit import fit
from ...studies.fitting.result import Fit, with_predictions
from ...studies.traces.thresholds import traces_of
from ..shared import flags
from ..shared.arguments import (
    expanded,
    make_model,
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
    flags.hall_density(parser)
    parser.add_argument("--hall-uncertainty", metavar="DENSITY", help="with its unit (default: 1 %%)")
    flags.place(parser, required=False)
    flags.traces(parser)
    other = "give the pinch-off of another device of the wafer, with its bar; repeatable"
    parser.add_argument("--predict", action="append", metavar="DEVICE.toml", help=other)
    parser.add_argument(
        "--sweep", metavar="GATE[,GATE]", help="for --predict (default: all that are not set)"
    )
    flags.voltages(parser)
    add_worker_flags(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE.toml", help="write the fitted device, or several into a folder"
    )
    flags.plot(parser)


def run(arguments: Namespace) -> Fit:
    first, *named = expanded([arguments.device, *arguments.points])
    files = [first, *(name for name in named if name.lower().endswith(".toml"))]
    if arguments.mesh and len(files) > 1:
        raise InputError("--mesh fits one device only. Leave it out, or fit that device alone.")
    warn_if_idle(arguments, sweep="predict")
    if (arguments.set or arguments.voltage_file) and not arguments.predict:
        raise InputError("--set is for --predict. Give the measured voltages as columns of the data.")
    points = _points(arguments, files, [name for name in named if name not in files])
    outputs = _outputs(arguments.output, files)
    to_predict = {Path(name).stem: load(name) for name in expanded(arguments.predict or ())}
    place = {"probe": arguments.probe, "between": arguments.between}

    with executor(arguments) as workers:
        wafer = fit(
            {Path(first).stem: make_model(arguments)} if arguments.mesh else files,
            points,
            arguments.free,
            hall_density=arguments.hall_density,
            hall_uncertainty=arguments.hall_uncertainty,
            hall_probe=arguments.hall_probe,
            executor=workers,
            **place,
        )
    for name, path in outputs.items():
        wafer.devices[name].save(path)
    return with_predictions(wafer, to_predict, arguments.sweep, set_voltages(arguments), **place)


def _points(arguments: Namespace, devices: list[str], data: list[str]) -> Any:
    """The files of data, or if any flag says how to read them, their traces."""
    if not data:
        raise InputError("there are only devices. Add a table of pinch-off points, or traces.")
    options = trace_options(arguments)
    if not any(options.values()):
        return data
    with collecting_warnings():  # the fit gives them
        gates = [gate for name in devices for gate in driven_gates(load(name))]
    return traces_of(data, gates, **options)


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
