"""Files as other tools and people write them are read rightly, or refused with the cause."""

import io
import zipfile

import openpyxl
import pytest
import xlwt

import wdmcore
from support.helpers import DATA, erlang, value

QUIRKS = DATA / "quirks"


@pytest.fixture(autouse=True)
def among_the_quirks(monkeypatch):
    monkeypatch.chdir(QUIRKS)


def links(network):
    return {(link.source, link.target): link.length for link in network.links}


def noted(description, words):
    return any(words in text for text in description.notes)


@pytest.mark.parametrize(
    ("name", "nodes", "count", "lengths"),
    [
        ("counts_one_line.txt", 4, 10, {None}),
        ("counts_one_line_lengths.txt", 4, 8, {60, 70, 80, 90}),
        ("nodes_first.xlsx", 3, 4, {70, 80}),
        ("nodes_links.xlsx", 3, 4, {70, 80}),
        ("node_a_node_z.csv", 3, 4, {70, 80}),
        ("id_column.csv", 4, 8, {60, 70, 80, 90}),
        ("yed.graphml", 3, 6, {None}),
        ("adjacency4.txt", 4, 8, {None}),
        ("adjacency5_count.txt", 5, 10, {None}),
        ("distance3.txt", 3, 6, {70, 80, 90}),
        ("distance_labelled.csv", 3, 6, {70, 80, 90}),
        ("gnpy_yang.json", 2, 2, {10}),
        ("nx.edgelist", 3, 4, {5, 6}),
        ("d3_index.json", 3, 4, {None}),
    ],
)
def test_networks(name, nodes, count, lengths):
    network = wdmcore.read_network(name)
    assert (len(network.nodes), len(network.links)) == (nodes, count)
    assert {link.length for link in network.links} == lengths
    assert not any(link.wavelengths for link in network.links)


def test_sndlibs_nodes_may_have_more_brackets():
    found = links(wdmcore.read_network("sndlib_spec_node.txt"))
    assert found == pytest.approx({("Berlin", "Bonn"): 479, ("Bonn", "Berlin"): 479}, abs=1)


def test_yed_gives_labels_and_arrows(write):
    assert wdmcore.read_network("yed.graphml").nodes == ("Paris", "Lyon", "Nice")
    text = (QUIRKS / "yed.graphml").read_text()
    text = text.replace('target="none"', 'target="standard"', 1)
    text = text.replace('source="none" target="none"', 'source="delta" target="none"', 1)
    network = wdmcore.read_network(write("arrows.graphml", text))
    expected = [("Paris", "Lyon"), ("Nice", "Lyon"), ("Nice", "Paris"), ("Paris", "Nice")]
    assert links(network).keys() == set(expected)
    assert noted(network, "2 of its 4 links have none coming back")


@pytest.mark.parametrize(
    "text",
    [
        "0 70 inf\n70 0 80\ninf 80 0\n",
        "-1;70;-1\n70;-1;80\n-1;80;-1\n",
        ",70,\n70,,80\n,80,\n",
        "0,70,0\n0,0,80\n0,0,0\n",
        "0\n70 0\n0 80 0\n",
        "3 3\n0 70 9999\n70 0 80\n9999 80 0\n",
        "Distances\n\nfrom,1,2,3\n3,0,80,0\n1,0,70,0\n2,70,0,80\n",
        "1 2 3\n0 70 0\n70 0 80\n0 80 0\n",
        "0.0e+00 7.0e+01 0.0e+00\n7.0e+01 0.0e+00 8.0e+01\n0.0e+00 8.0e+01 0.0e+00\n",
        "3\n1 2 70\n2 3 80\n",
        "2 3\n1 2 70\n2 3 80\n",
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 70\n3 2 80\n",
        "Link;Site A;Site Z;Length (m)\nL1;1;2;70000\nL2;2;3;80000\n",
        "i,j,length_km\n1,2,70\n2,3,80\n",
        "1 2 {'weight': 70}\n2 3 {'colour': 'red', 'weight': 80}\n",
    ],
)
def test_one_chain_in_many_forms(text, write):
    expected = {("1", "2"): 70, ("2", "1"): 70, ("2", "3"): 80, ("3", "2"): 80}
    assert links(wdmcore.read_network(write("chain", text))) == expected


