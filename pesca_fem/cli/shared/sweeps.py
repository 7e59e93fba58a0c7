"""What the commands that fill a grid share."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ... import limits, units
from ...arrays import Floats
from ...errors import InputError
from ...files import destination
from . import flags
from .arguments import assignments

_FORM = "GATE=FROM:TO:POINTS"


def add_sweep_flags(parser: ArgumentParser, axis: str, required: bool = True, single: str = "") -> None:
    """`axis` says what can be swept, and `single` what can be written without a sweep."""
    parser.add_argument("--sweep", action="append", default=[], required=required, metavar=_FORM, help=axis)
    parser.add_argument(
        "-o", "--output", metavar="FILE", help=f"write .nc or .csv; resumes if interrupted{single}"
    )
    add_worker_flags(parser)
    flags.plot(parser)


def add_worker_flags(parser: ArgumentParser) -> None:
    workers = parser.add_mutually_exclusive_group()
    workers.add_argument("--workers", type=int, metavar="N", help="the number of local processes")
    workers.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def swept_axes(words: list[str], settings: Mapping[str, units.Kind] | None = None) -> dict[str, Floats]:
    """The `settings` are the kinds of any axes that only this command has."""
    return {
        name: _axis(name, text, settings or {}) for name, text in assignments(words, "--sweep", _FORM).items()
    }


def sweep_file(arguments: Namespace) -> str | None:
    """-o, which the study writes as it goes."""
    if arguments.output is not None:
        destination(arguments.output, ".nc", ".csv")
    return arguments.output


@contextmanager
def executor(arguments: Namespace) -> Iterator[Any]:
    """A Dask client, a number of processes, or None."""
    if arguments.scheduler:
        with _client(arguments.scheduler) as client:
            yield client
    else:
        yield arguments.workers


def evenly_spaced(flag: str, name: str, text: str, read: Callable[[str, str], float]) -> Floats:
    """The values of FROM:TO:POINTS, whose ends pass through `read`."""
    *ends, count = text.split(":")
    if len(ends) != 2 or not count.strip().isdecimal() or not int(count):
        form = _FORM if flag == "--sweep" else "KEY=FROM:TO:POINTS"
        raise InputError(f"{flag} {name}={text} cannot be read. Write {form}, as in {name}=-1:0:101.")
    limits.enforce(min(int(count), 10**18), limits.SWEEP_POINTS, "points in a sweep", "Take fewer.")
    return np.linspace(read(ends[0], name), read(ends[1], name), int(count)).round(12)


def _axis(name: str, text: str, settings: Mapping[str, units.Kind]) -> Floats:
    """A "field" is in T and a "detuning" in eV, unless its ends are in volts: a gate may have that name."""
    is_in_volts = re.search(r"(?<!e)v", text.casefold())
    kinds = {} if is_in_volts else {"field": units.field, "detuning": units.energy, **settings}
    return evenly_spaced("--sweep", name, text, kinds.get(name.casefold(), units.voltage))


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'pesca-fem[dask]'") from None
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: {error}. Check that the cluster is running.") from None
