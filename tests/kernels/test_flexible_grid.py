"""Wide calls, routing and assignment: against a plain model, references and another simulator."""

import csv
import itertools
import math
import random

import networkx
import numpy as np
import pytest

import wdmcore
from support.helpers import (
    SAMPLES,
    agrees,
    keywords,
    pick,
    random_graph,
    references,
    value,
    without_fibres,
)
from support.marks import slow
from support.plain_model import PlainNetwork, paths_of
from wdmcore._engines.simulation.counts import Meter, Tallier
from wdmcore._engines.simulation.runs import REPORTED
from wdmcore._engines.simulation.setup import Setup
from wdmcore._engines.simulation.tracing import idle_slots
from wdmcore_plugins import Multithreshold

ASSIGNMENTS = [x["name"] for x in wdmcore.list_plugins()["plugins"] if x["kind"] == "assignment"]


@pytest.mark.parametrize("routing", ["first", "least-loaded", "lowest-slot"])
@pytest.mark.parametrize("assignment", ASSIGNMENTS)
@pytest.mark.parametrize("widths", ["1,3,7", *slow("2,20,66", None)])
def test_a_plain_model_makes_the_same_decisions(widths, assignment, routing):
    draw = random.Random(f"{widths}{assignment}{routing}")
    slots = (130, 200) if widths == "2,20,66" else (70, 75)
    network = wdmcore.Network.from_graph(without_fibres(random_graph(draw, 4, slots)))
    network = wdmcore.Network(network.nodes, network.links, duplex=draw.random() < 0.4)
    # The trace shows only the first piece's start, so the plain model cannot follow random ones.
    converters = draw.sample(network.nodes, 0 if assignment == "random" else draw.randrange(3))
    scenario = wdmcore.make_scenario(
        network, paths=3, widths=widths, assignment=assignment, routing=routing,
        converters=converters, link_load={"1,3,7": 40, "2,20,66": 12, None: 400}[widths],
    )  # fmt: skip
    plain, crossed, lost = PlainNetwork(scenario), 0, 0
    for row in wdmcore.trace(scenario, calls=500 if widths else 1200).rows:
        plain.release_until(row["time"])
        width = row["width"]
        path = plain.route(routing, paths_of(scenario, row), width)
        assert row["path"] == (path and path.rank)
        lost += path is None
        for place, links in enumerate(scenario.pieces(path) if path else ()):
            start = plain.assign(assignment, links, width)
            if assignment == "random":
                start = row["wavelength"]
            assert place or row["wavelength"] == start
            plain.take(links, start, width, row["time"] + row["holding"])
            crossed += start < 64 < start + width or (width == 1 and start >= 64)
    assert crossed
    assert lost


@pytest.mark.parametrize("case", references("flexgrid.csv"), ids=lambda case: case["scenario"])
@pytest.mark.parametrize("calls", [3e5, *slow(1e7)])
def test_the_benchmarks(case, calls):
    metrics = {"blocking": "half_width", "bandwidth_blocking": "bandwidth_half_width"}
    results = wdmcore.compare(**keywords(case["scenario"]), metrics=list(metrics), calls=calls)
    for metric, theirs in metrics.items():
        row, half = pick(results, metric), float(case[theirs])
        assert row["low"] - half <= float(case[metric]) <= row["high"] + half


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="needs DeepRMSA's own files")
def test_replaying_deeprmsa_gives_its_path_and_slot_for_every_call():
    file = SAMPLES / "deeprmsa_calls.csv"
    paths = SAMPLES / "deeprmsa_paths.txt"
    ours = wdmcore.trace("mesh:nsfnet", wavelengths=100, paths=paths, requests=file).rows
    with open(file, newline="") as stream:
        theirs = [(x["their_path"], x["their_slot"]) for x in csv.DictReader(stream)]
    assert len(theirs) == 13_000
    found = [("-1", "-1") if x["cause"] else (str(x["path"]), str(x["wavelength"])) for x in ours]
    assert found == [tuple(each or "-1" for each in pair) for pair in theirs]


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_two_services_on_one_link_are_a_birth_and_death_process(method):
    gold, bronze, wavelengths, reserved = 2.0, 6.0, 9, 2
    chances = [1.0]
    for busy in range(wavelengths):
        arrivals = gold + (bronze if wavelengths - busy > reserved else 0)
        chances.append(chances[-1] * arrivals / (busy + 1))
    results = wdmcore.compare(
        "tandem:1", wavelengths=wavelengths, load=8, services="gold=1,bronze=3",
        policies=f"mt:0,{reserved}", method=method, calls=1e6,
    )  # fmt: skip
    for name, states in (("gold", 1), ("bronze", reserved + 1)):
        truth, row = sum(chances[-states:]) / sum(chances), pick(results, "blocking", name)
        assert row["value"] == pytest.approx(truth) if method == "exact" else agrees(row, truth)


def test_calls_of_one_width_are_an_erlang_system_with_fewer_servers():
    results = wdmcore.compare("tandem:1", wavelengths=70, widths=5, guard=2, load=8, calls=5e5)
    assert agrees(pick(results), wdmcore.erlang_b(8, 10))


@pytest.mark.slow
def test_thresholds_by_size_equalise_blocking():
    results = wdmcore.compare(
        "mesh:nsfnet", wavelengths=100, paths=5, rates="40,100,200", load=100, class_by="size",
        policies=["cs", "mt:calls=2e7"], calls=4e6,
    )  # fmt: skip
    assert value(results, "fairness_ratio", policy="cs") > 5
    assert value(results, "fairness_ratio", policy="mt:calls=2e7") <= 1.10


