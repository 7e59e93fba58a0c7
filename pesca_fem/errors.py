"""The two errors and the one warning that the package raises on purpose."""

import contextlib
import difflib
import inspect
import re
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path

from . import progress
from .typography import folded

_PACKAGE = str(Path(__file__).parent)
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class InputError(ValueError):
    """A device, file or argument cannot be used. The message gives the cause and the remedy."""


class SolveError(RuntimeError):
    """A computation on valid input has no answer, or did not reach it."""


class PescaWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""


def warn(message: str) -> None:
    """Issue a `PescaWarning` that points at the user's line of code."""
    collected = _collected.get()
    if collected is not None:
        collected.append(message)
        return
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith((_PACKAGE, "<string>", contextlib.__file__)):
        frame = frame.f_back
        level = level + 1
    with progress.interrupted():
        warnings.warn(message, PescaWarning, stacklevel=level)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather the messages that `warn` would issue. Unlike `catch_warnings`, this is safe in threads."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def gist(message: str) -> str:
    """A warning without its figures, by which to tell that it was given before."""
    return re.sub(r"'[^']*'|([-+]?\d[\d.e+-]*)", lambda match: "" if match[1] else match[0], message)


def warn_once_each(messages: Iterable[str]) -> None:
    """Issue the last of each kind among some warnings that were collected."""
    for message in {gist(message): message for message in messages}.values():
        warn(message)


@contextlib.contextmanager
def within(place: object) -> Iterator[None]:
    """Prefix any `InputError` with the file, table or row that it arose in."""
    try:
        yield
    except InputError as error:
        is_named = not place or str(error).startswith(f"{place}: ")
        raise InputError(str(error) if is_named else f"{place}: {error}") from None


def choose(word: object, known: Iterable[str], what: str) -> str:
    """Return the member of `known` that `word` names, in any letter case, or suggest the nearest."""
    names = list(known)
    if isinstance(word, str) and word in names:
        return word
    by_key = {folded(name): name for name in names}
    key = folded(str(word))
    if key in by_key:
        return by_key[key]
    near = difflib.get_close_matches(key, by_key, n=1)
    hint = f" Did you mean {by_key[near[0]]!r}?" if near else ""
    options = f"Choose from: {', '.join(names)}." if names else "There is none to choose from; add one."
    raise InputError(f"unknown {what} {word!r}.{hint} {options}")
