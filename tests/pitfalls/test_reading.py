"""An ordinary file gives the right result, and an ambiguous one a message with the cause."""

import pytest
from openpyxl import Workbook

import wdmcore
from support.helpers import agrees, erlang, pick, value

FOLDER = "files"
GSNR = "--rates 100 --physical worst:power=-5 --list-paths"


def column(user, command, table, name):
    return [row[name] for row in getattr(user.reads(f"describe {command}"), table)]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("describe weight.csv --rates 400 --list-paths", ["weights", "weight_km"]),
        ("compare same_name.csv -w 8 --load 24", ["'St. Louis' and 'St Louis'"]),
        ("compare islands.csv -w 8 --load 24", ["from A to C", "--traffic connected"]),
        ("compare link.csv -w 8 --traffic hours.csv --method exact", ["column hour"]),
        ("compare line.csv --traffic gbps.csv", ["gb/s", "--load"]),
        ("compare line.csv --traffic bitrate.csv", ["column bitrate", "--load"]),
        ("describe link.csv --traffic rates_erlangs.csv", ["column bitrate", "--rates"]),
        ("compare slots.csv --traffic ab.csv -w 16", ["own_wavelengths=false"]),
        ("compare slots.csv --traffic ab.csv --sweep wavelengths=4,16", ["own_wavelengths=false"]),
        (f"describe gnpy_dark_fibre.json {GSNR}", ["fibre 'dark'"]),
        (
            "describe gnpy_plain.json --modulations gnpy_penalties.json --rates 400 "
            "--physical worst --list-paths",
            ["penalties", "--physical gnpy"],
        ),
    ],
)
def test_what_would_be_dropped_is_refused(command, words, user):
    user.is_refused(command, *words)


def test_an_unknown_third_column_is_not_km(user, write):
    write("de.csv", "Anfang,Ende,Kosten\nA,B,1\nB,C,10\n")
    user.is_refused("describe de.csv --rates 400", "need not be km")


def test_numbers_drawn_on_edges_are_not_dropped(user, write):
    edges = "".join(
        f'<edge source="{a}" target="{b}"><data key="d"><EdgeLabel>{km}</EdgeLabel></data></edge>'
        for a, b, km in (("A", "B", 100), ("B", "C", 100), ("A", "C", 900))
    )
    nodes = "".join(f'<node id="{name}"/>' for name in "ABC")
    write("drawn.graphml", f"<graphml><graph>{nodes}{edges}</graph></graphml>")
    user.is_refused("compare drawn.graphml --load 9", "labels drawn", "--path-metric hops")


def test_a_states_backups_are_not_dropped(user):
    user.runs("trace square.csv --protection dedicated --load 50 --calls 9 -o state.csv")
    user.is_refused("trace square.csv --load 50 --state state.csv", "--protection")


def test_a_missing_length_that_no_choice_of_path_needs_leaves_the_others_in_use(user, write):
    text = (user.folder / "blank_length.csv").read_text()
    write("filled.csv", text.rstrip() + "7\n")
    options = "-w 8 --load 24 --calls 1e4"
    assert user.blocking(f"blank_length.csv {options}") == user.blocking(f"filled.csv {options}")


def test_a_missing_length_that_could_change_a_path_is_refused(user, write):
    write("gap.csv", "source,target,km\nA,B,100\nB,C,\nA,C,900\n")
    user.is_refused("compare gap.csv --load 9", "line 3", "--path-metric hops")


def test_a_length_is_read_in_its_unit(user):
    book = Workbook()
    book.active.append(["source", "target", "length"])
    book.active.append(["A", "B", 400])
    book.active["C2"].number_format = '0 "miles"'
    book.save("miles.xlsx")
    assert wdmcore.read_network("miles.xlsx").links[0].length == pytest.approx(400 * 1.609344)


def test_thousands_of_feet_are_not_km(user):
    assert wdmcore.read_network("unit.csv").links[0].length == pytest.approx(914.4)


@pytest.mark.parametrize("topology", ["mesh:sndlib/india35", "zero.gml"])
def test_pixels_and_placeholders_are_not_degrees(topology, user):
    links = wdmcore.make_scenario(topology, load=1, path_metric="hops").network.links
    assert max(link.length or 0 for link in links) < 200


@pytest.mark.parametrize(
    ("file", "fibres", "slots"), [("attributes.json", 2, 320), ("attributes.gml", 7, 8)]
)
def test_attributes_are_read_or_named(file, fibres, slots, user):
    scenario = wdmcore.make_scenario(file, load=1)
    assert scenario.link_wavelengths.tolist() == [fibres * slots] * 2
    assert [risk.name[:5] for risk in scenario.network.risks] == ["srlg:"]


