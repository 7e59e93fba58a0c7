"""Objects that stay on their workers between calls, each with the model that it has built."""

import pickle
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ... import progress
from ...errors import InputError, SolveError, collecting_warnings
from ...threads import one_thread
from .executors import workers_for

_kept_objects: dict[str, Any] = {}  # in a worker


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
                self._lanes[n % len(self._lanes)](_call_on_worker, key, parcel, method, arguments)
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
    """Spread the `objects` over the workers of an `executor`, and free them afterwards."""
    with ExitStack() as cleanup:
        workers = WorkerObjects(objects, workers_for(executor).lanes(len(objects), cleanup))
        try:
            yield workers
        except (InputError, SolveError):
            with suppress(RuntimeError):
                workers.dismiss()
            raise
        workers.dismiss()


@one_thread()
def _call(kept: Any, method: str, arguments: tuple[Any, ...]) -> tuple[Any, list[str]]:
    with collecting_warnings() as messages:
        return getattr(kept, method)(*arguments), messages


@progress.silenced()
def _call_on_worker(
    key: str, parcel: bytes, method: str, arguments: tuple[Any, ...]
) -> tuple[Any, list[str]]:
    if key not in _kept_objects:
        with collecting_warnings():
            _kept_objects[key] = pickle.loads(parcel)
    return _call(_kept_objects[key], method, arguments)


def _forget(keys: list[str]) -> None:
    for key in keys:
        _kept_objects.pop(key, None)
