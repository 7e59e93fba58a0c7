"""Draw a stability diagram: the dots' numbers in the ground state, over two gates."""

from argparse import ArgumentParser, Namespace

from ...errors import InputError
from ...studies.common.sweep import Sweep
from ...studies.dots.stability import stability
from ..shared import flags
from ..shared.arguments import (
    assignments,
    make_model,
    set_voltages,
)
from ..shared.sweeps import add_sweep_flags, executor, sweep_file, swept_axes


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    add_sweep_flags(
        parser, "an axis: a gate, gates joined by commas, or a virtual gate such as vP1; give one or two"
    )
    flags.voltages(parser)
    flags.field(parser)
    counted = "count this dot, and leave the others open (default: all)"
    parser.add_argument("--dot", action="append", metavar="NAME", help=counted)
    sensing = "record the conductance of this dot on its Coulomb peaks, or the gas at this probe"
    parser.add_argument("--sensor", metavar="DOT|PROBE", help=sensing)
    warmth = "broaden the lines, as 100mK (default: 0, or 0.1 K with a sensor dot)"
    parser.add_argument("--temperature", metavar="KELVIN", help=warmth)
    following = "a gate that keeps the sensor dot on a peak's flank"
    parser.add_argument("--compensate", metavar="GATE", help=following)
    parser.add_argument("--derivative", metavar="AXIS", help="record the signal's slope along this axis too")
    renaming = "write an axis under the lab's name; repeatable"
    parser.add_argument("--gate", action="append", default=[], metavar="NAME=AXIS", help=renaming)
    flags.plungers(parser)
    flags.exact(parser)
    flags.quantum(parser)


def run(arguments: Namespace) -> Sweep:
    path = sweep_file(arguments)
    axes = swept_axes(arguments.sweep)
    if not (path or arguments.plot):
        raise InputError("the diagram would be lost. Add -o FILE.nc or --plot FILE.png.")
    with executor(arguments) as workers:
        return stability(
            make_model(arguments),
            axes,
            voltages=set_voltages(arguments),
            field=arguments.field,
            dots=arguments.dot,
            sensor=arguments.sensor,
            plungers=arguments.plungers,
            exact=arguments.exact,
            quantum=arguments.quantum,
            temperature=arguments.temperature,
            compensate=arguments.compensate,
            derivative=arguments.derivative,
            gates=assignments(arguments.gate, "--gate", "NAME=AXIS"),
            path=path,
            executor=workers,
        )
