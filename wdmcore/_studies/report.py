"""A study as one self-contained HTML page."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wdmcore._engines.estimation.changes import difference
from wdmcore._engines.estimation.estimates import Estimate
from wdmcore._errors import StorageError
from wdmcore._reports.pages.rendering import render_page
from wdmcore._reports.tables.pivot import cell, pivot
from wdmcore._reports.tables.text_table import TextTable, shown
from wdmcore._runtime.writing import FileName, check_writable, write_file
from wdmcore._studies.rows import Group
from wdmcore._studies.study import load_study


def write_report(folder: FileName, file: FileName | None = None) -> Path:
    """Write the page for a study's folder, by default to report.html there. Returns its path."""
    from wdmcore._reports.plots.network import plot_network

    record, groups, results = load_study(folder)
    path = Path(folder, "report.html") if file is None else Path(file)
    check_writable(path)
    if not groups:
        raise StorageError(f"the study in {folder} has no finished point yet; run it first")
    axis, about = results.provenance["axis"], dict(record["provenance"])
    sections = []
    for metric in dict.fromkeys(row["metric"] for row in results.rows):
        rows = [row for row in results.rows if row["metric"] == metric]
        sections.append(
            {
                "metric": metric,
                "figure": results.plot(metrics=[metric]),
                "winners": _winners(groups, metric, axis),
                "table": pivot(rows, axis, compact=False),
            }
        )
    page = render_page(
        "report.html.jinja",
        title=about["title"],
        notes=results.notes,
        networks={name: plot_network(each) for name, each in record["networks"].items()},
        sections=sections,
        study=about.pop("study"),
        provenance=json.dumps(about, indent=2, ensure_ascii=False),
    )
    write_file(path, page)
    return path


def _winners(groups: list[Group], metric: str, axis: str) -> TextTable | None:
    lines = [
        [*map(shown, group.swept.values()), shown(getattr(group.outcomes[0], axis)), *verdict]
        for group in groups
        for verdict in _verdicts(group, metric)
    ]
    if not lines:
        return None
    names = [
        *groups[0].swept,
        axis.replace("_", " "),
        "rank",
        "policy",
        "next",
        "lead",
        "significant",
    ]
    return TextTable([("", name) for name in names], lines)


def _verdicts(group: Group, metric: str) -> Iterator[list[str]]:
    """The best policy on the whole network, and whether its lead over the next is more than noise.

    Where a metric does not say which way is better, both ends are given.
    """
    entrants: list[tuple[float, str, Estimate]] = []
    for outcome in group.outcomes:
        found = outcome.estimates.get(metric)
        if (
            found
            and None in found.keys
            and not np.isnan(value := found.value[found.keys.index(None)])
        ):
            entrants.append((float(value), outcome.policy, found))
    if len(entrants) < 2:
        return
    entrants.sort(key=lambda each: each[0])
    better = entrants[0][2].better
    for end in [better] if better else ["lower", "higher"]:
        first, second = entrants[:2] if end == "lower" else entrants[:-3:-1]
        above, below = (second, first) if end == "lower" else (first, second)
        lead = difference(above[2], below[2], relative=False)
        value, low, high = (
            float(x[lead.keys.index(None)]) for x in (lead.value, lead.low, lead.high)
        )
        if len(lead.less_one):
            verdict = "yes" if low > 0 else "no"
        else:
            methods = {outcome.method for outcome in group.outcomes}
            tie = value <= 1e-8 * abs(first[0])
            verdict = "a tie" if tie else "approximate" if "approximate" in methods else "exact"
        bounds = {"low": None, "high": None} if np.isnan(low) else {"low": low, "high": high}
        rank = "best" if better else {"lower": "lowest", "higher": "highest"}[end]
        yield [rank, first[1], second[1], cell({"value": value, **bounds}, compact=False), verdict]
