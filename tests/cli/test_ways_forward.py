"""What users try first works, or is refused at once with what to write instead."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import wdmcore
from support.helpers import DATA, erlang, value
from wdmcore_plugins import GaussianNoise

FAULTS = DATA / "faults"
QUICK = "--load 300 --calls 1e3 --format csv"


@pytest.mark.parametrize(
    ("usual", "own"),
    [
        ("nsfnet", "mesh:nsfnet"),
        ("COST239:duplex=true", "mesh:cost239:duplex=true"),
        ("sndlib/polska", "mesh:sndlib/polska"),
        ("nsfnet --slots 20 -k 2", "mesh:nsfnet -w 20 --paths 2"),
        ("nsfnet --holding 10", "mesh:nsfnet --holding 10,10,10,10,10"),
    ],
)
def test_a_usual_name_works(usual, own, cli):
    done = cli(f"compare {usual} {QUICK}")
    assert (done.exit_code, done.stdout) == (0, cli(f"compare {own} {QUICK}").stdout)


@pytest.mark.parametrize(
    ("tried", "advice"),
    [
        ("-p FF_KSP", "-p ff-ksp"),
        ("-p mscl", "-p capacity-loss"),
        ("-p first-fit", "--assignment first-fit"),
        ("--assignment least-loaded", "--routing least-loaded"),
        ("-m bbp", "-m bandwidth_blocking"),
    ],
)
def test_another_name_gets_the_words_that_work(tried, advice, cli):
    assert cli(f"compare mesh:nsfnet {tried} {QUICK}").stderr.endswith(f" {advice}\n")
    more = "--paths 2" * advice.startswith("--routing")
    assert cli(f"compare mesh:nsfnet {advice} {more} {QUICK}").exit_code == 0


def test_other_hints(cli, write):
    assert "mesh:sndlib/germany50" in cli("compare germany50 --load 1").stderr
    assert "--erlangs is --load" in cli("compare tandem --erlangs 1").stderr
    with pytest.raises(wdmcore.InputError, match="here that is wavelengths"):
        wdmcore.compare("tandem", load=1, slots=8)
    study = write("s.toml", 'topology = "sndlib/polska"\nload = 5')
    assert wdmcore.plan_study(study).facts["points"] == 1


def test_the_package_runs_as_a_module(tmp_path):
    command = [sys.executable, "-m", "wdmcore", "--version"]
    assert wdmcore.__version__ in subprocess.check_output(command, cwd=tmp_path, text=True)


QPSK = wdmcore.Modulation("QPSK", 9000, 25)
FORMS = {
    "modulations": [[QPSK], (QPSK, QPSK), lambda: iter([QPSK]), FAULTS / "mods_list.json"],
    "converters": [["3", "4"], (3, 4), {3}, range(3, 5), "3,4", 3, lambda: iter([3])],
    "assignment": ["random", wdmcore.Assignment(order="random")],
    "routing": ["least-loaded", wdmcore.Routing(by="free")],
    "physical": ["worst", "LIVE:power=-6,margin=1", wdmcore.Physical("live", GaussianNoise(70))],
    "paths": [2, "2", np.int64(2)],
    "traffic": ["shares:1,2,3,4,5", {("1", "9"): 1}, wdmcore.TrafficMatrix({(1, 9): 1})],
    "weights": ["1,2,3,4,5", range(1, 6), np.arange(1, 6), {"2": 5}, 2, lambda: iter([2] * 5)],
    "holding": [(1, 2, 3, 4, 5), "2=5", {2: 5}, 10.0],
    "holding_law": ["lognormal:2", wdmcore.HoldingLaw("lognormal", 2)],
    "services": ["a,b", ["a", "b"], {"a": 1, "b": 3}, lambda: iter("ab")],
    "rates": [100, "25:100:25", range(25, 99, 25), {40: 1, 100: 3}, FAULTS / "mods_fusion.json"],
    "widths": [2, "1,3", [1, 3], np.array([1, 3]), {1: 2, 3: 1}],
    "moves": ["reroute:2", wdmcore.Moves("repack"), None],
    "fibres": [2, "2"],
    "fibre_switching": [False, "no", "yes"],
    "add_fibre": ["1-2,2-1", ["1-2", ("2", "3")], (1, 2), None, lambda: iter(["1->2"])],
    "cut": ["1-2,13-14", [(1, 2)], ("1-2", "13-14"), "none"],
    "protection": ["shared", "Dedicated", None],
    "disjoint": ["edges", "nodes"],
    "bands": ["c,l", "C+L", ["S", "C"], None, lambda: iter("CL")],
    "cores": [2, "2"],
    "crosstalk": [-55, "-55.5", None],
    "transceivers": [9, "9", "all=9,4=3", {4: 3}, ["4=3", "9=2"], None],
    "regenerators": [4, "4,9=2", "all", [4, 9], {4: 2, "9": None}, None, lambda: iter([4, 9])],
    "grooming": [True, "yes", "no"],
    "state": [FAULTS / "in_service.csv", str(FAULTS / "in_service.csv"), None],
    "profile": ["0=1,8=2", {0: 1, "8:30": 2}, ["0=1", "8=2"], None],
    "guard": [0, "2"],
    "wavelengths": [30, "30"],
    "path_metric": ["hops"],
    "class_by": ["hops"],
    "arrivals": ["poisson", "announced", wdmcore.Arrivals(), None],
    "plugins": [FAULTS / "mistakes.py", str(FAULTS / "mistakes.py"), [FAULTS / "mistakes.py"]],
}
NEEDED = {
    "modulations": {"rates": 100},
    "physical": {"rates": 100},
    "grooming": {"rates": 100},
    "crosstalk": {"rates": 100, "cores": 7},
    "disjoint": {"protection": "shared"},
}


@pytest.mark.parametrize("option", wdmcore.ScenarioOptions.__annotations__)
def test_compare_takes_each_form_that_make_scenario_takes(option):
    for form in FORMS[option]:

        def options(form=form):
            given = {"paths": 2, option: form() if callable(form) else form, "load": 90}
            return given | NEEDED.get(option, {})

        scenario = wdmcore.make_scenario("mesh:nsfnet", **options())
        rows = wdmcore.compare("mesh:nsfnet", calls=200, **options()).rows
        assert rows == wdmcore.compare(scenario, calls=200).rows


def test_prices_are_plotted(cli):
    done = cli("solve ring:4 -w 8 --load 12 -p price:calls=1e5 --plot p.png")
    assert done.exit_code == 0
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    tuned = wdmcore.solve("ring:4", wavelengths=8, load=12, policy="price:calls=1e5")
    drawn = {tuple(line.get_ydata()) for line in tuned.plot().axes[0].lines}
    assert drawn == {tuple(own[1:]) for own in tuned.rule.link_prices}


NEVER = """
import wdmcore
class Never(wdmcore.PricingPolicy):
    def rule(self, scenario): raise AssertionError("the work began")
