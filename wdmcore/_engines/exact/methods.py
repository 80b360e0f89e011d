"""Picks an exact method from a rule's properties."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial, singledispatch

from wdmcore._engines.bottlenecks import Bottlenecks, find_bottlenecks
from wdmcore._engines.exact import closed_forms
from wdmcore._engines.exact.causes import explained_tally
from wdmcore._engines.mdp.admission import controller_of_table, count_states
from wdmcore._engines.mdp.process import Controller, check_memory, evaluate_controller
from wdmcore._errors import NotApplicableError
from wdmcore._model.assumptions import ASSUMPTIONS, require
from wdmcore._model.rules import Rule, TableRule
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import Need, Tally

# Each method needs a case in which it makes no difference which wavelength a call is assigned.
_NEEDS = ASSUMPTIONS - {"exponential"}


@dataclass(frozen=True)
class ExactPlan:
    """`effort` is a rough cost, in which 1 is about a second. It depends on sizes alone."""

    run: Callable[[], Tally]
    effort: float


def check_exact(scenario: Scenario, needs: Collection[Need] = ()) -> None:
    """Refuse what has no exact answer under any rule."""
    require(scenario.features, _NEEDS, "the exact method", "--method simulate")
    for need in set(needs) - {"causes", "carried"}:
        raise NotApplicableError(f"{need} has no exact answer; use --method simulate")


def plan_exact(scenario: Scenario, rule: Rule, needs: Collection[Need] = ()) -> ExactPlan:
    """Raises NotApplicableError, with the reason, if there is no exact method."""
    check_exact(scenario, needs)
    return _plan(rule, scenario, "causes" in needs)


@singledispatch
def _plan(rule: Rule, scenario: Scenario, explained: bool) -> ExactPlan:
    """Only a chain of the calls on each path can tell the causes of loss, if they are wanted."""
    raise NotApplicableError(
        "a callback policy, a cost, an agent or a rule of prices has no exact answer; "
        "use --method simulate"
    )


@_plan.register
def _plan_controller(rule: Controller, scenario: Scenario, explained: bool) -> ExactPlan:
    _need_exponential(scenario)
    if explained:
        _bottlenecks(scenario)
    run = partial(explained_tally if explained else evaluate_controller, rule)
    return ExactPlan(run, _chain_effort(scenario, rule.process.states))


@_plan.register
def _plan_table(rule: TableRule, scenario: Scenario, explained: bool) -> ExactPlan:
    paths = closed_forms.sole_paths(scenario, rule)
    if paths is None and scenario.routing.by == "start":
        raise NotApplicableError("this routing has no exact answer; use --method simulate")
    if explained:
        paths = None
    if paths is not None and closed_forms.are_isolated(scenario, rule, paths):
        run = partial(closed_forms.isolated_tally, scenario, rule, paths)
        return ExactPlan(run, 4e-5 * len(paths))
    links = _bottlenecks(scenario)
    if not rule.allowed[rule.chance.any(axis=1)].all():
        raise NotApplicableError(
            "there is no exact answer where paths share only some of their wavelengths; "
            "use --method simulate"
        )
    if paths is not None and (rule.chance[rule.rows[paths], 1:] == 1).all():
        cells = closed_forms.occupancy_cells(links)
        if cells < 10**7 or cells < count_states(scenario, links)[0] * 100:
            check_memory(cells, 12, at_least=True)
            run = partial(closed_forms.product_form_tally, scenario, links, paths)
            return ExactPlan(run, 1e-8 * cells * len(paths))
    _need_exponential(scenario)
    states, counted = count_states(scenario, links)
    evaluate = explained_tally if explained else evaluate_controller
    return ExactPlan(
        lambda: evaluate(controller_of_table(scenario, rule)),
        _chain_effort(scenario, min(states, 10**30)) if counted else float("inf"),
    )


def _bottlenecks(scenario: Scenario) -> Bottlenecks:
    try:
        return find_bottlenecks(scenario, "an exact answer for this policy")
    except NotApplicableError as error:
        raise NotApplicableError(f"{error}; use --method simulate") from None


def _chain_effort(scenario: Scenario, states: int) -> float:
    stiffness = scenario.holding.max() / scenario.holding.min()
    return float(states * len(scenario.paths) * 2e-6 * (stiffness if states > 4000 else 1))


def _need_exponential(scenario: Scenario) -> None:
    if scenario.holding_law.name != "exponential":
        raise NotApplicableError(
            "an exact answer for this policy needs exponential holding times; use --method simulate"
        )
