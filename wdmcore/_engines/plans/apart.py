"""Demands that must be disjoint. Their paths are settled before the search."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from wdmcore._engines.plans.choices import PathFormat
from wdmcore._model.demands import Demand
from wdmcore._model.detours import risks_on
from wdmcore._model.network import Network
from wdmcore._model.routes import LinkPath

_MOST_TRIED = 20_000  # sets of paths, for each demand that joins a group


def kept_apart(
    network: Network,
    demands: Sequence[Demand],
    choices: list[list[PathFormat] | str],
    in_service: Mapping[str, LinkPath],
) -> list[list[PathFormat] | str]:
    """Each such demand keeps one path. Where no set of paths will do, the later one has none."""
    import networkx

    graph, places = networkx.Graph(), {each.id: at for at, each in enumerate(demands)}
    for each in demands:
        for other in (other for other in each.apart if other.id != each.id):
            was = graph.get_edge_data(each.id, other.id, {}).get("of_nodes")
            graph.add_edge(each.id, other.id, of_nodes=was or other.of_nodes)
    found = list(choices)
    for group in networkx.connected_components(graph):
        paths = {name: [in_service[name]] for name in sorted(group & in_service.keys())}
        chosen = {name: own[0] for name, own in paths.items()}
        for at in sorted(places[name] for name in group & places.keys()):
            if isinstance(own := choices[at], str):
                continue
            more = paths | {demands[at].id: list(dict.fromkeys(each.links for each in own))}
            tried = islice(_sets(network, graph, list(more.items()), {}), _MOST_TRIED)
            if whole := next(filter(None, tried), None):
                paths, chosen = more, whole
            else:
                found[at] = "disjoint"
        for name in chosen.keys() & places.keys():
            own = choices[places[name]]
            found[places[name]] = [
                x for x in own if isinstance(x, PathFormat) and x.links == chosen[name]
            ]
    return found


def _sets(
    network: Network,
    graph: Any,
    left: list[tuple[str, list[LinkPath]]],
    chosen: dict[str, LinkPath],
) -> Iterator[dict[str, LinkPath] | None]:
    """By backtracking, the shorter paths first. It yields None for each dead end."""
    if not left:
        yield chosen
        return
    name, paths = left[0]
    for path in paths:
        others = ((chosen[x], own["of_nodes"]) for x, own in graph[name].items() if x in chosen)
        if any(_meet(network, path, *each) for each in others):
            yield None
        else:
            yield from _sets(network, graph, left[1:], chosen | {name: path})


def _meet(network: Network, one: LinkPath, other: LinkPath, of_nodes: bool) -> bool:
    """They may share a node at which either ends."""
    kind = "nodes" if of_nodes else "edges"
    return bool(risks_on(network, one, kind) & risks_on(network, other, kind))
