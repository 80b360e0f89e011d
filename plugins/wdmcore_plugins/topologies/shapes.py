"""Tandems, rings and meshes."""

import difflib
import itertools
import json
import math
import os
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any, Literal

from wdmcore import InputError, Link, Network, read_network
from wdmcore_plugins.topologies.reference_networks import NAMES, reference_network


def tandem(hops: int = 2, classes: int | None = None) -> Network:
    """Links in a row, from node 1. Each pair is a class; classes=2 leaves out the second hop's."""
    if not 1 <= hops <= 1000:
        raise InputError(f"tandem: hops must be from 1 to 1,000, not {hops}")
    nodes = _numbered(hops + 1)
    pairs = list(itertools.combinations(nodes, 2))
    if classes not in (None, len(pairs)) and (hops, classes) != (2, 2):
        raise InputError(
            f"a tandem of {hops} hop(s) has {len(pairs)} class(es), not {classes}; only the "
            "two-hop tandem has another form, classes=2"
        )
    return Network(
        nodes,
        [Link(*ends) for ends in itertools.pairwise(nodes)],
        name="tandem",
        positions={node: (at, 0) for at, node in enumerate(nodes)},
        classes={pair: label for label, pair in enumerate(pairs[:classes], 1)},
    )


def ring(nodes: int = 4, bidirectional: bool = False, duplex: bool = False) -> Network:
    """Nodes 1 to N in a circle, one way round unless bidirectional."""
    least = 3 if bidirectional or duplex else 2
    if not least <= nodes <= 1000:
        raise InputError(f"this ring needs from {least} to 1,000 nodes, not {nodes}")
    names = _numbered(nodes)
    links = [Link(*ends) for ends in itertools.pairwise([*names, names[0]])]
    if bidirectional or duplex:
        links += [Link(link.target, link.source) for link in links]
    turns = {name: 2 * math.pi * at / nodes for at, name in enumerate(names)}
    positions = {name: (math.sin(turn), math.cos(turn)) for name, turn in turns.items()}
    return Network(names, links, name=f"ring:{nodes}", positions=positions, duplex=duplex)


def mesh(
    network: Any = "nsfnet",
    duplex: bool | None = None,
    directed: bool | None = None,
    own_wavelengths: bool = True,
    sheet: str | None = None,
    encoding: str | None = None,
    parallel: Literal["edges", "fibres"] | None = None,
) -> Network:
    """A network by name, such as nsfnet or topohub's sndlib/germany50, or from a file.

    network: also cost239, usnet, jpn48, cost239-ptrnet, nsfnet-nevin, usa100 or tataind.
    duplex: a call holds both directions of each link. By default, only in a GNPy network.
    directed: whether each edge in the file is one link or two; by default the file decides.
    own_wavelengths: false drops the file's numbers of wavelengths, so that -w applies.
    sheet: of a workbook; by default the one that holds the links.
    encoding: of a file that is not Unicode, such as cp1250.
    parallel: whether entries of one length between two nodes are edges, which are cut one at a
        time, or fibres of one edge.
    """
    if not isinstance(network, str | os.PathLike):
        found = Network.from_graph(network, directed=directed, parallel=parallel)
    elif isinstance(network, str) and network.lower() in NAMES:
        found = reference_network(network.lower())
    elif os.path.exists(network):
        found = read_network(
            network, directed=directed, sheet=sheet, encoding=encoding, parallel=parallel
        )
    else:
        found = _from_topohub(str(network), directed)
    links = found.links
    if not own_wavelengths:
        links = [replace(link, wavelengths=None, fibre_wavelengths=()) for link in links]
    return replace(found, links=links, duplex=found.duplex if duplex is None else duplex)


def _numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def _from_topohub(name: str, directed: bool | None) -> Network:
    import networkx

    # topohub.get() cannot list names, and decodes its files by the locale.
    folder = Path(str(resources.files("topohub"))) / "data"
    files = {x.relative_to(folder).as_posix()[:-5].lower(): x for x in folder.rglob("*.json")}
    if name.lower() not in files:
        nearest = [key for key in files if key.endswith(f"/{name.lower()}")]
        nearest += difflib.get_close_matches(name.lower(), [*NAMES, *files], n=1)
        advice = f"did you mean '{nearest[0]}'?" if nearest else "try nsfnet or sndlib/germany50"
        raise InputError(f"'{name}' is neither a file nor a known network; {advice}")
    graph = networkx.node_link_graph(json.loads(files[name.lower()].read_bytes()), edges="edges")
    graph.graph["name"] = name
    _drop_statistics(graph)
    collection = name.lower().partition("/")[0]
    if collection == "sndlib":
        _drop_lengths_from_pixels(graph)
    network = Network.from_graph(graph, directed=directed)
    notes = [*network.notes, *([_zoo_omissions(graph)] if collection == "topozoo" else [])]
    return replace(network, notes=[type(text)(f"{name}: {text}") for text in notes])


def _drop_statistics(graph: Any) -> None:
    """topohub's own, which describe no part of the network."""
    graph.graph.pop("stats", None)
    for _, _, attributes in graph.edges(data=True):
        for key in ("ecmp_fwd", "ecmp_bwd"):
            attributes.pop(key, None)


def _drop_lengths_from_pixels(graph: Any) -> None:
    """topohub takes every coordinate for degrees, though SNDlib's whole numbers are pixels."""
    if all(x % 1 == y % 1 == 0 for _, (x, y) in graph.nodes(data="pos")):
        for _, _, attributes in graph.edges(data=True):
            del attributes["dist"]


def _zoo_omissions(graph: Any) -> str:
    """The Zoo numbers its nodes from 0, so a gap shows that one was dropped."""
    least = max(int(node) for node in graph) + 1
    extent = "so it may lack some of the Zoo's"
    if least > len(graph):
        extent = f"and so has {len(graph)} nodes where the Zoo has at least {least}"
    return (
        f"topohub drops nodes without coordinates and merges parallel edges, {extent}; for the "
        "whole network, give the Zoo's own GML file"
    )
