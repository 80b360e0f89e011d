"""The policies that others are measured against are not themselves handicapped."""

import networkx
import pytest

import wdmcore
from support.helpers import DATA, class_rows, erlang, pick, value

UNEVEN = {"topology": DATA / "quirks/widths.csv", "traffic": DATA / "quirks/widths_traffic.csv"}


@pytest.mark.parametrize("policy", ["cp", "cp:goal=fair", "cp:40"])
def test_cp_uses_each_links_own_width(policy):
    results = wdmcore.compare(**UNEVEN, policies=policy, metrics="pair_blocking")
    assert value(results, "pair_blocking", "a->b") == pytest.approx(erlang(20, 40))
    assert value(results, "pair_blocking", "b->c") == pytest.approx(erlang(1, 4))


def test_cp_finds_the_best_split_of_uneven_links():
    graph = networkx.DiGraph([(1, 2, {"wavelengths": 20}), (2, 3, {"wavelengths": 6})])
    traffic = {(1, 2): 12, (1, 3): 2, (2, 3): 2}
    best = max(
        12 * (1 - erlang(12, 20 - through)) + 2 * (2 - erlang(2, through) - erlang(2, 6 - through))
        for through in range(7)
    )
    for method in ("exact", "simulate"):
        row = pick(wdmcore.compare(graph, traffic=traffic, policies="cp", method=method), "reward")
        assert row["value"] == pytest.approx(best, rel=1e-9 if method == "exact" else 2e-3)


def test_cp_gives_nothing_to_a_class_with_no_traffic():
    results = wdmcore.compare(
        "tandem", wavelengths=10, traffic="shares:1,0,1", link_load=5, policies="cp"
    )
    assert pick(results)["resolved"] == "cp:10,0,10"
    assert value(results) == pytest.approx(erlang(5, 10))


@pytest.mark.slow
@pytest.mark.parametrize("link_load", [1, 4])
def test_the_fair_optimum_beats_mt_however_rare_blocking_is(link_load):
    results = wdmcore.compare(
        "tandem", wavelengths=20, converters="all", link_load=link_load,
        policies=["optimal:goal=fair", "mt"],
    )  # fmt: skip
    best, tuned = (
        [row["value"] for row in class_rows(results, policy=each)]
        for each in ("optimal:goal=fair", "mt")
    )
    assert max(best) <= max(tuned) * (1 + 1e-6)
    assert max(best) == pytest.approx(min(best), rel=1e-6)
    assert any("rounding error" in note for note in results.notes) == (link_load == 1)


@pytest.mark.parametrize("weights", ["0,0,0", "1,0,0", "1e-9,1e-9,1e-9"])
def test_the_fair_optimum_does_not_depend_on_the_weights(weights):
    options = {"converters": "all", "link_load": 3, "blocking": 0.01, "policies": "optimal"}
    assert value(wdmcore.dimension("tandem", weights=weights, **options), "wavelengths") == 9


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["mt:calls=1e7", "mt:calls=1e7:integer=true"])
def test_tuned_thresholds_leave_one_class_free(spec):
    results = wdmcore.compare("mesh:sndlib/germany50", link_load=30, policies=spec, calls=1e3)
    assert min(map(float, pick(results)["resolved"].removeprefix("mt:").split(","))) == 0


def test_the_approximation_can_be_too_low_as_the_manual_says():
    options = {"wavelengths": 16, "converters": "all", "link_load": 16}
    approximate, exact = (
        value(
            wdmcore.compare("tandem", traffic="shares:0.1,10,0.1", method=x, **options),
            "blocking",
            "1",
        )
        for x in ("approximate", "exact")
    )
    assert (approximate, exact) == pytest.approx((0.118, 0.157), abs=5e-4)
