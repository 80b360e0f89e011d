"""A trace's tables: a line for each call, and one for each of its candidates."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from wdmcore._engines.service.formats import chooses_formats
from wdmcore._engines.simulation.fates import BACKUP, WORKING, Lit, Part
from wdmcore._engines.simulation.tracing import Explanation, Replay
from wdmcore._kernels.core.allocators import Opinion
from wdmcore._kernels.recorders.trace import Candidate
from wdmcore._model.arrivals import RequestList
from wdmcore._model.noise.formats import Setting
from wdmcore._model.own_paths import OwnPaths
from wdmcore._model.scenario import Scenario, signal_formats
from wdmcore._reports.printable import Record
from wdmcore._reports.tables.columns import Coded, Column


class _Shown(NamedTuple):
    """A column that is about a lightpath, and the parts of one that its value depends on."""

    value: Callable[[Any], Any]
    parts: tuple[Part, ...]
    role: int = WORKING


class TraceRows:
    """`is_free` says whether the policy lights lightpaths of its own, or moves calls by itself."""

    def __init__(
        self, scenario: Scenario, requests: RequestList, replay: Replay, is_free: bool
    ) -> None:
        self._scenario, self._requests, self._replay = scenario, requests, replay
        self._is_free, self._names = is_free, dict[tuple[str, ...], str]()
        # By row. A call that is split has one for each of its lightpaths.
        legs = replay.fates.legs
        self._calls = np.repeat(np.arange(len(legs), dtype=np.int32), legs)
        self._first_rows = np.cumsum(legs, dtype=np.int32) - legs
        self._lines = (replay.fates.first_lines - self._first_rows)[self._calls]
        self._lines += np.arange(len(self._calls), dtype=np.int32)

    def calls(self) -> dict[str, Column]:
        scenario, fates, calls = self._scenario, self._replay.fates, self._calls
        has_moves = "moves" in scenario.features or bool(self._replay.moves)
        found: dict[str, Column | _Shown] = {}
        if self._is_free or has_moves:
            found["call"] = Coded(range(len(fates.legs)), calls)
        found |= self._request_columns()
        starts = _Shown(self._starts, ("starts",))
        # A rate has a width only on a path. A width that was asked for is shown as it was.
        if scenario.call_sizes.are_rates:
            found["width"] = _Shown(lambda lit: lit.segments[0].width, ("widths",))
        found["path"] = _Shown(lambda lit: lit.path.rank, ("path",))
        found["wavelength"] = _Shown(lambda lit: lit.segments[0].start, ("starts",))
        found["cause"] = Coded(fates.cause_names, fates.causes[calls])
        found["nodes"] = _Shown(self._nodes, ("path",))
        if scenario.converters or scenario.regenerators:
            found["wavelengths"] = starts
        if scenario.regenerators and scenario.call_sizes.are_rates:
            found["widths"] = _Shown(self._widths, ("widths",))
            found["modulations"] = _Shown(self._modulations, ("formats",))
        if scenario.bands:
            found["band"] = _Shown(self._bands, ("starts",))
        found |= self._further_columns
        if scenario.physical or scenario.crosstalk:
            found["modulation"] = _Shown(lambda lit: lit.segments[0].modulation, ("formats",))
        if scenario.physical:
            found["gsnr"] = fates.gsnr[calls]
        if self._is_free:
            found["waited"] = (fates.times - self._requests.times).clip(min=0)[calls]
        if names := fates.recorder.names:
            found["lightpath"] = Coded([name for name, _ in names], self._lines)
        if names and self._is_free:
            found["lightpath_size"] = Coded([size for _, size in names], self._lines)
            found |= {"regenerators": _Shown(_regenerators, ("path",)), "wavelengths": starts}
        found |= self._move_columns() if has_moves else {}
        return {name: self._column(x) if isinstance(x, _Shown) else x for name, x in found.items()}

    def _request_columns(self) -> dict[str, Column]:
        routes, sizes = self._scenario.paths, self._scenario.call_sizes
        requests, calls = self._requests, self._calls
        pairs, places = requests.pairs[calls], requests.sizes[calls]
        ends = Coded.by_key(pairs[:, None], lambda row: routes.pair_names[pairs[row]])
        nothing = Coded([None], np.zeros(len(pairs), np.int8))
        return {
            "time": np.asarray(requests.times[calls], float),
            "source": ends._replace(values=[source for source, _ in ends.values]),
            "destination": ends._replace(values=[destination for _, destination in ends.values]),
            "holding": np.asarray(requests.holding[calls], float),
            "service": Coded(routes.services, routes.pair_service[pairs])
            if routes.services
            else nothing,
            "rate": Coded(sizes.values, places) if sizes.are_rates else nothing,
            "width": nothing if sizes.are_rates else Coded(list(map(int, sizes.values)), places),
        }

    def _column(self, shown: _Shown) -> Coded:
        fates, lines = self._replay.fates, self._lines
        # A policy's own path may have regenerators, which change how the other parts are written.
        parts: tuple[Part, ...] = (*shown.parts, "path") if self._is_free else shown.parts
        keys = np.hstack([fates.part(part, shown.role)[lines] for part in parts])
        return Coded.by_key(keys, lambda row: _of(shown, fates.lit(lines[row], shown.role)))

    @cached_property
    def _further_columns(self) -> dict[str, _Shown]:
        """Those that only fibres, cores, regenerators and protection need."""
        scenario, places = self._scenario, dict[str, _Shown]()
        if scenario.fibre_wavelengths.shape[1] > scenario.cores:
            places["fibres"] = _Shown(_fibres, ("path", "fibres"))
        if scenario.cores > 1:
            places["core"] = _Shown(self._cores, ("path", "fibres"))
        if scenario.regenerators:
            places["regenerators"] = _Shown(_regenerators, ("path",))
        if not scenario.protection:
            return places
        spare = {
            "path": _Shown(lambda lit: self._replay.paths.spare_rank(lit.path), ("path",)),
            "nodes": _Shown(self._nodes, ("path",)),
            "wavelength": _Shown(self._starts, ("starts",)),
        }
        if scenario.call_sizes.are_rates:
            spare["width"] = _Shown(self._widths, ("widths",))
        if chooses_formats(scenario):
            spare["modulation"] = _Shown(self._modulations, ("formats",))
        return places | {
            f"backup_{k}": x._replace(role=BACKUP) for k, x in (spare | places).items()
        }

    def _further(self, both: tuple[Any, Any], prefix: str) -> Record:
        return {prefix + k: _of(x, both[x.role]) for k, x in self._further_columns.items()}

    def _by_section(self, lit: Any, value: Callable[[Any], Any], between: str = " ") -> Any:
        """One value, unless regenerators may make the segments differ."""
        if lit is None or not (self._scenario.regenerators or lit.path.regenerators):
            return lit and value(lit.segments[0])
        return between.join(str(value(each)) for each in lit.segments)

    def _widths(self, lit: Any) -> Any:
        return self._by_section(lit, lambda each: each.width)

    def _modulations(self, lit: Any) -> Any:
        return self._by_section(lit, lambda each: each.modulation, ",")

    def _cores(self, lit: Any) -> Any:
        return self._by_section(lit, lambda each: each.fibres[0] % self._scenario.cores)

    def _bands(self, lit: Any) -> str:
        bands, slots = self._scenario.bands, self._scenario.wavelengths
        return " ".join(bands[each.start // slots] for each in lit.segments)

    def _move_columns(self) -> dict[str, Column]:
        """With where each call ended up, the rows can still be read as a state."""
        counts, codes = np.zeros((2, len(self._calls)), np.int32)
        last = {}
        for move in self._replay.moves:
            if move.for_call is not None:
                counts[self._first_rows[move.for_call]] += 1
            if move.call < len(self._first_rows):
                last[self._first_rows[move.call]] = move.after
        codes[list(last)] = np.arange(len(last)) + 1
        records = list(map(self._last_columns, [(None, None), *last.values()]))
        found = {name: Coded([each[name] for each in records], codes) for name in records[0]}
        return {"moves": Coded(range(counts.max() + 1), counts), **found}

    def _last_columns(self, both: tuple[Any, Any]) -> Record:
        lit = both[WORKING]
        found = {"last_path": lit and lit.path.rank, "last_wavelength": self._starts(lit)}
        found |= {"last_nodes": self._nodes(lit)} | self._further(both, "last_")
        if chooses_formats(self._scenario):
            found |= {"last_width": self._widths(lit), "last_modulation": self._modulations(lit)}
        return found

    def moves(self) -> list[Record]:
        rows = []
        for move in self._replay.moves:
            path = move.before[0].path
            row: Record = {"time": move.time, "for_call": move.for_call}
            row["call"] = move.call if move.call < len(self._first_rows) else None  # a state's
            row |= {"source": path.source, "destination": path.destination}
            for side, (lit, backup) in (("from_", move.before), ("to_", move.after)):
                row[f"{side}path"] = lit.path.rank
                row[f"{side}wavelength"] = self._starts(lit)
                row[f"{side}width"] = lit.segments[0].width
                row |= self._further((lit, backup), side)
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
            lightpaths, by_path = self._replay.fates.lightpaths(call), defaultdict(list)
            for opinion in opinions:
                by_path[opinion.path].append(opinion)
            for rank, candidate in enumerate(candidates):
                own = by_path[candidate.path]
                for judged in _judged(candidate, own, lightpaths, explanation.goes_in_order):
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
                        rows[-1]["gsnr"] = float(self._replay.fates.gsnr[call])
                    if judged.verdict == "taken":
                        rows[-1] |= self._as_taken(lightpaths, candidate.path, rows[-1])
        return rows

    def _as_taken(self, lightpaths: list[Lit], path: int, row: Record) -> Record:
        """A policy may take another band or way than the first that has room."""
        lit = next(lit for lit in lightpaths if lit.path.index == path)
        first, scenario = lit.segments[0], self._scenario
        own: Record = {"modulation": first.modulation, "regenerators": _regenerators(lit)}
        own |= {"width": first.width}
        has_choices = scenario.bands or scenario.crosstalk or scenario.regenerators
        return {name: each for name, each in own.items() if name in row and has_choices}


def _of(shown: _Shown, lit: Any) -> Any:
    return None if lit is None else shown.value(lit)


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
    candidate: Candidate, opinions: list[Opinion], lightpaths: list[Lit], in_order: bool
) -> Iterator[Opinion]:
    """The allocator's opinions of one path, each with a verdict."""
    path, taken = candidate.path, {lit.path.index: lit.segments for lit in lightpaths}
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
