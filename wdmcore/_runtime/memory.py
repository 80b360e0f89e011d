"""How much memory a computation may plan on."""

from __future__ import annotations

from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_at_hand() -> int:
    """In bytes: what is free, or less under a container's or the process's own limit."""
    import psutil

    limits = [int(psutil.virtual_memory().available)]
    for file in map(Path, _CONTAINER_LIMITS):
        if file.is_file() and (text := file.read_text().strip()).isdigit():
            limits.append(int(text))
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            limits.append(max(0, limit - process.memory_info().vms))
    return min(limits)
