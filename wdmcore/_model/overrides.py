"""A policy's methods: which are called, and refusing one that was meant to be and never is."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Callable, Collection, Sequence
from typing import Any

from wdmcore._errors import PluginError
from wdmcore._model.costs.functions import names_in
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
}
_CHOOSERS = ("choose_path", "choose_wavelength")
_DECIDERS = {"admit", "place", *_CHOOSERS}


def overridden_methods(policy: object, base: type) -> dict[str, Callable[..., object]]:
    """`base` is CallbackPolicy."""
    methods = {name: getattr(policy, name) for name in CALLBACKS}
    return {
        name: method
        for name, method in methods.items()
        if getattr(method, "__func__", None) is not getattr(base, name)
    }


def check_callbacks(policy: Any, base: type) -> None:
    name, own = type(policy).__name__, overridden_methods(policy, base)
    for method in own:
        check_signature(policy, method, CALLBACKS[method])
    check_signature(policy, "start", ["scenario"])
    if "place" in own and (choosers := [each for each in _CHOOSERS if each in own]):
        raise PluginError(
            f"{name} has place, which stands for {in_words(choosers)}; keep one, or rename it"
        )
    uncalled = _uncalled(policy, base)
    for method in uncalled:
        for meant in difflib.get_close_matches(method, CALLBACKS.keys() - own, n=1, cutoff=0.85):
            raise PluginError(f"wdmcore never calls {name}.{method}; did you mean {meant}?")
    # Its start may set one, as in self.admit = self.cautiously.
    own_names = own.keys() | (CALLBACKS.keys() & _mentioned(type(policy)))
    strays = [x for x in uncalled if "state" in _parameters(getattr(policy, x))]
    if not own_names or (strays and not own_names & _DECIDERS):
        fault = (
            f"wdmcore never calls {name}.{(strays or uncalled)[0]}"
            if uncalled
            else f"wdmcore calls no method of {name}"
        )
        raise PluginError(
            f"{fault}, so it would run as cs; the methods are {in_words(list(CALLBACKS))}"
        )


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
        own = ["self"] * (method != "cost")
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
