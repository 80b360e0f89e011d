import numpy as np
import pytest

import wdmcore
from support.helpers import RING, agrees, class_rows, erlang, misses_by, pick, value


@pytest.mark.parametrize("law", ["exponential", "deterministic", "lognormal", "pareto"])
@pytest.mark.parametrize(("wavelengths", "load"), [(1, 0.7), (64, 60), (65, 60), (320, 310)])
def test_one_link_is_erlang_b_under_every_law(wavelengths, load, law):
    results = wdmcore.compare(
        "tandem:1",
        wavelengths=wavelengths,
        load=load,
        holding=2.5,
        holding_law=law,
        method="simulate",
        calls=2e6,
        metrics=["blocking", "utilization"],
    )
    blocking = erlang(load, wavelengths)
    assert agrees(pick(results), blocking)
    assert pick(results)["high"] < 1.1 * value(results)
    assert agrees(pick(results, "utilization"), load * (1 - blocking) / wavelengths)


@pytest.mark.parametrize(
    ("law", "median"),
    [
        ("exponential", np.log(2)),
        ("deterministic", 1),
        ("lognormal:2", 1 / np.sqrt(5)),
        ("pareto:3", 2 / 3 * 2 ** (1 / 3)),
    ],
)
def test_holding_times_follow_their_law(law, median):
    """Erlang B is blind to the law, so it is measured here, by the clock that policies read."""
    times = []

    class Timer(wdmcore.CallbackPolicy):
        def departed(self, call, state):
            times.append(state.now - call.began)

    wdmcore.compare("tandem:1", load=3, holding=4, holding_law=law, policies=Timer(), calls=5e4)
    assert np.median(times) == pytest.approx(4 * median, rel=0.02)
    assert np.mean(times) == pytest.approx(4, rel=0.03)


@pytest.mark.slow
def test_intervals_cover_the_truth_and_are_not_too_wide():
    options = {
        "topology": "tandem",
        "wavelengths": 10,
        "converters": "all",
        "load": 12,
        "policies": ["cs", "mt:1,0,1"],
        "relative_to": "cs",
        "metrics": ["blocking", "reward", "fairness_ratio", "jain_index"],
    }
    truth = wdmcore.compare(**options, method="exact").rows
    runs = [
        wdmcore.compare(**options, method="simulate", calls=1e5, seed=seed, jobs=1).rows
        for seed in range(200)
    ]
    for exact, *rows in zip(truth, *runs, strict=True):
        what = exact["policy"], exact["metric"], exact["class"]
        assert sum(misses_by(row, exact["value"]) <= 1 for row in rows) >= 180, what
        needed = 2 * 1.96 * np.std([row["value"] for row in rows], ddof=1)
        assert np.mean([row["high"] - row["low"] for row in rows]) <= 1.5 * needed, what


@pytest.mark.slow
def test_the_interval_of_a_fairness_ratio_covers_1_when_many_classes_tie():
    # Each of the six pairs is an Erlang B system of its own, with the same size and load.
    options = {"wavelengths": 20, "load": 24, "policies": "cp:4,4,4,4,4,4", "method": "simulate"}
    rows = [
        pick(wdmcore.compare("tandem:3", **options, calls=4e4, seed=seed, jobs=1), "fairness_ratio")
        for seed in range(100)
    ]
    assert sum(row["low"] <= 1 for row in rows) >= 90
    assert min(row["low"] for row in rows) >= 1


@pytest.mark.slow
def test_rare_blocking_is_covered_too():
    truth = erlang(20, 40)
    rows = [
        pick(wdmcore.compare("tandem:1", load=20, method="simulate", calls=1e5, seed=seed, jobs=1))
        for seed in range(200)
    ]
    assert 10 < sum(row["value"] == 0 for row in rows) < 190
    assert sum(row["low"] <= truth <= row["high"] for row in rows) >= 190


