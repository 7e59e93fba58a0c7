"""What the commands that fill a grid share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ... import limits, units
from ...arrays import Floats
from ...errors import InputError
from ...studies.common.sweep import Sweep, sweep_summary
from .arguments import Answer, assignments

_FORM = "GATE=FROM:TO:POINTS"


def add_sweep_flags(parser: ArgumentParser, axis: str, required: bool = True) -> None:
    """`axis` says what can be swept."""
    parser.add_argument("--sweep", action="append", default=[], required=required, metavar=_FORM, help=axis)
    parser.add_argument("-o", "--output", metavar="FILE", help="write .nc or .csv; resumes if interrupted")
    add_worker_flags(parser)


def add_worker_flags(parser: ArgumentParser) -> None:
    workers = parser.add_mutually_exclusive_group()
    workers.add_argument("--workers", type=int, metavar="N", help="the number of local processes")
    workers.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def swept_axes(arguments: Namespace) -> dict[str, Floats]:
    return {name: _axis(name, text) for name, text in assignments(arguments.sweep, "--sweep", _FORM).items()}


@contextmanager
def executor(arguments: Namespace) -> Iterator[Any]:
    """A Dask client, a number of processes, or None."""
    if arguments.scheduler:
        with _client(arguments.scheduler) as client:
            yield client
    else:
        yield arguments.workers


def sweep_answer(result: Sweep, arguments: Namespace, **more: Any) -> Answer:
    data = {
        "file": arguments.output,
        "sizes": dict(result.data.sizes),
        "failures": result.failures,
        "reduction_error": result.reduction_error,
    }
    return Answer(data | more, sweep_summary(result), failed=bool(result.failures))


def _axis(name: str, text: str) -> Floats:
    *ends, count = text.split(":")
    if len(ends) != 2 or not count.strip().isdecimal() or not int(count):
        raise InputError(f"--sweep {name}={text} cannot be read. Write {_FORM}, as in {name}=-1:0:101.")
    limits.enforce(min(int(count), 10**18), limits.SWEEP_POINTS, "points in a sweep", "Take fewer.")
    is_field = name.casefold() == "field" and not any(
        units.voltage.scale(units.split(e, name)[1]) for e in ends
    )
    start, stop = ((units.field if is_field else units.voltage)(end, name) for end in ends)
    return np.linspace(start, stop, int(count)).round(12)


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'pesca-fem[dask]'") from None
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: {error}. Check that the cluster is running.") from None