def test_a_fibre_beside_a_shorter_one_is_used(user):
    assert user.blocking("parallel.csv -w 8 --traffic ab.csv") == pytest.approx(erlang(5, 16))


@pytest.mark.parametrize(
    ("command", "loads"),
    [
        ("line.csv --traffic hash_header.csv", [7, 0, 2, 0]),
        ("line.csv --traffic hash_matrix.csv", [7, 0, 2, 0]),
        ("numbered.net --traffic demands.trf --load 3", [2, 0, 3, 0]),
        ("numbered.net --traffic matrix.trf --load 3", [2, 0, 3, 0]),
        ("line.csv --traffic demands_bitrate.csv --load 10", [10, 0, 2, 0]),
        ("triangle.csv --load 6", [1] * 6),
    ],
)
def test_each_link_gets_its_load(command, loads, user):
    assert column(user, command, "by_link", "load") == pytest.approx(loads)


def test_paths_that_are_listed_one_way_serve_both(user):
    options = "line.csv -w 8 --load 24 --calls 1e4"
    assert user.blocking(f"{options} --paths paths_one_way.txt") == user.blocking(options)


def test_a_mode_with_a_reach_keeps_its_spacing(user):
    scenario = wdmcore.make_scenario(
        "line.csv", rates="100,400", modulations="modes_reach.csv", load=1
    )
    assert scenario.path_widths[0].tolist() == [4, 6]


def test_a_minimum_osnr_is_a_threshold(user):
    command = "line.csv --rates 100 --modulations modes_osnr.csv --physical worst --list-paths"
    assert set(column(user, command, "by_path", "modulation")) == {"16QAM"}
    assert {str(each) for each in column(user, command, "by_path", "widths")} == {"3"}


def test_each_cut_counts(user):
    options = "square.csv -w 8 --load 40 --calls 1e4"
    twice = user.blocking(f"{options} --cut A-B --cut C-D")
    assert twice == user.blocking(f"{options} --cut A-B,C-D") > 1 / 3


def test_a_saved_call_stays_on_its_nodes(user):
    user.runs("trace detour.csv --paths 2 --requests request.csv -o saved.csv")
    later = "trace detour.csv --paths 2 -w 1 --requests later.csv --state saved.csv"
    (call,) = user.reads(f"{later} --path-metric hops").rows
    assert call["path"] == 1
    assert call["nodes"] == "A-C-B"


@pytest.mark.parametrize(
    ("command", "load"),
    [("two_routes.csv --traffic ab.csv --paths 2", 5), ("trap.csv --traffic st.csv", 2)],
)
def test_a_pair_with_two_disjoint_paths_is_protected(command, load, user):
    """Each call takes a wavelength on both, so they are one Erlang group."""
    command = f"compare {command} -w 4 --protection dedicated --calls 1e5"
    assert agrees(pick(user.reads(command)), erlang(load, 4))
    assert "not used" not in user.cli(command).stderr


@pytest.mark.parametrize(
    ("file", "gsnr"),
    [
        ("gnpy_per_frequency.json", 19.8),
        ("gnpy_fused.json", 14.9),
        ("gnpy_null.json", 26.5),
        ("gnpy_att_in.json", 26.4),
    ],
)
def test_a_gnpy_line_has_the_losses_that_gnpy_gives_it(file, gsnr, user):
    assert column(user, f"{file} {GSNR}", "by_path", "gsnr") == pytest.approx([gsnr] * 2, abs=0.05)


def test_a_gnpy_workbook_needs_no_column_of_types(user):
    book = Workbook()
    nodes, links = book.active, book.create_sheet("Links")
    nodes.title = "Nodes"
    sites = [("A", 48, 2), ("Hut", 48, 3), ("B", 48, 4)]
    for row in [*[()] * 4, ("City", "Latitude", "Longitude"), *sites]:
        nodes.append(row)
    header = "Node A", "Node Z", "Distance (km)", "Fiber type", "lineic att"
    cables = [("A", "Hut", 100, "SSMF", 0.28), ("Hut", "B", 100, "SSMF", 0.28)]
    for row in [*[()] * 3, (None, None, "east cable (from a to z)"), header, *cables]:
        links.append(row)
    book.save("sites.xlsx")
    found = column(user, f"sites.xlsx {GSNR}", "by_path", "gsnr")
    assert found == pytest.approx([16.8] * 2, abs=0.05)


def test_a_gnpy_network_has_its_equipments_band_and_calls_both_ways(user):
    options = "--modulations gnpy_equipment.json --rates 100 --physical worst --load 90"
    results = user.reads(f"compare gnpy_plain.json {options} --calls 2e5")
    assert agrees(pick(results), erlang(90, 384 // 4))
    assert value(results) < 0.05
