"""The seed and the cores that a computation may use, and the threads and processes on them."""

from __future__ import annotations

import io
import marshal
import os
import pickle
import queue
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from types import CodeType
from typing import Any, TypeVar

from wdmcore._errors import PluginError
from wdmcore._runtime.cgroups import core_quota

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


_resources: ContextVar[Resources | None] = ContextVar("wdmcore_resources", default=None)


def resources() -> Resources:
    """Those of the command under way, so that a policy's own search follows `--seed` and `-j`."""
    return _resources.get() or Resources()


@contextmanager
def using(seed: int | None = None, jobs: int | None = None) -> Iterator[None]:
    outer = resources()
    token = _resources.set(Resources(outer.seed if seed is None else seed, jobs or outer.jobs))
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


def pack(thing: object) -> bytes:
    """Serialise for another process. Code from plugin files travels along."""
    import cloudpickle

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, obj: object) -> Any:
            if isinstance(obj, CodeType):  # cloudpickle drops the file name that tracebacks need
                return marshal.loads, (marshal.dumps(obj),)
            return super().reducer_override(obj)

    try:
        Packer(buffer := io.BytesIO()).dump(thing)
        return buffer.getvalue()
    except (pickle.PicklingError, TypeError) as error:
        raise PluginError(
            f"a plugin cannot be sent to a worker ({error}); keep locks, open files and the like "
            "out of its attributes and globals, or use --jobs 1"
        ) from error


def call_packed(packed: bytes, *arguments: object) -> Any:
    return pickle.loads(packed)(*arguments)


def process_map(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """Results in order, from worker processes. Ctrl-C ends the workers too."""
    import joblib

    packed = pack(function)
    parallel = joblib.Parallel(min(resources().jobs, len(items)), return_as="generator")
    results: Iterator[R] = parallel(joblib.delayed(call_packed)(packed, item) for item in items)
    return results
