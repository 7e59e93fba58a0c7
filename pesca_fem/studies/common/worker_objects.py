"""Objects that stay on their workers between calls, each with the model that it has built."""

import pickle
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from ... import progress
from ...errors import InputError, SolveError, collecting_warnings
from ...threads import one_thread
from .executors import process_pool

_residents: dict[str, Any] = {}  # in a worker


class WorkerObjects:
    """Calls a method of all the `objects` at once. One that a worker has lost is simply made again."""

    def __init__(self, objects: Sequence[Any], lanes: Sequence[Callable[..., Any]]) -> None:
        self._objects = objects
        self._lanes = lanes
        self._keys = [uuid.uuid4().hex for _ in objects]
        self._parcels = [pickle.dumps(each) for each in objects] if lanes else []

    def call(self, method: str, *arguments: Any) -> list[tuple[Any, list[str]]]:
        """Each one's result and warnings. An error is raised only once all have finished."""
        if not self._lanes:
            return [_call(each, method, arguments) for each in self._objects]
        try:
            futures = [
                self._lanes[n % len(self._lanes)](_call_resident, key, parcel, method, arguments)
                for n, (key, parcel) in enumerate(zip(self._keys, self._parcels, strict=True))
            ]
            for future in futures:
                future.exception()
            return [future.result() for future in futures]
        except BrokenExecutor:
            raise SolveError("a worker died, most likely for lack of memory. Use fewer workers.") from None

    def dismiss(self) -> None:
        """Free the memory of workers that live on."""
        for future in [submit(_forget, self._keys) for submit in self._lanes]:
            future.exception()


@contextmanager
def worker_objects(objects: Sequence[Any], executor: Any) -> Iterator[WorkerObjects]:
    """`executor` is as for `outcomes`."""
    with ExitStack() as stack:
        lanes: list[Callable[..., Any]] = []
        if isinstance(executor, int) and executor >= 1:
            for _ in range(count if (count := min(executor, len(objects))) > 1 else 0):
                pool = process_pool(1)
                stack.callback(pool.shutdown, kill_workers=True)
                lanes.append(pool.submit)
        elif hasattr(executor, "nthreads"):
            place = partial(partial, executor.submit, pure=False, allow_other_workers=True)
            lanes = [place(workers=[name]) for name in executor.nthreads()] or [place(workers=None)]
        elif hasattr(executor, "submit"):
            lanes = [executor.submit]
        else:
            raise InputError(
                f"executor = {executor!r} should be an executor, a Dask client or a number of processes."
            )
        workers = WorkerObjects(objects, lanes)
        try:
            yield workers
        except (InputError, SolveError):
            with suppress(RuntimeError):
                workers.dismiss()
            raise
        workers.dismiss()


@one_thread()
def _call(resident: Any, method: str, arguments: tuple[Any, ...]) -> tuple[Any, list[str]]:
    with collecting_warnings() as messages:
        return getattr(resident, method)(*arguments), messages


@progress.silenced()
def _call_resident(key: str, parcel: bytes, method: str, arguments: tuple[Any, ...]) -> tuple[Any, list[str]]:
    if key not in _residents:
        with collecting_warnings():
            _residents[key] = pickle.loads(parcel)
    return _call(_residents[key], method, arguments)


def _forget(keys: list[str]) -> None:
    for key in keys:
        _residents.pop(key, None)
