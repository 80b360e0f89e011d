"""Policies that are a cost: compiled, in Python, and when they go wrong."""

import importlib.util
import math
import sys
from dataclasses import dataclass
from itertools import groupby

import numba
import numpy as np
import pytest

import wdmcore
from support import cuts
from support.helpers import EXAMPLES, SAMPLES, value
from support.plain_model import PlainNetwork, paths_of
from wdmcore.testing import check_plugin

pytestmark = pytest.mark.filterwarnings("ignore:.*runs in Python")

NARROW = {"topology": "mesh:nsfnet", "wavelengths": 12, "paths": 3, "load": 120}
WIDE = {"topology": "mesh:nsfnet", "wavelengths": 100, "paths": 5, "load": 190}
WIDE["rates"] = "25:100:1"
SMALL = {"topology": "ring:4:bidirectional=true", "wavelengths": 12, "paths": 2, "load": 14}
SMALL["widths"] = "1,2,3"
CUTS, ENTROPY = EXAMPLES / "fewest_cuts.py", EXAMPLES / "least_entropy.py"
BASELINE = SAMPLES.parent / "baseline" / "fewest_cuts.py"


def policy_of(function, data=()):
    fields = {"cost": staticmethod(function), "data": lambda self, scenario: data}
    return type("Mine", (wdmcore.CostPolicy,), fields)()


def rows(policy, options, calls=4e4, **more):
    found = wdmcore.compare(**options, policies=policy, calls=calls, method="simulate", **more)
    return [(x["metric"], x["class"], x["value"], x["low"], x["high"]) for x in found.rows]


def fates(policy, options, calls=600, **more):
    traced = wdmcore.trace(**options, policy=policy, calls=calls, **more)
    return [(x["path"], x.get("wavelengths", x["wavelength"])) for x in traced.rows]


@pytest.fixture
def without_numba(monkeypatch):
    return lambda: monkeypatch.setitem(sys.modules, "numba", None)


def by_rank(choice):
    return choice.rank * choice.idle.shape[1] + choice.start


def by_start(choice):
    return choice.start * choice.data[0] + choice.rank


@pytest.mark.parametrize("options", [NARROW, WIDE, NARROW | {"wavelengths": 70, "load": 900}])
def test_two_costs_are_first_fit_and_lowest_slot(options):
    assert rows(policy_of(by_rank), options) == rows("cs", options)
    lowest = rows("cs", options, routing="lowest-slot")
    assert rows(policy_of(by_start, [options["paths"]]), options) == lowest
    assert lowest != rows("cs", options)


@pytest.mark.slow
def test_fewest_cuts_gives_the_same_rows_in_every_form(without_numba):
    """A callback may read the clock, which then runs at random; so only counts can be the same."""
    options = SMALL | {"plugins": CUTS, "metrics": ["blocking", "path_hops"]}
    compiled = rows("cuts", options, 1e4)
    assert rows(cuts.Placed(), options, 1e4) == compiled != rows("cs", options, 1e4)
    without_numba()
    assert rows("cuts", options, 1e4) == compiled


@pytest.mark.slow
def test_fewest_cuts_on_deeprmsas_nsfnet_in_every_form(without_numba, tmp_path):
    options = WIDE | {"plugins": CUTS, "metrics": "blocking"}
    compiled = rows("cuts", options, 1e4)
    assert rows(cuts.in_cython(tmp_path), options, 1e4) == compiled
    assert rows(cuts.Placed(), options, 1e4) == compiled
    if BASELINE.exists():
        assert rows("mincut", options | {"plugins": BASELINE}, 1e4) == compiled
    without_numba()  # the warm-up of a whole comparison would take it a minute
    in_python = fates("cuts", WIDE, 1500, plugins=CUTS)
    assert in_python == fates(cuts.Placed(), WIDE, 1500)


def entropy_of(idle, slots):
    runs = [len(list(run)) for _, run in groupby(slot in idle for slot in range(slots))]
    return sum(n / slots * math.log(slots / n) for n in runs)


