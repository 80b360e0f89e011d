"""From `--paths` and the traffic to each pair's candidate paths."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from itertools import permutations
from typing import Any, get_args

import numpy as np

from wdmcore._errors import InputError, unknown
from wdmcore._files.paths import read_paths
from wdmcore._model.checks import MAX_PATHS_PER_PAIR, whole
from wdmcore._model.links import Pair
from wdmcore._model.network import Network
from wdmcore._model.path_search import shortest_paths
from wdmcore._model.routes import (
    LinkPath,
    NodePair,
    PathMetric,
    Routes,
    Search,
    link_ends,
    searched,
)
from wdmcore._model.traffic import Traffic
from wdmcore._runtime.notes import note

Candidates = dict[NodePair, list[LinkPath]]


def is_file(paths: object) -> bool:
    return isinstance(paths, os.PathLike) or (
        isinstance(paths, str) and paths.strip("+-.0123456789") != ""
    )


def routes_of(
    network: Network, traffic: Traffic, paths: Any, metric: Any, idle: Collection[Pair] = ()
) -> Routes:
    """With no `paths`, each pair has its shortest route, over each of any parallel edges.

    The `idle` pairs have paths too, even if they have no traffic.
    """
    if metric not in get_args(PathMetric):
        raise unknown("path metric", str(metric), get_args(PathMetric))

    def numbered(pairs: Iterable[tuple[str, str]]) -> list[NodePair]:
        return [(network.index(source), network.index(target)) for source, target in pairs]

    demanded = traffic.pairs(network)
    required = numbered(demanded or ())
    pairs: list[NodePair] | None = None  # for all
    if network.classes:
        pairs = numbered(network.classes)
    elif demanded is not None:
        pairs = [pair for pair in required if pair[0] != pair[1]]
        pairs = list(dict.fromkeys([*pairs, *numbered(idle)]))
    if is_file(paths):
        candidates = _with_ways_back(read_paths(paths, network), network)
        search = Search(max(map(len, candidates.values())), metric)
        if metric != "length":
            note("paths from a file keep their order, so the path metric has no effect")
        if pairs is not None:
            candidates = {pair: candidates[pair] for pair in pairs if pair in candidates}
            search = search._replace(wanted=max(map(len, candidates.values()), default=1))
    else:
        count = whole(1 if paths is None else paths, "the number of paths", 1, MAX_PATHS_PER_PAIR)
        search = Search(count, metric, listed=False, over_parallel=paths is None)
        candidates = shortest_paths(network, pairs, search)
    remedy = f"add one to {paths}" if search.listed else "connect them"
    for source, target in (pair for pair in required if pair not in candidates):
        raise InputError(
            f"there is traffic from {network.nodes[source]} to {network.nodes[target]} and "
            f"no path for it; {remedy} or remove that demand"
        )
    if not candidates:
        raise InputError("no pair has both traffic and a path")
    total = len(network.nodes) * (len(network.nodes) - 1) if pairs is None else len(pairs)
    if skipped := total - len(candidates):
        if not traffic.skips_unconnected and demanded is None:
            _refuse_unconnected(network, pairs, candidates, remedy)
        note(f"{skipped:,} of {total:,} pairs have no path, and get no traffic")
    return searched(Routes(network, candidates), search)


def _with_ways_back(candidates: Candidates, network: Network) -> Candidates:
    """A file that lists no pair both ways stands for both."""
    if not network.symmetric or any(pair[::-1] in candidates for pair in candidates):
        return candidates
    note("the file lists each pair's paths one way, so they were reversed for the way back")
    back = {link: other for edge in network.edges for link, other in (edge.links, edge.links[::-1])}
    return candidates | {
        (target, source): [tuple(back[link] for link in reversed(path)) for path in paths]
        for (source, target), paths in candidates.items()
    }


def _refuse_unconnected(
    network: Network, pairs: list[NodePair] | None, candidates: Candidates, remedy: str
) -> None:
    """Their load would go to the others. But where no link leads back, no call is meant to."""
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    count = len(network.nodes)
    graph = sparse.csr_array((np.ones(len(network.links)), link_ends(network)), (count, count))
    parts = [connected_components(graph, connection=way)[0] for way in ("weak", "strong")]
    reached: dict[int, set[int]] = {}
    for source, target in permutations(range(count), 2) if pairs is None else pairs:
        if (source, target) in candidates:
            continue
        if parts == [1, count] and source not in reached:
            reached[source] = set(breadth_first_order(graph, source, return_predecessors=False))
        if parts != [1, count] or target in reached[source]:
            raise InputError(
                f"there is no path from {network.nodes[source]} to {network.nodes[target]}; "
                f"{remedy}, or to leave such pairs out, give --traffic connected or a traffic file"
            )
