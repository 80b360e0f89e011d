"""Workers, memory, control groups and the environment."""

import contextlib
import os
import signal
import subprocess
import sys

import psutil
import pytest

import wdmcore
from support.helpers import COMMAND, DATA, run, wait_until
from wdmcore._hooks import specs
from wdmcore._runtime import cgroups
from wdmcore.testing import assert_plugin_works

CACHED = """
from functools import cache, cached_property
import wdmcore

@cache
def spare(hops):
    return 1 + spare(hops - 1) if hops else 0

class Cached(wdmcore.CallbackPolicy):
    @cached_property
    def margin(self):
        return 0

    def admit(self, path, state):
        return state.free(path) > spare(path.hops) + self.margin

@wdmcore.hookimpl
def wdmcore_policies():
    return {"cached": Cached}
"""


@pytest.mark.slow
def test_a_plugins_cached_functions_reach_the_workers(write, tmp_path):
    file = write("cached.py", CACHED)
    assert_plugin_works("cached", plugins=file)
    script = CACHED + "print(wdmcore.compare('tandem:1', load=30, policies=Cached(), calls=2e6))"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert b"Simulated" in done.stdout, done.stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_workers_end_with_their_parent(name, write):
    arguments = (
        f"compare tandem:1 --load 30 -p cached --calls 1e11 -j 2 --plugin {write('c.py', CACHED)}"
    )
    parent = psutil.Popen([*COMMAND, *arguments.split()], stderr=subprocess.DEVNULL)
    workers = []
    try:
        wait_until(lambda: sum(each.cpu_times().user > 1 for each in parent.children()) >= 2)
        workers = parent.children()
        parent.send_signal(getattr(signal, name))
        wait_until(lambda: not any(map(is_alive, workers)), seconds=20)
    finally:
        for process in [parent, *workers]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        parent.wait()


SLOW_START = """
import os, sys, time

if any("popen_loky" in word for word in sys.orig_argv):
    open(f"{os.getpid()}.worker", "w").close()
    time.sleep(100)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="signals")
def test_ctrl_c_ends_workers_that_are_still_starting_and_quietly(write, tmp_path):
    write("sitecustomize.py", SLOW_START)
    write("c.py", CACHED)
    arguments = "compare tandem:1 --load 30 -p cached --calls 1e11 -j 2 --plugin c.py"
    parent = subprocess.Popen(
        [*COMMAND, *arguments.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_until(lambda: len(list(tmp_path.glob("*.worker"))) == 2)
        workers = [psutil.Process(int(file.stem)) for file in tmp_path.glob("*.worker")]
        os.killpg(parent.pid, signal.SIGINT)
        said = parent.communicate(timeout=60)[1]
    finally:
        parent.kill()
    assert (parent.returncode, said.strip()) == (130, "stopped")
    assert not any(map(is_alive, workers))


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("describe ring:1000", "limit of 100,000,000 hops"),
        ("describe tandem:hops=1000", "limit of 100,000,000 hops"),
        ("describe mesh:gabriel/500/0 --paths 20", "GB of memory"),
    ],
)
def test_what_would_not_fit_is_refused_with_its_need(arguments, message, tmp_path):
    resource = pytest.importorskip("resource")
    if "asan" in os.environ.get("LD_PRELOAD", ""):
        pytest.skip("AddressSanitizer reserves terabytes")
    cap = lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)  # noqa: E731
    done = run(arguments, tmp_path, preexec_fn=cap)
    assert done.returncode == 2
    assert message in done.stderr


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/slurm/job/step\n",
            "sys/fs/cgroup/slurm/job/step/cpu.max": "max 100000",
            "sys/fs/cgroup/slurm/job/step/memory.max": "max",
            "sys/fs/cgroup/slurm/job/cpu.max": "250000 100000",
            "sys/fs/cgroup/slurm/job/memory.max": "1000",
            "sys/fs/cgroup/slurm/job/memory.stat": "anon 300\nfile 500\n",
        },
        {
            "proc/self/cgroup": "4:memory:/docker/unseen\n2:cpu,cpuacct:/docker/unseen\n",
            "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "300000",
            "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": "1000",
            "sys/fs/cgroup/memory/memory.stat": "total_cache 500\ntotal_rss 300\n",
        },
    ],
    ids=["version 2", "version 1"],
)
def test_control_groups_set_limits(files, write, tmp_path):
    assert (cgroups.core_quota(tmp_path), cgroups.memory_left(tmp_path)) == (None, None)
    for name, text in files.items():
        write(name, text)
    assert (cgroups.core_quota(tmp_path), cgroups.memory_left(tmp_path)) == (3, 700)


def test_redirected_output_is_utf_8(tmp_path):
    command = f"describe {DATA}/quirks/names.csv --format csv"
    assert "Łódź" in run(command, tmp_path, {"PYTHONIOENCODING": "cp1252"}).stdout


@pytest.mark.slow
def test_a_notebooks_backend_does_not_stop_a_plot(tmp_path):
    for backend in ("module://matplotlib_inline.backend_inline", "inline"):
        done = run("compare tandem:1 --load 30 --plot a.png", tmp_path, {"MPLBACKEND": backend})
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("folder", ["run 12:30", "a=b", "a, b"])
def test_a_folders_name_is_not_read_as_part_of_a_spec(folder, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(f"{folder}/net.csv", "a,b\n")
    write(f"{folder}/s.toml", 'topology = "mesh:net.csv:duplex=true"\nload = 6\nwavelengths = 4')
    results = wdmcore.run_study(f"{folder}/s.toml", "out")
    assert results.rows[0]["value"] == pytest.approx(wdmcore.erlang_b(6, 4))


def test_a_long_windows_path_is_one_part():
    assert specs.split(r"mesh:\\?\C:\net.csv:duplex=true")[1] == [r"\\?\C:\net.csv", "duplex=true"]


def test_a_list_given_twice_is_joined_and_any_other_option_refused(cli):
    command = "compare ring:4 --link-load 30 --calls 1e3"
    twice = cli(f"{command} --converters 1 --converters 2")
    assert twice.stdout == cli(f"{command} --converters 1,2").stdout
    assert twice.stdout != cli(f"{command} --converters 2").stdout
    refused = cli(f"{command} -w 8 -w 16")
    assert refused.exit_code == 2
    assert "--sweep" in refused.stderr
