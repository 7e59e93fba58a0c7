"""Find the voltages that give the wanted numbers, couplings or other quantities."""

from argparse import ArgumentParser, Namespace

from ...errors import InputError
from ...studies.tuning.result import Tuning
from ...studies.tuning.task import is_about_numbers
from ...studies.tuning.tune import tune
from ..shared import flags
from ..shared.arguments import assignments, device_or_model, operating_point
from ..shared.wishes import add_wish_flags, wanted_values


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    add_wish_flags(parser)
    moving = "the gates that may move, each by itself; * and ? match names (default: all)"
    parser.add_argument("--free", action="append", metavar="GATE[,GATE]", help=moving)
    ends = "the range of these gates in V; repeatable (default: -10:10)"
    parser.add_argument("--limit", action="append", default=[], metavar="GATE=LOW:HIGH", help=ends)
    flags.operating_point(parser)
    flags.quantum(parser)
    flags.files(parser, Tuning)


def run(arguments: Namespace) -> Tuning:
    limits = {
        gates: ends.split(":")
        for gates, ends in assignments(arguments.limit, "--limit", "GATE=LOW:HIGH").items()
    }
    for gates, ends in limits.items():
        if len(ends) != 2:
            raise InputError(f"--limit {gates}={':'.join(ends)} cannot be read. Write --limit GATE=LOW:HIGH.")
    wanted = wanted_values(arguments, is_left_alone=is_about_numbers)
    return tune(
        device_or_model(arguments),
        wanted,
        arguments.free,
        limits=limits or None,
        quantum=arguments.quantum,
        **operating_point(arguments),
    )
