"""Candidate cuts: sets of links that every path of many pairs must touch."""

from __future__ import annotations

import random
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from wdmcore._engines.bounds.streams import Streams
from wdmcore._kernels.bounds.cuts import CutSearch
from wdmcore._model.checks import Floats
from wdmcore._model.routes import link_ends
from wdmcore._runtime.progress import bar

Cut = tuple[int, ...]  # its links or its pool, each as many times as its weight

_MOST_STEPS = 12  # of one climb


def weights_of(cut: Cut, streams: Streams) -> Floats:
    """By resource."""
    return np.bincount(cut, minlength=len(streams.capacity)).astype(float)


def tight_cuts(
    streams: Streams, loads: Floats, prices: Floats, work: float, seed: int
) -> list[Cut]:
    """The tightest first, under these Erlangs by stream. `work` counts the paths to visit."""
    by_link = streams.uses.tocsc()
    narrowest = streams.least_by_pair(streams.widths)
    slots = (loads * np.where(np.isfinite(narrowest), narrowest, 0)).sum(axis=1)
    unit = max(1.0, slots.sum() / max(loads.sum(), 1e-300))  # so that loads count calls, roughly
    search = CutSearch(
        by_link.indptr.astype(np.int32),
        by_link.indices.astype(np.int32),
        np.array(streams.routes.path_pair),
        streams.capacity[: streams.links] / unit,
        slots / unit,
    )
    tightness: dict[Cut, float] = {}
    prices = prices[: streams.links]
    for link in range(len(prices)):
        tightness |= {links: value for value, links in search.climb([link], 0)}
    if len(streams.routes) > len(streams.routes.pairs):  # or else single links are the best cuts
        steps = _MOST_STEPS if 100 * by_link.nnz < work else 0
        tried = set()
        with bar("finding cuts", work) as show:
            for start in _starts(streams, slots, prices, random.Random(seed)):
                if start not in tried:
                    tried.add(start)
                    tightness |= {links: value for value, links in search.climb(start, steps)}
                show(search.work)
                if search.work > work:
                    break
    for pool, load in enumerate(streams.ends.T @ loads.sum(axis=1), streams.links):
        tightness[pool,] = (load - streams.capacity[pool]) / np.sqrt(load) if load else -np.inf
    return sorted((cut for cut, x in tightness.items() if x > -np.inf), key=lambda x: -tightness[x])


def _starts(streams: Streams, loads: Floats, prices: Floats, draw: random.Random) -> Iterator[Cut]:
    """The dearest links; then in turn, a region's border and links that block one pair."""
    scenario, routes = streams.scenario, streams.routes
    for level in np.unique(prices[prices > 0])[::-1][:8]:
        yield tuple(np.flatnonzero(prices >= level).tolist())
    sources, targets = link_ends(scenario.network)
    on_first_paths = (routes.ranks == 0) * loads[routes.path_pair]
    use = (streams.uses.T @ on_first_paths) / streams.capacity[: streams.links]
    appeal = use / max(use.max(), 1e-300) + prices / max(prices.max(), 1e-300) + 0.02
    nodes = len(scenario.network.nodes)
    for pair in draw.choices(range(len(loads)), (loads + 1e-300).tolist(), k=min(30 * nodes, 1000)):
        yield _blocking_links(streams, pair, appeal ** draw.uniform(0, 2), draw)
        inside = np.arange(nodes) == routes.pairs[pair, 0]
        for _ in range(draw.randrange(min(nodes - 1, 60))):  # growing where the border is shortest
            crossing = inside[sources] & ~inside[targets]
            ties = np.bincount(targets[crossing], minlength=nodes)
            if crossing.any():
                inside[draw.choice(np.flatnonzero(ties >= ties.max()).tolist())] = True
        yield tuple(np.flatnonzero(inside[sources] & ~inside[targets]).tolist())


def _blocking_links(streams: Streams, pair: int, appeal: Floats, draw: random.Random) -> Cut:
    """A few that touch every path of the pair, picked greedily."""
    routes = streams.routes
    ends = routes.first_link[routes.first_path[pair] : routes.first_path[pair + 1] + 1]
    paths = [routes.links[first:last] for first, last in pairwise(ends)]
    chosen = []
    while paths:
        links, counts = np.unique(np.concatenate(paths), return_counts=True)
        luck = [draw.uniform(1, 1.5) for _ in links]
        chosen.append(int(links[np.argmax(counts * appeal[links] * luck)]))
        paths = [path for path in paths if chosen[-1] not in path]
    return tuple(sorted(chosen))
