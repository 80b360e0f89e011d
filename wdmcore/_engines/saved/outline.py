"""What a saved policy knows of its scenario, and finding the same things in another by name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from wdmcore._errors import NotApplicableError
from wdmcore._model.checks import Ints
from wdmcore._model.links import names_of_links
from wdmcore._model.routes import link_ends
from wdmcore._model.scenario import Scenario
from wdmcore._runtime.notes import in_words, note

ARRAYS = ("link_ends", "wavelengths", "first_path", "first_link", "links", "pair_service")


@dataclass(frozen=True, eq=False)
class Outline:
    """All that a scenario must have for a policy to run. The last four are as in Routes."""

    nodes: list[str]
    converters: list[str]
    services: list[str]
    duplex: bool
    sizes: list[float] | None
    widths: list[list[int]] | None
    link_ends: Ints  # by link: its source and its target, as places in `nodes`
    wavelengths: Ints  # by link and fibre; or by link, if each has one
    first_path: Ints
    first_link: Ints
    links: Ints
    pair_service: Ints

    @classmethod
    def of(cls, scenario: Scenario) -> Outline:
        routes, sizes = scenario.paths, scenario.sizes
        return cls(
            nodes=list(scenario.network.nodes),
            converters=sorted(scenario.converters),
            services=list(routes.services),
            duplex=scenario.network.duplex,
            sizes=list(sizes.values) if sizes else None,
            widths=[list(each) for each in sizes.widths] if sizes else None,
            link_ends=np.column_stack(link_ends(scenario.network)),
            wavelengths=scenario.fibre_wavelengths,
            first_path=routes.first_path,
            first_link=routes.first_link,
            links=routes.links,
            pair_service=routes.pair_service,
        )


class Places(NamedTuple):
    """For each link, pair, path and node of a scenario, its place in what was saved."""

    links: Ints
    pairs: Ints
    paths: Ints
    nodes: Ints


def find_places(saved: Outline, own: Outline, file: str) -> Places:
    """Raises NotApplicableError with the first thing that differs."""
    names = _nodes_as_named_here(saved, own, file)
    then, now = _link_names(saved, names), _link_names(own, own.nodes)
    links = _places_of(then, now, "link")
    for name, old, new in zip(now, saved.wavelengths[links], own.wavelengths, strict=True):
        if _fibres_in_words(old) != _fibres_in_words(new):
            raise NotApplicableError(
                f"it was made for other wavelengths: {_fibres_in_words(old)} on {name}, "
                f"which has {_fibres_in_words(new)} here"
            )
    renamed = dict(zip(saved.nodes, names, strict=True))
    _check_same([renamed[node] for node in saved.converters], own.converters, "converter at")
    _check_calls(saved, own)
    folded = [[name.casefold() for name in each.services] for each in (saved, own)]
    services = _places_of(folded[0], folded[1], "service") if any(folded) else np.zeros(1, int)
    paths = _path_places(saved, own, links[own.links], services[own.pair_service], then)
    pairs = np.searchsorted(saved.first_path, paths[own.first_path[:-1]], side="right") - 1
    return Places(links, pairs, paths, _places_of(names, own.nodes, "node"))


def _nodes_as_named_here(saved: Outline, own: Outline, file: str) -> list[str]:
    by_name = {name.casefold(): name for name in own.nodes}
    if set(saved.nodes) == set(own.nodes):
        return saved.nodes
    if sorted(map(str.casefold, saved.nodes)) == sorted(by_name):
        return [by_name[name.casefold()] for name in saved.nodes]
    if len(saved.nodes) != len(own.nodes):
        _check_same(saved.nodes, own.nodes, "node")
    renamed = renamed_nodes(saved, own)
    pairs = in_words([f"{then} is {now}" for then, now in renamed.items()], 3)
    note(f"{file} has other names for some nodes, which were matched in order: {pairs}")
    return [renamed.get(name) or by_name[name.casefold()] for name in saved.nodes]


def renamed_nodes(saved: Outline, own: Outline) -> dict[str, str]:
    """Those whose names agree are the same nodes. The others are paired in order."""
    shared = set(map(str.casefold, saved.nodes)) & set(map(str.casefold, own.nodes))
    gone, new = ([x for x in each.nodes if x.casefold() not in shared] for each in (saved, own))
    if len(gone) != len(new):
        _check_same(saved.nodes, own.nodes, "node")
    return dict(zip(gone, new, strict=True))


def _fibres_in_words(widths: Ints) -> str:
    return " + ".join(str(width) for width in np.ravel(widths) if width) or "none"


def _link_names(outline: Outline, nodes: Sequence[str]) -> list[str]:
    return names_of_links((nodes[a], nodes[b]) for a, b in outline.link_ends.tolist())


def _check_same(saved: Iterable[str], own: Iterable[str], what: str) -> None:
    then, now = Counter(saved), Counter(own)
    faults = []
    if gone := list(then - now):
        faults.append(f"it was made with the {what} {in_words(gone, 4)}, which this lacks")
    if new := list(now - then):
        faults.append(f"it was made without the {what} {in_words(new, 4)}")
    if faults:
        raise NotApplicableError("; and ".join(faults))


def _places_of(saved: Sequence[str], own: Sequence[str], what: str) -> Ints:
    _check_same(saved, own, what)
    place = {name: at for at, name in enumerate(saved)}
    return np.array([place[name] for name in own])


def _check_calls(saved: Outline, own: Outline) -> None:
    def in_short(sizes: list[float] | None) -> str:
        return in_words([f"{size:g}" for size in sizes], 6) if sizes else "one wavelength"

    if saved.duplex != own.duplex:
        raise NotApplicableError(f"it was made for {'duplex' if saved.duplex else 'one-way'} calls")
    if saved.sizes != own.sizes:
        raise NotApplicableError(
            f"it was made for other sizes: {in_short(saved.sizes)}, and not {in_short(own.sizes)}"
        )
    if saved.widths != own.widths:
        raise NotApplicableError(
            "it was made for other widths: the modulations or the guard differ"
        )


def _path_places(
    saved: Outline, own: Outline, links: Ints, services: Ints, link_names: list[str]
) -> Ints:
    """`links` and `services` are the scenario's, numbered as they were saved."""
    then = saved.first_path, saved.first_link, saved.links, saved.pair_service
    now = own.first_path, own.first_link, links, services
    if all(map(np.array_equal, then, now)):  # as is usual, and there may be millions
        return np.arange(len(own.first_link) - 1)
    place = {key: at for at, key in enumerate(_path_keys(*then))}
    keys = _path_keys(*now)

    def in_full(key: Any) -> str:
        service, *held = key
        names = ", ".join(link_names[link] for link in held[:: 2 if saved.duplex else 1])
        return f"over {names}" + (f" for {saved.services[service]}" if saved.services else "")

    counts = f"it was made for other paths: {len(place):,}, where this has {len(keys):,}"
    for key in (key for key in keys if key not in place):
        raise NotApplicableError(f"{counts}, and it lacks the one {in_full(key)}")
    for key in sorted(place.keys() - set(keys), key=place.__getitem__):
        raise NotApplicableError(f"{counts}, and this lacks the one {in_full(key)}")
    return np.array([place[key] for key in keys])


def _path_keys(first_path: Ints, first_link: Ints, links: Ints, services: Ints) -> list[Hashable]:
    held, by_path = links.tolist(), np.repeat(services, np.diff(first_path)).tolist()
    spans = pairwise(first_link.tolist())
    return [(service, *held[a:b]) for service, (a, b) in zip(by_path, spans, strict=True)]
