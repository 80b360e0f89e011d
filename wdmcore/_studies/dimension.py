"""Planning: the fewest wavelengths, or the most load, that meet a blocking target."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Literal, Unpack

import numpy as np

from wdmcore._engines.estimation.estimates import Estimate
from wdmcore._engines.evaluation import Method, class_blocking
from wdmcore._engines.exact.closed_forms import erlang_b
from wdmcore._errors import InputError, TooFewWavelengthsError, unknown
from wdmcore._model.checks import MAX_WAVELENGTHS, number
from wdmcore._model.scenario import Scenario
from wdmcore._options.scenarios import Blueprint, Loads, ScenarioOptions
from wdmcore._reports.results import Results
from wdmcore._runtime.progress import track
from wdmcore._studies.points import (
    Outcome,
    Point,
    Policies,
    compute,
    named_policies,
    parse_effort,
    parse_jobs,
    parse_seed,
)
from wdmcore._studies.provenance import provenance
from wdmcore._studies.rows import Group, results_of

_LOW, _VALUE, _HIGH = range(3)


def dimension(
    topology: object,
    *,
    blocking: float,
    solve_for: Literal["wavelengths", "load"] = "wavelengths",
    load: Loads = None,
    link_load: Loads = None,
    policies: Policies = "cs",
    method: Method = "auto",
    calls: float | None = None,
    precision: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    **options: Unpack[ScenarioOptions],
) -> Results:
    """For each policy, the fewest wavelengths at which no class blocks more than `blocking`.

    With `solve_for="load"`, the most load that the wavelengths carry instead. Policies are
    tuned afresh at each trial. The other arguments are those of `compare`.
    """
    target = number(blocking, "the blocking target", positive=True)
    if target >= 1:
        raise InputError(f"the blocking target is a share below 1, such as 0.01, not {blocking}")
    if solve_for not in ("wavelengths", "load"):
        raise unknown("quantity to solve for", str(solve_for), ("wavelengths", "load"))
    effort, seed, jobs = parse_effort(method, calls, precision), parse_seed(seed), parse_jobs(jobs)
    blueprint = Blueprint(topology, options)
    if solve_for == "load":
        if load is not None or link_load is not None:
            raise InputError("--solve-for load finds the load, so give none")
        scenarios, search = [blueprint.scenario], _most_load
    else:
        if all(link.wavelengths for link in blueprint.scenario.network.links):
            raise InputError(
                "every link has its own wavelengths, so there is no number to find; "
                "drop them with mesh:FILE:own_wavelengths=false"
            )
        scenarios, search = blueprint.at_loads(load, link_load), _fewest_wavelengths
    named = named_policies(policies, blueprint.registry)
    aimed = []
    for each in named:
        policy = each.policy.for_dimensioning()
        aimed.append(replace(each, policy=policy, spec=each.spec_after(policy)))
    points = [Point(s, p, {"": class_blocking}, effort, seed) for s in scenarios for p in aimed]
    groups = [
        Group({}, [search(point, target, jobs)])
        for point in track(points, "dimensioning", len(points))
    ]
    record = provenance(
        blueprint,
        "dimension",
        axis="load" if link_load is None else "link_load",
        blocking=target,
        solve_for=solve_for,
        load=load,
        link_load=link_load,
        policies=[each.spec for each in named],
        **asdict(effort),
        seed=seed,
    )
    return results_of(groups, record, blueprint.notes)


@dataclass(frozen=True)
class _Trial:
    outcome: Outcome | None  # None if the policy does not fit
    worst: tuple[float, ...]  # the worst class's blocking: low, value and high

    @classmethod
    def of(cls, point: Point, scenario: Scenario, jobs: int | None) -> _Trial:
        outcome = compute(replace(point, scenario=scenario), jobs, span_regimes=False)
        found = outcome.estimates[""]
        if np.isnan(found.value).any():
            raise InputError("a class offered no call in a trial; raise --calls")
        bounds = np.fmin(found.low, found.value), found.value, np.fmax(found.high, found.value)
        return cls(outcome, tuple(float(each.max()) for each in bounds))


def _regime_notes(*trials: _Trial) -> list[str]:
    if any(each.outcome and each.outcome.estimates[""].two_regimes for each in trials):
        return ["the network has two regimes near this answer, which is for the worse of them"]
    return []


def _answer(outcome: Outcome, metric: str, numbers: list[float], notes: list[str]) -> Outcome:
    low, value, high = np.array(numbers, dtype=float)[:, None]
    if outcome.method != "simulate":
        low = high = np.full(1, np.nan)
    found = Estimate([None], value, low, high, np.empty((0, 1)))
    return replace(outcome, estimates={metric: found}, notes=[*outcome.notes, *notes])


def _fewest_wavelengths(point: Point, target: float, jobs: int | None) -> Outcome:
    @cache
    def trial(count: int) -> _Trial:
        try:
            return _Trial.of(point, point.scenario.with_wavelengths(count), jobs)
        except TooFewWavelengthsError:
            if count == MAX_WAVELENGTHS:
                raise
            return _Trial(None, (1, 1, 1))

    def fewest(which: int, guess: int) -> int:
        return _first(lambda count: trial(count).worst[which] <= target, guess)

    one_link = _first(lambda count: erlang_b(point.scenario.link_load, count) <= target, 1)
    count = fewest(_VALUE, one_link)
    found = trial(min(count, MAX_WAVELENGTHS))
    assert found.outcome is not None
    if count > MAX_WAVELENGTHS:
        text = f"even {MAX_WAVELENGTHS:,} wavelengths leave a blocking of {found.worst[_VALUE]:.3g}"
        return _answer(found.outcome, "wavelengths", [math.nan] * 3, [text])
    _check_resolution(found, target)
    least, most = fewest(_LOW, count), fewest(_HIGH, count)
    notes = _regime_notes(found, trial(max(count - 1, 1)))
    if least < most:
        notes.append(
            f"sampling error leaves the answer in doubt between {least} and {most} wavelengths; "
            "raise --calls to settle it"
        )
    return _answer(found.outcome, "wavelengths", [least, count, most], notes)


def _check_resolution(trial: _Trial, target: float) -> None:
    """A run too short to see the target would meet it by seeing no blocking at all."""
    outcome = trial.outcome
    if outcome is not None and outcome.calls is not None:
        shares = 1 / max(len(outcome.estimates[""].keys), 1)
        unseen = outcome.estimates[""].value == 0
        if (
            outcome.calls * shares * target < 50
            or (outcome.estimates[""].high > target)[unseen].any()
        ):
            raise InputError(
                f"{outcome.calls:,} calls are too few to measure a blocking of {target:g} in each "
                "class; raise --calls, or use --method exact or approximate where they apply"
            )


def _first(meets: Callable[[int], bool], guess: int) -> int:
    """The least count that meets a test which stays met above it; one past the limit if none."""
    fails, passes, step = 0, MAX_WAVELENGTHS + 1, 1
    count = min(guess, MAX_WAVELENGTHS)
    while passes - fails > 1:
        if meets(count):
            passes, count = count, max(count - step, (fails + count) // 2)
        else:
            fails, count = count, min(count + step, (count + passes + 1) // 2)
        step *= 2
    return passes


def _most_load(point: Point, target: float, jobs: int | None) -> Outcome:
    from scipy.optimize import brentq

    @cache
    def trial(log_load: float) -> _Trial:
        return _Trial.of(point, point.scenario.with_load(math.exp(log_load)), jobs)

    def excess(log_load: float) -> float:
        return math.log(max(trial(log_load).worst[_VALUE], 1e-3 * target) / target)

    scenario = point.scenario
    here = math.log(0.7 * scenario.load * scenario.most_wavelengths / scenario.link_load)
    step = -0.15 if excess(here) > 0 else 0.15
    while (excess(here + step) > 0) == (step < 0):
        here, step = here + step, 1.5 * step
        if not math.log(1e-9) < here + step < math.log(1e9):
            outcome = trial(here).outcome
            assert outcome is not None
            return _answer(outcome, "max_load", [math.nan] * 3, ["no load meets the target"])
    simulated = trial(here).worst[_LOW] < trial(here).worst[_HIGH]
    root = brentq(excess, here, here + step, xtol=2e-3 if simulated else 1e-8)
    found = trial(root)
    assert found.outcome is not None
    _check_resolution(found, target)
    bounds, notes = [root, root], []
    if found.outcome.method == "simulate":
        # The interval of the blocking, carried over to the load along the curve's slope.
        slope = max((excess(root + 0.05) - excess(root - 0.05)) / 0.1, 0.1)
        ends = (max(found.worst[end], 1e-3 * target) for end in (_HIGH, _LOW))
        bounds = [root - math.log(end / target) / slope for end in ends]
        notes += _regime_notes(found, trial(root + 0.05))
        if bounds[1] - bounds[0] > 0.02:
            notes.append("sampling error leaves the load in doubt by over 1%; raise --calls")
    low, high = math.exp(min(root, bounds[0])), math.exp(max(root, bounds[1]))
    return _answer(found.outcome, "max_load", [low, found.outcome.load, high], notes)
