"""The functions that make environments. They import Gymnasium only when called."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

from wdmcore._agents.episodes import EnvOptions

if TYPE_CHECKING:
    from gymnasium.envs.registration import EnvSpec

    from wdmcore.gym import AllocationEnv, AllocationVectorEnv


def make_env(topology: object, **options: Unpack[EnvOptions]) -> AllocationEnv:
    """A Gymnasium environment in which each request is a step. It needs the `gym` extra.

    `topology` is as in `compare`, and EnvOptions has the keywords.

    Example:
        >>> env = make_env("mesh:nsfnet", paths=5, load=600)
        >>> observation, info = env.reset(seed=1)
        >>> observation, reward, terminated, truncated, info = env.step(0)
    """
    from wdmcore.gym import AllocationEnv

    env = AllocationEnv(topology, **options)
    env.spec = _spec(topology=topology, **options)
    return env


def make_vector_env(
    topology: object, *, num_envs: int, **options: Unpack[EnvOptions]
) -> AllocationVectorEnv:
    """So many of `make_env`'s environments, which one compiled call steps without the GIL."""
    from wdmcore.gym import AllocationVectorEnv

    envs = AllocationVectorEnv(topology, num_envs, **options)
    envs.spec = _spec(topology=topology, num_envs=num_envs, **options)
    return envs


def make_sb3_env(topology: object, *, num_envs: int, **options: Unpack[EnvOptions]) -> Any:
    """`make_vector_env` as a `VecEnv` of Stable-Baselines3, with masks for its MaskablePPO."""
    try:
        from wdmcore._agents.sb3 import Sb3Env
    except ModuleNotFoundError as error:
        if not (error.name or "").startswith("stable_baselines3"):
            raise
        raise ModuleNotFoundError(
            "make_sb3_env needs Stable-Baselines3: pip install sb3-contrib", name=error.name
        ) from None
    return Sb3Env(make_vector_env(topology, num_envs=num_envs, **options))


def _spec(**keywords: object) -> EnvSpec:
    """What `gymnasium.make` would record. It is not used, as its wrappers hide `action_masks`."""
    import gymnasium

    from wdmcore.gym import ID

    return replace(gymnasium.spec(ID), kwargs=keywords)
