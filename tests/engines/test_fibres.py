"""Several fibres on an edge: against a plain model, identities, and reference rows."""

import random

import networkx
import numpy as np
import pytest

import wdmcore
from support.helpers import SAMPLES, agrees, erlang, keywords, pick, random_graph, references, value
from support.marks import slow
from support.plain_rules import RULES, assert_as_planned

NSFNET = {"topology": "mesh:nsfnet", "paths": 3}


def random_case(draw):
    """Its parallel edges become fibres, of unequal widths, or else edges of their own."""
    is_wide = draw.random() < 0.5
    widths = draw.choice([(7, 9), (66, 70)]) if is_wide else (2, 3)
    network = wdmcore.Network.from_graph(random_graph(draw, 5, widths, lengths=(1, 1, 2)))
    network = wdmcore.Network(network.nodes, network.links, duplex=draw.random() < 0.3)
    return {
        "topology": network,
        "paths": draw.randint(1, 3),
        "fibres": draw.randint(2, 3),
        "fibre_switching": draw.random() < 0.5,
        "converters": draw.sample(network.nodes, draw.choice([0, 0, 2])),
        "widths": {7: "1,2,3", 66: "15,20,31"}.get(widths[0]),
        "link_load": 12,
    }


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("moves", ["none", "reroute:2", *slow("retune:3", "repack")])
@pytest.mark.parametrize("seed", [0, *slow(*range(1, 6))])
def test_each_call_and_move_is_as_in_a_plain_model(rule, moves, seed):
    options = random_case(random.Random(f"{rule} {moves} {seed}"))
    calls = 60 if options["widths"] == "15,20,31" else 150
    traced, _ = assert_as_planned(rule, calls, seed, moves=moves, **options)
    assert any(set(row["fibres"] or "") - set("0 ") for row in traced.rows)


@pytest.mark.parametrize("policy", ["cs", "mt:2,1,1,0,0:alternate=1"])
@pytest.mark.parametrize("routing", ["first", "least-loaded"])
def test_fibres_of_one_wavelength_are_one_fibre_with_converters(policy, routing):
    options = NSFNET | {"load": 130, "policies": policy, "routing": routing, "calls": 5e4}
    options["metrics"] = ["blocking", "reward", "utilization", "blocking_cause", "link_blocking"]
    fibres = wdmcore.compare(**options, wavelengths=1, fibres=10, bound=True)
    converted = wdmcore.compare(**options, wavelengths=10, converters="all", bound=True)
    assert fibres.rows == converted.rows
    assert value(fibres, policy=policy) > 0.01


@pytest.mark.parametrize("policy", ["cs", "mt:2,1,1,0,0"])
@pytest.mark.parametrize("moves", ["none", "reroute:2", "repack"])
def test_without_switching_they_are_one_wide_fibre(policy, moves):
    options = NSFNET | {"load": 150, "policies": policy, "moves": moves, "calls": 2e3}
    fibres = wdmcore.compare(**options, wavelengths=4, fibres=3, fibre_switching="no")
    assert fibres.rows == wdmcore.compare(**options, wavelengths=12).rows
    assert value(fibres) > 0.01


@pytest.mark.parametrize(
    "case",
    [x for x in references("lightpaths.csv") if "--fibres" in x["scenario"]],
    ids=lambda x: x["scenario"],
)
@pytest.mark.parametrize("calls", [2e5, *slow(5e6)])
def test_the_reference_rows(case, calls):
    ours = pick(wdmcore.compare(**keywords(case["scenario"]), metrics="blocking", calls=calls))
    error = np.hypot(ours["high"] - ours["value"], float(case["half_width"]))
    assert abs(ours["value"] - float(case["blocking"])) <= 1.5 * error


@pytest.mark.parametrize("method", ["exact", "approximate", "simulate"])
def test_one_link_of_unequal_fibres_is_erlangs_system(method, write):
    file = write("two.csv", "source,target,wavelengths,fibres\na,b,3,2\na,b,5,\n")
    options = {"traffic": {("a", "b"): 9}, "add_fibre": "b-a", "calls": 3e5}
    row = pick(wdmcore.compare(file, **options, method=method))
    assert (
        agrees(row, erlang(9, 16)) if row["low"] else row["value"] == pytest.approx(erlang(9, 16))
    )


