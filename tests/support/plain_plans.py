"""A checker of plans, first-fit, and an exact solver. They use nothing of wdmcore."""

import csv
import io
from collections import Counter
from itertools import pairwise

import networkx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


def checked(text, graph, demands, *, duplex=False, fibres=1, shared=False):
    """The slots that a plan's CSV needs. Its last rows are for the (source, destination, width)."""
    rows, held = list(csv.DictReader(io.StringIO(text))), {}
    assert len({row["id"] for row in rows}) == len(rows) >= len(demands)
    for row, (source, destination, width) in zip(rows[-len(demands) :], demands, strict=True):
        assert (row["source"], row["destination"]) == (str(source), str(destination))
        assert bool(row["path"]) != bool(row["cause"])
        assert width is None or int(row["width"] or 1) == width
    graph = networkx.relabel_nodes(graph, str)
    for row in (row for row in rows if row["path"]):
        working = _edges(row["path"])
        for own in ("", "backup_")[: 1 + bool(row.get("backup_path"))]:
            nodes = row[own + "path"].split("-")
            assert (nodes[0], nodes[-1]) == (row["source"], row["destination"])
            assert networkx.is_simple_path(graph, nodes)
            assert not (own and working & _edges(row["backup_path"]))
            start = int(row[own + "wavelength"])
            width = int(row.get(own + "width") or row["width"] or 1)
            on = row.get(own + "fibres", "0 " * (len(nodes) - 1)).split()
            for link, fibre in zip(pairwise(nodes), map(int, on), strict=True):
                assert start >= 0
                assert 0 <= fibre < fibres
                for slot in range(start, start + width):
                    others = held.setdefault((frozenset(link) if duplex else link, fibre, slot), [])
                    others.append(working if own and shared else None)
    for others in (others for others in held.values() if len(others) > 1):
        assert None not in others, "two lightpaths hold one slot"
        assert sum(map(len, others)) == len(set().union(*others)), "one cut needs two backups"
    return 1 + max(slot for *_, slot in held)


def _edges(path):
    return set(map(frozenset, pairwise(path.split("-"))))


def first_fit(demands):
    """Each demand is its width and its paths. The widest and longest come first, and each takes
    the lowest slot that any of its paths has."""
    busy = Counter()
    for width, paths in sorted(demands, key=lambda each: (-each[0], -len(each[1][0]))):
        places = []
        for path in paths:
            taken, slots = 0, 2**width - 1
            for link in pairwise(path):
                taken |= busy[link]
            while slots & taken:
                slots <<= 1
            places.append((slots, path))
        slots, path = min(places, key=lambda place: place[0])
        for link in pairwise(path):
            busy[link] |= slots
    return max(busy.values()).bit_length()


def fewest_slots(demands):
    """By HiGHS: one place for each demand, and no slot of a link in two of them."""
    best = first_fit(demands)
    while _fits(demands, best - 1):
        best -= 1
    return best


def _fits(demands, slots):
    if slots < max(width for width, _ in demands):
        return False
    places = [
        [at, *((link, start + x) for link in pairwise(path) for x in range(width))]
        for at, (width, paths) in enumerate(demands)
        for path in paths
        for start in range(slots - width + 1)
    ]
    lines = {at: at for at in range(len(demands))}
    entries = [(lines.setdefault(x, len(lines)), at) for at, own in enumerate(places) for x in own]
    matrix = sparse.csr_array((np.ones(len(entries)), tuple(np.transpose(entries))))
    limits = LinearConstraint(matrix, np.arange(len(lines)) < len(demands), 1)
    found = milp(np.zeros(len(places)), integrality=1, bounds=Bounds(0, 1), constraints=limits)
    assert found.status in (0, 2)
    return found.status == 0
