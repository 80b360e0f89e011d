"""Several cores, and the crosstalk between them."""

import math

import pytest

import wdmcore
from support.helpers import agrees, erlang, pick

NSFNET = {"topology": "nsfnet", "rates": "50,200", "load": 300, "paths": 2, "wavelengths": 24}


@pytest.fixture
def one_link(write):
    """Of 100 km, so that -40 dB leaks -20 dB. Each core has room for one call."""
    write("ab.csv", "source,target,erlangs\nA,B,5")
    link = write("link.csv", "source,target,km\nA,B,100")
    options = {"topology": link, "traffic": link.with_name("ab.csv"), "wavelengths": 2}
    return options | {"rates": 25, "crosstalk": -40, "calls": 1e5}


def formats(bears):
    return [wdmcore.Modulation("mine", math.inf, 25, crosstalk=bears)]


@pytest.mark.parametrize(
    ("cores", "bears", "servers"), [(7, -19, 4), (12, -19, 8), (19, -21, 7), (7, -12, 7)]
)
def test_one_link_is_erlang_b(cores, bears, servers, one_link):
    metrics = ["blocking", "blocking_cause"]
    results = wdmcore.compare(**one_link, cores=cores, modulations=formats(bears), metrics=metrics)
    assert agrees(pick(results), erlang(5, servers))
    cause = "crosstalk" if servers < cores else "capacity"
    assert agrees(pick(results, "blocking_cause", cause), erlang(5, servers))


def test_cores_without_crosstalk_are_fibres_that_a_call_keeps():
    cores = wdmcore.compare(**NSFNET, cores=3, calls=2e4)
    assert cores.rows == wdmcore.compare(**NSFNET, fibres=3, fibre_switching=False, calls=2e4).rows


def test_results_by_core_are_those_of_overflow():
    metrics = ["core_share", "core_utilization"]
    results = wdmcore.compare(
        "tandem:1", wavelengths=2, cores=3, load=4, metrics=metrics, calls=2e5
    )
    carried = [4 * (1 - erlang(4, slots)) for slots in (0, 2, 4, 6)]
    for core in range(3):
        own = carried[core + 1] - carried[core]
        assert agrees(pick(results, "core_share", str(core)), own / carried[-1])
        assert agrees(pick(results, "core_utilization", str(core)), own / 2)


@pytest.mark.parametrize(
    "table",
    [
        "name,reach,gbps_per_slot,crosstalk\nQPSK,any,25,-19",
        "name;reach;gbps_per_slot;XT threshold (dB)\nQPSK;any;25;\N{MINUS SIGN}19,0",
        "name,reach,rate,slots,max_xt\nmine,any,25,1,-19 dB",
        '{"mine": {"reach": 9000, "gbps_per_slot": 25, "inband_xt": -19}}',
        "name,reach,gbps_per_slot,crosstalk\nDP-QPSK,any,25,\nmine,1,50,-30",
    ],
)
def test_a_table_of_formats_may_give_its_thresholds(table, one_link, write):
    options = one_link | {"cores": 7, "guard": 1, "calls": 5e3}
    file = write("formats.json" if table[0] == "{" else "formats.csv", table)
    found = wdmcore.compare(**options, modulations=file)
    assert found.rows == wdmcore.compare(**options, modulations=formats(-19)).rows


@pytest.mark.parametrize("row", ["QPSK,any,25,18", "QPSK,any,25,low", "mine,any,25,"])
def test_a_threshold_that_is_not_known_matters_only_to_crosstalk(row, one_link, write):
    file = write("formats.csv", f"name,reach,gbps_per_slot,crosstalk\n{row}")
    options = one_link | {"cores": 7, "modulations": file}
    assert agrees(pick(wdmcore.compare(**options | {"crosstalk": None})), erlang(5, 7))
    with pytest.raises(wdmcore.InputError, match=f"that of {row[:4]} is not known"):
        wdmcore.compare(**options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cores": 7, "crosstalk": 55}, "negative"),
        ({"cores": 7, "crosstalk": 0}, "negative"),
        ({"cores": 4, "crosstalk": -55}, "no layout of 4"),
        ({"crosstalk": -55}, "--cores 7, 12 or 19"),
        ({"cores": 0}, "number of cores"),
        ({"cores": 7, "crosstalk": -55, "rates": None}, "--rates"),
        ({"cores": 7, "crosstalk": -55, "topology": "ring:4"}, "lengths"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(wdmcore.InputError, match=words):
        wdmcore.compare(**NSFNET | options)
