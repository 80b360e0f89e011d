"""Files that are easily misread: each gives what its author meant, or a refusal with the cause."""

import json

import pytest

import wdmcore
from support.helpers import DATA

FAULTS = DATA / "faults"
LINE = FAULTS / "line.csv"
NSFNET = wdmcore.make_scenario("mesh:nsfnet", load=1).network


def lengths(network):
    return {(x.source, x.target): x.length for x in network.links}


def traced(requests, *keys, **options):
    rows = wdmcore.trace(LINE, requests=FAULTS / requests, **options).rows
    return [tuple(row[key] for key in keys) if keys[1:] else row[keys[0]] for row in rows]


@pytest.mark.parametrize("filler", [9999, 65535, 2147483647, 99999, 10000, "1e9", "9999.0"])
@pytest.mark.parametrize("diagonal", ["0", None])
def test_a_number_that_stands_for_no_link(filler, diagonal, write):
    own = lengths(NSFNET)
    lines = [
        " ".join(
            str(own.get((a, b), diagonal if a == b and diagonal else filler)) for b in NSFNET.nodes
        )
        for a in NSFNET.nodes
    ]
    network = wdmcore.read_network(write("d.txt", "\n".join(lines)))
    assert lengths(network) == own
    assert any("no link" in text for text in network.notes)


def test_a_small_matrix_with_9999_and_one_with_a_true_1000(write):
    assert len(wdmcore.read_network(FAULTS / "dist_9999.txt").links) == 8
    full = wdmcore.read_network(
        write("d", "0 1000 500 300\n1000 0 1000 9\n500 1000 0 7\n300 9 7 0")
    )
    assert len(full.links) == 12
    assert any("every pair of nodes has a link" in text for text in full.notes)


def test_an_edge_of_9999_km_is_refused(write):
    with pytest.raises(wdmcore.InputError, match="line 3: an edge is 9999 km long"):
        wdmcore.read_network(write("e.csv", "source,target,km\na,b,50\nb,c,9999"))


def test_a_matrix_of_two_nodes():
    network = wdmcore.read_network(FAULTS / "dist_two_nodes.txt")
    assert lengths(network) == {("1", "2"): 500, ("2", "1"): 500}


@pytest.mark.parametrize("first", [0, 1])
def test_a_0_in_the_corner_of_numbered_labels(first, write):
    a, b, c = (str(first + at) for at in range(3))
    file = write("m.csv", f"0,{a},{b},{c}\n{a},0,400,0\n{b},400,0,300\n{c},0,300,0\n")
    network = wdmcore.read_network(file)
    expected = {(a, b): 400, (b, a): 400, (b, c): 300, (c, b): 300}
    assert lengths(network) == expected
    scenario = wdmcore.make_scenario(network, traffic=file)
    assert dict(zip(scenario.paths.pair_names, scenario.pair_loads, strict=True)) == expected


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ((FAULTS / "dist_typo.csv").read_text(), "BB"),
        ("from,A,B,C\nA,0,400,0\nB,400,0,300\nC,0,300,0\nD,0,0,5", "D"),
        (",1,2,3,4\n1,0,5,0,0\n22,5,0,6,0\n3,0,6,0,7\n4,0,0,7,0", "22"),
    ],
)
def test_a_label_that_is_on_one_side_only_is_named(text, label, write):
    with pytest.raises(wdmcore.InputError, match=f"'{label}' is"):
        wdmcore.read_network(write("m.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        (FAULTS / "dist_miles.csv").read_text(),
        "Distances in miles\n,A,B,C\nA,0,400,0\nB,400,0,300\nC,0,300,0",
        "# unit: mi\nA B 400\nB C 300",
        "# from to length (miles)\nA B 400\nB C 300",
        "from,to,miles\nA,B,400\nB,C,300",
        "from,to,length\nA,B,400 mi\nB,C,482.8032 km",
        "x1,x2,span_miles\nA,B,400\nB,C,300",
        '[{"from": "A", "to": "B", "lengthInMiles": 400}, {"from": "B", "to": "C", '
        '"lengthInMiles": 300}]',
    ],
)
def test_miles_wherever_they_are_stated(text, write):
    own = lengths(wdmcore.read_network(write("m.csv", text)))
    assert (own["A", "B"], own["C", "B"]) == (643.7376, 482.8032)


def test_a_rate_under_another_name_and_in_another_unit():
    assert traced("req_data_rate.csv", "rate", "width", wavelengths=10)[0] == (400, 9)
    assert traced("req_mbps.csv", "rate") == [1]


def test_times_in_unlike_units(write):
    file = write("r.csv", "time (s),source,destination,holding (min)\n0,A,B,1\n59,A,B,1\n60,A,B,1")
    assert traced(file, "holding", "path", wavelengths=1) == [(60, 0), (60, None), (60, 0)]


def test_a_table_of_transceivers_gives_each_rates_slots():
    assert traced("req_400.csv", "width", guard=0, modulations=FAULTS / "mods_slots.csv") == [6, 12]


def test_an_id_for_each_request_is_no_service():
    found = traced("req_service_id.csv", "service", "cause", wavelengths=2, policy="mt:1,0")
    assert found == [(None, None), (None, "refused")]


def test_a_services_name_is_in_any_case():
    found = traced("req_case.csv", "service", wavelengths=3, policy="mt:0,1", weights="GOLD=2")
    assert found == ["gold", "bronze", "gold"]


