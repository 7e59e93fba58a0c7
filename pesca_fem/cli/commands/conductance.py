"""Find the ballistic conductance and resistance between leads, at one point or over a sweep."""

import warnings
from argparse import ArgumentParser, Namespace
from typing import Any

from ...errors import InputError, choose
from ...files import destination
from ...model import Model
from ...results import Result, formats_of
from ...studies.transport.conductance import conductance
from ...studies.transport.result import PLOT_KINDS, Conductance
from ...studies.transport.sweep import SETTINGS, conductance_sweep
from ..shared import flags
from ..shared.arguments import assignments, make_model, operating_point, warn_if_idle
from ..shared.sweeps import add_sweep_flags, executor, sweep_file, swept_axes

_TIP = "KEY=VALUE,KEY=VALUE"


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    ends = "two probes, in the leads at which the current enters and leaves"
    parser.add_argument("--between", nargs=2, required=True, metavar=("A", "B"), help=ends)
    further = "a probe in a further lead, which draws no current; repeatable"
    parser.add_argument("--lead", nargs="+", action="extend", default=[], metavar="C", help=further)
    voltmeter = "two such leads, between which the resistance is read"
    parser.add_argument("--voltage", nargs=2, metavar=("C", "D"), help=voltmeter)
    flags.operating_point(parser)
    parser.add_argument(
        "--temperature", default="0", metavar="KELVIN", help="smear the transmission (default: 0)"
    )
    parser.add_argument("--bias", default="0", metavar="VOLTS", help="give dI/dV at this source-drain bias")
    tip = "a scanning gate: its height, voltage, x and y, and perhaps its radius, angle, length and offset"
    parser.add_argument("--tip", action="append", default=[], metavar=_TIP, help=tip)
    parser.add_argument("--dopant-seed", type=int, metavar="N", help="let the dopants lie at random")
    axis = f"an axis: a gate, gates joined by commas, field, {', '.join(SETTINGS)}; repeatable"
    add_sweep_flags(parser, axis, required=False, single="; for one point, .vtu, .npz or .json")
    shown = f"what --plot draws: {', '.join(PLOT_KINDS)}; or one variable of a sweep"
    parser.add_argument("--show", metavar="KIND", help=shown)
    parser.set_defaults(draw=lambda result, arguments: result.plot(*filter(None, [arguments.show])))


def run(arguments: Namespace) -> Result:
    warn_if_idle(arguments, show="plot")
    tip = assignments([pair for word in arguments.tip for pair in word.split(",")], "--tip", _TIP)
    settings: dict[str, Any] = operating_point(arguments) | {
        "temperature": arguments.temperature,
        "leads": arguments.lead,
        "voltage_probes": arguments.voltage,
        "bias": arguments.bias,
        "tip": tip or None,
        "dopant_seed": arguments.dopant_seed,
    }
    if not arguments.sweep:
        return _at_one_point(arguments, settings)

    path = sweep_file(arguments)
    axes = swept_axes(arguments.sweep, SETTINGS)
    with executor(arguments) as workers:
        return conductance_sweep(
            _model(arguments), arguments.between, axes, **settings, path=path, executor=workers
        )


def _at_one_point(arguments: Namespace, settings: dict[str, Any]) -> Conductance:
    if arguments.workers or arguments.scheduler:
        raise InputError("--workers and --scheduler are for a sweep. Add --sweep GATE=FROM:TO:POINTS.")
    choose(arguments.show or "waves", PLOT_KINDS, "kind of plot")
    file = arguments.output and destination(arguments.output, *formats_of(Conductance))
    result = conductance(_model(arguments), arguments.between, **settings)
    if file:
        result.save(file)
    return result


def _model(arguments: Namespace) -> Model:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "κ = ")  # the gas is solved as Thomas-Fermi here
        return make_model(arguments)
