"""Shared risk groups, and backups that avoid nodes."""

import json
import random
from itertools import combinations, pairwise

import networkx
import numpy as np
import pytest

import wdmcore
from support.equipped_rules import first_fit
from support.helpers import agrees, erlang, pick, random_graph
from support.marks import slow
from support.plain_equipment import EquippedPlanner
from wdmcore._engines.simulation.setup import Setup
from wdmcore._engines.simulation.sources import listed
from wdmcore._model.arrivals import draw_requests
from wdmcore._model.rules import admit_all

# Three ways from A to B, of which the two shortest leave A in one duct.
THREE_WAYS = "source,target,km,srlg\nA,B,1,duct\nA,C,1,duct\nC,B,1,\nA,D,5,\nD,B,5,"


def with_groups(draw):
    graph = networkx.Graph(random_graph(draw, 8, lengths=range(200, 900)))
    graph.add_edges_from(networkx.cycle_graph(8).edges, length=700)
    graph.add_edges_from([(node, node + 4) for node in range(4)], length=950)
    for group in ("x", "y", "z"):
        for edge in draw.sample(list(graph.edges.values()), 2):
            edge.setdefault("srlg", []).append(group)
    return graph


@pytest.mark.parametrize("seed", [0, 1, 2, *slow(*range(3, 24))])
def test_no_backup_shares_a_risk_with_its_call_or_a_slot_with_a_call_that_does(seed):
    draw, disjoint = random.Random(seed), ["edges", "nodes"][seed % 2]
    graph = with_groups(draw)

    def hops(nodes):
        return list(pairwise(map(int, nodes.split("-"))))

    def risks(nodes):
        found = {x for y in hops(nodes) for x in graph.edges[y].get("srlg", [frozenset(y)])}
        return found | {hop[0] for hop in hops(nodes)[1:] if disjoint == "nodes"}

    options = {"protection": "shared", "disjoint": disjoint, "wavelengths": 4, "paths": 3}
    policy = ["cs", "llp-rf", "price:calls=1e5"][seed % 3]
    rows = wdmcore.trace(graph, **options, load=25, policy=policy, calls=500, seed=seed).rows
    rows, shared = [row for row in rows if not row["cause"]], 0
    assert not any(risks(row["nodes"]) & risks(row["backup_nodes"]) for row in rows)
    for one, later in combinations(rows, 2):
        if (
            later["time"] < one["time"] + one["holding"]
            and one["backup_wavelength"] == later["backup_wavelength"]
            and {*hops(one["backup_nodes"])} & {*hops(later["backup_nodes"])}
        ):
            shared += 1
            assert not risks(one["nodes"]) & risks(later["nodes"])
    assert shared


@pytest.mark.parametrize("seed", [0, 1, 2, 3, *slow(*range(4, 24))])
def test_restored_calls_are_as_in_a_plain_model(seed):
    rates = {"rates": "50,150", "wavelengths": 15}
    options = [
        {"services": "gold,silver", "protection": "gold=shared", "wavelengths": 4},
        rates | {"regenerators": "1=2,2,5=1", "transceivers": 9},
        rates | {"bands": "C,L", "physical": "worst:power=0", "wavelengths": 9},
        rates | {"cores": 7, "crosstalk": -44, "wavelengths": 7},
    ][seed % 4]
    scenario = wdmcore.make_scenario(with_groups(random.Random(seed)), **options, paths=2, load=40)
    requests = draw_requests(scenario, 81, np.random.default_rng(seed))
    setup = Setup(scenario, admit_all(scenario), 0, ["restoration"])
    loop = setup.new_run((0, 0, 0), requests=listed(scenario, requests, requests.times[-1])).loop
    planner, counts = EquippedPlanner(scenario, first_fit, 2), np.zeros(2)
    risks = {x for link in range(len(scenario.network.links)) for x in planner.risks(link)}
    for number, row in enumerate(wdmcore.trace(scenario, calls=81, seed=seed).rows):
        for call in [call for call in planner.calls.values() if call.end <= row["time"]]:
            planner.lift(call)
        for risk in risks if number % 20 == 0 else ():
            counts += np.sum([(1, goes_on) for _, goes_on in planner.restored(risk)], axis=0)
        planner.offer(row)
    loop.run(81)
    assert loop.net.counts()["restoration"].sum(axis=0).tolist() == counts.tolist()
    assert 0 < counts[1] < counts[0]


@pytest.fixture
def three_ways(write):
    traffic = write("ab.csv", "source,target,erlangs\nA,B,3")
    return {"topology": write("net.csv", THREE_WAYS), "traffic": traffic, "wavelengths": 2}


def test_a_group_is_cut_as_a_whole(three_ways):
    results = wdmcore.compare(**three_ways, paths=3, cut="each", method="simulate", calls=1e5)
    cuts = {row["cut"]: row for row in results.rows if row["metric"] == "blocking"}
    assert list(cuts)[:2] == ["none", "srlg:duct"]
    assert len(cuts) == 5
    for name, row in cuts.items():
        assert agrees(row, erlang(3, {"none": 6, "srlg:duct": 2}.get(name, 4)))
    named = wdmcore.compare(**three_ways, paths=3, cut="srlg:duct")
    assert pick(named)["value"] == pytest.approx(erlang(3, 2))


GRAPH = {
    "nodes": [{"id": node} for node in "ABCD"],
    "links": [{"source": x, "target": y} for x, y in ("AB", "AC", "CB", "AD", "DB")],
}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("net.csv", THREE_WAYS),
        (
            "net.csv",
            THREE_WAYS.replace("srlg", "SRLG IDs")
            .replace("duct", '"7, 8"', 1)
            .replace("duct", "8"),
        ),
        ("net.csv", THREE_WAYS.replace("duct", "Duct;bridge", 1)),
        ("net.json", json.dumps(GRAPH | {"graph": {"srlg": {"duct": ["B-A", ["A", "C"]]}}})),
    ],
)
def test_a_backup_takes_the_long_way_round_a_duct(name, text, three_ways, write):
    options = three_ways | {"topology": write(name, text), "protection": "dedicated"}
    assert wdmcore.trace(**options, calls=1).rows[0]["backup_nodes"] == "A-D-B"


def test_bad_input_is_named(three_ways, write):
    file = write("net.json", json.dumps(GRAPH | {"graph": {"srlg": {"duct": ["A-B", "C-D"]}}}))
    unclear = write("unclear.csv", THREE_WAYS.replace("srlg", "risk"))
    for options, words in [
        ({"topology": file}, "group duct has C-D, which is no edge"),
        ({"topology": unclear, "protection": "shared"}, "'risk' is not read; name it srlg"),
        ({"cut": "srlg:bridge"}, "unknown .* 'srlg:bridge'"),
        ({"disjoint": "nodes"}, "--protection"),
        ({"disjoint": "links", "protection": "shared"}, "'links'"),
    ]:
        with pytest.raises(wdmcore.InputError, match=words):
            wdmcore.compare(**three_ways | options)
