"""Cuts, rankings of every edge, and upgrades."""

import json
import random

import networkx
import pytest

import wdmcore
from support.helpers import agrees, erlang, misses_by, pick, random_graph, value
from support.marks import slow
from support.plain_rules import assert_as_planned

NSFNET = {"topology": "mesh:nsfnet", "paths": 3}
KITE = "source,target,km\na,b,1\nb,c,2\nc,a,4\nc,d,1\nd,e,3\nb,d,5\n"


@pytest.fixture
def kite(write):
    return {"topology": write("kite.csv", KITE), "wavelengths": 4, "paths": 2, "load": 10}


@pytest.mark.parametrize("seed", [*range(4), *slow(*range(4, 30))])
def test_after_a_cut_each_call_is_as_in_a_plain_model_that_lacks_the_edges(seed):
    draw = random.Random(seed)
    graph = random_graph(draw, 6)
    edges = wdmcore.make_scenario(graph, load=1).network.edges
    options = {"cut": [edge.name for edge in draw.sample(edges, 2)], "paths": draw.randint(1, 3)}
    options |= {
        "protection": draw.choice(["none", "shared"]),
        "moves": draw.choice(["none", "reroute"]),
    }
    traced, _ = assert_as_planned(
        "cs", 200, seed, topology=graph, wavelengths=2, load=15, **options
    )
    assert traced.facts["blocked"]


@pytest.mark.parametrize("metric", ["length", "hops", "hops-length", "spectrum"])
def test_paths_are_those_of_the_network_without_the_edge(metric):
    options = {"paths": 6, "path_metric": metric, "rates": 100, "load": 1, "services": "a,b"}
    whole = wdmcore.make_scenario("mesh:nsfnet", **options).network
    links = [x for x in whole.links if {x.source, x.target} != {"8", "9"}]
    cut = wdmcore.make_scenario(whole, **options, cut="9-8")
    without = wdmcore.make_scenario(wdmcore.Network(whole.nodes, links), **options)
    assert [path.nodes for path in cut.paths] == [path.nodes for path in without.paths]


def test_the_traffic_and_the_classes_stay_those_of_the_whole_network():
    options = NSFNET | {"traffic": "inverse-hops", "link_load": 30, "holding": "1,2,3,4,5"}
    whole, cut = (wdmcore.trace(**options, cut=x, calls=200) for x in ("none", "1-2,1-3,1-8"))
    assert (cut.scenario.load, cut.scenario.link_load) == (whole.scenario.load, 30)
    for one, other in zip(whole.rows, cut.rows, strict=True):
        assert list(one.values())[:4] == list(other.values())[:4]
        assert (other["cause"] == "unreachable") == ("1" in (one["source"], one["destination"]))


