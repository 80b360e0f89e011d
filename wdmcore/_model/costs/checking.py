"""A Numba compiler whose code gives what Python gives, or else raises.

One pass puts in the operators of arithmetic.py, and checks round each call. Another refuses
whatever is not known to mean the same when compiled, and the cost then runs in Python.
"""

from __future__ import annotations

import builtins
import math
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import types
from numba.core import analysis, compiler, ir, ir_utils
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonTypeInference
from numba.core.untyped_passes import InlineClosureLikes

from wdmcore._model.costs import arithmetic
from wdmcore._model.costs.choices import EXACT


def _all_of(module: object, names: str) -> set[Any]:
    return {getattr(module, name) for name in names.split()}


_ROUNDING = _all_of(builtins, "int round") | _all_of(math, "floor ceil trunc")
_OF_MATH = _all_of(
    math,
    "acos acosh asin asinh atan atan2 atanh cos cosh degrees erf erfc exp expm1 fabs gamma gcd "
    "hypot lgamma log log10 log1p log2 pow radians sin sinh sqrt tan tanh",
)
_OF_NUMBERS = _all_of(builtins, "abs all any bool divmod float max min sum") | _all_of(
    np,
    "abs all any arange argmax argmin array ceil clip count_nonzero cumsum diff exp flatnonzero "
    "floor full log log10 log1p log2 logical_and logical_not logical_or max maximum mean min "
    "minimum nonzero ones ones_like sort sqrt std sum tanh var where zeros zeros_like",
)
_HARMLESS = {
    *_all_of(builtins, "enumerate len list range slice zip"),
    *_all_of(math, "isfinite isinf isnan"),
    *_all_of(np, "isfinite isinf isnan"),
}
_ATTRIBUTES = {
    types.Array: "T all any argmax argmin copy cumsum max mean min ndim nonzero shape size std sum "
    "var",
    types.List: "append count extend pop sort",
}
_KNOWN = _ROUNDING | _OF_MATH | _OF_NUMBERS | _HARMLESS | arithmetic.OURS
_NUMBERS = (types.boolean, types.int64, types.float64)
_LOGICAL = (operator.and_, operator.or_, operator.xor)


class UncheckedError(Exception):
    """A function has something that could mean another thing when compiled."""

    def __init__(self, what: str, place: Any) -> None:
        super().__init__(
            f'{what} might mean another thing compiled\nFile "{place.filename}", line {place.line}'
        )


class CheckingCompiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_AddChecks, InlineClosureLikes)
        passes.add_pass_after(_RefuseUnknown, NopythonTypeInference)
        passes.finalize()
        return [passes]


@register_pass(mutates_CFG=False, analysis_only=False)
class _AddChecks(FunctionPass):  # type: ignore[misc]
    _name = "wdmcore_add_checks"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        if state.func_id.code.co_exceptiontable and _catches(function):
            raise UncheckedError("try", function.loc)
        function._definitions = ir_utils.build_definitions(function.blocks)
        rewriter = _Rewriter(function)
        bodies = {label: list(rewriter.block(label)) for label in function.blocks}
        for label, body in bodies.items():
            function.blocks[label].body = body
        function._definitions = ir_utils.build_definitions(function.blocks)
        return True


def _catches(function: Any) -> bool:
    """It would catch what a check raises. Python 3.12 gives a comprehension a handler too."""
    values = (x.value for block in function.blocks.values() for x in block.find_insts(ir.Assign))
    return any(isinstance(x, ir.Global) and "try_block" in x.name for x in values)


