"""The base classes of policies. A policy looks at a scenario and returns a rule."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from wdmcore._errors import PluginError
from wdmcore._model.overrides import check_no_strays, check_signature
from wdmcore._model.routes import Path
from wdmcore._model.rules import Rule, TableRule
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.progress import track


class Policy(ABC):
    """The base of every policy."""

    #: For a policy that learns: the calls that each replication must see before it is measured.
    learning_calls: int = 0

    @property
    def gives_a_table(self) -> bool:
        """Whether `rule` returns a TableRule, and needs no simulation to choose it.

        Such policies, and their loads, are simulated together in one pass, which is much faster.
        """
        return False

    def check_scenario(self, scenario: Scenario) -> None:
        """Raise an InputError if the policy does not suit the scenario, and do nothing slow.

        A comparison calls it for every policy before it runs any, so that no work is wasted.
        """
        return

    def resolve(self, scenario: Scenario) -> Policy:
        """This policy with its own choices for the scenario filled in, such as tuned thresholds.

        Called before `rule`. The parameters of what it returns make a row's `resolved`.
        """
        return self

    def for_target(self, target: str) -> Policy:
        """The form to use in a search that limits this metric; see `dimension`.

        The search asks what this returns about one scenario after another, so that may start from
        its last answer.
        """
        return self

    def for_growth(self, growth: Any) -> Policy:
        """The form to use in `grow`, which gives a `wdmcore.Growth`. Do nothing slow here.

        No call leaves there, so a policy that needs a load should raise NotApplicableError.
        """
        return self

    def own_options(self, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """The `paths`, `routing` or `assignment` that it is to have, whatever the command's are.

        `given` has the options that the command was given.
        """
        return {}

    @abstractmethod
    def rule(self, scenario: Scenario) -> Rule:
        """What the engines are to run on this scenario."""

    def _check_methods(self) -> None:
        """Refuse one that was written to be called, and cannot be or never is."""
        check_no_strays(self)

    def _overruled(self, scenario: Scenario) -> set[str]:
        """What its rule's `_overruled` would give."""
        return set()

    def _is_free(self) -> bool:
        """What its rule's `_is_free` would give."""
        return False


class TablePolicy(Policy):
    """A policy that decides from the path and its free count alone, and so runs compiled."""

    @property
    def gives_a_table(self) -> bool:
        return True

    @abstractmethod
    def admit(self, path: Path, free: int) -> bool | float:
        """Whether to admit, or the chance. Asked once for each path and free count above 0."""

    def _check_methods(self) -> None:
        check_no_strays(self, ["admit"])
        check_signature(self, "admit", ["path", "free"])

    def rule(self, scenario: Scenario) -> Rule:
        most, by_size = scenario.most_wavelengths, scenario.paths.class_by == "size"
        distinct: dict[tuple[float, ...], int] = {}

        def row(path: Path, most_free: int) -> int:
            answers = tuple([self.admit(path, free) for free in range(1, most_free + 1)])
            answers += answers[-1:] * (most - most_free)  # for counts that cannot arise
            try:
                known = answers in distinct
            except TypeError:  # unhashable, so not numbers
                known = False
            if not known:
                self._check(answers)
            return distinct.setdefault(answers, len(distinct))

        paths = track(scenario.paths, "tabulating the policy", len(scenario.paths))
        if by_size:
            most_calls = (most // scenario.path_widths.clip(1, most)).tolist()
            rows = [
                [
                    row(replace(path, traffic_class=label), calls)
                    for label, calls in enumerate(own, 1)
                ]
                for path, own in zip(paths, most_calls, strict=True)
            ]
        else:
            rows = [[row(path, most)] for path in paths]
        return TableRule([(0, *answers) for answers in distinct], rows)

    def _check(self, answers: tuple[object, ...]) -> None:
        for answer in answers:
            if not isinstance(answer, Real | np.bool_) or not 0 <= float(answer) <= 1:
                raise PluginError(
                    f"{type(self).__name__}: admit() must return True, False or a chance from "
                    f"0 to 1, not {answer!r}"
                )


def rule_of(policy: Policy, scenario: Scenario) -> Rule:
    policy._check_methods()
    rule = policy.rule(scenario)
    if not isinstance(rule, Rule):
        raise PluginError(f"{type(policy).__name__}: rule() must return a rule, not {rule!r}")
    return rule


def resolved(policy: Policy, scenario: Scenario) -> Policy:
    chosen = policy.resolve(scenario)
    if not isinstance(chosen, Policy):
        raise PluginError(f"{type(policy).__name__}: resolve() must return a policy: {chosen!r}")
    return chosen
