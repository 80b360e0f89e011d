"""Policies that are asked about each request, in Python or compiled."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from wdmcore._errors import NotApplicableError, PluginError
from wdmcore._kernels.core.layout import Layout
from wdmcore._kernels.loop.state import State
from wdmcore._kernels.loop.views import Lightpath, View
from wdmcore._kernels.policies.callbacks import PythonCallbacks
from wdmcore._kernels.policies.compiled import CompiledCallbacks
from wdmcore._kernels.policies.routing import RoutingCallbacks
from wdmcore._model.arrivals import Request
from wdmcore._model.checks import whole
from wdmcore._model.overrides import (
    CALLBACKS,
    check_methods,
    check_no_strays,
    overridden_methods,
    own_copy,
    tick_period,
)
from wdmcore._model.policies import Policy
from wdmcore._model.routes import Path
from wdmcore._model.rules import Allocators, Rule
from wdmcore._model.scenario import Scenario

Start = int | Sequence[int | None] | None


@dataclass(frozen=True, eq=False, slots=True)
class Call:
    """A call in progress. `admitted` and `departed` get the same object.

    Attributes:
        path: Where it goes.
        wavelengths: One for each segment of the path; of a wide call, the lowest.
        began: The time at which it was admitted.
        width: How many adjacent wavelengths, or slots, it holds on each link.
        rate: In Gb/s; None unless calls have rates.
        number: Tells the calls in progress apart. It lasts through a move, and is then reused.
        fibres: The fibre that it takes on each hop, from 0.
        modulation: The name of its format; None unless calls have rates.
        lightpaths: Those that carry it. If there are several, the fields above are the first's.
        end: The time at which it will end; None under `poisson`, which hides holding times.
    """

    path: Path
    wavelengths: tuple[int, ...]
    began: float
    width: int = 1
    rate: float | None = None
    number: int = -1
    fibres: tuple[int, ...] = ()
    modulation: str | None = None
    lightpaths: tuple[Lightpath, ...] = ()
    end: float | None = None

    @property
    def start(self) -> NoReturn:
        raise AttributeError(
            "a call has no start; its time is call.began, and its slots are call.wavelengths"
        )


@dataclass(frozen=True, slots=True)
class Wait:
    """What `route` returns to be asked about the request again at this time."""

    until: float


class CallbackPolicy(Policy):
    """A policy that is asked at each arrival. Override only what you need; the rest costs nothing.

    Each replication works on its own deep copy, so attributes may hold state.
    """

    #: If set, `tick` is called at each multiple of this time.
    every: float | None = None

    def start(self, scenario: Scenario) -> None:
        """Set up state, before a replication's first call."""

    def route(self, request: Request, state: State) -> Lightpath | list[Lightpath] | Wait | None:
        """What carries this request, which may have no room; or None to refuse it.

        It stands in place of `admit`, `place` and the two choosers. A lightpath comes from
        `state.lightpath`, or is lit already and has enough to spare. A list splits the call over
        them, all or none. A call that waits holds from when it is admitted.
        """
        return next(filter(None, map(state.lightpath, state.paths)), None)

    def tick(self, state: State) -> None:
        """Called at each multiple of `every`. It may move calls with `state.move`."""

    def admit(self, path: Path, state: State) -> bool:
        """Whether this path, which has room, may take the call. If not, the next is tried."""
        return True

    def place(self, paths: tuple[Path, ...], state: State) -> tuple[Path, Start] | None:
        """One of the paths that have room and were admitted, with a start; or None to refuse.

        The start is one of `state.starts(path)`, or None for the assignment rule's. With
        converters it may be a list, with one for each segment. Override this or the two methods
        below, which choose the path and the start one after the other.
        """
        return paths[0], None

    def choose_path(self, paths: tuple[Path, ...], state: State) -> Path | None:
        """One of the paths that have room and were admitted, or None to refuse the call."""
        return paths[0]

    def choose_wavelength(
        self, path: Path, links: tuple[int, ...], available: tuple[int, ...], state: State
    ) -> int | None:
        """One of `available` for this segment of the path, or None for the assignment rule's.

        For a wide call, `available` holds the slots at which it could start.
        """
        return None

    def admitted(self, call: Call, state: State) -> None:
        """A call has taken its wavelengths; or its new ones, if `state.moving`."""

    def departed(self, call: Call, state: State) -> None:
        """A call has released its wavelengths; for others, if `state.moving`."""

    def blocked(self, path: Path, state: State) -> None:
        """A call was lost, for whatever reason. `path` is its pair's first."""

    def make_room(self, state: State) -> None:
        """Move calls with `state.clear` or `state.move`, in place of the usual search for moves.

        It is called under `--moves retune` or `reroute`, for a request that has room on none of
        its paths. The request is then decided afresh, and if it is lost the moves are undone.
        """

    def _check_methods(self) -> None:
        check_methods(self, CallbackPolicy, CALLBACKS, "run as cs")
        check_no_strays(self, [*CALLBACKS, "start"])

    def _overruled(self, scenario: Scenario) -> set[str]:
        return _PythonRule(self)._overruled()

    def _is_free(self) -> bool:
        return _PythonRule(self)._is_free()

    def rule(self, scenario: Scenario) -> Rule:
        return _PythonRule(self)


