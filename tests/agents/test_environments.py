"""The Gymnasium environments, and agents as policies."""

import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import wdmcore
from support.helpers import agrees, pick, value

FIXED = {"topology": "mesh:nsfnet", "wavelengths": 8, "paths": 3, "load": 110}
FLEXIBLE = {**FIXED, "wavelengths": 70, "rates": "40,100,200", "converters": "4,9"}


def idle_counts(state):
    return [state.idle(link) for link in range(44)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("observation", ["vector", "matrix", idle_counts])
@pytest.mark.parametrize("actions", ["path", "path-and-start"])
@pytest.mark.parametrize("scenario", [FIXED, FLEXIBLE], ids=["fixed", "flexible"])
def test_gymnasiums_own_checks(scenario, actions, observation):
    env = wdmcore.make_env(**scenario, actions=actions, observation=observation)
    check_env(env, skip_render_check=observation != "vector")
    env.reset(seed=0)
    for _ in range(200):
        seen = env.step(env.action_masks().argmax())[0]
        assert seen in env.observation_space


def test_they_are_registered():
    env = gymnasium.make("wdmcore.gym:wdmcore/Allocation-v0", **FIXED)
    envs = gymnasium.make_vec("wdmcore/Allocation-v0", num_envs=2, **FIXED)
    assert isinstance(envs, wdmcore.gym.AllocationVectorEnv)
    assert env.reset(seed=5)[0].tolist() == envs.reset(seed=4)[0][1].tolist()


def test_without_gymnasium_the_error_names_the_extra():
    code = (
        "import sys, wdmcore; sys.modules['gymnasium'] = None; wdmcore.make_env('tandem', load=1)"
    )
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    assert "gym extra" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize("actions", ["path", "path-and-start"])
@pytest.mark.parametrize("law", ["exponential", "lognormal"])
@pytest.mark.parametrize(
    "scenario", [FIXED, FLEXIBLE | {"converters": "none"}], ids=["fixed", "flexible"]
)
def test_the_first_allowed_action_blocks_the_very_calls_that_cs_does(scenario, law, actions):
    sizes = set()

    def act(observations, masks):
        sizes.add(len(masks))
        return masks.argmax(axis=1)

    agent, scenario = wdmcore.AgentPolicy(act, actions=actions), scenario | {"holding_law": law}
    options = {"metrics": ["pair_blocking", "reward", "blocking_cause"], "calls": 20_007}
    ours = wdmcore.compare(**scenario, **options, policies={"x": agent})
    shared = wdmcore.compare(**scenario, **options, policies={"x": "cs"})
    assert ours.rows == [row | {"resolved": "AgentPolicy"} for row in shared.rows]
    assert max(sizes) == 20
    assert wdmcore.trace(**scenario, policy=agent).rows == wdmcore.trace(**scenario).rows


def test_both_environments_block_as_often_as_cs():
    truth = value(wdmcore.compare(**FIXED, calls=2e6))
    envs = wdmcore.make_vector_env(**FIXED, num_envs=40)
    _, info = envs.reset(seed=1)
    lost = np.zeros(40)
    for _ in range(5000):
        _, rewards, _, _, info = envs.step(info["action_mask"].argmax(axis=1))
        lost -= rewards / 5000
    assert abs(lost.mean() - truth) < 4 * lost.std() / np.sqrt(40) < truth / 10
    env = wdmcore.make_env(**FIXED)
    env.reset(seed=1)
    alone = sum(env.step(env.action_masks().argmax())[1] for _ in range(5000))
    assert -alone / 5000 == pytest.approx(lost[0])


@pytest.mark.slow
def test_an_agent_that_follows_the_optimum_earns_its_reward():
    scenario = wdmcore.make_scenario(
        "tandem", wavelengths=5, converters="all", load=12, weights="1,6,1"
    )
    best = wdmcore.solve(scenario, policy="optimal")
    admits = np.zeros((3, 6, 6, 6), dtype=bool)
    admits[:, *map(best.controller.process.path_calls, range(3))] = best.controller.decisions
    agent = wdmcore.AgentPolicy(
        lambda seen, masks: 1 - admits[*seen.astype(int).T],
        observation=lambda state: [state.paths[0].index, *state.path_calls()],
    )
    results = wdmcore.compare(scenario, policies=[agent, "cs"], calls=1e5)
    assert agrees(pick(results, "reward", policy="AgentPolicy"), best.value)
    assert not agrees(
        pick(results, "reward", policy="AgentPolicy"), value(results, "reward", policy="cs")
    )


def test_the_vector_form_is_gymnasiums_own_of_single_ones_across_resets():
    options = {**FLEXIBLE, "episode_calls": 7, "observation": "matrix", "rewards": "bandwidth"}
    ours = wdmcore.make_vector_env(**options, num_envs=3)
    theirs = gymnasium.vector.SyncVectorEnv([lambda: wdmcore.make_env(**options)] * 3)
    random = np.random.default_rng(0)
    steps = [(ours.reset(seed=9), theirs.reset(seed=9))]
    for actions in random.integers(4, size=(20, 3)):
        steps.append((ours.step(actions), theirs.step(actions)))
    for one, other in steps:  # only now, so that an overwritten observation would show
        np.testing.assert_equal(one, other)
    assert [at for at, (one, _) in enumerate(steps[1:], 1) if one[3].all()] == [7, 15]
    assert ours.reset(seed=8)[0]["busy"].tolist() != steps[0][0][0]["busy"].tolist()


@pytest.mark.parametrize("converters", ["none", "4,9"])
@pytest.mark.parametrize("rates", ["40,100,200", None])
def test_the_features_and_masks_are_what_the_state_says(rates, converters):
    count = 70 if rates else 64

    def by_hand(state):
        scenario, found = state.scenario, []
        for path in state.paths:
            idle, width, free = (
                [state.idle(x) for x in path.links],
                state.width(path),
                state.free(path),
            )
            pieces = [state.blocks(path, piece) for piece in range(len(scenario.pieces(path)))]
            lowest = min(at for at, length in pieces[0] if length >= width) if free else count
            longest = min(max((length for _, length in blocks), default=0) for blocks in pieces)
            slots = np.array([free * width, min(idle), np.mean(idle), longest, lowest]) / count
            widest, most_hops = scenario.path_widths.max(), scenario.paths.hops.max()
            found += [free > 0, path.hops / most_hops, width / widest, *slots]
        return [
            (int(path.source) - 1) / 13,
            (int(path.destination) - 1) / 13,
            0,
            1,
            (state.rate or 200) / 200,
            *found,
        ]

    options = (
        FLEXIBLE
        | {"load": 110 if rates else 350}
        | {"converters": converters, "rates": rates, "wavelengths": count}
    )
    one, other = wdmcore.make_env(**options), wdmcore.make_env(**options, observation=by_hand)
    one.reset(seed=2), other.reset(seed=2)
    for step in range(300):
        seen, *_, info = one.step(step % 3)
        assert seen == pytest.approx(other.step(step % 3)[0], abs=1e-6)
        assert info["action_mask"].tolist() == [*(seen[5::8] == 1), True]


@pytest.mark.parametrize(("rewards", "carried", "lost"), [("weight", 0, -3), ((1, -2), 1, -2)])
def test_a_masked_action_loses_the_call_and_says_so(rewards, carried, lost):
    env = wdmcore.make_env("tandem:1", wavelengths=2, load=2, weights=[3], rewards=rewards)
    env.reset(seed=0)
    seen = set()
    for step in range(99):
        action, has_room = int(step % 3 == 0), bool(env.action_masks()[0])
        _, reward, _, _, info = env.step(action)
        seen.add((action, has_room, reward, info["carried"], info["masked"]))
    assert seen == {
        (0, True, carried, True, False),
        (0, False, lost, False, True),
        (1, True, lost, False, False),
        (1, False, lost, False, False),
    }


@pytest.mark.parametrize("action", [-1, 4, 1.0, "0", None, 2**70])
def test_an_action_outside_the_space_is_an_error(action):
    env, envs = wdmcore.make_env(**FIXED), wdmcore.make_vector_env(**FIXED, num_envs=2)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
    env.reset(seed=0), envs.reset(seed=0)
    with pytest.raises(wdmcore.InputError, match="from 0 to 3"):
        env.step(action)
    with pytest.raises(wdmcore.InputError, match="whole number"):
        envs.step([0, action])
    with pytest.raises(wdmcore.PluginError, match="agent"):
        wdmcore.compare(**FIXED, policies=wdmcore.AgentPolicy(lambda _, x: [action] * len(x)))


def test_an_episode_starts_warm_and_render_shows_its_spectrum():
    env = wdmcore.make_env(**FIXED, observation="matrix", render_mode="ansi")
    busy = env.reset(seed=3)[0]["busy"]
    assert busy.mean() > 0.4
    assert [
        [x == "#" for x in line.split()[1]] for line in env.render().splitlines()
    ] == busy.tolist()
