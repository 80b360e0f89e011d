"""Compiling a cost with Numba, into the function that scoring.pyx calls."""

from __future__ import annotations

import os
import re
import threading
import warnings
from collections.abc import Callable, Hashable
from functools import partial
from types import FunctionType
from typing import Any, NamedTuple

from numpy.typing import NDArray

from wdmcore._model.costs.choices import EXACT, Choice
from wdmcore._model.costs.functions import fingerprint, plain, rebuilt
from wdmcore._runtime.notes import note

_OURS = os.path.dirname(__file__)
_SMALL = 2**24 - 1  # more than any count of links, fibres or slots
_INSTALL = "Numba is not installed; try pip install numba"


class Compiled(NamedTuple):
    """Either the address of the code, or why there is none."""

    address: int = 0
    obstacle: str | None = None
    code: object = None  # which keeps the address alive


_compiled: dict[Hashable, Compiled] = {}
_lock = threading.Lock()


def compile_cost(cost: Callable[[Choice], float], data: NDArray[Any]) -> Compiled:
    """Once in a process for each cost, and again if a global that it reads has changed."""
    try:
        import numba
    except ImportError:
        return Compiled(obstacle=_INSTALL)
    if numba.config.DISABLE_JIT:
        return Compiled(obstacle="NUMBA_DISABLE_JIT is set")
    cost = plain(cost)
    if not isinstance(cost, FunctionType):
        return Compiled(obstacle="it is not a @staticmethod; give it its parameters through data()")
    if data.dtype.kind == "i" and (abs(data.astype(float)) >= EXACT).any():
        return Compiled(obstacle="its data has whole numbers beyond 2 ** 53")
    from wdmcore._model.costs.checking import CheckingCompiler

    checked = partial(
        numba.njit, boundscheck=True, forceinline=True, pipeline_class=CheckingCompiler
    )
    key = fingerprint(cost, set()), data.dtype.str, data.ndim
    with _lock:
        if key not in _compiled:
            try:
                code = _over_starts(rebuilt(cost, checked), data)
                _compiled[key] = Compiled(code.address, code=code)
            except Exception as error:  # Numba has no one class for all that it cannot do
                _compiled[key] = Compiled(obstacle=f"Numba cannot compile it ({_reason(error)})")
        return _compiled[key]


def note_if_slow(name: str, compiled: Compiled) -> None:
    if compiled.obstacle is not None:
        text = f"{name} runs in Python, which is hundreds of times slower: {compiled.obstacle}"
        note(text)
        warnings.warn(text, stacklevel=1)  # since the note comes only after the long run


def _over_starts(cost: Any, example: NDArray[Any]) -> Any:
    """The loop over a segment's starts is compiled too, so that the cost is inlined in it."""
    from numba import carray, cfunc, from_dtype, njit, types
    from numba.np.unsafe.ndarray import to_fixed_tuple

    def read_only(kind: Any, dimensions: int) -> Any:
        array = types.Array(kind, dimensions, "C", readonly=True)
        return njit(array(array))(lambda given: given)

    dimensions, kind = example.ndim, from_dtype(example.dtype)
    as_idle, as_links = read_only(types.boolean, 2), read_only(types.int64, 1)
    as_data, as_fibres = read_only(kind, dimensions), read_only(types.boolean, 3)
    flags, whole, real = (types.CPointer(x) for x in (types.boolean, types.int64, types.float64))
    pointers = flags, flags, types.CPointer(kind), whole, whole, whole, real, whole, real

    def costing(  # type: ignore[no-untyped-def]
        idle, fibre_idle, data, links, fibres, numbers, reals, starts, costs
    ):
        # `numbers` and `reals` are in the order of the enums in scoring.pyx.
        shape = to_fixed_tuple(carray(numbers, 8 + dimensions)[8:], dimensions)
        # The masks change nothing. They tell the compiler that most checks for overflow must pass.
        link_count, slots, hops = numbers[5] & _SMALL, numbers[7] & _SMALL, numbers[1] & _SMALL
        own_idle = as_idle(carray(idle, (link_count, slots)))
        by_fibre = as_fibres(carray(fibre_idle, (link_count, numbers[6] & _SMALL, slots)))
        own_links, own_fibres = as_links(carray(links, hops)), as_links(carray(fibres, hops))
        own_data, width = as_data(carray(data, shape)), numbers[2] & _SMALL
        rank, label, length, rate = numbers[3], numbers[4], reals[0], reals[1]
        for at in range(numbers[0]):
            choice = Choice(
                own_idle, own_links, starts[at] & _SMALL, width, rank, length, rate, label,
                own_data, own_fibres, by_fibre,
            )  # fmt: skip
            try:
                value = 1.0 * cost(choice)
            except Exception:  # which a C function would print, and then carry on
                return at
            if value != value:
                return at
            costs[at] = value
        return -1

    return cfunc(types.int64(*pointers))(costing)


def _reason(error: Exception) -> str:
    """The first line of Numba's long message that says what is wrong, and where."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = (line.strip() for line in text.splitlines())
    what = next((x for x in lines if x and not x.startswith("Failed in")), type(error).__name__)
    places = re.findall(r'File "([^"]+)", line (\d+)', text)
    where = [f", at {file}, line {line}" for file, line in places if not file.startswith(_OURS)]
    return what[:200].rstrip(".:") + "".join(where[:1])