class CompiledPolicy(Policy):
    """A callback policy in C or Cython, which runs without the GIL. See wdmcore_policy.h."""

    @abstractmethod
    def capsule(self) -> object:
        """The capsule that holds the module's `wdmcore_policy`."""

    def data(self, scenario: Scenario) -> ArrayLike:
        """Parameters and room for state. Each replication gets a copy, as an array of doubles."""
        return ()

    def _overruled(self, scenario: Scenario) -> set[str]:
        return _CompiledRule(self)._overruled()

    def rule(self, scenario: Scenario) -> Rule:
        return _CompiledRule(self)


class _CallingRule(Rule):
    policy: Policy

    def _reads_the_time(self) -> bool:
        return True

    def _learning_calls(self) -> int:
        return whole(self.policy.learning_calls, "a policy's learning_calls", 0)


@dataclass(frozen=True)
class _PythonRule(_CallingRule):
    policy: CallbackPolicy

    def _checked(self, scenario: Scenario) -> Rule:
        if "route" in self._methods() and scenario.moves.kind != "none":
            raise NotApplicableError(
                f"--moves does not handle {type(self.policy).__name__}, which has route; have it "
                "move calls itself, in tick"
            )
        return self

    def _allocators(self, scenario: Scenario, layout: Layout) -> Allocators:
        def allocator(seed: np.random.SeedSequence, view: View) -> PythonCallbacks:
            policy, name = own_copy(self.policy), type(self.policy).__name__
            policy.start(scenario)
            methods = overridden_methods(policy, CallbackPolicy)
            for method in (methods.keys() - self._methods()) & {"route", "tick"}:
                raise PluginError(f"{name}: {method} must be a method of the class")
            arguments = (
                name,
                methods,
                view,
                np.random.default_rng(seed),
                tick_period(policy, methods),
            )
            if "route" in methods:
                return RoutingCallbacks(*arguments, Wait)
            return PythonCallbacks(*arguments)

        return allocator

    def _methods(self) -> set[str]:
        return set(overridden_methods(self.policy, CallbackPolicy))

    def _looks(self) -> bool:
        return True

    def _is_free(self) -> bool:
        return bool(self._methods() & {"route", "tick"})

    def _overruled(self) -> set[str]:
        return {"routing"} if self._methods() & {"route", "place", "choose_path"} else set()

    def _makes_room(self) -> bool:
        return "make_room" in self._methods()

    def _runs_python(self) -> bool:
        return True


@dataclass(frozen=True)
class _CompiledRule(_CallingRule):
    policy: CompiledPolicy

    def _checked(self, scenario: Scenario) -> Rule:
        if scenario.regenerators:
            raise NotApplicableError(
                f"--regenerators does not handle {type(self.policy).__name__}, since a compiled "
                "policy knows a path by its number alone; write it as a CallbackPolicy or a cost"
            )
        return self

    def _needs_candidates(self) -> bool:
        return True

    def _allocators(self, scenario: Scenario, layout: Layout) -> Allocators:
        return lambda seed, view: self._callbacks(self.policy.data(scenario))

    def _overruled(self) -> set[str]:
        return {"routing"} if "choose_path" in self._callbacks(()).methods else set()

    def _makes_room(self) -> bool:
        return "make_room" in self._callbacks(()).methods

    def _callbacks(self, data: ArrayLike) -> CompiledCallbacks:
        return CompiledCallbacks(type(self.policy).__name__, self.policy.capsule(), data)


def makes_room(policy: CallbackPolicy | CompiledPolicy) -> bool:
    rule = _PythonRule(policy) if isinstance(policy, CallbackPolicy) else _CompiledRule(policy)
    return rule._makes_room()


def only_makes_room(policy: Policy) -> bool:
    is_python = isinstance(policy, CallbackPolicy)
    return is_python and overridden_methods(policy, CallbackPolicy).keys() == {"make_room"}


def chooser(
    kind: str, function: object, view: Any, seed: np.random.SeedSequence
) -> PythonCallbacks | None:
    """For the `choose` of an assignment or a routing, which is asked as a policy's method is."""
    if function is None:
        return None
    name = f"{kind} {getattr(function, '__name__', type(function).__name__)}"
    method = "choose_path" if kind == "routing" else "choose_wavelength"
    return PythonCallbacks(name, {method: own_copy(function)}, view, np.random.default_rng(seed))
