"""Operators for compiled costs. Each gives what Python gives, or else raises.

The choice is then costed in Python, so raising is always safe. Whole numbers are kept within
2 ** 53. They then cannot wrap round, and lose nothing where Numba turns them into floats.

The functions here stand for nothing in Python: Numba chooses their code by the operands' types.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable

from wdmcore._model.costs.choices import EXACT

Function = Callable[..., Any]
OURS: set[Function] = set()


def _compiled_as(choose: Function) -> Function:
    """`choose` takes the types of the arguments, and returns the code for those."""

    def stand_in(*arguments: Any) -> Any:
        raise NotImplementedError("only compiled code calls this")

    overload(stand_in, strict=False)(choose)
    OURS.add(stand_in)
    return stand_in


def _are_whole(*kinds: Any) -> bool:
    return all(isinstance(kind, types.Integer | types.Boolean) for kind in kinds)


def _are_numbers(*kinds: Any) -> bool:
    return all(_are_whole(kind) or isinstance(kind, types.Float) for kind in kinds)


def _is_array_of(kind: Any, items: type) -> bool:
    return isinstance(kind, types.Array) and isinstance(kind.dtype, items)


@register_jitable
def _whole(value: Any) -> Any:
    if abs(value) > EXACT:
        raise OverflowError
    return value


@register_jitable
def _real(value: Any, a: Any, b: Any) -> Any:
    """A variable that is a float only in some branches may be a whole number in Python."""
    if not abs(value) < EXACT and (value != value or (_is_small(a) and _is_small(b))):
        raise OverflowError
    return value


@register_jitable
def _is_small(value: Any) -> Any:
    return abs(value) <= EXACT and value == np.floor(value)


@_compiled_as
def known(value: Any) -> Any:
    """Of what a library's function takes or gives. Each treats NaN in its own way."""

    def of_real(value: Any) -> Any:
        if value != value:
            raise ValueError
        return value

    def of_array(value: Any) -> Any:
        for item in value.flat:
            _whole(item)
        return value

    if isinstance(value, types.Integer):
        return lambda value: _whole(value)
    if isinstance(value, types.Float):
        return of_real
    return of_array if _is_array_of(value, types.Integer) else lambda value: value


@_compiled_as
def finite(value: Any) -> Any:
    """Of what `math` gives. Compiled, it makes an infinity or NaN where Python raises an error."""

    def of_real(value: Any) -> Any:
        if not math.isfinite(value):
            raise ValueError
        return value

    return of_real if isinstance(value, types.Float) else lambda value: known(value)


@_compiled_as
def small(value: Any) -> Any:
    """Of what is about to become a whole number."""

    def of_real(value: Any) -> Any:
        if not abs(value) <= EXACT:
            raise OverflowError
        return value

    return of_real if isinstance(value, types.Float) else lambda value: value


@_compiled_as
def assigned(flag: Any) -> Any:
    """Compiled, a variable that was never assigned is 0."""

    def check(flag: Any) -> None:
        if not flag:
            raise NameError

    return check


@_compiled_as
def inverted(value: Any) -> Any:
    """Python's ~True is -2, and Numba's is False."""
    return (lambda value: ~int(value)) if _are_whole(value) else lambda value: ~value


@intrinsic
def _pow(context: Any, a: Any, b: Any) -> Any:
    """The C library's, as Python calls it. LLVM would make other roundings of some powers."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 2)
        function = cgutils.get_or_insert_function(builder.module, kind, "pow")
        function.attributes.add("nobuiltin")
        return builder.call(function, arguments)

    return types.float64(types.float64, types.float64), code


@register_jitable
def _real_power(a: Any, b: Any) -> Any:
    return _real(finite(_pow(float(a), float(b))), a, b)


@register_jitable
def _whole_power(a: Any, b: Any) -> Any:
    if b < 0 or abs(_pow(float(a), float(b))) > EXACT:
        raise OverflowError
    return _whole(a**b)


@register_jitable
def _product(a: Any, b: Any) -> Any:
    if abs(float(a) * float(b)) >= EXACT:
        raise OverflowError
    return a * b


@register_jitable
def _shifted_left(a: Any, b: Any) -> Any:
    if not 0 <= b <= 53:
        raise OverflowError
    return _product(a, 1 << b)


@register_jitable
def _shifted_right(a: Any, b: Any) -> Any:
    if b < 0:
        raise ValueError
    return a >> min(b, 63)


_OF_WHOLES = {
    operator.mul: _product,
    operator.pow: _whole_power,
    operator.lshift: _shifted_left,
    operator.rshift: _shifted_right,
}


def _checked(plain: Function, as_written: Function) -> Function:
    """`as_written` may be the operator's form in place, which matters to an array."""
    of_wholes = _OF_WHOLES.get(plain, plain)

    def array_power(a: Any, b: Any) -> Any:
        if b < 0:
            raise ValueError
        return known(as_written(a, b))

    def choose(a: Any, b: Any) -> Any:
        if _are_whole(a, b):
            return lambda a, b: known(of_wholes(np.int64(a), np.int64(b)))
        if plain in (operator.lshift, operator.rshift):
            return None
        if _are_numbers(a, b) and plain is operator.pow:
            return lambda a, b: _real_power(a, b)
        if _are_numbers(a, b):
            return lambda a, b: _real(plain(float(a), float(b)), float(a), float(b))
        has_flags = any(_is_array_of(kind, types.Boolean) for kind in (a, b))
        if has_flags and plain in (operator.pow, operator.floordiv, operator.mod):
            return None
        if (
            plain is operator.pow
            and not _is_array_of(a, types.Float)
            and not isinstance(b, types.Float)
        ):
            return array_power if _are_whole(b) else None
        return lambda a, b: known(as_written(a, b))

    return _compiled_as(choose)


@_compiled_as
def negative_power(a: Any, b: Any) -> Any:
    """To an exponent that is written as a negative number. Python makes a float of that."""
    return (lambda a, b: _real_power(a, b)) if _are_numbers(a) else lambda a, b: _power(a, b)


OPERATORS = {
    as_written: _checked(getattr(operator, name), as_written)
    for name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "lshift", "rshift")
    for as_written in (getattr(operator, name), getattr(operator, f"i{name}"))
}
_power = OPERATORS[operator.pow]
