"""The vector environment behind the interface of Stable-Baselines3, which is not Gymnasium's."""

from __future__ import annotations

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from wdmcore._agents.environments import AllocationVectorEnv
from wdmcore._errors import InputError


class Sb3Env(VecEnv):  # type: ignore[misc]
    """It resets the networks in the step that truncates them, and has an `info` for each."""

    def __init__(self, envs: AllocationVectorEnv) -> None:
        self.envs, self.scenario = envs, envs.scenario
        self._actions: Any = None
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        observations, _ = self.envs.reset(seed=self._seeds)
        self._reset_seeds()
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, Any, Any, list[dict[str, Any]]]:
        observations, rewards, _, truncated, info = self.envs.step(self._actions)
        ended = bool(truncated[0])  # as all do together
        outcomes = zip(info["carried"].tolist(), info["masked"].tolist(), strict=True)
        infos: list[dict[str, Any]] = [
            {"carried": carried, "masked": masked, "TimeLimit.truncated": ended}
            for carried, masked in outcomes
        ]
        if ended:
            for line, own in enumerate(infos):
                own["terminal_observation"] = _one_of(observations, line)
            observations, _ = self.envs.reset()
        return observations, rewards.astype(np.float32), truncated, infos

    def env_method(self, method_name: str, *_: Any, indices: Any = None, **__: Any) -> list[Any]:
        if method_name != "action_masks":
            raise InputError(
                f"of the networks' methods, only action_masks can be called, not {method_name}"
            )
        masks = self.envs.action_masks()
        return [masks[line] for line in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.envs, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise InputError(f"the networks are one object, so {attr_name} cannot be set on each")

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> list[Any]:
        return list(self.envs.render() or [None] * self.num_envs)

    def close(self) -> None:
        self.envs.close()


def _one_of(observations: Any, line: int) -> Any:
    if isinstance(observations, dict):
        return {key: each[line] for key, each in observations.items()}
    return observations[line]
