"""A plugin's Feature binds every policy, and is an option like any other."""

import copy
import json
import pickle
import sys
from collections import Counter
from dataclasses import dataclass
from typing import ClassVar
from unittest.mock import patch

import numpy as np
import pytest

import wdmcore
from support.helpers import EXAMPLES, agrees, erlang, pick, plugin, run, value
from support.plain_rules import RULES

FILE = EXAMPLES / "ports.py"
LINK = {"topology": "tandem:1", "wavelengths": 8, "load": 4, "calls": 3e4}
MESH = {"topology": "nsfnet", "wavelengths": 12, "widths": "1,2", "paths": 2, "load": 60}
ONE_LINK = f"compare tandem:1 -w 8 --load 4 --calls 2e4 --format json --plugin {FILE}"


@dataclass
class Below(wdmcore.Feature):
    """No call reaches this slot."""

    top: int = 3

    def data(self, scenario):
        return [self.top]

    @staticmethod
    def allows_start(choice):
        return choice.start + choice.width <= choice.data[0]


class Sparse(wdmcore.Feature):
    """A link carries at most three lightpaths. Its counts are the data of a compiled test."""

    alive: ClassVar = []

    def start(self, scenario):
        self.counts, self.lit = np.zeros(len(scenario.network.links), int), set()
        self.alive.append(self)

    def data(self, scenario):
        return self.counts

    @staticmethod
    def allows_start(choice):
        return choice.data[choice.links].max() < 3

    def taken(self, lightpath, state):
        assert lightpath.id not in self.lit
        self.lit.add(lightpath.id)
        self.counts[list(lightpath.path.links)] += 1
        assert self.counts.max() <= 3

    def released(self, lightpath, state):
        self.lit.remove(lightpath.id)
        self.counts[list(lightpath.path.links)] -= 1

    def allows_path(self, path, state):
        assert {each.id for each in state.lightpaths()} == self.lit
        return True


class Dawn(wdmcore.Feature):
    """Calls are admitted only in every other stretch of time."""

    every = 0.5

    def start(self, scenario):
        self.is_open = True

    def tick(self, state):
        self.is_open = not self.is_open
        state.record("late", state.now % 0.5)

    def allows_path(self, path, state):
        return self.is_open


MINE = {"plugins": [plugin(features={"below": Below, "sparse": Sparse, "dawn": Dawn})]}


@pytest.mark.parametrize("rule", ["cs", "a table", "callbacks", "a cost", "an agent", "price"])
@pytest.mark.parametrize("feature", [{"ports": 3}, {"below": 3}, {"sparse": True}])
def test_a_feature_that_leaves_three_wavelengths_gives_erlangs_answer(rule, feature):
    policy = "price:calls=1e5" if rule == "price" else RULES[rule][0].get("policy", "cs")
    results = wdmcore.compare(
        **LINK | {"calls": 1e4}, **feature, plugins=[FILE, *MINE["plugins"]], policies=policy,
        metrics=["blocking", "blocking_cause"], jobs=1,
    )  # fmt: skip
    assert agrees(pick(results), erlang(4, 3))
    assert value(results, "blocking_cause", *feature) == value(results)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "other",
    [{}, {"moves": "reroute:2"}, {"moves": "repack"}, {"protection": "dedicated"}, {"fibres": 2},
     {"converters": "3,6,9"}, {"converters": "3,6,9", "moves": "retune:2"}],
    ids=str,
)  # fmt: skip
def test_a_ceiling_is_the_same_as_fewer_slots(rule, other):
    options = MESH | other | RULES[rule][0] | {"calls": 150}
    if rule in ("callbacks", "a cost", "prices"):  # which look at the slots above it too
        traced = wdmcore.trace(**options, **MINE, below=8)
        assert max(row["wavelength"] or 0 for row in traced.rows) in (6, 7)
        return
    capped = wdmcore.trace(**options, **MINE, below=8).rows
    narrow = wdmcore.trace(**options | {"wavelengths": 8}).rows
    assert [row | {"cause": None} for row in capped] == [row | {"cause": None} for row in narrow]


@pytest.mark.parametrize(
    "other",
    [{"moves": "reroute:2"}, {"moves": "repack"}, {"protection": "shared"}, {"fibres": 2},
     {"protection": "dedicated", "moves": "reroute"},
     {"widths": None, "rates": 50, "physical": "live", "converters": "3,6"}],
    ids=str,
)  # fmt: skip
def test_a_feature_hears_of_each_lightpath_once(other):
    Sparse.alive.clear()
    results = wdmcore.compare(
        **MESH | other, **MINE, sparse=True, calls=100, jobs=1,
        metrics=["blocking_cause", "restorable"],
    )  # fmt: skip
    assert value(results, "blocking_cause", "sparse") > 0
    assert any(each.lit for each in Sparse.alive)


def test_a_features_timer_fires_at_each_multiple():
    results = wdmcore.compare(
        **LINK | {"wavelengths": 40}, **MINE, dawn=True, metrics=["blocking", "recorded"]
    )
    assert agrees(pick(results), 0.5)
    assert value(results, "recorded", "late") == 0


