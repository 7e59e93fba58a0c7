"""Find how random dopants spread a quantity."""

from argparse import ArgumentParser, Namespace

from ...studies.disorder.result import Spread
from ...studies.disorder.spread import spread
from ..shared import flags
from ..shared.arguments import (
    make_model,
    operating_point,
    require_one,
)
from ..shared.sweeps import add_worker_flags, executor


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.quantity(parser)
    flags.operating_point(parser)
    parser.add_argument("--samples", type=int, default=50, metavar="N", help="how many devices (default: 50)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the random numbers (default: 0)")
    flags.exact(parser)
    add_worker_flags(parser)
    flags.files(parser, Spread)
    flags.older_place(parser)


def run(arguments: Namespace) -> Spread:
    require_one(arguments, "of", "probe", "between", example="density:PROBE")
    with executor(arguments) as workers:
        return spread(
            make_model(arguments),
            arguments.sweep,
            arguments.probe,
            between=arguments.between,
            of=arguments.of,
            samples=arguments.samples,
            seed=arguments.seed,
            exact=arguments.exact,
            executor=workers,
            **operating_point(arguments),
        )