class _Rewriter:
    def __init__(self, function: Any) -> None:
        self._function, self._first = function, min(function.blocks)
        self._scope = function.blocks[self._first].scope
        uses = analysis.compute_use_defs(function.blocks)
        graph = analysis.compute_cfg_from_blocks(function.blocks)
        live = analysis.compute_live_map(graph, function.blocks, uses.usemap, uses.defmap)
        # For each variable that may be read before it is assigned: whether it has been.
        self._flags = {name: self._variable(function.loc) for name in sorted(live[self._first])}

    def block(self, label: int) -> Iterator[Any]:
        for flag in self._flags.values() if label == self._first else ():
            yield ir.Assign(ir.Const(False, flag.loc), flag, flag.loc)
        for step in self._function.blocks[label].body:
            is_assignment = isinstance(step, ir.Assign)
            read = step.list_vars()[:-1] if is_assignment else step.list_vars()
            for flag in (self._flags[x.name] for x in read if x.name in self._flags):
                yield from self._call(arithmetic.assigned, [flag], self._variable(step.loc))
            if is_assignment and isinstance(step.value, ir.Expr):
                yield from self._expression(step)
            else:
                yield step
            if is_assignment and step.target.name in self._flags:
                yield ir.Assign(ir.Const(True, step.loc), self._flags[step.target.name], step.loc)

    def _expression(self, step: Any) -> Iterator[Any]:
        value = step.value
        if value.op in ("binop", "inplace_binop") and value.fn in arithmetic.OPERATORS:
            yield from self._operator(value.fn, [value.lhs, value.rhs], step.target)
        elif value.op == "unary" and value.fn is operator.invert and not self._is_item(value.value):
            yield from self._call(arithmetic.inverted, [value.value], step.target)
        elif value.op == "call":
            yield from self._checked_call(step, self._constant(value.func))
        else:
            yield step

    def _operator(self, written: Any, operands: list[Any], target: Any) -> Iterator[Any]:
        checked, exponent = arithmetic.OPERATORS[written], self._constant(operands[1])
        if written is operator.pow and type(exponent) is int and exponent < 0:
            checked = arithmetic.negative_power
        return self._call(checked, operands, target)

    def _checked_call(self, step: Any, function: Any) -> Iterator[Any]:
        call = step.value
        if function is pow and len(call.args) == 2:
            yield from self._operator(operator.pow, list(call.args), step.target)
        elif function is round and len(call.args) + len(call.kws) > 1:
            raise UncheckedError("rounding to some digits", step.loc)
        elif _is_among(function, _HARMLESS) or hasattr(function, "py_func"):
            yield step
        else:
            before = arithmetic.small if _is_among(function, _ROUNDING) else arithmetic.known
            after = arithmetic.finite if _is_among(function, _OF_MATH) else arithmetic.known
            for argument in call.args:
                yield from self._call(before, [argument], self._variable(step.loc))
            yield step
            yield from self._call(after, [step.target], self._variable(step.loc))

    def _call(self, function: Any, arguments: list[Any], target: Any) -> Iterator[Any]:
        place, name = target.loc, self._variable(target.loc)
        yield ir.Assign(ir.Global("checked", function, place), name, place)
        yield ir.Assign(ir.Expr.call(name, arguments, (), place), target, place)

    def _variable(self, place: Any) -> Any:
        return self._scope.make_temp(place)

    def _definition(self, variable: Any) -> Any:
        return ir_utils.guard(ir_utils.get_definition, self._function, variable)

    def _constant(self, variable: Any) -> Any:
        """Its value, if it is a literal, a global or a module's attribute; and otherwise None."""
        found = self._definition(variable)
        if isinstance(found, ir.Expr) and found.op == "getattr":
            return getattr(self._constant(found.value), found.attr, None)
        return found.value if isinstance(found, ir.Const | ir.Global | ir.FreeVar) else None

    def _is_item(self, variable: Any) -> bool:
        """Of an array, whose booleans have the ~ of NumPy."""
        found = self._definition(variable)
        if isinstance(found, ir.Expr) and found.op == "binop" and found.fn in _LOGICAL:
            return self._is_item(found.lhs) and self._is_item(found.rhs)
        return isinstance(found, ir.Expr) and found.op in ("getitem", "static_getitem")


def _is_among(function: object, known: set[Any]) -> bool:
    return any(function is each for each in known)


@register_pass(mutates_CFG=False, analysis_only=True)
class _RefuseUnknown(FunctionPass):  # type: ignore[misc]
    _name = "wdmcore_refuse_unknown"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for step in block.body:
                for what in _doubts(step, state.typemap):
                    raise UncheckedError(what, step.loc)
        return False


def _doubts(step: Any, kinds: Any) -> Iterator[str]:
    if isinstance(step, ir.SetItem | ir.StaticSetItem):
        index = step.index if isinstance(step, ir.SetItem) else step.index_var
        items, given = (
            getattr(kinds[x.name], "dtype", kinds[x.name]) for x in (step.target, step.value)
        )
        if (index and _arrays_in(kinds[index.name])) or given == types.float64 != items:
            yield "this assignment"
    if not isinstance(step, ir.Assign):
        return
    value, kind = step.value, kinds[step.target.name]
    number = types.unliteral(getattr(kind, "dtype", kind))
    if (
        isinstance(number, types.Number)
        and number not in _NUMBERS
        and not isinstance(kind, types.DTypeSpec)
    ):
        yield f"a number of type {number}"
    if isinstance(
        kind, types.Set | types.DictType | types.UnicodeType | types.Optional
    ) and kind != types.Optional(types.float64):
        yield "a set, a dict, a text or a None"
    if isinstance(value, ir.Const | ir.Global | ir.FreeVar) and _is_huge(value.value):
        yield "a whole number beyond 2 ** 53"
    if isinstance(value, ir.Expr):
        yield from _doubts_in(value, kinds)


def _doubts_in(value: Any, kinds: Any) -> Iterator[str]:
    if value.op == "getattr":
        owner = kinds[value.value.name]
        names = next((x for kind, x in _ATTRIBUTES.items() if isinstance(owner, kind)), "")
        if not (
            isinstance(owner, types.Module | types.BaseNamedTuple) or value.attr in names.split()
        ):
            yield f".{value.attr}"
    elif value.op == "getitem":
        arrays = _arrays_in(kinds[value.index.name])
        if len(arrays) > 1 or any(each.dtype != types.int64 for each in arrays):
            yield "this index"
    elif value.op == "call":
        callee = kinds[value.func.name]
        if isinstance(callee, types.Dispatcher):
            if callee.dispatcher._compiler.pipeline_class is not CheckingCompiler:
                yield f"{callee.dispatcher.__name__}()"
        elif not isinstance(callee, types.BoundFunction | types.RecursiveCall):
            function = getattr(callee, "typing_key", callee)
            if not _is_among(function, _KNOWN):
                yield f"{getattr(function, '__name__', function)}()"


def _arrays_in(index: Any) -> list[Any]:
    parts = index if isinstance(index, types.BaseTuple) else [index]
    return [each for each in parts if isinstance(each, types.Array | types.List)]


def _is_huge(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.kind == "i" and bool((abs(value.astype(float)) >= EXACT).any())
    if isinstance(value, tuple):
        return any(map(_is_huge, value))
    return isinstance(value, int | np.integer) and abs(int(value)) > EXACT
