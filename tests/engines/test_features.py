"""Nothing ignores part of a scenario: what does not handle a feature refuses it by name."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pytest

import wdmcore
from support.helpers import agrees, pick, value
from wdmcore._model.assumptions import Named
from wdmcore._model.scenario import Scenario

SMALL = {"wavelengths": 4, "converters": "all", "load": 5}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Haunted(Scenario):
    ghosts: int = 0


def haunted(ghosts):
    plain = wdmcore.make_scenario("tandem", **SMALL)
    return Haunted(**{x.name: getattr(plain, x.name) for x in fields(plain)}, ghosts=ghosts)


def compared(**options):
    return lambda scenario: wdmcore.compare(scenario, calls=1e3, **options)


USES = {
    **{name: compared(method=name) for name in ("exact", "approximate")},
    "dp": lambda scenario: wdmcore.solve(scenario, policy="dp"),
    "optimal": lambda scenario: wdmcore.solve(scenario, policy="optimal"),
    "the bound": lambda scenario: wdmcore.bound(scenario).blocking,
    "the cuts": wdmcore.describe,
}


@pytest.mark.parametrize("use", USES)
def test_an_undeclared_feature_is_refused_by_whatever_needs_an_assumption(use):
    USES[use](haunted(0))
    with pytest.raises(wdmcore.NotApplicableError, match="does not handle ghosts"):
        USES[use](haunted(1))


def test_an_undeclared_feature_is_simulated():
    methods = [wdmcore.compare(haunted(x), calls=1e3).rows[0]["method"] for x in (0, 1)]
    assert methods == ["exact", "simulate"]


def test_each_field_of_a_scenario_changes_a_studys_key(write):
    from wdmcore._files.states import read_state
    from wdmcore._options.study import study_of_keywords
    from wdmcore._studies.keys import keys_of
    from wdmcore._studies.study_plan import plan_of

    def key(scenario):
        return keys_of(plan_of(study_of_keywords({"topology": scenario}, None), checked=False))[0]

    base = haunted(0)
    longer = [replace(link, length=5) for link in base.network.links]
    others = {
        "paths": wdmcore.make_scenario(replace(base.network, links=longer), **SMALL).paths,
        "wavelengths": 5,
        "converters": frozenset({"2"}),
        "pair_loads": base.pair_loads * [1, 1, 1.001],
        "weights": [1, 2, 1],
        "holding": [1, 2, 1],
        "holding_law": wdmcore.HoldingLaw("pareto"),
        "assignment": wdmcore.Assignment(order="highest"),
        "sizes": wdmcore.make_scenario("tandem", widths=2, **SMALL).sizes,
        "routing": wdmcore.Routing(penalty=1),
        "moves": wdmcore.Moves("retune"),
        "fibres": 2,
        "fibre_switching": False,
        "added_fibres": ("1-2",),
        "protection": ("shared",),
        "constraints": (Named("pool", "2", None),),
        "arrivals": Named("bursts", "bursts", None),
        "bands": ("C",),
        "cores": 7,
        "transceivers": {"1": 2},
        "regenerators": {"2": None},
        "disjoint": "nodes",
        "state": read_state(write("s.csv", "path,wavelength\n1-2,0"), base.network),
        "ghosts": 1,
    }
    noisy = [
        wdmcore.make_scenario("mesh:nsfnet", rates=100, load=1, physical=each)
        for each in ("worst", "live", "worst:power=0", "worst:margin=1", "worst:loss=0.21")
    ]
    assert len({key(replace(noisy[0], physical=each.physical)) for each in noisy}) == len(noisy)
    assert len({key(replace(noisy[0], cores=7, crosstalk=x)) for x in (None, -55, -56)}) == 3
    assert key(noisy[0]) != key(replace(noisy[0], grooming=True))
    # Notes tell how a file was read, and may hold its path; they have no effect on a number.
    assert others.keys() == {field.name for field in fields(base)} - {
        "notes",
        "physical",
        "crosstalk",
        "grooming",
    }
    keys = {key(replace(base, **{name: other})) for name, other in others.items()}
    assert len(keys | {key(base)}) == len(others) + 1
    assert key(base) == key(replace(haunted(0), notes=("read from elsewhere",)))


REFUSING = wdmcore.Routing(
    choose=lambda paths, state: paths[0] if state.free(paths[0]) > 1 else None
)


@pytest.mark.parametrize("policy", ["dp", "cs", "cp"])
def test_a_routing_in_python_is_simulated_and_never_called_exact(policy):
    options = {**SMALL, "routing": REFUSING, "policies": policy, "calls": 2e4}
    auto, simulated = (wdmcore.compare("tandem", **options, method=x) for x in ("auto", "simulate"))
    assert auto.rows == simulated.rows
    for method in ("exact", "approximate"):
        with pytest.raises(wdmcore.NotApplicableError, match="routing that chooses in Python"):
            wdmcore.compare("tandem", **options, method=method)


def test_that_routing_blocks_as_the_threshold_that_it_imitates():
    routed = wdmcore.compare("tandem", **SMALL, routing=REFUSING, calls=5e4)
    assert agrees(pick(routed), value(wdmcore.compare("tandem", **SMALL, policies="mt:1,1,1")))
    with pytest.raises(wdmcore.NotApplicableError, match="the solver does not handle a routing"):
        wdmcore.solve("tandem", **SMALL, routing=REFUSING)


@pytest.mark.parametrize(
    ("policy", "option"),
    [
        ("optimal", {"routing": "least-loaded"}),
        ("dp", {"assignment": "random"}),
        ("capacity-loss", {"assignment": "random"}),
        (wdmcore.AgentPolicy(lambda _, masks: masks.argmax(axis=1)), {"routing": "lowest-slot"}),
    ],
)
def test_an_option_that_a_policy_overrules_gets_a_note(policy, option):
    results = wdmcore.compare("tandem", **SMALL, **option, paths=1, policies=policy, calls=1e3)
    assert any(f"the {next(iter(option))} has no effect" in text for text in results.notes)


def test_an_agents_observation_reads_a_clock_that_advances_at_random():
    def gaps_vary_by(times):
        gaps = np.diff(times)
        return gaps.std() / gaps.mean()

    times = []

    def observe(state):
        times.append(state.now)
        return [0.0]

    env = wdmcore.make_env("tandem", **SMALL, observation=observe)
    env.reset(seed=1)
    times.clear()
    for _ in range(5000):
        env.step(0)
    assert gaps_vary_by(times) == pytest.approx(1, abs=0.05)

    by_run = {}

    def observe_runs(state):
        by_run.setdefault(id(state), (state, []))[1].append(state.now)
        return [0.0]

    agent = wdmcore.AgentPolicy(lambda _, masks: masks.argmax(axis=1), observation=observe_runs)
    wdmcore.compare("tandem", **SMALL, policies=agent, calls=1e4)
    spreads = [gaps_vary_by(own) for _, own in by_run.values() if len(own) > 400]
    assert np.mean(spreads) == pytest.approx(1, abs=0.05)
