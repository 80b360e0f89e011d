"""An agent: a function from observations to actions, as a policy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import ArrayLike

from wdmcore._errors import InputError, unknown
from wdmcore._kernels.loop.state import State
from wdmcore._model.checks import Bools
from wdmcore._model.policies import Policy
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario

Actions = Literal["path", "path-and-start"]
Observation = Literal["vector", "matrix"] | Callable[[State], ArrayLike]
Act = Callable[[Any, Bools], ArrayLike]


@dataclass(frozen=True)
class Interface:
    """What an agent sees, and what it chooses."""

    actions: Actions = "path"
    observation: Observation = "vector"

    def __post_init__(self) -> None:
        if self.actions not in ("path", "path-and-start"):
            raise unknown("kind of actions", str(self.actions), ("path", "path-and-start"))
        if not callable(self.observation) and self.observation not in ("vector", "matrix"):
            raise unknown("observation", str(self.observation), ("vector", "matrix"))

    def overruled(self) -> set[str]:
        return {"routing", "assignment"} if self.actions == "path-and-start" else {"routing"}


@dataclass(frozen=True)
class AgentRule(Rule):
    act: Any  # an Act; None in an environment, whose agent is outside
    interface: Interface

    def _agent(self) -> AgentRule:
        return self

    def _overruled(self) -> set[str]:
        return self.interface.overruled()

    def _looks(self) -> bool:
        return callable(self.interface.observation)


class AgentPolicy(Policy):
    """An agent as a policy, so that it meets the same requests as any other.

    It is asked about all replications at once, in the calling process, and in the warm-up too.
    The number of lines varies, and a line is not always the same replication, so `act` must
    decide from its arguments alone.

    Args:
        act: Called as `act(observations, masks)`, each with a line for each replication, in the
            forms of `make_vector_env`. It returns an action for each line.
        actions: As in `make_env`.
        observation: As in `make_env`.

    Example:
        >>> first_allowed = AgentPolicy(lambda observations, masks: masks.argmax(axis=1))
    """

    def __init__(
        self, act: Act, *, actions: Actions = "path", observation: Observation = "vector"
    ) -> None:
        if not callable(act):
            raise InputError(f"an agent is a function of observations and masks, not {act!r}")
        self._rule = AgentRule(act, Interface(actions, observation))

    def _overruled(self, scenario: Scenario) -> set[str]:
        return set() if "moves" in scenario.features else self._rule._overruled()

    def rule(self, scenario: Scenario) -> Rule:
        return self._rule
