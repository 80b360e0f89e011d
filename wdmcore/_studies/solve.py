"""An optimal policy for one scenario."""

from __future__ import annotations

from collections.abc import Collection
from contextvars import copy_context
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Unpack

from wdmcore._engines.mdp.process import Controller, DecisionProcess
from wdmcore._engines.mdp.solving import OptimizingPolicy, Solution, SolverOptions, process_check
from wdmcore._errors import InputError, NotApplicableError, PluginError, unknown
from wdmcore._model.policies import rule_of
from wdmcore._model.prices import PriceRule, PricingPolicy
from wdmcore._model.scenario import Scenario
from wdmcore._options.choices import NamedPolicy, PolicyLike, named_policy, parse_jobs, parse_seed
from wdmcore._options.scenarios import Blueprint
from wdmcore._options.table import Loads, ScenarioOptions
from wdmcore._reports.printable import Summary
from wdmcore._reports.switching import with_curves
from wdmcore._runtime.guard import FileName, reserve_outputs
from wdmcore._runtime.notes import collecting
from wdmcore._runtime.workers import resources, using
from wdmcore._studies.provenance import provenance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wdmcore._reports.plots.figures import OwnAxes


class SolveOptions(ScenarioOptions, SolverOptions, total=False):
    pass


@dataclass(frozen=True, eq=False, kw_only=True)
class Solved(Solution):
    """A Solution, with `summary` holding what `wdmcore solve` prints."""

    summary: Summary

    @property
    def rule(self) -> Controller:
        return self.controller


@dataclass(frozen=True)
class Tuned:
    """The prices that a PricingPolicy chose, with what `wdmcore solve` prints."""

    rule: PriceRule
    summary: Summary

    def plot(
        self, file: FileName | None = None, *, ax: OwnAxes = None, width: float | None = None
    ) -> Figure:
        """Draw each link's price as it fills, and what a slot costs for its place.

        The arguments are those of `Results.plot`.
        """
        from wdmcore._reports.plots.figures import Target
        from wdmcore._reports.plots.prices import plot_prices

        return plot_prices(self.rule, Target(file, ax, width))


@reserve_outputs()
def solve(
    topology: object,
    *,
    policy: PolicyLike = "dp",
    load: Loads = None,
    link_load: Loads = None,
    seed: int = 0,
    jobs: int | None = None,
    needs: Collection[Literal["curves", "plot"]] = (),
    **options: Unpack[SolveOptions],
) -> Solved | Any:
    """Solve for an OptimizingPolicy, such as dp or optimal, at one load.

    Returns a Solution. For a PricingPolicy such as price, it tunes under `seed` instead. Either
    result has a `summary`, and a `rule` for `save_policy`.

    The options are those of a scenario, as in `compare`, and those of SolverOptions. `needs`
    says what will be asked of the result: if it would have no switching curves, or nothing to
    plot, it is refused before the work.
    """
    for need in set(needs) - {"curves", "plot"}:
        raise unknown("need", need, ("curves", "plot"))
    rest: dict[str, Any] = dict(options)
    solver: Any = {key: rest.pop(key) for key in SolverOptions.__annotations__ if key in rest}
    blueprint = Blueprint(topology, rest, for_policies=True)
    named = named_policy(policy, blueprint.registry)

    def scenario_at_its_load() -> Scenario:
        own = named.own_options(blueprint.given)
        return blueprint.for_policy(blueprint.at_one_load(load, link_load), own)

    if isinstance(named.policy, PricingPolicy):
        if "curves" in needs:
            raise NotApplicableError(f"{named.label} has prices, and no switching curves")
        for key in solver:
            raise InputError(f"{named.label} is tuned and not solved, so it takes no {key}")
        with using(parse_seed(seed), parse_jobs(jobs)):
            return _tuned(blueprint, scenario_at_its_load(), named)
    if not isinstance(named.policy, OptimizingPolicy):
        raise NotApplicableError(
            f"{named.label} has nothing to solve; evaluate it with compare, or solve -p dp, "
            "-p optimal or -p price"
        )
    scenario = scenario_at_its_load()

    def check(process: DecisionProcess) -> None:
        process.check_exact()  # or else its value would be that of another scenario
        if needs:
            with_curves(process)

    with using(jobs=parse_jobs(jobs)), collecting() as notes:
        context = copy_context()
        context.run(process_check.set, check)
        solution = context.run(named.policy.solve, scenario, **{"tolerance": 1e-6, **solver})
    if not solution.converged:
        notes.append("the solver did not converge; only the bounds can be relied on")
    keys = "states", "algorithm", "iterations", "converged", "value", "low", "high", "seconds"
    facts = {"policy": named.label, "load": scenario.load, "link_load": scenario.link_load}
    summary = Summary(
        answer=f"At load {scenario.load:g}, {named.label} has the value {solution.value:.7g}, "
        f"which is proven to within {solution.high - solution.low:.1g}.",
        facts=facts | {key: getattr(solution, key) for key in keys},
        notes=[*blueprint.notes, *notes],
        provenance=provenance(blueprint, "solve", load=scenario.load, policy=named.spec, **solver),
    )
    return Solved(**vars(solution), summary=summary)


def _tuned(blueprint: Blueprint, scenario: Scenario, named: NamedPolicy) -> Tuned:
    with collecting() as notes:
        rule = rule_of(named.policy, scenario)
    if not isinstance(rule, PriceRule):
        raise PluginError(f"{named.label}: rule() must return a PriceRule, not {rule!r}")
    about = {"load": scenario.load, "policy": named.spec, "seed": resources().seed}
    dearest = scenario.network.link_names[int(rule.link_prices[:, 1].argmax())]
    summary = Summary(
        answer=f"Under {named.label} at load {scenario.load:g}, the dearest link is {dearest}. Its "
        f"last slot costs {rule.link_prices[:, 1].max():.3g}.",
        facts={"policy": named.label, "load": scenario.load, "link_load": scenario.link_load},
        tables={"by_link": _last_prices(scenario, rule)},
        notes=[*blueprint.notes, *notes],
        provenance=provenance(blueprint, "solve", **about),
    )
    return Tuned(rule, summary)


def _last_prices(scenario: Scenario, rule: PriceRule) -> list[dict[str, Any]]:
    """The price of each link's last idle slot, and of its first."""
    links = zip(
        scenario.network.link_names, scenario.link_wavelengths, rule.link_prices, strict=True
    )
    return [
        {"link": name, "price_when_empty": float(own[slots]), "price_of_last_slot": float(own[1])}
        for name, slots, own in links
    ]
