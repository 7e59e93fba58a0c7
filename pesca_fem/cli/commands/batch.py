"""Compute a quantity on many variants of a device."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ... import units
from ...device import load
from ...studies.batches.batch import batch
from ...studies.common.spelling import quantity
from ...studies.common.sweep import Sweep
from ..shared import flags
from ..shared.arguments import (
    assignments,
    operating_point,
)
from ..shared.sweeps import add_worker_flags, evenly_spaced, executor
from ..shared.wishes import perhaps_retuned


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("device", metavar="DEVICE.toml")
    varied = (
        "a key such as layer.spacer.thickness, with FROM:TO:POINTS or values joined by commas; repeatable"
    )
    parser.add_argument("--vary", action="append", required=True, metavar="KEY=VALUES", help=varied)
    flags.quantity(parser, required=True)
    flags.operating_point(parser)
    flags.retune(parser)
    add_worker_flags(parser)
    flags.files(parser, Sweep)


def run(arguments: Namespace) -> Sweep:
    axes = {
        key: _values(key, text) for key, text in assignments(arguments.vary, "--vary", "KEY=VALUES").items()
    }
    wanted = quantity(arguments.of, sweep=arguments.sweep, **operating_point(arguments))
    with executor(arguments) as workers:
        return batch(load(arguments.device), axes, perhaps_retuned(wanted, arguments), executor=workers)


def _values(key: str, text: str) -> list[Any]:
    """A range is of bare numbers. In a list, a value with a unit or a word is left for the key to read."""
    if ":" in text:
        return evenly_spaced("--vary", key, text, units.number).tolist()
    words = [word.strip() for word in text.split(",")]
    try:
        return [float(word) for word in words]
    except ValueError:
        return words
