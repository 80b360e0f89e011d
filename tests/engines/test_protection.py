"""Protection and cuts: against a plain model, closed forms, reference rows, and single cuts."""

import copy
import random
from collections import Counter
from dataclasses import replace

import networkx
import numpy as np
import pytest

import wdmcore
from support.helpers import agrees, erlang, keywords, pick, random_graph, references, value
from support.marks import slow
from support.plain_planner import Light, PlainPlanner
from support.plain_rules import RULES, as_listed, assert_as_planned, first_fit
from wdmcore._engines.simulation.setup import Setup
from wdmcore._engines.simulation.sources import listed
from wdmcore._engines.simulation.tracing import idle_slots
from wdmcore._model.arrivals import draw_requests
from wdmcore._model.rules import admit_all

NSFNET = {"topology": "mesh:nsfnet", "paths": 3}
MIXED = {"services": "gold,silver,bronze", "protection": "gold=dedicated,silver=shared"}


def random_case(draw):
    is_wide = draw.random() < 0.5
    graph = networkx.MultiGraph(random_graph(draw, 6, lengths=(300, 500, 900)))
    graph.add_edges_from(networkx.cycle_graph(6).edges, length=700)
    network = wdmcore.Network.from_graph(graph)
    network = wdmcore.Network(network.nodes, network.links, duplex=draw.random() < 0.3)
    paths, fibres = draw.randint(2, 3), draw.choice([1, 1, 2])
    return {
        "topology": network,
        "paths": paths,
        "wavelengths": 12 if is_wide else 3,
        "rates": "25,100" if is_wide else None,
        "fibres": fibres,
        "fibre_switching": draw.random() < 0.6,
        "converters": draw.sample(network.nodes, draw.choice([0, 0, 2])),
        "link_load": 7 * fibres,
    } | draw.choice([{"protection": "dedicated"}, {"protection": "shared"}, MIXED, MIXED])


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("moves", ["none", "reroute:2", *slow("retune:3")])
@pytest.mark.parametrize("seed", [0, *slow(*range(1, 8))])
def test_each_call_backup_and_move_is_as_in_a_plain_model(rule, moves, seed):
    options = random_case(random.Random(f"{rule} {moves} {seed}"))
    traced, _ = assert_as_planned(rule, 150, seed, moves=moves, **options)
    assert any(row["backup_path"] is not None for row in traced.rows)
    assert traced.facts["blocked"] or traced.moves


@pytest.mark.parametrize(
    "case",
    [x for x in references("lightpaths.csv") if "--protection" in x["scenario"]],
    ids=lambda x: x["scenario"],
)
@pytest.mark.parametrize("calls", [2e5, *slow(5e6)])
def test_the_reference_rows(case, calls):
    ours = pick(wdmcore.compare(**keywords(case["scenario"]), metrics="blocking", calls=calls))
    error = np.hypot(ours["high"] - ours["value"], float(case["half_width"]))
    assert abs(ours["value"] - float(case["blocking"])) <= 1.5 * error


def test_on_a_duplex_ring_dedicated_protection_is_erlangs_system_for_the_whole_load():
    options = {"wavelengths": 10, "converters": "all", "load": 7, "protection": "dedicated"}
    metrics = ["blocking", "utilization", "spare_share", "restorable"]
    results = wdmcore.compare(
        "ring:5:duplex=true", **options, metrics=metrics, bound=True, calls=3e5
    )
    lost = erlang(7, 10)
    assert agrees(pick(results, policy="cs"), lost)
    assert value(results, policy="bound") == pytest.approx(lost, rel=1e-6)
    assert agrees(pick(results, "utilization"), 7 * (1 - lost) / 10)
    assert agrees(pick(results, "spare_share"), 1 - 1.5 / 5)  # of five edges, 1 or 2 are working
    assert value(results, "restorable") == 1


class Shuffler(wdmcore.CallbackPolicy):
    def make_room(self, state):
        routes, draw = state.scenario.paths, state.random.integers
        for call in state.calls()[:20]:
            others = routes[slice(*routes.first_path[call.path.pair : call.path.pair + 2])]
            state.move(call, others[draw(len(others))], int(draw(state.scenario.slots)))
        state.clear(state.paths[0], int(draw(state.scenario.slots)))


