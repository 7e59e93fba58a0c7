"""Find how random dopants or trapped charges spread a quantity."""

from argparse import ArgumentParser, Namespace

from ...errors import InputError
from ...studies.common.spelling import quantity
from ...studies.disorder.result import Spread, TrapSpread
from ...studies.disorder.spread import spread
from ..shared import flags
from ..shared.arguments import device_or_model, make_model, operating_point, require_one, warn_if_idle
from ..shared.sweeps import add_worker_flags, executor
from ..shared.wishes import perhaps_retuned


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.quantity(parser, several="with --traps it is repeatable, and by default the dots' own")
    flags.operating_point(parser)
    trapped = 'trapped charges in place of the dopants, as "1e10 cm^-2"; negative for negative charges'
    parser.add_argument("--traps", metavar="DENSITY", help=trapped)
    interface = "the layer under which the traps lie, or surface (default: the top layer)"
    parser.add_argument("--below", metavar="LAYER", help=interface)
    flags.retune(parser)
    parser.add_argument(
        "--samples", type=int, metavar="N", help="how many devices (default: 50, or 200 with traps)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the random numbers (default: 0)")
    flags.exact(parser)
    add_worker_flags(parser)
    flags.files(parser, Spread)
    flags.older_place(parser)


def run(arguments: Namespace) -> Spread | TrapSpread:
    warn_if_idle(arguments, below="traps")
    settings = operating_point(arguments)
    options = {"seed": arguments.seed, "exact": arguments.exact}
    options |= {} if arguments.samples is None else {"samples": arguments.samples}
    with executor(arguments) as workers:
        if arguments.traps:
            from ...studies.disorder.trap_spread import trap_spread

            if arguments.probe or arguments.between:
                raise InputError("--traps takes its quantities from --of. Write --of pinch-off:PROBE.")
            places = {"below": arguments.below, "sweep": arguments.sweep, "retune": arguments.retune}
            source = device_or_model(arguments)
            return trap_spread(
                source, arguments.traps, arguments.of, executor=workers, **places, **settings, **options
            )

        require_one(arguments, "of", "probe", "between", example="density:PROBE")
        of = arguments.of and arguments.of[-1]
        if arguments.retune:
            if not of:
                raise InputError("--retune needs the quantity in --of KIND:WHERE.")
            of = perhaps_retuned(quantity(of, sweep=arguments.sweep, **settings), arguments)
        return spread(
            make_model(arguments),
            arguments.sweep,
            arguments.probe,
            between=arguments.between,
            of=of,
            executor=workers,
            **settings,
            **options,
        )
