"""Event loops that advance together, a request at a time, while an agent decides."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdmcore._errors import InputError, PluginError
from wdmcore._kernels.loop.general import Loop
from wdmcore._kernels.loop.state import State, state_of
from wdmcore._kernels.policies.agents import FEATURES, NoSuchAction, Stepper
from wdmcore._model.agents import AgentRule, Interface
from wdmcore._model.checks import Bools, Floats
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.notes import note

CARRIED, REFUSED, MASKED = range(3)  # a step's outcomes


class BadActionError(InputError):
    """The agent's mistake, and not that of a plugin that ran during the step."""


class Lockstep:
    """So many lines, each for one loop.

    `gains` are a step's rewards, by pair, size and whether the call was carried.
    """

    def __init__(
        self, scenario: Scenario, interface: Interface, count: int, gains: Floats | None = None
    ) -> None:
        self._observation = interface.observation
        self._states: dict[int, State] = {}
        by_pair, by_size = _request_features(scenario)
        self.stepper = Stepper(
            count,
            by_pair,
            by_size,
            np.zeros((1, 1, 2)) if gains is None else gains,
            links=len(scenario.network.links),
            slots=scenario.slots,
            wavelengths=scenario.most_wavelengths,
            ranks=int(np.diff(scenario.paths.first_path).max()),
            most_hops=int(scenario.paths.hops.max()),
            most_width=max(1, *map(max, scenario.call_sizes.widths)),
            with_starts=interface.actions == "path-and-start",
            with_spectra=interface.observation == "matrix",
        )
        self.action_count = self.stepper.masks.shape[1]

    def seat(self, line: int, loop: Loop, random: Any) -> None:
        """`random` is for an observation function's own use."""
        self.stepper.seat(line, loop)
        if callable(self._observation):
            self._states[line] = state_of(loop.net, random)

    def observations(self, lines: int | slice) -> Any:
        """A copy, of one line or of the first few."""
        if callable(self._observation):
            if isinstance(lines, slice):
                return np.stack([self.observations(line) for line in range(lines.stop)])
            return np.array(self._observation(self._states[lines]), dtype=np.float32, ndmin=1)
        features = self.stepper.features[lines].copy()
        if self._observation == "vector":
            return features
        return {"request": features, "busy": self.stepper.spectra[lines].copy()}

    def masks(self, lines: int | slice) -> Bools:
        return self.stepper.masks[lines].copy()

    def random_of(self, line: int) -> np.random.Generator | None:
        """The generator of the line's observation function, if there is one."""
        return self._states[line].random if self._states else None

    def step(self, actions: object, count: int, observe: bool = True) -> None:
        given = np.asarray(actions)
        if given.shape != (count,) or given.dtype.kind not in "iu":
            raise BadActionError(
                f"the actions must be {count} whole number(s), one for each network, not an array "
                f"of {given.dtype} with shape {given.shape}"
            )
        try:
            self.stepper.step(np.ascontiguousarray(given, dtype=np.int64), observe)
        except NoSuchAction as error:
            raise self.outside_the_space(error.args[0]) from None

    def outside_the_space(self, action: object) -> InputError:
        return BadActionError(
            f"an action is a whole number from 0 to {self.action_count - 1}: {action}"
        )


def drive(
    scenario: Scenario,
    rule: AgentRule,
    loops: Sequence[Loop],
    calls: int,
    random: np.random.Generator,
) -> None:
    """Offer so many calls in each loop, and let the agent decide."""
    lockstep = Lockstep(scenario, rule.interface, len(loops))
    lines = slice(len(loops))
    masked = False
    for line, loop in enumerate(loops):
        lockstep.seat(line, loop, random)
    lockstep.stepper.observe(len(loops))
    for left in reversed(range(calls)):
        actions = rule.act(lockstep.observations(lines), lockstep.masks(lines))
        try:
            lockstep.step(actions, len(loops), observe=left > 0)
        except BadActionError as error:
            raise PluginError(f"the agent's answer is wrong: {error}") from None
        masked = masked or MASKED in lockstep.stepper.outcomes
    if masked:
        note("the agent chose actions that were masked, and those calls were lost")


def _request_features(scenario: Scenario) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Source, destination, service, weight and size, from 0 to 1: by pair, plus by size."""
    routes, values = scenario.paths, np.array(scenario.call_sizes.values)
    by_pair = np.zeros((len(routes.pairs), FEATURES[0]), dtype=np.float32)
    by_size = np.zeros((len(values), FEATURES[0]), dtype=np.float32)
    by_pair[:, :2] = routes.pairs / (len(scenario.network.nodes) - 1)
    by_pair[:, 2] = routes.pair_service / max(len(routes.services) - 1, 1)
    weights = scenario.weights / (scenario.weights.max() or 1)
    if routes.class_by == "size":
        by_size[:, 3] = weights
    else:
        by_pair[:, 3] = weights[routes.pair_class - 1]
    by_size[:, 4] = values / values.max()
    return by_pair, by_size
