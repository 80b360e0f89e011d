"""A user's heuristic, in each of the forms that it can be written in."""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from unittest.mock import patch

import wdmcore
from benchmarks.measuring import alternating, same, timed
from benchmarks.simulator_lines import DEEPRMSA, NSFNET, line, ours
from support import cuts
from support.helpers import EXAMPLES, plugin, value

FILES = [EXAMPLES / "fewest_cuts.py", EXAMPLES / "least_entropy.py"]


class EvenStarts(wdmcore.Feature):
    @staticmethod
    def allows_start(choice):
        return choice.start % 2 == 0


def constraints(options):
    """On the flexible grid, where a path has the most starts to ask about."""

    def constrained(calls):
        mine = [plugin(features={"even": EvenStarts})]
        scenario = wdmcore.make_scenario(**NSFNET | DEEPRMSA, plugins=mine, even=True)
        results, seconds = timed(lambda: wdmcore.compare(scenario, calls=calls, jobs=1))
        return value(results), calls / seconds / 1e6

    constrained(1000)  # which compiles it
    sides = {"cs": partial(ours, 10_000_000, **DEEPRMSA), "even": partial(constrained, 3_000_000)}
    speeds = alternating(options.repeats, **sides)[1]
    work = "DeepRMSA's NSFNET, a `Feature` that allows even starts"
    yield line(work, "`cs`", speeds, "even", "cs", at_least=0.04)


def costs(options):
    side = partial(ours, plugins=FILES, **DEEPRMSA)

    def without_numba():
        with patch.dict(sys.modules, numba=None), warnings.catch_warnings(action="ignore"):
            return side(200_000, "cuts")

    side(1000, "cuts"), side(1000, "entropy")  # which compiles them
    with tempfile.TemporaryDirectory() as folder:
        sides = {
            "cs": partial(side, 10_000_000),
            "cost": partial(side, 3_000_000, "cuts"),
            "cython": partial(side, 3_000_000, cuts.in_cython(Path(folder))),
            "entropy": partial(side, 1_000_000, "entropy"),
        }
        answers, speeds = alternating(options.repeats, **sides)
    slow = alternating(1, place=partial(side, 200_000, cuts.Placed()), python=without_numba)
    same("fewest cuts in Cython", answers["cython"], answers["cost"], 0)
    same("fewest cuts in Python", slow[0]["python"], slow[0]["place"], 0)
    speeds |= slow[1]
    work = "DeepRMSA's NSFNET, fewest cuts as a `CostPolicy`"
    yield line(work, "`cs`", speeds, "cost", "cs", at_least=0.05)
    yield line(work, "the same rule in Cython", speeds, "cost", "cython", at_least=0.5)
    yield line("the same without Numba", "`cs`", speeds, "python", "cs")
    yield line("the same through `place`", "`cs`", speeds, "place", "cs")
    yield line("least entropy as a `CostPolicy`", "`cs`", speeds, "entropy", "cs")
