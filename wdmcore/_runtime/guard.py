"""The record of the files that were read, which keeps any of them from being written over."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from wdmcore._errors import StorageError

FileName = str | os.PathLike[str]
# A file as it is now, under whichever name or link. Its owner may replace it with another.
Identity = tuple[int, int, int, int]


@dataclass
class _Run:
    """A command, or one call of a function."""

    inputs: set[Identity] = field(default_factory=set)
    outputs: tuple[FileName, ...] = ()


_run: ContextVar[_Run | None] = ContextVar("wdmcore_run", default=None)
# Networks, plugins and the like, which outlive in objects the call that read them.
_users_own: set[Identity] = set()


@contextmanager
def reserve_outputs(*files: FileName) -> Iterator[None]:
    """Within the block, refuse to read any of these files, since they are about to be written.

    A run that would lose its own input is then refused before its work. So are two names of
    one file.
    """
    outer = _run.get() or _Run()
    for at, file in enumerate(files):
        if any(_is_same(file, other) for other in (*outer.outputs, *files[:at])):
            raise StorageError(f"two outputs would be written to {file}; give each its own name")
    token = _run.set(_Run(outer.inputs, (*outer.outputs, *files)))
    try:
        yield
    finally:
        _run.reset(token)


def inputs_of_run() -> set[Identity]:
    """For a result to keep, so that it is never saved over one of them."""
    return (_run.get() or _Run()).inputs


def record_input(file: FileName, may_be_ours: bool = False) -> None:
    """A file that may be ours, such as a trace, is kept only from the results of this run."""
    run = _run.get() or _Run()
    for output in (each for each in run.outputs if _is_same(file, each)):
        raise _overwriting(output)
    if identity := _identity(file):
        run.inputs.add(identity)
        if not may_be_ours:
            _users_own.add(identity)


def check_not_an_input(file: FileName, inputs: set[Identity] | None = None) -> None:
    identity = _identity(file)
    if identity in _users_own or identity in inputs_of_run() or identity in (inputs or ()):
        raise _overwriting(file)


def _overwriting(file: FileName) -> StorageError:
    return StorageError(
        f"writing {os.fspath(file)} would overwrite a file that this run reads; choose another name"
    )


def _identity(file: FileName) -> Identity | None:
    if not os.path.isfile(file):  # a terminal or a pipe loses nothing
        return None
    status = os.stat(file)
    return status.st_dev, status.st_ino, status.st_ctime_ns, status.st_size


def _is_same(one: FileName, other: FileName) -> bool:
    if os.path.exists(one):
        return os.path.isfile(one) and _identity(one) == _identity(other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))
