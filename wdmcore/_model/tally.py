"""What an engine measured, and the forms in which a metric may answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from wdmcore._errors import PluginError
from wdmcore._model.checks import Floats, freeze_fields, frozen
from wdmcore._model.scenario import Scenario

Need = Literal["causes", "fragmentation", "carried", "restoration", "gsnr", "planes", "hours"]
Bounded = Literal["reward", "blocking", "bandwidth_blocking", "worst_blocking"]


@dataclass(frozen=True, eq=False)
class SizeTally:
    """What a Tally adds where calls have sizes.

    Attributes:
        offered: By class and size, the calls offered.
        blocked: Those that were lost, likewise.
        calls: By size, the time average of the calls in progress.
        path_slots: By path, the time average of the slots that its calls hold on each link.
    """

    offered: Floats
    blocked: Floats
    calls: Floats
    path_slots: Floats

    def __post_init__(self) -> None:
        freeze_fields(self)

    def _counts(self) -> tuple[Floats, Floats]:
        """`offered` and `blocked`, with a line for each class and perhaps fewer columns."""
        return self.offered, self.blocked

    def _with(self, **changes: Floats) -> SizeTally:
        """`blocked` is in the form that `_counts` gives."""
        return replace(self, **changes)


class SizesAsClasses(SizeTally):
    """Where classes go by size. Its tables are diagonal and may be huge, so are made when read."""

    _parts: dict[str, Floats]

    def __init__(self, **parts: Floats) -> None:
        """`offered` and `blocked` are their diagonals, each as one column."""
        vars(self).update(_parts=parts, calls=parts["calls"], path_slots=parts["path_slots"])
        freeze_fields(self)

    def __getattr__(self, name: str) -> Floats:
        if name not in ("offered", "blocked"):
            raise AttributeError(name)
        return np.diag(self._parts[name][:, 0])

    def __new__(cls, **parts: Floats) -> Any:
        # A plugin's dataclasses.replace hands over whole tables.
        is_whole = "offered" in parts and parts["offered"].shape[1] > 1
        return SizeTally(**parts) if is_whole else super().__new__(cls)

    def _counts(self) -> tuple[Floats, Floats]:
        return self._parts["offered"], self._parts["blocked"]

    def _with(self, **changes: Floats) -> SizeTally:
        return SizesAsClasses(**(self._parts | changes))


@dataclass(frozen=True, eq=False)
class CarriedTally:
    """The calls that were carried, each as it was admitted: counts if simulated, and else rates.

    Attributes:
        calls: By path.
        sizes: By path, the sum of their sizes: Gb/s if they have rates, and otherwise slots.
        slots: By path, the sum of the slots that they held on each link, guards included.
        modulations: The calls by the name of their format; empty unless calls have rates.
    """

    calls: Floats
    sizes: Floats
    slots: Floats
    modulations: Mapping[str, float]

    def __post_init__(self) -> None:
        freeze_fields(self)


@dataclass(frozen=True, eq=False)
class PlaneTally:
    """By fibre and band, where each core counts as a fibre.

    Attributes:
        busy: The time average of the busy slots, over all links.
        calls: Those that were carried. The segments of a call share it evenly.
    """

    busy: Floats
    calls: Floats

    def __post_init__(self) -> None:
        freeze_fields(self)


@dataclass(frozen=True, eq=False)
class Tally:
    """The measurements that metrics are computed from. All metrics share one, so it is read-only.

    Attributes:
        scenario: What was evaluated. Any paths of a policy's own follow their pairs' candidates.
        offered: By pair, the calls offered: counts if simulated, and otherwise rates.
        blocked: By pair, those that were lost, likewise.
        path_calls: By path, the time average of the calls in progress.
        by_size: The same by size, where calls have sizes; otherwise None.
        causes: The calls lost, by the name of each cause that the scenario can have.
        link_losses: By link, the calls lost while it, on their first path, had no room.
        fragmentation: The time average, over the links that have an idle slot, of 1 less the
            share of those slots that is in the largest block.
        carried: The calls that were admitted, by path and by format.
        moves: How many times a call in progress was moved.
        link_spare: By link, the time average of the slots that only backups hold; or 0.
        restoration: By class, the calls that trial cuts hit, and those that went on.
        gsnr: Under `--physical`, the mean over the calls admitted of their GSNR then, in dB.
        recorded: By each name that `state.record` was given, how many values, and their total.
        link_rest: By link, what `link_busy` has beyond the slots by path; or 0. Only lightpaths
            that are regenerated, or that are not one call's own, need it.
        planes: The busy slots and the calls, by core and by band.
        transceivers: Under `--transceivers`, by node, the time average of those in use.
        regenerators: Likewise.
        hours: Under a profile, by the hour of the day, the calls offered and those lost.

    `causes`, `link_losses`, `fragmentation`, `carried`, `restoration`, `gsnr`, `planes` and `hours`
    cost time, so they are None unless a metric is decorated with `needs`.
    """

    scenario: Scenario
    offered: Floats
    blocked: Floats
    path_calls: Floats
    by_size: SizeTally | None = None
    causes: Mapping[str, float] | None = None
    link_losses: Floats | None = None
    fragmentation: float | None = None
    carried: CarriedTally | None = None
    moves: float = 0
    link_spare: Floats | float = 0
    restoration: Floats | None = None
    gsnr: float | None = None
    recorded: Mapping[str, tuple[int, float]] = field(default_factory=dict)
    link_rest: Floats | float = 0
    planes: PlaneTally | None = None
    transceivers: Floats | None = None
    regenerators: Floats | None = None
    hours: Floats | None = None

    def __post_init__(self) -> None:
        freeze_fields(self)

    @cached_property
    def pair_calls(self) -> Floats:
        """By pair, the time average of the calls in progress."""
        return frozen(np.add.reduceat(self.path_calls, self.scenario.paths.first_path[:-1]))

    @cached_property
    def by_call_size(self) -> SizeTally:
        """`by_size`, but never None: on the fixed grid there is one size, of one wavelength."""
        return self.by_size or SizeTally(
            offered=self.scenario.sum_by_class(self.offered)[:, None],
            blocked=self.scenario.sum_by_class(self.blocked)[:, None],
            calls=self.path_calls.sum(keepdims=True),
            path_slots=self.path_calls,
        )

    @cached_property
    def link_busy(self) -> Floats:
        """By link, the time average of the busy wavelengths, those of backups included."""
        working = self.scenario.sum_by_link(self.by_call_size.path_slots) + self.link_rest
        busy: Floats = working.clip(min=0) + self.link_spare
        return frozen(busy)

    @cached_property
    def class_offered(self) -> Floats:
        """`offered` for class 1, 2, and so on."""
        return frozen(np.asarray(self.by_call_size._counts()[0].sum(axis=1)))

    @cached_property
    def class_blocked(self) -> Floats:
        """`blocked` for class 1, 2, and so on."""
        return frozen(np.asarray(self.by_call_size._counts()[1].sum(axis=1)))

    @cached_property
    def class_calls(self) -> Floats:
        """`pair_calls` for class 1, 2, and so on."""
        if self.scenario.paths.class_by == "size":
            return self.by_call_size.calls
        return frozen(self.scenario.sum_by_class(self.pair_calls))

    @cached_property
    def class_blocking(self) -> Floats:
        """Blocked over offered for class 1, 2, and so on; NaN where nothing was offered."""
        with np.errstate(invalid="ignore"):
            return frozen(self.class_blocked / self.class_offered)

    @property
    def reward(self) -> float:
        """The time average of the sum of weight times calls in progress."""
        return float((self.scenario.weights * self.class_calls).sum())

    def _with(self, by_size: dict[str, Floats], **changes: Any) -> Tally:
        """`by_size` holds what follows for `by_call_size`, in the form of its `_with`."""
        return replace(self, **changes, by_size=self.by_size and self.by_size._with(**by_size))


@dataclass(frozen=True, slots=True)
class Proportion:
    """A metric's value that is `count` calls out of `total`.

    Its interval stays within 0 and 1, holds when the count is small or 0, and is plotted on a
    logarithmic scale.
    """

    count: float
    total: float


@dataclass(frozen=True, slots=True)
class Largest:
    """A metric's value that is the largest of several positive quantities.

    Where they are close, the largest is biased upwards, and this form's interval allows for it.
    """

    values: Sequence[float] | Floats


Value = float | Proportion | Largest | None
Metric = Callable[[Tally], Value | Mapping[str | None, Value]]
Limit = float | Callable[[Scenario], ArrayLike]
M = TypeVar("M", bound=Callable[..., object])


def causes_of(scenario: Scenario) -> list[str]:
    """Those for which it may lose calls. The first four always stand."""
    only_with = {"unreachable": "cuts", "protection": "protection", "noise": "live_noise"}
    only_with |= {"transceiver": "transceivers", "regenerator": "regenerators"}
    only_with |= {} if scenario.physical else {"crosstalk": "crosstalk"}
    others = [cause for cause, feature in only_with.items() if feature in scenario.features]
    return [
        "capacity",
        "continuity",
        "reach",
        "refused",
        *others,
        *(x.name for x in scenario.constraints),
    ]


def with_carried(tally: Tally) -> Tally:
    """For a tally of rates, and of calls of one wavelength: by Little's law."""
    scenario = tally.scenario
    calls = tally.path_calls / scenario.holding[scenario.paths.path_class - 1]
    return replace(tally, carried=CarriedTally(calls, calls, calls, {}))


