"""`place`, the state that it sees, and vetoes."""

import numpy as np
import pytest

import wdmcore
from support.helpers import plugin
from support.plain_model import PlainNetwork, paths_of
from wdmcore_plugins import CapacityLoss, CompleteSharing, Multithreshold

RING = {"topology": "ring:5:bidirectional=true", "wavelengths": 10, "paths": 2, "load": 20}
WIDE = RING | {"wavelengths": 70, "widths": "2,5,9", "load": 30}
CASES = [RING, WIDE, RING | {"converters": "2,4"}, WIDE | {"converters": "all"}]


def placing(answer):
    return type("Mine", (wdmcore.CallbackPolicy,), {"place": lambda _, *given: answer(*given)})()


def calls(policy, options, **more):
    return wdmcore.trace(**options, policy=policy, calls=400, **more).rows


def highest(paths, state):
    pieces = range(len(state.scenario.pieces(paths[0])))
    return paths[0], [state.starts(paths[0], piece)[-1] for piece in pieces]


@pytest.mark.parametrize("options", CASES)
def test_each_form_of_answer(options):
    last_fit = calls("cs", options, assignment="last-fit")
    assert calls(placing(highest), options) == last_fit
    assert calls(placing(lambda p, s: (p[0], *highest(p, s)[1])), options) == last_fit
    assert calls(placing(lambda p, s: (p[0], None)), options, assignment="last-fit") == last_fit
    assert {row["cause"] for row in calls(placing(lambda p, s: None), options)} == {"refused"}


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda paths, state: paths[0], r"as \(path, start\)"),
        (lambda paths, state: (0, 0), "one of the paths"),
        (lambda paths, state: (paths[0], 0), "the start 0 on .* not in state.starts"),
        (lambda paths, state: (paths[0], -1), "the start -1"),
        (lambda paths, state: (paths[0], 10**30), "the start 1000"),
        (lambda paths, state: (paths[0], 1.0), "the start 1.0"),
        (lambda paths, state: (paths[0], [1, 2]), "2 starts for a path of 1"),
    ],
)
def test_a_wrong_answer_names_the_plugin(answer, message):
    with pytest.raises(wdmcore.PluginError, match=f"Mine: place.*{message}"):
        calls(placing(answer), RING)


@pytest.mark.parametrize("options", CASES)
def test_the_state_is_what_the_policy_has_been_told(options):
    looks = []

    class Follower(wdmcore.CallbackPolicy):
        def start(self, scenario):
            self.calls = []

        def check(self, state):
            assert list(state.calls()) == self.calls
            plain = PlainNetwork(state.scenario)
            for call in self.calls:
                for links, at in zip(
                    plain.scenario.pieces(call.path), call.wavelengths, strict=True
                ):
                    plain.take(links, at, call.width, 0)
            assert [set(np.flatnonzero(line)) for line in state.idle_slots] == plain.idle
            assert state.idle_slots.shape == (10, options["wavelengths"])
            with pytest.raises(ValueError, match="read-only"):
                state.idle_slots[0, 0] = True
            looks.append(len(self.calls))
            return plain

        def place(self, paths, state):
            plain = self.check(state)
            for path in state.paths:
                for piece, links in enumerate(state.scenario.pieces(path)):
                    assert list(state.starts(path, piece)) == plain.starts(links, state.width(path))
            return paths[-1], None

        def admitted(self, call, state):
            self.calls.append(call)
            self.check(state)

        def departed(self, call, state):
            self.calls.remove(call)
            self.check(state)

    calls(Follower(), options)
    assert max(looks) > 10


def test_calls_are_listed_for_a_policy_that_does_not_follow_them():
    listed = []
    policy = placing(lambda paths, state: listed.append(state.calls()) or (paths[0], None))
    options = {"topology": "mesh:nsfnet", "wavelengths": 320, "rates": "40,100", "load": 50}
    *earlier, last = calls(policy, options)
    live = [x for x in earlier if x["time"] + x["holding"] > last["time"]]
    assert [(x.began, x.path.source, x.rate, x.width, x.wavelengths[0]) for x in listed[-1]] == [
        tuple(x[key] for key in ("time", "source", "rate", "width", "wavelength")) for x in live
    ]


def test_a_helper_named_place_is_refused():
    class Chooser(wdmcore.CallbackPolicy):
        def choose_wavelength(self, path, links, available, state):
            return available[-1]

        def place(self, anything):
            raise AssertionError

    class Asker(wdmcore.CallbackPolicy):
        def admit(self, path, state):
            return self.place(path) == 0

        def place(self, path):
            return path.rank

    for policy in (Chooser(), Asker()):
        with pytest.raises(wdmcore.PluginError, match=r"write place\(self, paths, state\)"):
            wdmcore.trace(**RING, policy=policy)


class OddStartsOnly(wdmcore.Feature):
    @staticmethod
    def allows_start(choice):
        return choice.start % 2 == 1


class LowestFirst(wdmcore.CostPolicy):
    @staticmethod
    def cost(choice):
        return 1000 * choice.rank + choice.start


def on_odd_starts(options, policy):
    plugins = [plugin(features={"odd": OddStartsOnly})]
    return wdmcore.trace(**options, policy=policy, plugins=plugins, odd=True, calls=400)


@pytest.mark.parametrize("options", [RING, WIDE | {"wavelengths": 24, "load": 12}])
@pytest.mark.parametrize(
    "policy",
    [
        CompleteSharing(),
        LowestFirst(),
        placing(lambda paths, state: (paths[0], state.starts(paths[0])[0])),
        CapacityLoss(),
    ],
)
def test_a_policy_makes_its_choice_among_the_starts_that_a_feature_allows(options, policy):
    traced = on_odd_starts(options, policy)
    plain, lost = PlainNetwork(traced.scenario), 0
    for row in traced.rows:
        plain.release_until(row["time"])
        width, own = row["width"] or 1, paths_of(traced.scenario, row)
        allowed = [(x, at) for x in own for at in plain.starts(x.links, width) if at % 2]
        if isinstance(policy, CapacityLoss):
            allowed.sort(key=lambda place: plain.capacity_loss(*place, width))
        first = next(((x.rank, at) for x, at in allowed), (None, None))
        assert (row["path"], row["wavelength"]) == first
        if allowed:
            plain.take(allowed[0][0].links, first[1], width, row["time"] + row["holding"])
        lost += not allowed
    assert 0 < lost < 300


def test_a_threshold_counts_only_the_starts_that_a_feature_allows():
    """An idle link of 4 has 2 odd starts, so a threshold of 1.5 admits half of the calls."""
    options = {"topology": "tandem:1", "wavelengths": 4, "load": 1e-6}
    assert 160 < on_odd_starts(options, Multithreshold([1.5])).facts["blocked"] < 240
