from dataclasses import dataclass

import networkx
import numpy as np
import pytest

import wdmcore
from support.helpers import RING, AdmitAll, agrees, class_rows, erlang, pick, value
from wdmcore._engines.mdp import direct
from wdmcore._engines.mdp.admission import controller_of_table, count_states
from wdmcore_plugins import CompleteSharing


@dataclass
class Wavering(wdmcore.TablePolicy):
    """Neither monotone nor certain, so that no shortcut applies."""

    def admit(self, path, free):
        return (0.3, 1, 0.6)[(free + path.index) % 3]


@pytest.mark.parametrize(("load", "wavelengths"), [(1000, 1024), (700, 1024), (5000, 1024), (1, 1)])
def test_erlang_b_is_stable(load, wavelengths):
    truth = erlang(load, wavelengths)
    assert wdmcore.erlang_b(load, wavelengths) == pytest.approx(truth, rel=1e-11)
    results = wdmcore.compare("tandem:1", wavelengths=wavelengths, load=load)
    assert value(results, method="exact") == pytest.approx(truth, rel=1e-9, abs=0)


def test_the_product_form_is_stable_at_1024_wavelengths():
    results = wdmcore.compare("tandem:classes=2", wavelengths=1024, load=900, method="exact")
    assert value(results) == pytest.approx(erlang(900, 1024), rel=1e-9, abs=0)


@pytest.mark.parametrize("load", [1e-3, 2, 30, 1e3])
@pytest.mark.parametrize("wavelengths", [6, 30])
def test_the_chain_agrees_with_the_product_form_even_on_tiny_blocking(wavelengths, load):
    scenario = wdmcore.make_scenario("tandem", wavelengths=wavelengths, converters="all", load=load)
    rule = CompleteSharing().rule(scenario)
    chain = wdmcore.exact_tally(scenario, controller_of_table(scenario, rule))
    closed = wdmcore.exact_tally(scenario, rule)
    assert chain.class_blocking == pytest.approx(closed.class_blocking, rel=1e-5, abs=0)
    assert chain.path_calls == pytest.approx(closed.path_calls, rel=1e-8)


def triangle():
    graph = networkx.cycle_graph(3)
    graph.edges[0, 1]["wavelengths"] = 3
    return wdmcore.Network.from_graph(graph)


@pytest.mark.parametrize("policy", [Wavering(), "cs", "optimal"], ids=str)
@pytest.mark.parametrize(
    "options",
    [
        {"topology": "ring:3:duplex=true", "wavelengths": 3, "load": 6},
        {"topology": "tandem:3", "wavelengths": 3, "load": 4, "holding": "1,2,3,1,0.5,1"},
        {"topology": triangle(), "paths": 2, "wavelengths": 2, "traffic": {(0, 1): 4, (0, 2): 1}},
    ],
    ids=["duplex", "holding", "two-paths"],
)
def test_exact_and_simulated_agree_on_any_table_or_controller(options, policy):
    metrics = ["blocking", "utilization", "pair_blocking"]
    exact, simulated = (
        wdmcore.compare(
            **options, converters="all", policies=policy, metrics=metrics, method=method, calls=5e5
        )
        for method in ("exact", "simulate")
    )
    for truth, row in zip(exact.rows, simulated.rows, strict=True):
        assert agrees(row, truth["value"]), row


def test_a_table_on_one_link_is_exact_under_any_law():
    options = {"wavelengths": 7, "load": 5, "policies": Wavering(), "holding_law": "deterministic"}
    truth = value(wdmcore.compare("tandem:1", **options), method="exact")
    assert agrees(pick(wdmcore.compare("tandem:1", **options, method="simulate", calls=1e6)), truth)


def test_the_method_follows_the_rule_and_not_its_name():
    class Everything(wdmcore.TablePolicy):
        def admit(self, path, free):
            return True

    results = wdmcore.compare(**RING, converters="all", link_load=30, policies=Everything())
    assert value(results, traffic_class="3", method="exact") == pytest.approx(0.03458139, abs=1e-8)


