"""`NAME[:VALUE][:KEY=VALUE]...`: from text to a plugin's arguments, and back."""

from __future__ import annotations

import collections.abc
import contextlib
import inspect
import math
import os
import re
import sys
import types
import typing
from collections.abc import Callable, Sequence
from typing import Any, Literal

from wdmcore._errors import InputError, unknown
from wdmcore._model.braces import format_value
from wdmcore._model.checks import as_whole, listed

_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_LISTS = (list, tuple, collections.abc.Sequence, collections.abc.Iterable)
# A colon ends a part, unless it follows a drive letter, as in C:\net.gml or \\?\C:\net.gml.
_PART = re.compile(r"(?:\w+=)?(?:[\\/]{2}[?.][\\/])?[A-Za-z]:[\\/][^:]*|[^:]+")
_KEYWORD = re.compile(r"([A-Za-z_][\w-]*)\s*=(.*)", re.DOTALL)


def split(spec: str) -> tuple[str, list[str]]:
    """The name, and the parts after it. A colon within an existing file's path ends no part."""
    name, _, rest = spec.partition(":")
    pieces, parts = list(_PART.finditer(rest)), []
    while pieces:
        start = pieces[0].start()
        joined = (rest[start : last.end()].strip() for last in reversed(pieces[1:12]))
        part = next((each for each in joined if _is_file(each)), pieces[0][0])
        parts.append(part.strip())
        pieces = [piece for piece in pieces if piece.start() >= start + len(part)]
    return name.strip(), parts


def keyword_and_value(part: str) -> tuple[str, str]:
    """The keyword is empty if the value is bare."""
    match = _KEYWORD.fullmatch(part)
    return (match[1], match[2].strip()) if match else ("", part)


def files_in(spec: str) -> list[str]:
    return [keyword_and_value(part)[1] for part in split(spec)[1] if _is_file(part)]


def _is_file(part: str) -> bool:
    return os.path.isfile(keyword_and_value(part)[1])


def parameters(factory: Callable[..., Any], skip: int = 0) -> list[inspect.Parameter]:
    """What a spec may set, with annotations evaluated where they can be."""
    owners = getattr(factory, "__mro__", [factory])
    scope = getattr(factory, "__globals__", None) or {
        key: value
        for owner in reversed(owners)
        for key, value in getattr(
            sys.modules.get(getattr(owner, "__module__", "")), "__dict__", {}
        ).items()
    }
    try:
        signature = inspect.signature(factory)
    except ValueError:  # some compiled functions have none
        return []
    found = []
    for parameter in list(signature.parameters.values())[skip:]:
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        hint = parameter.annotation
        if isinstance(hint, str):
            holder = types.SimpleNamespace(__annotations__={"hint": hint})
            hint = parameter.empty
            # One at a time, because a name that is imported for type checkers alone is unknown.
            with contextlib.suppress(NameError, AttributeError, TypeError):
                hint = typing.get_type_hints(holder, scope)["hint"]
        if hint is parameter.empty and isinstance(parameter.default, bool | str | tuple | list):
            hint = type(parameter.default)
        found.append(parameter.replace(annotation=hint))
    return found


def arguments(spec: str, accepted: Sequence[inspect.Parameter]) -> dict[str, Any]:
    """The keyword arguments that a spec stands for."""
    name, parts = split(spec)
    by_name = {parameter.name.lower(): parameter for parameter in accepted}
    if parts and not accepted:
        raise InputError(f"{spec}: {name} takes no parameters")
    values: dict[str, Any] = {}
    for place, part in enumerate(parts):
        if match := _KEYWORD.fullmatch(part):
            key, text = match[1].lower().replace("-", "_"), match[2].strip()
            if key not in by_name:
                raise InputError(f"{spec}: {unknown('parameter', match[1], by_name)}")
            parameter = by_name[key]
        elif place == 0:
            parameter, text = accepted[0], part
        else:
            raise InputError(
                f"{spec}: only the first value may be bare; write KEY={part}, where KEY is "
                f"one of {', '.join(by_name)}"
            )
        if parameter.name in values:
            raise InputError(f"{spec}: {parameter.name} is given twice")
        try:
            values[parameter.name] = _convert(text, parameter.annotation)
        except ValueError:
            wanted = describe_type(parameter.annotation)
            raise InputError(f"{spec}: {parameter.name} must be {wanted}, not '{text}'") from None
    for parameter in accepted:
        if parameter.default is parameter.empty and parameter.name not in values:
            raise InputError(f"{spec}: {name} needs a value, as in {name}:{parameter.name}=...")
    return values


def _convert(text: str, hint: Any) -> Any:
    origin, inner = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        # Text fits str whatever it is, so that is tried last.
        for each in sorted(inner, key=lambda each: each in (str, Any, object)):
            with contextlib.suppress(ValueError):
                return _convert(text, each)
    elif origin is Literal:
        for choice in inner:
            if str(choice).lower() == text.lower():
                return choice
    elif origin in _LISTS:
        items = listed(text)
        fixed = origin is tuple and inner and inner[-1] is not Ellipsis
        hints = inner if fixed else [inner[0] if inner else inspect.Parameter.empty] * len(items)
        converted = [_convert(item, each) for item, each in zip(items, hints, strict=True)]
        return converted if origin is list else tuple(converted)
    elif hint is inspect.Parameter.empty:
        if "," in text and not os.path.isfile(text):
            return _convert(text, tuple)
        return _convert(text, int | float | Literal[True, False] | str)
    else:
        return _convert_scalar(text, hint)
    raise ValueError(text)


def _convert_scalar(text: str, hint: Any) -> Any:
    if hint is types.NoneType and text.lower() == "none":
        return None
    if hint is bool and text.lower() in (*_TRUTHS, "0", "1"):
        return _TRUTHS.get(text.lower(), text == "1")
    if hint is int and (whole := as_whole(text)) is not None:
        return whole
    if hint is float and math.isfinite(float(text)):
        return float(text)
    if hint in (str, Any, object):
        return text
    if isinstance(hint, type) and hint not in (types.NoneType, bool, int, float):
        with contextlib.suppress(TypeError):
            return hint(text)  # a pathlib.Path, an Enum and the like
    raise ValueError(text)


def describe_type(hint: Any) -> str:
    origin, inner = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(describe_type(each) for each in inner if each is not types.NoneType)
    if origin is Literal:
        return " or ".join(map(str, inner))
    if origin in _LISTS:
        return f"a comma-separated list, each {describe_type(inner[0])}" if inner else "a list"
    names = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}
    return names.get(hint, "a value")


def spec_of(name: str, thing: object) -> str:
    """The spec that would build this object again, as far as its attributes tell."""
    parts = [name]
    for place, parameter in enumerate(parameters(type(thing))):
        if not hasattr(thing, parameter.name):
            continue
        text = format_value(getattr(thing, parameter.name))
        if parameter.default is parameter.empty or text != format_value(parameter.default):
            parts.append(text if place == 0 else f"{parameter.name}={text}")
    return ":".join(parts)
