"""Sweep gates or the field."""

from argparse import ArgumentParser, Namespace

from ...errors import InputError
from ...studies.maps.sweep import sweep
from ..shared import flags
from ..shared.arguments import Answer, make_model, operating_point, output_file, plotter
from ..shared.sweeps import add_sweep_flags, executor, sweep_answer, swept_axes


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    add_sweep_flags(parser, "an axis: a gate, gates joined by commas, or field; repeatable")
    flags.operating_point(parser)
    flags.plot(parser)
    parser.add_argument("--probe", action="append", metavar="NAME", help="record this probe (default: all)")
    parser.add_argument(
        "--between", nargs=2, metavar=("A", "B"), help="record the channel between two probes too"
    )
    flags.exact(parser)
    parser.add_argument("--series", metavar="FILE.pvd", help="export every point for ParaView")


def run(arguments: Namespace) -> Answer:
    draw = plotter(arguments)
    path = output_file(arguments.output, ".nc", ".csv")
    axes = swept_axes(arguments)
    if not (path or arguments.plot or arguments.series):
        raise InputError("the map would be lost. Add -o FILE.nc, --plot FILE.png or --series FILE.pvd.")
    if arguments.plot and len(axes) > 2:
        raise InputError(f"a map over {len(axes)} axes cannot be drawn. Remove --plot.")
    with executor(arguments) as workers:
        result = sweep(
            make_model(arguments),
            axes,
            **operating_point(arguments),
            probes=arguments.probe,
            between=arguments.between,
            exact=arguments.exact,
            path=path,
            series=arguments.series,
            executor=workers,
        )
    draw(result.plot)
    return sweep_answer(result, arguments)
