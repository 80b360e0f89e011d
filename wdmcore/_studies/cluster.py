"""Points on an existing Dask cluster. Each travels whole, so workers need no shared disk."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from functools import partial
from itertools import islice
from typing import TypeVar

from wdmcore._errors import InputError, WdmError
from wdmcore._runtime.workers import call_packed, pack
from wdmcore._version import __version__

T = TypeVar("T")
R = TypeVar("R")

_IN_FLIGHT = 256  # so that a long study does not flood the scheduler


def on_cluster(
    function: Callable[[T, int], R], items: Sequence[T], address: str
) -> Generator[tuple[int, R], None, None]:
    """Each item's place and `function(item, 1 job)`, as they finish. Dask redoes lost work."""
    if not items:
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install wdmcore with its cluster extra, as in "
            "pip install '.[cluster]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        waiting = enumerate(items)
        places, running = {}, distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for place, item in islice(waiting, count):
                packed = pack(partial(function, item, 1))
                future = client.submit(_run, packed, __version__, pure=False)
                places[future.key] = place
                running.add(future)

        submit(_IN_FLIGHT)
        for future in running:
            try:
                result = future.result()
            except distributed.KilledWorker:
                raise WdmError(
                    "one point ended every worker that tried it; is memory short?"
                ) from None
            except distributed.client.FutureCancelledError:
                raise WdmError(f"lost the connection to the Dask scheduler at {address}") from None
            yield places.pop(future.key), result
            submit(1)


def _run(packed: bytes, version: str) -> object:
    if version != __version__:
        raise WdmError(f"a worker has wdmcore {__version__}, not {version}; install the same one")
    return call_packed(packed)
