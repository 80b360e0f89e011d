"""Refusing a sweep, or a policy, that would give one answer under several names."""

from __future__ import annotations

from collections.abc import Sequence

from wdmcore._engines.mdp.solving import OptimizingPolicy
from wdmcore._errors import InputError
from wdmcore._model.callbacks import only_makes_room
from wdmcore._model.prices import PricingPolicy
from wdmcore._model.scenario import Scenario
from wdmcore._options.study import Study
from wdmcore._options.unused import ONE_PATH
from wdmcore._runtime.notes import collecting
from wdmcore._studies.bound import AnyPolicy
from wdmcore._studies.points import Point

_CHOSEN = {"routing": "path", "assignment": "slots"}


def check_heeded(study: Study, points: Sequence[Point]) -> None:
    points = [each for each in points if not isinstance(each.policy.policy, AnyPolicy)]
    scenarios = list(dict.fromkeys(each.scenario for each in points))
    for key in (key for key in study.swept_options if len(study.sweep[key]) > 1):
        if all(key in x.policy.own_options({key: study.sweep[key][0]}) for x in points):
            raise InputError(
                f"each policy here has its own {key}, so a sweep of {key} would repeat one answer"
            )
        if key in _CHOSEN and _none_heeds(key, points):
            raise InputError(
                f"each policy here chooses a call's {_CHOSEN[key]} itself, so a sweep of {key} "
                "would repeat one answer; add a policy such as cs, or leave out the sweep"
            )
        if len(faults := {_why_idle(key, each) for each in scenarios}) == 1 and None not in faults:
            raise InputError(f"a sweep of {key} would repeat one answer, since {faults.pop()}")
    if all(each.moves.most is None for each in scenarios):
        for point in (each for each in points if only_makes_room(each.policy.policy)):
            raise InputError(
                f"{point.policy.label} only chooses moves, so it would run as cs; add --moves "
                "retune or reroute"
            )


def _none_heeds(key: str, points: Sequence[Point]) -> bool:
    """Some policies must be solved or tuned to tell, so each is asked once, and those last."""
    unusual = (x for x in points if key == "routing" or key in x.scenario.features)
    asked = sorted(
        {x.policy.spec: x for x in unusual}.values(),
        key=lambda x: isinstance(x.policy.policy, PricingPolicy | OptimizingPolicy),
    )
    with collecting():
        return bool(asked) and all(key in x.policy.policy._overruled(x.scenario) for x in asked)


def _why_idle(key: str, scenario: Scenario) -> str | None:
    search, features = scenario.paths._search, scenario.features
    if key == "routing" and search.wanted == 1 and "alternate_paths" not in features:
        return ONE_PATH
    if key == "disjoint" and not scenario.protection:
        return "no call is protected; add --protection"
    if key == "fibre_switching" and scenario.fibre_wavelengths.shape[1] == scenario.cores:
        return "every link has one fibre; add --fibres"
    if key == "path_metric" and search.listed and not scenario.protection:
        return "paths from a file keep their order"
    if key == "path_metric" and all(link.length is None for link in scenario.network.links):
        return "the network has no lengths, and paths go by hops"
    return None
