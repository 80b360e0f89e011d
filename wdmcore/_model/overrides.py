"""A plugin's methods: which are called, and refusing one that was meant to be and never is."""

from __future__ import annotations

import copy
import difflib
import inspect
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from numbers import Real
from typing import Any

from wdmcore._errors import PluginError
from wdmcore._model.costs.functions import draws_at_random, names_in
from wdmcore._runtime.notes import in_words

CALLBACKS = {
    "admit": ("path", "state"),
    "place": ("paths", "state"),
    "choose_path": ("paths", "state"),
    "choose_wavelength": ("path", "links", "available", "state"),
    "admitted": ("call", "state"),
    "departed": ("call", "state"),
    "blocked": ("path", "state"),
    "make_room": ("state",),
    "route": ("request", "state"),
    "tick": ("state",),
}
_CHOOSERS = ("choose_path", "choose_wavelength")
_STANDS_FOR = {"route": ("admit", "place", *_CHOOSERS), "place": _CHOOSERS}
_DECIDERS = {"admit", "place", "route", "allows_path", "allows_start", *_CHOOSERS}


def overridden_methods(
    plugin: object, base: type, names: Collection[str] = CALLBACKS
) -> dict[str, Callable[..., Any]]:
    methods = {name: getattr(plugin, name) for name in names}
    return {
        name: method
        for name, method in methods.items()
        if getattr(method, "__func__", method) is not getattr(base, name)
    }


def check_methods(
    plugin: Any, base: type, methods: Mapping[str, Sequence[str]], otherwise: str
) -> None:
    """Those of a CallbackPolicy or a Feature. `otherwise` says what it would do with none."""
    name, own = type(plugin).__name__, overridden_methods(plugin, base, methods)
    for method in own:
        check_signature(plugin, method, methods[method])
    check_signature(plugin, "start", ["scenario"])
    for method in own.keys() & _STANDS_FOR.keys():
        if others := [each for each in _STANDS_FOR[method] if each in own]:
            raise PluginError(
                f"{name} has {method}, which stands for {in_words(others)}; keep one, or rename it"
            )
    check_none_misspelt(plugin, base, methods.keys() - own)
    uncalled = _uncalled(plugin, base)
    # Its start may set one, as in self.admit = self.cautiously.
    own_names = own.keys() | (methods.keys() & _mentioned(type(plugin)))
    strays = [x for x in uncalled if {"state", "choice"} & {*_parameters(getattr(plugin, x))}]
    if not own_names or (strays and not own_names & _DECIDERS):
        fault = (
            f"wdmcore never calls {name}.{(strays or uncalled)[0]}"
            if uncalled
            else f"wdmcore calls no method of {name}"
        )
        raise PluginError(
            f"{fault}, so it would {otherwise}; the methods are {in_words(list(methods), 10)}"
        )


def check_none_misspelt(plugin: object, base: type, lacking: Collection[str]) -> None:
    for method in _uncalled(plugin, base):
        for meant in difflib.get_close_matches(method, lacking, n=1, cutoff=0.85):
            name = type(plugin).__name__
            raise PluginError(f"wdmcore never calls {name}.{method}; did you mean {meant}?")


def check_repeatable(plugin: Any, method: str, remedy: str) -> None:
    if place := draws_at_random(getattr(plugin, method), set()):
        raise PluginError(
            f"{type(plugin).__name__}.{method} draws random numbers at {place[0]}, "
            f"line {place[1]}, which the seed does not reach; {remedy}"
        )


def tick_period(plugin: Any, methods: Collection[str]) -> float:
    """Of a policy or a feature that has started; 0 if it has no ticks."""
    every, name = plugin.every, type(plugin).__name__
    if "tick" not in methods:
        return 0
    if not (isinstance(every, Real) and 0 < float(every) < math.inf):
        raise PluginError(f"{name} has tick, so set its every to a time above 0, and not {every!r}")
    return float(every)


def own_copy(plugin: Any) -> Any:
    """For one replication."""
    try:
        return copy.deepcopy(plugin)
    except TypeError as error:
        raise PluginError(
            f"{type(plugin).__name__} cannot be copied for each replication ({error}); "
            "make such attributes in start()"
        ) from error


def check_no_strays(policy: Any, called: Collection[str] = ()) -> None:
    """Refuse a method that only another kind of policy has, unless this one calls it itself."""
    kind = type(policy)
    for method in sorted({*CALLBACKS, "cost", "start"} - {*called} - _mentioned(kind)):
        if inspect.isfunction(getattr(kind, method, None)):
            owner = "CostPolicy" if method == "cost" else "CallbackPolicy"
            raise PluginError(
                f"wdmcore never calls {kind.__name__}.{method}, which belongs to a {owner}; derive "
                f"from wdmcore.{owner}, or remove it"
            )


def check_signature(policy: object, method: str, parameters: Sequence[str]) -> None:
    try:
        inspect.signature(getattr(policy, method)).bind(*parameters)
    except ValueError:  # some compiled functions have none
        return
    except TypeError:
        own = ["self"] * (list(parameters) != ["choice"])
        raise PluginError(
            f"{type(policy).__name__}.{method} has the wrong parameters; write "
            f"{'@staticmethod ' * (not own)}{method}({', '.join([*own, *parameters])})"
        ) from None


def _parameters(method: Callable[..., object]) -> list[str]:
    return list(inspect.signature(method).parameters)


def _uncalled(policy: object, base: type) -> list[str]:
    """Its own public methods that no other mentions."""
    kind, mentioned = type(policy), _mentioned(type(policy))
    own = (x for x in dir(kind) if not x.startswith("_") and not hasattr(base, x))
    return [x for x in own if inspect.isfunction(getattr(kind, x)) and x not in mentioned]


def _mentioned(kind: type) -> set[str]:
    """The names in the code of its methods, but for the framework's. A method's own is left out."""
    users = (x for x in kind.__mro__ if not x.__module__.startswith("wdmcore._"))
    return {
        name
        for owner in users
        for own, method in vars(owner).items()
        if (code := getattr(getattr(method, "__func__", method), "__code__", None))
        for name in names_in(code)
        if name != own
    }
