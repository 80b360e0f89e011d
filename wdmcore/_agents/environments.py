"""Episodes behind Gymnasium's two interfaces."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import Any, Unpack

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from wdmcore._agents.episodes import RENDER_MODES, EnvOptions, Episodes
from wdmcore._agents.spaces import MaskedDiscrete
from wdmcore._engines.simulation.stepping import CARRIED, MASKED
from wdmcore._errors import InputError
from wdmcore._kernels.policies.agents import NoSuchAction
from wdmcore._model.checks import Bools, whole

ID = "wdmcore/Allocation-v0"
Info = dict[str, Any]


class AllocationEnv(gymnasium.Env[Any, Any]):
    """One network, in which each request is a step. `wdmcore.make_env` makes one.

    `info` has the next request's `action_mask`; and after a step, whether the call was `carried`,
    and whether it was lost because its action was `masked`.

    Attributes:
        scenario: What is simulated. `compare` accepts it as a topology.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 4}  # noqa: RUF012

    def __init__(self, topology: object, **options: Unpack[EnvOptions]) -> None:
        limit = _limit_given_to_make()
        self._episodes = episodes = Episodes(topology, 1, max_episode_steps=limit, **options)
        self.scenario, self.render_mode = episodes.scenario, episodes.render_mode
        self.action_space = MaskedDiscrete(episodes.lockstep.action_count)
        self.observation_space = _observation_space(episodes, 1)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        super().reset(seed=seed)
        self._episodes.begin([self.np_random])
        return self._episodes.lockstep.observations(0), {"action_mask": self.action_masks()}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Info]:
        episodes = self._episodes
        lockstep, left = episodes.lockstep, _calls_left(episodes)
        try:
            reward, outcome = lockstep.stepper.step_one(action)
        except NoSuchAction:
            raise lockstep.outside_the_space(repr(action)) from None
        episodes.calls_left = left - 1
        info = {
            "action_mask": lockstep.masks(0),
            "carried": outcome == CARRIED,
            "masked": outcome == MASKED,
        }
        return lockstep.observations(0), reward, False, left <= 1, info

    def action_masks(self) -> Bools:
        """Which actions are allowed for the request at hand."""
        _calls_left(self._episodes)
        return self._episodes.lockstep.masks(0)

    def render(self) -> Any:
        _calls_left(self._episodes)
        return self._episodes.render(0) if self.render_mode else None


class AllocationVectorEnv(VectorEnv[Any, Any, Any]):
    """Several networks, stepped in one compiled call. `wdmcore.make_vector_env` makes one.

    Under `reset(seed=s)`, network i has the episodes of an AllocationEnv under seed s + i. All are
    truncated at the same step, and the step after that ignores its actions and resets them.
    """

    metadata = AllocationEnv.metadata | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        topology: object,
        num_envs: int = 1,
        max_episode_steps: int | None = None,
        **options: Unpack[EnvOptions],
    ) -> None:
        self.num_envs = count = whole(num_envs, "num_envs", 1, 10**6)
        self._episodes = episodes = Episodes(
            topology, count, max_episode_steps=max_episode_steps, **options
        )
        self._lines = slice(count)
        self._everyone = np.ones(count, dtype=bool)
        self._generators: dict[int, np.random.Generator] = {}
        self._last_random: np.random.Generator | None = None
        self.scenario, self.render_mode = episodes.scenario, episodes.render_mode
        self.single_action_space = MaskedDiscrete(episodes.lockstep.action_count)
        self.single_observation_space = _observation_space(episodes, count)
        self.action_space = batch_space(self.single_action_space, count)
        self.observation_space = batch_space(self.single_observation_space, count)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Any, Info]:
        if options and "reset_mask" in options:
            raise InputError("these networks are all reset together, so there is no reset_mask")
        seeds: Sequence[int | None] = [None] * self.num_envs
        if isinstance(seed, int):
            super().reset(seed=seed)
            seeds = range(seed, seed + self.num_envs)
        elif seed is not None:
            seeds = seed
        elif self._np_random is not self._last_random:  # it was assigned since the last reset
            seeds = self.np_random.integers(2**63, size=self.num_envs).tolist()
        self._last_random = self.np_random
        if len(seeds) != self.num_envs:
            raise InputError(f"give one seed, or {self.num_envs}, not {len(seeds)}")
        for line, own in enumerate(seeds):
            if own is not None or line not in self._generators:
                self._generators[line] = seeding.np_random(own)[0]
        self._episodes.begin(list(self._generators.values()))
        return self._episodes.lockstep.observations(self._lines), self._info()

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, Info]:
        left, count = _calls_left(self._episodes), self.num_envs
        terminated = np.zeros(count, dtype=bool)
        if left == 0:
            observations, info = self.reset()
            return observations, np.zeros(count), terminated, terminated.copy(), info
        lockstep = self._episodes.lockstep
        lockstep.step(actions, count)
        self._episodes.calls_left = left - 1
        stepper = lockstep.stepper
        info = self._info(carried=stepper.outcomes == CARRIED, masked=stepper.outcomes == MASKED)
        observations, truncated = (lockstep.observations(self._lines), np.full(count, left == 1))
        return observations, stepper.rewards.copy(), terminated, truncated, info

    def action_masks(self) -> Bools:
        """By network, which actions are allowed for the request at hand."""
        _calls_left(self._episodes)
        return self._episodes.lockstep.masks(self._lines)

    def render(self) -> tuple[Any, ...] | None:
        _calls_left(self._episodes)
        return tuple(map(self._episodes.render, range(self.num_envs))) if self.render_mode else None

    def _info(self, **values: Bools) -> Info:
        """Gymnasium pairs each key with a mask of the networks that have it."""
        info = {"action_mask": self._episodes.lockstep.masks(self._lines), **values}
        return info | {f"_{key}": self._everyone.copy() for key in info}


def _limit_given_to_make() -> int | None:
    """The `max_episode_steps` of the `gymnasium.make` that is making this environment, if one is.

    It tells only its own wrapper, which cannot keep an episode from ending sooner.
    """
    frame = inspect.currentframe()
    while frame is not None and frame.f_code is not gymnasium.make.__code__:
        frame = frame.f_back
    if frame is None:
        return None
    limit = frame.f_locals.get("max_episode_steps") or frame.f_locals["env_spec"].max_episode_steps
    return None if limit == -1 else limit  # which stands for no wrapper


def _calls_left(episodes: Episodes) -> int:
    if episodes.calls_left is None:
        raise ResetNeeded("call reset() first")
    return episodes.calls_left


def _observation_space(episodes: Episodes, count: int) -> spaces.Space[Any]:
    stepper, kind = episodes.lockstep.stepper, episodes.interface.observation
    if callable(kind):
        # Only an observation can tell its shape.
        episodes.begin([np.random.default_rng(0)] * count)
        shape, most = episodes.lockstep.observations(0).shape, float(np.finfo(np.float32).max)
        episodes.calls_left = None
        return spaces.Box(-most, most, shape, np.float32)
    request = spaces.Box(0, 1, stepper.features.shape[1:], np.float32)
    if kind == "vector":
        return request
    busy = spaces.Box(0, 1, stepper.spectra.shape[1:], np.float32)
    return spaces.Dict({"request": request, "busy": busy})


if ID not in gymnasium.registry:
    gymnasium.register(
        ID, "wdmcore.gym:AllocationEnv", vector_entry_point="wdmcore.gym:AllocationVectorEnv"
    )