def test_a_test_of_starts_gives_the_same_without_numba():
    compiled = wdmcore.trace(**MESH, **MINE, sparse=True, calls=200)
    with patch.dict(sys.modules, numba=None), pytest.warns(match="runs in Python"):
        assert wdmcore.trace(**MESH, **MINE, sparse=True, calls=200).rows == compiled.rows


def test_one_dataclass_is_a_flag_a_keyword_a_sweep_key_and_a_study_key(cli, write, tmp_path):
    def blocking(command):
        return [
            row["value"] for row in json.loads(cli(f"{command} -m blocking:all").stdout)["rows"]
        ]

    options = LINK | {"calls": 2e4, "plugins": FILE, "metrics": "blocking:all"}
    expected = [value(wdmcore.compare(**options, ports=count)) for count in (2, 3)]
    assert blocking(f"{ONE_LINK} --ports 2") == expected[:1]
    assert blocking(f"compare --ports count=3 {ONE_LINK[8:]}") == expected[1:]
    assert blocking(f"{ONE_LINK} --sweep ports=2,3") == expected
    assert blocking(f"{ONE_LINK} --ports none") == blocking(ONE_LINK)
    assert "so many add-drop ports" in " ".join(
        cli(f"compare --plugin {FILE} --help").stdout.split()
    )
    for count, own in zip((2, 3), expected, strict=True):  # the second must not reuse the first
        file = write(
            "study.toml",
            f'topology = "tandem:1"\nwavelengths = 8\nload = 4\ncalls = 2e4\nplugins = ["{FILE}"]\n'
            f'metrics = ["blocking:all"]\nports = {count}\n',
        )
        assert value(wdmcore.run_study(file, tmp_path / "kept")) == own


def test_worker_processes_give_the_same_rows(tmp_path):
    command = f"{ONE_LINK} --sweep ports=2,3 --format csv".replace("--format json ", "")
    assert run(f"{command} -j 2", tmp_path).stdout == run(f"{command} -j 1", tmp_path).stdout != ""


def test_the_bound_says_what_it_leaves_out_and_exact_answers_are_refused():
    results = wdmcore.compare(**LINK, **MINE, below=3, bound=True)
    assert value(results, policy="bound") <= erlang(4, 8) + 1e-9
    assert any("--below" in note and "bound" in note for note in results.notes)
    assert pick(results, policy="cs")["method"] == "simulate"
    for options in ({"method": "exact"}, {"method": "approximate"}, {"policies": "optimal"}):
        with pytest.raises(wdmcore.NotApplicableError, match="--below"):
            wdmcore.compare(**LINK | {"calls": None}, **MINE, below=3, **options)


def test_a_saved_policy_notes_a_feature_that_differs(tmp_path):
    options = MESH | MINE
    solved = wdmcore.solve(**options, below=8, policy="price:calls=1e5")
    wdmcore.save_policy(solved.rule, file := tmp_path / "prices.npz")
    for top, differs in ((8, False), (9, True), (None, True)):
        notes = wdmcore.compare(**options, below=top, policies=file, calls=1e3).notes
        assert any("below" in note for note in notes) == differs


def test_an_environment_masks_what_a_feature_refuses_and_its_copies_go_on_alike():
    env = wdmcore.make_env("tandem:1", wavelengths=8, load=4, plugins=FILE, ports=3)
    env.reset(seed=0)

    def losses(own, steps):
        return [own.step(int(own.unwrapped.action_masks().argmax()))[1] for _ in range(steps)]

    assert -np.mean(losses(env, 8000)) == pytest.approx(erlang(4, 3), abs=0.03)
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    assert losses(twins[0], 200) == losses(twins[1], 200) == losses(env, 200)


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ({"allows_path": lambda self, path, state: None}, "True or False"),
        ({"allows_path": lambda self, path: True}, r"allows_path\(self, path, state\)"),
        ({"allow_path": lambda self, path, state: True}, "allows_path"),
        ({"allows_start": staticmethod(lambda choice: choice.idle[0, 99])}, "IndexError"),
        ({"allows_start": staticmethod(lambda choice: 0.5)}, "True or False"),
        ({"tick": lambda self, state: None}, "every"),
        ({"every": 1, "tick": lambda self, state: state.record("x", np.nan)}, "finite"),
        ({}, "no effect"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*runs in Python")
def test_a_mistake_stops_the_run_and_names_the_plugin(methods, words):
    mine = plugin(features={"culprit": type("Culprit", (wdmcore.Feature,), methods)})
    with pytest.raises(wdmcore.PluginError, match=words) as caught:
        wdmcore.compare(**LINK, plugins=[mine], culprit=True, jobs=1)
    assert "culprit" in str(caught.value).lower()


@pytest.mark.parametrize("name", ["load", "capacity", "plot"])
def test_a_name_that_is_taken_is_refused(name):
    with pytest.raises(wdmcore.PluginError, match="rename"):
        wdmcore.compare(**LINK, plugins=[plugin(features={name: Below})])


def test_two_features_each_take_their_own_share_of_the_blame():
    traced = wdmcore.trace(**MESH, plugins=[FILE, *MINE["plugins"]], ports=6, below=8, calls=600)
    assert {"ports", "below"} <= set(Counter(row["cause"] for row in traced.rows))
