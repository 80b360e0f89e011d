"""The panels and the axis of a plot, checked before the results that it will show are computed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from wdmcore._engines.simulation.counts import Tallier
from wdmcore._engines.simulation.replication import new_replication
from wdmcore._engines.simulation.runs import SEARCH
from wdmcore._engines.simulation.setup import Setup
from wdmcore._errors import InputError, unknown
from wdmcore._model.rules import admit_all
from wdmcore._model.tally import causes_of, needs_of
from wdmcore._options.study import Study, row_key
from wdmcore._reports.classes import classes_named
from wdmcore._reports.plots.panels import metric_and_class, swept_axis
from wdmcore._studies.points import Point
from wdmcore._studies.study_plan import StudyPlan, axis_of

View = tuple[Sequence[str], str | None]


def checked_view(
    study: Study, plan: StudyPlan, panels: Sequence[str] | None, axis: str | None, answer: str = ""
) -> View:
    """`answer` is the one metric of a search's rows, which has no classes."""
    if axis is not None:
        swept_axis(axis, axis_of(study), [row_key(key) for key in study.sweep])
    names = [answer] if answer else list({x: 0 for point in plan.points for x in point.metrics})
    if any(group.baselines for group in plan.groups):
        names += [f"{name}_change" for name in names]
    wanted = [panels] if isinstance(panels, str) else list(panels or ())
    for metric, key in (metric_and_class(text, names) for text in wanted):
        kept = plan.classes.get(metric.removesuffix("_change"), {""})
        if key and "" not in kept and not classes_named(key, kept):
            raise InputError(f"the panel {metric}:{key} needs its rows; add -m {metric}:{key}")
    asked = [(metric, key) for metric, keys in plan.classes.items() for key in sorted(keys)]
    for metric, key in [*asked, *(metric_and_class(text, names) for text in wanted)]:
        if key.lower() not in ("", "all"):
            keys = {"all"} if answer else _classes(plan, metric.removesuffix("_change"))
            if keys and not classes_named(key, keys):
                raise unknown(f"class of {metric}", key, sorted(keys))
    return wanted, axis


def _classes(plan: StudyPlan, metric: str) -> set[str]:
    """None unless a short run shows that the metric has one for each class, link or cause."""
    found = {"all"}
    for point in _one_of_each_scenario(plan):
        scenario, keys = point.scenario, set()
        with suppress(Exception):  # whatever is wrong, the real run will tell of it
            needs = needs_of([point.metrics[metric]])
            rule = admit_all(scenario)
            run = new_replication(Setup(scenario, rule, 8, needs), (0, SEARCH, 0))
            while run.advance(1000):
                pass
            answer = point.metrics[metric](
                Tallier(scenario, rule, needs, run.counts()).tally(run.counts())
            )
            keys = {str(key) for key in answer if key} if isinstance(answer, Mapping) else set()
        if not any(
            map(
                keys.issuperset,
                (scenario.class_names, scenario.network.link_names, causes_of(scenario)),
            )
        ):
            return set()
        found |= keys
    return found


def _one_of_each_scenario(plan: StudyPlan) -> Iterator[Point]:
    return iter(dict(zip(plan.blueprints, plan.points, strict=True)).values())
