"""The candidate paths of each source-destination pair."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, permutations
from typing import overload

import numpy as np

from wdmcore._errors import InputError, TooLargeError
from wdmcore._kernels.paths import PathFinder
from wdmcore._model.checks import MAX_HOPS, MAX_NODES, MAX_PATHS, Ints, frozen
from wdmcore._model.network import Network
from wdmcore._runtime.memory import require_memory
from wdmcore._runtime.progress import track

NodePair = tuple[int, int]
LinkPath = tuple[int, ...]
_FEWER = "ask for fewer paths, or list the pairs that matter in a traffic file"


@dataclass(frozen=True, slots=True)
class Path:
    """One way for a pair's calls to go.

    Attributes:
        index: Its place among the scenario's paths.
        pair: The place of its pair among the scenario's pairs.
        rank: 0 for the pair's first choice, 1 for the next, and so on.
        traffic_class: The pair's class, from 1.
        hops: How many links lie between its ends.
        links: The links that a call holds, in order. With duplex, each is followed by its reverse.
        nodes: The names of its nodes, in order.
        length: The sum of its links' lengths, or None if one is unknown.
    """

    index: int
    pair: int
    rank: int
    traffic_class: int
    hops: int
    links: tuple[int, ...]
    nodes: tuple[str, ...]
    length: float | None

    @property
    def source(self) -> str:
        return self.nodes[0]

    @property
    def destination(self) -> str:
        return self.nodes[-1]


class Routes(Sequence[Path]):
    """Every candidate path: a sequence of Path, and read-only arrays for work in bulk.

    Attributes:
        network: Whose paths they are.
        pairs: By pair, the indices of its source and its destination, in rising order.
        pair_class: By pair, its class.
        class_count: The highest class.
        first_path: By pair, its first path's index; then the number of paths.
        path_pair: By path, its pair.
        path_class: By path, its pair's class.
        hops: By path.
        first_link: By path, where its links start in `links`; then their total.
        links: The links of all paths, end to end.
    """

    def __init__(self, network: Network, candidates: Mapping[NodePair, Sequence[LinkPath]]) -> None:
        pairs = sorted(candidates)
        paths = [path for pair in pairs for path in candidates[pair]]
        counts = np.array([len(candidates[pair]) for pair in pairs])
        hops = np.fromiter(map(len, paths), np.int32, len(paths))
        links = np.fromiter(chain.from_iterable(paths), np.int32, int(hops.sum()))
        if network.duplex:
            links = np.column_stack([links, _reverse_links(network)[links]]).ravel()
        self.network = network
        self.pairs: Ints = frozen(np.array(pairs, dtype=np.int32))
        self.first_path: Ints = _starts(counts)
        self.path_pair: Ints = frozen(np.repeat(np.arange(len(pairs), dtype=np.int32), counts))
        self.hops: Ints = frozen(hops)
        self.first_link: Ints = _starts(hops * (2 if network.duplex else 1))
        self.links: Ints = frozen(links)
        if network.classes:
            classes = np.array([network.classes[pair] for pair in self.pair_names], dtype=np.int32)
        else:
            classes = hops[self.first_path[:-1]]
        self.pair_class: Ints = frozen(classes)
        self.path_class: Ints = frozen(classes[self.path_pair])
        self.class_count: int = max(network.classes.values(), default=int(classes.max()))

    @cached_property
    def pair_names(self) -> tuple[tuple[str, str], ...]:
        """By pair, the names of its source and its destination."""
        nodes = self.network.nodes
        return tuple((nodes[source], nodes[target]) for source, target in self.pairs.tolist())

    def __len__(self) -> int:
        return len(self.hops)

    def __iter__(self) -> Iterator[Path]:
        return map(self._path, range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Path: ...
    @overload
    def __getitem__(self, index: slice) -> list[Path]: ...
    def __getitem__(self, index: int | slice) -> Path | list[Path]:
        chosen = range(len(self))[index]
        return self._path(chosen) if isinstance(chosen, int) else list(map(self._path, chosen))

    def _path(self, index: int) -> Path:
        pair = int(self.path_pair[index])
        links = tuple(self.links[self.first_link[index] : self.first_link[index + 1]].tolist())
        forward = [self.network.links[link] for link in links[:: 2 if self.network.duplex else 1]]
        lengths = [link.length for link in forward if link.length is not None]
        return Path(
            index=index,
            pair=pair,
            rank=index - int(self.first_path[pair]),
            traffic_class=int(self.pair_class[pair]),
            hops=len(forward),
            links=links,
            nodes=(forward[0].source, *(link.target for link in forward)),
            length=sum(lengths) if len(lengths) == len(forward) else None,
        )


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


def shortest_paths(
    network: Network, pairs: Sequence[NodePair] | None, wanted: int, by_length: bool
) -> dict[NodePair, list[LinkPath]]:
    """Up to `wanted` paths for each of these pairs, or of all, that has any."""
    nodes = len(network.nodes)
    count = nodes * (nodes - 1) if pairs is None else len(pairs)
    check_path_count(count, wanted)
    finder = PathFinder(nodes, *link_ends(network), _costs(network, by_length))
    if count * wanted * nodes > 1_000_000:
        _foresee_size(finder, nodes, pairs, count, wanted)
    if pairs is None:
        pairs = list(permutations(range(nodes), 2))
    found, hops = {}, 0
    for pair in track(sorted(pairs, key=lambda pair: pair[1]), "finding paths", count):
        if paths := finder.find(*pair, wanted):
            found[pair] = paths
            hops += sum(map(len, paths))
            if hops > MAX_HOPS:
                check_hops(len(found) * wanted, hops)
    return found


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


def link_ends(network: Network) -> tuple[Ints, Ints]:
    """By link, the indices of its source and of its target."""
    sources = [network.index(link.source) for link in network.links]
    targets = [network.index(link.target) for link in network.links]
    return np.array(sources, dtype=np.int32), np.array(targets, dtype=np.int32)


def _costs(network: Network, by_length: bool) -> Ints:
    """Whole costs that order by length and then by hops."""
    lengths = np.array([link.length for link in network.links], dtype=float)
    if not by_length or np.isnan(lengths).any() or lengths.max() < 1e-100:
        return np.ones(len(lengths), dtype=np.int64)
    # A power of ten keeps decimal lengths exact, so that 0.1 + 0.2 ties with 0.3.
    scale = 10.0 ** (10 - math.ceil(math.log10(lengths.max())))
    costs: Ints = np.rint(lengths * scale).astype(np.int64) * MAX_NODES + 1
    return costs


def _reverse_links(network: Network) -> Ints:
    """Of parallel fibres, the shortest one way goes with the shortest back, and so on."""

    def in_order(source: str, target: str) -> list[int]:
        return sorted(network.links_between(source, target), key=kind)

    def kind(index: int) -> tuple[float, int]:
        link = network.links[index]
        return link.length or 0, link.wavelengths or 0

    reverse = np.zeros(len(network.links), dtype=np.int32)
    for source, target in {(link.source, link.target) for link in network.links}:
        reverse[in_order(source, target)] = in_order(target, source)
    return reverse


def _starts(counts: Ints) -> Ints:
    if counts.sum(dtype=np.int64) >= 2**31:
        raise InputError("the paths hold more than 2 billion links in all; ask for fewer")
    return frozen(np.concatenate([[0], np.cumsum(counts)]).astype(np.int32))
