"""The seed and the cores that a computation may use, and the threads and processes on them."""

from __future__ import annotations

import os
import queue
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

from wdmcore._runtime.cgroups import core_quota
from wdmcore._runtime.packing import call_packed, pack

T = TypeVar("T")
R = TypeVar("R")
Mapper = Callable[[Callable[[T], R], Sequence[T]], list[R]]


@cache
def core_count() -> int:
    """The cores that this process may run on, and has the quota for."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cores, core_quota() or cores)


@dataclass(frozen=True)
class Resources:
    seed: int = 0
    jobs: int = field(default_factory=core_count)
    method: str = "auto"  # by which the policy will be evaluated


_resources: ContextVar[Resources | None] = ContextVar("wdmcore_resources", default=None)


def resources() -> Resources:
    """Those of the command under way, so that a policy's own search follows `--seed` and `-j`."""
    return _resources.get() or Resources()


@contextmanager
def using(
    seed: int | None = None, jobs: int | None = None, method: str | None = None
) -> Iterator[None]:
    outer = resources()
    seed = outer.seed if seed is None else seed
    token = _resources.set(Resources(seed, jobs or outer.jobs, method or outer.method))
    try:
        yield
    finally:
        _resources.reset(token)


@contextmanager
def thread_map(most: int) -> Iterator[Mapper[Any, Any]]:
    """A `map` over at most so many threads, for short tasks that release the GIL."""
    helpers = min(most, resources().jobs) - 1

    def mapper(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        waiting, results = queue.SimpleQueue[int](), dict[int, R]()
        for place in range(len(items)):
            waiting.put(place)

        def work() -> None:
            with suppress(queue.Empty):
                while True:
                    place = waiting.get_nowait()
                    results[place] = function(items[place])

        # The caller works too. If it slept, the system would often wake two helpers on its core.
        started = [pool.submit(work) for _ in range(helpers)]
        work()
        for each in started:
            each.result()
        return [results[place] for place in range(len(items))]

    with ThreadPoolExecutor(max(helpers, 1)) as pool:
        yield mapper


def interruptibly(function: Callable[[T], R], item: T) -> R:
    """For a library's long call that is deaf to Ctrl-C. A process of its own can be ended."""
    with in_the_background(function, item) as result:
        return result()


@contextmanager
def in_the_background(function: Callable[[T], R], item: T) -> Iterator[Callable[[], R]]:
    """Gives a function that waits for the result. The process ends with the block."""
    with _started(function, [item], workers=2) as results:  # joblib runs one worker in this process
        yield lambda: list(results).pop()


def process_map(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """Results in order, from worker processes, which end when this one does."""
    with _started(function, items, min(resources().jobs, len(items))) as results:
        yield from results


@contextmanager
def _started(function: Callable[[T], R], items: Sequence[T], workers: int) -> Iterator[Iterator[R]]:
    import joblib

    packed = pack(function)
    parallel = joblib.Parallel(
        workers,
        backend="loky",  # whichever the caller has chosen for its own work
        return_as="generator",
        initializer=_follow_parent,
        initargs=(os.getpid(),),
    )
    tasks = (joblib.delayed(call_packed)(packed, item) for item in items)
    with ExitStack() as cleanup:
        with _ctrl_c_held_back():
            # Closing ends the workers, should Ctrl-C come before the first result is asked for.
            results = parallel(tasks)
            cleanup.callback(_close, results)
        yield results


def _close(results: Generator[Any]) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="joblib")  # that results were not used
        results.close()


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Processes started in the block never see Ctrl-C. This one does, and then ends them.

    A terminal signals them all, and a worker that is still starting would print a traceback.
    """
    if sys.platform == "win32":  # it has no signal masks
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # joblib needs it, and its start would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(parent: int) -> None:
    """A parent that is killed cannot end its workers, so each watches for that itself."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
