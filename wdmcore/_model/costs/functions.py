"""A user's function together with what it reads: its helpers, globals and closure."""

from __future__ import annotations

import dis
from collections.abc import Callable, Hashable, Iterator
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_OF_CHANCE = (["random"], ["secrets"], ["numpy", "random"])
_LIBRARIES = ("numpy", "numba", "math", "cmath", "operator", "random")  # which Numba knows itself


def rebuilt(function: FunctionType, wrap: Callable[[FunctionType], Any]) -> Any:
    """A copy in which it, and each function that it calls, is plain Python put through `wrap`."""
    done: dict[FunctionType, Any] = {}

    def copy_of(own: FunctionType) -> Any:
        if own not in done:
            code, scope = own.__code__, dict(own.__globals__)
            cells = tuple(CellType() for _ in own.__closure__ or ())
            copy = FunctionType(code, scope, None, own.__defaults__, cells or None)
            copy.__kwdefaults__ = own.__kwdefaults__
            done[own] = wrap(copy)
            for name, value in _reads(own).items():
                value = copy_of(plain(value)) if _is_helper(value) else value
                if name in code.co_freevars:
                    cells[code.co_freevars.index(name)].cell_contents = value
                else:
                    scope[name] = value
        return done[own]

    return copy_of(function)


def without_compiled_helpers(function: Any) -> Any:
    """The function itself if it calls none, so that it still shares its globals with its module."""
    function = plain(function)
    if isinstance(function, FunctionType) and _calls_compiled_code(function, set()):
        return rebuilt(function, lambda copy: copy)
    return function


def _calls_compiled_code(function: FunctionType, seen: set[FunctionType]) -> bool:
    seen.add(function)
    return any(
        each is not plain(each) or (each not in seen and _calls_compiled_code(each, seen))
        for each in _reads(function).values()
        if _is_helper(each)
    )


def plain(value: Any) -> Any:
    """The function itself, if its author has had Numba compile it: that would check no index."""
    return getattr(value, "py_func", value)


def _is_helper(value: object) -> bool:
    value = plain(value)
    return isinstance(value, FunctionType) and value.__module__.split(".")[0] not in _LIBRARIES


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in (each for each in code.co_consts if isinstance(each, CodeType)):
        yield from names_in(inner)


def _reads(function: FunctionType) -> dict[str, Any]:
    """The globals that it names, and the variables around it."""
    scope, code = function.__globals__, function.__code__
    found = {name: scope[name] for name in names_in(code) if name in scope}
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    return found | dict(zip(code.co_freevars, cells, strict=True))


def fingerprint(value: object, seen: set[int], names: tuple[str, ...] = ()) -> Hashable:
    """Numba takes the values of globals as constants, so they are part of what was compiled."""
    value = plain(value)
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return type(value).__name__, *(fingerprint(each, seen) for each in value)
    if id(value) in seen or not isinstance(value, FunctionType | ModuleType):
        return repr(value)
    seen.add(id(value))
    if isinstance(value, ModuleType):
        own = {name: vars(value)[name] for name in names if name in vars(value)}
        return value.__name__, *(fingerprint(each, seen, names) for each in own.values())
    if not _is_helper(value):
        return repr(value)
    names = tuple(names_in(value.__code__))
    reads = (fingerprint(each, seen, names) for each in _reads(value).values())
    return value.__code__, fingerprint(value.__defaults__, seen), *reads


def draws_at_random(function: Any, seen: set[FunctionType]) -> tuple[str, int] | None:
    """The file and the line at which it, or a helper, reaches for random numbers."""
    own = vars(function.__self__) if isinstance(function, MethodType) else {}
    function = plain(getattr(function, "__func__", function))
    if not isinstance(function, FunctionType) or function in seen:
        return None
    seen.add(function)
    values = own | _reads(function)
    for step in _steps(function.__code__):
        if not isinstance(step.argval, str) or "FAST" in step.opname or "CONST" in step.opname:
            continue
        value = values.get(step.argval)
        if _is_random(value) or (step.argval == "random" and value is None):
            return function.__code__.co_filename, (step.positions and step.positions.lineno) or 0
    helpers = (draws_at_random(each, seen) for each in values.values() if _is_helper(each))
    return next(filter(None, helpers), None)


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in (each for each in code.co_consts if isinstance(each, CodeType)):
        yield from _steps(inner)


def _is_random(value: object) -> bool:
    """A module of random numbers, one of its functions, a generator or one of its methods."""
    owner = getattr(value, "__self__", value)
    name = owner.__name__ if isinstance(owner, ModuleType) else getattr(owner, "__module__", None)
    return str(name or type(owner).__module__).split(".")[:2] in _OF_CHANCE
