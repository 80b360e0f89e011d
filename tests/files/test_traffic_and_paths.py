import numpy as np
import openpyxl
import pytest

import wdmcore
from support.formats import MATRIX, NODES, PATHS, TOPOLOGIES, TRAFFIC


@pytest.fixture
def network(write):
    return wdmcore.read_network(write("net.gml", TOPOLOGIES["net.gml"]))


def matrix(network, file, **options):
    scenario = wdmcore.make_scenario(network, traffic=file, **options)
    found = np.zeros((len(network.nodes),) * 2)
    found[tuple(scenario.paths.pairs.T)] = scenario.pair_loads
    return found.tolist()


SAVED = {
    "clean": lambda text: text,
    "continental": lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
    "titled": lambda text: "Busy hour traffic\n\n" + text.upper().replace("\n", "\r\n"),
    "trailing": lambda text: text.replace("\n", ",,\n" if "," in text else "\t\n"),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", TRAFFIC)
def test_every_layout_gives_the_same_erlangs(name, saved, network, write):
    assert matrix(network, write(name, SAVED[saved](TRAFFIC[name]))) == MATRIX


def test_with_a_load_the_values_are_shares(network, write):
    found = matrix(network, write("t.csv", TRAFFIC["bare.csv"]), load=2 * np.sum(MATRIX))
    assert found == (2 * np.array(MATRIX)).tolist()


def test_labels_set_the_order(network, write):
    text = "from/to,Köln,Zürich\nZürich,7,\nKöln,-,1\n"
    found = matrix(network, write("t.csv", text))
    assert (found[0][2], found[2][0], np.sum(found)) == (7, 1, 8)


def test_a_workbook(network, tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Traffic"],
        [],
        [None, *NODES],
        *([x, *y] for x, y in zip(NODES, MATRIX, strict=True)),
    ]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert matrix(network, tmp_path / "t.xlsx") == MATRIX
    book.active["C4"] = "=1+1"
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(wdmcore.InputError, match="line 4: a formula"):
        matrix(network, tmp_path / "t.xlsx")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "source,target,load\nKöln,Malmo,1\n",
            "line 2: unknown node 'Malmo'; did you mean 'Malmö'",
        ),
        (",Köln,Köln\nKöln,0,1\nMalmö,1,0\n", "line 2: .* label 'köln' twice"),
        ("source,target,length\nKöln,Malmö,1\n", "line 1: name one column Erlangs"),
        ("Köln,Malmö,1\nMalmö,Köln,-2\n", "line 2: .* 0 or more"),
        ("Köln,Malmö,1\nMalmö,Köln,NaN\n", "line 2: .* must be a number"),
        ("0,1,1,1\n1,0,1\n1,1,0,1\n1,1,1,0\n", "line 2: expected 4 values"),
        (",Köln,Malmö\nKöln,0,1\nBern,1,0\n", "line 3: unknown node 'Bern'"),
        ("Köln,Malmö,n/a\n", "line 1: .* must be a number"),
        ("0,1\n1,0\n", "4 by 4 matrix"),
        ("0,0,0,0\n" * 4, "no pair any traffic"),
    ],
)
def test_wrong_traffic(text, message, network, write):
    with pytest.raises(wdmcore.InputError, match=rf"t\.csv: .*{message}"):
        matrix(network, write("t.csv", text))


def test_three_by_three_numbers_that_could_be_either_are_not_guessed(write):
    with pytest.raises(wdmcore.InputError, match="could be"):
        wdmcore.make_scenario("ring:3", traffic=write("t.csv", "1,2,3\n2,3,1\n3,1,2\n"))


@pytest.mark.parametrize("name", PATHS)
def test_paths_are_tried_in_the_files_order(name, network, write):
    file = write(name, PATHS[name])
    scenario = wdmcore.make_scenario(network, paths=file, load=3, traffic="connected")
    found = [[NODES.index(node) for node in path.nodes] for path in scenario.paths]
    listed = [[0, 1], [0, 2, 1], [1, 2, 3], [3, 2, 0]]
    assert found == sorted(listed + [path[::-1] for path in listed], key=lambda x: (x[0], x[-1]))


def test_paths_numbered_from_0_are_matched_with_a_note():
    from support.helpers import DATA

    options = {"load": 500, "calls": 5000}
    results = wdmcore.compare("mesh:nsfnet", paths=DATA / "nsfnet_k5.routes", **options)
    assert results.rows == wdmcore.compare("mesh:nsfnet", paths=5, **options).rows
    assert "from 0" in results.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Zürich Köln\nZürich Malmö\n", "line 2: there is no link"),
        ("Zürich Köln Zürich\n", "line 1: .* visit each once"),
        ("Zürich Köln\nBern Köln\n", "line 2: unknown node"),
        ('{"routes": [{"src": 0, "dst": 1, "paths": [[0, 2]]}]}', "entry 1 of routes"),
    ],
)
def test_wrong_paths(text, message, network, write):
    with pytest.raises(wdmcore.InputError, match=rf"p\.txt: {message}"):
        wdmcore.make_scenario(network, paths=write("p.txt", text), load=1)
