"""Pools of transceivers or of regenerators, by node."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from wdmcore._errors import InputError, located
from wdmcore._model.checks import FrozenDict, Ints, listed, whole
from wdmcore._model.network import Network

MOST_IN_A_POOL = 100_000
UNLIMITED = 2**30


def parse_pools(given: Any, network: Network, kind: str) -> dict[str, Any]:
    """NODE=N,... or a dict, in which `all` stands for the nodes that are not named.

    A number alone is that many transceivers at every node. A regenerator's node may stand alone.
    """
    if given is None or str(given).strip().lower() == "none":
        return {}
    if isinstance(given, Mapping):
        items = list(given.items())
    else:
        parts = [str(each).rpartition("=") for each in listed(given)]
        items = [(node.strip(), size) if equals else (size, None) for node, equals, size in parts]
    if kind == "transceivers" and len(items) == 1 and items[0][1] is None:
        items = [("all", items[0][0])]
    found, others = dict[str, Any](), dict[str, Any]()
    with located(f"--{kind}"):
        for node, size in items:
            if kind == "transceivers" and size is None:
                raise InputError(
                    "give one number for every node, or NODE=N for some, as in all=40,4=60; to "
                    "try several in turn, use --sweep"
                )
            if str(node).lower() == "all" and not network.has_node(node) and not others:
                others = dict.fromkeys(network.nodes, size)
            elif (name := network.nodes[network.index(node)]) in found:
                raise InputError(f"node {name} is given twice")
            else:
                found[name] = size
    return others | found


def checked_pools(given: Mapping[str, Any], network: Network, kind: str) -> Mapping[str, Any]:
    """In the order of the nodes."""
    found = {}
    for node, size in sorted(given.items(), key=lambda item: network.index(item[0])):
        if size is not None or kind == "transceivers":
            size = whole(size, f"the {kind} at node {node}", 0, MOST_IN_A_POOL)
        found[network.nodes[network.index(node)]] = size
    return FrozenDict(found)


def pool_sizes(pools: Mapping[str, int | None], network: Network, elsewhere: int) -> Ints:
    """By node."""
    sizes = [pools.get(node, elsewhere) for node in network.nodes]
    return np.array([UNLIMITED if size is None else size for size in sizes], dtype=np.int32)