@pytest.mark.parametrize(
    "text",
    ["source,destination,erlangs,who\nA,B,,x\nB,A,2,y", ",A,B,C\nA,,,1\nB,2,,1\nC,1,1,"],
)
def test_a_blank_cell_of_erlangs_gets_a_note(text, write):
    notes = wdmcore.make_scenario(LINE, traffic=write("t.csv", text)).notes
    assert any("1 blank cell(s) count as no traffic, such as that from A to B" in x for x in notes)


@pytest.mark.parametrize(
    ("option", "text"),
    [
        ("requests", "time,source,destination,holding,colour\n0,A,B,1,red"),
        ("modulations", "name,reach,colour,gbps_per_slot\nQPSK,3000,red,25"),
        ("paths", "colour,path\nred,A-B-C\nred,A-B\nred,B-C"),
    ],
)
def test_a_column_that_is_left_out_is_named(option, text, write):
    options = {"rates": 100, "load": 1, option: write("f.csv", text)}
    assert any("not used: colour" in text for text in wdmcore.trace(LINE, **options).notes)


def test_modulations_as_a_json_list_and_in_fusions_form(write):
    def widths(**options):
        return set(wdmcore.make_scenario(LINE, load=1, guard=0, **options).path_widths.ravel())

    assert widths(rates=100, modulations=FAULTS / "mods_list.json") == {4}
    assert widths(rates=FAULTS / "mods_fusion.json") == {2, 4}
    tables = json.loads((FAULTS / "mods_fusion.json").read_text())
    tables["other"] = {"100": {"BPSK": {"max_length": 5000, "slots_needed": 8}}}
    file = write("two.json", json.dumps(tables))
    with pytest.raises(wdmcore.InputError, match=r"tables mine and other; .*:table=NAME"):
        widths(rates=file)
    assert widths(rates=f"{file}:table=other") == {8}


def test_net2plans_nameless_nodes_are_matched_in_order():
    scenario = wdmcore.make_scenario(FAULTS / "named.n2p", traffic=FAULTS / "placeholders.n2p")
    loads = dict(zip(scenario.paths.pair_names, scenario.pair_loads, strict=True))
    assert loads == {("Alba", "Cork"): 4.5, ("Cork", "Alba"): 3}
    assert any("matched in the topology's order" in text for text in scenario.notes)


def test_requests_need_not_use_every_service_of_the_traffic():
    assert traced("req_gold.csv", "path", traffic=FAULTS / "traffic_services.csv") == [0, 0]


def test_a_file_that_counts_from_0_is_told_so(write):
    message = "count the nodes from 0, and the topology counts them from 1"
    with pytest.raises(wdmcore.InputError, match=message):
        wdmcore.trace("mesh:nsfnet", requests=FAULTS / "req_from_0.csv")
    traffic = write("t.csv", "source,destination,erlangs\n4,7,1\n0,13,1")
    with pytest.raises(wdmcore.InputError, match=message):
        wdmcore.make_scenario("mesh:nsfnet", traffic=traffic)
    # Nor may ids from 0 stand for nodes that are labelled from 1.
    nodes = "".join(f'node [ id {at} label "{at + 1}" ] ' for at in range(3))
    gml = write("g.gml", f"graph [ {nodes} edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]")
    with pytest.raises(wdmcore.InputError, match=message):
        wdmcore.make_scenario(gml, traffic=write("t.csv", "source,destination,erlangs\n0,2,1"))


def test_numpys_header_and_departure_times(write):
    assert traced("req_numpy.csv", "holding") == [2, 2]
    file = write("r.csv", "arrival,departure,source,destination\n1,3.5,A,B")
    assert traced(file, "holding") == [2.5]
    with pytest.raises(wdmcore.InputError, match="has no column for the holding"):
        traced(write("r.csv", "time,source,destination\n1,A,B"), "holding")


def test_a_saved_trace_replays_though_its_names_were_guarded(tmp_path):
    first = wdmcore.trace(FAULTS / "plus.csv", wavelengths=2, load=4, calls=50, services="@b")
    first.save(tmp_path / "t.csv")
    again = wdmcore.trace(FAULTS / "plus.csv", wavelengths=2, requests=tmp_path / "t.csv")
    assert again.rows == first.rows


def test_a_call_that_ends_as_the_next_arrives_makes_room_for_it(write):
    lines = "".join(f"{at / 10},A,B,0.1\n" for at in range(1000))
    file = write("r.csv", f"time,source,destination,holding\n{lines}")
    assert set(traced(file, "path", wavelengths=1)) == {0}
    assert traced("req_tie.csv", "path", wavelengths=1) == [0, 0]
    file = write("r.csv", "time,source,destination,holding\n0.1,A,B,0.200000001\n0.3,A,B,1")
    assert traced(file, "path", wavelengths=1) == [0, None]


@pytest.mark.filterwarnings("error")
def test_twice_the_fibre_blocks_almost_nothing():
    options = {"wavelengths": 10, "paths": 2, "load": 40, "calls": 2e5}
    once, twice = (
        wdmcore.compare(FAULTS / name, **options) for name in ("triangle.csv", "triangle_twice.csv")
    )
    assert once.rows[0]["low"] > 0.09
    assert twice.rows[0]["high"] < 0.001
    assert twice.rows == wdmcore.compare(FAULTS / "triangle.csv", **options, fibres=2).rows


def test_names_that_differ_only_in_punctuation_are_refused(write):
    def nodes(one, other):
        return wdmcore.read_network(write("a.csv", f"{one},x\n{other},y\nx,y")).nodes

    with pytest.raises(wdmcore.InputError, match="'St Louis' differ only in punctuation"):
        nodes("St. Louis", "St Louis")
    assert len(nodes("r1-12", "r11-2")) == 4
