"""Find the capacitances between gates and islands."""

from argparse import ArgumentParser, Namespace

from ...studies.capacitances.matrix import Capacitances, capacitance
from ..shared import flags
from ..shared.arguments import (
    make_model,
    operating_point,
)


def add_arguments(parser: ArgumentParser) -> None:
    flags.device(parser)
    flags.operating_point(parser)
    flags.files(parser, Capacitances)


def run(arguments: Namespace) -> Capacitances:
    return capacitance(make_model(arguments), **operating_point(arguments))
