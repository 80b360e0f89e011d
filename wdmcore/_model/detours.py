"""Paths that avoid some edges: those of a network that is cut, and calls' backups."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wdmcore._errors import TooLargeError
from wdmcore._model.checks import MAX_PATHS, Bools, Ints
from wdmcore._model.formats import Formats
from wdmcore._model.links import Edge
from wdmcore._model.network import Network
from wdmcore._model.path_search import (
    bridges,
    by_spectrum,
    check_hops,
    link_costs,
    over_parallel,
    parallel_links,
    path_finder,
)
from wdmcore._model.routes import (
    LinkPath,
    Routes,
    link_ends,
    spare_routes,
    with_detours,
    with_last_replaced,
)
from wdmcore._runtime.progress import track

_PATHS_TRIED = 100
# Scenarios that differ only in their load or their fibres share their routes, and so these.
_backups: WeakKeyDictionary[Routes, dict[object, Routes]] = WeakKeyDictionary()


class Detours(NamedTuple):
    """Where a call could go if its path were cut."""

    routes: Routes  # with a pair for each pair and risk
    pairs: Ints  # by each of those, the candidates' own
    codes: Ints  # likewise and rising: that pair times the number of risks, and then the risk


def with_cut(routes: Routes, cut: Sequence[Edge], formats: Formats) -> Routes:
    """Paths that were searched for are found again. Listed ones are only dropped."""
    if not cut:
        return routes
    kept = ~routes._holding([link for edge in cut for link in edge.links])
    pairs = np.unique(routes.path_pair[~kept])[: 0 if routes._search.listed else None]
    kept &= ~np.isin(routes.path_pair, pairs)
    edges = frozenset(int(routes.network.link_edges[edge.links[0]]) for edge in cut)
    detours = avoiding(routes, pairs, [edges] * len(pairs), formats, "finding paths")
    return with_detours(routes, cut, kept, pairs, detours)


def with_protectable_paths(
    routes: Routes, protected: Bools, formats: Formats, disjoint: str
) -> Routes:
    """A shortest path may cross both of its pair's disjoint ways, and so leave no backup.

    A pair whose every path does so gets one that has a backup in place of its last.
    """
    if routes._search.listed or not protected.any():
        return routes
    usable = ~protected | (np.diff(backups_of(routes, protected, formats, disjoint).first_path) > 0)
    exposed = np.flatnonzero(~np.logical_or.reduceat(usable, routes.first_path[:-1]))
    found = dict(_disjoint_ways(routes, exposed)) if len(exposed) else {}
    if disjoint == "nodes" or any(len(risk.edges) > 1 for risk in routes.network.risks):
        found = dict(_first_with_a_backup(routes, found, disjoint))
    if not found:
        return routes
    pairs = np.array(list(found))
    others = spare_routes(
        routes.network, routes.pairs[pairs].tolist(), [[x] for x in found.values()]
    )
    return with_last_replaced(routes, pairs, others)


def _disjoint_ways(routes: Routes, pairs: Ints) -> Iterator[tuple[int, LinkPath]]:
    """The shorter of the two that are shortest together, which make a cheapest flow of 2."""
    import networkx

    network, graph = routes.network, networkx.MultiDiGraph()
    costs, (sources, targets) = (
        link_costs(network, routes._search.metric).tolist(),
        link_ends(network),
    )
    graph.add_nodes_from(range(len(network.nodes)))
    for link in sorted(set(range(len(costs))) - {x for edge in routes.cut for x in edge.links}):
        graph.add_edge(int(sources[link]), int(targets[link]), link, weight=costs[link], capacity=1)
    unavoidable = bridges(network)
    for pair in pairs.tolist():
        hops = pairwise(routes[int(routes.first_path[pair])].nodes)
        if any(frozenset(hop) in unavoidable for hop in hops):
            continue
        source, target = routes.pairs[pair].tolist()
        networkx.set_node_attributes(
            graph, dict.fromkeys(graph, 0) | {source: -2, target: 2}, "demand"
        )
        try:
            flow = networkx.min_cost_flow(graph)
        except networkx.NetworkXUnfeasible:
            continue
        used = graph.edge_subgraph((a, b, link) for a, b, link in graph.edges if flow[a][b][link])
        nodes = networkx.shortest_path(used, source, target, "weight")
        yield pair, tuple(min(used[a][b], key=costs.__getitem__) for a, b in pairwise(nodes))


def _first_with_a_backup(
    routes: Routes, guesses: dict[int, LinkPath], disjoint: str
) -> Iterator[tuple[int, LinkPath]]:
    """For each pair: its guess, or else one of its shortest paths. With groups, no quick method is
    sure to find one."""
    network, finder = routes.network, path_finder(routes.network, routes._search.metric)
    cut = [link for edge in routes.cut for link in edge.links]
    for pair, guess in track(guesses.items(), "finding paths with backups", len(guesses)):
        source, target = routes.pairs[pair].tolist()
        finder.avoid(cut)
        for path in [guess, *finder.find(source, target, _PATHS_TRIED)]:
            edges = edges_at_risk(network, path, disjoint)
            finder.avoid([*cut, *(link for edge in edges for link in network.edges[edge].links)])
            if finder.find(source, target, 1):
                yield pair, path
                break


def risks_on(network: Network, links: Sequence[int], disjoint: str) -> frozenset[int]:
    """All that could cut a path, which has these links ahead. A node comes after the `risks`."""
    found = frozenset[int]().union(*(network.link_risks[link] for link in links))
    inner = [network.links[link].source for link in links[1:] if disjoint == "nodes"]
    return found.union(len(network.risks) + network.index(node) for node in inner)


def edges_at_risk(network: Network, links: Sequence[int], disjoint: str) -> frozenset[int]:
    """Those that a backup of this path must avoid."""
    by_risk = _edges_by_risk(network)
    return frozenset(edge for risk in risks_on(network, links, disjoint) for edge in by_risk[risk])


@lru_cache(maxsize=4)
def _edges_by_risk(network: Network) -> list[Sequence[int]]:
    at_node: list[list[int]] = [[] for _ in network.nodes]
    for place, edge in enumerate(network.edges):
        link = network.links[edge.links[0]]
        for node in (link.source, link.target):
            at_node[network.index(node)].append(place)
    return [*(risk.edges for risk in network.risks), *at_node]


def risk_lists(network: Network) -> tuple[Ints, Ints]:
    """For the kernels: where each link's risks start, and all of them end to end."""
    firsts = np.cumsum([0, *map(len, network.link_risks)], dtype=np.int32)
    return firsts, np.array([x for own in network.link_risks for x in sorted(own)], np.int32)


