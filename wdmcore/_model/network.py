"""Nodes and the fibres between them."""

from __future__ import annotations

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

from wdmcore._errors import InputError, located, unknown
from wdmcore._model.builder import builder_of_graph
from wdmcore._model.checks import number, whole
from wdmcore._model.links import Link, Pair, check_size, names_of_links, plain_name


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A topology.

    Attributes:
        nodes: Their names. The order breaks ties between paths.
        links: The fibres. Elsewhere a link is its index here.
        name: For tables and plots.
        positions: Where to draw each node, as (x, y).
        demands: The network's own traffic, by (source, destination).
        classes: The pairs that exist and their classes, from 1. If empty, every pair exists
            and its class is the hop count of its first path.
        duplex: Whether a call holds both directions of each link on its path.
        aliases: Other names for nodes, such as their numbers in a file.
        notes: The choices that were made in reading it.
    """

    nodes: Sequence[str]
    links: Sequence[Link]
    name: str = field(default="network", kw_only=True)
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict, kw_only=True)
    demands: Mapping[Pair, float] = field(default_factory=dict, kw_only=True)
    classes: Mapping[Pair, int] = field(default_factory=dict, kw_only=True)
    duplex: bool = field(default=False, kw_only=True)
    aliases: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    notes: Sequence[str] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        for name in ("nodes", "links", "notes"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        check_size(len(self.nodes), len(self.links))
        if not self.links:
            raise InputError(f"{self.name} has no links")
        if not all(isinstance(node, str) for node in self.nodes):
            raise InputError(f"the nodes of {self.name} must be named by strings")
        if len(self._numbers) < len(self.nodes):
            repeated = Counter(self.nodes).most_common(1)[0][0]
            raise InputError(f"{self.name} has two nodes named '{repeated}'")
        named = set(chain.from_iterable(chain(self._fibres, self.demands, self.classes)))
        if strangers := named - self._numbers.keys():
            raise unknown("node", min(map(str, strangers)), self.nodes)
        for (source, destination), demand in self.demands.items():
            number(demand, f"the demand from {source} to {destination}")
        count = len(self.classes)
        for (source, destination), label in self.classes.items():
            if type(label) is not int or not 1 <= label <= count:
                whole(label, f"the class of {source} to {destination}", 1, count)
        if self.duplex and not self.symmetric:
            raise InputError(
                f"duplex needs a fibre back for every fibre, and {self.name} lacks one"
            )

    def __repr__(self) -> str:
        return f"<Network {self.name}: {len(self.nodes)} nodes, {len(self.links)} links>"

    @classmethod
    def from_graph(cls, graph: Any, *, directed: bool | None = None) -> Network:
        """The network of a networkx graph, in which an undirected edge is two links."""
        builder = builder_of_graph(graph, directed)
        with located(builder.name):
            return builder.build(cls)

    def index(self, node: object) -> int:
        """A node's place in `nodes`, from its name or an alias, in any letter case."""
        name = str(node)
        if name in self._numbers:
            return self._numbers[name]
        matches = self._loose_names.get(_loosely(name), set())
        if len(matches) != 1:
            raise unknown("node", name, self.nodes)
        return next(iter(matches))

    def links_between(self, source: str, target: str) -> tuple[int, ...]:
        """The links from one node to another: several if there are parallel fibres."""
        return tuple(self._fibres.get((source, target), ()))

    @cached_property
    def link_names(self) -> tuple[str, ...]:
        """SOURCE->TARGET for each link, with #2 and so on for parallel fibres."""
        return tuple(names_of_links((link.source, link.target) for link in self.links))

    @cached_property
    def symmetric(self) -> bool:
        """Whether each link has one in the other direction."""
        return all(
            len(links) == len(self.links_between(target, source))
            for (source, target), links in self._fibres.items()
        )

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {node: index for index, node in enumerate(self.nodes)}

    @cached_property
    def _loose_names(self) -> dict[str, set[int]]:
        names = defaultdict(set)
        for name, node in (*zip(self.nodes, self.nodes, strict=True), *self.aliases.items()):
            names[_loosely(name)].add(self._numbers[node])
        return dict(names)

    @cached_property
    def _fibres(self) -> dict[Pair, list[int]]:
        fibres = defaultdict(list)
        for index, link in enumerate(self.links):
            fibres[link.source, link.target].append(index)
        return dict(fibres)


def _loosely(name: str) -> str:
    return plain_name(" ".join(unicodedata.normalize("NFC", name).casefold().split()))
