"""A trace's tables: a line for each call, and one for each of its candidates."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from wdmcore._engines.service.formats import chooses_formats
from wdmcore._engines.simulation.tracing import Explanation, Replay
from wdmcore._kernels.core.allocators import Opinion
from wdmcore._kernels.recorders.trace import Candidate, Fate
from wdmcore._model.arrivals import RequestList
from wdmcore._model.noise.formats import Setting
from wdmcore._model.own_paths import OwnPaths
from wdmcore._model.scenario import Scenario, signal_formats
from wdmcore._reports.printable import Record


class TraceRows:
    """`is_free` says whether the policy lights lightpaths of its own, or moves calls by itself."""

    def __init__(
        self, scenario: Scenario, requests: RequestList, replay: Replay, is_free: bool
    ) -> None:
        self._scenario, self._requests, self._replay = scenario, requests, replay
        self._is_free, self._names = is_free, dict[tuple[str, ...], str]()

    def calls(self) -> list[Record]:
        """A call that is split has a line for each of its lightpaths."""
        scenario, rows = self._scenario, list[list[Record]]()
        routes, sizes = scenario.paths, scenario.call_sizes
        columns = (each.tolist() for each in self._requests[:4])
        for time, pair, size, holding, fate in zip(*columns, self._replay.fates, strict=True):
            source, destination = routes.pair_names[pair]
            request = {
                "time": time,
                "source": source,
                "destination": destination,
                "holding": holding,
                "service": routes.services[routes.pair_service[pair]] if routes.services else None,
                "rate": sizes.values[size] if sizes.are_rates else None,
                "width": None if sizes.are_rates else int(sizes.values[size]),
            }
            lightpaths = fate.lightpaths or [(None, None)]
            rows.append([request | self._outcome(fate, time, *each) for each in lightpaths])
        if "moves" in scenario.features or self._replay.moves:
            self._add_moves(rows)
        if self._is_free or "moves" in scenario.features:
            return [{"call": call} | row for call, own in enumerate(rows) for row in own]
        return [own[0] for own in rows]

    def _outcome(self, fate: Fate, time: float, lit: Any, backup: Any) -> Record:
        scenario, found = self._scenario, dict[str, Any]()
        # A rate has a width only on a path. A width that was asked for is shown as it was.
        if scenario.call_sizes.are_rates:
            found["width"] = lit and lit.segments[0].width
        found |= {"path": lit and lit.path.rank, "wavelength": lit and lit.segments[0].start}
        found |= {"cause": fate.cause, "nodes": self._nodes(lit)}
        if scenario.converters or scenario.regenerators:
            found["wavelengths"] = self._starts(lit)
        if scenario.regenerators and scenario.call_sizes.are_rates:
            found |= {"widths": self._widths(lit), "modulations": self._modulations(lit)}
        if scenario.bands:
            bands = lit and (scenario.bands[x.start // scenario.wavelengths] for x in lit.segments)
            found["band"] = lit and " ".join(bands)
        found |= self._further_columns(lit, backup)
        if scenario.physical or scenario.crosstalk:
            found["modulation"] = lit and lit.segments[0].modulation
        if scenario.physical:
            found["gsnr"] = fate.gsnr
        if scenario.grooming:
            found["lightpath"] = lit and lit.id
        if self._is_free:
            found |= {"waited": max(fate.time - time, 0), "lightpath": lit and lit.id}
            found["lightpath_size"] = lit and lit.size
            found["regenerators"] = _regenerators(lit)
            found["wavelengths"] = self._starts(lit)
        return found

    def _further_columns(self, lit: Any, backup: Any, prefix: str = "") -> Record:
        """Those that only fibres, cores, regenerators and protection need."""
        scenario, found = self._scenario, self._places(lit)
        if scenario.protection:
            found["backup_path"] = backup and self._replay.paths.spare_rank(backup.path)
            found["backup_nodes"] = self._nodes(backup)
            found["backup_wavelength"] = self._starts(backup)
            if scenario.call_sizes.are_rates:
                found["backup_width"] = self._widths(backup)
            if chooses_formats(scenario):
                found["backup_modulation"] = self._modulations(backup)
            found |= {f"backup_{name}": each for name, each in self._places(backup).items()}
        return {prefix + name: value for name, value in found.items()}

    def _places(self, lit: Any) -> Record:
        scenario, found = self._scenario, dict[str, Any]()
        if scenario.fibre_wavelengths.shape[1] > scenario.cores:
            found["fibres"] = _fibres(lit)
        if scenario.cores > 1:
            found["core"] = self._by_section(lit, lambda each: each.fibres[0] % scenario.cores)
        if scenario.regenerators:
            found["regenerators"] = _regenerators(lit)
        return found

    def _by_section(self, lit: Any, value: Callable[[Any], Any], between: str = " ") -> Any:
        """One value, unless regenerators may make the segments differ."""
        if lit is None or not (self._scenario.regenerators or lit.path.regenerators):
            return lit and value(lit.segments[0])
        return between.join(str(value(each)) for each in lit.segments)

    def _widths(self, lit: Any) -> Any:
        return self._by_section(lit, lambda each: each.width)

    def _modulations(self, lit: Any) -> Any:
        return self._by_section(lit, lambda each: each.modulation, ",")

    def _add_moves(self, rows: list[list[Record]]) -> None:
        """With where each call ended up, the rows can still be read as a state."""
        for row in (row for own in rows for row in own):
            row |= {"moves": 0} | self._last_columns(None, None)
        for move in self._replay.moves:
            if move.for_call is not None:
                rows[move.for_call][0]["moves"] += 1
            if move.call < len(rows):
                rows[move.call][0] |= self._last_columns(*move.after)

    def _last_columns(self, lit: Any, backup: Any) -> Record:
        found = {"last_path": lit and lit.path.rank, "last_wavelength": self._starts(lit)}
        found |= {"last_nodes": self._nodes(lit)} | self._further_columns(lit, backup, "last_")
        if chooses_formats(self._scenario):
            found |= {"last_width": self._widths(lit), "last_modulation": self._modulations(lit)}
        return found

    def moves(self) -> list[Record]:
        rows = []
        for move in self._replay.moves:
            path = move.before[0].path
            row: Record = {"time": move.time, "for_call": move.for_call}
            row["call"] = move.call if move.call < len(self._replay.fates) else None  # a state's
            row |= {"source": path.source, "destination": path.destination}
            for side, (lit, backup) in (("from_", move.before), ("to_", move.after)):
                row[f"{side}path"] = lit.path.rank
                row[f"{side}wavelength"] = self._starts(lit)
                row[f"{side}width"] = lit.segments[0].width
                row |= self._further_columns(lit, backup, side)
            rows.append(row)
        return rows

    def _nodes(self, lit: Any) -> str | None:
        return None if lit is None else self._name(lit.path.nodes)

    def _name(self, nodes: tuple[str, ...]) -> str:
        if nodes not in self._names:
            self._names[nodes] = self._scenario.network.path_name(nodes)
        return self._names[nodes]

    def _starts(self, lit: Any) -> int | str | None:
        scenario = self._scenario
        if lit is None or not (
            scenario.converters or scenario.regenerators or lit.path.regenerators
        ):
            return lit and lit.segments[0].start  # type: ignore[no-any-return]
        return " ".join(str(each.start) for each in lit.segments)

    def candidates(self, explanation: Explanation) -> list[Record]:
        scenario, rows, signals = self._scenario, [], _Signals(self._scenario, self._replay.paths)
        has_segments = scenario.converters or scenario.regenerators
        nodes = cache(lambda path: self._name(scenario.paths[path].nodes))
        for call, (candidates, opinions) in enumerate(explanation.seen):
            fate, by_path = self._replay.fates[call], defaultdict(list)
            for opinion in opinions:
                by_path[opinion.path].append(opinion)
            for rank, candidate in enumerate(candidates):
                own = by_path[candidate.path]
                for judged in _judged(candidate, own, fate, explanation.goes_in_order):
                    rows.append(
                        {
                            "call": call,
                            "path": rank,
                            "nodes": nodes(candidate.path),
                            "width": candidate.width or None,
                            "free": candidate.free,
                            "piece": judged.segment if has_segments else None,
                            "wavelength": judged.start,
                            "cost": judged.cost if math.isfinite(judged.cost or 0) else None,
                            "verdict": judged.verdict,
                            "detail": judged.detail or _infinity(judged.cost),
                        }
                        | signals.of(candidate, int(self._requests.sizes[call]))
                    )
                    if judged.verdict == "taken" and scenario.physical:
                        rows[-1]["gsnr"] = fate.gsnr
                    if judged.verdict == "taken":
                        rows[-1] |= self._as_taken(fate, candidate.path, rows[-1])
        return rows

    def _as_taken(self, fate: Fate, path: int, row: Record) -> Record:
        """A policy may take another band or way than the first that has room."""
        lit = next(lit for lit, _ in fate.lightpaths if lit.path.index == path)
        first, scenario = lit.segments[0], self._scenario
        own: Record = {"modulation": first.modulation, "regenerators": _regenerators(lit)}
        own |= {"width": first.width}
        has_choices = scenario.bands or scenario.crosstalk or scenario.regenerators
        return {name: each for name, each in own.items() if name in row and has_choices}


def _regenerators(lit: Any) -> str | None:
    return ",".join(lit.path.regenerators if lit else ()) or None


def _fibres(lit: Any) -> str | None:
    """By hop."""
    if lit is None:
        return None
    return " ".join(str(fibre) for each in lit.segments for fibre in each.fibres)


class _Signals:
    def __init__(self, scenario: Scenario, paths: OwnPaths) -> None:
        self._scenario, self._paths = scenario, paths
        is_worst = scenario.physical and "live_noise" not in scenario.features
        self._at_full_load = signal_formats(scenario).gsnr(scenario.paths) if is_worst else None

    def of(self, candidate: Candidate, size: int) -> Record:
        """Its regenerators, its format, and its GSNR: at full load, or now at its lowest start."""
        scenario, found = self._scenario, dict[str, Any]()
        format, way = self._paths.formats[candidate.format], self._paths.path(candidate.way)
        if scenario.regenerators:
            found["regenerators"] = ",".join(way.regenerators) or None
        if self._at_full_load is not None:
            settings = signal_formats(scenario).settings
            own = Setting(format.band, format.neighbours)
            by_setting = self._at_full_load[candidate.path, size]
            gsnr = by_setting[settings.index(own)] if own in settings else by_setting.max()
            if way.regenerators:
                gsnr = self._paths.gsnr(candidate.way, size, 0, settings.index(own))
            found |= {"modulation": format.modulation, "gsnr": float(gsnr)}
        elif candidate.signal is not None:
            number, noise = candidate.signal
            found["modulation"] = self._paths.formats[number].modulation
            found["gsnr"] = -10 * math.log10(noise)
        elif scenario.physical:
            found |= {"modulation": None, "gsnr": None}
        elif scenario.crosstalk:
            found["modulation"] = format.modulation
        return found


def _infinity(cost: float | None) -> str | None:
    """JSON has no such number."""
    return None if math.isfinite(cost or 0) else f"its cost is {cost}"


def _judged(
    candidate: Candidate, opinions: list[Opinion], fate: Fate, in_order: bool
) -> Iterator[Opinion]:
    """The allocator's opinions of one path, each with a verdict."""
    path, taken = candidate.path, {lit.path.index: lit.segments for lit, _ in fate.lightpaths}
    if candidate.cause is not None and path in taken:
        detail = f"after moves, since it lacked {candidate.cause}"
        yield Opinion(path, start=taken[path][0].start, verdict="taken", detail=detail)
        return
    if candidate.cause is not None:
        yield Opinion(path, verdict=candidate.cause)
        return
    otherwise = "refused"
    if taken:
        otherwise = "not tried" if in_order and path > max(taken) else "outranked"
    for opinion in opinions or [Opinion(path)]:
        segments = taken.get(path, ())[opinion.segment or 0 :]
        start = segments[0].start if segments else None
        if path in taken and opinion.start in (None, start):
            yield opinion._replace(start=start, verdict="taken")
        else:
            yield opinion._replace(verdict=opinion.verdict or otherwise)