@pytest.mark.parametrize("method", ["exact", "simulate"])
@pytest.mark.parametrize("policy", ["cs", "mt:0,0,0", "optimal"])
def test_calls_between_nodes_that_are_cut_apart_are_lost(method, policy):
    metrics = ["blocking", "blocking_cause", "utilization", "link_utilization"]
    results = wdmcore.compare(
        "tandem", wavelengths=3, converters="all", load=6, cut="2-3", metrics=metrics,
        policies=policy, method=method, bound=True, calls=1e5,
    )  # fmt: skip
    lost = erlang(2, 3)
    truths = {("blocking", None): (2 + lost) / 3, ("blocking_cause", "unreachable"): 2 / 3}
    truths["utilization", None] = 2 * (1 - lost) / 3
    for (metric, key), truth in truths.items():
        row = pick(results, metric, key, policy=policy)
        assert agrees(row, truth) if row["low"] else row["value"] == pytest.approx(truth)
    assert value(results, policy="bound") == pytest.approx((2 + lost) / 3)
    assert value(results, "link_utilization", "2->3") == 0
    assert any("2 pair(s) (1 to 3 and 2 to 3) have no path" in text for text in results.notes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("policy", ["price:calls=1e5", "capacity-loss", "mt:calls=1e5"])
@pytest.mark.parametrize("options", [{}, {"widths": "1,2"}, {"moves": "reroute"}])
def test_tuned_policies_and_every_metric_bear_a_cut(policy, options, kite):
    metrics = [x["name"] for x in wdmcore.list_plugins()["plugins"] if x["kind"] == "metric"]
    results = wdmcore.compare(
        **kite, **options, cut="d-e", policies=policy, metrics=metrics, bound=True, calls=2e4
    )
    assert 0.4 <= value(results, policy="bound") <= pick(results, policy=policy)["high"]
    results.plot()


def test_a_cut_can_lower_the_blocking_and_a_note_says_so():
    results = wdmcore.compare(**NSFNET, load=400, sweep={"cut": ["none", "13-14"]}, calls=1e6)
    assert [value(results, cut=x) for x in ("none", "13-14")] == pytest.approx(
        [0.0230, 0.0184], abs=0.0007
    )
    assert any("a cut can even lower the blocking" in text for text in results.notes)


def test_listed_paths_that_cross_a_cut_are_dropped(kite, write):
    options = kite | {"paths": write("paths.txt", "a b\na c b\nb c\n"), "cut": "a-b,b-c"}
    options["traffic"] = {("a", "b"): 1, ("b", "c"): 1}
    scenario = wdmcore.make_scenario(**options | {"cut": "a-b"})
    assert [path.nodes for path in scenario.paths] == [("a", "c", "b"), ("b", "c")]
    assert wdmcore.make_scenario(**options).unreachable.all()
    assert value(wdmcore.compare(**options, calls=1e3)) == 1


def test_edges_are_named_however_their_nodes_are():
    graph = networkx.MultiGraph()
    graph.add_weighted_edges_from(
        [("Palo-Alto", "Washington, DC", 1), ("Palo-Alto", "x", 1), ("x", "Palo-Alto", 2)]
    )
    network = wdmcore.make_scenario(graph, load=1).network
    for name in (
        "Washington, DC-Palo-Alto",
        "palo-alto -> washington, dc",
        ("Palo-Alto", "Washington, DC"),
    ):
        assert wdmcore.make_scenario(network, load=1, cut=name).paths.cut == network.edges[:1]
    assert [network.links[x].length for x in network.edge("x-Palo-Alto#2").links] == [2, 2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cut": "1-14"}, "unknown edge '1-14'; the nearest are 1-2, 1-3, 1-8, 6-14, 12-14 and"),
        ({"add_fibre": "13-41"}, "the nearest are 13-14"),
        ({"cut": "thirteen"}, "unknown edge 'thirteen'; choose from 1-2"),
        ({"cut": "1-2#2"}, "unknown edge '1-2#2'; the nearest are 1-2,"),
        ({"cut": "each", "add_fibre": "each"}, "give one of them"),
        ({"sweep": {"cut": "each,1-2"}}, "give no other value"),
        ({"cut": "1-2,1-3,1-8", "policies": "cp"}, "cp does not handle cuts that leave a pair"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(wdmcore.InputError, match=cause):
        wdmcore.compare(**NSFNET, load=100, **options)


@pytest.mark.parametrize("command", ["dimension --blocking 0.1", "trace", "upgrade --add fibres=1"])
def test_only_compare_and_run_rank_each_edge(command, cli):
    done = cli(f"{command} tandem --load 5 --cut each")
    assert done.exit_code == 2
    assert "which only compare and run do" in done.stderr


@pytest.mark.parametrize(("key", "sign"), [("cut", -1), ("add_fibre", 1)])
def test_each_edge_has_the_rows_of_its_own_run_in_order_of_rank(key, sign, kite):
    results = wdmcore.compare(**kite, sweep={key: "each"}, calls=5e4)
    assert results.rows == wdmcore.compare(**kite, **{key: "each"}, calls=5e4).rows
    names = list(dict.fromkeys(row[key] for row in results.rows))
    alone = {x: value(wdmcore.compare(**kite, **{key: x}, calls=5e4)) for x in names}
    assert names == ["none", *sorted(names[1:], key=lambda name: sign * alone[name])]
    (ranking,) = results.rankings
    assert len(ranking["candidates"]) == 6
    for each in ranking["candidates"]:
        assert each["value"] == value(results, **{key: each["name"]}) == alone[each["name"]]
        row = pick(results, "blocking_change", **{key: each["name"]})
        assert (row["value"], row["low"]) == (each["change"], each["change_low"])
        assert row["value"] == pytest.approx(alone[each["name"]] / alone["none"] - 1)
    assert ranking["afresh"]["name"] == names[1]
    assert 0 < abs(ranking["afresh"]["value"] / alone[names[1]] - 1) < 0.1


def test_edges_that_are_clearly_behind_get_fewer_calls(kite):
    results = wdmcore.compare(**kite, cut="each")
    calls = [each["calls"] for each in results.rankings[0]["candidates"]]
    assert calls == [5e6] + 5 * [5e5]
    assert any("a tenth of the calls" in text for text in results.notes)
    assert {row["metric"] for row in results.rows} == {"blocking", "blocking_change"}


def test_leaders_that_cannot_be_told_apart_are_named():
    options = {"wavelengths": 4, "load": 12, "calls": 1e5, "method": "simulate"}
    results = wdmcore.upgrade("ring:4", **options, add="fibres=1")
    assert len(results.rankings[0]["leaders"]) > 1
    assert any("cannot be told apart from" in text for text in results.notes)
    idle = wdmcore.upgrade("ring:4", **options | {"load": 0.001}, add="fibres=1")
    assert any("the same for all" in text for text in idle.notes)
    idle.plot()


def test_a_study_ranks_as_compare_does_and_reuses_its_points(kite, write, tmp_path):
    lines = ['topology = "kite.csv"', "wavelengths = 4", "paths = 2", "load = [8, 10]"]
    lines += [
        'policies = ["cs", "mt:1,0,0,0"]',
        "calls = 2e4",
        "bound = true",
        'add_fibre = "each"',
    ]
    file = write("study.toml", "\n".join(lines))
    first, again = (wdmcore.run_study(file, tmp_path / "out") for _ in range(2))
    options = kite | {
        "load": [8, 10],
        "policies": ["cs", "mt:1,0,0,0"],
        "calls": 2e4,
        "bound": True,
    }
    direct = wdmcore.compare(**options, add_fibre="each")
    assert first.rows == again.rows == direct.rows == wdmcore.load_results(tmp_path / "out").rows
    assert first.rankings == direct.rankings == wdmcore.load_results(tmp_path / "out").rankings
    assert len(first.rankings) == 4
    assert first.provenance["points"]["reused"] == again.provenance["points"]["computed"] == 0
    page = wdmcore.write_report(tmp_path / "out").read_text()
    assert "Load 10, policy cs: the best edge for a fibre is" in page


def test_where_answers_are_exact_each_step_takes_the_best_of_all(write):
    options = {"topology": "tandem:3", "wavelengths": 2, "converters": "all", "load": 5}
    options |= {"traffic": {("1", "2"): 3, ("1", "4"): 1, ("2", "4"): 2, ("3", "4"): 0.5}}
    results, added = wdmcore.upgrade(**options, add={"fibres": 4}), []
    for step in range(1, 5):
        tried = {
            x: value(wdmcore.compare(**options, add_fibre=[*added, x]))
            for x in ("1-2", "2-3", "3-4")
        }
        added.append(min(tried, key=tried.get))
        row = pick(results, step=step)
        assert (row["added"], row["value"], row["method"]) == (added[-1], tried[added[-1]], "exact")


@pytest.mark.parametrize(
    ("kind", "option"), [("fibres", "add_fibre"), ("converters", "converters")]
)
def test_the_first_choice_is_the_best_of_separate_long_runs(kind, option, kite):
    results = wdmcore.upgrade(**kite, add=f"{kind}=2", calls=5e5)
    names = [each["name"] for each in results.rankings[0]["candidates"]]
    assert len(names) == (6 if kind == "fibres" else 4)
    long = {x: value(wdmcore.compare(**kite, **{option: x}, calls=2e6, seed=5)) for x in names}
    added = [pick(results, step=step)["added"] for step in (1, 2)]
    assert added[0] == min(long, key=long.get)
    assert value(results, step=2) == value(wdmcore.compare(**kite, **{option: added}, calls=5e5))


@pytest.mark.slow
@pytest.mark.parametrize("case", ["a clear winner", "four that tie"])
@pytest.mark.statistical
def test_the_interval_of_the_gain_covers_the_truth(case, kite):
    options = (
        kite if case == "a clear winner" else {"topology": "ring:4", "wavelengths": 4, "load": 10}
    )
    options |= {"method": "simulate", "jobs": 1}
    truth = wdmcore.compare(**options, add_fibre="each", calls=2e7, seed=1000)
    covered = 0
    for seed in range(100):
        results = wdmcore.upgrade(**options, add="fibres=1", calls=1e5, seed=seed)
        row = pick(results, "blocking_change", step=1)
        covered += misses_by(row, value(truth, "blocking_change", add_fibre=row["added"])) <= 1
    print(case, covered)
    assert 90 <= covered <= 99


def test_price_is_tried_only_at_the_places_that_help_cs_most(kite):
    results = wdmcore.upgrade(**kite, add="fibres=1", policies="price:calls=1e5", calls=5e4)
    assert len(results.rankings[0]["candidates"]) == 5
    assert any("only the 5 that help cs most" in text for text in results.notes)
    assert pick(results, "blocking_change", step=1)["high"] < 0


def test_the_command_prints_draws_and_reports(cli, write, tmp_path):
    write("kite.csv", KITE)
    common = "upgrade kite.csv -w 4 --paths 2 --load 10 --calls 1e4"
    done = cli(f"{common} --add fibres=2 -m utilization --plot map.svg")
    assert "step 2: the best 5 of 6" in done.stdout
    assert "blocking_change" in done.stdout
    assert "best fibre" in (tmp_path / "map.svg").read_text()
    cli(f"{common} --add converters=1 -o out.json")
    loaded = wdmcore.load_results(tmp_path / "out.json")
    assert (
        loaded.rankings == json.loads((tmp_path / "out.json").read_text())["provenance"]["rankings"]
    )
    assert "best converter" in loaded.plot().axes[0].get_title()
    loaded.save(tmp_path / "out.html")
    assert "the best node for a converter" in (tmp_path / "out.html").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"add": "fibers=3"}, "did you mean 'fibres'"),
        ({"add": "fibres"}, "one kind and a count"),
        ({"add": "fibres=1,converters=1"}, "one kind and a count"),
        ({"add": "fibres=0"}, "from 1 to 1,000"),
        ({"add": "converters=2"}, "only 1 node"),
        ({"add": "fibres=1", "policies": "dp"}, "with 1-2 upgraded: .* several fibres"),
    ],
)
def test_a_bad_upgrade_names_its_cause(options, cause):
    with pytest.raises(wdmcore.InputError, match=cause):
        wdmcore.upgrade("tandem", wavelengths=3, load=5, **options)
