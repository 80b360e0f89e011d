"""Points that share a pass get the rows that each would get from a loop of its own."""

import random

import networkx
import numpy as np
import pytest

import wdmcore
from support.helpers import AdmitAll, agrees, erlang, keywords, misses_by, pick, random_graph
from wdmcore._engines.simulation import lanes
from wdmcore._studies.store import Store

METRICS = ["blocking", "pair_blocking", "reward", "utilization", "link_utilization"]
THRESHOLDS = ["cs", "mt:2,1.5,1,0,0", "mt:0,0,0,0,0:alternate=2.5"]
CASES = {
    "loads": "nsfnet --paths 5 --load 400:575:25",
    "more loads than lanes": "nsfnet -w 8 --paths 2 --load 50:90:2",
    "loads far apart": "nsfnet -w 8 --load 10:90:10",
    "two words": "nsfnet -w 80 --paths 2 --link-load 60:90:15",
    "converters": "nsfnet -w 8 --paths 3 --converters 4,6,9 --load 60:90:15",
    "duplex": "nsfnet:duplex=true -w 8 --paths 3 --load 30:50:10",
    "fibres": "nsfnet -w 3 --fibres 3 --paths 3 --load 70:100:15",
    "lognormal": "nsfnet -w 8 --paths 2 --holding-law lognormal --load 50:70:10",
    "unequal holding": "tandem -w 8 --holding 1,3,0.5 --load 8:12:2 --method simulate",
    "flexible": "nsfnet -w 100 --rates 25:100:1 --paths 5 --load 140:210:10",
    "five words": "nsfnet -w 320 --widths 3,17,62 --paths 2 --converters 6 --load 60:90:15",
    "reaches": "nsfnet -w 96 --rates 100,400 --physical worst --paths 3 --load 60:90:15",
    "two regimes": "mesh:complete.csv -w 100 --paths 11 --converters all --link-load 79:81:1",
}


@pytest.fixture
def passes(monkeypatch):
    """How many networks each pass had."""
    found, run = [], lanes._run_a_pass

    def counted(simulations, calls, beside):
        run(simulations, calls, beside)
        found.extend([len(simulations)] * (calls > 0 and simulations[0].calls == calls))

    monkeypatch.setattr(lanes, "_run_a_pass", counted)
    return found


@pytest.fixture
def alike(passes, monkeypatch):
    """Check a command in lanes, in their portable form on two cores, and with no lanes."""

    def check(command, **options):
        together = command(**options, jobs=1)
        assert passes
        with monkeypatch.context() as changed:
            changed.setenv("WDMCORE_PORTABLE", "1")
            assert command(**options, jobs=2).rows == together.rows
            changed.setattr(lanes, "_run_a_pass", lambda *_, **__: None)
            alone = command(**options, jobs=1)
        assert (alone.rows, alone.notes) == (together.rows, together.notes)
        return together

    return check


@pytest.mark.parametrize("case", CASES)
def test_a_sweep_of_loads(case, alike, write, monkeypatch):
    edges = "".join(f"{x},{y}\n" for x, y in networkx.complete_graph(12).edges)
    monkeypatch.chdir(write("complete.csv", f"source,target\n{edges}").parent)
    results = alike(wdmcore.compare, **keywords(CASES[case]), metrics=METRICS, calls=4999)
    assert set(results.provenance["calls_simulated"]) == {4999}
    assert any("two regimes" in text for text in results.notes) == (case == "two regimes")


@pytest.mark.parametrize(
    "options",
    [
        {"policies": [*THRESHOLDS, "sp-ff", "ksp-ff:2"], "wavelengths": 16},
        {"policies": ["cs", "cp"], "wavelengths": 70, "method": "simulate"},
        {"sweep": {"wavelengths": [12, 16, 64, 65, 130]}},
        {"sweep": {"converters": ["none", "6", "all"], "cut": ["none", "1-2"]}, "wavelengths": 16},
        {"sweep": {"guard": [0, 1, 2]}, "widths": "2,5", "wavelengths": 70},
        {"policies": ["cs", "mt:1.5,0"], "widths": "2,5", "wavelengths": 70, "class_by": "size"},
    ],
    ids=str,
)
def test_points_at_one_load(options, alike):
    alike(wdmcore.compare, topology="nsfnet", paths=3, load=200, calls=4999, **options)


@pytest.mark.parametrize(
    ("command", "options"),
    [
        (wdmcore.compare, {"cut": "each", "wavelengths": 8}),
        (wdmcore.compare, {"add_fibre": "each", "wavelengths": 8}),
        (wdmcore.upgrade, {"add": "fibres=2", "wavelengths": 8}),
        (wdmcore.upgrade, {"add": "converters=2", "wavelengths": 8}),
        (wdmcore.dimension, {"blocking": 0.1, "target": "blocking"}),
        (wdmcore.compare, {"policies": "mt:goal=reward:calls=5e5", "wavelengths": 8}),
    ],
    ids=["cuts", "fibres", "upgrade", "converters", "dimension", "tuning"],
)
def test_rankings_and_searches(command, options, alike):
    alike(command, topology="ring:6:bidirectional=true", paths=2, load=40, calls=1400, **options)


