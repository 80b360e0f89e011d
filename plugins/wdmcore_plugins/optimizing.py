"""The policies that solve a Markov decision process."""

from dataclasses import dataclass, replace
from typing import Literal, Unpack

from wdmcore import (
    AdmissionProcess,
    InputError,
    NotApplicableError,
    OptimizingPolicy,
    PartitionProcess,
    Policy,
    Scenario,
    Solution,
    SolverOptions,
    solve_process,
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

    def solve(self, scenario: Scenario, **options: Unpack[SolverOptions]) -> Solution:
        try:
            process = PartitionProcess(scenario)
        except NotApplicableError as error:
            advice = "; use mt, or optimal on a small network with converters"
            raise NotApplicableError(
                f"dp: {error}{advice * ('state space' not in str(error))}"
            ) from None
        options.setdefault("tolerance", _fine_tolerance(scenario) / (1 - (self.discount or 0)))
        return solve_process(process, discount=self.discount, **options)


@dataclass(frozen=True)
class Optimal(OptimizingPolicy):
    """The best of all admission policies, on a small network with converters: the yardstick.

    goal: reward, or fair: the most reward with all classes blocked equally. By default reward,
        and fair when dimensioning.
    """

    goal: Literal["reward", "fair"] | None = None

    def for_dimensioning(self) -> Policy:
        return replace(self, goal="fair") if self.goal is None else self

    def solve(self, scenario: Scenario, **options: Unpack[SolverOptions]) -> Solution:
        try:
            process = AdmissionProcess(scenario)
        except NotApplicableError as error:
            advice = "; without them use mt, or dp on the tandem" * ("converter" in str(error))
            raise NotApplicableError(f"optimal: {error}{advice}") from None
        if self.goal == "fair":
            from wdmcore_plugins.fair_optimum import solve_fair

            return solve_fair(process, options)
        options.setdefault("tolerance", _fine_tolerance(scenario))
        return solve_process(process, **options)


def _fine_tolerance(scenario: Scenario) -> float:
    """Tight, because decisions that differ little in reward can still differ in blocking.

    It grows with the spread of the rates, as rounding error does.
    """
    calls = float(scenario.link_wavelengths.sum())
    stiffness = (
        scenario.arrival_rates.sum() + calls / scenario.holding.min()
    ) * scenario.holding.max()
    return float((scenario.weights.max() or 1) * calls * max(2e-10, 1e-13 * stiffness))