def test_an_asymmetric_matrix_has_one_way_links(write):
    network = wdmcore.read_network(write("ring", "a 0 1 0\nb 0 0 1\nc 1 0 0\n"))
    assert links(network).keys() == {("a", "b"), ("b", "c"), ("c", "a")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kante,p,q,km\n7,2,3,70\n9,3,4,80\n", "line 1: the header .* is not understood"),
        ("name,lat,lon\na,50.1,1.2\nb,51.3,2.4\n", "line 1: the header .* is not understood"),
        ("1 2 3 70\n2 3 4 80\n3 4 1 90\n4 1 2 60\n", "line 1: .* number the rows"),
        ("4 6\n0 1\n1 2\n2 3\n3 0\n0 2\n", "line 1 seems to count 4 nodes and 6 edges"),
        ("4 5\n0 1 70\n1 2 80\n", "promise 5 edges"),
        ("4\n0 1 0\n1 0 1\n0 1 0\n", "line 1 counts 4 nodes, and the matrix has 3"),
        ("0 1 0 0 1\n1 0 1 0\n0 1 0 1 0\n0 0 1 0 1\n1 0 0 1 0\n", "line 2: expected 5 values"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nd,0,1,0\n", "line 4: 'd' .* same nodes above and beside"),
        ("p edge 3 2\ne 1 2\ne 2 3\n", "line 1: DIMACS"),
        ((QUIRKS / "one_reverse_missing.txt").read_text(), "line 5: the edge 2 - 3"),
        ((QUIRKS / "gnpy_no_roadm.json").read_text(), "no ROADM"),
    ],
    ids=lambda each: each[:20],
)
def test_what_is_not_understood_is_refused(text, message, write):
    with pytest.raises(wdmcore.InputError, match=message):
        wdmcore.read_network(write("bad", text))


@pytest.mark.parametrize(
    ("topology", "traffic", "load", "note"),
    [
        ("net.csv", "hidden_first.xlsx", 50, "and not Traffic (old)"),
        ("net.csv", "hidden_first.xlsx:sheet=traffic (OLD)", 1, ""),
        ("net.csv", "formula_blank.xlsx", 12, ""),
        ("n2p_v1_demands.n2p", "demands", 7, ""),
        ("sndlib_routing_unit.txt", "demands", 170, "routing unit"),
        ("abc.csv", "demands.n2p", 4, ""),
        ("abc.csv", "demands_sndlib.xml", 4, ""),
        ("abc.csv", "traffic_second_sheet.xlsx", 4, "the sheet Traffic"),
        ("chain3.csv", "matrix3.csv", 4, "no labels"),
        ("abc.csv", "repeated_pair.csv", 5, "added up"),
    ],
)
def test_traffic(topology, traffic, load, note):
    description = wdmcore.describe(topology, traffic=traffic)
    assert description.facts["load"] == load
    assert noted(description, note)


def test_a_unit_that_is_not_the_one_needed_is_refused(write):
    gbps = write("t.csv", "from,to,Traffic (Gb/s)\nA,C,400\n")
    for topology, traffic in (
        ("net.csv", gbps),
        ("n2p_gbps.n2p", "demands"),
        ("n2p_gbps.n2p",) * 2,
    ):
        with pytest.raises(wdmcore.InputError, match="--load"):
            wdmcore.compare(topology, traffic=traffic)
    with pytest.raises(wdmcore.InputError, match="'leagues', which is not a known unit"):
        wdmcore.read_network(write("n.csv", "from,to,Length [leagues]\na,b,3\n"))


def test_a_formula_that_was_never_computed_is_refused():
    with pytest.raises(wdmcore.InputError, match="line 2: a formula"):
        wdmcore.describe("net.csv", traffic="xlsxwriter_formula.xlsx")


def test_an_encoding_can_be_named_as_the_note_says():
    advice = wdmcore.describe("names_cp1250.csv").notes[0].rpartition(" ")[2]
    for spec in (advice, f"mesh:{advice}"):
        assert wdmcore.describe(spec).facts["node_names"][:3] == ["Łódków", "Mirków", "Bronław"]
    with pytest.raises(wdmcore.InputError, match="unknown encoding 'klingon'"):
        wdmcore.read_network("names_cp1250.csv", encoding="klingon")
    with pytest.raises(wdmcore.InputError, match="unknown sheet 'Link'; did you mean 'Links'"):
        wdmcore.describe("mesh:nodes_links.xlsx:sheet=Link")


