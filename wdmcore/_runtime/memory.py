"""How much memory a computation may plan on."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from wdmcore._errors import TooLargeError
from wdmcore._runtime.cgroups import memory_left

SURELY_AT_HAND = 2**27  # bytes


def memory_at_hand() -> int:
    """In bytes: what is free, or less under a container's or the process's own limit."""
    import psutil

    limits = [int(psutil.virtual_memory().available)]
    if (left := memory_left()) is not None:
        limits.append(left)
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            limits.append(max(0, limit - process.memory_info().vms))
    return min(limits)


def require_memory(needed: float, work: str, remedy: str) -> None:
    """Refuse work that would not fit, before any of it is done."""
    if needed > SURELY_AT_HAND and needed > (available := memory_at_hand()):
        raise TooLargeError(
            f"{work} needs about {needed / 1e9:.1f} GB of memory, and {available / 1e9:.1f} GB "
            f"are free; {remedy}"
        )


@contextmanager
def collection_paused() -> Iterator[None]:
    """For making many small objects, which the garbage collector would scan over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
