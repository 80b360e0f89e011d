"""A policy's `route` and `tick`: any lightpath, shared or split, now or later."""

import math

import networkx
import pytest

import wdmcore
from support.helpers import agrees, erlang, pick, value

LINK = {"topology": "tandem:1", "wavelengths": 4, "load": 3, "calls": 3e4, "jobs": 1}
ALL = ["blocking", "bandwidth_blocking", "utilization", "reward", "path_hops", "blocking_cause"]


def routing(route, **others):
    methods = {"route": lambda self, request, state: route(request, state), **others}
    return type("Culprit", (wdmcore.CallbackPolicy,), methods)()


class Sharing(wdmcore.CallbackPolicy):
    """As cs, but on the clock that every policy has which can read the time."""

    def admit(self, path, state):
        return True


def first_fit(request, state):
    return next(filter(None, map(state.lightpath, state.paths)), None)


def line(*lengths):
    edges = [(at, at + 1, {"length": km}) for at, km in enumerate(lengths)]
    return wdmcore.Network.from_graph(networkx.Graph(edges))


@pytest.mark.parametrize(
    "other",
    [{}, {"converters": "3,6"}, {"fibres": 2, "fibre_switching": False}, {"protection": "shared"},
     {"rates": "50,100"}, {"rates": "50,100", "physical": "live"}, {"assignment": "last-fit"},
     {"rates": 100, "physical": "worst", "services": "gold,silver"}],
    ids=str,
)  # fmt: skip
def test_routes_that_are_named_by_their_nodes_give_the_rows_of_cs(other):
    options = {"wavelengths": 10, "paths": 2, "load": 60, "calls": 2e3, "metrics": ALL} | other
    by_nodes = routing(
        lambda _, state: next(filter(None, (state.lightpath(x.nodes) for x in state.paths)), None)
    )
    results = wdmcore.compare(
        "nsfnet", **options, policies={"cs": Sharing(), "own": by_nodes}, jobs=1
    )
    one, other = ([x["value"] for x in results.rows if x["policy"] == y] for y in ("cs", "own"))
    assert one == pytest.approx(other, rel=1e-9)


def test_grooming_three_calls_on_a_lightpath_gives_erlangs_answer():
    def groom(request, state):
        lit = [each for each in state.lightpaths() if each.spare >= request.size]
        state.record("lit", len(state.lightpaths()))
        return lit[0] if lit else state.lightpath(state.paths[0], size=3)

    options = LINK | {"wavelengths": 6, "widths": 1, "guard": 0, "load": 4}
    results = wdmcore.compare(**options, policies=routing(groom), metrics=[*ALL, "recorded"])
    assert agrees(pick(results), erlang(4, 6))
    assert agrees(pick(results, "reward"), 4 * (1 - erlang(4, 6)))
    # Arrivals see time averages, and each lightpath holds half of the slots.
    assert value(results, "utilization") == pytest.approx(
        value(results, "recorded", "lit") / 2, rel=0.02
    )


@pytest.mark.parametrize("arrivals", ["poisson", "announced"])
def test_requests_that_try_again_hold_for_their_whole_time_and_count_once(arrivals):
    def retry(request, state):
        if lightpath := first_fit(request, state):
            state.record("waited", state.now > request.time)
        return lightpath or wdmcore.Wait(state.now + state.random.exponential(1))

    options = LINK | {"wavelengths": 1, "load": 0.5, "arrivals": arrivals}
    results = wdmcore.compare(**options, policies=routing(retry), metrics=[*ALL, "recorded"])
    assert value(results) == 0
    assert agrees(pick(results, "utilization"), 0.5)
    assert agrees(pick(results, "recorded", "waited"), 0.5)


def test_a_queue_that_grows_without_end_is_refused():
    patient = routing(
        lambda request, state: first_fit(request, state) or wdmcore.Wait(state.now + 50)
    )
    with pytest.raises(wdmcore.WdmError, match="ever more requests waiting"):
        wdmcore.compare(**LINK | {"load": 6}, policies=patient)


def test_a_regenerator_gives_each_segment_its_own_format():
    """Of 100 Gb/s, 16QAM takes 2 slots to 625 km, QPSK 4 to 2,500 km, and each a guard."""
    found = []

    def regenerate(request, state):
        lightpath = state.lightpath(state.path(["0", "1", "2"], regenerators=["1"]))
        found.extend([lightpath] if lightpath else [])
        return lightpath

    results = wdmcore.compare(
        line(500, 2400), wavelengths=15, rates=100, traffic={("0", "2"): 2}, calls=2e4, jobs=1,
        policies=routing(regenerate), metrics=["blocking", "link_utilization", "path_length"],
    )  # fmt: skip
    assert [(x.modulation, x.width) for x in found[0].segments] == [("16QAM", 3), ("QPSK", 5)]
    assert (found[0].path.regenerators, found[0].path.rank) == (("1",), None)
    assert agrees(pick(results), erlang(2, 3))
    for link, width in (("0->1", 3), ("1->2", 5)):
        assert agrees(pick(results, "link_utilization", link), 2 * (1 - erlang(2, 3)) * width / 15)
    assert value(results, "path_length") == pytest.approx(2900)


