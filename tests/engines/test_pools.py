"""Transceivers and regenerators."""

import math
from itertools import product

import pytest

import wdmcore
from support.helpers import EXAMPLES, agrees, erlang, pick, value

NSFNET = {"topology": "nsfnet", "rates": "50,200", "load": 60, "paths": 2, "wavelengths": 60}


@pytest.mark.parametrize("pools", [(1, 1, 1), (2, 5, 3)])
def test_transceivers_are_a_loss_network_with_a_product_form(pools):
    """Each pair offers one Erlang."""
    weights = {
        (a, b, c): 1 / math.prod(map(math.factorial, (a, b, c)))
        for a, b, c in product(range(6), repeat=3)
        if a + b <= pools[0] and a + c <= pools[1] and b + c <= pools[2]
    }
    calls = sum(sum(state) * weight for state, weight in weights.items()) / sum(weights.values())
    assert pools != (1, 1, 1) or 1 - calls / 3 == 3 / 4
    options = {"load": 3, "transceivers": dict(enumerate(pools, 1)), "calls": 2e5, "bound": True}
    metrics = ["blocking", "blocking_cause", "transceivers_in_use"]
    results = wdmcore.compare("tandem", **options, metrics=metrics)
    assert agrees(pick(results, policy="cs"), 1 - calls / 3)
    assert agrees(pick(results, "blocking_cause", "transceiver", policy="cs"), 1 - calls / 3)
    assert agrees(pick(results, "transceivers_in_use", policy="cs"), 2 * calls)
    assert 0.5 * (1 - calls / 3) < value(results, policy="bound") <= 1 - calls / 3 + 1e-9


def test_transceivers_give_the_rows_of_the_manuals_plugin():
    options = NSFNET | {"calls": 1e4, "metrics": ["blocking", "pair_blocking"]}
    theirs = wdmcore.compare(**options, plugins=EXAMPLES / "ports.py", ports=9)
    assert wdmcore.compare(**options, transceivers=9).rows == theirs.rows


def test_for_one_wavelength_unlimited_regenerators_block_as_a_converter():
    options = {"topology": "tandem", "wavelengths": 4, "load": 6}
    truth = value(wdmcore.compare(**options, converters=2, method="exact"))
    assert agrees(pick(wdmcore.compare(**options, regenerators=2, calls=3e5)), truth)


@pytest.fixture
def too_far(write):
    """Its calls reach over one hop, and not over both."""
    write("ac.csv", "source,target,erlangs\nA,C,3")
    line = write("line.csv", "source,target,km\nA,B,900\nB,C,400")
    formats = [wdmcore.Modulation("far", 1000, 25), wdmcore.Modulation("near", 500, 50)]
    traffic = line.with_name("ac.csv")
    return {"topology": line, "traffic": traffic, "rates": 100, "modulations": formats}


@pytest.mark.parametrize(
    ("pools", "servers"),
    [
        ({"regenerators": "B=2"}, 2),
        ({"regenerators": "B", "transceivers": "B=7"}, 3),
        ({"regenerators": "all=4", "transceivers": 20}, 4),
    ],
)
def test_a_call_beyond_reach_holds_a_regenerator_and_two_transceivers(pools, servers, too_far):
    metrics = ["blocking_cause", "regenerators_in_use"]
    results = wdmcore.compare(**too_far, **pools, wavelengths=100, metrics=metrics, calls=1e5)
    assert agrees(pick(results, "blocking_cause", "regenerator"), erlang(3, servers))
    assert agrees(pick(results, "regenerators_in_use", "B"), 3 * (1 - erlang(3, servers)))


def test_each_segment_has_its_own_format(too_far):
    row = wdmcore.trace(**too_far, regenerators="B", calls=1).rows[0]
    assert [row[x] for x in ("regenerators", "modulations", "widths")] == ["B", "far,near", "5 3"]


@pytest.mark.parametrize(
    ("kind", "pools"),
    [("regenerators", {}), ("transceivers", {"regenerators": "B=1", "transceivers": "A=1,C=9"})],
)
def test_an_upgrade_goes_where_it_helps(kind, pools, too_far):
    pools = pools and pools | {"regenerators": "B"}
    results = wdmcore.upgrade(**too_far, **pools, wavelengths=100, add=f"{kind}=2", calls=1e5)
    last = pick(results, step=2)
    assert last["added"] == ("A" if pools else "B")
    assert agrees(last, erlang(3, 3 if pools else 2))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"regenerators": "4,99"}, "--regenerators: unknown node '99'"),
        ({"transceivers": "99=3"}, "--transceivers: unknown node '99'"),
        ({"regenerators": "4=2,4=3"}, "node 4 is given twice"),
        ({"regenerators": "4=-1"}, "regenerators at node 4"),
        ({"transceivers": 2.5}, "transceivers at node"),
        ({"transceivers": "40,60"}, "--sweep"),
        ({"topology": "ring:40", "rates": None, "regenerators": "all"}, "fewer nodes"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(wdmcore.WdmError, match=words):
        wdmcore.compare(**NSFNET | options)
