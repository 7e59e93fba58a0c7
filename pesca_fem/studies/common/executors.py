"""The workers that a user's `executor` stands for.

`workers_for` is the one place that tells its kinds apart.
"""

import os
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from ... import progress
from ...errors import InputError

Outcomes: TypeAlias = Generator[tuple[int, Any], None, None]
Submit: TypeAlias = Callable[..., Future[Any]]

_LARGE_PARCEL = 1_000_000  # bytes

_kept = threading.local()


class Workers(ABC):
    """They take work in two ways: as independent tasks, or in lanes that each keep what they have built."""

    @abstractmethod
    def outcomes(self, work: Callable[[Any], Any], tasks: Sequence[Any]) -> Outcomes:
        """Yield each task's number with its result or its exception, so that one failure loses no other."""

    @abstractmethod
    def lanes(self, most: int, cleanup: ExitStack) -> list[Submit]:
        """Ways to submit a call, each to the same worker every time. With none, the work is done here."""


def workers_for(executor: Any) -> Workers:
    """`executor` is an executor, a Dask client, or a number of local processes; 1 works right here."""
    if isinstance(executor, int):
        if executor < 1:
            raise InputError(f"executor = {executor} processes cannot do the work. Give 1 or more.")
        return _ThisProcess() if executor == 1 else _LocalProcesses(executor)
    if hasattr(executor, "get_executor"):
        return _DaskCluster(executor)
    if hasattr(executor, "submit"):
        return _GivenExecutor(executor)
    raise InputError(
        f"executor = {executor!r} should be an executor, a Dask client or a number of processes."
    )


class _ThisProcess(Workers):
    def outcomes(self, work: Callable[[Any], Any], tasks: Sequence[Any]) -> Outcomes:
        for number, task in enumerate(tasks):
            try:
                outcome = work(task)
            except Exception as error:  # the caller reports it with the point
                outcome = error
            yield number, outcome

    def lanes(self, most: int, cleanup: ExitStack) -> list[Submit]:
        return []


@dataclass
class _LocalProcesses(Workers):
    count: int

    def outcomes(self, work: Callable[[Any], Any], tasks: Sequence[Any]) -> Outcomes:
        """A process that dies breaks its whole pool.

        What was left is then run with one pool for each task.
        """
        rounds = [list(range(len(tasks)))]
        for numbers in rounds:
            pool = _process_pool(max(1, min(self.count, len(numbers))))
            try:
                # Shutting the pool down fails each task that is left, and trips over one that was cancelled.
                for index, outcome in _submitted(
                    work, [tasks[number] for number in numbers], pool, cancel=False
                ):
                    if isinstance(outcome, BrokenExecutor) and len(numbers) > 1:
                        rounds.append([numbers[index]])
                    else:
                        yield numbers[index], outcome
            finally:
                pool.shutdown(kill_workers=True)

    def lanes(self, most: int, cleanup: ExitStack) -> list[Submit]:
        if most == 1:
            return []
        pools = [_process_pool(1) for _ in range(min(self.count, most))]
        for pool in pools:
            cleanup.callback(pool.shutdown, kill_workers=True)
        return [pool.submit for pool in pools]


@dataclass
class _DaskCluster(Workers):
    client: Any

    def outcomes(self, work: Callable[[Any], Any], tasks: Sequence[Any]) -> Outcomes:
        yield from _submitted(work, tasks, self.client.get_executor(pure=False), share=self._shared)

    def _shared(self, parcel: bytes) -> Any:
        """A large one goes to the cluster once, and not with every task."""
        return self.client.scatter(parcel, hash=False) if len(parcel) > _LARGE_PARCEL else parcel

    def lanes(self, most: int, cleanup: ExitStack) -> list[Submit]:
        submit = partial(self.client.submit, pure=False, allow_other_workers=True)
        return [partial(submit, workers=[name]) for name in self.client.nthreads()] or [submit]


@dataclass
class _GivenExecutor(Workers):
    executor: Executor

    def outcomes(self, work: Callable[[Any], Any], tasks: Sequence[Any]) -> Outcomes:
        yield from _submitted(work, tasks, self.executor)

    def lanes(self, most: int, cleanup: ExitStack) -> list[Submit]:
        return [self.executor.submit]


def cores() -> int:
    from loky import cpu_count

    return int(cpu_count())


def _submitted(
    work: Callable[[Any], Any],
    tasks: Sequence[Any],
    executor: Executor,
    cancel: bool = True,
    share: Callable[[bytes], Any] = bytes,
) -> Iterator[tuple[int, Any]]:
    import cloudpickle

    # Plain pickle, which some executors use, cannot send a function that was defined in a notebook.
    parcel = share(cloudpickle.dumps(work))
    futures: dict[Future[Any], int] = {}
    try:
        for number, task in enumerate(tasks):
            try:
                futures[executor.submit(_unpack_and_run, parcel, task)] = number
            except BrokenExecutor as error:
                yield number, error
        for future in as_completed(futures):
            lost = RuntimeError("the task was cancelled") if future.cancelled() else future.exception()
            yield futures[future], lost or future.result()
    finally:
        for future in futures if cancel else ():
            future.cancel()


def _process_pool(count: int) -> Any:
    # loky's processes, unlike the standard library's, do not run the user's script again.
    from loky import ProcessPoolExecutor

    # It would take a model that a worker keeps for a leak, and restart that.
    return ProcessPoolExecutor(
        count, initializer=_follow_parent, initargs=(os.getpid(),), env={"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
    )


def _follow_parent(parent: int) -> None:
    """Ctrl-C reaches every process of a terminal. The parent alone acts on it, and stops its workers.

    If it is killed outright, they end by themselves.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@progress.silenced()
def _unpack_and_run(parcel: bytes, task: Any) -> Any:
    """Each worker thread keeps its last `work`, and with it a model that is meshed and cooled down."""
    import pickle

    if getattr(_kept, "parcel", None) != parcel:
        _kept.work = pickle.loads(parcel)
        _kept.parcel = parcel
    return _kept.work(task)
