"""Unusual plugins, names and loads."""

import signal
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

import wdmcore
from support.helpers import COMMAND, value, wait_until
from wdmcore._engines.mdp import direct

FOLDER = "stress"
ONE_CALL = "trace nsfnet -w 80 --load 700 --calls 1 --plugin costs.py"


def test_a_metric_cannot_change_what_the_next_one_reads(user):
    with pytest.raises(ValueError, match="read-only") as caught:
        wdmcore.compare("ring:4", load=400, calls=1e3, plugins="spread.py", metrics="spread")
    assert caught.traceback[-1].name == "spread"


def test_a_power_does_not_wrap_round(user):
    assert user.reads(f"{ONE_CALL} -p doubling").rows[0]["wavelength"] == 0


def test_a_domain_error_stops_at_its_line(user):
    user.is_refused(f"{ONE_CALL} -p logarithm", "ValueError", "math.log(choice.start)")


def test_edges_whose_hyphens_would_give_them_one_name_are_each_cut(user):
    options = "compare hyphens.csv -w 4 --load 10 --calls 1e3"
    names = {row["cut"] for row in user.reads(f"{options} --cut each").rows} - {"none"}
    assert len(names) == 4
    cuts = {
        wdmcore.make_scenario("hyphens.csv", load=1, cut=name).paths.links.tobytes()
        for name in names
    }
    assert len(cuts) == 4
    user.is_refused(f"{options} --cut A-B-C", "A-B<->C", "A<->B-C")


@pytest.mark.parametrize("topology", ["towns.csv", "sndlib/nobel-us"])
def test_a_traces_rows_do_as_a_state_whatever_the_names(topology, user):
    command = f"trace {topology} --protection dedicated --load 5 --calls 10"
    user.runs(f"{command} -o state.csv")
    assert user.reads(f"{command} --state state.csv").rows != user.reads(command).rows


def test_a_path_of_hyphenated_names_is_read(user, write):
    write("paths.txt", "Saint-Denis-Lille-Nancy\n")
    traffic = {("Saint-Denis", "Nancy"): 1}
    (path,) = wdmcore.make_scenario("towns.csv", paths="paths.txt", traffic=traffic).paths
    assert path.nodes == ("Saint-Denis", "Lille", "Nancy")


def test_a_ranking_that_was_stopped_reports_that_it_is_unfinished(user, write):
    write(
        "stop.py",
        "import wdmcore\n"
        "def stop(tally):\n"
        "    if 5 not in tally.scenario.paths.links:\n"
        "        raise KeyboardInterrupt\n"
        "    return 0\n"
        "@wdmcore.hookimpl\n"
        "def wdmcore_metrics(): return {'stop': stop}\n",
    )
    study = (user.folder / "cuts.toml").read_text().replace("2e7", "1e3")
    write("cuts.toml", study + 'plugins = ["stop.py"]\nmetrics = ["blocking", "stop"]\n')
    with pytest.raises(KeyboardInterrupt):
        wdmcore.run_study("cuts.toml", "kept", jobs=1)
    user.runs("report kept")
    assert "unfinished" in (user.folder / "kept" / "report.html").read_text()


def test_too_many_backups_are_told_the_most_paths_that_would_do(user):
    command = "describe nsfnet -k 1000 --protection shared --load 90"
    user.is_refused(command, "backups pass the limit", "--paths to 201")


def test_a_name_that_looks_like_a_number_stays_text_in_latex(user):
    assert "1e5 &" in user.runs("trace codes.csv --load 1 --calls 1 --format latex")


@pytest.mark.parametrize(
    ("wavelengths", "load", "weights"),
    [(26, 60, "1,10,1"), (26, 78, "1,10,1"), (30, 180, "1,2,0.5")],
)
def test_sweeps_alone_solve_heavy_loads(wavelengths, load, weights, monkeypatch):
    """Value iteration needs over 30,000 iterations for the last two."""
    monkeypatch.delattr(direct, "generator_matrix")
    options = {"wavelengths": wavelengths, "load": load, "weights": weights, "converters": "all"}
    assert wdmcore.solve("tandem", **options, max_iterations=2000).converged


def test_the_answer_at_heavy_load_is_that_of_value_iteration():
    options = {"wavelengths": 10, "load": 84, "weights": "1,5.27,0.54", "converters": "all"}
    options["traffic"] = "shares:1,2,3"
    plain = wdmcore.solve("tandem", **options, algorithm="value-iteration")
    assert wdmcore.solve("tandem", **options).value == pytest.approx(plain.value, abs=1e-6)
    found = wdmcore.compare("tandem", **options, policies="dp")
    assert value(found, "reward") == pytest.approx(plain.value, abs=1e-6)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_stops_a_factorisation():
    """It is judged by the work done after the signal, which does not depend on other jobs."""
    options = "-w 26 --converters all --load 60 --weights 1,10,1 --algorithm policy-iteration"
    child = psutil.Popen(
        [*COMMAND, "solve", "tandem", *options.split()],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )

    def family():
        return [child, *child.children()]

    with closing(child.stderr):
        try:
            wait_until(lambda: any(x.memory_info().rss > 150e6 for x in family()))
            workers = family()[1:]
            before = child.cpu_times().user
            child.send_signal(signal.SIGINT)
            wait_until(lambda: child.status() == psutil.STATUS_ZOMBIE)
            assert child.cpu_times().user - before < 2
            assert child.wait(60) == 130
            assert psutil.wait_procs(workers, 60)[1] == []
        finally:
            if child.poll() is None:
                child.kill()