def test_a_format_and_a_fibre_can_be_asked_for():
    def sturdy(request, state):
        assert state.lightpath(state.paths[0], modulation="16QAM") is None  # beyond its reach
        return state.lightpath(state.paths[0], fibres=1, modulation="BPSK")

    results = wdmcore.compare(
        line(1000), wavelengths=27, fibres=2, rates=100, traffic={("0", "1"): 2}, calls=2e4,
        policies=routing(sturdy), metrics=["blocking", "modulation_share"], jobs=1,
    )  # fmt: skip
    assert agrees(pick(results), erlang(2, 3))
    assert value(results, "modulation_share", "BPSK") == pytest.approx(1)


def halves(request, state):
    return [state.lightpath(nodes, size=1) for nodes in (["1", "2"], ["1", "3", "2"])]


def test_a_call_that_is_split_over_two_routes_counts_once_and_holds_both():
    options = {"wavelengths": 3, "widths": 2, "guard": 0, "traffic": {("1", "2"): 2}, "jobs": 1}
    results = wdmcore.compare(
        "ring:3:bidirectional=true", **options, calls=2e4, policies=routing(halves), metrics=ALL
    )
    carried = 2 * (1 - erlang(2, 3))
    assert agrees(pick(results), erlang(2, 3))
    assert agrees(pick(results, "reward"), carried)
    assert agrees(pick(results, "utilization"), carried * 3 / 18)
    assert value(results, "path_hops") == pytest.approx(1.5)


def test_the_rows_of_split_calls_replay_as_requests_and_are_refused_as_a_state(tmp_path):
    options = {"wavelengths": 3, "widths": 2, "guard": 0, "traffic": {("1", "2"): 2}}
    options |= {"topology": "ring:3:bidirectional=true", "policy": routing(halves)}
    traced = wdmcore.trace(**options, calls=40)
    traced.save(file := tmp_path / "calls.csv")
    assert len(traced.rows) > 40
    assert wdmcore.trace(**options, requests=file).rows == traced.rows
    with pytest.raises(wdmcore.InputError, match="a state cannot hold"):
        wdmcore.trace(**options, state=file, calls=5)


def test_at_one_instant_departures_come_first_then_ticks_then_waiting_and_new_requests(write):
    heard = []

    def route(request, state):
        heard.append((state.now, f"request of {request.time:g}"))
        return wdmcore.Wait(2) if state.now == 1 else first_fit(request, state)

    policy = routing(
        route, every=2, tick=lambda self, state: heard.append((state.now, "tick")),
        departed=lambda self, call, state: heard.append((state.now, "departure")),
    )  # fmt: skip
    file = write("requests.csv", "time,source,destination,holding\n0,1,2,2\n1,1,2,5\n2,1,2,5\n")
    wdmcore.trace("tandem:1", requests=file, policy=policy)
    at_two = [event for time, event in heard if time == 2]
    assert at_two == ["departure", "tick", "request of 1", "request of 2"]


def test_a_policy_with_route_gets_no_gap_and_is_refused_with_moves():
    policies = {"cs": "cs", "own": routing(first_fit)}
    results = wdmcore.compare(**LINK | {"calls": 2e3}, policies=policies, bound=True)
    assert {row["policy"] for row in results.rows if row["metric"] == "gap"} == {"cs"}
    assert any("own" in note and "bound" in note for note in results.notes)
    with pytest.raises(wdmcore.NotApplicableError, match="--moves"):
        wdmcore.compare(**LINK, policies=policies, moves="retune")


@pytest.mark.parametrize(
    ("route", "words"),
    [
        (lambda request, state: state.paths[0], "must return"),
        (lambda request, state: [], "to spare"),
        (lambda request, state: state.lightpath(state.paths[0], size=1), "to spare"),
        (lambda request, state: state.lightpath(["2", "3"]), "for a request from"),
        (lambda request, state: state.lightpath(["1", "3"]), "no link"),
        (lambda request, state: state.lightpath(["1", "9"]), "9"),
        (lambda request, state: state.lightpath(state.paths[0], start=0.5), "start"),
        (lambda request, state: [first_fit(request, state)] * 2, "twice"),
        (lambda request, state: [first_fit(request, state) for _ in "ab"], "slots of its own"),
        (lambda request, state: wdmcore.Wait(state.now - 1), "later time"),
        (lambda request, state: wdmcore.Wait(state.now), "later time"),
        (lambda request, state: wdmcore.Wait(math.nan), "later time"),
        (lambda request, state: state.record("x", "y"), "finite number"),
    ],
)
def test_a_wrong_answer_names_the_policy_and_its_line(route, words):
    options = {"wavelengths": 20, "widths": 2, "traffic": {("1", "2"): 1}, "jobs": 1}
    with pytest.raises(wdmcore.PluginError, match=words) as caught:
        wdmcore.compare("tandem:2", **options, calls=100, policies=routing(route))
    assert "Culprit" in str(caught.value)
    assert "test_routes.py, line" in str(caught.value)


def test_a_lightpaths_sections_together_push_no_call_below_its_threshold():
    headrooms = []

    def route(request, state):
        headrooms.extend(map(state.headroom, state.calls()))
        nodes = state.paths[0].nodes
        return state.lightpath(
            state.path(nodes, nodes[1:-1] if state.random.random() < 0.5 else ())
        )

    graph = networkx.path_graph(5)
    networkx.set_edge_attributes(graph, 400, "length")
    options = {"wavelengths": 24, "rates": "50,150", "physical": "live:power=-2:margin=0"}
    wdmcore.trace(graph, **options, load=20, policy=routing(route), calls=3000)
    assert -1e-9 < min(headrooms) < 0.01
