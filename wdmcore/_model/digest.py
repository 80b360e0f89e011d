"""A hash of a scenario's content, taken from its own fields so that none can be left out."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cached_property, partial
from inspect import isroutine

import numpy as np

from wdmcore._model.routes import Routes


def content_digest(thing: object, known: dict[int, str]) -> str:
    """`known` has the digests of the routes seen so far, which many scenarios share."""
    digest = hashlib.sha256()
    for part in _parts(thing, known):
        digest.update(len(part).to_bytes(8, "little") + part)
    return digest.hexdigest()


def _parts(thing: object, known: dict[int, str]) -> Iterator[bytes]:
    if thing is None or isinstance(thing, str | bytes | int | float | np.generic):
        yield repr(thing.item() if isinstance(thing, np.generic) else thing).encode()
    elif isinstance(thing, np.ndarray):
        yield from (repr(thing.shape).encode(), thing.astype("<f8").tobytes())
    elif isinstance(thing, Routes):
        if id(thing) not in known:
            known[id(thing)] = content_digest(_attributes(thing), known)
        yield known[id(thing)].encode()
    elif isinstance(thing, Mapping | set | frozenset):
        items = thing.items() if isinstance(thing, Mapping) else thing
        yield "".join(sorted(content_digest(item, known) for item in items)).encode()
    elif isinstance(thing, list | tuple):
        yield f"{len(thing)} items".encode()
        for item in thing:
            yield from _parts(item, known)
    elif is_dataclass(thing) and not isinstance(thing, type):
        # Notes say how a file was read, and may hold its path. They have no effect on a number.
        names = [
            field.name for field in fields(thing) if not field.name.endswith(("notes", "refusals"))
        ]
        yield from _parts([(name, getattr(thing, name)) for name in names], known)
    elif isinstance(thing, partial):
        yield from _parts([thing.func, thing.args, thing.keywords], known)
    else:  # a plugin's function or object, whose code and parameters are known by its spec
        yield (thing if isroutine(thing) else type(thing)).__qualname__.encode()


def _attributes(routes: Routes) -> dict[str, object]:
    return {
        name: value
        for name, value in vars(routes).items()
        if not isinstance(getattr(Routes, name, None), cached_property)
    }
