"""Sending functions and objects to other processes, with the code of plugin files and notebooks."""

from __future__ import annotations

import functools
import io
import marshal
import pickle
import sys
from collections.abc import Callable
from types import CodeType
from typing import Any

from wdmcore._errors import PluginError
from wdmcore._runtime import siblings

_CACHED_FUNCTION = type(functools.cache(len))


def travels_whole(module: str) -> bool:
    """Whether a module's code is sent along, because a worker could not import it."""
    import cloudpickle

    by_value = cloudpickle.list_registry_pickle_by_value()
    return module == "__main__" or module not in sys.modules or module in by_value


def pack(thing: object) -> bytes:
    return pickle.dumps((siblings.offered, pickled(thing)))


def pickled(thing: object) -> bytes:
    import cloudpickle

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, obj: Any) -> Any:
            if isinstance(obj, CodeType):  # cloudpickle drops the file name that tracebacks need
                return marshal.loads, (marshal.dumps(obj),)
            # The first of these would go by its name alone, and the second may hold a lock.
            if isinstance(obj, _CACHED_FUNCTION) and (
                travels_whole(obj.__module__) or "<" in obj.__qualname__
            ):
                return _cached, (obj.__wrapped__, obj.cache_parameters())
            if type(obj) is functools.cached_property:
                return functools.cached_property, (obj.func,), {"attrname": obj.attrname}
            return super().reducer_override(obj)

    try:
        Packer(buffer := io.BytesIO()).dump(thing)
    except (pickle.PicklingError, TypeError) as error:
        raise PluginError(
            f"a plugin cannot be sent to a worker ({error}); keep locks, open files and the like "
            "out of its attributes and globals, or use --jobs 1"
        ) from error
    return buffer.getvalue()


def call_packed(packed: bytes, *arguments: object) -> Any:
    sources, data = pickle.loads(packed)
    siblings.offer(sources)  # for a plugin that imports one only when it is called
    try:
        function = pickle.loads(data)
    except (ImportError, AttributeError) as error:
        raise PluginError(
            f"a worker cannot rebuild a plugin ({error}); install the plugin and what it imports "
            "where the workers run, or use --jobs 1"
        ) from error
    return function(*arguments)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(parameters["maxsize"], parameters["typed"])(function)
