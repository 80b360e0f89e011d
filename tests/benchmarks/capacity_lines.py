"""The lines of moves, of tuning, and of the field's largest benchmarks."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import wdmcore
from benchmarks.measuring import Line, alternating, in_a_process, same, timed
from benchmarks.price_lines import FIFTY_PATHS
from benchmarks.regression_lines import release_python
from benchmarks.simulator_lines import DEEPRMSA, NSFNET, line, ours
from support.helpers import value

TUNED = {
    "NSFNET": {"load": 600},
    "NSFNET with converters": {"load": 600, "converters": "all"},
    "DeepRMSA's NSFNET, 50 paths": FIFTY_PATHS,
}
TUNING = """import time, cmaes, wdmcore
scenario = wdmcore.make_scenario(**{options})
began = time.perf_counter()
rule = wdmcore.solve(scenario, policy="price", jobs=1, seed={seed}).rule
seconds = time.perf_counter() - began
class Tuned(wdmcore.PricingPolicy):
    def rule(self, scenario):
        return rule
answer = wdmcore.compare(scenario, policies=Tuned(), calls=3e6).rows[0], seconds"""
# The last release's capacity-loss cannot finish a warm-up here, so one loop is timed as it stands.
CAPACITY_LOSS = """import time, wdmcore, wdmcore_plugins
from wdmcore._engines.simulation.setup import Setup
scenario = wdmcore.make_scenario(
    {file!r}, wavelengths=320, rates="25:100:1", paths=70, path_metric="hops-length", load=620
)
setup = Setup(scenario, wdmcore_plugins.CapacityLoss().rule(scenario), 0)
loop = setup.new_run((0, 0, 0)).loop if hasattr(setup, "new_run") else setup.new_loop((0, 0, 0))
loop.run(2500)
began = time.perf_counter()
loop.run(500)
held, calls = float(loop.counts()[2] @ scenario.paths.hops), 500
while time.perf_counter() - began < 20:
    loop.run(500)
    calls += 500
answer = held, calls / (time.perf_counter() - began)"""


def moves(options):
    side = partial(ours, 4_000_000, **DEEPRMSA, path_metric="hops-length")
    answers, speeds = alternating(options.repeats, cs=side, moved=partial(side, moves="reroute:3"))
    same("rerouting", answers["moved"], 0.00152, 0.1)
    yield line(
        "DeepRMSA's NSFNET, `--moves reroute:3`", "`cs`", speeds, "moved", "cs", at_least=0.1
    )


def tuning(options):
    pythons = {"then": release_python(options.release_python), "now": sys.executable}
    for name, changes in TUNED.items():
        runs = {side: [] for side in pythons}
        for seed in range(min(options.repeats, 3)):
            code = TUNING.format(options=NSFNET | changes, seed=seed)
            for side, python in pythons.items():
                runs[side].append(in_a_process(code, python)[0])
        then, now = (min(seconds for _, seconds in own) for own in runs.values())
        work, beside = f"{name}, tuning `price`", "the same in version 0.2.0"
        yield Line(work, beside, now / then, f"{now:.3g} and {then:.3g} s", at_most=0.5)
        then, now = (sum(row["value"] for row, _ in own) / len(own) for own in runs.values())
        row = runs["then"][0][0]
        most = round(row["high"] / row["value"], 3)  # which sampling error allows
        yield Line("its blocking", beside, now / then, f"{now:.4g} and {then:.4g}", at_most=most)


def capacity(options):
    for name in ("deeprmsa/nsfnet", "ptrnet40/nsfnet"):
        search = partial(wdmcore.benchmark, name, policies="price", bound=False, jobs=1)
        results, searching = timed(search)
        load = value(results, "max_load", policy="price")
        tune = partial(wdmcore.solve, f"benchmark:{name}", load=load, policy="price", jobs=1)
        _, tuning = timed(tune)
        figures = f"{searching:.3g} and {tuning:.3g} s"
        work = f"the capacity of `price` on `{name}`"
        yield Line(work, "one tuning", searching / tuning, figures, at_most=3)


def usa100(options):
    links = wdmcore.make_scenario("mesh:usa100", load=1).network.links
    edges = [f"{x.source},{x.target},{x.length}" for x in links if int(x.source) < int(x.target)]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "usa100.csv")
        file.write_text("\n".join(["source,target,km", *edges]))
        code = CAPACITY_LOSS.format(file=str(file))
        pythons = release_python(options.release_python), sys.executable
        (held, then), (also_held, now) = (in_a_process(code, each)[0] for each in pythons)
    same("capacity-loss", also_held, held, 1e-9)
    figures = f"{now:,.0f} and {then:.3g} calls/s"
    beside = "the same in version 0.2.0"
    yield Line("`large/usa100`, `capacity-loss`", beside, now / then, figures, at_least=100)
    code = """import wdmcore
answer = wdmcore.compare("benchmark:large/usa100", policies="price", calls=2e6).rows[0]"""
    (row, memory), seconds = timed(lambda: in_a_process(code))
    figures = f"{memory:.0f} MB, {seconds:.0f} s"
    yield Line("memory, `large/usa100`, `price`", "2 GB", memory / 2000, figures, at_most=1)
    figures = f"{row['value']:.3%} and 0.065%"
    yield Line("its blocking", "XLRON's MSCL", row["value"] / 0.00065, figures, at_most=1)
