"""The environments as Gymnasium's and Stable-Baselines3's own tools expect them."""

import copy
import importlib.util
import pickle
import sys
import types

import gymnasium
import numpy as np
import pytest

import wdmcore

ID = "wdmcore.gym:wdmcore/Allocation-v0"
RING = {"topology": "ring:5:bidirectional=true", "wavelengths": 12, "paths": 2, "load": 70}


def test_the_spaces_sample_from_the_boolean_masks():
    env, envs = wdmcore.make_env(**RING), wdmcore.make_vector_env(**RING, num_envs=4)
    info, infos = env.reset(seed=1)[1], envs.reset(seed=1)[1]
    env.action_space.seed(1)
    envs.action_space.seed(1)
    for _ in range(200):
        assert info["action_mask"].dtype == bool
        info = env.step(env.action_space.sample(info["action_mask"]))[4]
        infos = envs.step(envs.action_space.sample(infos["action_mask"]))[4]
        assert not info["masked"]
        assert not infos["masked"].any()


class EveryOther:
    """An assignment with a memory, and with chance."""

    count = 0

    def __call__(self, path, links, available, state):
        self.count += 1
        return available[-1] if self.count % 2 else int(state.random.choice(available))


def noisy_clock(state):
    return [state.now, state.random.random(), state.idle(0)]


def play(env, steps):
    seen = []
    for _ in range(steps):
        masks = env.unwrapped.action_masks()
        observation, reward, _, truncated, _ = env.step(masks.argmax(axis=-1))
        seen.append(pickle.dumps([observation, reward, truncated, masks]))
        if truncated is True:
            env.reset()
    return seen


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"holding": "1,3", "assignment": "random", "converters": "2"},
        {"holding_law": "lognormal", "widths": "1,3", "assignment": "most-used"},
        {"observation": noisy_clock},
        {"observation": "matrix", "actions": "path-and-start", "services": "a,b"},
        {"assignment": wdmcore.Assignment(choose=EveryOther())},
    ],
)
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("networks", [None, 3])
def test_a_copy_goes_on_exactly_as_its_original(options, duplicate, networks):
    options = {**RING, **options, "episode_calls": 700}
    if networks:
        env = wdmcore.make_vector_env(**options, num_envs=networks)
    else:
        env = gymnasium.make(ID, **options)
    unstarted = duplicate(env)
    env.reset(seed=3)
    unstarted.reset(seed=3)
    assert play(env, 301) == play(unstarted, 301)
    twin = duplicate(env)
    assert play(twin, 600) == play(env, 600)


@pytest.mark.parametrize("steps", [20, 10_005])
def test_max_episode_steps_sets_the_length_in_both_forms(steps):
    one = gymnasium.make(ID, **RING, max_episode_steps=steps)
    many = gymnasium.make_vec(ID, 2, **RING, max_episode_steps=steps)
    for env, action in ((one, 0), (many, np.zeros(2, int))):
        env.reset(seed=1)
        ends = [np.all(env.step(action)[3]) for _ in range(steps)]
        assert ends.index(True) == steps - 1


def test_the_vector_form_follows_an_assigned_generator():
    def first_steps(seed):
        envs = wdmcore.make_vector_env(**RING, num_envs=2)
        envs.np_random = np.random.default_rng(seed)
        envs.reset()
        return play(envs, 20)

    assert first_steps(1) == first_steps(1) != first_steps(2)


@pytest.mark.parametrize("kind", [IndexError, TypeError, wdmcore.InputError])
def test_a_plugins_exception_is_not_taken_for_a_bad_action(kind):
    armed = []

    def faulty(path, links, available, state):
        if armed:
            raise kind("my own mistake")

    def act(observations, masks):
        armed.append(True)
        return masks.argmax(axis=1)

    options = RING | {"load": 1, "assignment": wdmcore.Assignment(choose=faulty)}
    env, envs = wdmcore.make_env(**options), wdmcore.make_vector_env(**options, num_envs=2)
    env.reset(seed=1)
    envs.reset(seed=1)
    for call in (
        lambda: wdmcore.compare(**options, policies=wdmcore.AgentPolicy(act)),
        lambda: env.step(0),
        lambda: envs.step([0, 0]),
    ):
        with pytest.raises(kind, match=r"(?m)^my own mistake$") as caught:
            call()
        assert caught.traceback[-1].name == "faulty"


class StandInVecEnv:
    """What is used of Stable-Baselines3's base class, which needs PyTorch."""

    def __init__(self, num_envs, observation_space, action_space):
        self.num_envs = num_envs
        self._reset_seeds()

    def _reset_seeds(self):
        self._seeds = [None] * self.num_envs

    def _get_indices(self, indices):
        return indices or range(self.num_envs)

    def seed(self, seed):
        self._seeds = list(range(seed, seed + self.num_envs))


@pytest.mark.parametrize("observation", ["vector", "matrix"])
def test_the_sb3_form_has_the_episodes_of_single_environments(observation, monkeypatch):
    if importlib.util.find_spec("stable_baselines3") is None:
        module = types.SimpleNamespace(VecEnv=StandInVecEnv)
        monkeypatch.setitem(sys.modules, "stable_baselines3.common.vec_env", module)
    options = RING | {"episode_calls": 7, "observation": observation}
    envs, env = wdmcore.make_sb3_env(**options, num_envs=2), wdmcore.make_env(**options)

    def second(observations):
        is_dict = observation == "matrix"
        return {key: x[1] for key, x in observations.items()} if is_dict else observations[1]

    envs.seed(5)
    np.testing.assert_equal(second(envs.reset()), env.reset(seed=6)[0])
    for step in range(1, 20):
        actions = np.stack(envs.env_method("action_masks")).argmax(axis=1)
        envs.step_async(actions)
        observations, rewards, dones, infos = envs.step_wait()
        expected, reward, _, truncated, _ = env.step(actions[1])
        assert (rewards[1], dones[1]) == (reward, step % 7 == 0)
        assert infos[1]["TimeLimit.truncated"] == truncated
        if truncated:
            np.testing.assert_equal(infos[1]["terminal_observation"], expected)
            expected = env.reset()[0]
        np.testing.assert_equal(second(observations), expected)


@pytest.mark.slow
def test_maskable_ppo_learns_on_it():
    contrib = pytest.importorskip("sb3_contrib")
    envs = wdmcore.make_sb3_env(**RING, num_envs=4, episode_calls=50)
    model = contrib.MaskablePPO("MlpPolicy", envs, n_steps=64, seed=1).learn(512)
    assert model.num_timesteps == 512
