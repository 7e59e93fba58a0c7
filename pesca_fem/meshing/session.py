"""Use gmsh without disturbing a notebook, another thread, the process's signals or the user's own gmsh."""

import ctypes
import locale
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError, SolveError

T = TypeVar("T")

_LOCK = threading.Lock()
_LIBRARIES = (
    "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 libfontconfig1 libxinerama1 "
    "libx11-6 libgomp1"
)


class GmshCrashError(SolveError):
    """The process that ran gmsh died."""


def run_gmsh(
    work: Callable[..., T], *arguments: Any, options: Mapping[str, float] | None = None, apart: bool = False
) -> T:
    """Call `work(gmsh, *arguments)` in a fresh session of gmsh that has these `options`.

    A process has one session, whose options all its users share. So if the user has it open, or if a crash
    is possible and `apart` says so, the work is done in a process of its own.
    """
    with _LOCK:
        if not apart and not _gmsh().isInitialized():
            with _session(options or {}) as gmsh:
                return work(gmsh, *arguments)
    with tempfile.TemporaryDirectory() as folder:
        parcel = Path(folder, "parcel")
        parcel.write_bytes(pickle.dumps((work, arguments, options)))
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()", str(parcel)]
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
        }
        done = subprocess.run(command, env=environment, capture_output=True, stdin=subprocess.DEVNULL)
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise GmshCrashError(f"gmsh stopped with the status {done.returncode}. {cause:.200}")
        result, error = pickle.loads(parcel.read_bytes())
    if error:
        raise error
    return result


def serve() -> None:
    """The other process's side of `run_gmsh`: replace the parcel of work by its outcome."""
    parcel = Path(sys.argv[1])
    work, arguments, options = pickle.loads(parcel.read_bytes())
    outcome: tuple[Any, Exception | None]
    try:
        outcome = run_gmsh(work, *arguments, options=options), None
    except (InputError, SolveError) as error:
        outcome = None, error
    parcel.write_bytes(pickle.dumps(outcome))


def _gmsh() -> Any:
    try:
        import gmsh
    except OSError as error:
        raise SolveError(
            f"gmsh cannot load ({error}). On Debian or Ubuntu, run: sudo apt-get install {_LIBRARIES}"
        ) from None
    return gmsh


@contextmanager
def _session(options: Mapping[str, float]) -> Iterator[Any]:
    gmsh = _gmsh()
    with _keeping_process_state():
        gmsh.initialize(interruptible=False, readConfigFiles=False)
    try:
        for key, value in {"General.Terminal": 0, "General.NumThreads": 1, **options}.items():
            gmsh.option.setNumber(key, value)
        yield gmsh
    finally:
        with _keeping_process_state():
            gmsh.finalize()


@contextmanager
def _keeping_process_state() -> Iterator[None]:
    """gmsh resets signal handlers and the locale, and lengthens search paths, behind Python's back.

    The handlers are kept through the C library, which unlike `signal.signal` works in any thread.
    """
    libc = ctypes.CDLL(None) if os.name == "posix" else None
    actions = {}
    if libc:
        actions = {int(number): ctypes.create_string_buffer(512) for number in signal.valid_signals()}
        actions = {number: kept for number, kept in actions.items() if not libc.sigaction(number, None, kept)}
    language = locale.setlocale(locale.LC_ALL)
    try:
        yield
    finally:
        for number, kept in actions.items():
            assert libc
            libc.sigaction(number, kept, None)
        locale.setlocale(locale.LC_ALL, language)
        for name in ("PATH", "PYTHONPATH"):
            os.putenv(name, os.environ[name]) if name in os.environ else os.unsetenv(name)
