import csv
import math
import os
import shlex
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path
from types import ModuleType

import networkx

import wdmcore

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
EXAMPLES = ROOT / "docs" / "examples"
SAMPLES = ROOT.parent / "shared" / "samples"
RING = {"topology": "ring:4", "traffic": "inverse-hops"}
COMMAND = [sys.executable, "-P", "-m", "wdmcore_cli"]


def references(name):
    with open(DATA / name, newline="") as stream:
        return list(csv.DictReader(stream))


def keywords(arguments):
    """Command-line scenario arguments as the keywords of wdmcore.compare."""
    topology, *rest = shlex.split(arguments)
    names = [flag.lstrip("-").replace("-", "_") for flag in rest[::2]]
    names = ["wavelengths" if name == "w" else name for name in names]
    return {"topology": topology, **dict(zip(names, rest[1::2], strict=True))}


def pick(results, metric="blocking", traffic_class=None, **where):
    """The one row that matches."""
    wanted = {"metric": metric, "class": traffic_class, **where}
    (row,) = [x for x in results.rows if all(x[key] == value for key, value in wanted.items())]
    return row


def value(results, metric="blocking", traffic_class=None, **where):
    return pick(results, metric, traffic_class, **where)["value"]


def class_rows(results, **where):
    return [
        row
        for row in results.rows
        if row["metric"] == "blocking" and row["class"] and where.items() <= row.items()
    ]


def misses_by(row, truth):
    """How far the truth is from the estimate, in half-widths: at most 1 inside the interval."""
    gap = truth - row["value"]
    return gap and gap / ((row["high"] if gap > 0 else row["low"]) - row["value"])


def agrees(row, truth):
    """Within twice the 95% interval, which an honest estimate misses once in 2,000 times."""
    return misses_by(row, truth) <= 2


def erlang(load, wavelengths):
    """Erlang's formula as written, in exact fractions."""
    terms = [Fraction(load) ** n / math.factorial(n) for n in range(wavelengths + 1)]
    return float(terms[-1] / sum(terms))


def random_graph(random, nodes, widths=(), lengths=(1, 2, 3)):
    """Connected, with ties among its lengths, and perhaps parallel edges."""
    graph = networkx.empty_graph(nodes, networkx.MultiGraph)
    edges = [(node, random.randrange(node)) for node in range(1, nodes)]
    for ends in edges + [random.sample(range(nodes), 2) for _ in range(nodes - 1)]:
        own = {"wavelengths": random.choice(widths)} if widths else {}
        graph.add_edge(*ends, length=random.choice(lengths), **own)
    return graph


def without_fibres(graph):
    """With only the first of parallel edges that are as long as one another."""
    found = networkx.empty_graph(graph.nodes, networkx.MultiGraph)
    for *ends, own in graph.edges(data=True):
        if all(
            x["length"] != own["length"] for x in found.get_edge_data(*ends, default={}).values()
        ):
            found.add_edge(*ends, **own)
    return found


def run(command, cwd, env=None, **options):
    """The wdmcore command, in a process of its own."""
    return subprocess.run(
        [*COMMAND, *shlex.split(command)],
        cwd=cwd,
        env={**os.environ, **(env or {})},
        capture_output=True,
        text=True,
        encoding="utf-8",
        **options,
    )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class AdmitAll(wdmcore.CallbackPolicy):
    """Complete sharing, in Python."""

    def admit(self, path, state):
        return True


def plugin(**hooks):
    """One that provides these, by kind and name, as in `plugin(features={"pool": Pool})`."""
    made = ModuleType("mine")
    for kind, entries in hooks.items():
        setattr(made, f"wdmcore_{kind}", wdmcore.hookimpl(lambda entries=entries: entries))
    return made


def kaufman_roberts(slots, loads):
    """By width, the blocking on one link where a call's slots need not be adjacent."""
    weights = [1.0]
    for busy in range(1, slots + 1):
        weights.append(sum(a * w * weights[busy - w] for w, a in loads.items() if w <= busy) / busy)
    return {width: sum(weights[slots - width + 1 :]) / sum(weights) for width in loads}
