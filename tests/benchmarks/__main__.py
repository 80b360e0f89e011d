"""Measure wdmcore beside other tools and its targets. docs/performance.md quotes the speeds.

python tests/benchmarks [--repeats N] [--baseline calls.c] [GROUP ...]
"""

import argparse
import platform
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks import (
    agent_lines,
    capacity_lines,
    cost_lines,
    equipment_lines,
    growth_lines,
    headline_lines,
    noise_lines,
    planning_lines,
    price_lines,
    regression_lines,
    release_lines,
    setup_lines,
    simulator_lines,
    solver_lines,
    sweep_lines,
    trace_lines,
)
from support.helpers import ROOT

GROUPS = {
    group.__name__: group
    for group in (
        simulator_lines.baseline,
        simulator_lines.rivals,
        simulator_lines.variants,
        simulator_lines.routing,
        simulator_lines.flexible,
        simulator_lines.cores,
        simulator_lines.plugins,
        cost_lines.costs,
        cost_lines.constraints,
        price_lines.bound,
        price_lines.price,
        capacity_lines.moves,
        sweep_lines.lanes,
        sweep_lines.searches,
        sweep_lines.capacity,
        sweep_lines.priced_sweep,
        sweep_lines.steadiness,
        capacity_lines.usa100,
        planning_lines.fibres,
        planning_lines.protection,
        planning_lines.upgrade,
        growth_lines.grow,
        growth_lines.longer_growth,
        growth_lines.plans,
        noise_lines.live,
        noise_lines.worst,
        equipment_lines.bands,
        equipment_lines.crosstalk,
        equipment_lines.regenerators,
        agent_lines.environments,
        solver_lines.quantecon,
        solver_lines.solver_cores,
        solver_lines.heavy_loads,
        setup_lines.paths,
        setup_lines.start,
        simulator_lines.growth,
        simulator_lines.large,
        price_lines.large_price,
        trace_lines.traces,
        regression_lines.regression,
        release_lines.release,
        headline_lines.headlines,
    )
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
parser.add_argument("--repeats", type=int, default=5)
parser.add_argument("--baseline", type=Path, default=ROOT.parent / "shared/baseline/calls.c")
parser.add_argument("--only", default="", help="Regression's words; capacity's benchmarks.")
parser.add_argument("--release-python", help="One that has the last release, to save building it.")
options = parser.parse_args()
if unknown := set(options.groups) - GROUPS.keys():
    parser.error(f"no group is named {', '.join(unknown)}")

simulator_lines.ours(calls=1000)  # so that no import is timed
print(f"{platform.machine()}, Python {platform.python_version()}, medians of {options.repeats}\n")
print("| work | beside | ours and theirs | ratio | target |\n| --- | --- | --- | --- | --- |")
for name in options.groups or GROUPS:
    for line in GROUPS[name](options):
        print(line, flush=True)
