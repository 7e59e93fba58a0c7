"""Solve Schrödinger-Poisson along z, for the layers under a wide gate or the free surface."""

from argparse import ArgumentParser, Namespace

from ...device import load
from ...errors import within
from ...studies.stacks.stack import Stack, stack
from ..shared import flags
from ..shared.arguments import (
    set_voltages,
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("device", metavar="DEVICE.toml")
    flags.voltages(parser)
    parser.add_argument(
        "--under", metavar="GATE", help="take this gate to be wide (default: the one that is set)"
    )
    parser.add_argument("--gas", metavar="NAME", help="the gas whose well is solved (default: the first)")
    flags.files(parser, Stack)


def run(arguments: Namespace) -> Stack:
    device = load(arguments.device)
    with within(arguments.device):
        return stack(device, set_voltages(arguments), under=arguments.under, gas=arguments.gas)
