"""The policies that run what was saved, with each number given to the thing of the same name."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from wdmcore._engines.mdp.admission import AdmissionProcess
from wdmcore._engines.mdp.process import Controller, DecisionProcess
from wdmcore._engines.saved.conditions import Conditions, what_differs
from wdmcore._engines.saved.outline import Outline, Places, find_places, renamed_nodes
from wdmcore._errors import InputError, NotApplicableError, PluginError
from wdmcore._model.policies import Policy
from wdmcore._model.prices import PriceRule, PricingPolicy
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.notes import collecting, in_words, note


class Origin(Protocol):
    """The scenario that a policy was saved from, as its file's format describes it."""

    @property
    def load(self) -> float: ...

    def places(self, scenario: Scenario) -> Places:
        """Raises NotApplicableError if the policy cannot run on it."""

    def differences(self, scenario: Scenario, places: Places, assigns: bool) -> list[str]: ...

    def caveats(self) -> list[str]: ...


@dataclass(frozen=True, eq=False)
class NamedOrigin:
    file: str
    outline: Outline
    conditions: Conditions
    needs_same_pairs_loaded: bool  # as a controller does, whose states are made of those pairs

    @property
    def load(self) -> float:
        return self.conditions.load

    def places(self, scenario: Scenario) -> Places:
        places = find_places(self.outline, outline := Outline.of(scenario), self.file)
        renamed, then = renamed_nodes(self.outline, outline), self.conditions
        shares = then.pair_loads[places.pairs] / then.load
        if len(renamed) > 1 and not np.allclose(shares, scenario.pair_loads / scenario.load):
            raise NotApplicableError(
                f"it was made with the nodes {in_words(list(renamed), 4)}, and neither their names "
                "nor their traffic tell which they are here; give them those names"
            )
        unlike = (self.conditions.pair_loads[places.pairs] > 0) != (scenario.pair_loads > 0)
        for pair in np.flatnonzero(unlike) if self.needs_same_pairs_loaded else ():
            source, target = scenario.paths.pair_names[pair]
            had = "without" if scenario.pair_loads[pair] else "with"
            raise NotApplicableError(f"it was made {had} traffic from {source} to {target}")
        return places

    def differences(self, scenario: Scenario, places: Places, assigns: bool) -> list[str]:
        return what_differs(self.conditions, Conditions.of(scenario), places, assigns)

    def caveats(self) -> list[str]:
        return []


@dataclass(frozen=True, eq=False)
class _Saved(Policy):
    name: str
    origin: Origin

    def check_scenario(self, scenario: Scenario) -> None:
        with self._fitting(scenario), collecting():  # its notes come with the rule
            self.origin.places(scenario)

    def _overruled(self, scenario: Scenario) -> set[str]:
        return self.rule(scenario)._overruled()

    @contextmanager
    def _fitting(self, scenario: Scenario) -> Iterator[None]:
        try:
            yield
        except (InputError, PluginError) as error:
            raise NotApplicableError(f"{self.name} does not fit this scenario: {error}") from None

    def _note(self, differences: list[str], made: str, consequence: str) -> None:
        if differences:
            note(
                f"{self.name} was {made} for other traffic or weights (load {self.origin.load}), "
                f"so it {consequence} here; the difference is in the {in_words(differences)}"
            )
        for text in self.origin.caveats():
            note(f"{self.name} {text}")


@dataclass(frozen=True, eq=False)
class SavedController(_Saved):
    kind: Any
    decisions: Any

    def rule(self, scenario: Scenario) -> Controller:
        with self._fitting(scenario):
            places = self.origin.places(scenario)
            process = self.kind(scenario)
            controller = Controller(process, _reordered(self.decisions, process, places))
        differences = self.origin.differences(scenario, places, assigns=False)
        self._note(differences, "solved", "need not be optimal")
        return controller


def _reordered(decisions: Any, process: DecisionProcess, places: Places) -> Any:
    paths = places.paths
    if np.array_equal(paths, np.arange(len(paths))):
        return decisions
    if not isinstance(process, AdmissionProcess):
        raise NotApplicableError("its classes were in another order")
    if decisions.shape != (len(paths), process.states):
        raise NotApplicableError(f"it does not have the {process.states:,} states of this")
    # States are numbered by the calls on the first path, then on the second, and so on.
    as_saved = np.lexsort([process.path_calls(path) for path in np.argsort(paths)[::-1].tolist()])
    reordered = np.empty_like(decisions)
    reordered[:, as_saved] = decisions[paths]
    return reordered


@dataclass(frozen=True, eq=False)
class SavedPrices(_Saved, PricingPolicy):
    arguments: dict[str, Any]

    def rule(self, scenario: Scenario) -> PriceRule:
        with self._fitting(scenario):
            places = self.origin.places(scenario)
            rule = PriceRule(scenario, **(self.arguments | self._moved(places)))
        assigns = "assignment" not in rule._overruled()
        self._note(self.origin.differences(scenario, places, assigns), "tuned", "may do worse")
        return rule

    def _moved(self, places: Places) -> dict[str, Any]:
        saved, link_here = self.arguments, np.argsort(places.links)
        try:
            later = {
                name: saved[name][own]
                for name, own in [
                    ("regenerator_prices", places.nodes),
                    ("transceiver_prices", places.nodes),
                    ("neighbour_prices", places.links),
                    ("presumed_prices", places.links),
                    ("presumed_placement", places.links),
                ]
                if name in saved
            }
            return later | {
                "worth": saved["worth"][places.pairs],
                "link_prices": saved["link_prices"][places.links],
                "own_prices": saved["own_prices"][places.paths],
                "groups": [link_here[group] for group in saved["groups"]],
            }
        except IndexError:
            raise InputError("it is damaged") from None