def backups_of(routes: Routes, protected: Bools, formats: Formats, disjoint: str) -> Routes:
    """Its pairs stand for the paths. One that is not `protected` has no backups."""
    known, network = _backups.setdefault(routes, {}), routes.network
    key = (protected.tobytes(), routes._search.metric == "spectrum" and formats, disjoint)
    if key not in known:
        links, step = routes.links.tolist(), network.links_per_hop
        spans = zip(routes.first_link[:-1], routes.first_link[1:], protected, strict=True)
        edges = [
            edges_at_risk(network, links[first:last:step], disjoint) if own else None
            for first, last, own in spans
        ]
        known[key] = avoiding(routes, routes.path_pair, edges, formats, "finding backups")
    return known[key]


def detours_of(routes: Routes, protected: Bools, formats: Formats) -> Detours:
    network, counts = routes.network, np.diff(routes.first_link)
    exposed = np.repeat(~protected, counts)
    crossings = np.repeat(routes.path_pair.astype(np.int64), counts) * len(network.links)
    crossed = np.divmod(np.unique((crossings + routes.links)[exposed]), len(network.links))
    codes = {
        pair * len(network.risks) + risk
        for pair, link in zip(*(each.tolist() for each in crossed), strict=True)
        for risk in network.link_risks[link]
    }
    distinct = np.array(sorted(codes), dtype=np.int64)
    pairs, risks = np.divmod(distinct, len(network.risks))
    avoided = [frozenset(network.risks[risk].edges) for risk in risks.tolist()]
    return Detours(avoiding(routes, pairs, avoided, formats, "finding detours"), pairs, distinct)


def avoiding(
    routes: Routes,
    pairs: Ints,
    edges: Sequence[frozenset[int] | None],
    formats: Formats,
    title: str,
) -> Routes:
    """For each of these pairs, the first paths that avoid its edges and any that are cut."""
    network, search = routes.network, routes._search
    ends = [(source, target) for source, target in routes.pairs[pairs].tolist()]
    # The finder is quickest when it is asked about one destination after another.
    wanted: dict[tuple[frozenset[int], int], set[int]] = defaultdict(set)
    for (source, target), own in zip(ends, edges, strict=True):
        if own is not None:
            wanted[own, target].add(source)
    count = sum(own is not None for own in edges)
    if count * search.wanted > MAX_PATHS:
        raise _too_many(routes, count, title)
    check_hops(count * search.wanted, count * search.wanted * float(routes.hops.mean()))
    finder, parallel = path_finder(network, search.metric), parallel_links(network, search)
    cut = [link for edge in routes.cut for link in edge.links]
    found: dict[tuple[frozenset[int] | None, int, int], list[LinkPath]] = {}
    for (own, target), sources in track(wanted.items(), title, len(wanted)):
        finder.avoid(
            avoided := [*cut, *(link for edge in own for link in network.edges[edge].links)]
        )
        for source in sources:
            found[own, source, target] = over_parallel(
                finder.find(source, target, search.wanted), parallel, avoided
            )
    paths = [found.get((own, *pair), []) for pair, own in zip(ends, edges, strict=True)]
    spare = spare_routes(network, ends, paths)
    return by_spectrum(spare, formats) if search.metric == "spectrum" else spare


def _too_many(routes: Routes, count: int, title: str) -> TooLargeError:
    """Each of so many paths, or edges of paths, is to have as many others as a pair has paths."""
    wanted, by_pair = routes._search.wanted, np.diff(routes.first_path)
    fit = (
        k for k in range(wanted, 0, -1) if k * min(count, by_pair.clip(max=k).sum()) <= MAX_PATHS
    )
    what = title.removeprefix("finding ")
    most = next(fit, 0) if count <= len(routes) else MAX_PATHS // count
    return TooLargeError(
        f"{count * wanted:,} {what} pass the limit of {MAX_PATHS:,} paths; "
        + (f"lower --paths to {most}" if most else "list the pairs that matter in a traffic file")
    )
