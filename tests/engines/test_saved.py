"""A saved policy knows its scenario by name, and says what differs."""

import random
from dataclasses import replace

import numpy as np
import pytest

import wdmcore
from support.helpers import DATA, agrees, class_rows, pick, value
from support.seeded import RELEASE, SERVICES

FAULTS = DATA / "faults"
LINK = {"topology": FAULTS / "link.csv", "wavelengths": 8, "weights": "gold=10"}


@pytest.fixture
def save(tmp_path):
    def save_rule(rule):
        wdmcore.save_policy(rule, tmp_path / "p.npz")
        return tmp_path / "p.npz"

    return save_rule


@pytest.mark.parametrize("policy", ["price:calls=2e5", "optimal"])
@pytest.mark.parametrize(
    "other_order",
    [
        {"traffic": FAULTS / "bronze_first.csv"},
        {"traffic": FAULTS / "ab.csv", "services": "BRONZE,Gold", "load": 12},
    ],
)
def test_services_are_matched_by_name(policy, other_order, save):
    own = {**LINK, "traffic": FAULTS / "gold_first.csv"}
    file = save(wdmcore.solve(**own, policy=policy).rule)
    results = wdmcore.compare(**LINK, **other_order, policies=file, calls=2e5)
    (gold,) = [row for row in class_rows(results) if row["class"].lower() == "gold"]
    assert gold["value"] == pytest.approx(0.122, abs=0.01)
    assert not any("other traffic" in text for text in results.notes)


def shuffled(network, draw):
    nodes, links = (draw.sample(each, len(each)) for each in (network.nodes, network.links))
    return replace(network, nodes=nodes, links=links)


def triangle(seed):
    draw = random.Random(seed)
    ends = [("A", "B"), ("B", "C"), ("A", "C"), ("C", "D")]
    links = [wdmcore.Link(*pair, 100 + 30 * at, 2 + at % 2) for at, pair in enumerate(ends)]
    network = wdmcore.Network("ABCD", links)
    traffic = {("A", "C", "x"): 2, ("A", "D", "y"): 1, ("B", "C", "y"): 1.5, ("A", "B", "x"): 0.7}
    items = draw.sample(list(traffic.items()), len(traffic))
    return wdmcore.make_scenario(
        shuffled(network, draw), traffic=dict(items), paths=2, converters="all", weights="y=3"
    )


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_controller_earns_the_same_in_any_order_of_nodes_links_and_services(seed, save):
    solution = wdmcore.solve(triangle(0), policy="optimal")
    results = wdmcore.compare(triangle(seed), policies=save(solution.rule), method="exact")
    assert value(results, "reward") == pytest.approx(solution.value, abs=1e-5)
    assert not any("p.npz" in text for text in results.notes)


@pytest.mark.parametrize("seed", range(1, 6))
def test_each_price_goes_to_the_link_pair_or_path_of_its_name(seed, save):
    def prices_by_name(scenario):
        def code(*words):
            return random.Random(str(words)).random()

        names, routes = scenario.network.link_names, scenario.paths
        firsts = [routes[at] for at in routes.first_path[:-1].tolist()]
        return wdmcore.PriceRule(
            scenario,
            worth=[[code(x.source, x.destination, x.service)] for x in firsts],
            link_prices=[[code(name)] for name in names],
            presumed_prices=[code(name, "price") for name in names],
            presumed_placement=[code(name, "placement") for name in names],
            own_prices=[code(path.nodes, path.service) for path in routes],
            groups=[[names.index("A->B"), names.index("C->D")]],
        )

    there = triangle(seed)
    found = wdmcore.load_policy(save(prices_by_name(triangle(0)))).rule(there).arguments()
    for name, expected in prices_by_name(there).arguments().items():
        assert np.array_equal(found[name], expected), name


RING = {"topology": "ring:4:bidirectional=true", "wavelengths": 30, "load": 9}
MESH = {"topology": "mesh:nsfnet", "wavelengths": 40, "load": 9, "rates": "25=9,200=1"}
NSFNET = wdmcore.make_scenario(**MESH).network


