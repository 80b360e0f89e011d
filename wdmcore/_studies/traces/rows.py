"""A trace's tables: a line for each call, and one for each of its candidates."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdmcore._engines.simulation.arrivals import RequestList
from wdmcore._engines.simulation.tracing import Explanation, Fates, Place, backups_in, places_in
from wdmcore._kernels.core.lightpaths import Opinion
from wdmcore._kernels.recorders.measurements import CAUSES
from wdmcore._kernels.recorders.trace import Candidate, Move
from wdmcore._model.scenario import Scenario, signal_formats
from wdmcore._reports.printable import Record


def call_rows(scenario: Scenario, requests: RequestList, fates: Fates) -> list[Record]:
    routes, sizes, rows = scenario.paths, scenario.call_sizes, []
    nodes = cache(partial(_nodes, scenario))
    columns = (each.tolist() for each in (*requests, fates.causes))
    for time, pair, size, holding, cause, (place, backup) in zip(
        *columns, _lightpaths(scenario, fates.records), strict=True
    ):
        source, destination = routes.pair_names[pair]
        # A rate has a width only on a path. A width that was asked for is shown as it was.
        rate = None
        width: int | None = int(sizes.values[size])
        if sizes.are_rates:
            rate, width = sizes.values[size], place and place.width
        row = {
            "time": time,
            "source": source,
            "destination": destination,
            "holding": holding,
            "service": routes.services[routes.pair_service[pair]] if routes.services else None,
            "rate": rate,
            "width": width,
            "path": place and int(routes.ranks[place.path]),
            "wavelength": place and place.starts[0],
            "cause": None if place else CAUSES[cause],
            "nodes": place and nodes(place.path),
        }
        if scenario.converters:
            row["wavelengths"] = place and _starts(scenario, place)
        rows.append(row | _further_columns(scenario, place, backup))
    if fates.gsnr is not None:
        names, formats = sum(sizes.modulations, ()), fates.records["format"].tolist()
        for row, format, gsnr in zip(rows, formats, fates.gsnr.tolist(), strict=True):
            is_lost = row["cause"] is not None
            row |= {
                "modulation": None if is_lost else names[format],
                "gsnr": None if is_lost else gsnr,
            }
    if "moves" in scenario.features:
        _add_moves(rows, scenario, fates.moves)
    return rows


def _lightpaths(scenario: Scenario, records: NDArray[Any]) -> Iterator[tuple[Any, Any]]:
    """Each record's working Place and its backup's, either of which may be None."""
    working = places_in(records, scenario, scenario.paths)
    return zip(working, backups_in(records, scenario), strict=True)


def _further_columns(scenario: Scenario, place: Any, backup: Any, prefix: str = "") -> Record:
    """Those that only fibres and protection need."""
    has_fibres, found = "fibres" in scenario.features, {}
    if has_fibres:
        found["fibres"] = place and _fibres(scenario, place)
    if scenario.protection:
        path = backup and scenario.backups[backup.path]
        found["backup_path"] = path and path.rank
        found["backup_nodes"] = path and scenario.network.path_name(path.nodes)
        found["backup_wavelength"] = backup and _starts(scenario, backup)
        if scenario.call_sizes.are_rates:
            found["backup_width"] = backup and backup.width
        if has_fibres:
            found["backup_fibres"] = backup and _fibres(scenario, backup)
    return {prefix + name: value for name, value in found.items()}


def _moved(scenario: Scenario, moves: list[Move], side: str) -> Iterator[tuple[Any, Any]]:
    records = [getattr(move, side) for move in moves]
    return _lightpaths(scenario, np.concatenate(records)) if moves else iter(())


def _add_moves(rows: list[Record], scenario: Scenario, moves: list[Move]) -> None:
    """With where each call ended up, the rows can still be read as a state."""
    unmoved = {"moves": 0, "last_path": None, "last_wavelength": None, "last_nodes": None}
    unmoved |= _further_columns(scenario, None, None, "last_")
    rows[:] = [{"call": call, **row, **unmoved} for call, row in enumerate(rows)]
    for move, (place, backup) in zip(moves, _moved(scenario, moves, "after"), strict=True):
        rows[move.request]["moves"] += 1
        if move.call < len(rows):
            rows[move.call]["last_path"] = int(scenario.paths.ranks[place.path])
            rows[move.call]["last_wavelength"] = _starts(scenario, place)
            rows[move.call]["last_nodes"] = _nodes(scenario, place.path)
            rows[move.call] |= _further_columns(scenario, place, backup, "last_")


def move_rows(scenario: Scenario, requests: RequestList, moves: list[Move]) -> list[Record]:
    routes, count, rows = scenario.paths, len(requests.times), []
    sides = _moved(scenario, moves, "before"), _moved(scenario, moves, "after")
    for move, before, after in zip(moves, *sides, strict=True):
        source, destination = routes.pair_names[routes.path_pair[before[0].path]]
        row: Record = {"time": float(requests.times[move.request]), "for_call": move.request}
        row["call"] = move.call if move.call < count else None  # None for one of the state's
        row |= {"source": source, "destination": destination}
        for side, (place, backup) in (("from_", before), ("to_", after)):
            row[f"{side}path"] = int(routes.ranks[place.path])
            row[f"{side}wavelength"] = _starts(scenario, place)
            row[f"{side}width"] = place.width
            row |= _further_columns(scenario, place, backup, side)
        rows.append(row)
    return rows


def _nodes(scenario: Scenario, path: int) -> str:
    return scenario.network.path_name(scenario.paths[path].nodes)


def _starts(scenario: Scenario, place: Place) -> int | str:
    return " ".join(map(str, place.starts)) if scenario.converters else place.starts[0]


def _fibres(scenario: Scenario, place: Place) -> str:
    """By hop."""
    return " ".join(map(str, place.fibres[:: scenario.network.links_per_hop]))


def candidate_rows(
    scenario: Scenario, requests: RequestList, fates: Fates, explanation: Explanation
) -> list[Record]:
    rows, nodes, signals = [], dict[int, str](), _Signals(scenario)
    all_starts = fates.records["starts"].tolist()
    decisions = zip(fates.paths.tolist(), all_starts, explanation.seen, strict=True)
    for call, (taken, starts, (candidates, opinions)) in enumerate(decisions):
        by_path = defaultdict(list)
        for opinion in opinions:
            by_path[opinion.path].append(opinion)
        for rank, candidate in enumerate(candidates):
            if candidate.path not in nodes:
                nodes[candidate.path] = _nodes(scenario, candidate.path)
            own = by_path[candidate.path]
            for judged in _judged(candidate, own, taken, starts, explanation.goes_in_order):
                rows.append(
                    {
                        "call": call,
                        "path": rank,
                        "nodes": nodes[candidate.path],
                        "width": candidate.width or None,
                        "free": candidate.free,
                        "piece": judged.piece if scenario.converters else None,
                        "wavelength": judged.start,
                        "cost": judged.cost if math.isfinite(judged.cost or 0) else None,
                        "verdict": judged.verdict,
                        "detail": judged.detail or _infinity(judged.cost),
                    }
                    | signals.of(candidate, int(requests.sizes[call]))
                )
                if judged.verdict == "taken" and fates.gsnr is not None:
                    rows[-1]["gsnr"] = float(fates.gsnr[call])
    return rows


class _Signals:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._names = scenario, sum(scenario.call_sizes.modulations, ())
        is_worst = scenario.physical and "live_noise" not in scenario.features
        self._at_full_load = signal_formats(scenario).gsnr(scenario.paths) if is_worst else None

    def of(self, candidate: Candidate, size: int) -> Record:
        """Its format and its GSNR: at full load, or else now at its lowest start."""
        scenario, path = self._scenario, candidate.path
        if self._at_full_load is not None:
            name = scenario.call_sizes.modulations[scenario.path_bands[path]][size]
            return {"modulation": name, "gsnr": float(self._at_full_load[path, size])}
        if candidate.signal is not None:
            format, _, noise = candidate.signal
            return {"modulation": self._names[format], "gsnr": -10 * math.log10(noise)}
        return dict.fromkeys(["modulation", "gsnr"] if scenario.physical else [])


def _infinity(cost: float | None) -> str | None:
    """JSON has no such number."""
    return None if math.isfinite(cost or 0) else f"its cost is {cost}"


def _judged(
    candidate: Candidate, opinions: list[Opinion], taken: int, starts: list[int], in_order: bool
) -> Iterator[Opinion]:
    """The decider's opinions of one path, each with a verdict."""
    path = candidate.path
    if candidate.cause is not None and path == taken:
        detail = f"after moves, since it lacked {CAUSES[candidate.cause]}"
        yield Opinion(path, start=starts[0], verdict="taken", detail=detail)
        return
    if candidate.cause is not None:
        yield Opinion(path, verdict=CAUSES[candidate.cause])
        return
    if taken < 0:
        otherwise = "refused"
    else:
        otherwise = "not tried" if in_order and path > taken else "outranked"
    for opinion in opinions or [Opinion(path)]:
        if path == taken and opinion.start in (None, starts[opinion.piece or 0]):
            yield opinion._replace(start=starts[opinion.piece or 0], verdict="taken")
        else:
            yield opinion._replace(verdict=opinion.verdict or otherwise)
