"""`--physical gnpy` gives the answers that GNPy gives from end to end."""

import copy
import json
import logging
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import wdmcore
from support.helpers import EXAMPLES, references

gnpy = pytest.importorskip("gnpy")

THEIRS = Path(gnpy.__file__).parent / "example-data"
ROWS = references("gnpy_paths.csv")
NETWORK, EQUIPMENT = EXAMPLES / "gnpy" / "network.json", EXAMPLES / "gnpy" / "equipment.json"
OURS = {"topology": NETWORK, "modulations": EQUIPMENT, "rates": 400, "physical": "gnpy"}


def edited(file, write, edit):
    document = json.loads(file.read_text())
    edit(document)
    return write(file.name, json.dumps(document))


@pytest.mark.parametrize(
    "network",
    [
        pytest.param(name, marks=() if name.startswith("mesh") else pytest.mark.slow)
        for name in dict.fromkeys(row["network"] for row in ROWS)
    ],
)
def test_the_reference_paths(network, write):
    rows = [row for row in ROWS if row["network"] == network]
    scenario = wdmcore.make_scenario(
        THEIRS / network,
        modulations=f"{THEIRS / rows[0]['equipment']}:table={rows[0]['transceiver']}",
        paths=write("paths.csv", "\n".join(["path", *{row["route"]: 0 for row in rows}])),
        traffic="connected",
        load=1,
        rates=100,
        physical="gnpy",
    )
    places = {"-".join(path.nodes): path.index for path in scenario.paths}
    reports = scenario.physical.model
    judged = {mode: reports.judge(scenario.paths, mode) for mode in reports.modes}
    for row in rows:
        gsnr, spare = (each[places[row["route"]]] for each in judged[row["mode"]])
        assert gsnr == pytest.approx(float(row["gsnr_db"]), abs=0.01), row
        assert (spare >= 0) == (row["feasible"] == "yes"), row


def end_to_end(network, equipment_file, kind):
    """A function from a path's nodes and a mode to its worst GSNR and whether GNPy allows it."""
    import networkx
    from gnpy.core.elements import Roadm, Transceiver
    from gnpy.tools import json_io
    from gnpy.tools.worker_utils import designed_network
    from gnpy.topology.request import propagate

    equipment = json_io.load_equipments_and_configs(equipment_file, [], [])
    graph = json_io.load_network(network, equipment)
    roadms = {x.uid.removeprefix("roadm "): x for x in graph if isinstance(x, Roadm)}
    for name, roadm in () if any(isinstance(x, Transceiver) for x in graph) else roadms.items():
        own = Transceiver(uid=name)
        graph.add_edges_from([(own, roadm), (roadm, own)], weight=0.01)
    graph = designed_network(equipment, graph)[0]

    def transceiver(roadm):
        return next(x for x in graph.successors(roadm) if isinstance(x, Transceiver))

    def line(one, other):
        kept = (x for x in graph if x in (one, other) or not isinstance(x, Roadm))
        return networkx.shortest_path(graph.subgraph(kept), one, other)[1:]

    def ask(nodes, mode):
        stops = [roadms[node] for node in nodes]
        between = [x for pair in pairwise(stops) for x in line(*pair)]
        path = copy.deepcopy([transceiver(stops[0]), stops[0], *between, transceiver(stops[-1])])
        wanted = {"trx_type": kind, "trx_mode": mode["format"], "spacing": mode["min_spacing"]}
        entry = {"request-id": "0", "source": "", "destination": "", "bidirectional": False}
        entry["path-constraints"] = {"te-bandwidth": wanted | {"path_bandwidth": 0}}
        (request,) = json_io.requests_from_json({"path-request": [entry]}, equipment)
        propagate(path, request, equipment)
        needed = mode["OSNR"] + equipment["SI"]["default"].sys_margins
        return path[-1].snr.min(), (path[-1].snr_01nm - path[-1].total_penalty).min() >= needed

    return ask, equipment["Transceiver"][kind].mode


