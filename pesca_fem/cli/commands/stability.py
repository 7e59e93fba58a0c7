"""Draw a stability diagram: the dots' numbers in the ground state, over two gates."""

from argparse import ArgumentParser, Namespace

from ...errors import InputError
from ...studies.dots.stability import stability
from ..shared import flags
from ..shared.arguments import Answer, make_model, operating_point, output_file, plotter
from ..shared.sweeps import add_sweep_flags, executor, sweep_answer, swept_axes


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    add_sweep_flags(
        parser, "an axis: a gate, gates joined by commas, or a virtual gate such as vP1; give one or two"
    )
    flags.operating_point(parser)
    flags.plot(parser)
    parser.add_argument(
        "--dot",
        action="append",
        metavar="NAME",
        help="count this dot, and leave the others open (default: all)",
    )
    parser.add_argument("--sensor", metavar="PROBE", help="record the signal at this probe too")
    flags.plungers(parser)
    flags.exact(parser)


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    path = output_file(arguments.output, ".nc", ".csv")
    axes = swept_axes(arguments)
    if not (path or arguments.plot):
        raise InputError("the diagram would be lost. Add -o FILE.nc or --plot FILE.png.")
    with executor(arguments) as workers:
        result = stability(
            make_model(arguments),
            axes,
            **operating_point(arguments),
            dots=arguments.dot,
            sensor=arguments.sensor,
            plungers=arguments.plungers,
            exact=arguments.exact,
            path=path,
            executor=workers,
        )
    draw(result.plot)
    return sweep_answer(result, arguments, virtual_gates=result.settings["virtual_gates"])
