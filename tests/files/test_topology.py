import codecs

import pytest

import wdmcore
from support.formats import BOTH_WAYS, NODES, SNDLIB, TOPOLOGIES
from support.helpers import SAMPLES, erlang, value

RUN = {"wavelengths": 6, "paths": 2, "load": 30, "calls": 5000}
needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason="other people's files are absent")


def edges(network):
    return [(network.index(x.source), network.index(x.target), x.length) for x in network.links]


@pytest.mark.parametrize("name", TOPOLOGIES)
def test_every_format_gives_the_same_network_and_rows(name, write):
    file = write("no_extension", TOPOLOGIES[name])
    assert edges(wdmcore.read_network(file)) == sorted(BOTH_WAYS)
    reference = write("net.csv", TOPOLOGIES["net.csv"])
    duplex = ":duplex=true" * (name == "gnpy.json")  # its calls go both ways
    expected = wdmcore.compare(f"mesh:{reference}{duplex}", **RUN)
    assert wdmcore.compare(file, **RUN).rows == expected.rows


def test_sndlib_gives_great_circle_lengths_and_demands(write):
    native, xml = (wdmcore.read_network(write(*each)) for each in SNDLIB.items())
    assert edges(native) == edges(xml)
    assert native.links[0].length == pytest.approx(189.9, abs=0.2)
    assert native.demands == xml.demands == {("Zürich", "Malmö"): 4, ("Besançon", "Köln"): 2.5}
    assert wdmcore.make_scenario(xml, traffic="demands").load == 6.5


ENCODINGS = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", ["net.csv", "net.gml", "net.graphml", "edges.json", "sndlib.txt"])
def test_any_encoding_gives_the_same(name, encoding, write):
    text = (TOPOLOGIES | SNDLIB)[name]
    network = wdmcore.read_network(write("saved", ENCODINGS[encoding](text)))
    assert list(network.nodes) == NODES
    assert network.links == wdmcore.read_network(write("clean", text)).links


@pytest.mark.parametrize(
    "text",
    [
        "From;To;Length (km)\na;b;1,5\nb;c;1.200,25\n",
        "My network, 2026\n\nLENGTH,SRC,DST,,\n1.5,a,b,,\n,,,,\n1200.25,b,c,,\n",
        'sep=;\n"a";"b";"1,5"\nb;c;1200,25',
        'a,b,"1,5"\nb,c,"1200,25"\n',
        "a b 1,5\nb  c   1200,25\n",
        "Stadt;Ziel;Strecke\na;b;1,5\nb;c;1200,25\n",
        "Title\n,source,target,km\n,a,b,1.5\n,b,c,1200.25\n",
    ],
)
def test_tables_as_people_save_them(text, write):
    links = wdmcore.read_network(write("net.csv", text)).links
    assert [(x.source, x.target, x.length) for x in links[::2]] == [
        ("a", "b", 1.5),
        ("b", "c", 1200.25),
    ]


@pytest.mark.parametrize(
    ("text", "links", "note"),
    [
        ("1 2\n2 3\n", 4, "listed once"),
        ("1 2\n2 1\n2 3\n3 2\n", 4, "both directions"),
        ("1 2\n1 2\n2 3\n", 6, "parallel"),
        ("1 2\n2 2\n", 2, "itself"),
        ("1.0 2.0\n2 3\n3.0 2.0\n2.0 1\n", 4, "both directions"),
        ("Stadt,Ziel\na,b\n", 4, "if it is a header"),
        ("A,B\nB,C\n", 4, "listed once"),
        ("source,target,length\n1,2,5\n2,3,\n", 4, "no length"),
        ("source,target,colour\n1,2,red\n", 2, "not used: colour"),
        ("graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] "
         "edge [ source 1 target 0 ] ]", 2, "both directions"),
        ('graph [ node [ id 0 label "x" ] node [ id 1 label "x" ] edge [ source 0 target 1 ] ]',
         2, "share a name"),
        ("graph [ node [ id 0 Longitude 400 Latitude 3 ] node [ id 1 Longitude 2 Latitude 3 ] "
         "edge [ source 0 target 1 ] ]", 2, "not geographic"),
    ],
)  # fmt: skip
def test_each_choice_is_noted(text, links, note, write):
    description = wdmcore.describe(write("net", text), traffic="connected")
    assert description.facts["links"] == links
    assert any(note in each for each in description.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("1 2 5\n2 3 far\n", "line 2: the length must be a number"),
        ("1 2 5\n2 3 -1\n", "line 2: the length must be a finite number of 0 or more"),
        ("1 2 5\n3\n", "line 2: expected 3 cells"),
        ("1 2 5 0\n", "line 1: the wavelengths"),
        ("1 2\n2 1\n2 3\n", "line 2.*directed=true"),
        ("a;b;1.050\n", r"line 1: '1\.050' could be"),
        ('a,b,"1,050"\n', "line 1: '1,050' could be"),
        ("3\n3\n1 2\n2 3\n", "promise 3 edges"),
        ("target,length\na,5\n", "both a source and a target"),
        ("ä,ö\nü,ß\n".encode("utf-16-be"), "not a text file.*encoding="),
        ('// mine\n{"nodes": []}', "line 1: not valid JSON"),
        ("Paris,Lyon\nparis,Nice\n", "letter case"),
        ("Paris,Lyon\n\uff30aris,Nice\n", "letter case, width"),
        ("graph [\n node [ id 0 ]\n edge [ source 0 target 9 ] ]", "line 3: node '9'"),
        ("graph [\n node [ id 0 \n", "line 2: this entry is never closed"),
        ('{"nodes": [],\n "links": [}', "line 2: not valid JSON"),
        ("<graphml>\n<graph>\n<node/></graph></graphml>", "line 3: this node has no id"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><graphml>&a;</graphml>', "entities"),
        ("\x00\x01\x02\x03\x04", "not a text file"),
        ('{"nodes":' + "[" * 100_000, "nested too deeply"),
        ("".join(f"{n} {n + 1}\n" for n in range(5001)), "at most 5,000 nodes"),
    ],
    ids=lambda each: each[:30],
)
def test_a_wrong_file_is_named_with_the_line_and_the_cause(text, message, write):
    with pytest.raises(wdmcore.InputError, match=rf"bad\.txt: .*{message}"):
        wdmcore.read_network(write("bad.txt", text))


