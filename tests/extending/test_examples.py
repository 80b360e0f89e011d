"""The studies of the guide on extending, each against a closed form or a plain model."""

import ast
import re

import networkx
import pytest

import wdmcore
from support.helpers import EXAMPLES, ROOT, agrees, erlang, kaufman_roberts, pick, value
from support.plain_model import PlainNetwork, paths_of

FILES = ["any_route", "split_calls", "booking", "known_ends", "tidy"]
WIDE = {"topology": "ring:5:bidirectional=true", "wavelengths": 20, "widths": "1,3,4", "paths": 2}


def using(name):
    return {"plugins": EXAMPLES / f"{name}.py"}


@pytest.mark.parametrize("name", FILES)
def test_each_is_short_and_uses_only_public_names(name):
    text = (EXAMPLES / f"{name}.py").read_text()
    nodes = list(ast.walk(ast.parse(text)))
    assert len(text.splitlines()) < 80
    assert [x.attr for x in nodes if isinstance(x, ast.Attribute) and x.attr[0] == "_"] == []
    assert set(re.findall(r"wdmcore\.(\w+)", text)) <= {*wdmcore.__all__, "hookimpl"}
    assert f"../examples/{name}.py" in (ROOT / "docs/guides/extending.md").read_text()


def test_any_route_on_a_ring_is_one_group_that_overflows_to_another():
    results = wdmcore.compare(
        "ring:3:bidirectional=true", wavelengths=4, traffic={("1", "2"): 6}, calls=3e4,
        **using("any_route"), policies="any-route", metrics=["blocking", "recorded", "path_hops"],
    )  # fmt: skip
    first, both = erlang(6, 4), erlang(6, 8)
    assert agrees(pick(results), both)
    assert agrees(pick(results, "recorded", "extra_hops"), (first - both) / (1 - both))
    assert value(results, "path_hops") == pytest.approx(
        1 + value(results, "recorded", "extra_hops")
    )


def test_any_route_takes_a_shortest_route_with_room_and_loses_a_call_only_if_there_is_none():
    network = wdmcore.Network.from_graph(networkx.wheel_graph(5))
    traced = wdmcore.trace(
        network, wavelengths=2, load=30, calls=500, **using("any_route"), policy="any-route:1000"
    )
    plain = PlainNetwork(traced.scenario)
    graph = networkx.DiGraph(
        [(x.source, x.target, {"at": at}) for at, x in enumerate(network.links)]
    )

    def links(nodes):
        return [graph.edges[hop]["at"] for hop in networkx.utils.pairwise(nodes)]

    for row in traced.rows:
        plain.release_until(row["time"])
        routes = networkx.all_simple_paths(graph, row["source"], row["destination"])
        lengths = [len(nodes) for nodes in routes if plain.starts(links(nodes), 1)]
        assert (row["nodes"] is None) == (not lengths)
        if lengths:
            nodes = row["nodes"].split("-")
            assert len(nodes) == min(lengths)
            plain.take(links(nodes), row["wavelength"], 1, row["time"] + row["holding"])
    assert 0 < traced.facts["blocked"] < sum(row["path"] is None for row in traced.rows)


def test_calls_that_split_freely_block_as_kaufman_and_roberts_say():
    results = wdmcore.compare(
        "tandem:1", wavelengths=12, widths="1,4", guard=0, load=4, class_by="size", calls=6e4,
        **using("split_calls"), policies="split:4", metrics=["blocking", "utilization"],
    )  # fmt: skip
    blocking = kaufman_roberts(12, {1: 2, 4: 2})
    assert agrees(pick(results, traffic_class="1"), blocking[1])
    assert agrees(pick(results, traffic_class="4"), blocking[4])
    busy = sum(2 * width * (1 - lost) for width, lost in blocking.items())
    assert agrees(pick(results, "utilization"), busy / 12)


def test_calls_that_are_all_booked_equally_far_ahead_block_as_erlang_says():
    results = wdmcore.compare(
        "tandem:1", wavelengths=5, load=4, calls=3e4, **using("booking"), policies="calendar",
        arrivals="ahead:3:spread=0", metrics=["blocking", "utilization"],
    )  # fmt: skip
    assert agrees(pick(results), erlang(4, 5))
    assert agrees(pick(results, "utilization"), 4 * (1 - erlang(4, 5)) / 5)


def test_a_booking_is_always_kept_and_no_two_overlap():
    traced = wdmcore.trace(
        "ring:4", wavelengths=3, load=6, calls=600, **using("booking"), policy="calendar",
        arrivals="ahead:2",
    )  # fmt: skip
    plain = PlainNetwork(traced.scenario)
    assert all((row["cause"] is None) == (row["waited"] > 0) for row in traced.rows)
    for row in sorted(traced.rows, key=lambda row: row["time"] + row["waited"]):
        if row["cause"] is None:
            plain.release_until(begin := row["time"] + row["waited"])
            links = paths_of(traced.scenario, row)[0].links
            plain.take(links, row["wavelength"], 1, begin + row["holding"])
    assert 0 < traced.facts["blocked"] < 400


def test_known_ends_chooses_as_a_plain_model_does():
    traced = wdmcore.trace(
        **WIDE, load=22, calls=500, **using("known_ends"), policy="ends", arrivals="announced"
    )
    plain, guard = PlainNetwork(traced.scenario), traced.scenario.sizes.guard

    def company(row, links, start):
        total = 0
        for slot in (start - 1, start + row["width"] + guard):
            for link in links:
                ends = [
                    end for end, held in plain.calls for x in held if x[0] == link and slot in x[1]
                ]
                stays = max(ends, default=0) - row["time"] if 0 <= slot < 20 else row["holding"]
                total += min(max(stays, 0), row["holding"])
        return total

    for row in traced.rows:
        plain.release_until(row["time"])
        width = row["width"] + guard
        paths = [x for x in paths_of(traced.scenario, row) if plain.starts(x.links, width)]
        assert row["path"] == (paths[0].rank if paths else None)
        if paths:
            links = paths[0].links
            best = max(company(row, links, start) for start in plain.starts(links, width))
            assert company(row, links, row["wavelength"]) == pytest.approx(best)
            plain.take(links, row["wavelength"], width, row["time"] + row["holding"])
    assert traced.facts["blocked"]


def test_tidy_moves_as_a_plain_model_does():
    traced = wdmcore.trace(**WIDE, guard=0, load=30, calls=500, **using("tidy"), policy="tidy:0.25")
    calls, moves, tick = {}, [], 0.25  # by number: links, start, width and end

    def lowest(links, width, now):
        plain = PlainNetwork(traced.scenario)
        for call in (call for call in calls.values() if call[3] > now):
            plain.take(*call)
        return min(plain.starts(links, width), default=None)

    for number, row in enumerate(traced.rows):
        while tick <= row["time"]:
            calls = {at: call for at, call in calls.items() if call[3] > tick}
            for at, (links, start, width, end) in sorted(calls.items(), key=lambda x: x[1][1]):
                if (lower := lowest(links, width, tick)) is not None and lower < start:
                    calls[at] = links, lower, width, end
                    moves.append((tick, at, lower))
            tick += 0.25
        places = [
            (x, lowest(x.links, row["width"], row["time"])) for x in paths_of(traced.scenario, row)
        ]
        path, start = next((place for place in places if place[1] is not None), (None, None))
        assert (row["path"], row["wavelength"]) == (path and path.rank, start)
        if path:
            calls[number] = path.links, start, row["width"], row["time"] + row["holding"]
    assert [(x["time"], x["call"], x["to_wavelength"]) for x in traced.moves] == moves != []
