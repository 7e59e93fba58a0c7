"""One line on a terminal or in a notebook that says what a long computation is doing.

The line appears after two seconds, and goes when the work is done. `PESCA_PROGRESS=0` turns it off, and
`PESCA_PROGRESS=1` writes it line by line to standard error, for the log of a job.
"""

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol

DELAY = 2.0  # s
_TICK = 0.25  # s


class _Screen(Protocol):
    def show(self, doing: str, seconds: float) -> None: ...

    def clear(self) -> None: ...


class _Terminal:
    _width = 0

    def show(self, doing: str, seconds: float) -> None:
        line = f"pesca: {seconds:.0f} s, {doing}"[: shutil.get_terminal_size().columns - 1]
        print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
        self._width = len(line)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = 0


class _Log:
    """A line for each new step, but ever fewer as the job goes on."""

    _last = ""
    _due = 0.0

    def show(self, doing: str, seconds: float) -> None:
        if doing != self._last and seconds >= self._due:
            print(f"pesca: {seconds:.0f} s, {doing}", file=sys.stderr, flush=True)
            self._last = doing
            self._due = min(1.25 * seconds, seconds + 60)

    def clear(self) -> None:
        pass


class _Notebook:
    _handle: Any = None

    def show(self, doing: str, seconds: float) -> None:
        from IPython.display import display

        bundle = {"text/plain": f"{seconds:.0f} s, {doing}"}
        if self._handle is None:
            self._handle = display(bundle, raw=True, display_id=True)
        else:
            self._handle.update(bundle, raw=True)

    def clear(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/plain": ""}, raw=True)


def _screen() -> _Screen | None:
    wish = os.environ.get("PESCA_PROGRESS")
    if wish:
        return None if wish == "0" else _Log()
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Notebook()
    return _Terminal() if sys.stderr and sys.stderr.isatty() else None


class _Job:
    """The nested `steps` in hand. A thread shows them, since one call to gmsh or PyAMG can take long."""

    def __init__(self, screen: _Screen | None) -> None:
        self.steps: list[str] = []
        self.screen = screen
        self.lock = threading.RLock()
        self._began = time.monotonic()
        self._done = threading.Event()
        if screen:
            threading.Thread(target=self._tick, args=[screen], daemon=True).start()

    def _tick(self, screen: _Screen) -> None:
        pause = DELAY
        while not self._done.wait(pause):
            with self.lock:
                if not self._done.is_set() and (doing := ": ".join(filter(None, self.steps))):
                    screen.show(doing, time.monotonic() - self._began)
            pause = _TICK

    def finish(self) -> None:
        with self.lock:
            self._done.set()
            if self.screen:
                self.screen.clear()


_job: ContextVar[_Job | None] = ContextVar("job", default=None)


@contextmanager
def _running(job: _Job) -> Iterator[None]:
    token = _job.set(job)
    try:
        yield
    finally:
        _job.reset(token)
        job.finish()


@contextmanager
def step(doing: str = "") -> Iterator[Callable[[str], None]]:
    """Name the work of a block or, as a decorator, of a function. It yields a function that renames it."""
    job = _job.get()
    if job is None:
        with _running(_Job(_screen())), step(doing) as rename:
            yield rename
        return
    steps = job.steps
    depth = len(job.steps)
    steps.append(doing)
    try:
        yield lambda text: steps.__setitem__(depth, text)
    finally:
        del steps[depth:]


@contextmanager
def silenced() -> Iterator[None]:
    """Show nothing, as befits a worker whose parent counts the tasks."""
    with _running(_Job(None)):
        yield


@contextmanager
def interrupted() -> Iterator[None]:
    """Take the line away while something else is written."""
    job = _job.get()
    if job is None or job.screen is None:
        yield
        return
    with job.lock:
        job.screen.clear()
        yield


def announce(message: str) -> None:
    """Write a line that stays, wherever progress is shown."""
    job = _job.get()
    screen = job.screen if job else _screen()
    if screen:
        with interrupted():
            print(
                f"pesca: {message}",
                file=sys.stdout if isinstance(screen, _Notebook) else sys.stderr,
                flush=True,
            )


@contextmanager
def counting(total: int, unit: str, done: int = 0, bar: bool | None = None) -> Iterator[Callable[[int], Any]]:
    """Yield a function that counts finished items. `bar` asks for a bar at once, or if False for nothing."""
    if bar is not None:
        from tqdm.auto import tqdm

        with silenced(), tqdm(total=total, initial=done, unit=unit, disable=not bar) as shown:
            yield shown.update
        return
    began = time.monotonic()
    first = done
    with step(f"{done:,} of {total:,} {unit}s") as rename:

        def advance(count: int) -> None:
            nonlocal done
            done += count
            left = (time.monotonic() - began) * (total - done) / max(done - first, 1)
            remaining = f"{left:.0f} s" if left < 120 else f"{left / 60:.0f} min"
            rename(f"{done:,} of {total:,} {unit}s, {remaining} left")

        yield advance
