import itertools
from dataclasses import dataclass

import pytest

import wdmcore
from support.helpers import RING, class_rows, erlang, pick, references, value
from wdmcore_plugins import Multithreshold

SMALL = {"topology": "tandem", "wavelengths": 8, "converters": "all", "load": 14}
PAPER = [case for case in references("paper_tables.csv") if case["policy"] != "cs"]


def tuned(scenario, **options):
    start = [0] * scenario.class_count
    return wdmcore.tune(scenario, lambda *x: Multithreshold(x), start, by_class=True, **options)


@pytest.mark.parametrize(
    "case",
    [pytest.param(x, marks=[pytest.mark.slow] * (x["link_load"] != "35")) for x in PAPER],
    ids=lambda case: case["table"] + case["link_load"],
)
@pytest.mark.slow
@pytest.mark.statistical
def test_tuned_thresholds_beat_the_papers(case):
    scenario = wdmcore.make_scenario(
        **RING, converters=case["converters"], link_load=case["link_load"]
    )
    found = tuned(scenario)
    assert found.reached
    assert found.calls <= 2e8
    assert min(found.parameters) == 0
    rare = float(case["B1"]) < 0.01
    results = wdmcore.compare(
        scenario,
        policies={"tuned": found.policy, "paper": case["policy"]},
        seed=99,
        calls=1e8 if rare else 1.5e7,
    )
    assert value(results, "fairness_ratio", policy="tuned") <= (1.10 if rare else 1.03)
    ours, theirs = (class_rows(results, policy=each) for each in ("tuned", "paper"))
    assert max(row["low"] for row in ours) <= max(row["high"] for row in theirs)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"topology": "mesh:nsfnet", "wavelengths": 40, "load": 300},
        {"topology": "ring:8", "wavelengths": 64, "link_load": 50},
    ],
)
def test_larger_networks_are_equalised(options):
    assert value(wdmcore.compare(**options, policies="mt", calls=2e7), "fairness_ratio") <= 1.10


@pytest.mark.parametrize("load", [2, 14, 200])
def test_small_networks_are_tuned_exactly_and_resolved_repeats_the_rows(load):
    options = SMALL | {"load": load, "traffic": "shares:3,2,1"}
    results = wdmcore.compare(**options, policies="mt")
    assert value(results, "fairness_ratio", method="exact") == pytest.approx(1, abs=1e-4)
    again = wdmcore.compare(**options, policies=pick(results)["resolved"])
    assert [row["value"] for row in again.rows] == [row["value"] for row in results.rows]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "metric", "best"),
    [("mt:goal=reward", "reward", max), ("mt:integer=true", "fairness_ratio", min)],
)
def test_whole_thresholds_are_as_good_as_a_search_of_all(spec, metric, best):
    grid = [f"mt:{a},{b},{c}" for a, b, c in itertools.product(range(5), repeat=3) if not a * b * c]
    results = wdmcore.compare(**SMALL, weights="1,5,0.5", policies=[spec, *grid], metrics=metric)
    assert results.rows[0]["resolved"] in grid
    assert results.rows[0]["value"] == pytest.approx(best(row["value"] for row in results.rows))


def test_the_reward_goal_gains_by_simulation_too():
    options = {**RING, "wavelengths": 16, "link_load": 24, "relative_to": "cs", "calls": 1e6}
    results = wdmcore.compare(**options, policies=["cs", "mt:goal=reward:calls=1e7"])
    assert pick(results, "reward_change")["low"] > 0


