"""The fewest wavelengths at which the blocking is within a target."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from wdmcore._engines.exact.closed_forms import erlang_b
from wdmcore._errors import TooFewWavelengthsError
from wdmcore._model.checks import MAX_WAVELENGTHS
from wdmcore._model.scenario import Scenario, most_slots, too_wide
from wdmcore._search.targets import Answer, Evaluate, Trial, mean_width, regime_notes

_FORESIGHT = 3  # trials, which can go seven ways


def fewest_wavelengths(
    scenario: Scenario,
    evaluate: Evaluate,
    target: float,
    foresee: Callable[[list[Scenario]], None] | None = None,
) -> Answer:
    """`foresee` is told of each trial beforehand, with those that may follow it."""
    limit = min(most_slots(scenario), MAX_WAVELENGTHS)

    @cache
    def scenario_with(count: int) -> Scenario | None:
        with suppress(TooFewWavelengthsError):
            return replace(scenario, wavelengths=count)
        return None

    @cache
    def trial(count: int) -> Trial | None:
        try:
            return evaluate(scenario_with(count) or replace(scenario, wavelengths=count), None)
        except TooFewWavelengthsError:
            if count == limit:
                raise
            return None

    def fewest(blocking: Callable[[Trial], float], guess: int) -> int:
        def meets(search: _Search) -> bool:
            if foresee:
                foresee([x for count in search.ahead(_FORESIGHT) if (x := scenario_with(count))])
            return (found := trial(search.at)) is not None and blocking(found) <= target

        return _first(meets, guess, limit)

    copies = scenario.fibres * scenario.cores * max(1, len(scenario.bands))
    one_link = _first(lambda x: erlang_b(scenario.link_load, x.at) <= target, 1, limit)
    one_link = max(1, round(one_link * mean_width(scenario) / copies))
    count = fewest(lambda each: each.worst, one_link)
    found = trial(min(count, limit))
    assert found is not None
    if count > limit:
        text = f"even {limit:,} wavelengths leave a blocking of about {found.worst:.3g}"
        return Answer(found, notes=[text])
    found.check_resolution(target)
    least = fewest(lambda each: each.at_least, count)
    most = fewest(lambda each: each.at_most, count)
    notes = regime_notes(found, trial(max(count - 1, 1)))
    if problem := too_wide(found.scenario):
        notes.append(f"{problem}; all such calls are lost, and are rare enough for the target")
    if least < most:
        notes.append("sampling error leaves the answer in doubt; raise --calls to settle it")
    return Answer(found, least, count, most, notes)


class _Search(NamedTuple):
    """Steps that double, and then bisection. It is to try the count `at` next."""

    fails: int
    passes: int
    at: int
    step: int

    @property
    def is_over(self) -> bool:
        return self.passes - self.fails <= 1

    def after(self, is_met: bool) -> _Search:
        fails, passes, at, step = self
        if is_met:
            return _Search(fails, at, max(at - step, (fails + at) // 2), 2 * step)
        return _Search(at, passes, min(at + step, (at + passes + 1) // 2), 2 * step)

    def ahead(self, trials: int) -> list[int]:
        """The counts that its next so many trials may be of."""
        if self.is_over or not trials:
            return []
        return [self.at, *self.after(True).ahead(trials - 1), *self.after(False).ahead(trials - 1)]


def _first(meets: Callable[[_Search], bool], guess: int, limit: int) -> int:
    """The least count that meets a test which stays met above it; one past the limit if none."""
    search = _Search(0, limit + 1, min(guess, limit), 1)
    while not search.is_over:
        search = search.after(meets(search))
    return search.passes