@pytest.mark.slow
def test_trunk_reservation_removes_the_second_regime():
    options = {"paths": 11, "wavelengths": 100, "converters": "all", "link_load": 80, "calls": 1e6}
    shared = wdmcore.compare(networkx.complete_graph(12), **options)
    reserved = wdmcore.compare(networkx.complete_graph(12), policies="mt:0:alternate=5", **options)
    assert any("two regimes" in text for text in shared.notes)
    assert not any("regime" in text or "spells" in text for text in reserved.notes)
    assert pick(reserved)["high"] < value(shared) / 20


def test_a_callback_sees_the_request_and_chooses_the_start():
    seen = []

    class Last(wdmcore.CallbackPolicy):
        def choose_wavelength(self, path, links, available, state):
            start, length = [x for x in state.blocks(path) if x[1] >= state.width(path)][-1]
            seen.append((state.service, state.rate, state.width(path), path.length))
            return start + length - state.width(path)

    options = {"rates": "40,200", "services": "a,b", "load": 80, "wavelengths": 70}
    chosen = wdmcore.trace("mesh:nsfnet", policy=Last(), **options)
    assert chosen.rows == wdmcore.trace("mesh:nsfnet", assignment="last-fit", **options).rows
    assert {each[:2] for each in seen} == set(itertools.product("ab", (40, 200)))
    for _, rate, width, length in seen:
        carries = (
            50 if length <= 625 else 37.5 if length <= 1250 else 25 if length <= 2500 else 12.5
        )
        assert width == math.ceil(rate / carries) + 1


def test_a_pair_beyond_every_reach_loses_its_calls_with_a_note(write):
    table = write("formats.csv", "name;reach;Gb/s\nQPSK;2500;25,0\n")
    results = wdmcore.compare(
        "mesh:nsfnet", rates=50, modulations=table, load=0.5, metrics="blocking_cause", calls=2e5
    )
    lengths = wdmcore.make_scenario("mesh:nsfnet", load=1).paths.lengths
    assert agrees(pick(results, "blocking_cause", "reach"), (lengths > 2500).mean())
    assert any("reach" in text for text in results.notes)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("compare mesh:nsfnet --load 9 --rates 0", "a rate"),
        ("compare mesh:nsfnet --load 9 --widths 41", "wider than every link"),
        ("compare ring:4 --load 9 --rates 100", "lacks lengths"),
        ("compare ring:4 --load 9 --rates 100 --widths 2", "not both"),
        ("compare ring:4 --load 9 --services a,b --weights c=2", "'c'"),
        ("compare ring:4 --load 9 --class-by size", "needs --rates or --widths"),
        ("compare ring:4 --load 9 --widths 2 -p optimal", "use -p price"),
        ("compare tandem --load 9 --widths 2 -p dp", "use -p mt"),
        ("compare ring:4 --load 9 --widths 2 -p cp", "not wide ones; use"),
        ("compare ring:4 --load 9 --widths 2 --method approximate", "not handle wide calls"),
        ("trace ring:4 --requests late.csv", "line 3"),
        ("trace ring:4 --requests named.csv --services gold", "'lead'"),
    ],
)
def test_bad_input_names_its_cause(command, cause, cli, write):
    write("late.csv", "time,source,destination,holding\n2,1,2,1\n1,1,2,1\n")
    write("named.csv", "time,source,destination,holding,service\n2,1,2,1,lead\n")
    done = cli(command)
    assert done.exit_code == 2
    assert cause in done.stderr


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
@pytest.mark.parametrize("converters", [0, 2, 5])
@pytest.mark.parametrize(
    ("widths", "slots"),
    [(None, (20, 24)), (None, (64, 70)), ("1,3,7", (70, 75)), ("2,66", (130, 200))],
)
def test_a_table_gives_the_same_rows_in_both_loops(widths, slots, converters, assignment):
    """A trace runs the general loop, so the plain model alone never meets the other."""
    draw = random.Random(f"{widths}{slots}{converters}{assignment}")
    network = wdmcore.Network.from_graph(without_fibres(random_graph(draw, 5, slots)))
    scenario = wdmcore.make_scenario(
        network, paths=2, widths=widths, assignment=assignment,
        converters=network.nodes[:converters], link_load=40 if widths else 4 * slots[1],
    )  # fmt: skip
    thresholds = tuple(draw.choice([0, 0, 1.5]) for _ in range(scenario.class_count))
    rule = Multithreshold(thresholds).rule(scenario)
    setup = Setup(scenario, rule, 0)
    runs = [setup.new_run((0, REPORTED, 0), general=each) for each in (False, True)]
    assert [type(run.loop).__name__ for run in runs] == ["TableLoop", "Loop"]
    meters = list(map(Meter, runs))
    for _ in range(1000):
        for run in runs:
            run.loop.run(1)
        assert np.array_equal(*(idle_slots(run.loop, scenario) for run in runs))
    one, other = (Tallier(scenario, rule, (), x.counts()).tally(x.counts()) for x in meters)
    assert one.blocked.tolist() == other.blocked.tolist()
    assert one.by_call_size.blocked.tolist() == other.by_call_size.blocked.tolist()
    assert one.link_busy == pytest.approx(other.link_busy, rel=1e-12)
    assert 0 < one.blocked.sum() < 900