def held(planner, call, listed):
    """The call as a trace lists it, with none of the plain model's own choices."""

    def light(routes, rank, starts, fibres):
        route = routes[rank]
        step = len(route.links) // (len(route.nodes) - 1)
        fibres = [x for x in fibres for _ in range(step)] or [0] * len(route.links)
        return Light(route, planner.width(call, route), starts, tuple(fibres))

    working = light(call.routes, *listed[0])
    nodes = working.route.nodes
    backups = planner.routes_avoiding(nodes[0], nodes[-1], planner.edges(working.route))
    return replace(call, working=working, backup=listed[1] and light(backups, *listed[1]))


def assert_any_cut_is_survived(planner):
    edges = {edge for call in planner.calls.values() for edge in planner.edges(call.working.route)}
    for edge in edges:
        needed = Counter()
        for call in planner.calls.values():
            is_hit = edge in planner.edges(call.working.route)
            if is_hit and call.protection != "none":
                assert edge not in planner.edges(call.backup.route)
                needed.update(planner.cells(call.backup))
            elif not is_hit:
                needed.update(planner.cells(call.working))
        assert max(needed.values(), default=1) == 1


@pytest.mark.filterwarnings("ignore:the policy chooses")
@pytest.mark.parametrize("policy", ["cs", "price:calls=1e5", "capacity-loss", Shuffler()])
@pytest.mark.parametrize("seed", [0, 1, *slow(*range(2, 16))])
def test_every_protected_call_survives_any_cut_even_while_calls_are_moved(policy, seed):
    draw = random.Random(f"{type(policy)} {seed}")
    options = random_case(draw) | {"moves": draw.choice(["none", "retune", "reroute", "reroute:6"])}
    traced = wdmcore.trace(**options, policy=policy, calls=300, seed=seed)
    scenario = traced.scenario
    planner = PlainPlanner(scenario, None, options["paths"])
    for number, row in enumerate(traced.rows):
        request = planner.request(row)
        for move in (x for x in traced.moves if x["for_call"] == number):
            before = planner.calls[move["call"]]
            after = held(planner, before, as_listed(move, scenario, "to_"))
            assert all(map(planner.is_open, planner.cells(after.working)))  # make before break
            planner.lift(before)
            planner.put(after)
            assert_any_cut_is_survived(planner)
        if row["cause"] is None:
            planner.put(held(planner, request, as_listed(row, scenario)))
        if number % 10 == 0:
            assert_any_cut_is_survived(planner)
    busy = {cell for cell, own in planner.holders.items() if own}
    assert busy == set(
        map(
            tuple,
            np.argwhere(
                ~traced._replay.idle
                & (np.arange(scenario.slots) < scenario.fibre_wavelengths[:, :, None])
            ).tolist(),
        )
    )


@pytest.mark.parametrize("seed", [0, 1, 2, *slow(*range(3, 20))])
def test_spare_slots_and_restored_calls_are_as_in_a_plain_model(seed):
    draw = random.Random(seed)
    options = random_case(draw) | draw.choice([MIXED, {"protection": "none", "services": None}])
    scenario = wdmcore.make_scenario(**options)
    requests = draw_requests(scenario, 120, np.random.default_rng(seed))
    setup = Setup(scenario, admit_all(scenario), 0, ["restoration"])
    loop = setup.new_run((0, 0, 0), requests=listed(scenario, requests, requests.times[-1])).loop
    planner, period = (
        PlainPlanner(scenario, first_fit, options["paths"]),
        max(10, int(scenario.load / 2)),
    )
    counts, spare_time, then = np.zeros(2), 0, 0

    def spare():
        return sum(bool(own) and own[0][1] == "spare" for own in planner.holders.values())

    for number, row in enumerate(wdmcore.trace(scenario, calls=120, seed=seed).rows):
        for call in sorted(planner.calls.values(), key=lambda call: call.end):
            if call.end <= row["time"]:
                spare_time, then = spare_time + (call.end - then) * spare(), call.end
                planner.lift(call)
        spare_time, then = spare_time + (row["time"] - then) * spare(), row["time"]
        edges = set(map(planner.edge, range(len(scenario.network.links))))
        for edge in edges if number % period == 0 else ():
            counts += np.sum([(1, goes_on) for _, goes_on in planner.restored(edge)], axis=0)
        planner.offer(row)
    loop.run(120)
    found = loop.net.counts()
    assert found["restoration"].sum(axis=0).tolist() == counts.tolist()
    assert 0 < counts[1] <= counts[0]
    assert np.sum(found.get("spare_time", 0)) == pytest.approx(spare_time)
    loop.drain()
    assert idle_slots(loop, scenario).sum() == scenario.link_wavelengths.sum()


