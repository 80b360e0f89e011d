"""The time before any work starts."""

import subprocess
import sys
import sysconfig
from itertools import islice, permutations
from pathlib import Path

import networkx

import wdmcore
from benchmarks.measuring import Line, alternating, same, timed


def paths(options):
    def ours():
        return wdmcore.make_scenario("mesh:sndlib/germany50", paths=5, load=1)

    graph = networkx.DiGraph()
    graph.add_weighted_edges_from((x.source, x.target, x.length) for x in ours().network.links)

    def theirs():
        found = (
            networkx.shortest_simple_paths(graph, *x, "weight") for x in permutations(graph, 2)
        )
        return [tuple(path) for each in found for path in islice(each, 5)]

    answers, seconds = alternating(
        options.repeats, ours=lambda: timed(ours), theirs=lambda: timed(theirs)
    )
    total = sum(networkx.path_weight(graph, path, "weight") for path in answers["theirs"])
    same(
        "the paths' total length", sum(path.length for path in answers["ours"].paths), total, 1e-12
    )
    yield Line(
        "set-up of germany50, `--paths 5`",
        "networkx's `shortest_simple_paths`",
        seconds["theirs"] / seconds["ours"],
        f"{seconds['ours']:.3g} and {seconds['theirs']:.3g} s",
        at_least=5,
    )


def start(options):
    def side(*command):
        return lambda: timed(lambda: subprocess.run(command, check=True, capture_output=True))

    _, seconds = alternating(
        5 * options.repeats,
        ours=side(Path(sysconfig.get_path("scripts"), "wdmcore"), "--help"),
        theirs=side(sys.executable, "-c", "import numpy"),
    )
    figures = f"{1000 * seconds['ours']:.0f} and {1000 * seconds['theirs']:.0f} ms"
    ratio = seconds["ours"] / seconds["theirs"]
    yield Line("time for `wdmcore --help`", '`python -c "import numpy"`', ratio, figures, at_most=2)
