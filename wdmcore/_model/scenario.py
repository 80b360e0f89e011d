"""A network with its wavelengths, converters and traffic: all but the policy."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from wdmcore._errors import InputError, NotApplicableError, TooFewWavelengthsError, unknown
from wdmcore._model.assignment import Assignment, Routing
from wdmcore._model.assumptions import Named, check_clashes, features_of
from wdmcore._model.bands import MOST_BAND_SLOTS
from wdmcore._model.checks import (
    MAX_FIBRES,
    MAX_LINK_WAVELENGTHS,
    MAX_WAVELENGTHS,
    Bools,
    Floats,
    Ints,
    frozen,
    number,
    whole,
)
from wdmcore._model.detours import backups_of
from wdmcore._model.formats import Formats
from wdmcore._model.grooming import slot_rates
from wdmcore._model.medium import Medium, checked_medium
from wdmcore._model.moves import Moves
from wdmcore._model.network import Network
from wdmcore._model.noise.formats import ByNoise, BySignal, formats_of
from wdmcore._model.noise.models import Physical
from wdmcore._model.pools import checked_pools
from wdmcore._model.regenerators import sites_on
from wdmcore._model.routes import Path, Routes
from wdmcore._model.sizes import ONE_WAVELENGTH, Sizes
from wdmcore._model.states import Held
from wdmcore._model.traffic import HoldingLaw
from wdmcore._model.units import SLOT_GHZ

PROTECTIONS = ("none", "dedicated", "shared")
DISJOINT = ("edges", "nodes")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scenario:
    """What a policy is asked about. `make_scenario` builds one; its arrays are read-only.

    Attributes:
        paths: Every candidate path.
        wavelengths: On each fibre that has no number of its own; in each band and each core.
        converters: The names of the nodes that convert wavelengths.
        pair_loads: The Erlangs offered by each pair.
        weights: The reward of a call in progress, for class 1, 2, and so on.
        holding: The mean holding times, likewise.
        holding_law: Their distribution.
        assignment: How a call's wavelength is picked.
        notes: The choices that were made in building it.
        sizes: Those that calls come in, on a flexible grid; None if each takes one wavelength.
        routing: How a call's path is picked.
        moves: Which calls in progress may be moved, to admit another.
        fibres: On each link that has no number of its own.
        fibre_switching: Whether a call may take another fibre on each hop.
        added_fibres: The names of edges, each of which has one more fibre for each time it stands.
        protection: For each service, or for all calls if there are none: "none", "dedicated" or
            "shared". Empty if no call is protected.
        physical: How noise decides each call's format; None if its reach does.
        bands: Their names, in the order of their slots; empty for one with no Raman scattering.
        cores: Of each fibre. Wherever fibres are numbered, each core counts as one.
        crosstalk: The dB that a lit core leaks into an adjacent one over 1 km; None if it is none.
        transceivers: By the name of each node that has a limit, how many it has.
        regenerators: Likewise for each node that may regenerate; None if it has no limit.
        disjoint: "edges", or "nodes" if a backup also avoids its working path's inner nodes.
        grooming: Whether a call first joins a lightpath between its nodes that has room for it.
        state: The rows of the lightpaths that are in service from the start.
        constraints: The features that plugins add, each with its `name`, `spec` and `plugin`.
        arrivals: Likewise the source of requests; None for Poisson ones of unknown holding times.
    """

    paths: Routes
    wavelengths: int
    converters: frozenset[str]
    pair_loads: Floats
    weights: Floats
    holding: Floats
    holding_law: HoldingLaw
    assignment: Assignment
    notes: tuple[str, ...] = ()
    sizes: Sizes | None = None
    routing: Routing = field(default_factory=Routing)
    moves: Moves = field(default_factory=Moves)
    fibres: int = 1
    fibre_switching: bool = True
    added_fibres: tuple[str, ...] = ()
    protection: tuple[str, ...] = ()
    physical: Physical | None = None
    bands: tuple[str, ...] = ()
    cores: int = 1
    crosstalk: float | None = None
    transceivers: Mapping[str, int] = field(default_factory=dict)
    regenerators: Mapping[str, int | None] = field(default_factory=dict)
    disjoint: str = "edges"
    grooming: bool = False
    state: tuple[Held, ...] = ()
    constraints: tuple[Named, ...] = ()
    arrivals: Named | None = None

    def __post_init__(self) -> None:
        count = whole(self.wavelengths, "the number of wavelengths", 1, MAX_WAVELENGTHS)
        object.__setattr__(self, "wavelengths", count)
        self._check_fibres()
        self._check_protection()
        for name in ("transceivers", "regenerators"):
            vars(self)[name] = checked_pools(getattr(self, name), self.network, name)
        for name in ("pair_loads", "weights", "holding"):
            object.__setattr__(self, name, frozen(np.array(getattr(self, name), dtype=float)))
        self.check_by_class(self.weights, "weights")
        self.check_by_class(self.holding, "holding times")
        loads = self.pair_loads
        if loads.shape != (len(self.paths.pairs),) or not (np.isfinite(loads) & (loads >= 0)).all():
            raise InputError("the traffic must give each pair one finite share of 0 or more")
        if not loads.any():
            raise InputError("no pair has any traffic")
        for weight, holding in zip(self.weights, self.holding, strict=True):
            number(weight, "a weight")
            if not 1e-12 <= holding <= 1e12:
                raise InputError(f"a holding time must be from 1e-12 to 1e12, not {holding:g}")
        if self.sizes and len(self.sizes.reaches) > 1 and np.isnan(self.paths.lengths).any():
            raise InputError(
                f"a rate's width depends on its path's length, and {self.network.name} lacks "
                "lengths; give them, or give --widths in slots"
            )
        if self.physical or self.crosstalk or (self.sizes and len(self.sizes.reaches) > 1):
            self.network.check_suits("km")
        self._check_noise()
        if self.grooming:
            slot_rates(self.sizes)
        check_clashes(self)

    def _check_fibres(self) -> None:
        vars(self).update(
            fibres=whole(self.fibres, "the number of fibres", 1, MAX_FIBRES),
            added_fibres=tuple(self.network.edge(name).name for name in self.added_fibres),
        )
        medium = checked_medium(self._medium)
        vars(self).update(bands=medium.bands, cores=medium.cores, crosstalk=medium.crosstalk)
        if self._built.shape[1] > MAX_FIBRES or self.most_wavelengths > MAX_LINK_WAVELENGTHS:
            raise InputError(
                f"a link may have at most {MAX_FIBRES} fibres or cores, with "
                f"{MAX_LINK_WAVELENGTHS:,} wavelengths in all"
            )

    def _check_protection(self) -> None:
        for kind in set(self.protection) - set(PROTECTIONS):
            raise unknown("kind of protection", str(kind), PROTECTIONS)
        if self.disjoint not in DISJOINT:
            raise unknown("value of --disjoint", str(self.disjoint), DISJOINT)
        if set(self.protection) <= {"none"}:
            object.__setattr__(self, "protection", ())
        elif len(self.protection) != max(1, len(self.paths.services)):
            raise InputError("give one kind of protection for each service")
        elif "protection" in self.network.refusals:
            self.network.check_suits("protection")

    def _check_noise(self) -> None:
        if (self.physical is None) != (self.sizes is None or not self.sizes.modes):
            raise InputError("--physical goes with --rates whose formats each have an SNR")
        if self.crosstalk and not (self.sizes and self.sizes.are_rates):
            raise InputError("--crosstalk goes by each call's format, so it needs --rates")
        if self.physical is None or self.bands:
            return
        if self.slots > (most := most_slots(self)):
            lacks = (
                "the equipment's band"
                if self.physical.kind == "gnpy"
                else "a model with no Raman scattering"
            )
            raise NotApplicableError(
                f"a band of {self.slots * SLOT_GHZ / 1e3:g} THz is beyond {lacks}, which covers "
                f"{most * SLOT_GHZ / 1e3:g} THz; lower -w to {most}, or use --bands"
            )

    def __repr__(self) -> str:
        return f"<Scenario {self.network.name}: W = {self.slots}, load {self.load:g}>"

    @property
    def network(self) -> Network:
        return self.paths.network

    @property
    def class_count(self) -> int:
        return self.paths.class_count

    @property
    def class_names(self) -> tuple[str, ...]:
        """What rows call class 1, 2, and so on: a number, a service's name or a size."""
        return self.paths.class_names

    @cached_property
    def features(self) -> frozenset[str]:
        """The names of what it uses beyond the plainest case, such as "converters" or "sizes"."""
        return features_of(self)

    @cached_property
    def call_sizes(self) -> Sizes:
        """`sizes`, but never None, and under `physical` with the widths that noise allows."""
        return (
            formats_in(self).tiers(self.paths).sizes
            if self.physical
            else self.sizes or ONE_WAVELENGTH
        )

    @cached_property
    def path_bands(self) -> Ints:
        """By path, its line of `call_sizes.widths`. It has nothing to do with `bands`."""
        return frozen(formats_in(self).tiers(self.paths).of_path)

    @property
    def path_widths(self) -> Ints:
        """By path and size, the slots that a call takes on each link; 0 if out of reach.

        With bands, crosstalk, regenerators or live noise, it is the least that a call could take.
        """
        return least_widths(self, self.paths)

    @property
    def request_classes(self) -> Ints:
        """By pair and size, the class of a call."""
        shape = len(self.pair_loads), len(self.size_shares)
        if self.paths.class_by == "size":
            return np.broadcast_to(np.arange(1, shape[1] + 1), shape)
        return np.broadcast_to(self.paths.pair_class[:, None], shape)

    @cached_property
    def size_shares(self) -> Floats:
        """Each size's share of the Erlangs: that of the calls, unless some sizes hold longer."""
        shares = np.array(self.call_sizes.chances)
        if self.paths.class_by == "size":
            shares *= self.holding / (shares @ self.holding)
        return frozen(shares)

    @cached_property
    def _built(self) -> Ints:
        """`fibre_wavelengths` before any cut. An added fibre is as wide as its edge's first."""
        network = self.network
        widths = [link.own_wavelengths(self.fibres) for link in network.links]
        for link in (x for name in self.added_fibres for x in network.edge(name).links):
            widths[link] += widths[link][:1]
        counts = np.array([len(own) for own in widths])
        built = np.zeros((len(widths), counts.max()), dtype=int)
        exists = np.arange(counts.max()) < counts[:, None]
        built[exists] = [each or self.wavelengths for own in widths for each in own]
        return np.repeat(built * max(1, len(self.bands)), self.cores, axis=1)

    @property
    def _medium(self) -> Medium:
        return Medium(*(getattr(self, name) for name in Medium._fields))

    @property
    def _switches(self) -> bool:
        """Whether a call may take another fibre on each hop. It always keeps its core."""
        return self.fibre_switching and self.cores == 1

    @cached_property
    def fibre_wavelengths(self) -> Ints:
        """By link and fibre; 0 for a fibre that the link lacks, or that is cut."""
        found = self._built.copy()
        found[[link for edge in self.paths.cut for link in edge.links]] = 0
        return frozen(found)

    @cached_property
    def link_wavelengths(self) -> Ints:
        """The wavelengths of each link, over all of its fibres."""
        return frozen(np.asarray(self.fibre_wavelengths.sum(axis=1)))

    @cached_property
    def most_wavelengths(self) -> int:
        """The wavelengths of the widest link, over all of its fibres. No count passes it."""
        return int(self._built.sum(axis=1).max())

    @cached_property
    def slots(self) -> int:
        """The wavelengths of the widest fibre. Every slot's number is below it."""
        return int(self._built.max())

    @cached_property
    def unreachable(self) -> Bools:
        """By pair, whether a cut has left it no path."""
        over_a_cut = self.paths._holding(np.flatnonzero(self.link_wavelengths == 0).tolist())
        return frozen(over_a_cut[self.paths.first_path[:-1]])

    @cached_property
    def path_protection(self) -> Ints:
        """By path, how its calls are protected: 0 if not, 1 if dedicated and 2 if shared."""
        if not self.protection:
            return frozen(np.zeros(len(self.paths), dtype=int))
        kinds = np.array([PROTECTIONS.index(kind) for kind in self.protection])
        return frozen(kinds[self.paths.pair_service[self.paths.path_pair]])

    @cached_property
    def backups(self) -> Routes:
        """The backups of each path, as Routes in which the paths take the place of the pairs."""
        return backups_of(self.paths, self.path_protection > 0, formats_in(self), self.disjoint)

    @cached_property
    def load(self) -> float:
        """The Erlangs offered to the whole network."""
        return _tidy(self.pair_loads.sum())

    @cached_property
    def link_loads(self) -> Floats:
        """The Erlangs offered to each link when every pair uses its first path."""
        return frozen(self._loads_over(self.paths) * (self.link_wavelengths > 0))

    def _loads_over(self, routes: Routes) -> Floats:
        first_only = np.zeros(len(routes))
        first_only[routes.first_path[:-1]] = self.pair_loads
        return _sum_by_link(routes, first_only)

    @cached_property
    def _busiest(self) -> float:
        return float(self._loads_over(self.paths._for_link_load or self.paths).max())

    @property
    def link_load(self) -> float:
        """The Erlangs offered to the busiest link, before any cut."""
        return _tidy(self._busiest)

    @property
    def class_loads(self) -> Floats:
        """The Erlangs offered by class 1, 2, and so on."""
        if self.paths.class_by == "size":
            return float(self.pair_loads.sum()) * self.size_shares
        return self.sum_by_class(self.pair_loads)

    @property
    def arrival_rates(self) -> Floats:
        """The calls that each pair offers in a unit of time."""
        if self.paths.class_by == "size":
            return self.pair_loads * float((self.size_shares / self.holding).sum())
        return self.pair_loads / self.holding[self.paths.pair_class - 1]

    def with_load(self, load: float | None = None, *, link_load: float | None = None) -> Scenario:
        """The same pattern of traffic, at another total load or load on the busiest link."""
        if (load is None) == (link_load is None):
            raise InputError("give one of load and link_load")
        if load is not None:
            factor = _erlangs(load, "the load") / self.pair_loads.sum()
        else:
            factor = _erlangs(link_load, "the link load") / self._busiest
        return replace(self, pair_loads=self.pair_loads * factor)

    def with_wavelengths(self, wavelengths: int) -> Scenario:
        """The same scenario with another number of wavelengths."""
        return with_room(replace(self, wavelengths=wavelengths))

    def pieces(self, path: Path) -> tuple[tuple[int, ...], ...]:
        """A path's segments: its links, cut at its converters and regenerators."""
        if not (self.converters or path.regenerators):
            return (path.links,)
        per_hop, ends = len(path.links) // path.hops, self.converters.union(path.regenerators)
        cuts = [hop * per_hop for hop in range(1, path.hops) if path.nodes[hop] in ends]
        return tuple(
            path.links[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)
        )

    def sum_by_class(self, by_pair: Floats) -> Floats:
        """Add up a number for each pair into one for class 1, 2, and so on."""
        return np.bincount(self.paths.pair_class - 1, by_pair, self.class_count).astype(float)

    def sum_by_link(self, by_path: Floats) -> Floats:
        """Add up a number for each path into one for each link that the paths hold."""
        return _sum_by_link(self.paths, by_path)

    def check_narrow(self, what: str, instead: str) -> None:
        """Raise a NotApplicableError, which says what to use instead, if calls have sizes."""
        if self.sizes is not None:
            raise NotApplicableError(
                f"{what} is for calls of one wavelength, and not wide ones; use {instead}"
            )

    def check_by_class(self, values: Sized, what: str) -> None:
        """Raise an InputError unless there is one value for each class."""
        if len(values) != self.class_count:
            raise InputError(
                f"{self.network.name} has {self.class_count} class(es) here, so give "
                f"{self.class_count} {what}, one for each, not {len(values)}"
            )


