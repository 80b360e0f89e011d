"""What Python policies can do, and that nothing they do corrupts the loop."""

import gc
import threading

import pytest

import wdmcore
from support.helpers import EXAMPLES, RING, agrees, class_rows, erlang, pick, value
from wdmcore._engines.simulation.setup import Setup

SMALL = {**RING, "wavelengths": 8, "link_load": 7, "calls": 2e4}


def policy(**methods):
    return type("Culprit", (wdmcore.CallbackPolicy,), {"blocked": lambda *_: None} | methods)()


def test_every_link_counts_link_by_link():
    results = wdmcore.compare(
        **RING, link_load=30, plugins=EXAMPLES / "reserve.py", policies="every-link", calls=3e6
    )
    assert [row["value"] for row in class_rows(results)] == pytest.approx(
        [0.081, 0.027, 0.106], abs=0.002
    )


def test_processes_and_one_thread_give_the_same_rows():
    options = {**SMALL, "calls": 2e6, "plugins": EXAMPLES / "reserve.py", "policies": "every-link"}
    assert wdmcore.compare(**options, jobs=1).rows == wdmcore.compare(**options, jobs=2).rows


def test_choosing_wavelengths_by_hand_matches_the_built_in_rule():
    def highest(*arguments):
        return arguments[-2][-1]

    built_in, by_policy, by_assignment = (
        [row["value"] for row in class_rows(wdmcore.compare(**SMALL, converters="2", **options))]
        for options in (
            {"assignment": "last-fit"},
            {"assignment": "random", "policies": policy(choose_wavelength=highest)},
            {"assignment": wdmcore.Assignment(choose=highest, order="random")},
        )
    )
    assert built_in == by_policy == by_assignment


def test_a_chosen_path_is_the_one_used():
    options = {"wavelengths": 4, "paths": 2, "traffic": {(1, 2): 3}, "metrics": ["utilization"]}
    long_way = policy(choose_path=lambda self, paths, state: paths[-1] if paths[-1].rank else None)
    results = wdmcore.compare("ring:5:bidirectional=true", **options, policies=long_way, calls=2e5)
    assert agrees(pick(results, "utilization"), 4 * 3 * (1 - erlang(3, 4)) / (10 * 4))


def test_the_random_stream_is_seeded_and_state_does_not_leak():
    class Coin(wdmcore.CallbackPolicy):
        def __init__(self):
            self.seen = []

        def start(self, scenario):
            assert self.seen == []

        def admit(self, path, state):
            self.seen.append(state.now)
            return state.random.random() < 0.5

    coin = Coin()
    one, two = (wdmcore.compare("tandem:1", load=1, policies=coin, calls=2e4) for _ in range(2))
    assert one.rows == two.rows
    assert agrees(pick(one), 0.5)
    assert coin.seen == []


@pytest.mark.parametrize(
    "methods",
    [
        {"admit": lambda *_: None},
        {"admit": lambda *_: "yes"},
        {"admit": lambda *_: 0.5},
        {"choose_path": lambda *_: 0},
        {"choose_path": lambda self, paths, state: state.scenario.paths[paths[0].index - 1]},
        {"choose_wavelength": lambda *_: 0},
        {"choose_wavelength": lambda *_: -1},
        {"choose_wavelength": lambda *_: 2**70},
        {"choose_wavelength": lambda self, path, links, available, state: float(available[0])},
        {"__init__": lambda self: setattr(self, "lock", threading.Lock())},
    ],
)
def test_a_wrong_answer_is_an_error_that_names_the_plugin(methods):
    with pytest.raises(wdmcore.PluginError, match="Culprit"):
        wdmcore.compare(**SMALL, policies=policy(**methods))


@pytest.mark.parametrize("answer", [None, 2, -0.1, float("nan"), "yes", [1]])
def test_a_wrong_table_entry_is_an_error_that_names_the_plugin(answer):
    table = type("Culprit", (wdmcore.TablePolicy,), {"admit": lambda *_: answer})()
    with pytest.raises(wdmcore.PluginError, match="Culprit"):
        wdmcore.compare(**SMALL, policies=table)


@pytest.mark.parametrize(
    "rule", [None, wdmcore.TableRule([[0, 1]]), wdmcore.TableRule([[1] * 9], [1] * 12)]
)
def test_a_rule_of_the_wrong_shape_never_reaches_the_loop(rule):
    wrong = type("Culprit", (wdmcore.Policy,), {"rule": lambda *_: rule})()
    with pytest.raises(wdmcore.PluginError):
        wdmcore.compare(**SMALL, policies=wrong)


@pytest.mark.parametrize(
    "method",
    ["start", "admit", "choose_path", "choose_wavelength", "admitted", "departed", "blocked"],
)
def test_an_exception_stops_the_run_with_its_own_traceback(method):
    def broken(*_):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine") as caught:
        wdmcore.compare(**SMALL, policies=policy(**{method: broken}))
    assert caught.traceback[-1].name == "broken"


def test_meddling_has_no_effect_on_the_loop():
    kept = []

    def meddle(self, path, state):
        if state not in kept:
            kept.append(state)
            with pytest.raises(ValueError, match="read-only"):
                state.scenario.paths.links[0] = 10**6
            for link in (-1, 4):
                with pytest.raises(IndexError):
                    state.idle(link)
            with pytest.raises(AttributeError):
                state.now = 0
        object.__setattr__(path, "links", (10**6,))
        return True

    results = wdmcore.compare(**SMALL, policies=policy(admit=meddle))
    assert value(results) == value(wdmcore.compare(**SMALL))
    gc.collect()
    assert all(0 <= state.idle(0) <= 8 for state in kept)  # still safe after the run
    with pytest.raises(TypeError):
        wdmcore.State.__new__(wdmcore.State).idle(0)


def test_a_scenario_that_a_plugin_has_wrecked_is_refused():
    def wreck(self, scenario):
        scenario.paths.links.setflags(write=True)
        scenario.paths.links[:] = 10**6

    scenario = wdmcore.make_scenario(**RING, wavelengths=8, link_load=7)
    # This makes each Path that a callback is shown, before their arrays are wrecked.
    untouched = value(wdmcore.compare(scenario, calls=2e4, policies=policy(admit=lambda *_: True)))
    assert value(wdmcore.compare(scenario, calls=2e4, policies=policy(start=wreck))) == untouched
    with pytest.raises(wdmcore.PluginError, match="did a plugin change them"):
        Setup(scenario, wdmcore.CallbackPolicy().rule(scenario), warm_up=0).new_run((0,))


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_callbacks_note_reaches_the_results_from_any_process(jobs):
    talker = policy(start=lambda *_: wdmcore.note("hello"))
    results = wdmcore.compare(**SMALL | {"calls": 2e6}, policies=talker, jobs=jobs)
    assert results.notes == ["Culprit at link load 7: hello"]
