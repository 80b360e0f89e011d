"""The lines of moves, and of the field's largest benchmarks."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import wdmcore
from benchmarks.measuring import Line, alternating, in_a_process, same, timed
from benchmarks.regression_lines import release_python
from benchmarks.simulator_lines import DEEPRMSA, line, ours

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
