"""The lines of growth and of plans."""

import random
import subprocess
import sys
import tempfile
from pathlib import Path

import wdmcore
from benchmarks.measuring import Line, alternating, in_a_process, same, timed
from benchmarks.simulator_lines import line
from support.helpers import value
from support.plain_plans import first_fit

NEVIN, RUNS = "benchmark:nevin/nsfnet", 4000


def grow(options):
    def ours():
        results, seconds = timed(lambda: wdmcore.grow(NEVIN, runs=RUNS, jobs=1))
        return value(results, "carried", until="end"), RUNS / 100 / seconds

    if not (source := options.baseline.with_name("reuse.c")).is_file():
        print(f"skipped: there is no C loop at {source}", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory() as folder:
        program, routes = Path(folder, "loop"), source.with_name("reuse_nsfnet_k5.routes")
        subprocess.run(["cc", "-O3", source, "-o", program, "-lm"], check=True)

        def theirs():
            words = subprocess.check_output([program, routes, "100", "10000", str(RUNS)]).split()
            return float(words[words.index(b"carried") + 1]), float(words[-1]) / 1e6

        answers, speeds = alternating(options.repeats, ours=ours, theirs=theirs)
    same("the C loop", answers["ours"], answers["theirs"], 0.002)
    work = "`grow` on `nevin/nsfnet`, `cs`, one core"
    yield line(work, "a single-purpose C loop", speeds, "ours", "theirs", at_least=0.5)


def longer_growth(options):
    def run(runs, calls):
        return in_a_process(
            "import time, wdmcore\n"
            f"wdmcore.grow('{NEVIN}', runs=2)\n"
            "began = time.perf_counter()\n"
            f"wdmcore.grow('{NEVIN}', runs={runs}, calls={calls}, jobs=1)\n"
            "answer = time.perf_counter() - began"
        )

    seconds, memory = run(1000, 20_000)
    for what, more in {"runs": run(10_000, 20_000), "demands": run(1000, 200_000)}.items():
        work, figures = f"`grow`, ten times the {what}", f"{more[0]:.1f} and {seconds:.1f} s"
        yield Line(work, "its time before", more[0] / seconds, figures, at_most=13)
        figures = f"{more[1]:.0f} and {memory:.0f} MB"
        yield Line(work, "its memory before", more[1] / memory, figures, at_most=1.1)


def plans(options):
    for name in ("nsfnet", "sndlib/germany50"):
        chance, paths = random.Random(2), {}
        for path in wdmcore.make_scenario(f"mesh:{name}", load=1, paths=10).paths:
            paths.setdefault((path.source, path.destination), []).append(path.nodes)
        demands = [(chance.choice([*paths]), chance.choice([2, 3, 4, 6, 9])) for _ in range(1000)]
        with tempfile.TemporaryDirectory() as folder:
            lines = [f"{one},{other},{width}" for (one, other), width in demands]
            (file := Path(folder, "d.csv")).write_text("\n".join(["from,to,width", *lines]))
            plan, seconds = timed(lambda x=name, y=file: wdmcore.plan(f"mesh:{x}", demands=y))
        slots, rival = plan.facts["slots"], first_fit([(x, paths[pair]) for pair, x in demands])
        figures = f"{slots} in {seconds:.0f} s, and {rival}; the bound is {plan.facts['bound']}"
        yield Line(f"`plan` on {name}", "first-fit's slots", slots / rival, figures, at_most=0.99)