@pytest.mark.parametrize("policy", ["cs", "mt:1,0,1", "cp", "optimal"])
@pytest.mark.parametrize("added", ["none", "1-2"])
def test_exact_answers_agree_with_simulation(policy, added):
    options = {"wavelengths": 3, "fibres": 2, "converters": "all", "load": 8, "add_fibre": added}
    exact, simulated = (
        wdmcore.compare("tandem", **options, policies=policy, method=method, calls=2e5)
        for method in ("exact", "simulate")
    )
    assert agrees(pick(simulated), value(exact))


def test_no_exact_answer_is_claimed_where_a_links_slots_are_not_on_the_next():
    links = [wdmcore.Link("a", "b", wavelengths=2, fibres=2), wdmcore.Link("b", "c", wavelengths=4)]
    options = {"topology": wdmcore.Network(list("abc"), links), "calls": 2e5}
    alone = wdmcore.compare(**options, traffic={("a", "c"): 2})
    assert value(alone) == pytest.approx(erlang(2, 2))
    with pytest.raises(wdmcore.NotApplicableError, match="needs a converter"):
        wdmcore.compare(**options, traffic={("a", "c"): 2, ("a", "b"): 1}, method="exact")


def test_an_added_fibre_changes_no_path_and_no_request():
    plain, more = (wdmcore.trace(**NSFNET, load=900, add_fibre=x) for x in ("none", "8-9,8-9"))
    assert list(plain.scenario.paths) == list(more.scenario.paths)
    assert [row["time"] for row in plain.rows] == [row["time"] for row in more.rows]
    assert sorted(more.scenario.link_wavelengths)[-3:] == [40, 120, 120]


ROWS = [("a", "b", 5), ("a", "b", 5), ("b", "c", 7), ("b", "c", 9), ("a", "c", 4)]


def test_a_column_repeated_edges_and_every_format_give_the_same_network(write, tmp_path):
    graph = networkx.MultiGraph()
    graph.add_weighted_edges_from(ROWS, "length")
    counted = networkx.MultiGraph()
    counted.add_weighted_edges_from(ROWS[1:], "length")
    counted["a"]["b"][0]["fibers"] = 2
    sources = [graph, counted, write("list.txt", "".join(f"{a} {b} {km}\n" for a, b, km in ROWS))]
    sources.append(write("n.csv", "from,to,km,No. of fibres\na,b,5,2\nb,c,7,1\nb,c,9,\na,c,4,\n"))
    for name, own in ("repeated", graph), ("counted", counted):
        networkx.write_gml(own, tmp_path / f"{name}.gml")
        networkx.write_graphml(own, tmp_path / f"{name}.graphml")
        sources += [tmp_path / f"{name}.gml", tmp_path / f"{name}.graphml"]
    for source in sources:
        scenario = wdmcore.make_scenario(source, wavelengths=1, load=1, paths=9)
        fibres = {
            x.name: scenario.link_wavelengths[list(x.links)].tolist()
            for x in scenario.network.edges
        }
        assert fibres == {"a-b": [2, 2], "a-c": [1, 1], "b-c": [1, 1], "b-c#2": [1, 1]}, source
        assert len(scenario.paths) == 18


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="needs the Topology Zoo's own files")
@pytest.mark.parametrize("name", ["zoo_Heanet.gml", "zoo_Eunetworks.graphml", "zoo_Nsfcnet.gml"])
def test_a_public_samples_parallel_edges_are_fibres(name):
    if name.endswith(".gml"):
        text = (SAMPLES / name).read_text().replace("graph [", "graph [ multigraph 1", 1)
        graph = networkx.parse_gml(text, label="id")
    else:
        graph = networkx.read_graphml(SAMPLES / name, force_multigraph=True)
    scenario = wdmcore.make_scenario(
        SAMPLES / name, wavelengths=1, load=1, paths=4, traffic="connected"
    )
    counts = [graph.number_of_edges(*ends) for ends in networkx.Graph(graph).edges]
    assert sorted(scenario.link_wavelengths) == sorted(2 * counts)
    assert len({path.nodes for path in scenario.paths}) == len(scenario.paths)