def test_the_search_follows_the_seed_and_never_sees_the_reported_streams():
    options = {**RING, "wavelengths": 8, "link_load": 7, "calls": 1e4}
    one, two, other = (
        wdmcore.compare(**options, policies="mt:calls=1e6", seed=seed, jobs=jobs)
        for seed, jobs in ((1, 1), (1, 2), (2, 1))
    )
    assert one.rows == two.rows
    assert pick(one)["resolved"] != pick(other)["resolved"]
    first_draws = set()

    class Spy(wdmcore.CallbackPolicy):
        def start(self, scenario):
            self.fresh = True

        def admit(self, path, state):
            if self.fresh:
                self.fresh = False
                first_draws.add(state.now)
            return True

    scenario = wdmcore.make_scenario(**RING, wavelengths=8, link_load=7)
    wdmcore.tune(scenario, lambda _: Spy(), [0], goal="reward", calls=1e6, high=1, integer=True)
    searched = set(first_draws)
    wdmcore.compare(scenario, policies=Spy(), calls=1e4)
    assert searched
    assert len(first_draws - searched) == 20


def test_rare_blocking_and_goals_out_of_reach_are_noted():
    rare = wdmcore.compare(**RING, link_load=5, policies="mt:calls=2e6", calls=1e4)
    assert pick(rare)["resolved"] == "mt:0,0,0"
    assert any("too rare" in note for note in rare.notes)
    whole = wdmcore.compare(**SMALL, policies="mt:integer=true")
    assert any("out of reach" in note for note in whole.notes)


def test_a_third_partys_policy_is_tuned_by_the_same_call():
    @dataclass
    class Thinned(wdmcore.TablePolicy):
        chance: float

        def admit(self, path, free):
            return 1 if path.hops > 1 else self.chance

    found = wdmcore.tune(wdmcore.make_scenario(**SMALL), Thinned, [1], high=1)
    results = wdmcore.compare(**SMALL, policies=found.policy)
    assert value(results, "fairness_ratio") == pytest.approx(1, abs=1e-3)
    assert (found.reached, found.calls) == (True, 0)


@pytest.mark.slow
def test_53_against_40():
    results = wdmcore.dimension(
        **RING, link_load=30, blocking=0.085, policies=["cp", "mt:calls=2e7"]
    )
    assert [(row["metric"], row["value"]) for row in results.rows] == [
        ("wavelengths", 53),
        ("wavelengths", 40),
    ]
    assert results.rows[0]["resolved"] == "cp:13,8,6"


@pytest.mark.parametrize(("load", "target"), [(0.001, 0.5), (30, 0.01), (850, 1e-6)])
def test_dimensioning_one_link_inverts_erlang_b(load, target):
    count = int(wdmcore.dimension("tandem:1", load=load, blocking=target).rows[0]["value"])
    assert erlang(load, count) <= target < erlang(load, count - 1)


def test_the_most_load_inverts_erlang_b_too():
    options = {"wavelengths": 20, "blocking": 0.02, "solve_for": "load"}
    exact = value(wdmcore.dimension("tandem:1", **options), "max_load")
    assert erlang(exact, 20) == pytest.approx(0.02, rel=1e-6)
    row = pick(wdmcore.dimension("tandem:1", **options, method="simulate", calls=1e6), "max_load")
    assert exact * 0.98 < row["low"] < exact < row["high"] < exact * 1.02


def test_dimensioning_says_when_it_is_in_doubt_or_cannot_tell():
    options = {"load": 10, "method": "simulate", "calls": 1e5}
    results = wdmcore.dimension("tandem:1", **options, blocking=erlang(10, 14))
    assert (results.rows[0]["low"], results.rows[0]["high"]) == (14, 15)
    assert "in doubt" in results.notes[0]
    with pytest.raises(wdmcore.InputError, match="too few"):
        wdmcore.dimension("tandem:1", **options, blocking=1e-7)
    beyond = wdmcore.dimension("tandem:1", load=5000, blocking=0.01)
    assert beyond.rows[0]["value"] is None
    assert "even 1,152" in beyond.notes[0]


def test_dimensioning_says_which_form_of_a_policy_it_used():
    results = wdmcore.dimension(
        "tandem", converters="all", load=4, blocking=0.1, policies="optimal"
    )
    assert (results.rows[0]["policy"], results.rows[0]["resolved"]) == ("optimal", "optimal:fair")
