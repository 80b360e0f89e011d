"""Runs that an ordinary start, or the spread between replications, would get wrong."""

import networkx
import numpy as np
import pytest

import wdmcore
from support.helpers import RING, agrees, erlang, pick, value
from wdmcore_plugins import Multithreshold

# A run of 4e7 calls stays congested, and blocks this much.
BISTABLE = {
    "topology": networkx.complete_graph(12), "wavelengths": 100, "converters": "all", "paths": 11,
    "link_load": 80,
}  # fmt: skip
CONGESTED = 0.176
WAVE = {"topology": "tandem:1", "wavelengths": 1024, "load": 1200, "holding_law": "deterministic"}
RARE_CHANGE = {
    "topology": "tandem", "wavelengths": 10, "converters": "all", "link_load": 2.6,
    "policies": ["cs", "mt:0.05,0,0.05"], "relative_to": "cs", "metrics": ["blocking", "reward"],
}  # fmt: skip
SLOW_CLASS = {
    "topology": "tandem:classes=2", "wavelengths": 30, "converters": "all", "link_load": 14,
    "traffic": "shares:2,12", "holding": "1,3000", "metrics": ["blocking", "jain_index"],
}  # fmt: skip
SHORT = {
    "topology": "ring:3", "wavelengths": 3, "converters": "all", "link_load": 3,
    "metrics": ["blocking", "reward", "weighted_blocking", "jain_index", "utilization"],
}  # fmt: skip


def holds(row, truth):
    return row["low"] is not None and row["low"] <= truth <= row["high"]


def simulated(options, **more):
    return wdmcore.compare(**options, method="simulate", **more)


def test_the_interval_spans_two_regimes_and_policies_meet_the_same_requests():
    def offered(tally):
        return float(tally.offered @ np.arange(len(tally.offered)))

    results = wdmcore.compare(
        **BISTABLE, policies=["cs", "mt:12"], metrics=["blocking", offered], calls=1e6, seed=2
    )
    row = pick(results, policy="cs")
    assert row["low"] < 1e-4 < 0.17 < row["value"]
    assert holds(row, CONGESTED)
    assert "two regimes" in results.notes[0]
    assert value(results, "offered", policy="cs") == value(results, "offered", policy="mt:12")


@pytest.mark.slow
def test_dimensioning_takes_the_worse_regime():
    options = {**BISTABLE, "topology": networkx.complete_graph(10), "paths": 9}
    results = wdmcore.dimension(**options, blocking=0.01, calls=1e6)
    row = pick(results, "wavelengths")
    assert 103 <= row["low"] <= row["value"] <= 112
    assert any("two regimes" in note for note in results.notes)


def test_tuning_takes_the_worse_regime():
    scenario = wdmcore.make_scenario(**BISTABLE)
    seen = []

    def goal(tally):
        seen.append(tally.blocked.sum() / tally.offered.sum())
        return 0

    with pytest.warns(UserWarning, match="budget"):
        wdmcore.tune(scenario, lambda x: Multithreshold([x]), [0], goal=goal, calls=2e6)
    assert seen[0] > 0.1


def test_a_policy_with_two_regimes_of_its_own():
    class Panicky(wdmcore.TablePolicy):
        def admit(self, path, free):
            return 1 if free < 40 else 0.1

    options = {"topology": "tandem:1", "wavelengths": 100, "load": 150, "policies": Panicky()}
    assert holds(pick(simulated(options, calls=1e5)), value(wdmcore.compare(**options)))


def test_one_regime_gives_the_rows_that_it_would_with_no_check(monkeypatch):
    options = {"topology": "mesh:nsfnet", "paths": 5, "load": [350, 500], "calls": 2e5}
    checked = wdmcore.compare(**options).rows
    monkeypatch.setattr(wdmcore.TableRule, "_may_have_two_regimes", lambda *_: False)
    assert wdmcore.compare(**options).rows == checked


def test_rare_spells_of_congestion_are_allowed_for():
    options = {**BISTABLE, "topology": networkx.complete_graph(8), "paths": 7}
    results = wdmcore.compare(**options | {"wavelengths": 60, "link_load": 46}, calls=2e6)
    assert pick(results)["high"] > 7.6e-5  # the upper end from 1e8 calls
    assert any("spells" in note or "two regimes" in note for note in results.notes)


@pytest.mark.parametrize("law", ["deterministic", "lognormal:0.01", "pareto:200"])
def test_nearly_equal_holding_times_leave_no_wave(law):
    options = {"wavelengths": 400, "link_load": 480, "holding_law": law, "calls": 2e5}
    results = simulated({"topology": networkx.complete_graph(4), **options})
    assert agrees(pick(results), erlang(480, 400))


def test_no_interval_has_zero_width_or_leaves_its_range():
    quiet = simulated({"topology": "ring:4", "load": 0.001, "metrics": "reward"}, calls=100)
    assert holds(pick(quiet, "reward"), 0.001)
    change = pick(simulated(RARE_CHANGE, calls=1e5), "blocking_change", "2")
    assert change["low"] < -0.0251 < change["value"] == 0 < change["high"]
    ranges = {"weighted_blocking": (0, 2), "jain_index": (0.5, 1), "reward": (0, np.inf)}
    for seed in range(20):
        for row in simulated(SHORT, calls=100, seed=seed, jobs=1).rows:
            least, most = ranges.get(row["metric"], (0, 1))
            assert least <= row["low"] < row["high"] <= most


def test_a_value_that_never_varied_gets_no_interval_and_a_note():
    results = wdmcore.compare(**RING, link_load=30, calls=1e4, metrics=lambda tally: 3.0)
    assert [results.rows[0][key] for key in ("value", "low", "high")] == [3, None, None]
    assert any("never varied" in note for note in results.notes)


def test_a_slow_class_widens_the_intervals():
    results = simulated(SLOW_CLASS, calls=1e6)
    assert holds(pick(results, "blocking", "1"), erlang(14, 30))
    assert holds(pick(results, "jain_index"), 1)


def test_a_metric_may_not_leave_the_range_that_it_declares():
    with pytest.raises(wdmcore.PluginError, match="left its range, 0 to 1"):
        wdmcore.compare("tandem:1", load=3, metrics=wdmcore.within(0, 1)(lambda tally: 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "calls"),
    [(WAVE, 1e5), (RARE_CHANGE, 1e5), (SLOW_CLASS, 1e6), (SHORT, 100), (SHORT, 3000)],
    ids=["wave", "rare change", "slow class", "100 calls", "3000 calls"],
)
@pytest.mark.statistical
def test_coverage(options, calls):
    truth = wdmcore.compare(**options, method="exact").rows
    runs = [simulated(options, calls=calls, seed=seed, jobs=1).rows for seed in range(100)]
    for exact, *rows in zip(truth, *runs, strict=True):
        given = [row for row in rows if row["low"] is not None]
        covered = sum(holds(row, exact["value"]) for row in given)
        print(exact["policy"], exact["metric"], exact["class"], covered, "of", len(given))
        assert len(given) >= 50
        assert covered >= 0.9 * len(given)


@pytest.mark.slow
@pytest.mark.statistical
def test_coverage_of_a_bistable_network():
    rows = [
        pick(wdmcore.compare(**BISTABLE, calls=1e5, seed=seed, jobs=1, metrics="blocking"))
        for seed in range(100)
    ]
    print(sum(holds(row, CONGESTED) for row in rows), "of 100")
    assert sum(holds(row, CONGESTED) for row in rows) >= 90