def better(way: Literal["higher", "lower"]) -> Callable[[M], M]:
    """Decorate a metric to say which way is better, so that a report can name the winner."""
    if way not in ("higher", "lower"):
        raise PluginError(f"better() takes 'higher' or 'lower', not {way!r}")
    return _declaring("better", way)


def keyed_by(noun: str) -> Callable[[M], M]:
    """Decorate a metric whose keys are not classes, so that tables and plots say "hour 8"."""
    return _declaring("keyed_by", str(noun))


def within(low: Limit, high: Limit = math.inf) -> Callable[[M], M]:
    """Decorate a metric with the range of its values, so that its intervals stay inside that.

    Each end is a number, or a function of the scenario that gives one, or one for each key.
    """
    return _declaring("within", (low, high))


def needs(*measurements: Need) -> Callable[[M], M]:
    """Decorate a metric that reads a Tally's costly fields.

    "causes" fills in `causes` and `link_losses`. Each other name fills in its own field.
    """
    if not set(measurements) <= set(get_args(Need)):
        raise PluginError(f"needs() takes any of {get_args(Need)}, not {measurements}")
    return _declaring("needs", measurements)


def bounded_by(quantity: Bounded) -> Callable[[M], M]:
    """Decorate a metric whose value for the network is this attribute's quantity in a Bound.

    With `--bound`, it then gets a row for the bound.
    """
    if quantity not in get_args(Bounded):
        raise PluginError(f"bounded_by() takes one of {get_args(Bounded)}, not {quantity!r}")
    return _declaring("bounded_by", quantity)


def _declaring(what: str, value: object) -> Callable[[M], M]:
    def mark(metric: M) -> M:
        setattr(metric, what, value)
        return metric

    return mark


def declared(metric: Metric, what: str) -> Any:
    """What a decorator said of a metric, whose parameters may have been filled in since."""
    while hasattr(metric, "func"):
        metric = metric.func
    return getattr(metric, what, None)


def needs_of(metrics: Iterable[Metric]) -> frozenset[Need]:
    return frozenset(need for metric in metrics for need in declared(metric, "needs") or ())


def range_of(metric: Metric, scenario: Scenario) -> tuple[Floats, Floats]:
    ends = declared(metric, "within") or (-math.inf, math.inf)
    low, high = (np.asarray(end(scenario) if callable(end) else end, float) for end in ends)
    return low, high