def test_restorable_changes_no_other_number_and_is_1_for_protected_calls():
    options = NSFNET | MIXED | {"wavelengths": 10, "load": 50, "calls": 3e4}
    alone = wdmcore.compare(**options, metrics="blocking")
    both = wdmcore.compare(**options, metrics=["blocking", "restorable"])
    assert both.rows[: len(alone.rows)] == alone.rows
    assert [value(both, "restorable", name) for name in ("gold", "silver")] == [1, 1]
    assert 0.1 < value(both, "restorable", "bronze") < 0.95
    assert (
        value(wdmcore.compare("tandem", load=5, metrics="restorable", calls=1e4), "restorable") == 0
    )


@pytest.mark.parametrize("case", ["shared 150", *slow("shared 100", "dedicated 100")])
def test_price_blocks_less_than_cs_and_not_less_than_the_bound(case):
    options = dict(zip(("protection", "load"), case.split(), strict=True))
    budget = 3e5 if case == "shared 150" else 1e6
    policies = {"cs": "cs", "price": f"price:calls={budget}"}
    results = wdmcore.compare(
        "mesh:nsfnet:duplex=true",
        paths=5,
        **options,
        policies=policies,
        bound=True,
        calls=budget / 5,
    )
    cs, price, bound = (pick(results, policy=name) for name in ("cs", "price", "bound"))
    assert bound["value"] <= price["high"] < cs["low"]


def test_prices_take_the_working_path_whose_backup_is_cheap(write):
    """Without the backup, a-b would be the cheaper. Its only backup is dear."""
    file = write("net.csv", "source,target,km\na,b,1\na,c,1\nc,b,1\na,d,2\nd,b,2\n")

    class Fixed(wdmcore.PricingPolicy):
        def rule(self, scenario):
            prices = {"a->b": 1, "a->c": 9, "a->d": 2}
            by_link = [[prices.get(name, 0)] for name in scenario.network.link_names]
            return wdmcore.PriceRule(scenario, link_prices=by_link, worth=5)

    options = {"traffic": {("a", "b"): 1}, "protection": "dedicated", "policy": Fixed(), "calls": 1}
    (row,) = wdmcore.trace(file, **options, paths=2).rows
    assert (row["path"], row["backup_nodes"]) == (0, "a-d-b")
    traced = wdmcore.trace(file, **options, paths=1, explain=True)
    assert traced.rows[0]["cause"] == "refused"
    assert "backup 9" in traced.candidates[0]["detail"]


@pytest.mark.parametrize("seed", [0, *slow(*range(1, 12))])
def test_no_policy_passes_the_bound(seed):
    draw = random.Random(seed)
    options = random_case(draw) | {"moves": draw.choice(["none", "reroute"])}
    options["cut"] = draw.choice(["none", "0-1"])
    policies = ["cs", "price:calls=2e5"]
    results = wdmcore.compare(**options, policies=policies, bound=True, calls=3e4)
    for policy in policies:
        assert value(results, policy="bound") <= pick(results, policy=policy)["high"]


def test_a_pair_with_no_two_disjoint_paths_is_named_and_its_calls_are_lost(write):
    file = write("tail.csv", "source,target\na,b\nb,c\nc,a\nc,d\n")
    metrics = ["blocking_cause", "pair_blocking", "blocking"]
    results = wdmcore.compare(
        file, load=1, protection="shared", metrics=metrics, bound=True, calls=1e4
    )
    assert any("6 pair(s) (a to d, b to d" in text for text in results.notes)
    assert [value(results, "pair_blocking", x) for x in ("d->a", "a->b")] == [1, 0]
    assert value(results, "blocking_cause", "protection") == value(results, policy="cs")
    assert value(results, policy="bound") == pytest.approx(0.5)