@pytest.mark.parametrize("switching", [True, False])
@pytest.mark.parametrize("actions", ["path", "path-and-start"])
def test_an_environments_masks_and_spectrum_heed_each_fibre(switching, actions):
    states = []
    options = NSFNET | {"wavelengths": 8, "widths": "1,3", "fibres": 2, "load": 120}
    options |= {"fibre_switching": switching, "actions": actions, "rewards": (1, 0)}
    env = wdmcore.make_env(**options, observation="matrix", render_mode="ansi")
    twin = wdmcore.make_env(**options, observation=lambda state: states.append(state) or [0.0])
    (seen, _), _ = env.reset(seed=1), twin.reset(seed=1)
    draw = np.random.default_rng(0)
    for _ in range(300):
        state, mask = states[-1], env.action_masks()
        assert np.array_equal(seen["busy"], 1 - state.fibre_idle.mean(axis=1))
        rooms = [bool(state.starts(path)) for path in state.paths]
        assert mask[:-1].reshape(3, -1).any(axis=1).tolist() == rooms
        action = draw.choice(np.flatnonzero(mask[:-1])) if any(rooms) else len(mask) - 1
        seen, reward, *_ = env.step(action)
        twin.step(action)
        assert reward == any(rooms)
    assert "1->2 fibre 1" in env.render()


@pytest.mark.parametrize("switching", [True, False])
def test_any_start_in_a_block_can_be_taken(switching):
    class Middle(wdmcore.CallbackPolicy):
        def place(self, paths, state):
            width, blocks = state.width(paths[0]), state.blocks(paths[0])
            starts = [x for at, length in blocks for x in range(at, at + length - width + 1)]
            assert set(starts) <= set(state.starts(paths[0]))
            return paths[0], starts[len(starts) // 2]

    options = {"wavelengths": 12, "widths": "1,3", "fibres": 2, "fibre_switching": switching}
    traced = wdmcore.trace(**NSFNET, **options, load=150, policy=Middle(), calls=600)
    assert traced.facts["blocked"] > 0


@pytest.mark.parametrize(
    "options",
    [
        {"wavelengths": 5, "load": 120},
        {"wavelengths": 5, "load": 120, "fibre_switching": False},
        {"wavelengths": 25, "rates": "25:100:25", "load": 110},
    ],
)
def test_price_blocks_less_than_cs_and_not_less_than_the_bound(options, tmp_path):
    options = NSFNET | {"fibres": 2} | options
    rule = wdmcore.solve(**options, policy="price:calls=3e5").rule
    wdmcore.save_policy(rule, file := tmp_path / "prices.npz")
    policies = {"cs": "cs", "price": file}
    results = wdmcore.compare(**options, policies=policies, bound=True, calls=1e5)
    cs, price, bound = (pick(results, policy=name) for name in ("cs", "price", "bound"))
    assert bound["value"] < price["low"] < price["high"] < cs["low"]
    with pytest.raises(wdmcore.NotApplicableError, match=r"(\d+) \+ \1 on 1->2, which has \1 here"):
        wdmcore.compare(**options | {"fibres": 1}, policies=file)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fibres": 0}, "number of fibres must be a whole number from 1 to 256"),
        ({"fibres": 40, "wavelengths": 1000}, "32,000 wavelengths in all"),
        ({"fibres": 256, "add_fibre": "1-2"}, "at most 256 fibres"),
        ({"fibre_switching": "maybe"}, "yes or no"),
        ({"fibres": 2, "policies": "dp"}, "does not handle several fibres"),
        ({"fibres": 2, "fibre_switching": "no", "method": "exact"}, "keep to one fibre"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(wdmcore.InputError, match=cause):
        wdmcore.compare("tandem", load=5, **options)
