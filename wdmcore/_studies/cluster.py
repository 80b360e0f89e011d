"""Points on an existing Dask cluster. Each travels whole, so workers need no shared disk."""

from __future__ import annotations

import importlib
import logging
import queue
import sys
import time
import warnings
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache, partial
from itertools import islice
from typing import Any, TypeVar

from wdmcore._errors import InputError, WdmError
from wdmcore._hooks.providers import source_digest
from wdmcore._runtime.packing import call_packed, pack

T = TypeVar("T")
R = TypeVar("R")
_IN_FLIGHT = 256  # so that a long study does not flood the scheduler
_SECONDS_BETWEEN_CHECKS = 2
_SECONDS_TO_ANSWER = 30
# Those whose level Dask sets. All its other loggers follow the first.
_DASK_LOGGERS = ("distributed", "distributed.client", "distributed.gc", "tornado.application")


def on_cluster(
    function: Callable[[T, int], R], items: Sequence[T], address: str, packages: Collection[str]
) -> Generator[tuple[int, R], None, None]:
    """Each item's place and `function(item, 1 job)`, as they finish. Dask redoes lost work.

    Each worker must have the same source of these `packages` as this process has.
    """
    if not items:
        return
    with _connected(address) as client:
        task = _task({name: _loaded_digest(name) for name in packages})
        # An adaptive cluster starts a worker only for a task that is waiting.
        lure = [client.submit(int, pure=False)]
        _wait_for_a_worker(client, address)
        _check_python(client)
        for problem, _ in client.run(task, None).values():
            _refuse(problem)
        waiting = enumerate(items)
        places: dict[Any, int] = {}  # by future
        finished = queue.SimpleQueue[Any]()
        while True:
            for place, item in islice(waiting, _IN_FLIGHT - len(places)):
                future = client.submit(task, pack(partial(function, item, 1)), pure=False)
                places[future] = place
                future.add_done_callback(finished.put)
            lure.clear()  # the points keep the workers from now on
            if not places:
                return
            try:
                future = finished.get(timeout=_SECONDS_BETWEEN_CHECKS)
            except queue.Empty:
                _wait_for_a_worker(client, address)
                continue
            problem, result = future.result()
            _refuse(problem)
            yield places.pop(future), result


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install wdmcore with its cluster extra, as in "
            "pip install '.[cluster]'"
        ) from None
    with _dask_quiet():
        try:
            client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            yield client
        except distributed.KilledWorker:
            raise WdmError("one point ended every worker that tried it; is memory short?") from None
        except Exception as error:
            losses = CancelledError, TimeoutError, distributed.comm.CommClosedError
            if isinstance(error, losses) or client.status != "running":
                raise WdmError(f"lost the connection to the Dask scheduler at {address}") from None
            raise
        finally:
            with suppress(OSError, CancelledError):
                client.close(timeout=2)


@contextmanager
def _dask_quiet() -> Iterator[None]:
    """Its client logs a traceback for each failure that is reported here in a line."""
    levels = {logger: logger.level for logger in map(logging.getLogger, _DASK_LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _wait_for_a_worker(client: Any, address: str) -> None:
    def has_workers() -> bool:
        try:
            return bool(client.sync(client.scheduler.ncores, callback_timeout=_SECONDS_TO_ANSWER))
        except (OSError, AttributeError):  # the client drops its scheduler as it tries to reconnect
            raise TimeoutError from None

    if not has_workers():
        warnings.warn(
            f"the Dask scheduler at {address} has no workers; waiting for one to join", stacklevel=1
        )
        while not has_workers():
            time.sleep(0.2)


def _check_python(client: Any) -> None:
    """Code is sent as bytecode, which another version of Python cannot run."""
    versions = client.get_versions()
    ours = "{}.{}".format(*sys.version_info)
    for name, found in {"scheduler": versions["scheduler"], **versions["workers"]}.items():
        theirs = ".".join(found["host"]["python"].split(".")[:2])
        if theirs != ours:
            raise WdmError(f"Dask's {name} has Python {theirs}, not {ours}; use the same version")


def _refuse(problem: str | None) -> None:
    if problem is not None:
        raise WdmError(f"a Dask worker {problem}; install the same code there, and restart it")


def _task(digests: dict[str, str]) -> Callable[[bytes | None], tuple[str | None, Any]]:
    """It travels whole and names no global, so a process without wdmcore can still run it."""

    def task(packed: bytes | None) -> tuple[str | None, Any]:
        try:
            from wdmcore._studies.cluster import run_checked
        except ImportError as error:
            return f"lacks this version of wdmcore ({error})", None
        return run_checked(packed, digests)

    return task


def run_checked(packed: bytes | None, digests: dict[str, str]) -> tuple[str | None, Any]:
    """On a worker: what is wrong with its code, or else the result."""
    for name, digest in digests.items():
        try:
            if _loaded_digest(name) != digest:
                return f"has other code for {name} than this machine", None
        except ImportError as error:
            return f"lacks {name} ({error})", None
    return None, None if packed is None else call_packed(packed)


@cache
def _loaded_digest(package: str) -> str:
    """Taken once, because a process goes on running the code that it first imported."""
    importlib.import_module(package)
    return source_digest(package)