def test_the_warm_up_is_not_counted_and_follows_the_longest_holding_time():
    # An empty start would show as too little blocking in runs as short as these.
    options = {"wavelengths": 200, "load": 420, "holding": "1,200", "converters": "all"}
    results = wdmcore.compare("tandem:classes=2", **options, method="simulate", calls=2e4)
    assert results.provenance["calls_simulated"] == [20_000]
    assert agrees(pick(results), erlang(420, 200))


def test_no_blocking_gives_a_bound_a_note_and_a_null_ratio():
    metrics = ["blocking", "fairness_ratio", "weighted_blocking", "jain_index"]
    results = wdmcore.compare(**RING, link_load=2, calls=1e5, metrics=metrics)
    for row in [pick(results), *class_rows(results), pick(results, "weighted_blocking")]:
        assert row["low"] == row["value"] == 0
        assert 3 / 1e5 < row["high"] < 0.01
    for metric in ("fairness_ratio", "jain_index"):
        assert [pick(results, metric)[key] for key in ("value", "low", "high")] == [None] * 3
    assert "classes 1, 2 and 3 had no blocked call" in results.notes[0]


def test_a_note_on_a_hidden_class_casts_no_doubt_on_the_networks_blocking():
    results = wdmcore.compare(
        "ring:4", wavelengths=10, link_load=0.5, policies="mt:0,0,10", calls=1e4,
        metrics="blocking:all",
    )  # fmt: skip
    assert pick(results)["low"] > 0
    (text,) = results.notes
    assert "classes 1 and 2 had no blocked call, so their own blocking has only an upper" in text


def test_precision_is_reached_or_else_noted():
    results = wdmcore.compare(**RING, link_load=30, precision=0.04)
    widths = [(row["high"] - row["low"]) / 2 / row["value"] for row in class_rows(results)]
    assert 0.015 < max(widths) <= 0.04
    assert results.notes == []
    capped = wdmcore.compare(**RING, link_load=30, precision=0.001, calls=3e5)
    assert capped.provenance["calls_simulated"] == [300_000]
    assert "not reached" in capped.notes[0]


def test_the_seed_alone_fixes_the_rows():
    options = {**RING, "link_load": 30, "assignment": "random", "policies": "mt:2.5,1,0"}
    one, three, other = (
        wdmcore.compare(**options, precision=0.1, seed=seed, jobs=jobs).rows
        for seed, jobs in ((5, 1), (5, 3), (6, 1))
    )
    assert one == three != other


def test_a_point_does_not_depend_on_the_others():
    alone = wdmcore.compare(**RING, link_load=30, calls=1e4).rows
    beside = wdmcore.compare(**RING, link_load=30, policies=["cp", "cs"], calls=1e4).rows
    assert beside[-len(alone) :] == alone
    policies = ["cs:assignment=random", "cs"]  # loads share requests only if all can have lanes
    among = wdmcore.compare(**RING, link_load=[25, 30], policies=policies, calls=1e4).rows
    assert among[-len(alone) :] == alone


def test_common_requests_sharpen_a_relative_change():
    results = wdmcore.compare(
        **RING, link_load=30, policies=["cs", "mt:1,0,0"], relative_to="CS", calls=1e6
    )
    base, new = (pick(results, "reward", policy=each) for each in ("cs", "mt:1,0,0"))
    change = pick(results, "reward_change")
    assert change["value"] == pytest.approx(new["value"] / base["value"] - 1)
    assert change["high"] - change["low"] < (base["high"] - base["low"]) / base["value"] / 3


def test_a_change_from_an_exact_row_has_an_interval():
    results = wdmcore.compare(
        **RING, link_load=30, policies=["cs", "cp"], relative_to="cs", calls=1e5
    )
    change = pick(results, "blocking_change")
    assert pick(results, policy="cp")["method"] == "exact"
    assert change["method"] == "simulate"
    assert change["low"] < change["value"] < change["high"]


def test_a_tail_too_heavy_to_warm_up_is_noted():
    results = wdmcore.compare("tandem", load=1, holding_law="pareto:1.2", calls=1000)
    assert any("heavy a tail" in note for note in results.notes)