def prices(options):
    return wdmcore.PriceRule(wdmcore.make_scenario(**options), link_prices=0.1)


@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"rates": "25=1,200=9"}, "mix of sizes"),
        ({"holding_law": "deterministic"}, "holding law"),
        ({"load": 10}, "load"),
        ({"traffic": "inverse-hops"}, "shares of the pairs"),
        ({"weights": "1=2"}, "weights"),
        ({"holding": "2=3"}, "holding times"),
        ({"assignment": "random"}, "assignment"),
        (
            {
                "topology": replace(
                    NSFNET, links=[replace(x, length=x.length / 2) for x in NSFNET.links]
                )
            },
            "lengths",
        ),
    ],
)
def test_other_conditions_get_a_note_that_names_them(change, what, save):
    file = save(prices(MESH))
    notes = wdmcore.trace(**(MESH | change), policy=file, calls=1).notes
    assert [text.rpartition("is in the ")[2] for text in notes if "other traffic" in text] == [what]
    assert wdmcore.trace(**MESH, policy=file, calls=1).notes == []


EDGE_LESS = replace(NSFNET, links=[x for x in NSFNET.links if {x.source, x.target} != {"7", "10"}])


@pytest.mark.parametrize(
    ("made", "change", "message"),
    [
        (MESH, {"topology": EDGE_LESS}, "with the link 7->10 and 10->7, which this lacks"),
        (MESH, {"wavelengths": 50}, "other wavelengths: 40 on 1->2, which has 50 here"),
        (MESH, {"converters": "3"}, "without the converter at 3"),
        (MESH, {"paths": 2}, "other paths: 182, where this has 364"),
        (MESH, {"rates": "25,100"}, "other sizes: 25 and 200, and not 25 and 100"),
        (MESH, {"guard": 0}, "the modulations or the guard differ"),
        (RING, {"topology": "ring:5:bidirectional=true"}, "without the node 5"),
        (RING, {"topology": "ring:4:duplex=true"}, "for one-way calls"),
        (RING | {"services": "a,b"}, {"services": "a,c"}, "with the service b, .* the service c"),
    ],
)
def test_a_misfit_is_refused_with_what_differs(made, change, message, save):
    with pytest.raises(wdmcore.NotApplicableError, match=message):
        wdmcore.compare(**(made | change), policies=save(prices(made)))


def test_nodes_with_other_names_are_matched_in_order_with_a_note(save):
    links = [wdmcore.Link(f"n{x.source}", f"n{x.target}", x.length) for x in NSFNET.links]
    renamed = MESH | {"topology": wdmcore.Network([f"n{x}" for x in NSFNET.nodes], links)}
    file = save(prices(MESH))
    results = wdmcore.compare(**renamed, policies=file, calls=2e4)
    assert "matched in order: 1 is n1" in results.notes[0]
    assert agrees(pick(results), value(wdmcore.compare(**MESH, policies=file, calls=2e4)))


@pytest.mark.parametrize("name", ["service_prices.npz", "optimal.npz"])
def test_an_older_file_says_that_it_knows_no_names(name):
    notes = wdmcore.compare(**SERVICES, policies=RELEASE / name, calls=1e3).notes
    assert any("by position and not by name" in text for text in notes)


def test_an_older_file_says_what_differs_too():
    with pytest.raises(wdmcore.NotApplicableError, match="links, and this network has 42"):
        wdmcore.compare(EDGE_LESS, load=9, policies=RELEASE / "service_prices.npz")


@pytest.mark.parametrize("name", ["prices.npz", "optimal.npz"])
def test_a_file_of_format_3_opens_and_knows_its_services(name):
    file, traffic = DATA / "format3" / name, FAULTS / "bronze_first.csv"
    results = wdmcore.compare(**LINK, traffic=traffic, policies=file, calls=2e5)
    assert value(results, traffic_class="gold") == pytest.approx(0.122, abs=0.01)
