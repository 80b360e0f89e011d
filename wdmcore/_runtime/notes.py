"""Notes: what a user should know about a result, gathered from wherever it arises."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("wdmcore_notes", default=None)


class Aside(str):
    """A note that gives background, and does not change how the answer should be read.

    It is kept with the results like any other, but a command prints it only under `--notes`.
    """


def reworded(original: str, text: str) -> str:
    """The text as an aside, if the original is one."""
    return Aside(text) if isinstance(original, Aside) else text


def asides_among(notes: Iterable[str]) -> list[str]:
    """To be stored beside the notes, since JSON has only one kind of text."""
    return [text for text in notes if isinstance(text, Aside)]


def with_asides(notes: Iterable[str], asides: Collection[str]) -> list[str]:
    return [Aside(text) if text in asides else text for text in notes]


def note(text: str) -> None:
    """Attach a remark to the results being computed. Outside a computation it is a warning."""
    notes = _collected.get()
    if notes is None:
        warnings.warn(text, stacklevel=2)
    elif text not in notes:
        notes.append(text)


@contextmanager
def collecting(earlier: list[str] | None = None) -> Iterator[list[str]]:
    """Gather the block's notes, after any earlier ones, and keep them from any outer block."""
    notes = [] if earlier is None else earlier
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


def in_words(items: Sequence[str], most: int = 12) -> str:
    """`a`, `a and b`, or `a, b and c`."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
