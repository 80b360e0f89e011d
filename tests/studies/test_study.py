import json
import random
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

import wdmcore
from support.helpers import COMMAND, DATA, EXAMPLES, RING, run, value, wait_until

STUDY = """
topology = "data/net.txt"
traffic = "data/traffic.csv"
link-load = [5, 7]
plugins = ["reserve.py"]
policies = ["cs", "reserve:spare={spare}"]
relative_to = "cs"
calls = 2e4

[sweep]
wavelengths = [8, 10]
spare = [1, 2]
"""
LONG = STUDY.replace("[5, 7]", '"4:9:1"').replace("2e4", "1e6")


@pytest.fixture
def study(write):
    write("in/data/net.txt", "a b\nb c\nc d\n")
    write("in/data/traffic.csv", "a,b,2\na,d,1\nb,d,1\nc,d,1\n")
    write("in/reserve.py", (EXAMPLES / "reserve.py").read_text())
    return write("in/study.toml", STUDY)


def computed(study, folder):
    before = wdmcore.plan_study(study, folder).facts["to_compute"]
    wdmcore.run_study(study, folder)
    assert wdmcore.plan_study(study, folder).facts["to_compute"] == 0
    return before


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def stored(folder):
    try:
        with closing(sqlite3.connect(f"file:{folder}/study.sqlite?mode=ro", uri=True)) as database:
            return database.execute("SELECT count(*) FROM points").fetchone()[0]
    except sqlite3.Error:
        return 0


def start(study, folder, *more):
    command = [*COMMAND, "run", study, "-o", folder, *more]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def test_a_study_gives_the_rows_of_compare_with_the_swept_keys(study, tmp_path):
    results = wdmcore.run_study(study, tmp_path / "out")
    direct = wdmcore.compare(
        study.parent / "data/net.txt",
        traffic=study.parent / "data/traffic.csv",
        wavelengths=10,
        link_load=[5, 7],
        plugins=EXAMPLES / "reserve.py",
        policies=["cs", "reserve:spare=2"],
        relative_to="cs",
        calls=2e4,
    )
    assert results.rows[-len(direct.rows) :] == [
        {"wavelengths": 10, "spare": 2} | x for x in direct.rows
    ]
    assert wdmcore.load_results(tmp_path / "out").rows == results.rows
    assert wdmcore.load_results(tmp_path / "out" / "results.json").rows == results.rows


def test_only_what_changed_is_computed(study, tmp_path):
    folder = tmp_path / "out"
    assert wdmcore.plan_study(study, folder).facts == {"points": 16, "to_compute": 12}
    assert not folder.exists()
    assert computed(study, folder) == 12
    edit(study, "[5, 7]", "[5, 6, 7]")
    assert computed(study, folder) == 6
    before = wdmcore.load_results(folder)
    edit(study.parent / "reserve.py", "free > self.spare", "free > self.spare + 1")
    assert computed(study, folder) == 12
    where = {"wavelengths": 8, "link_load": 5}
    assert value(wdmcore.load_results(folder), policy="reserve:spare=1", **where) == value(
        before, policy="reserve:spare=2", **where
    )
    edit(study.parent / "data/traffic.csv", "a,b,2", "a,b,3")
    assert computed(study, folder) == 18
    moved = shutil.copytree(study.parent, tmp_path / "elsewhere")
    assert computed(moved / "study.toml", folder) == 0


def test_any_option_can_be_swept(write, tmp_path):
    text = """wavelengths = 4\nload = 6\ncalls = 1e3\nmetrics = "reward"\n[sweep]
    topology = ["ring:4", "tandem"]\nconverters = ["none", "all", ["2"]]\nweights = [[1, 2, 1]]
    assignment = ["first-fit", "random"]\nmethod = ["simulate"]\npolicy = ["cs", "mt:1,0,0"]"""
    rows = wdmcore.run_study(write("s.toml", text), tmp_path / "out").rows
    assert len(rows) == 2 * 3 * 2 * 2
    assert list(rows[-1].values())[:5] == ["tandem", "2", "1,2,1", "random", "simulate"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("calls", "cals", "line 8: unknown key 'cals'; did you mean 'calls'"),
        ("wavelengths", "wavelenghts", "line 11: .*did you mean 'wavelengths'"),
        ("spare = [1, 2]", "", "{spare} has no values"),
        ("[8, 10]", "8", "must be a list"),
        ("[8, 10]", "[8, 0]", "wavelengths = 0.*from 1 to 1,152"),
        ("2e4", "[1, 2]", r"line 8: calls must be .*\[sweep\]"),
        ("2e4", "", "not valid TOML.*line 8"),
        ('topology = "data/net.txt"', "", "needs a topology"),
        ("[5, 7]", '"1:90000:1"', "limit of 100,000 points"),
    ],
)
def test_a_wrong_study_is_refused_before_anything_is_written(old, new, message, study, tmp_path):
    edit(study, old, new)
    with pytest.raises(wdmcore.InputError, match=rf"study\.toml.*{message}"):
        wdmcore.run_study(study, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.fixture
def long_rows(study, tmp_path):
    study.write_text(LONG)
    return wdmcore.run_study(study, tmp_path / "one thread", jobs=1).rows


@pytest.mark.slow
def test_killed_at_random_moments_and_run_twice_at_once(study, long_rows, tmp_path):
    folder, draw = tmp_path / "killed", random.Random(0)
    for _ in range(4):
        before, process = stored(folder), start(study, folder)
        wait_until(lambda before=before: stored(folder) > before)
        time.sleep(draw.uniform(0, 0.08))
        process.kill()
        assert process.wait() != 0
    assert "unfinished" in wdmcore.load_results(folder).notes[-1]
    assert [each.wait() for each in [start(study, folder), start(study, folder)]] == [0, 0]
    assert wdmcore.load_results(folder).rows == long_rows


@pytest.mark.slow
def test_a_cluster_that_shares_no_files_and_loses_a_worker(study, long_rows, tmp_path):
    import distributed

    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    options["protocol"] = "tcp://"
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, processes=False, **options) as cluster:
        (tmp_path / "empty").mkdir()
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        workers = [
            subprocess.Popen(command, cwd=tmp_path / "empty", stderr=subprocess.DEVNULL)
            for _ in range(2)
        ]
        folder = tmp_path / "out"
        client = None
        try:
            wait_until(lambda: len(cluster.scheduler.workers) == 2)
            client = start(study, folder, "--scheduler", cluster.scheduler_address)
            wait_until((folder / "study.sqlite").exists)
            shutil.rmtree(study.parent)  # the inputs have been read, and no worker can see them
            wait_until(lambda: stored(folder) >= 3)
            workers[0].kill()
            assert stored(folder) < 36
            assert client.wait(120) == 0
        finally:
            for process in filter(None, [*workers, client]):
                process.kill()
                process.wait()
    assert wdmcore.load_results(folder).rows == long_rows


