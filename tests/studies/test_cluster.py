"""A Dask cluster is checked before use, and never hangs without a word."""

import json
import logging
import os
import shutil
import subprocess
import sys

import psutil
import pytest

import wdmcore
import wdmcore_plugins
from support.helpers import COMMAND, EXAMPLES, run, wait_until

pytestmark = pytest.mark.slow

POINT = "compare ring:4 -w 4 --load 6 --format csv"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    """Its scheduler cannot import wdmcore, and need not."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self.dask(
            "scheduler", "--port", "0", "--scheduler-file", file, path=self.broken()
        )
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def broken(self):
        (self.folder / "broken").mkdir(exist_ok=True)
        (self.folder / "broken/wdmcore.py").write_text("raise ImportError('no wdmcore here')")
        return self.folder / "broken"

    def dask(self, role, *arguments, path=""):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *LOOPBACK]
        return self.start(
            command, env=os.environ | {"PYTHONPATH": str(path)}, stderr=subprocess.DEVNULL
        )

    def add_worker(self, path=""):
        self.dask("worker", self.address, "--nthreads", "1", "--no-nanny", path=path)

    def client(self, calls):
        command = [*COMMAND, *POINT.split(), "--calls", calls, "--scheduler", self.address]
        return self.start(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    def start(self, command, **options):
        self.processes.append(subprocess.Popen(command, cwd=self.folder, **options))
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path):
    started = Cluster(tmp_path)
    yield started
    for process in started.processes:
        process.kill()
        process.communicate()


def test_it_says_that_it_waits_for_a_worker_and_goes_on_when_one_joins(cluster, tmp_path):
    client = cluster.client("1e4")
    assert "no workers; waiting" in client.stderr.readline()
    cluster.add_worker()
    assert client.communicate(timeout=120)[0] == run(f"{POINT} --calls 1e4", tmp_path).stdout


@pytest.mark.slow
@pytest.mark.parametrize("package", [wdmcore, wdmcore_plugins, None])
def test_a_worker_with_other_code_is_refused(package, cluster, tmp_path):
    if package is None:
        path, message = cluster.broken(), "lacks this version of wdmcore"
    else:
        path, message = tmp_path / "edited", f"has other code for {package.__name__} than"
        copy = shutil.copytree(package.__path__[0], path / package.__name__)
        with open(copy / "__init__.py", "a") as stream:
            stream.write("# edited\n")
    cluster.add_worker(path)
    client = cluster.client("1e4")
    output, errors = client.communicate(timeout=120)
    assert (client.returncode, output) == (2, "")
    assert message in errors.splitlines()[-1]


@pytest.mark.slow
@pytest.mark.parametrize("busy", [False, True])
def test_a_scheduler_that_dies_is_named_in_a_line(busy, cluster):
    client = cluster.client("1e12")
    assert "waiting" in client.stderr.readline()
    if busy:
        cluster.add_worker()
        worker = psutil.Process(cluster.processes[-1].pid)
        wait_until(lambda: worker.cpu_times().user > 6)
    cluster.scheduler.kill()
    errors = client.communicate(timeout=120)[1]
    assert errors == f"error: lost the connection to the Dask scheduler at {cluster.address}\n"


def test_no_part_of_dask_logs_while_it_is_used_and_each_does_again_after(cluster):
    """Which part notices a lost scheduler first is a race, so the test above sees only one."""
    from wdmcore._studies.cluster import _connected

    def logging_errors():
        names = list(logging.root.manager.loggerDict)
        own = [x for x in names if x.startswith("distributed") or x == "tornado.application"]
        return {name for name in own if logging.getLogger(name).isEnabledFor(logging.ERROR)}

    with _connected(cluster.address):
        assert logging_errors() == set()
    assert {"distributed.batched", "distributed.client"} <= logging_errors()


def test_an_adaptive_cluster_is_given_a_reason_to_start_a_worker(tmp_path):
    import distributed

    with distributed.LocalCluster(
        n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as adaptive:
        adaptive.adapt(minimum=0, maximum=1, interval="100ms", wait_count=20)
        done = run(f"{POINT} --scheduler {adaptive.scheduler_address}", tmp_path, timeout=90)
    assert done.stdout == run(POINT, tmp_path).stdout != ""


def test_a_cost_is_compiled_on_the_worker_to_the_same_rows(cluster, tmp_path):
    point = f"{POINT} --widths 1,2 --plugin {EXAMPLES / 'fewest_cuts.py'} -p cuts --calls 1e5"
    cluster.add_worker()
    done = run(f"{point} --scheduler {cluster.address}", tmp_path, timeout=120)
    assert done.stdout == run(point, tmp_path).stdout != ""
    assert "runs in Python" not in done.stderr


def test_a_benchmark_gives_the_same_rows_on_a_cluster(cluster, tmp_path):
    cluster.add_worker()
    command = "benchmark ptrnet40/nsfnet --paths 2 --calls 2e5 --moves retune:1 --format csv"
    away = run(f"{command} --scheduler {cluster.address} --store kept", tmp_path)
    assert away.returncode == 0, away.stderr
    assert away.stdout == run(command, tmp_path).stdout


def test_a_feature_a_source_and_a_route_give_the_same_rows_on_a_cluster(cluster, tmp_path):
    files = " ".join(f"--plugin {EXAMPLES / name}.py" for name in ("ports", "booking"))
    point = f"{POINT} {files} --sweep ports=3,4 --arrivals ahead -p calendar -p sp-lf"
    cluster.add_worker()
    done = run(f"{point} --calls 5e3 --scheduler {cluster.address}", tmp_path, timeout=120)
    assert done.stdout == run(f"{point} --calls 5e3", tmp_path).stdout != ""
