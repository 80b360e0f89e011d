"""Links and edges, and what networks and their builder both need to know of nodes."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from wdmcore._errors import InputError, TooLargeError
from wdmcore._model.checks import MAX_FIBRES, MAX_LINKS, MAX_NODES, MAX_WAVELENGTHS, number, whole

Pair = tuple[str, str]


@dataclass(frozen=True)
class Span:
    """A stretch of fibre, with the amplifier after it that makes up all of its loss.

    Attributes:
        length: In km.
        loss: In dB/km; None for the noise model's.
        loss_before: In dB, of connectors and attenuators at its start. It lowers the launch power.
        loss_after: In dB, of splices and of connectors at its end.
        is_fused: Whether it is several fibres with splices between, and so is never cut shorter.
    """

    length: float
    loss: float | None = None
    loss_before: float = 0
    loss_after: float = 0
    is_fused: bool = False


@dataclass(frozen=True)
class Link:
    """One direction of an edge, with one fibre or more.

    Attributes:
        source: The name of the node where it starts.
        target: The name of the node where it ends.
        length: In any one unit; None if unknown.
        wavelengths: Its own number of wavelengths on each fibre; None for the scenario's.
        fibres: Its own number of fibres; None for the scenario's.
        fibre_wavelengths: Where its fibres differ, what `wavelengths` is for each, in order.
        spans: For `--physical`. If there are none, the noise model cuts its length into spans.
        route: Tells parallel links apart. Only those of one route are the fibres of one edge.
        groups: The names of the shared risk groups that its edge is in.
    """

    source: str
    target: str
    length: float | None = None
    wavelengths: int | None = None
    fibres: int | None = None
    fibre_wavelengths: tuple[int | None, ...] = ()
    # Not compared, so that a link from a GNPy file equals one that is made from its length alone.
    spans: tuple[Span, ...] = field(default=(), compare=False)
    route: str | None = None
    groups: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        name = f"link {self.source} -> {self.target}"
        if self.source == self.target:
            raise InputError(f"{name} starts and ends at the same node")
        if self.length is not None:
            object.__setattr__(self, "length", number(self.length, f"the length of {name}"))

        def checked(count: int | None, what: str, most: int) -> int | None:
            return None if count is None else whole(count, f"the {what} of {name}", 1, most)

        widths = [checked(each, "wavelengths", MAX_WAVELENGTHS) for each in self.fibre_wavelengths]
        if widths and (self.wavelengths is not None or self.fibres not in (None, len(widths))):
            raise InputError(f"{name} has fibre_wavelengths, so give no wavelengths or fibres")
        vars(self).update(
            wavelengths=checked(self.wavelengths, "wavelengths", MAX_WAVELENGTHS),
            fibres=checked(len(widths) or self.fibres, "fibres", MAX_FIBRES),
            fibre_wavelengths=tuple(widths),
            spans=tuple(self.spans),
            groups=(self.groups,) if isinstance(self.groups, str) else tuple(map(str, self.groups)),
        )

    def own_wavelengths(self, fibres: int = 1) -> tuple[int | None, ...]:
        """For each of its fibres, of which it has so many unless it has a number of its own."""
        return self.fibre_wavelengths or (self.wavelengths,) * (self.fibres or fibres)


@dataclass(frozen=True)
class Edge:
    """A duct between two nodes. A cut takes out all of it.

    Attributes:
        name: Its nodes, as in 13-14, with #2 and so on for further edges between them.
        links: Its link each way; or its one link.
    """

    name: str
    links: tuple[int, ...]


def with_fibres_merged(links: Sequence[Link]) -> tuple[Link, ...]:
    """Parallel links of one route are fibres of one if their lengths are equal or unknown."""
    merged: list[list[Link]] = []
    parallel: dict[Pair, list[list[Link]]] = defaultdict(list)
    for link in links:
        for fibres in (x for x in parallel[link.source, link.target] if x[0].route == link.route):
            if link.length is None or _length(fibres) in (None, link.length):
                fibres.append(link)
                break
        else:
            merged.append([link])
            parallel[link.source, link.target].append(merged[-1])
    return tuple(fibres[0] if len(fibres) == 1 else _as_one(fibres) for fibres in merged)


def _length(fibres: list[Link]) -> float | None:
    return next((each.length for each in fibres if each.length is not None), None)


def _as_one(fibres: list[Link]) -> Link:
    """The widest fibre comes first, so that the order of a file makes no difference."""
    first = replace(
        fibres[0], length=_length(fibres), wavelengths=None, fibres=None, fibre_wavelengths=()
    )
    first = replace(first, groups=tuple(dict.fromkeys(x for each in fibres for x in each.groups)))
    widths = sorted((x for each in fibres for x in each.own_wavelengths()), key=lambda x: -(x or 0))
    if len(set(widths)) == 1:
        return replace(first, wavelengths=widths[0], fibres=len(widths))
    return replace(first, fibre_wavelengths=tuple(widths))


def plain_name(name: str) -> str:
    """Data frames and spreadsheets write node 3 as 3.0, and NumPy as 3.000e+00."""
    if re.fullmatch(r"\d\.\d+e\+\d\d", name) and float(name).is_integer():
        return str(int(float(name)))
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name)


def check_size(nodes: int, links: int) -> None:
    if nodes > MAX_NODES or links > MAX_LINKS:
        raise too_large_a_network()


def too_large_a_network() -> TooLargeError:
    return TooLargeError(f"a network may have at most {MAX_NODES:,} nodes and {MAX_LINKS:,} links")


def names_of_links(ends: Iterable[Pair]) -> list[str]:
    """SOURCE->TARGET, with #2 and so on for further links between the same nodes."""
    seen: Counter[Pair] = Counter()
    names = []
    for source, target in ends:
        seen[source, target] += 1
        count = seen[source, target]
        names.append(f"{source}->{target}" if count == 1 else f"{source}->{target}#{count}")
    return names