def too_wide(scenario: Scenario) -> str | None:
    """What is wrong, if some size of call is wider than every link."""
    sizes = scenario.call_sizes
    in_use = np.array(sizes.widths)[np.unique(scenario.path_bands)]
    in_use = scenario.path_widths if scenario.regenerators else in_use
    most = scenario.slots // max(1, len(scenario.bands))
    for name, widths in zip(sizes.names, in_use.T, strict=True):
        if widths.any() and widths[widths > 0].min() > most:
            return (
                f"a call of {name} {'Gb/s' if sizes.are_rates else 'slots'} takes "
                f"{widths[widths > 0].min():,} slots with its guard, and is wider than every "
                f"{'band' if scenario.bands else 'link'}, of at most {most}"
            )
    return None


def with_room(scenario: Scenario) -> Scenario:
    """Refuse a size that can never be carried. Only dimensioning tries those on purpose."""
    if problem := too_wide(scenario):
        raise TooFewWavelengthsError(f"{problem}; raise -w")
    return scenario


def protection_of(scenario: Scenario, pair: int) -> str:
    return PROTECTIONS[scenario.path_protection[scenario.paths.first_path[pair]]]


def formats_in(scenario: Scenario) -> Formats:
    return formats_of(scenario._medium, scenario.sizes)


