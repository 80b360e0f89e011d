"""How much more a network can take, if no lightpath is ever taken down."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

from wdmcore._errors import InputError, unknown
from wdmcore._model.checks import listed, number, whole
from wdmcore._options.choices import Policies, parse_jobs
from wdmcore._options.study import Sweep, study_of_keywords
from wdmcore._options.table import OPTIONS, SCENARIO, ScenarioOptions
from wdmcore._reports.results import Results
from wdmcore._runtime.guard import reserve_outputs
from wdmcore._studies.baselines import Group, set_baselines
from wdmcore._studies.growth import METRICS, USUAL_RUNS, GrowthPoint, Question, at_one_moment
from wdmcore._studies.points import Outcome, compute_all
from wdmcore._studies.provenance import provenance_of_plan
from wdmcore._studies.rows import results_of
from wdmcore._studies.study_plan import plan_of

_OF_CALLS_THAT_LEAVE = {"load", "link_load", "holding", "holding_law", "weights"}


@reserve_outputs()
def grow(
    topology: object,
    *,
    policies: Policies = "cs",
    metrics: str | Iterable[str] | None = None,
    runs: float = USUAL_RUNS,
    calls: float | None = None,
    blocking: float = 0.01,
    yearly: float | None = None,
    relative_to: str | None = None,
    sweep: Sweep | None = None,
    bound: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> Results:
    """Add demands one by one, to the lightpaths of `state`. None leaves, so there is no load.

    The rows have the key `until`: "first" is the first refusal, "blocking" the first that takes the
    share refused above `blocking`, and "end" comes after so many `calls`. The other arguments are
    those of `compare`.

    Args:
        metrics: Any of carried, carried_deviation (that of one run), carried_tbps, lightpaths and
            years. By default all that apply.
        runs: Each figure is a mean over so many.
        calls: The demands offered in each run. By default it ends at `blocking`.
        yearly: The growth in a year, as in 0.3. It gives the metric years, and needs a state.
    """
    keywords = {"topology": topology, "policies": policies, "bound": bound, "seed": seed}
    study = study_of_keywords({**keywords, **options}, sweep)
    given = (study.options.keys() | study.sweep.keys()) - study.placeholders
    for key in sorted(given & _OF_CALLS_THAT_LEAVE):
        raise InputError(f"in grow no demand leaves, so it has no --{key.replace('_', '-')}")
    for key in sorted((given & OPTIONS.keys()) - SCENARIO.keys() - keywords.keys()):
        raise InputError(f"grow cannot sweep or take {key}")
    question = _question(runs, calls, blocking, yearly, metrics)
    jobs, plan = parse_jobs(jobs), plan_of(study, loaded=False, checked=False)
    if question.calls is None and (own := plan.blueprints[0].benchmark) is not None:
        question = replace(question, calls=own.demands)
    if (
        metrics is not None
        and "carried_tbps" in question.metrics
        and not all(point.scenario.call_sizes.are_rates for point in plan.points)
    ):
        raise InputError("carried_tbps needs --rates")
    points = [GrowthPoint.of(point, question) for point in plan.points]
    places = [
        Group(
            {**x.swept, "until": until},
            {k: (at, until) for k, at in x.members.items()},
            relative_to=relative_to,
        )
        for x in plan.groups
        for until in question.untils
    ]
    set_baselines(places)
    moments: dict[tuple[int, str], Outcome] = {
        (at, until): at_one_moment(outcome, until, has_notes=until == "first")
        for at, outcome in compute_all(points, jobs, scheduler)
        for until in question.untils
    }
    about = provenance_of_plan("grow", study, plan)
    del about["load"], about["calls"], about["method"], about["precision"]
    about["blocking"], about["relative_to"] = question.blocking, relative_to
    about["growth"] = {"runs": question.runs, "calls": question.calls, "yearly": question.yearly}
    return results_of([x.mapped(moments.get) for x in places], about, plan.notes, plan.drawings)


def _question(
    runs: object, calls: object, blocking: object, yearly: object, metrics: object
) -> Question:
    level = number(blocking, "--blocking", positive=True)
    if level >= 1:
        raise InputError(f"--blocking is a share below 1, such as 0.01, not {blocking}")
    growth = None if yearly is None else number(yearly, "--yearly", positive=True)
    if growth is not None and growth > 3:
        raise InputError(f"--yearly is a share, such as 0.3 for 30%, and at most 3; not {yearly}")
    names = METRICS if metrics is None else tuple(str(x).lower() for x in listed(metrics))
    for name in (name for name in names if name not in METRICS):
        raise unknown("metric of grow", name, METRICS)
    if metrics is not None and "years" in names and growth is None:
        raise InputError("years needs --yearly and --state")
    count = None if calls is None else whole(calls, "the number of calls", 1, 1e12)
    return Question(whole(runs, "the number of runs", 2, 1e9), count, level, growth, names)
