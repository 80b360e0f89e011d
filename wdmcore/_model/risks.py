"""What can fail at one time: a shared risk group, or else an edge alone."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from wdmcore._errors import InputError
from wdmcore._model.attributes import RISKS, Attributes
from wdmcore._model.links import Edge, Link, plain_name
from wdmcore._model.roles import matches

GROUP = "srlg:"  # begins the name of a group, wherever an edge's could stand
_BLANKS = {"", "-", "none", "null", "nan", "n/a", "na"}


class Risk(NamedTuple):
    """Edges that one accident cuts together.

    Attributes:
        name: That of a shared risk group, as in srlg:duct7; or of an edge that is in none.
        edges: Their places among the network's.
    """

    name: str
    edges: tuple[int, ...]


def risks_of(links: Sequence[Link], edges: Sequence[Edge]) -> tuple[Risk, ...]:
    """In the order of their first edges. A group that either link of an edge lists has the edge."""
    found: dict[object, tuple[str, list[int]]] = {}
    for place, edge in enumerate(edges):
        groups = {x.casefold(): GROUP + x for link in edge.links for x in links[link].groups}
        for key, name in groups.items() or [(place, edge.name)]:
            found.setdefault(key, (name, []))[1].append(place)
    return tuple(Risk(name, tuple(own)) for name, own in found.values())


def groups_of(attributes: Attributes) -> tuple[tuple[str, ...], list[object]]:
    """Those of an edge, and the keys that give them. There may be several, as srlg and srlg2."""
    keys = list(attributes)
    keys = [keys[match.at] for match in matches(RISKS, list(map(str, keys)))]
    return _groups_in([attributes[key] for key in keys]), keys


def with_listed_groups(links: list[Link], listed: object, names: Mapping[str, str]) -> list[Link]:
    """A graph's own attribute may list each group's edges, as pairs or as names such as 1-2.

    The links have their nodes' ids, by which `names` are given.
    """
    if listed is not None and not isinstance(listed, Mapping):
        raise InputError("the network's own srlg must give each group's edges, as {GROUP: [EDGES]}")
    places: dict[str, set[int]] = {}
    for at, link in enumerate(links if listed else ()):
        for ends in ((link.source, link.target), (names[link.source], names[link.target])):
            for name in ("-".join(ends), "-".join(ends[::-1])):
                places.setdefault(name, set()).add(at)
    for group, edges in (listed or {}).items():
        for edge in edges if isinstance(edges, list | tuple | set) else [edges]:
            name = "-".join(map(str, edge)) if isinstance(edge, list | tuple) else str(edge).strip()
            if name not in places:
                raise InputError(f"the shared risk group {group} has {name}, which is no edge")
            for at in places[name]:
                links[at] = replace(links[at], groups=(*links[at].groups, str(group)))
    _check_names(name for link in links for name in link.groups)
    return links


def _groups_in(given: object) -> tuple[str, ...]:
    """From a list, or from a cell such as 3;7. Spaces part only names that each have a digit."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(dict.fromkeys(name for each in given for name in _groups_in(each)))
    text = re.sub(r"""[][(){}'"]""", "", str(given)).strip()
    names = list[str]()
    for part in [text] if re.fullmatch(r"\d+,0+", text) else re.split(r"[,;|]", text):
        words = part.split()
        are_several = all(re.search(r"\d", word) for word in words)
        names += words if are_several else [" ".join(words)]
    return tuple(dict.fromkeys(plain_name(x) for x in names if x.casefold() not in _BLANKS))


def _check_names(names: Iterable[str]) -> None:
    """Refuse one that could as well be several."""
    known = {name.casefold(): name for name in names}
    for key, name in known.items():
        words = re.split(r"[\s/+&]+", key)
        if len(words) > 1 and (known.keys() & words or all(map(str.isdecimal, words))):
            raise InputError(
                f"'{name}' could be one shared risk group or several; put semicolons between "
                "groups, and _ within a name"
            )