@pytest.mark.parametrize("converters", ["all", "none"])
def test_never_transferring_is_a_fixed_partition(converters):
    """Each m is then a closed class, and only the start state's may count."""
    for wavelengths in (7, 30 if converters == "all" else 22):  # with a matrix, and without
        scenario = wdmcore.make_scenario(
            "tandem", wavelengths=wavelengths, converters=converters, load=1.5 * wavelengths
        )
        process = wdmcore.PartitionProcess(scenario)
        keep = wdmcore.Controller(process, np.zeros_like(process.options()))
        sizes = [wavelengths - wavelengths // 2, wavelengths // 2, wavelengths - wavelengths // 2]
        assert wdmcore.exact_tally(scenario, keep).class_blocking == pytest.approx(
            [erlang(wavelengths / 2, size) for size in sizes], abs=1e-9
        )
    assert process.states > direct.POSSIBLE_TO_FACTORISE


@pytest.mark.parametrize("limit", [10**6, 0], ids=["matrix", "stepping"])
def test_closed_classes_are_weighted_by_the_chance_of_reaching_them(limit, monkeypatch):
    monkeypatch.setattr(direct, "POSSIBLE_TO_FACTORISE", limit)
    scenario = wdmcore.make_scenario(
        "tandem:classes=2", wavelengths=2, load=3, traffic="shares:2,1"
    )
    process = wdmcore.PartitionProcess(scenario)
    once = wdmcore.Controller(process, [process.reserved() == 1] * 2)
    # From m = 1 the first departure decides. Class 1's is first with chance p, where with
    # both busy it is 1/2, with class 1 alone 3/4, and with class 2 alone 1/3.
    chance = 2 / 3 * 3 / 4 + 1 / 3 * 1 / 3
    shares = np.bincount(process.reserved(), once.distribution())
    assert shares == pytest.approx([1 - chance, 0, chance], abs=1e-9)


def test_states_are_counted_before_they_are_listed():
    scenario = wdmcore.make_scenario("ring:4", wavelengths=3, converters="all", load=1)
    process = wdmcore.AdmissionProcess(scenario)
    calls = np.array([process.path_calls(path.index) for path in scenario.paths]).T
    assert count_states(scenario, process._links) == (len(np.unique(calls, axis=0)), True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"topology": "tandem", "wavelengths": 1024, "policies": "dp"},
            r"92,\d{3},\d{3},\d{3} states",
        ),
        ({"topology": "ring:4", "policies": "optimal"}, r"\d,\d{3},\d{3} states.*simulate"),
        ({"topology": "ring:4", "policies": "mt:1,0,0"}, r"states.*--method simulate"),
        ({"topology": "mesh:nsfnet"}, r"at least 1e\d+ states.*simulate"),
        ({"topology": "ring:4", "converters": "none"}, "converter.*--method simulate"),
        ({"topology": "ring:4", "policies": "dp"}, "two-hop tandem.*use mt"),
        ({"topology": "tandem", "converters": "none", "policies": "optimal"}, "converter.*use mt"),
        ({"topology": "tandem", "policies": "mt:1,0,0", "holding_law": "pareto"}, "exponential"),
        ({"topology": "tandem", "policies": AdmitAll()}, "callback"),
    ],
)
def test_what_has_no_exact_answer_is_refused_with_the_reason(options, message):
    with pytest.raises(wdmcore.NotApplicableError, match=message):
        wdmcore.compare(**{"converters": "all", **options}, load=10, method="exact")


def test_a_class_with_no_traffic_has_no_blocking():
    results = wdmcore.compare("tandem", wavelengths=5, load=6, traffic="shares:1,0,1")
    truth = pytest.approx(erlang(3, 5))
    assert [row["value"] for row in class_rows(results)] == [truth, None, truth]
    assert value(results, "fairness_ratio") == pytest.approx(1)
