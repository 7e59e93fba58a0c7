"""Sweep gates or the field."""

from argparse import ArgumentParser, Namespace

from ...errors import InputError
from ...studies.common.spelling import as_quantity
from ...studies.common.sweep import Sweep
from ...studies.maps.sweep import sweep
from ..shared import flags
from ..shared.arguments import (
    make_model,
    operating_point,
)
from ..shared.sweeps import add_sweep_flags, executor, sweep_file, swept_axes


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    axis = "an axis of gates or of field, repeatable; with no range, the gates of a pinch-off"
    add_sweep_flags(parser, axis)
    flags.operating_point(parser)
    parser.add_argument("--probe", action="append", metavar="NAME", help="record this probe (default: all)")
    parser.add_argument(
        "--between", nargs=2, metavar=("A", "B"), help="record the channel between two probes too"
    )
    recorded = f"record this quantity in place of the probes, {flags.QUANTITIES}; repeatable"
    parser.add_argument("--of", action="append", metavar="KIND:WHERE", help=recorded)
    flags.exact(parser)
    parser.add_argument("--series", metavar="FILE.pvd", help="export every point for ParaView")


def run(arguments: Namespace) -> Sweep:
    path = sweep_file(arguments)
    pinching = [word for word in arguments.sweep if "=" not in word] if arguments.of else []
    axes = swept_axes([word for word in arguments.sweep if word not in pinching])
    quantities = [as_quantity(each, ",".join(pinching) or None) for each in arguments.of or ()]
    if pinching and all(each.sweep is None for each in quantities):
        raise InputError(f"--sweep {pinching[0]} has no range. Write {pinching[0]}=FROM:TO:POINTS.")
    is_printed = quantities and (len(axes) == 1 or arguments.json)
    if not (path or arguments.plot or arguments.series or is_printed):
        raise InputError("the map would be lost. Add -o FILE.nc, --plot FILE.png or --series FILE.pvd.")
    if arguments.plot and len(axes) > 2:
        raise InputError(f"a map over {len(axes)} axes cannot be drawn. Remove --plot.")

    with executor(arguments) as workers:
        return sweep(
            make_model(arguments),
            axes,
            **operating_point(arguments),
            probes=arguments.probe,
            between=arguments.between,
            of=quantities or None,
            exact=arguments.exact,
            path=path,
            series=arguments.series,
            executor=workers,
        )