@pytest.mark.parametrize("converters", [None, "2,3"])
def test_least_entropy_agrees_with_its_definition_call_by_call(converters):
    options = SMALL | ({"converters": converters} if converters else {})
    traced = wdmcore.trace(**options, plugins=ENTROPY, policy="entropy", calls=500)
    scenario, plain = traced.scenario, PlainNetwork(traced.scenario)

    def rise(links, start, width):
        taken = set(range(start, start + width))
        idle = [plain.idle[link] for link in links]
        return sum(entropy_of(x - taken, 12) - entropy_of(x, 12) for x in idle)

    def least(path, width):
        pieces = scenario.pieces(path)
        costs = ([rise(x, start, width) for start in plain.starts(x, width)] for x in pieces)
        return sum(min(each, default=math.inf) for each in costs)

    for row in traced.rows:
        plain.release_until(row["time"])
        paths, width = paths_of(scenario, row), row["width"]
        best = min(least(path, width) for path in paths)
        assert (row["path"] is None) == (best == math.inf)
        if row["path"] is not None:
            starts = map(int, str(row.get("wavelengths", row["wavelength"])).split())
            held = list(zip(scenario.pieces(paths[row["path"]]), starts, strict=True))
            assert sum(rise(*each, width) for each in held) == pytest.approx(best, abs=1e-12)
            for links, start in held:
                plain.take(links, start, width, row["time"] + row["holding"])
    assert {None, 0, 1} == {row["path"] for row in traced.rows}


def test_a_choice_describes_its_request(without_numba):
    seen = []
    policy = policy_of(lambda choice: seen.append(choice) or choice.rank, np.eye(2, dtype=np.int8))
    without_numba()
    options = WIDE | {"topology": "mesh:nsfnet:duplex=true", "services": "a,b", "converters": "all"}
    traced = wdmcore.trace(**options, policy=policy, calls=1)
    (row,), scenario = traced.rows, traced.scenario
    paths = [x for x in paths_of(scenario, row) if x.service == row["service"]]
    pieces = {(x.rank, tuple(x.links.tolist())): x for x in seen}
    assert list(pieces) == [(x.rank, links) for x in paths for links in scenario.pieces(x)]
    assert len(pieces) > len(paths)
    for path in paths:
        own = [x for x in pieces.values() if x.rank == path.rank]
        assert sum(x.length for x in own) == path.length
        assert {x.start for x in own} == {100 - own[0].width}
    assert {(x.rate, x.traffic_class) for x in seen} == {(row["rate"], paths[0].traffic_class)}
    assert (seen[0].width, seen[0].data.tolist()) == (row["width"], [[1, 0], [0, 1]])


def every_field(choice):
    flags = choice.idle[choice.links[0], 0] + choice.idle[choice.links[-1], 1]
    flags += ~(choice.idle[choice.links[0], 2] & choice.idle[choice.links[0], 3])
    busy = (~choice.idle[choice.links[0]]).sum()
    mixed = choice.length / 7 + choice.rate * choice.start + choice.data[choice.traffic_class, 1]
    return math.inf if flags == 3 and choice.rank else (mixed + 3 * flags + busy) % 11


def test_python_and_numba_agree_on_every_field_and_on_booleans(without_numba):
    policy = policy_of(every_field, np.arange(12, dtype=np.float32).reshape(6, 2) / 3)
    options = WIDE | {"converters": "4,9", "paths": 2}
    traced = wdmcore.trace(**options, policy=policy, calls=1)
    assert not [text for text in traced.notes if "Python" in text]
    compiled = fates(policy, options, 400)
    without_numba()
    assert fates(policy, options, 400) == compiled


def test_an_infinite_cost_refuses():
    policy = policy_of(lambda choice: math.inf if choice.start >= 5 else 0)
    found = wdmcore.compare("tandem:1", wavelengths=9, load=4, policies=policy, calls=2e5)
    assert value(found) == pytest.approx(wdmcore.erlang_b(4, 5), rel=0.03)


@numba.njit
def unchecked(idle, link, slot):
    return idle[link, slot]


def past_the_end(choice):
    return choice.idle[choice.links[0], choice.start + choice.width]  # FAULT past_the_end


def past_the_data(choice):
    return choice.data[choice.start]  # FAULT past_the_data


def late_fault(choice):
    if not choice.idle[choice.links[0], :11].any():
        return choice.links[10**9]  # FAULT late_fault
    return choice.start


def in_a_compiled_helper(choice):
    return unchecked(choice.idle, 10**6, 0)


def divides(choice):
    return 1 / (choice.data[0] - choice.start)  # FAULT divides


def not_a_number(choice):
    if choice.start == 3:
        return math.nan  # FAULT not_a_number
    return 1.0


