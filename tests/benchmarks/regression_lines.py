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
from support.helpers import EXAMPLES, ROOT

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


def example(file, policy, calls):
    return ours(calls, policy, plugins=[EXAMPLES / f"{file}.py"], **DEEPRMSA)


WORK = {
    "NSFNET, `cs`": partial(ours, 2_000_000),
    "NSFNET with converters, `cs`": partial(ours, 2_000_000, converters="all"),
    "DeepRMSA's NSFNET, `cs`": partial(ours, 2_000_000, **DEEPRMSA),
    "NSFNET, `least-loaded`": partial(ours, 1_500_000, routing="least-loaded"),
    "NSFNET, lognormal times": partial(ours, 1_500_000, holding_law="lognormal"),
    "NSFNET, four fibres": partial(ours, 1_000_000, wavelengths=10, fibres=4),
    "NSFNET, `price`": partial(saved_prices, "plain", 600_000),
    "NSFNET with converters, `price`": partial(saved_prices, "all", 600_000, converters="all"),
    "DeepRMSA's NSFNET, `price`": partial(saved_prices, "wide", 50_000, **FIFTY_PATHS),
    "NSFNET, a callback": partial(ours, 500_000, OneLine()),
    "DeepRMSA's NSFNET, fewest cuts": partial(example, "fewest_cuts", "cuts", 500_000),
    "DeepRMSA's NSFNET, least entropy": partial(example, "least_entropy", "entropy", 60_000),
    "NSFNET, `--moves reroute`": partial(ours, 300_000, moves="reroute", load=600),
    "DeepRMSA's NSFNET, `--moves retune`": partial(ours, 300_000, **DEEPRMSA, moves="retune"),
    "NSFNET, dedicated protection": partial(ours, 700_000, protection="dedicated", load=200),
    "NSFNET, shared protection": partial(ours, 400_000, protection="shared", load=300),
    "DeepRMSA's NSFNET, live noise": partial(ours, 200_000, **DEEPRMSA, physical="live"),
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

        for work in (each for each in WORK if options.only in each):
            rounds = [[ask(side, work) for side in sides] for _ in range(4 * options.repeats)]
            same(work, rounds[0][1][0], rounds[0][0][0], 0)
            # A neighbour on the host can only slow a run down, so the fastest is the truest.
            then, now = (max(speed for _, speed in side) for side in zip(*rounds, strict=True))
            figures = f"{now:.3g} and {then:.3g} M a second"
            least = 0.97 if work.endswith("`cs`") else 0.9
            yield Line(work, "the same in version 0.3.0", now / then, figures, at_least=least)


if __name__ == "__main__":
    for name in sys.stdin:
        print(json.dumps([float(each) for each in WORK[name.strip()]()]), flush=True)
