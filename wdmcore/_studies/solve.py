"""An optimal policy for one scenario."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Unpack

from wdmcore._engines.mdp.solving import OptimizingPolicy, Solution, SolverOptions
from wdmcore._errors import NotApplicableError
from wdmcore._options.choices import PolicyLike, named_policy, parse_jobs
from wdmcore._options.scenarios import Blueprint
from wdmcore._options.table import Loads, ScenarioOptions
from wdmcore._reports.printable import Summary
from wdmcore._runtime.notes import collecting
from wdmcore._runtime.workers import using
from wdmcore._studies.provenance import provenance


class SolveOptions(ScenarioOptions, SolverOptions, total=False):
    pass


@dataclass(frozen=True, eq=False, kw_only=True)
class Solved(Solution):
    """A Solution, with `summary` holding what `wdmcore solve` prints."""

    summary: Summary


def solve(
    topology: object,
    *,
    policy: PolicyLike = "dp",
    load: Loads = None,
    link_load: Loads = None,
    jobs: int | None = None,
    **options: Unpack[SolveOptions],
) -> Solved:
    """Solve for an OptimizingPolicy, such as dp or optimal, at one load.

    The options are those of a scenario, as in `compare`, and those of SolverOptions.
    """
    rest: dict[str, Any] = dict(options)
    solver: Any = {key: rest.pop(key) for key in SolverOptions.__annotations__ if key in rest}
    blueprint = Blueprint(topology, rest)
    named = named_policy(policy, blueprint.registry)
    if not isinstance(named.policy, OptimizingPolicy):
        raise NotApplicableError(
            f"{named.label} has nothing to solve; evaluate it with compare, or solve -p dp or "
            "-p optimal"
        )
    scenario = blueprint.at_one_load(load, link_load)
    with using(jobs=parse_jobs(jobs)), collecting() as notes:
        solution = named.policy.solve(scenario, **{"tolerance": 1e-6, **solver})
    if not solution.converged:
        notes.append("the solver did not converge; only the bounds can be relied on")
    keys = "states", "algorithm", "iterations", "converged", "value", "low", "high", "seconds"
    facts = {"policy": named.label, "load": scenario.load, "link_load": scenario.link_load}
    summary = Summary(
        facts=facts | {key: getattr(solution, key) for key in keys},
        notes=[*blueprint.notes, *notes],
        provenance=provenance(blueprint, "solve", load=scenario.load, policy=named.spec, **solver),
    )
    return Solved(**vars(solution), summary=summary)
