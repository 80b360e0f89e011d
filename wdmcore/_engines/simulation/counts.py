"""What replications count, and the tally that comes of it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from wdmcore._engines.simulation.setup import Run
from wdmcore._model.checks import Floats, Ints
from wdmcore._model.moves import Moves
from wdmcore._model.routes import with_more_paths
from wdmcore._model.rules import Rule
from wdmcore._model.scenario import Scenario
from wdmcore._model.tally import (
    CarriedTally,
    Need,
    PlaneTally,
    SizesAsClasses,
    SizeTally,
    Tally,
    causes_of,
)

_BY_PATH = ("path_time", "path_carried")


class Counts(dict[Any, Any]):
    """Numbers and arrays that add up over replications, by name. One that is missing is 0.

    A name may be a kind and a key, as in ("cause", "reach"). The kind "path_time", for one, has
    the pair and the links of each path that is not a candidate.
    """

    def __missing__(self, name: object) -> int:
        return 0

    def __add__(self, other: Counts) -> Counts:
        return Counts(self | {name: self[name] + each for name, each in other.items()})

    def __sub__(self, other: Counts) -> Counts:
        return Counts(self | {name: self[name] - each for name, each in other.items()})

    def of_kind(self, kind: str) -> dict[Any, Any]:
        return {x[1]: each for x, each in self.items() if isinstance(x, tuple) and x[0] == kind}


class Meter:
    """Reads the counts of one run, from its start or from the last `reset`.

    A state's lightpaths count as busy slots, and not as calls.
    """

    def __init__(self, run: Run) -> None:
        self._loop, self._paths, self._since = run.loop, run.paths, run.loop.now
        self._in_service = run.in_service
        self._state = {} if run.in_service is None else run.loop.in_progress()

    def _in_progress(self) -> dict[str, Floats]:
        found: dict[str, Floats] = self._loop.in_progress()
        for name, each in self._state.items():
            found[name][: len(each)] -= each
        return found

    def lost(self) -> int:
        return int(self._loop.arrays["by_pair"][:, 1].sum())

    def reset(self) -> None:
        """Forget what was counted, and leave the calls in progress."""
        arrays, self._since = self._loop.arrays, self._loop.now
        arrays["by_pair"][:] = arrays["by_size"][:] = 0
        # A time is the sum of the ends of calls less that of their starts.
        for name, now in self._in_progress().items():
            arrays[name][: len(now)] = -self._since * now
        if self._paths is not None:
            self._loop.net.reset()

    def counts(self) -> Counts:
        arrays, now = self._loop.arrays, self._loop.now
        found = Counts(elapsed=now - self._since)
        found |= {name: arrays[name].copy() for name in ("by_pair", "by_size")}
        for name, each in self._in_progress().items():
            time = arrays[name][: len(each)] + now * each
            found[name] = time if name == "uneven_time" else time.clip(min=0)
        if self._in_service is not None:
            found["uneven_time"] += found["elapsed"] * self._in_service
        if self._paths is not None:
            found |= self._loop.net.counts()
            self._name_what_is_numbered(found)
        return found

    def _name_what_is_numbered(self, found: Counts) -> None:
        """Each replication numbers its own paths and formats."""
        assert self._paths is not None
        count = self._loop.net.candidate_count
        for name in (name for name in _BY_PATH if name in found):
            plain = self._paths.plain[count : len(found[name])]
            own, found[name] = found[name][count:][: len(plain)], found[name][:count]
            np.add.at(found[name], plain[plain < count], own[plain < count])
            for place in np.flatnonzero(own.any(axis=1) & (plain >= count)).tolist():
                key = self._paths.counted_as(count + place)
                if isinstance(key, int):
                    found[name][key] += own[place]
                else:
                    found[name, key] += own[place]
        by_format = found.pop("format_carried", np.zeros(0)).tolist()
        for format, calls in zip(self._paths.formats, by_format, strict=False):
            if format.modulation is not None:
                found["modulation", format.modulation] += calls


class Tallier:
    """Makes tallies of some of the counts of one simulation.

    Their scenario is as it was run. Where a policy took paths of its own, it lists those after
    each pair's candidates, so that every metric counts them.
    """

    def __init__(
        self, scenario: Scenario, rule: Rule, needs: Collection[Need], total: Counts
    ) -> None:
        self._needs, self._is_free = needs, rule._is_free()
        self._own_paths = sorted({key for kind in _BY_PATH for key in total.of_kind(kind)})
        self._order: Ints | slice = slice(None)
        self.scenario = scenario
        if self._own_paths:
            routes, self._order = with_more_paths(scenario.paths, self._own_paths)
            self.scenario = replace(scenario, paths=routes)
        if total["moves"] and scenario.moves.kind == "none":
            self.scenario = replace(self.scenario, moves=Moves("reroute"))

    def tally(self, counts: Counts) -> Tally:
        scenario, needs = self.scenario, self._needs
        offered, blocked = counts["by_pair"].T.astype(float)
        calls, slots = _average(self._by_path(counts, "path_time"), counts).T
        explained, carried = "causes" in needs, int((offered - blocked).sum())
        recorded = sorted(counts.of_kind("recorded").items())
        other: Any = 0
        if (self._is_free or scenario.regenerators or scenario.state) and counts["elapsed"]:
            other = counts["uneven_time"] / counts["elapsed"]
            is_narrow = self._is_free and not scenario.sizes
            other += scenario.sum_by_link(slots - calls) if is_narrow else 0
        return Tally(
            scenario,
            offered,
            blocked,
            calls,
            by_size=None if scenario.sizes is None else self._by_size(counts, slots),
            causes={x: int(counts["cause", x]) for x in causes_of(scenario)} if explained else None,
            link_losses=counts["link_losses"].astype(float) if explained else None,
            fragmentation=counts["fragmentation"] / counts["samples"]
            if counts["samples"]
            else None,
            carried=self._carried(counts) if "carried" in needs else None,
            moves=float(counts["moves"]),
            link_spare=_average(counts["spare_time"], counts) if scenario.protection else 0,
            restoration=self._by_class(counts["restoration"]) if "restoration" in needs else None,
            gsnr=counts["gsnr"] / carried
            if scenario.physical and "gsnr" in needs and carried
            else None,
            recorded={
                name: (int(count), float(total)) for name, (count, total) in recorded if count
            },
            link_rest=other,
            planes=self._planes(counts) if counts["plane_samples"] else None,
            transceivers=_average(counts["transceiver_time"], counts)
            if scenario.transceivers
            else None,
            regenerators=_average(counts["regenerator_time"], counts)
            if scenario.regenerators
            else None,
            hours=counts["by_hour"].astype(float) if "by_hour" in counts else None,
        )

    def _planes(self, counts: Counts) -> PlaneTally:
        return PlaneTally(counts["plane_busy"] / counts["plane_samples"], counts["plane_calls"])

    def _by_path(self, counts: Counts, name: str) -> Floats:
        none = np.zeros(counts[name].shape[1])
        own = [counts[name, key] + none for key in self._own_paths]
        return np.vstack([counts[name], *own])[self._order]

    def _carried(self, counts: Counts) -> CarriedTally:
        # What is left of the difference of two sums of shares is rounding error.
        calls, sizes, slots = self._by_path(counts, "path_carried").clip(min=0).T
        by_name = {name: max(each, 0) for name, each in counts.of_kind("modulation").items()}
        return CarriedTally(calls, sizes, slots, by_name)

    def _by_class(self, counts: Ints) -> Floats:
        return np.pad(counts, ((0, self.scenario.class_count - len(counts)), (0, 0))).astype(float)

    def _by_size(self, counts: Counts, path_slots: Floats) -> SizeTally:
        are_classes = self.scenario.paths.class_by == "size"
        offered, blocked = (
            each.T.astype(float) if are_classes else self._by_class(each)
            for each in np.moveaxis(counts["by_size"], 2, 0)
        )
        return (SizesAsClasses if are_classes else SizeTally)(
            offered=offered,
            blocked=blocked,
            calls=_average(counts["size_time"], counts),
            path_slots=path_slots,
        )


def _average(time: Floats, counts: Counts) -> Floats:
    """It is undefined if all requests came at one instant."""
    return np.maximum(time, 0) / (counts["elapsed"] or np.nan)