def test_gnpys_amplifier_sites_are_not_nodes_in_either_kind_of_workbook(tmp_path):
    sheets = {
        "Nodes": [["City", "Type"], ["a", "ROADM"], ["amp", ""], ["splice", "FUSED"], ["b", ""]],
        "Links": [
            ["Node A", "Node Z", "Distance (km)", "Distance (km)"],
            *(["a", "amp", 10, 11], ["splice", "amp", 20], ["splice", "b"]),
        ],
    }
    old, new = xlwt.Workbook(), openpyxl.Workbook()
    for name, rows in sheets.items():
        old_sheet, new_sheet = old.add_sheet(name), new.create_sheet(name)
        for line, row in enumerate(rows):
            new_sheet.append(row)
            for column, cell in enumerate(row):
                old_sheet.write(line, column, cell)
    for book, name in ((old, "net.xls"), (new, "net.xlsx")):
        book.save(tmp_path / name)
        assert links(wdmcore.read_network(tmp_path / name)) == {("a", "b"): 110, ("b", "a"): 111}


def test_a_duplex_call_holds_both_directions_of_one_cable():
    results = wdmcore.compare("mesh:gnpy_parallel.json:duplex=true", wavelengths=4, load=6, paths=1)
    assert value(results) == pytest.approx(erlang(6, 4))


@pytest.mark.parametrize(
    "name",
    "atlanta di-yuan france giul39 newyork norway pioro40 sun ta1 ta2 zib54".split(),  # noqa: SIM905
)
def test_topohubs_pixels_give_no_lengths(name):
    description = wdmcore.describe(f"mesh:sndlib/{name}")
    assert {link["length"] for link in description.tables["by_link"]} == {None}
    assert noted(description, "not geographic")


def test_topohubs_omissions_are_named():
    assert noted(wdmcore.describe("mesh:topozoo/Cynet"), "4 nodes where the Zoo has at least 30")
    assert wdmcore.describe("mesh:sndlib/polska", load=1).notes == []


def workbook_with(rows):
    book, blank, full = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append([1, 2])
    book.save(blank)
    with zipfile.ZipFile(blank) as parts, zipfile.ZipFile(full, "w", zipfile.ZIP_DEFLATED) as out:
        for name in parts.namelist():
            out.writestr(name, parts.read(name).replace(b"</sheetData>", rows + b"</sheetData>"))
    return full.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: workbook_with(b"<row><c><v>1</v></c></row>" * 1_200_000), "1,000,000 cells"),
        (lambda: workbook_with(b"<row><c><v>1</v></c><c><v>2</v></c></row>" * 250_000), "links"),
        (lambda: workbook_with(b" " * 2**26), "unpacks to more"),
        (lambda: "1,2,3\n" * 2_000_000, "200,000 links"),
        (lambda: "1 2\n" * 197_000, "200,000 links"),
        (lambda: "graph [" + "edge [ source 0 target 1 ]" * 150_000, "200,000 links"),
    ],
)
def test_limits_are_met_before_the_slow_work(make, message, write, monkeypatch):
    for slow in ("wdmcore._model.builder.NetworkBuilder.add_edge", "openpyxl.load_workbook"):
        monkeypatch.setattr(slow, lambda *_, **__: pytest.fail("this came too late"))
    with pytest.raises(wdmcore.TooLargeError, match=message):
        wdmcore.read_network(write("large", make()))


@pytest.mark.parametrize(
    "text",
    [
        "C,B,A,\n0,7,0,A\n8,0,7,B\n0,8,0,C\n",
        ",A,B,C,Remarks\nA,0,7,0,new\nB,7,0,8\nC,0,8,0,\n",
    ],
)
def test_a_matrix_may_have_its_labels_anywhere_and_more_columns(text, write):
    file = write("matrix.csv", text)
    assert links(wdmcore.read_network(file)) == {
        ("A", "B"): 7, ("B", "A"): 7, ("B", "C"): 8, ("C", "B"): 8,
    }  # fmt: skip
    assert wdmcore.make_scenario("net.csv", traffic=file).pair_loads.tolist() == [7, 7, 8, 8]


def test_a_spreadsheets_error_is_not_a_comment(write):
    with pytest.raises(wdmcore.InputError, match="line 2: unknown node '#N/A'"):
        wdmcore.describe("net.csv", traffic=write("t.csv", "A,B,1\n#N/A,C,2\n"))
