"""Run independent tasks on any `concurrent.futures` executor, so that one failure loses no other."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from typing import Any

from ... import progress
from ...errors import InputError

_kept = threading.local()


def outcomes(
    work: Callable[[Any], Any], tasks: Sequence[Any], executor: Any
) -> Generator[tuple[int, Any], None, None]:
    """Yield each task's number with its result or its exception, as they finish.

    `executor` is an executor, a Dask client, or a number of local processes; 1 runs the tasks right here.
    """
    if isinstance(executor, int):
        if executor < 1:
            raise InputError(f"executor = {executor} processes cannot do the work. Give 1 or more.")
        yield from _here(work, tasks) if executor == 1 else _in_processes(work, tasks, executor)
    elif hasattr(executor, "get_executor"):
        yield from _submitted(work, tasks, executor.get_executor(pure=False))
    elif hasattr(executor, "submit"):
        yield from _submitted(work, tasks, executor)
    else:
        raise InputError(
            f"executor = {executor!r} should be an executor, a Dask client or a number of processes."
        )


def cores() -> int:
    from loky import cpu_count

    return int(cpu_count())


def _here(work: Callable[[Any], Any], tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    for number, task in enumerate(tasks):
        try:
            outcome = work(task)
        except Exception as error:  # the caller reports it with the point
            outcome = error
        yield number, outcome


def _submitted(
    work: Callable[[Any], Any], tasks: Sequence[Any], executor: Executor, cancel: bool = True
) -> Iterator[tuple[int, Any]]:
    import cloudpickle

    # Plain pickle, which some executors use, cannot send a function that was defined in a notebook.
    parcel = cloudpickle.dumps(work)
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


def _in_processes(work: Callable[[Any], Any], tasks: Sequence[Any], count: int) -> Iterator[tuple[int, Any]]:
    """A process that dies breaks its whole pool. What was left is then run with one pool for each task."""
    rounds = [list(range(len(tasks)))]
    for numbers in rounds:
        pool = process_pool(max(1, min(count, len(numbers))))
        try:
            # Shutting the pool down fails each task that is left, and trips over one that was cancelled.
            for index, outcome in _submitted(work, [tasks[number] for number in numbers], pool, cancel=False):
                if isinstance(outcome, BrokenExecutor) and len(numbers) > 1:
                    rounds.append([numbers[index]])
                else:
                    yield numbers[index], outcome
        finally:
            pool.shutdown(kill_workers=True)


def process_pool(count: int) -> Any:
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