def forgets_to_return(choice):  # noqa: RET503
    if choice.start != 3:  # FAULT forgets_to_return
        return 1.0
    choice.start + 1


def writes(choice):
    choice.idle[0, 0] = False  # FAULT writes
    return 0


@pytest.mark.parametrize("has_numba", [True, False])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (past_the_end, "IndexError.*FAULT past_the_end"),
        (past_the_data, "IndexError.*FAULT past_the_data"),
        (late_fault, "IndexError.*FAULT late_fault"),
        (divides, "ZeroDivisionError.*FAULT divides"),
        (not_a_number, "returned nan.*FAULT not_a_number"),
        (forgets_to_return, "returned None.*line"),
        (writes, "read-only.*FAULT writes"),
    ],
)
def test_a_fault_stops_the_run_and_shows_its_line(function, message, has_numba, without_numba):
    if not has_numba:
        without_numba()
    with pytest.raises(wdmcore.PluginError, match=f"Mine.cost .*{message}") as caught:
        rows(policy_of(function, [2.0, 1.0]), SMALL)
    assert "test_costs.py, line" in str(caught.value)


def test_a_helper_that_its_author_compiled_is_checked_too():
    with pytest.raises(wdmcore.PluginError, match=r"test_costs\.py, line"):
        rows(policy_of(in_a_compiled_helper), SMALL)


def test_a_length_that_is_unknown_is_named():
    with pytest.raises(wdmcore.PluginError, match="lacks lengths"):
        rows(policy_of(lambda choice: choice.length), SMALL)


@dataclass
class NotStatic(wdmcore.CostPolicy):
    step: int = 12

    def cost(self, choice):
        return choice.rank * self.step + choice.start


@pytest.mark.parametrize(
    ("policy", "reason"),
    [
        (NotStatic(), "not a @staticmethod"),
        (policy_of(lambda x: sorted([x], key=str)[0].rank * 12 + x.start), "cannot compile it"),
    ],
)
def test_what_cannot_be_compiled_runs_in_python_with_a_note(policy, reason):
    with pytest.warns(UserWarning, match=reason):
        notes = wdmcore.trace(**SMALL, policy=policy, calls=1).notes
    assert reason in " ".join(notes)
    assert fates(policy, SMALL, 100) == fates("cs", SMALL, 100)


def test_without_numba_the_note_says_how_to_get_it(without_numba):
    without_numba()
    assert "pip install numba" in " ".join(
        wdmcore.trace(**SMALL, policy=policy_of(by_rank), calls=1).notes
    )


def test_a_global_that_has_changed_is_not_taken_from_the_cache(write):
    source = "SIGN = 1\ndef helper(x): return SIGN * x\ndef cost(c): return helper(c.start)"
    spec = importlib.util.spec_from_file_location("signed", write("signed.py", source))
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    options = {"topology": "tandem:1", "wavelengths": 8, "load": 1}
    assert fates(policy_of(module.cost), options, 1) == [(0, 0)]
    module.SIGN = -1
    assert fates(policy_of(module.cost), options, 1) == [(0, 7)]


def test_data_that_is_no_array_is_refused():
    with pytest.raises(wdmcore.PluginError, match="one array of numbers"):
        rows(policy_of(by_rank, {"a": 1}), SMALL)


def test_a_cost_overrules_the_routing_and_the_assignment_with_a_note():
    options = SMALL | {"routing": "least-loaded", "assignment": "last-fit"}
    notes = wdmcore.trace(**options, policy=policy_of(by_rank), calls=1).notes
    assert sum("has no effect" in text for text in notes) == 2


FAULTY = """
import wdmcore
class Faulty(wdmcore.CostPolicy):
    @staticmethod
    def cost(choice):
        return COST
@wdmcore.hookimpl
def wdmcore_policies(): return {"faulty": Faulty}
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cost", "failed"),
    [
        ("choice.start", None),
        ("choice.idle[choice.links[0], choice.start + 1]", "runs on"),
    ],
)
def test_the_standard_checks_go_to_a_worker_and_find_faults(cost, failed, write):
    file = write("faulty.py", FAULTY.replace("COST", cost))
    checks = check_plugin("faulty", plugins=file, measure=False).tables["checks"]
    failures = " ".join(x["check"] for x in checks if x["result"] != "ok")
    assert failed in failures if failed else not failures