class AnyTable(wdmcore.Policy):
    gives_a_table = True

    def __init__(self, seed):
        self.seed = seed

    def rule(self, scenario):
        draw = np.random.default_rng(self.seed)
        chance = draw.choice([0, 0.4, 1, 1, 1], (3, scenario.most_wavelengths + 1))
        chance[0] = 1
        rows = draw.integers(3, size=(len(scenario.paths), len(scenario.size_shares)))
        return wdmcore.TableRule(chance, rows, draw.random((3, scenario.slots)) < 0.95)


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(x, marks=pytest.mark.slow) for x in range(6, 80))]
)
def test_any_tables_on_any_network(seed, alike):
    draw = random.Random(seed)
    slots, widths = draw.choice([9, 64, 70, 200]), draw.choice([None, "1,3", "2,7"])
    graph = networkx.Graph(random_graph(draw, 6, widths=(slots, slots - 1)))
    load = slots * (0.3 if widths else 1)
    alike(
        wdmcore.compare,
        topology=graph,
        widths=widths,
        paths=draw.randint(1, 4),
        converters=draw.choice(["none", "1,2", "all"]),
        link_load=draw.choice([[load], [0.7 * load, 0.9 * load, load]]),
        policies={f"table {x}": AnyTable([seed, x]) for x in range(draw.randint(2, 6))},
        metrics=METRICS,
        method="simulate",
        calls=1400,
        seed=seed,
    )


def test_swept_loads_share_their_requests_and_agree_with_erlang():
    link = {"topology": "tandem:1", "wavelengths": 10, "method": "simulate", "calls": 2e5}
    swept = wdmcore.compare(**link, load="5:10:1")
    assert pick(swept, load=7) != pick(wdmcore.compare(**link, load=7))
    assert all(agrees(pick(swept, load=load), erlang(load, 10)) for load in range(5, 11))


@pytest.mark.parametrize(
    "options",
    [
        {"policies": {"cs": "cs", "mine": AdmitAll()}},
        {"precision": 0.5},
        {"metrics": ["blocking", "blocking_cause"]},
        {"routing": "least-loaded"},
    ],
    ids=["a callback", "a precision", "a recorder", "a routing"],
)
def test_where_some_point_has_no_lane_each_load_keeps_its_own_requests(options):
    options = {"topology": "nsfnet", "wavelengths": 8, "paths": 2, "calls": 5000} | options
    swept = wdmcore.compare(**options, load="50:70:10")
    assert [x for x in swept.rows if x["load"] == 60] == wdmcore.compare(**options, load=60).rows


def test_a_study_that_stops_within_a_pass_resumes_to_the_same_rows(write, tmp_path, monkeypatch):
    text = 'topology = "nsfnet"\nwavelengths = 8\npaths = 2\nload = "50:{}:5"\ncalls = 5000\n'
    file, add, added = write("study.toml", text.format(80)), Store.add, []

    def add_six(store, key, outcome):
        if len(added) == 6:
            raise KeyboardInterrupt
        added.append(add(store, key, outcome))

    with monkeypatch.context() as changed:
        changed.setattr(Store, "add", add_six)
        with pytest.raises(KeyboardInterrupt):
            wdmcore.run_study(file, tmp_path / "stopped")
    resumed = wdmcore.run_study(file, tmp_path / "stopped")
    assert resumed.provenance["points"] == {"computed": 1, "reused": 6}
    assert resumed.rows == wdmcore.run_study(file, tmp_path / "whole").rows
    write("study.toml", text.format(90))
    extended = wdmcore.run_study(file, tmp_path / "stopped")
    assert extended.provenance["points"] == {"computed": 2, "reused": 7}
    assert extended.rows == wdmcore.run_study(file, tmp_path / "anew").rows


@pytest.mark.slow
@pytest.mark.statistical
@pytest.mark.parametrize(
    "scenario",
    [
        "tandem:1 -w 40 --load 26:40:2",
        "tandem -w 8 --converters all --load 8:15:1",
        "ring:4 -w 6 --converters all --holding-law lognormal --load 6:10:1",
    ],
)
def test_the_intervals_of_swept_loads_cover(scenario):
    options = keywords(scenario) | {"metrics": ["blocking:all", "reward"]}
    exact = wdmcore.compare(**options, method="exact").rows
    runs = (wdmcore.compare(**options, method="simulate", calls=1e5, seed=x) for x in range(200))
    covered = [
        [misses_by(x, y["value"]) <= 1 for x, y in zip(run.rows, exact, strict=True)]
        for run in runs
    ]
    shares = np.mean(covered, axis=0)
    print(f"{shares.mean():.1%} cover in all, and from {shares.min():.1%} to {shares.max():.1%}")
    assert 0.935 <= shares.mean() <= 0.975
    assert shares.min() >= 0.9
