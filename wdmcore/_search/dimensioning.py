"""The fewest wavelengths at which the blocking is within a target."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from wdmcore._engines.exact.closed_forms import erlang_b
from wdmcore._errors import TooFewWavelengthsError
from wdmcore._model.checks import MAX_WAVELENGTHS
from wdmcore._model.scenario import Scenario, most_slots, too_wide
from wdmcore._search.targets import Answer, Evaluate, Trial, mean_width, regime_notes


def fewest_wavelengths(scenario: Scenario, evaluate: Evaluate, target: float) -> Answer:
    limit = min(most_slots(scenario), MAX_WAVELENGTHS)

    @cache
    def trial(count: int) -> Trial | None:
        try:
            return evaluate(replace(scenario, wavelengths=count), None)
        except TooFewWavelengthsError:
            if count == limit:
                raise
            return None

    def fewest(blocking: Callable[[Trial], float], guess: int) -> int:
        return _first(
            lambda count: (x := trial(count)) is not None and blocking(x) <= target, guess, limit
        )

    copies = scenario.fibres * scenario.cores * max(1, len(scenario.bands))
    one_link = _first(lambda count: erlang_b(scenario.link_load, count) <= target, 1, limit)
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
        notes.append(
            f"sampling error leaves the answer in doubt between {least} and {most} wavelengths; "
            "raise --calls to settle it"
        )
    return Answer(found, least, count, most, notes)


def _first(meets: Callable[[int], bool], guess: int, limit: int) -> int:
    """The least count that meets a test which stays met above it; one past the limit if none."""
    fails, passes, step = 0, limit + 1, 1
    count = min(guess, limit)
    while passes - fails > 1:
        if meets(count):
            passes, count = count, max(count - step, (fails + count) // 2)
        else:
            fails, count = count, min(count + step, (count + passes + 1) // 2)
        step *= 2
    return passes
