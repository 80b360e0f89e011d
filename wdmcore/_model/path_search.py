"""Finding the shortest paths, within the limits on their number and size."""

from __future__ import annotations

import math
import random
from collections.abc import Collection, Sequence
from itertools import permutations, product

import numpy as np

from wdmcore._errors import InputError, TooLargeError
from wdmcore._kernels.core.path_finder import PathFinder
from wdmcore._model.checks import MAX_HOPS, MAX_NODES, MAX_PATHS, MAX_PATHS_PER_PAIR, Ints
from wdmcore._model.formats import Formats
from wdmcore._model.network import Network
from wdmcore._model.routes import (
    LinkPath,
    NodePair,
    PathMetric,
    Routes,
    Search,
    link_ends,
    reordered,
)
from wdmcore._runtime.memory import require_memory
from wdmcore._runtime.progress import track

_FEWER = "ask for fewer paths, or list the pairs that matter in a traffic file"


def check_path_count(pairs: int, wanted: int) -> None:
    if pairs * wanted > MAX_PATHS:
        raise TooLargeError(
            f"{pairs:,} pairs with {wanted} path(s) each pass the limit of {MAX_PATHS:,} paths; "
            + _FEWER
        )


def check_hops(paths: float, hops: float) -> None:
    """Refuse so many paths, of so many hops in all, if they pass the limit or would not fit."""
    size = f"about {paths:,.0f} paths with {float(f'{hops:.2g}'):,.0f} hops in all"
    if hops > MAX_HOPS:
        raise TooLargeError(f"{size} pass the limit of {MAX_HOPS:,} hops; {_FEWER}")
    require_memory(500 * paths + 28 * hops, f"listing {size}", _FEWER)


def path_finder(network: Network, metric: PathMetric) -> PathFinder:
    return PathFinder(len(network.nodes), *link_ends(network), link_costs(network, metric))


def shortest_paths(
    network: Network, pairs: Sequence[NodePair] | None, search: Search
) -> dict[NodePair, list[LinkPath]]:
    """The paths of each of these pairs, or of all, that has any."""
    nodes, wanted = len(network.nodes), search.wanted
    count = nodes * (nodes - 1) if pairs is None else len(pairs)
    check_path_count(count, wanted)
    finder = path_finder(network, search.metric)
    parallel = parallel_links(network, search)
    if count * wanted * nodes > 1_000_000:
        _foresee_size(finder, nodes, pairs, count, wanted)
    if pairs is None:
        pairs = list(permutations(range(nodes), 2))
    found, hops = {}, 0
    for pair in track(sorted(pairs, key=lambda pair: pair[1]), "finding paths", count):
        if paths := over_parallel(finder.find(*pair, wanted), parallel):
            found[pair] = paths
            hops += sum(map(len, paths))
            if hops > MAX_HOPS:
                check_hops(len(found) * wanted, hops)
    return found


def parallel_links(network: Network, search: Search) -> dict[int, list[int]]:
    """By link, all between its nodes, shortest first; if the search goes over parallel edges."""
    groups = (
        network.links_between(x.source, x.target) for x in network.links if search.over_parallel
    )
    return {
        link: sorted(group, key=lambda each: network.links[each].length or 0)
        for link, group in enumerate(groups)
        if len(group) > 1
    }


def over_parallel(
    paths: list[LinkPath], parallel: dict[int, list[int]], avoided: Collection[int] = ()
) -> list[LinkPath]:
    if not parallel or not paths:
        return paths
    choices = [[x for x in parallel.get(link, [link]) if x not in avoided] for link in paths[0]]
    if math.prod(map(len, choices)) > MAX_PATHS_PER_PAIR:
        raise TooLargeError(
            f"parallel edges give a route more than {MAX_PATHS_PER_PAIR:,} paths; choose how many "
            "with --paths"
        )
    return list(product(*choices))


def by_spectrum(routes: Routes, formats: Formats) -> Routes:
    """Each pair's paths in order of their hops over the Gb/s in a slot; a tie keeps its order.

    Calls that have no rates are as wide on one path as on another, and so keep the order by hops.
    """
    sizes, bands = formats.tiers(routes)
    if not sizes.are_rates or not len(routes):
        return routes
    with np.errstate(divide="ignore"):
        spectrum = routes.hops / np.array(sizes.slot_rates)[bands]
    return reordered(routes, np.lexsort([spectrum.astype(np.float32), routes.path_pair]))


def _foresee_size(
    finder: PathFinder, nodes: int, pairs: Sequence[NodePair] | None, count: int, wanted: int
) -> None:
    """Judge the size of all paths from those of a few pairs, so that a refusal comes at once."""
    draw = random.Random(0)
    sample = [
        draw.sample(range(nodes), 2) if pairs is None else draw.choice(pairs) for _ in range(40)
    ]
    tried = min(wanted, 3)
    paths = hops = 0.0
    for source, target in sample:
        found = finder.find(source, target, tried)
        share = count / len(sample) * (wanted / tried if len(found) == tried else 1)
        paths += share * len(found)
        hops += share * sum(map(len, found))
    # A sample this small can be a quarter out, and the limit itself is checked as paths are found.
    check_hops(paths, hops if hops > 1.3 * MAX_HOPS else min(hops, MAX_HOPS))


def link_costs(network: Network, metric: PathMetric) -> Ints:
    """Whole costs, so that ties are exact. Equal lengths are told apart by hops."""
    lengths = np.array([link.length for link in network.links], dtype=float)
    has_gaps = 0 < np.isnan(lengths).sum() < len(lengths) or "order" in network.refusals
    if metric != "hops" and has_gaps:
        _check_order_is_known(network)
    lengths = np.nan_to_num(lengths)
    if metric == "hops" or lengths.max() < 1e-100:
        return np.ones(len(lengths), dtype=np.int64)
    # A power of ten keeps decimal lengths exact, so that 0.1 + 0.2 ties with 0.3.
    scale = 10.0 ** (10 - math.ceil(math.log10(lengths.max())))
    whole: Ints = np.rint(lengths * scale).astype(np.int64)
    return whole * MAX_NODES + 1 if metric == "length" else whole + 10**10 * MAX_NODES


def bridges(network: Network) -> set[frozenset[str]]:
    """The ends of each edge that there is no way round."""
    import networkx

    firsts = (network.links[edge.links[0]] for edge in network.edges)
    graph = networkx.MultiGraph([(link.source, link.target) for link in firsts])
    return set(map(frozenset, networkx.bridges(graph)))


def _check_order_is_known(network: Network) -> None:
    """A bridge needs no length, since it is on all of a pair's paths or on none."""
    harmless = bridges(network)
    for link in network.links:
        if link.length is None and frozenset([link.source, link.target]) not in harmless:
            cause = network.refusals.get("order", f"{link.source} -> {link.target} has no length")
            raise InputError(
                f"{network.name}: {cause}, so its paths cannot be put in order of length; give "
                "every length, or --path-metric hops"
            )