def test_a_huge_file_is_refused(tmp_path):
    with open(tmp_path / "huge", "wb") as stream:
        stream.truncate(2**27)
    with pytest.raises(wdmcore.InputError, match="64 MiB"):
        wdmcore.read_network(tmp_path / "huge")


def test_the_user_can_settle_direction_and_widths(write):
    file = write("ring.txt", "1 2 5 3\n2 3 5 3\n3 1 5 3\n")
    options = {"wavelengths": 8, "load": 9, "calls": 5000}
    results = wdmcore.compare(f"mesh:{file}:directed=true:own_wavelengths=false", **options)
    assert results.rows == wdmcore.compare("ring:3", **options).rows
    assert wdmcore.make_scenario(file, load=1).link_wavelengths.tolist() == [3] * 6


def test_parallel_fibres_add_up(write):
    options = {"wavelengths": 3, "load": 8, "paths": 2, "method": "exact"}
    results = wdmcore.compare(write("two", "a b\na b\n"), **options)
    assert value(results) == pytest.approx(wdmcore.erlang_b(4, 6))


def test_unreachable_pairs_are_left_out_only_on_request(write):
    file = write("apart", "a b\nc d\n")
    with pytest.raises(wdmcore.InputError, match=r"no path from a to c.*--traffic connected"):
        wdmcore.compare(file, load=1)
    results = wdmcore.compare(file, wavelengths=2, load=4, traffic="connected")
    assert value(results) == pytest.approx(erlang(1, 2))
    with pytest.raises(wdmcore.InputError, match="from a to d and no path"):
        wdmcore.compare(file, traffic={("a", "d"): 1})


@needs_samples
@pytest.mark.parametrize(
    ("name", "nodes", "links"),
    [
        ("zoo_Abilene.gml", 11, 28),
        ("zoo_Heanet.gml", 7, 26),
        ("zoo_Nsfcnet.gml", 10, 20),
        ("zoo_Eunetworks.graphml", 15, 38),
        ("gnpy_meshTopologyExampleV2.json", 5, 12),
        ("fns_NSFNet.json", 14, 42),
        ("deeprmsa_nsfnet_chen.txt", 14, 44),
        ("xlron_nsfnet_deeprmsa_directed.json", 14, 44),
        ("fusion_nsf_network.txt", 14, 44),
        ("net2plan_NSFNet_N14_E42.n2p", 14, 42),
        ("net2plan_abilene_N12_E30_withTraffic.n2p", 12, 30),
        ("gnpy_CORONET_Global_Topology.xlsx", 100, 272),
        ("gnpy_meshTopologyExampleV2.xls", 5, 12),
    ],
)
def test_real_files(name, nodes, links):
    facts = wdmcore.describe(SAMPLES / name, traffic="connected").facts
    assert (facts["nodes"], facts["links"]) == (nodes, links)


@needs_samples
def test_real_files_of_one_network_give_the_same_rows():
    options = {**RUN, "paths": 5, "traffic": SAMPLES / "xlron_nsfnet_traffic_matrix.csv"}
    rows = wdmcore.compare("mesh:nsfnet", **options).rows
    for name in ("deeprmsa_nsfnet_chen.txt", "xlron_nsfnet_deeprmsa_directed.json"):
        assert wdmcore.compare(SAMPLES / name, **options).rows == rows
    abilene = [SAMPLES / "zoo_Abilene.gml", "mesh:topozoo/Abilene"]
    assert wdmcore.compare(abilene[0], **RUN).rows == wdmcore.compare(abilene[1], **RUN).rows
    routed = wdmcore.describe(SAMPLES / "fns_NSFNet.json", paths=SAMPLES / "fns_NSFNet_routes.json")
    assert routed.facts["pairs"] == 182


@needs_samples
def test_real_workbooks_demands_and_paths():
    book, document = (
        wdmcore.read_network(SAMPLES / f"gnpy_meshTopologyExampleV2.{x}") for x in ("xls", "json")
    )
    assert set(book.links) == set(document.links)
    abilene = wdmcore.read_network(SAMPLES / "net2plan_abilene_N12_E30_withTraffic.n2p")
    assert len(abilene.demands) == 132
    facts = wdmcore.describe("mesh:nsfnet", paths=SAMPLES / "deeprmsa_paths.txt").facts
    assert (facts["pairs"], facts["paths"]) == (182, 910)
