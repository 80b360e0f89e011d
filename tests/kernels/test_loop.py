"""Invariants of the event loop, on seeded random networks."""

import random
from typing import ClassVar

import numpy as np
import pytest
from scipy.stats import kstest

import wdmcore
from support.helpers import random_graph, without_fibres
from support.marks import slow
from wdmcore._engines.simulation.setup import Setup
from wdmcore._kernels.loop.requests import alias_table
from wdmcore_plugins import CompleteSharing, Multithreshold

ASSIGNMENTS = ["first-fit", "last-fit", "random", "most-used", "least-used"]
LAWS = ["exponential", "deterministic", "lognormal", "pareto"]


def random_scenario(seed, assignment, placement):
    draw = random.Random(f"{seed}{placement}")
    widths = [(3, 5), (63, 64), (64, 65, 130), (1024, 700)][seed % 4]
    graph = without_fibres(random_graph(draw, draw.randint(3, 7), widths))
    network = wdmcore.Network.from_graph(graph)
    network = wdmcore.Network(network.nodes, network.links, duplex=draw.random() < 0.4)
    some = draw.sample(network.nodes, len(network.nodes) // 2)
    options = {
        "converters": some if placement == "some" else placement,
        "paths": draw.randint(1, 3),
        "link_load": 1.3 * max(widths),
        "holding_law": draw.choice(LAWS) if seed % 2 else "exponential",
    }
    classes = wdmcore.make_scenario(network, **options).class_count
    holding = [draw.choice([1, 1, 2]) for _ in range(classes)]
    return wdmcore.make_scenario(network, assignment=assignment, holding=holding, **options)


def new_run(scenario, policy, general=False):
    return Setup(scenario, policy.rule(scenario), warm_up=0).new_run((1, 0, 0), general=general)


def new_loop(scenario, policy):
    return new_run(scenario, policy).loop


def members(idle):
    return np.unpackbits(idle[:, 0].view(np.uint8), axis=1, bitorder="little").astype(bool)


@pytest.mark.parametrize("placement", ["none", "some", "all"])
@pytest.mark.parametrize("assignment", ASSIGNMENTS)
@pytest.mark.parametrize("seed", [0, *slow(1, 2, 3)])
def test_wavelengths_are_used_once_are_continuous_and_all_come_back(seed, assignment, placement):
    scenario = random_scenario(seed, assignment, placement)
    loop = new_loop(scenario, CompleteSharing())
    installed = members(loop.arrays["fibres"])
    assert installed.sum(axis=1).tolist() == scenario.link_wavelengths.tolist()
    for _ in range(4):
        loop.run(int(scenario.load) + 50)
        idle, calls = loop.arrays["fibres"], loop.arrays["records"]
        calls = calls[calls["path"] >= 0]
        held = np.zeros(installed.shape, dtype=int)
        for path, wavelengths in zip(calls["path"], calls["starts"], strict=True):
            for piece, wavelength in zip(
                scenario.pieces(scenario.paths[path]), wavelengths, strict=False
            ):
                held[list(piece), wavelength] += 1  # the same one on every link of the piece
        assert held.max() == 1
        assert (held + members(idle) == installed).all()
    assert loop.arrays["by_pair"][:, 1].sum() > 0
    general = new_run(scenario, CompleteSharing(), general=True).loop
    general.run(4 * (int(scenario.load) + 50))
    assert (general.arrays["fibres"] == idle).all()
    general.drain()
    assert (members(general.arrays["fibres"]) == installed).all()


class Auditor(wdmcore.CallbackPolicy):
    """Keeps its own books in plain sets, and holds each choice to the rule's definition."""

    audited: ClassVar = []

    def __init__(self, assignment):
        self.assignment = assignment

    def start(self, scenario):
        self.idle = [set(range(count)) for count in scenario.link_wavelengths]
        self.usage = [0] * scenario.most_wavelengths

    def available(self, piece):
        return set.intersection(*(self.idle[link] for link in piece))

    def free(self, path, state):
        return min(len(self.available(piece)) for piece in state.scenario.pieces(path))

    def admitted(self, call, state):
        earlier = state.scenario.paths[call.path.index - call.path.rank : call.path.index]
        assert not any(self.free(path, state) for path in earlier)
        for piece, wavelength in zip(
            state.scenario.pieces(call.path), call.wavelengths, strict=True
        ):
            key = {
                "first-fit": lambda x: x,
                "last-fit": lambda x: -x,
                "most-used": lambda x: (-self.usage[x], x),
                "least-used": lambda x: (self.usage[x], x),
            }[self.assignment]
            assert wavelength == min(self.available(piece), key=key)
            self.usage[wavelength] += len(piece)
            for link in piece:
                self.idle[link].remove(wavelength)
        assert state.free(call.path) == self.free(call.path, state)
        self.audited.append(1)

    def departed(self, call, state):
        for piece, wavelength in zip(
            state.scenario.pieces(call.path), call.wavelengths, strict=True
        ):
            self.usage[wavelength] -= len(piece)
            for link in piece:
                self.idle[link].add(wavelength)
                assert set(state.idle_wavelengths(link)) == self.idle[link]

    def blocked(self, path, state):
        first = state.scenario.paths.first_path
        own = state.scenario.paths[first[path.pair] : first[path.pair + 1]]
        assert not any(self.free(each, state) for each in own)


@pytest.mark.parametrize("placement", ["none", "some", "all"])
@pytest.mark.parametrize("assignment", [each for each in ASSIGNMENTS if each != "random"])
@pytest.mark.parametrize("seed", range(3))
def test_the_fast_loops_decide_as_an_audited_one_does(seed, assignment, placement):
    scenario = random_scenario(seed, assignment, placement)
    fast, audited = new_loop(scenario, CompleteSharing()), new_loop(scenario, Auditor(assignment))
    Auditor.audited.clear()
    for loop in (fast, audited):
        loop.run(2500)
    offered, blocked = fast.arrays["by_pair"].T
    assert len(Auditor.audited) == (offered - blocked).sum()
    assert audited.arrays["by_pair"][:, 1].tolist() == blocked.tolist()
    assert (fast.arrays["fibres"] == audited.arrays["fibres"]).all()


@pytest.mark.parametrize("seed", range(4))
def test_slices_have_no_effect(seed):
    scenario = random_scenario(seed, "random", "some")
    policy = Multithreshold([0.5] * scenario.class_count)
    whole, sliced = new_loop(scenario, policy), new_loop(scenario, policy)
    whole.run(6000)
    for size in (1, 511, 512, 4976):
        sliced.run(size)
    for name in ("by_pair", "path_time", "fibres"):
        assert np.array_equal(whole.arrays[name], sliced.arrays[name])


@pytest.mark.parametrize("law", LAWS)
def test_every_policy_meets_the_same_requests(law):
    scenario = wdmcore.make_scenario("ring:4", wavelengths=4, load=12, holding_law=law)
    loops = [new_loop(scenario, Multithreshold(each)) for each in ([0, 0, 0], [2.5, 1, 9])]
    for loop in loops:
        loop.run(10_000)
    (offered, blocked), other = (loop.arrays["by_pair"].T for loop in loops)
    assert (offered.tolist(), loops[0].now) == (other[0].tolist(), loops[1].now)
    assert blocked.sum() < other[1].sum()


def test_the_alias_table_gives_each_pair_exactly_its_share():
    rates = np.random.default_rng(0).exponential(size=500) ** 3 * (np.arange(500) % 7 > 0)
    keep, alias = alias_table(rates)
    shares = keep.clip(0, 1) + np.bincount(alias, 1 - keep.clip(0, 1), len(rates))
    assert shares / len(rates) == pytest.approx(rates / rates.sum(), abs=1e-14)


@pytest.mark.parametrize("law", ["exponential", "deterministic"])
def test_arrivals_are_poisson(law):
    times = []

    class Clock(wdmcore.CallbackPolicy):
        def admit(self, path, state):
            times.append(state.now)
            return False

    new_loop(wdmcore.make_scenario("tandem:1", load=4, holding_law=law), Clock()).run(300_000)
    gaps = 4 * np.diff(times)
    assert kstest(gaps, "expon").pvalue > 0.01
    assert (gaps > 8).sum() == pytest.approx(len(gaps) * np.exp(-8), abs=30)  # the ziggurat's tail


@pytest.mark.parametrize("load", [0.3, 900])
def test_calls_end_in_order_after_lognormal_times(load):
    ends, lengths = [], []

    class Timer(wdmcore.CallbackPolicy):
        def departed(self, call, state):
            ends.append(state.now)
            if 1 < call.began < 150_000 / load:  # not the first calls, nor those that may not end
                lengths.append(state.now - call.began)

    scenario = wdmcore.make_scenario(
        "tandem:1", wavelengths=1024, load=load, holding_law="lognormal"
    )
    new_loop(scenario, Timer()).run(300_000)
    assert ends == sorted(ends)
    sigma = np.sqrt(np.log(2))
    normal = np.log(lengths) / sigma + sigma / 2
    assert kstest(normal, "norm").pvalue > 0.01
    assert (abs(normal) > 3.6542).sum() == pytest.approx(len(normal) * 2.58e-4, abs=20)  # the tail
