"""The attributes of a file's nodes and edges, and what those that are left out would change."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from wdmcore._errors import InputError
from wdmcore._model.roles import Match, Role, matches

Attributes = Mapping[Any, Any]
Point = tuple[float, float]

# Parallel entries that differ in one of these do not lie together.
ROUTE = Role("route duct conduit cable corridor trench path srlg srlgs", is_label=True)
RISKS = Role(
    " ".join(
        f"{name}{ending}"
        for name in ("srlg", "srg", "riskgroup", "sharedriskgroup", "sharedrisklinkgroup")
        for ending in ("", "s", "ids", "names", "list", "set", "group", "groups", *range(20))
    ),
    is_label=True,
)
_DUCT = Role("duct ducts conduit trench", is_label=True)
_OF_NOISE = Role(
    "loss attenuation losscoef lossdb lossdbkm lossperkm attenuationdbkm lineicatt alpha spanloss "
    "spans amplifiers noisefigure nf dispersion fibretype fibertype osnr snr gsnr",
    is_count=True,
)
_OF_USE = Role(
    "direction directed bidirectional unidirectional oneway twoway enabled disabled active "
    "inservice status"
)
_NAMES = {"id", "key", "label", "name", "source", "target", "src", "dst"}


class Found(NamedTuple):
    name: Any = ""
    value: Any = None
    unit: str = ""


def find(attributes: Attributes, role: Role) -> Found:
    """The likeliest for this role that is not blank."""
    keys = tuple(attributes)
    for match in _matches(role, keys):
        if is_given(value := attributes[keys[match.at]]):
            return Found(keys[match.at], value, match.unit)
    return Found()


@lru_cache(maxsize=256)  # as most edges have the same attributes
def _matches(role: Role, keys: tuple[Any, ...]) -> list[Match]:
    return matches(role, [str(key) for key in keys])


def is_given(value: object) -> bool:
    return value is not None and str(value).strip() not in ("", "[]")


def worth_naming(names: Iterable[object]) -> list[str]:
    return [name for name in dict.fromkeys(map(str, names)) if name.lower() not in _NAMES]


def refusals_for(others: Sequence[tuple[frozenset[str], Attributes]]) -> Iterator[tuple[str, str]]:
    """The uses that edges' unread attributes rule out, and why. Each edge comes with its nodes."""
    by_role = {
        role: [(ends, found) for ends, own in others if (found := find(own, role)).name]
        for role in (_DUCT, _OF_NOISE, _OF_USE)
    }
    if len({str(found.value).casefold() for _, found in by_role[_OF_USE]}) > 1:
        raise InputError(
            f"its edges differ in '{by_role[_OF_USE][0][1].name}', which is not read; list only "
            "the links that are in service, each in its own direction, and remove that"
        )
    ducts = {(ends, str(found.value)) for ends, found in by_role[_DUCT]}
    is_shared = len({duct for _, duct in ducts}) < len(ducts)
    for _, found in (by_role[_DUCT] * is_shared)[:1]:
        yield (
            "protection",
            f"several edges have the same '{found.name}'; name it srlg if they are cut together, "
            "or remove it to have each cut alone",
        )
    names = (str(name) for _, own in others for name in own if is_given(own[name]))
    risks = (name for name in dict.fromkeys(names) if re.search("srlg|risk", name, re.IGNORECASE))
    if risk := next((name for name in risks if not matches(RISKS, [name])), None):
        yield (
            "protection",
            f"its edges' '{risk}' is not read; name it srlg if it lists their shared risk groups, "
            "or else remove it",
        )
    for _, found in by_role[_OF_NOISE][:1]:
        yield (
            "noise",
            f"its edges' '{found.name}' is not read by --physical; remove it and give settings "
            "such as worst:loss=0.25, or use a GNPy network",
        )


def point(x: Any, y: Any) -> Point | None:
    try:
        found = float(x), float(y)
    except (TypeError, ValueError, OverflowError):
        return None
    return found if all(map(math.isfinite, found)) else None


def origin_means_unknown(points: Sequence[Point], are_degrees: bool) -> bool:
    """Whether 0, 0 is what the file has for a node that was never placed."""
    placed = [each for each in points if each != (0, 0)]
    if len(points) - len(placed) > 1:
        return True
    if not are_degrees or len(placed) < 2:
        return False
    middle = [statistics.fmean(axis) for axis in zip(*placed, strict=True)]
    spread = max(math.dist(each, middle) for each in placed)
    return min(math.hypot(*each) for each in placed) > max(10, spread)
