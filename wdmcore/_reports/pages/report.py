"""Results as one HTML page that needs no other file, and opens with the answer."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby

from wdmcore._reports.answers import answer_of
from wdmcore._reports.bounds import bound_claim, bound_paths
from wdmcore._reports.candidates import ranking_verdicts, tables_of_steps
from wdmcore._reports.notes import sentence
from wdmcore._reports.pages.rendering import Picture, render_page
from wdmcore._reports.plots.benchmarks import plot_benchmarks
from wdmcore._reports.plots.candidates import plot_rankings
from wdmcore._reports.plots.growth import plot_growth
from wdmcore._reports.plots.network import plot_network
from wdmcore._reports.plots.panels import chosen_rows
from wdmcore._reports.plots.results import plot_rows
from wdmcore._reports.printable import Record
from wdmcore._reports.provenance import Provenance
from wdmcore._reports.rankings import Entrant, contests, gap_verdicts, table_of_contests, verdicts
from wdmcore._reports.standings import leagues_of, table_of_leagues
from wdmcore._reports.tables.pivot import solves_for_load, tables

# In the provenance, as they are elsewhere on the page.
_NOT_SHOWN = ("notes", "asides", "networks", "curves", "rankings")
_PAGE_CHARACTERS = 125  # that fit across a table


def report_page(
    rows: Sequence[Record],
    provenance: Provenance,
    entrants: Sequence[Entrant],
    drawings: Mapping[str, Record],
    panels: Sequence[str],
    across: str | None,
) -> str:
    about = {key: value for key, value in provenance.items() if key not in _NOT_SHOWN}
    axis, better = provenance.get("axis", "load"), provenance.get("better", {})
    shown_axis = None if solves_for_load(rows) else axis
    chosen_rows(rows, panels)  # which refuses a panel that there is not
    bounded = any(each.method == "bound" for each in entrants)
    rankings, sections = provenance.get("rankings", []), []
    answers = ranking_verdicts(rankings)
    if rankings:
        sections.append(
            {
                "metric": "ranking",
                "verdicts": [sentence(text[0].upper() + text[1:]) for text in answers],
                "picture": Picture.of(partial(plot_rankings, provenance)),
                "winners": {},
                "tables": [(title, [table]) for title, table in tables_of_steps(rankings)],
            }
        )
    leagues, rest = leagues_of(rows, provenance)
    if leagues and not panels:
        has_curves = "curves" in provenance
        draw = partial(plot_rows, rows, provenance, ["carried"], None)
        sections.append(
            {
                "metric": "standings",
                "verdicts": [],
                "picture": Picture.of(partial(plot_benchmarks, provenance) if has_curves else draw),
                "winners": {},
                "tables": [("", [table_of_leagues(leagues, provenance, compact=False)])],
            }
        )
    for metric in dict.fromkeys(row["metric"] for row in (rows if panels else rest)):
        own = [row for row in (rows if panels else rest) if row["metric"] == metric]
        way = better.get(metric) or next(
            (x.estimates[metric].better for x in entrants if metric in x.estimates), None
        )
        ranked = {"cut", "add_fibre", "step", "added"} if rankings else {"until"}
        found = [each for each in contests(entrants, metric, way) if each.among not in ranked]
        chosen = [each for each in panels if metric in (each, each.rpartition(":")[0])]
        has_classes = any(row["class"] is not None for row in own)
        is_possible = has_classes or str(across).lower() != "class"
        draw = partial(
            plot_rows, rows, provenance, chosen or [metric], across if is_possible else None
        )
        if metric == "carried" and "growth" in provenance and not chosen:
            draw = partial(plot_growth, rows, provenance)
        sections.append(
            {
                "metric": metric,
                "verdicts": gap_verdicts(own, bound_paths(provenance))
                if metric == "gap" and bounded
                else verdicts(found, shown_axis, way),
                "picture": Picture.of(draw),
                "winners": {
                    among: table_of_contests(list(alike), shown_axis)
                    for among, alike in groupby(found, lambda contest: contest.among)
                },
                "tables": [
                    (title, table.blocks(_PAGE_CHARACTERS))
                    for title, table in tables(own, provenance, compact=False)
                ],
            }
        )
    return render_page(
        "report.html.jinja",
        title=about.get("title") or f"Policies on {', '.join(drawings) or 'a network'}",
        answer=answer_of(rows, provenance, entrants),
        notes=[bound_claim(provenance)] * bounded
        + [sentence(text) for text in provenance.get("notes", ()) if text not in answers],
        networks={name: Picture.of(partial(plot_network, x)) for name, x in drawings.items()},
        sections=sections,
        study=about.pop("study", None),
        provenance=json.dumps(about, indent=2, ensure_ascii=False),
    )
