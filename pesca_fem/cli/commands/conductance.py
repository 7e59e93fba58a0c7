"""Find the ballistic conductance between two probes, at one point or over a sweep."""

import warnings
from argparse import ArgumentParser, Namespace
from typing import Any

from ...errors import InputError
from ...model import Model
from ...results import Result
from ...studies.transport.conductance import conductance, conductance_sweep
from ..shared import flags
from ..shared.arguments import (
    dot_numbers,
    make_model,
    set_voltages,
)
from ..shared.sweeps import add_sweep_flags, executor, sweep_file, swept_axes


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    parser.add_argument(
        "--between", nargs=2, required=True, metavar=("A", "B"), help="two probes, one in each lead"
    )
    flags.voltages(parser)
    flags.carriers(parser)
    parser.add_argument(
        "--temperature", default="0", metavar="KELVIN", help="smear the transmission (default: 0)"
    )
    add_sweep_flags(parser, "an axis: a gate, or gates joined by commas; repeatable", required=False)


def run(arguments: Namespace) -> Result:
    settings: dict[str, Any] = {
        "voltages": set_voltages(arguments),
        "carriers": dot_numbers(arguments.carriers),
        "temperature": arguments.temperature,
    }
    if not arguments.sweep:
        if arguments.output or arguments.workers or arguments.scheduler:
            raise InputError(
                "-o, --workers and --scheduler are for a sweep. Add --sweep GATE=FROM:TO:POINTS."
            )
        return conductance(_model(arguments), arguments.between, **settings)

    path = sweep_file(arguments)
    axes = swept_axes(arguments.sweep)
    with executor(arguments) as workers:
        return conductance_sweep(
            _model(arguments), arguments.between, axes, **settings, path=path, executor=workers
        )


def _model(arguments: Namespace) -> Model:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "κ = ")  # the gas is solved as Thomas-Fermi here
        return make_model(arguments)