@pytest.mark.slow
def test_a_full_disk_leaves_the_earlier_points_whole(study, tmp_path):
    resource = pytest.importorskip("resource")
    limit = 36_000  # bytes in a file; past it a write fails as on a full disk
    done = run(
        f"run {study} -o out",
        tmp_path,
        {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert done.returncode == 2
    assert re.fullmatch(r"error: cannot use .* stored so far are whole.*\n", done.stderr)
    assert 0 < computed(study, tmp_path / "out") < 12
    fresh = wdmcore.run_study(study, tmp_path / "fresh")
    assert wdmcore.load_results(tmp_path / "out").rows == fresh.rows


def test_a_dry_run_makes_nothing_and_says_so_of_a_plot(study, tmp_path):
    done = run(f"run {study} -o out --dry-run --plot plot.png", tmp_path)
    assert done.returncode == 0
    assert "no plot is drawn" in done.stderr
    assert not (tmp_path / "out").exists()
    assert not (tmp_path / "plot.png").exists()


def test_folders_that_cannot_be_used_are_left_alone(study, write, tmp_path):
    with pytest.raises(wdmcore.StorageError, match="cannot write"):
        wdmcore.run_study(study, study / "below a file")
    other = write("other/study.sqlite", "someone's notes " * 100)
    with pytest.raises(wdmcore.StorageError, match="not a study's store"):
        wdmcore.run_study(study, other.parent)
    assert other.read_text() == "someone's notes " * 100
    newer = shutil.copytree(DATA / "format1", tmp_path / "newer")
    with closing(sqlite3.connect(newer / "study.sqlite")) as database:
        database.execute("PRAGMA user_version = 3")
    with pytest.raises(wdmcore.StorageError, match="upgrade wdmcore"):
        wdmcore.load_results(newer)


def test_a_store_of_format_1_still_opens(tmp_path):
    folder = shutil.copytree(DATA / "format1", tmp_path / "old")
    results = wdmcore.load_results(folder)
    saved = json.loads((folder / "results.json").read_text())["rows"]
    assert results.rows == [pytest.approx(row) for row in saved]
    where = {"converters": "all", "load": 15, "policy": "cs"}
    assert value(results, "reward", **where) == pytest.approx(15.02605938)
    assert "Which policy wins" in wdmcore.write_report(folder).read_text(encoding="utf-8")


def test_a_store_of_format_2_still_opens(tmp_path):
    folder = shutil.copytree(DATA / "format2", tmp_path / "old")
    results = wdmcore.load_results(folder)
    saved = json.loads((folder / "results.json").read_text())["rows"]
    assert results.rows == [pytest.approx(row) for row in saved]
    assert value(results, policy="bound", load=7) == pytest.approx(wdmcore.erlang_b(7, 6))


def test_the_report_is_self_contained_inert_and_names_winners(write, tmp_path):
    write("net.csv", "source,target\n<script>x()</script>,=b\n=b,$c$\n")
    text = f"""title = "<script>t()</script>"\ntopology = "net.csv"\nwavelengths = 8\nload = 20
    traffic = "{RING["traffic"]}"\npolicies = ["cs", "mt:0,0", "mt:1,0"]\ncalls = 2e5
    metrics = ["reward", "fairness_ratio", "pair_blocking"]"""
    wdmcore.run_study(write("s.toml", text), tmp_path / "out")
    page = wdmcore.write_report(tmp_path / "out").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;x()&lt;/script&gt;-&gt;=b" in page
    assert all(x.startswith(("data:", "#")) for x in re.findall(r'(?:src|href)="([^"]*)', page))
    verdicts = re.findall(
        r"<td>best</td><td>(.*?)</td><td>.*?</td><td>.*?</td><td>(.*?)</td>", page
    )
    assert [verdict for _, verdict in verdicts] == ["no", "yes"]  # cs and mt:0,0 tie on reward
    assert verdicts[1][0] == "mt:1,0"