@pytest.mark.parametrize(
    ("network", "equipment", "kind"),
    [
        (NETWORK, EQUIPMENT, "made-up"),
        pytest.param(
            THEIRS / "meshTopologyExampleV2.xls",
            THEIRS / "eqpt_config.json",
            "Voyager",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            THEIRS / "Sweden_OpenROADMv4_example_network.json",
            THEIRS / "eqpt_config_openroadm_ver4.json",
            "OpenROADM MSA ver. 4.0",
            marks=pytest.mark.slow,
        ),
    ],
    ids=["ours", "workbook", "Sweden"],
)
def test_a_call_takes_the_narrowest_mode_that_gnpy_allows(network, equipment, kind, caplog):
    caplog.set_level(logging.CRITICAL, "gnpy")
    ask, modes = end_to_end(network, equipment, kind)
    options = {"topology": network, "modulations": f"{equipment}:table={kind}", "paths": 3}
    calls = wdmcore.trace(**OURS | options, load=20, calls=12).rows
    carried = [call for call in calls if call["cause"] is None]
    assert len({call["modulation"] for call in carried}) > 1
    for call in carried:
        nodes, widths = call["nodes"].split("-"), {}
        for mode in modes:
            (gsnr, ahead), (_, back) = ask(nodes, mode), ask(nodes[::-1], mode)
            if ahead and back:
                carriers = np.ceil(400e9 / mode["bit_rate"])
                widths[mode["format"]] = carriers * np.ceil(mode["min_spacing"] / 12.5e9)
            if mode["format"] == call["modulation"]:
                assert call["gsnr"] == pytest.approx(gsnr, abs=0.01)
        assert call["width"] == widths[call["modulation"]] == min(widths.values())


def test_gnpy_is_asked_about_each_link_and_mode_once(write, monkeypatch):
    from gnpy.topology import request

    asked, propagate = [], request.propagate
    monkeypatch.setattr(request, "propagate", lambda *x: asked.append(x[1]) or propagate(*x))
    network = edited(NETWORK, write, lambda x: x.update(network_name="not seen before"))
    options = {"load": [50, 90], "policies": ["cs", "capacity-loss"], "calls": 1e3}
    sweep = {"paths": [1, 3], "margin": [0, 1]}
    wdmcore.compare(**OURS | {"topology": network}, **options, sweep=sweep)
    assert len(asked) == 22 * 4


def test_a_roadm_that_cannot_level_the_power_is_refused(write):
    def raise_the_targets(equipment):
        equipment["Roadm"][0]["target_pch_out_db"] = 3
        equipment["SI"][0]["tx_power_dbm"] = 5

    with pytest.raises(wdmcore.NotApplicableError, match="less power than its target"):
        wdmcore.describe(**OURS | {"modulations": edited(EQUIPMENT, write, raise_the_targets)})


def test_a_limit_on_the_received_power_is_refused(write):
    def limit(equipment):
        equipment["Transceiver"][0]["mode"][0]["rx-channel-power-min-dbm"] = -10

    with pytest.raises(wdmcore.NotApplicableError, match="rx_channel_power_min"):
        wdmcore.describe(**OURS | {"modulations": edited(EQUIPMENT, write, limit)})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"topology": "nsfnet"}, "a network in GNPy's format"),
        ({"modulations": "deeprmsa"}, "equipment file"),
        ({"converters": "all"}, "converter"),
        ({"physical": "worst"}, "--physical gnpy"),
        ({"physical": "live"}, "--physical gnpy"),
        ({"physical": "gnpy:power=-3"}, "power"),
        ({"wavelengths": 400}, "band"),
    ],
)
def test_what_it_cannot_judge_is_refused(options, words):
    with pytest.raises(wdmcore.WdmError, match=words):
        wdmcore.compare(**OURS | options, load=9, calls=1e3)


def test_without_gnpy_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "gnpy", None)
    with pytest.raises(wdmcore.InputError, match=r'pip install ".\[gnpy\]"'):
        wdmcore.describe(**OURS)
