"""A benchmark's methods in order of capacity, beside the best published result and the bound."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from wdmcore._reports.notes import setting_name
from wdmcore._reports.printable import Record
from wdmcore._reports.provenance import Provenance
from wdmcore._reports.tables.cells import cell, cells
from wdmcore._reports.tables.pivot import swept_keys
from wdmcore._reports.tables.text_table import Number, TextTable, shown

_FIGURES = ("nominal_load", "carried")  # by which a benchmark ranks


class Standing(NamedTuple):
    """One method. `kind` is empty for one that was run, or else bound, published or estimate."""

    row: Record  # of its figure
    kind: str
    others: dict[str, Record]  # by metric, its other rows


@dataclass(frozen=True)
class League:
    """The methods on one benchmark under one setting, the best first."""

    setting: Record
    standings: list[Standing]

    @property
    def title(self) -> str:
        return setting_name(self.setting)

    def first(self, kind: str) -> Record | None:
        return next((each.row for each in self.standings if each.kind == kind), None)

    def gain(self, row: Record) -> Record | None:
        """Over the best published result, which is taken to be exact."""
        if (best := self.first("published")) is None:
            return None
        ends = {key: row[key] and row[key] / best["value"] - 1 for key in ("value", "low", "high")}
        return row | ends | {"metric": "_change"}


def leagues_of(rows: Sequence[Record], provenance: Provenance) -> tuple[list[League], list[Record]]:
    """And the rows that have no place in one."""
    if "benchmarks" not in provenance:
        return [], list(rows)
    keys = [key for key in swept_keys(rows) if key != "until"]

    def point(row: Record) -> str:
        return repr([row[key] for key in (*keys, "policy", "load")])

    figures = {point(x): x for x in rows if x["metric"] in _FIGURES and x["value"] is not None}
    leagues: dict[str, League] = {}
    for name, row in figures.items():
        setting = {key: row[key] for key in keys}
        others = {x["metric"]: x for x in rows if point(x) == name}
        standings = leagues.setdefault(repr(setting), League(setting, [])).standings
        standings.append(Standing(row, _kind(row, provenance), others))
        standings.sort(key=lambda each: -each.row["value"])
    return list(leagues.values()), [row for row in rows if point(row) not in figures]


def _kind(row: Record, provenance: Provenance) -> str:
    if row["method"] != "published":
        return "bound" if row["method"] == "bound" else ""
    method = row["policy"].removesuffix(" (published)")
    benchmark = provenance["benchmarks"][row["benchmark"]]
    return "estimate" if is_estimate(method, benchmark) else "published"


def is_estimate(method: str, benchmark: Record) -> bool:
    """Whether that published curve only estimates what is possible."""
    return any(x["is_estimate"] for x in benchmark["published"] if x["method"] == method)


def table_of_leagues(leagues: Sequence[League], provenance: Provenance, compact: bool) -> TextTable:
    placed = [(league, each) for league in leagues for each in league.standings]
    is_growth = all(each.row["metric"] == "carried" for _, each in placed)
    settings = leagues[0].setting if len(leagues) > 1 else ()
    columns = {key: [shown(league.setting[key], 10) for league, _ in placed] for key in settings}
    columns["policy"] = [_name(each) for _, each in placed]
    keys = len(columns)
    figures = [_figure(each.row, compact) for _, each in placed]
    columns["carried" if is_growth else "capacity"] = figures
    real = [_figure(each.others.get("max_load"), compact) for _, each in placed]
    if any(load not in ("", figure) for load, figure in zip(real, figures, strict=True)):
        columns["real load"] = real
    columns["gain over published"] = [_gain(*each, compact) for each in placed]
    columns["share of bound"] = [_share(*each) for each in placed]
    lost = [each.others.get("bandwidth_blocking") for _, each in placed]
    targets = {own["target"] for own in provenance["benchmarks"].values()}
    if {round(row["value"], 9) for row in lost if row} - targets:  # unless all calls are alike
        texts = iter(cells([row for row in lost if row], compact))
        columns["bandwidth blocking"] = [Number(next(texts)) if row else "" for row in lost]
    columns = {name: own for name, own in columns.items() if any(own)}
    lines = [list(line) for line in zip(*columns.values(), strict=True)]
    return TextTable([("", name) for name in columns], lines, keys)


def _name(standing: Standing) -> str:
    name = str(standing.row["policy"])
    if standing.kind in ("", "bound"):
        return name
    return f"{name.removesuffix(' (published)')} ({standing.kind})"


def _figure(row: Record | None, compact: bool) -> str:
    if row is None:
        return ""
    is_bound = row["method"] == "bound"
    return Number(f"{math.ceil(10 * row['value']) / 10:g}" if is_bound else cell(row, compact))


def _gain(league: League, standing: Standing, compact: bool) -> str:
    gain = None if standing.kind else league.gain(standing.row)
    return "" if gain is None else Number(cell(gain, compact))


def _share(league: League, standing: Standing) -> str:
    bound = league.first("bound")
    if bound is None or standing.kind == "bound":
        return ""
    return Number(f"{standing.row['value'] / bound['value']:.2f}")
