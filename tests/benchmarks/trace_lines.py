"""The lines of traces, beside the last release."""

import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import Line, alternating, in_a_process, same
from benchmarks.regression_lines import release_python

CALLS = 1_000_000
NETWORK = "'mesh:nsfnet', wavelengths=100, paths=5"


def traced(python, file, arguments):
    """The calls that it lost with its peak memory, and its seconds."""
    (lost, seconds), memory = in_a_process(
        "import time, wdmcore\n"
        f"wdmcore.trace({NETWORK}, load=1, calls=1)\n"
        "began = time.perf_counter()\n"
        f"traced = wdmcore.trace({NETWORK}, {arguments})\n"
        f"traced.save({str(file)!r})\n"
        "answer = traced.facts['blocked'], time.perf_counter() - began",
        python,
    )
    return (lost, memory), seconds


def traces(options):
    pythons = {"now": sys.executable, "then": release_python(options.release_python)}
    with tempfile.TemporaryDirectory() as folder:
        calls = Path(folder, "calls.csv")
        for work, file, arguments in (
            ("written", calls, f"rates='25:100:1', load=200, calls={CALLS}"),
            ("replayed", Path(folder, "again.csv"), f"requests={str(calls)!r}"),
        ):
            sides = {side: partial(traced, x, file, arguments) for side, x in pythons.items()}
            answers, seconds = alternating(options.repeats, **sides)
            same(f"the calls lost when {work}", answers["now"][0], answers["then"][0], 0)
            figures = " and ".join(f"{seconds[x]:.1f} s in {answers[x][1]:.0f} MB" for x in sides)
            ratio, work = seconds["then"] / seconds["now"], f"a trace of a million calls, {work}"
            yield Line(work, "version 0.3.0", ratio, figures, at_least=10)