@wdmcore.hookimpl
def wdmcore_policies(): return {"never": Never}
"""
FIRST = "ring:4 --load 9 --plugin never.py -p never"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"solve {FIRST} --curves", "no switching curves"),
        (f"solve {FIRST} --check-structure", "no switching curves"),
        (f"solve {FIRST} --plot-at 3", "add --plot"),
        (f"compare {FIRST} -p mt:1,2", "give 3 thresholds"),
        (f"compare {FIRST} -p dp", "two-hop tandem"),
        (f"compare {FIRST} -p optimal", "needs a converter"),
        (f"compare {FIRST} -p cp --widths 2", "not wide ones"),
        (f"compare {FIRST} --method exact --widths 2", "does not handle wide calls"),
        (f"compare {FIRST} --plot p.png --panel rewrd", "did you mean 'reward'"),
        (f"compare {FIRST} --plot p.png --panel blocking:7", "unknown class of blocking '7'"),
        (f"compare {FIRST} --plot p.png --plot-axis paths", "unknown axis"),
        (f"dimension {FIRST} --blocking 0.1 --plot p.png --panel reward", "unknown metric"),
        (f"dimension {FIRST} -p dp --blocking 0.1", "two-hop tandem"),
        ("compare mesh:nsfnet --load 100 --calls 1e5 --holding 1e6,1,1,1,1", r"takes 3e\+10 calls"),
    ],
)
def test_what_will_be_refused_is_refused_before_the_work(command, cause, cli, write, monkeypatch):
    write("never.py", NEVER)
    monkeypatch.setattr("wdmcore._engines.simulation.runs.Simulation.extend_to", None)
    done = cli(command)
    assert (done.exit_code, done.stdout) == (2, "")
    assert re.search(cause, done.stderr)


@pytest.mark.parametrize("rest", ["--converters all -p optimal --plot p.png", "--curves"])
def test_a_solve_with_no_curves_to_show_is_not_begun(rest, cli, monkeypatch):
    monkeypatch.setattr("wdmcore._engines.mdp.solving.sweeping", None)
    assert "switching curves" in cli(f"solve tandem -w 4 --load 5 {rest}").stderr


def test_the_check_covers_wide_calls_and_gives_the_command_that_fails(cli):
    done = cli(f"plugins check narrow --plugin {shlex.quote(str(FAULTS / 'mistakes.py'))}")
    assert done.exit_code == 1
    command = re.search(r"To see it again: wdmcore (.*--rates.*)", done.stderr)[1]
    assert "choose_wavelength() must return one of the available" in cli(command).stderr


def test_a_misspelt_method_is_refused():
    class Nearly(wdmcore.CallbackPolicy):
        def admit(self, path, state):
            return True

        def choose_paths(self, paths, state):
            return paths[-1]

    for policy, words in (("typo", "Typo.choose_slot"), (Nearly(), "did you mean choose_path")):
        with pytest.raises(wdmcore.PluginError, match=words):
            wdmcore.compare("tandem", load=9, plugins=FAULTS / "mistakes.py", policies=policy)


def test_dimensioning_may_give_up_a_size_that_is_rarer_than_the_target():
    options = {"traffic": FAULTS / "ab.csv", "load": 2, "widths": "1=99,40=1", "calls": 1e6}
    results = wdmcore.dimension(FAULTS / "link.csv", **options, blocking=0.05, bound=True)
    assert 0.01 + 0.99 * erlang(1.98, 5) < 0.05 < erlang(1.98, 4)
    assert [value(results, "wavelengths", policy=name) for name in ("cs", "bound")] == [5, 5]
    assert "0.123(4)" not in str(results)
