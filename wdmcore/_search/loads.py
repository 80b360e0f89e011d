"""Work that a policy does once for all the loads of a sweep or a search."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wdmcore._model.scenario import Scenario
from wdmcore._runtime.notes import collecting, note
from wdmcore._runtime.workers import resources
from wdmcore._search.capacity import usual_load

T = TypeVar("T")
_MOST_KEPT = 24  # since a sweep of cuts has a scenario for each edge


class _Done(NamedTuple):
    scenario: Scenario
    key: Hashable
    answer: Any
    notes: list[str]


class Kept(deque[_Done]):
    """What `once_for_all_loads` has worked out so far in one command."""

    def __init__(self) -> None:
        super().__init__(maxlen=_MOST_KEPT)


_kept: ContextVar[Kept | None] = ContextVar("wdmcore_kept", default=None)


@contextmanager
def keeping(kept: Kept | None) -> Iterator[None]:
    token = _kept.set(Kept() if kept is None else kept)
    try:
        yield
    finally:
        _kept.reset(token)


def once_for_all_loads(scenario: Scenario, key: Hashable, work: Callable[[Scenario], T]) -> T:
    """Do slow work, such as a tuning, once for all the loads of a sweep or a search.

    `work` is given the scenario at a standard load, at which first paths would fill most of the
    busiest link. So its answer is the same whichever load asks first, and a point's rows do not
    depend on the other points. `key` tells one piece of work from another; make it of your class
    and its parameters. The answer is shared, so do not change it.
    """
    standard, key = _at_a_standard_load(scenario), (key, resources().seed, resources().method)
    kept = _kept.get()
    done = next((x for x in kept or () if x.key == key and _are_alike(x.scenario, standard)), None)
    if done is None:
        with collecting() as notes:
            done = _Done(standard, key, work(standard), notes)
        if kept is not None:
            kept.append(done)
    for text in done.notes:
        note(text)
    answer: T = done.answer
    return answer


def _at_a_standard_load(scenario: Scenario) -> Scenario:
    """The shares are rounded, since scaling them to each load left them a little different."""
    digits, powers = np.frexp(scenario.pair_loads / scenario.load)
    shares = replace(scenario, pair_loads=np.ldexp(digits.astype(np.float32).astype(float), powers))
    return shares.with_load(float(f"{usual_load(shares):.3g}"))


def _are_alike(one: Scenario, other: Scenario) -> bool:
    names = {each.name for each in fields(one)} - {"paths"}
    return one.paths is other.paths and all(
        np.array_equal(getattr(one, name), getattr(other, name)) for name in names
    )