def least_widths(scenario: Scenario, routes: Routes) -> Ints:
    """As `path_widths`, of any paths."""
    if scenario.regenerators and len(routes):
        return sites_on(routes, scenario.regenerators).least_widths(formats_in(scenario))
    sizes, tiers = formats_in(scenario).tiers(routes)
    return np.array(sizes.widths, dtype=np.int32)[tiers]


def signal_formats(scenario: Scenario) -> BySignal:
    """Of a scenario that has `physical`."""
    formats = formats_in(scenario)
    assert isinstance(formats, BySignal)
    return formats


def noise_formats(scenario: Scenario) -> ByNoise:
    """Of a scenario that has a model of noise."""
    formats = formats_in(scenario)
    assert isinstance(formats, ByNoise)
    return formats


def most_slots(scenario: Scenario) -> int:
    """The most that `wavelengths` could be."""
    if scenario.bands:
        return MOST_BAND_SLOTS
    return scenario.physical.model.most_slots if scenario.physical else MAX_WAVELENGTHS


def _sum_by_link(routes: Routes, by_path: Floats) -> Floats:
    spread = np.repeat(by_path, np.diff(routes.first_link))
    return np.bincount(routes.links, spread, len(routes.network.links)).astype(float)


def _erlangs(value: object, what: str) -> float:
    load = number(value, what, positive=True)
    if not 1e-12 <= load <= 1e12:
        raise InputError(f"{what} must be from 1e-12 to 1e12 Erlangs, not {load:g}")
    return load


def _tidy(value: float) -> float:
    """Drop the rounding error of a sum, so that a load of 30 comes back as 30."""
    return float(f"{value:.11g}")
