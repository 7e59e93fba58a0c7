"""The `pesca` command: run one subcommand, print its answer, and turn errors into exit codes."""

import importlib
import json
import os
import pkgutil
import re
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from functools import partial
from typing import Any

from .. import progress
from ..errors import InputError, PescaWarning, SolveError
from ..files import destination
from ..results import FIGURE_SUFFIXES, Result, summary_of
from ..termination import Terminated, stoppable
from ..typography import plain
from ..version import __version__
from . import commands
from .console import printable
from .memory import keep_memory, out_of_memory
from .startup import postpone_imports

BAD_INPUT = 2
FAILED = 1
INTERRUPTED = 130
CLOSED_PIPE = 141
TERMINATED = 143
_VERSION = f"pesca-fem {__version__}"


def make_parser(only: str = "") -> ArgumentParser:
    """A parser with a subcommand for each module in `commands`, or `only` that one if it exists."""
    description = "Electrostatics of gated two-dimensional electron gases. Lengths are in nm, voltages in V."
    parser = _Parser(prog="pesca", description=description, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=_VERSION)
    subcommands = parser.add_subparsers(required=True, metavar="COMMAND")
    names = [found.name.replace("_", "-") for found in pkgutil.iter_modules(commands.__path__)]
    for name in [only] if only in names else names:
        module = importlib.import_module(f"{commands.__name__}.{name.replace('-', '_')}")
        summary = module.__doc__
        command = subcommands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(run=module.run, plot=None, suffixes=None, draw=lambda result, _: result.plot())
        module.add_arguments(command)
        command.add_argument(
            "--json", action="store_true", help="print one JSON object in place of the summary"
        )
    return parser


class _Parser(ArgumentParser):
    """Its help and its errors suit the console's code page."""

    def _print_message(self, message: str, file: Any = None) -> None:
        super()._print_message(printable(message, file or sys.stderr), file)


def main(argv: Sequence[str] | None = None) -> int:
    try:
        with stoppable():
            try:
                return _run(argv)
            finally:
                sys.stdout.flush()
    except BrokenPipeError:
        # The reader has had enough, as `head` does. Python would complain once more as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE


def _as_meant(word: str) -> str:
    """A flag or a negative number may come with a word processor's dashes. A file's name stays as it is."""
    flag, equals, value = word.partition("=")
    if re.fullmatch(r"--?[a-z][a-z-]*", plain(flag)):
        return plain(flag) + equals + value
    return plain(word) if re.fullmatch(r"-[\d.,]+(e[-+]?\d+)?( ?[a-zA-Zµ]+)?", plain(word)) else word


def _run(argv: Sequence[str] | None) -> int:
    words = [_as_meant(word) for word in (sys.argv[1:] if argv is None else argv)]
    if words == ["--version"]:
        print(_VERSION)
        raise SystemExit(0)
    if argv is None:
        keep_memory()
        postpone_imports()
    arguments = make_parser(*words[:1]).parse_args(words)
    os.environ.setdefault("MPLBACKEND", "agg")
    told: list[str] = []

    def show(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in told:
            told.append(str(message))
            _complain("warning", message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", PescaWarning)
        warnings.showwarning = show
        try:
            with progress.step():
                result = _carried_out(arguments)
                shown = result.to_dict() if arguments.json else summary_of(result)
        except (InputError, SolveError) as error:
            _complain("error", error)
            return BAD_INPUT if isinstance(error, InputError) else FAILED
        except BrokenPipeError:
            raise
        except OSError as error:
            _complain("error", f"{error.filename or 'a file'}: {error.strerror or error}.")
            return BAD_INPUT
        except MemoryError as error:
            _complain("error", out_of_memory(error))
            return FAILED
        except KeyboardInterrupt as stop:
            _complain("interrupted", "a map that has an output file resumes when you run it again.")
            return TERMINATED if isinstance(stop, Terminated) else INTERRUPTED
    if isinstance(shown, dict):
        print(json.dumps(shown | {"warnings": told}))
    else:
        print(shown.text(partial(printable, stream=sys.stdout)))
    return FAILED if getattr(result, "failures", None) else 0


def _carried_out(arguments: Namespace) -> Result:
    """Check the files that are to be written, run the command, and write them."""
    outputs = arguments.output if arguments.suffixes else None
    names = [outputs] if isinstance(outputs, str) else outputs or []
    files = [destination(name, *arguments.suffixes) for name in names]
    picture = None if arguments.plot is None else destination(arguments.plot, *FIGURE_SUFFIXES)

    result = arguments.run(arguments)
    for file in files:
        result.save(file)
    if picture:
        from ..drawing import save_figure

        save_figure(arguments.draw(result, arguments), picture)
    return result


def _complain(kind: str, message: Any) -> None:
    print(printable(f"pesca: {kind}: {message}", sys.stderr), file=sys.stderr)
