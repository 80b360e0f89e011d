"""Progress bars on standard error: only on a terminal, and only once work has taken a while."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

T = TypeVar("T")

_QUIET_SECONDS = 0.4
_display: Progress | None = None


@contextmanager
def _shown() -> Iterator[Progress]:
    """The display, which the outermost bar owns."""
    global _display
    if _display is not None:
        yield _display
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    display = _display = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    timer = threading.Timer(_QUIET_SECONDS, display.start)
    timer.start()
    try:
        yield display
    finally:
        _display = None
        timer.cancel()
        timer.join()
        if display.live.is_started:
            display.stop()


@contextmanager
def bar(label: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Show a bar for the block, and give a function that sets how much of `total` is done."""
    if (
        threading.current_thread() is not threading.main_thread()
        or sys.stderr is None
        or not sys.stderr.isatty()
        or os.environ.get("WDMCORE_NO_PROGRESS")
    ):
        yield lambda done: None
        return
    with _shown() as display:
        task = display.add_task(label, total=total)
        try:
            yield lambda done: display.update(task, completed=done)
        finally:
            display.remove_task(task)


def track(items: Iterable[T], label: str, total: int) -> Iterator[T]:
    """Yield the items, with a progress bar if this takes a while and there is a terminal."""
    every = max(1, total // 500)
    with bar(label, total) as done:
        for count, item in enumerate(items):
            if count % every == 0:
                done(count)
            yield item
