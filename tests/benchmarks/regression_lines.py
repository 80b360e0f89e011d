"""The same work in this tree and in the last release, which take turns on one core.

As a program, it does the work that each line of its input names, with the wdmcore that it finds.
"""

import atexit
import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path

import wdmcore
from benchmarks import agent_lines
from benchmarks.measuring import ONE_THREAD, Line, same
from benchmarks.price_lines import FIFTY_PATHS
from benchmarks.release_lines import run
from benchmarks.simulator_lines import DEEPRMSA, ours
from support.helpers import ROOT

RELEASE = "fe8e036"


class OneLine(wdmcore.CallbackPolicy):
    def admit(self, path, state):
        return path.hops > 1 or state.free(path) > 2


def saved_prices(name, calls, **changes):
    """Tuned by the release, since what is timed is the running of the same prices."""
    file = Path(os.environ["WDMCORE_BENCHMARK_FOLDER"], f"{name}.npz")
    if not file.exists():
        options = agent_lines.NSFNET | changes
        wdmcore.save_policy(wdmcore.solve(**options, policy="price:calls=3e5").rule, file)
    return ours(calls, file, **changes)


WORK = {
    "NSFNET, `cs`": partial(ours, 2_000_000),
    "NSFNET with converters, `cs`": partial(ours, 2_000_000, converters="all"),
    "DeepRMSA's NSFNET, `cs`": partial(ours, 2_000_000, **DEEPRMSA),
    "NSFNET, `least-loaded`": partial(ours, 1_500_000, routing="least-loaded"),
    "NSFNET, `price`": partial(saved_prices, "plain", 600_000),
    "NSFNET with converters, `price`": partial(saved_prices, "all", 600_000, converters="all"),
    "DeepRMSA's NSFNET, `price`": partial(saved_prices, "wide", 50_000, **FIFTY_PATHS),
    "NSFNET, a callback": partial(ours, 500_000, OneLine()),
    "one environment": partial(agent_lines.speed_of, partial(agent_lines.one, 50_000)),
    "256 environments": partial(agent_lines.speed_of, partial(agent_lines.many, steps=1500)),
}


@cache
def release_python(given):
    """One that has the last release: the one given, or else one that lasts until the end."""
    if given:
        return given
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    run("git", "clone", ROOT, folder / "clone")
    run("git", "checkout", RELEASE, folder=folder / "clone")
    run(sys.executable, "-m", "venv", folder / "venv")
    run(folder / "venv/bin/pip", "install", f"{folder / 'clone'}[test]")
    return folder / "venv/bin/python"


def regression(options):
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        env = os.environ | ONE_THREAD | {"PYTHONPATH": str(ROOT / "tests")}
        start = partial(
            subprocess.Popen, env=env | {"WDMCORE_BENCHMARK_FOLDER": folder}, text=True,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE,
        )  # fmt: skip
        pythons = release_python(options.release_python), sys.executable
        sides = [stack.enter_context(start([x, "-P", "-m", __name__])) for x in pythons]

        def ask(side, work):
            print(work, file=side.stdin, flush=True)
            return json.loads(side.stdout.readline())

        for work in WORK:
            rounds = [[ask(side, work) for side in sides] for _ in range(4 * options.repeats)]
            same(work, rounds[0][1][0], rounds[0][0][0], 0)
            # A neighbour on the host can only slow a run down, so the fastest is the truest.
            then, now = (max(speed for _, speed in side) for side in zip(*rounds, strict=True))
            figures = f"{now:.3g} and {then:.3g} M a second"
            yield Line(work, "the same in version 0.3.0", now / then, figures, at_least=0.97)


if __name__ == "__main__":
    for name in sys.stdin:
        print(json.dumps([float(each) for each in WORK[name.strip()]()]), flush=True)
