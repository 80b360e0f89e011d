"""The bound, on its own and as a point beside the policies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from wdmcore._engines.bounds.bound import Bound
from wdmcore._engines.estimation.estimates import Estimate
from wdmcore._engines.evaluation import Evaluation
from wdmcore._errors import InputError, NotApplicableError
from wdmcore._model.policies import Policy
from wdmcore._model.routes import Routes
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Metric, Tally, bounded_by, declared, within
from wdmcore._options.choices import NamedPolicy
from wdmcore._options.scenarios import Blueprint
from wdmcore._options.table import Loads, ScenarioOptions
from wdmcore._runtime.notes import note

GAP = "gap"


def bound(
    topology: object,
    *,
    load: Loads = None,
    link_load: Loads = None,
    exact: bool = True,
    **options: Unpack[ScenarioOptions],
) -> Bound:
    """The most reward, and the least blocking, that any policy could have at one load.

    `topology` may be a whole Scenario, and the options are those of `compare`. Without `exact`,
    the relaxation is used alone, even where the exact optimum would be quick.
    """
    return Bound(Blueprint(topology, options).at_one_load(load, link_load), exact)


class AnyPolicy(Policy):
    """Stands for the best of all policies, in a point whose outcome is the bound."""

    def rule(self, scenario: Scenario) -> Rule:
        raise NotImplementedError("the bound has no rule")


@bounded_by("reward")
@within(0)
def _reward(tally: Tally) -> float:
    return tally.reward


def with_bound(
    policies: list[NamedPolicy], metrics: Mapping[str, Metric]
) -> tuple[list[NamedPolicy], dict[str, Metric]]:
    """A point holds its reward under the name of the gap, which `gap_of` turns into the gap."""
    if GAP in metrics or any(each.label == "bound" for each in policies):
        raise InputError("--bound adds the policy bound and the metric gap; rename your own")
    return [*policies, NamedPolicy("bound", "bound", AnyPolicy(), is_an_object=True)], {
        **metrics,
        GAP: _reward,
    }


def without_gap(
    metrics: Mapping[str, Metric], named: NamedPolicy, notes: list[str]
) -> Mapping[str, Metric]:
    """If the bound does not hold for this policy."""
    if not named.policy._is_free():
        return metrics
    text = (
        f"the bound does not hold for {named.label}, and gives it no gap: with route or tick a "
        "policy may take other paths, share lightpaths or have calls wait"
    )
    notes += [text] * (text not in notes)
    return {name: metric for name, metric in metrics.items() if name != GAP}


def with_most_paths(scenarios: Sequence[Scenario]) -> Routes:
    """Those of one of them, which must have every path that any other has."""
    distinct = sorted({id(x.paths): x.paths for x in scenarios}.values(), key=len)
    listed = (
        [{(x.pair, x.links) for x in routes} for routes in distinct] if len(distinct) > 1 else []
    )
    if any(not each <= listed[-1] for each in listed):
        raise NotApplicableError(
            "the bound needs one set of paths that has those of every policy; give them all the "
            "same --paths"
        )
    return distinct[-1]


def evaluate_bound(scenario: Scenario, metrics: Mapping[str, Metric]) -> Evaluation:
    found, estimates = Bound(scenario), {}
    for name, metric in metrics.items():
        if kind := declared(metric, "bounded_by"):
            estimates[name] = exact_estimate(getattr(found, kind), kind)
    for text in found.notes:
        note(text)
    return Evaluation("bound", None, estimates)


def exact_estimate(value: float, kind: str) -> Estimate:
    low, high = np.full((2, 1), np.nan)
    is_share, better = kind.endswith("blocking"), "higher" if kind == "reward" else "lower"
    return Estimate([None], np.array([value]), low, high, np.empty((0, 1)), is_share, better)


def gap_of(reward: Estimate, most: Estimate) -> Estimate:
    """The share of the bound's reward that a policy lacks."""
    best = float(most.value[0]) or np.nan
    return replace(
        reward,
        value=(1 - reward.value / best).round(9) + 0.0,  # so that an exact optimum shows 0
        low=1 - reward.high / best,
        high=1 - reward.low / best,
        less_one=1 - reward.less_one / best,
        allowance=reward.allowance / best,
        better="lower",
    )
