"""GNPy's services go in, and GNPy itself judges the service file that comes out."""

import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

import wdmcore
from support.helpers import EXAMPLES
from support.marks import slow

gnpy = pytest.importorskip("gnpy")

THEIRS = Path(gnpy.__file__).parent / "example-data"
NETWORKS = {
    "ours": (EXAMPLES / "gnpy" / "network.json", EXAMPLES / "gnpy" / "equipment.json"),
    "mesh": (THEIRS / "meshTopologyExampleV2.json", THEIRS / "eqpt_config.json"),
    "sweden": (
        THEIRS / "Sweden_OpenROADMv5_example_network.json",
        THEIRS / "eqpt_config_openroadm_ver5.json",
    ),
    "conus": (THEIRS / "CORONET_CONUS_Topology.json", THEIRS / "eqpt_config.json"),
}


def planned(name, demands, **options):
    network, equipment = NETWORKS[name]
    options = {"modulations": equipment, "physical": "gnpy", "steps": 5000, **options}
    return wdmcore.plan(network, demands=demands, **options)


def assert_accepted(name, plan, write):
    """By `gnpy-path-request`, on the same route and slots, and with the same GSNR."""
    document = json.loads(NETWORKS[name][0].read_text())
    document.pop("metadata", None)  # which GNPy refuses in its own CONUS file
    files = write("network.json", json.dumps(document)), write("plan.json", plan.format("gnpy"))
    program, answer = Path(sys.executable).with_name("gnpy-path-request"), write("out.json", "")
    command = [program, *files, "-e", NETWORKS[name][1], "-o", answer]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    answers = json.loads(answer.read_text())
    answers = answers.get("gnpy-path-computation:responses", answers)["response"]
    # It gives one answer to requests that differ only in their slots.
    answers = {name: x for x in answers for name in x["response-id"].split(" | ")}
    rows = [row for row in plan.rows if row["path"]]
    assert len(answers) == len(rows) + sum(bool(x.get("backup_path")) for x in rows)
    assert not [x["no-path"]["no-path"] for x in answers.values() if "no-path" in x]
    for row in rows:
        found = answers[row["id"]]["path-properties"]
        hops = [x["path-route-object"] for x in found["path-route-objects"]]
        names = [x["num-unnum-hop"]["node-id"] for x in hops if "num-unnum-hop" in x]
        roadms = [x.removeprefix("roadm ") for x in names if x.startswith("roadm")]
        assert "-".join(roadms) == row["path"]
        slots = next(x["label-hop"] for x in hops if "label-hop" in x)
        lowest = {(round(193.1 + 0.00625 * (x["N"] - x["M"]), 5), x["M"]) for x in slots}
        assert (row["low_thz"], row["width"]) in lowest
        metrics = {x["metric-type"]: x["accumulative-value"] for x in found["path-metric"]}
        assert row["gsnr"] <= float(metrics["lowest_SNR-0.1nm"]) + 0.02


@pytest.mark.parametrize("name", ["ours", "mesh", *slow("sweden", "conus")])
def test_gnpy_accepts_every_lightpath(name, write):
    nodes = wdmcore.make_scenario(NETWORKS[name][0], load=1, traffic="connected").network.nodes
    chance, count = random.Random(0), 12 if name in ("ours", "mesh") else 100
    drawn = [[*chance.sample(nodes, 2), chance.choice(["100", "200"])] for _ in range(2 * count)]

    def plan_of(orders):
        lines = ["source,destination,rate", *map(",".join, orders)]
        return planned(name, write("orders.csv", "\n".join(lines)))

    causes = [row["cause"] for row in plan_of(drawn).rows]
    plan = plan_of([x for x, cause in zip(drawn, causes, strict=True) if cause != "reach"][:count])
    assert plan.facts["placed"] == count
    assert_accepted(name, plan, write)


def test_gnpys_services_keep_their_wishes(write):
    file = THEIRS / "meshTopologyExampleV2_services.json"
    plan, asked = planned("mesh", file), json.loads(file.read_text())
    rows = {row["id"]: row for row in plan.rows}
    assert list(rows) == [x["request-id"] for x in asked["path-request"]]
    for request in asked["path-request"]:
        row, wishes = rows[request["request-id"]], request["path-constraints"]["te-bandwidth"]
        assert row["rate"] == wishes["path_bandwidth"] / 1e9
        if row["path"]:
            assert row["modulation"].endswith(wishes["trx_mode"] or "")
            assert row["width"] * 12.5e9 % wishes["spacing"] == 0
            route = request.get("explicit-route-objects", {})
            for hop in route.get("route-object-include-exclude", []):
                assert hop["num-unnum-hop"]["node-id"].removeprefix("roadm ") in row["path"]
    for group in asked["synchronization"]:
        paths = [rows[x]["path"] for x in group["svec"]["request-id-number"] if rows[x]["path"]]
        inner = [node for path in paths for node in path.split("-")[1:-1]]
        assert len(inner) == len(set(inner))
    assert plan.facts["placed"] >= len(rows) - 2
    assert_accepted("mesh", plan, write)


def test_a_service_file_is_read_back_as_the_same_plan(write):
    orders = write("d.csv", "source,destination,rate\nBrest_KLA,Vannes_KBE,300\n")
    plan = planned("mesh", orders)
    assert planned("mesh", write("plan.json", plan.format("gnpy"))).rows == plan.rows


def test_the_service_sheet_of_a_workbook():
    plan = planned("mesh", THEIRS / "meshTopologyExampleV2.xls")
    from_json = planned("mesh", THEIRS / "meshTopologyExampleV2_services.json")
    columns = "id", "source", "destination", "rate", "modulation", "width", "cause"
    assert [[x[y] for y in columns] for x in plan.rows] == [
        [x[y] for y in columns] for x in from_json.rows
    ]


def test_backups_and_lightpaths_in_service_are_requests_too(write):
    orders = "source,destination,rate,count\nLisbon,Madrid,400,2\nPorto,Valencia,200,1"
    options = {"demands": write("d.csv", orders), "protection": "dedicated"}
    state = write("plan.csv", planned("ours", **options).format("csv"))
    plan = planned("ours", **options, state=state)
    assert len(json.loads(plan.format("gnpy"))["path-request"]) == 12
    assert_accepted("ours", plan, write)
    with pytest.raises(wdmcore.NotApplicableError, match="shared protection"):
        planned("ours", **options | {"protection": "shared"}).format("gnpy")
