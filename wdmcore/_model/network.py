"""Nodes and the links between them."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cached_property
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from wdmcore._errors import InputError, located, unknown
from wdmcore._model.builder import Parallel, builder_of_graph
from wdmcore._model.checks import Ints, freeze_fields, frozen, number, whole
from wdmcore._model.links import (
    Edge,
    Link,
    Pair,
    check_size,
    names_of_links,
    plain_name,
)
from wdmcore._model.risks import Risk, risks_of
from wdmcore._runtime.notes import in_words


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A topology.

    Attributes:
        nodes: Their names. The order breaks ties between paths.
        links: Elsewhere a link is its index here. In a scenario's network, parallel ones whose
            lengths are equal or unknown have become the fibres of one.
        name: For tables and plots.
        positions: Where to draw each node, as (x, y).
        demands: The network's own traffic, by (source, destination).
        classes: The pairs that exist and their classes, from 1. If empty, every pair exists
            and its class is the hop count of its first path.
        duplex: Whether a call holds both directions of each link on its path.
        aliases: Other names for nodes, such as their numbers in a file.
        notes: The choices that were made in reading it.
        noise_notes: What its file says of noise that is left out; shown only with `--physical`.
        refusals: By use, why its file will not do for it. The uses are "km", "order" (of paths by
            length), "erlangs" (for its demands), "noise", "cores" and "protection".
        gnpy_file: If it is from one of GNPy's files, the contents, for `--physical gnpy`.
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
    noise_notes: Sequence[str] = field(default=(), kw_only=True)
    refusals: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    gnpy_file: bytes = field(default=b"", kw_only=True)

    def __post_init__(self) -> None:
        for name in ("nodes", "links", "notes", "noise_notes"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        freeze_fields(self)
        check_size(len(self.nodes), len(self.links))
        if not self.links:
            raise InputError(f"{self.name} has no links")
        if not all(isinstance(node, str) for node in self.nodes):
            raise InputError(f"the nodes of {self.name} must be named by strings")
        if len(self._numbers) < len(self.nodes):
            repeated = Counter(self.nodes).most_common(1)[0][0]
            raise InputError(f"{self.name} has two nodes named '{repeated}'")
        named = set(chain.from_iterable(chain(self._parallel, self.demands, self.classes)))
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
    def from_graph(
        cls, graph: Any, *, directed: bool | None = None, parallel: Parallel = None
    ) -> Network:
        """The network of a networkx graph, in which an undirected edge is two links."""
        builder = builder_of_graph(graph, directed, parallel)
        with located(builder.name):
            return builder.build(cls)

    def check_suits(self, use: str) -> None:
        """Raise an InputError if this is among its `refusals`."""
        if use in self.refusals:
            raise InputError(f"{self.name}: {self.refusals[use]}")

    @property
    def links_per_hop(self) -> int:
        """How many links a path lists for each hop: with `duplex`, one ahead and one back."""
        return 2 if self.duplex else 1

    def index(self, node: object) -> int:
        """A node's place in `nodes`, from its name or an alias, in any letter case."""
        if (place := self._find(str(node))) is None:
            raise self._unknown(str(node))
        return place

    def has_node(self, node: object) -> bool:
        """Whether `index` would find it."""
        return self._find(str(node)) is not None

    def _find(self, name: str) -> int | None:
        if name in self._numbers:
            return self._numbers[name]
        matches = self._loose_names.get(loosely(name), set())
        return next(iter(matches)) if len(matches) == 1 else None

    def _unknown(self, name: str) -> InputError:
        count, known = len(self.nodes), self._loose_names.keys()
        for first, stray in ((1, 0), (0, count)):
            if plain_name(name) == str(stray) and known >= {str(x + first) for x in range(count)}:
                return InputError(
                    f"unknown node '{name}'; this seems to count the nodes from {1 - first}, and "
                    f"the topology counts them from {first}, so "
                    f"{'add 1 to' if first else 'take 1 from'} each"
                )
        if name.isdecimal() and not any(each.isdecimal() for each in known):
            return InputError(f"unknown node '{name}'; they have names, such as {self.nodes[0]}")
        return unknown("node", name, self.nodes)

    def links_between(self, source: str, target: str) -> tuple[int, ...]:
        """The links from one node to another: several if there are parallel ones."""
        return tuple(self._parallel.get((source, target), ()))

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """Of parallel links, the shortest one way goes with the shortest back, and so on."""
        found = []
        for source, target in self._parallel:
            if self._numbers[source] > self._numbers[target] and (target, source) in self._parallel:
                continue
            ahead, back = (
                sorted(self.links_between(*ends), key=self._rank_among_parallels)
                for ends in ((source, target), (target, source))
            )
            for count, links in enumerate(zip_longest(ahead, back), 1):
                name = self._edge_name(source, target) + (f"#{count}" if count > 1 else "")
                found.append(Edge(name, tuple(link for link in links if link is not None)))
        return tuple(found)

    def _rank_among_parallels(self, link: int) -> tuple[float, str]:
        return self.links[link].length or 0, self.links[link].route or ""

    def _edge_name(self, source: str, target: str) -> str:
        """With an arrow, where a dash could join two other nodes as well."""
        text = f"{source}-{target}"
        is_plain = text.count("-") == 1 or len(self._joined_by_a_dash(text)) == 1
        return text if is_plain else f"{source}<->{target}"

    def _joined_by_a_dash(self, text: str) -> list[Pair]:
        splits = ((text[: dash.start()], text[dash.end() :]) for dash in re.finditer("-", text))
        return [x for x in splits if x in self._parallel or x[::-1] in self._parallel]

    def path_name(self, nodes: Sequence[str]) -> str:
        """Its nodes with dashes between, or with arrows if a name has a dash of its own."""
        return (" -> " if any("-" in node for node in nodes) else "-").join(nodes)

    def edge(self, name: object) -> Edge:
        """From a name such as 13-14, either way round, or from a pair of nodes."""
        text = "<->".join(map(str, name)) if isinstance(name, tuple | list) else str(name).strip()
        if text in self._edges_by_name:
            return self._edges_by_name[text]
        stem, number = re.sub(r"#\d+$", "", text), "".join(re.findall(r"#\d+$", text))
        # A node's own name may have a dash in it.
        splits = [(stem[: x.start()], stem[x.end() :]) for x in re.finditer("<?->|--?|[–—]", stem)]
        ends = [[self.nodes[self.index(x)] for x in own if self.has_node(x)] for own in splits]
        pairs = (pair for own in ends if len(own) == 2 for pair in (own, own[::-1]))
        keys = {
            self._edge_name(*pair) + number.removesuffix("#1")
            for pair in pairs
            if self.links_between(*pair)
        }
        meant = sorted(keys & self._edges_by_name.keys())
        if len(meant) > 1:
            raise InputError(f"the edge '{text}' could be {' or '.join(meant)}; write one of those")
        if meant:
            return self._edges_by_name[meant[0]]
        raise self._unknown_edge(text, max(ends, key=len, default=[]))

    def _unknown_edge(self, name: str, nodes: list[str]) -> InputError:
        def ends(edge: Edge) -> set[str]:
            return {self.links[edge.links[0]].source, self.links[edge.links[0]].target}

        near = [edge.name for edge in self.edges if ends(edge) & set(nodes)]
        if not near:
            return unknown("edge", name, self._edges_by_name)
        if len(nodes) == 1:
            near.sort(key=lambda each: -SequenceMatcher(None, loosely(name), loosely(each)).ratio())
        return InputError(f"unknown edge '{name}'; the nearest are {in_words(near, 8)}")

    @cached_property
    def link_edges(self) -> Ints:
        """By link, the place of its edge in `edges`."""
        found = np.zeros(len(self.links), dtype=np.int32)
        for place, edge in enumerate(self.edges):
            found[list(edge.links)] = place
        return frozen(found)

    @cached_property
    def risks(self) -> tuple[Risk, ...]:
        """What can be cut at one time: each shared risk group, and each edge that is in none."""
        return risks_of(self.links, self.edges)

    @cached_property
    def link_risks(self) -> tuple[frozenset[int], ...]:
        """By link, the places among `risks` of those that would cut it."""
        by_edge: list[set[int]] = [set() for _ in self.edges]
        for place, risk in enumerate(self.risks):
            for edge in risk.edges:
                by_edge[edge].add(place)
        return tuple(frozenset(by_edge[edge]) for edge in self.link_edges.tolist())

    @cached_property
    def _edges_by_name(self) -> dict[str, Edge]:
        return {edge.name: edge for edge in self.edges}

    @cached_property
    def link_names(self) -> tuple[str, ...]:
        """SOURCE->TARGET for each link, with #2 and so on for parallel ones."""
        return tuple(names_of_links((link.source, link.target) for link in self.links))

    @cached_property
    def symmetric(self) -> bool:
        """Whether each link has one in the other direction."""
        return all(
            len(links) == len(self.links_between(target, source))
            for (source, target), links in self._parallel.items()
        )

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {node: index for index, node in enumerate(self.nodes)}

    @cached_property
    def _loose_names(self) -> dict[str, set[int]]:
        names, aliases = defaultdict(set), self.aliases
        # Where node 1 has the id 0, and node 2 the id 1, a file of ids would be half right.
        if any(x.isdecimal() and x in self._numbers and x != node for x, node in aliases.items()):
            aliases = {name: node for name, node in aliases.items() if not name.isdecimal()}
        for name, node in (*zip(self.nodes, self.nodes, strict=True), *aliases.items()):
            names[loosely(name)].add(self._numbers[node])
        return dict(names)

    @cached_property
    def _parallel(self) -> dict[Pair, list[int]]:
        found = defaultdict(list)
        for index, link in enumerate(self.links):
            found[link.source, link.target].append(index)
        return dict(found)


def loosely(name: str) -> str:
    """Without the differences of case, spacing and width that typing makes."""
    return plain_name(" ".join(unicodedata.normalize("NFKC", name).casefold().split()))
