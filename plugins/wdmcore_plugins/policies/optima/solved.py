"""The policies that solve a Markov decision process."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal, Unpack

from wdmcore import (
    AdmissionProcess,
    DecisionProcess,
    InputError,
    NotApplicableError,
    OptimizingPolicy,
    PartitionProcess,
    Policy,
    Scenario,
    Solution,
    SolverOptions,
    TooLargeError,
    solve_process,
)
from wdmcore_plugins.policies.optima.tolerances import (
    RELATIVE,
    finest_tolerance,
    note_if_unproven,
    usual_tolerance,
)


@dataclass(frozen=True)
class DynamicPartitioning(OptimizingPolicy):
    """Dynamic partitioning of the two-hop tandem: the paper's optimal policy.

    discount: the paper's factor for each step, such as 0.9. Without it, the long-run average
        reward is maximised.
    """

    discount: float | None = None

    def __post_init__(self) -> None:
        if self.discount is not None and not 0 < self.discount < 1:
            raise InputError(
                f"dp: the discount must be above 0 and below 1, not {self.discount:g}; "
                "plain dp maximises the average reward"
            )

    def check_scenario(self, scenario: Scenario) -> None:
        _partition_process(scenario)

    def solve(self, scenario: Scenario, **options: Unpack[SolverOptions]) -> Solution:
        process = _partition_process(scenario)
        if self.discount is None:
            return _solve_for_least_loss(process, options)
        options.setdefault("tolerance", usual_tolerance(scenario) / (1 - self.discount))
        return solve_process(process, discount=self.discount, **options)


@dataclass(frozen=True)
class Optimal(OptimizingPolicy):
    """The best of all admission policies, on a small network with converters: the yardstick.

    goal: reward, or fair: the most reward with all classes blocked equally. By default reward,
        and fair when dimensioning.
    """

    goal: Literal["reward", "fair"] | None = None

    def for_target(self, target: str) -> Policy:
        is_open = self.goal is None
        return replace(self, goal="fair") if is_open and target == "worst_blocking" else self

    def check_scenario(self, scenario: Scenario) -> None:
        _admission_process(scenario)

    def solve(self, scenario: Scenario, **options: Unpack[SolverOptions]) -> Solution:
        process = _admission_process(scenario)
        if self.goal == "fair":
            from wdmcore_plugins.policies.optima.fair import solve_fair

            return solve_fair(process, options)
        return _solve_for_least_loss(process, options)


def _partition_process(scenario: Scenario) -> PartitionProcess:
    scenario.check_narrow("dp", "-p mt, or -p price")
    with _refusals_of("dp", "use mt, or optimal on a small network with converters"):
        return PartitionProcess(scenario)


def _admission_process(scenario: Scenario) -> AdmissionProcess:
    scenario.check_narrow("optimal", "-p price, with --bound as the yardstick")
    with _refusals_of("optimal", "without them use mt, or dp on the tandem"):
        process = AdmissionProcess(scenario)
        process.check_exact()
    return process


@contextmanager
def _refusals_of(policy: str, remedy: str) -> Iterator[None]:
    """Name the policy, and give the remedy where the refusal has none of its own."""
    try:
        yield
    except NotApplicableError as error:
        has_remedy = isinstance(error, TooLargeError) or "; use " in str(error)
        raise type(error)(f"{policy}: {error}" + ("" if has_remedy else f"; {remedy}")) from None


def _solve_for_least_loss(process: DecisionProcess, options: SolverOptions) -> Solution:
    """Solves again, more finely, if the loss turns out to be small beside the tolerance."""
    scenario, options = process.scenario, options.copy()
    usual = usual_tolerance(scenario)
    tolerance = options.setdefault("tolerance", usual)
    solution = solve_process(process, **options)
    offered = float(scenario.weights @ scenario.class_loads)
    asked_for_less = float(tolerance) > max(usual, 1e-6) or options.get("horizon") is not None
    if asked_for_less or not solution.converged or not offered:
        return solution
    finest = finest_tolerance(scenario, scenario.weights.max())
    needed = max(RELATIVE * (offered - solution.high), finest)
    if solution.high - solution.low > needed:
        options["tolerance"], options["allow_unconverged"] = needed, True
        finer = solve_process(process, **options)
        if finer.high - finer.low < solution.high - solution.low:
            solution = replace(finer, converged=True)
    note_if_unproven(solution.high - solution.low, offered - solution.low)
    return solution
