"""A cost in Python: to the same numbers as when compiled, and with errors that show its line."""

from __future__ import annotations

import itertools
import linecache
import math
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from numbers import Real
from types import FrameType
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from wdmcore._errors import PluginError
from wdmcore._model.costs.choices import EXACT, Choice
from wdmcore._model.costs.functions import without_compiled_helpers


class _Flag(int):
    """A boolean as Numba has it: True + True is 2, unlike NumPy's, and ~True is False."""

    def __invert__(self) -> _Flag:
        return _FLAGS[not self]

    def __and__(self, other: Any) -> Any:
        return _flag_if(other, int(self) & other)

    def __or__(self, other: Any) -> Any:
        return _flag_if(other, int(self) | other)

    def __xor__(self, other: Any) -> Any:
        return _flag_if(other, int(self) ^ other)


_FLAGS = _Flag(0), _Flag(1)
_MANY = 200_000  # choices, which take some seconds in Python


def _flag_if(other: object, result: Any) -> Any:
    return _FLAGS[result] if isinstance(other, _Flag | bool) else result


class _Array(np.ndarray[Any, Any]):
    """Its items are Python's numbers, which like Numba's refuse to be divided by zero."""

    def __getitem__(self, index: Any) -> Any:
        return _as_in_numba(super().__getitem__(index))

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return _as_in_numba(array[()]) if return_scalar or not array.ndim else array.view(_Array)


def _as_in_numba(item: Any) -> Any:
    if isinstance(item, np.bool_):
        return _FLAGS[bool(item)]
    return item.item() if isinstance(item, np.generic) else item


def _read_only(array: NDArray[Any]) -> Any:
    view = array.view(_Array)
    view.flags.writeable = False
    return view


class PlainCost:
    """What scoring.pyx calls, where a function of a Choice is not compiled or its code gives up."""

    def __init__(self, name: str, cost: Callable[[Choice], float]) -> None:
        self._name, self._cost = name, without_compiled_helpers(cost)
        self._rounded: dict[float, int] = {}  # whole costs that a float may not hold, by that float
        self._stand_ins = itertools.count(1)

    def choice(
        self,
        idle: NDArray[Any],
        links: NDArray[Any],
        width: int,
        rank: int,
        length: float,
        rate: float,
        traffic_class: int,
        *arrays: NDArray[Any],
    ) -> Callable[[int], Choice]:
        """From a start to its Choice, whose last fields are the `arrays`."""
        idle, links = _read_only(idle), _read_only(links)
        rest: tuple[Any, ...] = width, rank, length, rate, traffic_class, *map(_read_only, arrays)
        return lambda start: Choice(idle, links, start, *rest)

    def score(self, choice: Choice) -> float:
        try:
            value = self._cost(choice)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[1:]
            own = [x for x in frames if x.filename == frames[0].filename]
            place = (own[-1].filename, own[-1].lineno or 0) if own else None
            raise self._error(f"raised {type(error).__name__} ({error})", place, choice) from error
        if isinstance(value, int | np.integer) and abs(int(value)) >= EXACT:
            return self._as_float(int(value), choice)
        if isinstance(value, Real | np.bool_) and not math.isnan(value):
            return float(value)
        what = f"returned {value!r:.60}, which is not a number"
        if isinstance(value, Real) and math.isnan(choice.length):
            what += " (nor is choice.length, since the network lacks lengths)"
        raise self._error(what, self._last_line(choice), choice)

    def stand_in(self, choice: Choice) -> float:
        """Where the compiled code could not be sure of Python's answer."""
        if next(self._stand_ins) == _MANY:
            warnings.warn(
                f"{self._name} often runs in Python, which is hundreds of times slower; to "
                "keep it compiled, write floats where whole numbers would pass 2 ** 53 or take a "
                "negative power, and keep clear of NaN",
                stacklevel=1,
            )
        return self.score(choice)

    def reject(self, choice: Choice) -> NoReturn:
        """Of a test, whose answer is neither True nor False."""
        what = f"returned {self._cost(choice)!r:.60}, and not True or False"
        raise self._error(what, self._last_line(choice), choice)

    def confirm(self, choice: Choice, compiled: float) -> None:
        if not math.isclose(plain := self.score(choice), compiled, rel_tol=1e-9, abs_tol=1e-9):
            what = f"gives {compiled!r} compiled and {plain!r} with NUMBA_DISABLE_JIT=1"
            raise self._error(what, self._last_line(choice), choice)

    def _as_float(self, value: int, choice: Choice) -> float:
        """Costs are compared as floats, which must not make a tie of two that differ."""
        if len(self._rounded) > _MANY:
            self._rounded.clear()
        if (
            abs(value) > sys.float_info.max
            or self._rounded.setdefault(float(value), value) != value
        ):
            what = "returned a whole number that is too large to tell from its neighbours"
            raise self._error(what, self._last_line(choice), choice)
        return float(value)

    def _last_line(self, choice: Choice) -> tuple[str, int] | None:
        """That from which it returns."""
        places = []

        def watch(frame: FrameType, event: str, _: object) -> None:
            if event == "return":
                places.append((frame.f_code.co_filename, frame.f_lineno))

        before = sys.getprofile()
        sys.setprofile(watch)
        try:
            self._cost(choice)
        finally:
            sys.setprofile(before)
        return places[-1] if places else None

    def _error(self, what: str, place: tuple[str, int] | None, choice: Choice) -> PluginError:
        where = ""
        if place is not None:
            source = linecache.getline(*place).strip()
            where = f" at {place[0]}, line {place[1]}" + (f": `{source}`" if source else "")
        return PluginError(
            f"{self._name} {what}{where}; the choice had start {choice.start}, width "
            f"{choice.width}, rank {choice.rank} and links {choice.links.tolist()}"
        )
