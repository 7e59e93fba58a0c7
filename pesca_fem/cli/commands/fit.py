"""Fit a wafer to the pinch-offs, raw traces, transitions or stability diagrams of its devices."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...device import load
from ...device.parts.terminals import driven_gates
from ...errors import InputError, collecting_warnings
from ...files import destination
from ...studies.fitting.diagrams import MeasuredDiagram
from ...studies.fitting.fit import fit
from ...studies.fitting.result import Fit, with_predictions
from ...studies.traces.thresholds import traces_of
from ..shared import flags
from ..shared.arguments import (
    dot_numbers,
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
    # With nargs="*", argparse would not take files that follow a flag.
    parser.add_argument("points", nargs="+", default=[], metavar="FILE", help=files).required = False
    table = "a table of the first device's transitions (from, to, each swept gate, perhaps uncertainty)"
    parser.add_argument("--transitions", metavar="FILE", help=table)
    picture = "a measured stability diagram of the first device, whose lines are found; repeatable"
    parser.add_argument("--diagram", action="append", default=[], metavar="FILE", help=picture)
    counted = "the numbers in a diagram's emptiest corner, once for each diagram"
    parser.add_argument("--corner", action="append", default=[], metavar="DOT=N,DOT=N", help=counted)
    flags.quantum(parser)
    free = (
        "two of dopants, surface and offset; bias; depth; layer.NAME.thickness; layer.NAME.permittivity; "
        "gate.NAME.offset; level.NAME.offset; level.NAME.oxide.permittivity"
    )
    parser.add_argument("--free", default="dopants,surface", help=free)
    flags.hall_density(parser)
    parser.add_argument("--hall-uncertainty", metavar="DENSITY", help="with its unit (default: 1 %%)")
    flags.place(parser, required=False)
    flags.traces(parser)
    other = "give the pinch-off of another device of the wafer, with its bar; repeatable"
    parser.add_argument("--predict", action="append", metavar="DEVICE.toml", help=other)
    further = "give the voltage of --sweep at which these states are equal, as left=1,right=0 left=2,right=0"
    parser.add_argument("--predict-transition", nargs=2, metavar=("FROM", "TO"), help=further)
    parser.add_argument(
        "--sweep", metavar="GATE[,GATE]", help="for a prediction (default: all that are not set)"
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
    has_lines = bool(arguments.transitions or arguments.diagram)
    if not arguments.predict_transition:
        warn_if_idle(arguments, sweep="predict")
    elif not (arguments.sweep and has_lines):
        raise InputError("--predict-transition needs --sweep GATE, and --transitions or --diagram to fit.")
    if (arguments.set or arguments.voltage_file) and not (arguments.predict or has_lines):
        raise InputError("--set is for --predict. Give the measured voltages as columns of the data.")
    data = [name for name in named if name not in files]
    points = None if has_lines and not data else _points(arguments, files, data)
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
            transitions=arguments.transitions,
            diagrams=_diagrams(arguments),
            voltages=set_voltages(arguments) if has_lines else None,
            quantum=arguments.quantum,
            **place,
        )
    for name, path in outputs.items():
        wafer.devices[name].save(path)
    wafer = with_predictions(wafer, to_predict, arguments.sweep, set_voltages(arguments), **place)
    if not arguments.predict_transition:
        return wafer
    before, after = (dot_numbers([state], "--predict-transition") for state in arguments.predict_transition)
    found = wafer.predict_transition(arguments.sweep, before, after, voltages=set_voltages(arguments))
    return replace(wafer, predictions=wafer.predictions | {" to ".join(arguments.predict_transition): found})


def _diagrams(arguments: Namespace) -> list[MeasuredDiagram]:
    files = expanded(arguments.diagram)
    if len(arguments.corner) not in (0, len(files)):
        raise InputError(
            f"there are {len(arguments.corner)} --corner for {len(files)} --diagram. Give one for each."
        )
    corners = [dot_numbers([word], "--corner") for word in arguments.corner] or [{}] * len(files)
    options = {key: value for key, value in trace_options(arguments).items() if key != "offset"}
    return [MeasuredDiagram(file, corner, **options) for file, corner in zip(files, corners, strict=True)]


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