def test_a_traces_rows_are_a_state_with_their_fibres_and_backups(tmp_path):
    options = NSFNET | MIXED | {"wavelengths": 14, "fibres": 2, "rates": "25,100", "load": 50}
    options |= {"converters": "5,9", "moves": "reroute"}
    whole = wdmcore.trace(**options, calls=400)
    whole.save(tmp_path / "all.csv")
    lines = (tmp_path / "all.csv").read_text().splitlines(keepends=True)
    (tmp_path / "early.csv").write_text("".join(lines[:301]))
    (tmp_path / "late.csv").write_text("".join(lines[:1] + lines[301:]))
    early = wdmcore.trace(**options, requests=tmp_path / "early.csv")
    early.save(tmp_path / "state.csv")
    late = wdmcore.trace(**options, requests=tmp_path / "late.csv", state=tmp_path / "state.csv")
    assert early.moves
    scenario = whole.scenario
    assert [as_listed(x, scenario) for x in late.rows] == [
        as_listed(x, scenario) for x in whole.rows[300:]
    ]
    assert np.array_equal(late._replay.idle, whole._replay.idle)


HEADER = "source,destination,path,wavelength,backup_path,backup_wavelength\n"


@pytest.mark.parametrize(
    ("rows", "protection", "cause"),
    [
        ("1,2,0,0,0,1\n3,4,0,0,0,1\n", "shared", None),
        ("1,2,0,0,0,1\n3,4,0,0,0,1\n", "dedicated", "line 3: its backup: it overlaps line 2"),
        ("1,2,0,0,0,1\n1,2,0,2,0,1\n", "shared", "line 3: its backup: it overlaps line 2"),
        ("1,2,0,0,0,1\n3,4,0,1,0,2\n", "shared", "line 3: it overlaps line 2"),
        ("1,2,0,0,,\n", "shared", "it is protected, so give its backup_path"),
        ("1,2,0,0,0,\n", "shared", "give both its backup's path"),
        ("1,2,0,0,1,1\n", "shared", "is not among the 1 of its working path"),
    ],
)
def test_a_states_backups_may_share_only_as_the_rule_allows(rows, protection, cause, write):
    options = {"state": write("state.csv", HEADER + rows), "protection": protection, "load": 1}
    if cause is None:
        assert wdmcore.trace("ring:4:duplex=true", **options, calls=1).rows[0]["wavelength"] in (
            0,
            2,
        )
        return
    with pytest.raises(wdmcore.InputError, match=cause):
        wdmcore.trace("ring:4:duplex=true", **options)


def test_a_copy_of_an_environment_keeps_its_backups():
    env = wdmcore.make_env(**NSFNET, **MIXED, wavelengths=4, fibres=2, load=50)
    env.reset(seed=0)
    twin, rewards = copy.deepcopy(env), []
    for _ in range(500):
        action = env.action_masks().argmax()
        one, other = env.step(action), twin.step(action)
        assert np.array_equal(one[0], other[0])
        rewards.append(one[1])
    assert -400 < sum(rewards) < 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"protection": "sharde"}, "did you mean 'shared'"),
        ({"protection": "gold=shared"}, "calls have none; add --services"),
        ({"protection": "glod=shared", "services": "gold,iron"}, "did you mean 'gold'"),
        ({"protection": "a=shared,A=none", "services": "a,b"}, "given protection twice"),
        ({"protection": "shared,dedicated"}, "use --sweep"),
        ({"protection": "shared", "moves": "repack"}, "repack interrupts calls"),
        ({"protection": "shared", "method": "exact"}, "does not handle protection"),
        ({"protection": "shared", "policies": ["cs", "cp"]}, "cp does not handle protection"),
        ({"protection": "shared", "policies": "optimal"}, "does not handle protection"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(wdmcore.InputError, match=cause):
        wdmcore.compare("ring:4:duplex=true", load=5, **options)
