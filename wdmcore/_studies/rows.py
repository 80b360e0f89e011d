"""From outcomes to the rows and notes that users see."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from wdmcore._engines.estimation.changes import difference
from wdmcore._engines.estimation.estimates import Estimate
from wdmcore._reports.candidates import ranking_verdicts
from wdmcore._reports.classes import classes_named
from wdmcore._reports.drawings import link_names
from wdmcore._reports.notes import Remark, for_a_study_file, merged_notes, setting_name
from wdmcore._reports.printable import Record
from wdmcore._reports.provenance import Provenance
from wdmcore._reports.rankings import Entrant
from wdmcore._reports.results import Evidence, Results
from wdmcore._runtime.notes import asides_among, in_words
from wdmcore._studies.baselines import Group
from wdmcore._studies.bound import GAP, gap_of
from wdmcore._studies.points import Outcome


def results_of(
    groups: Sequence[Group[Outcome]],
    provenance: Provenance,
    notes: Sequence[str],
    drawings: Mapping[str, Record],
    warnings: Sequence[str] = (),
) -> Results:
    """`provenance` must say which of load and link_load is the `axis`.

    `warnings` are notes on the results as a whole, which come last and so are always printed.
    """
    axis = provenance["axis"]
    cleaned: dict[int, Outcome] = {}  # so that a point which stands in two groups stays one
    groups = [_with_gaps(group, cleaned) if group.bounded else group for group in groups]
    groups, unmet = _with_chosen_classes(groups, provenance.get("classes", {}))
    outcomes = [outcome for group in groups for outcome in group.members.values()]
    estimates = {name: x for each in outcomes for name, x in each.estimates.items()}
    rows: list[Record] = []
    remarks, entrants, settings = [], [], defaultdict[str, set[str]](set)
    for group in groups:
        setting = setting_name({key: x for key, x in group.swept.items() if key != "until"})
        for place, (label, outcome) in enumerate(group.members.items()):
            texts = list(outcome.notes)
            rows += _rows(group.swept, outcome, group.baselines.get(label), texts)
            load = getattr(outcome, axis)
            remarks += [Remark(label, setting, load, text) for text in texts]
            settings[label].add(setting)
            entrants.append(
                Entrant(
                    group.swept, group.step, load, label, place, outcome.method, outcome.estimates
                )
            )
    rankings = provenance.get("rankings", [])
    of_points = merged_notes(remarks, settings, axis)
    notes = [*notes, *unmet, *of_points, *ranking_verdicts(rankings), *warnings]
    notes = list(map(for_a_study_file, notes)) if "study" in provenance else notes
    about: Provenance = {
        **provenance,
        "probabilities": [name for name, each in estimates.items() if each.probability],
        "better": {name: each.better for name, each in estimates.items() if each.better},
        "calls_simulated": [outcome.calls for outcome in outcomes],
        "notes": notes,
        "asides": asides_among(notes),
    }
    if curves := list(_curves(groups)):
        about["curves"] = curves
    keys = {tuple(each.keys) for outcome in outcomes for each in outcome.estimates.values()}
    if mapped := {
        name: x for name, x in drawings.items() if rankings or tuple(link_names(x)) in keys
    }:
        about["networks"] = mapped  # so that a saved file can still be drawn as a map
    return Results(rows, about, Evidence(entrants, drawings))


def _with_chosen_classes(
    groups: Sequence[Group[Outcome]], classes: Mapping[str, Sequence[str]]
) -> tuple[list[Group[Outcome]], list[str]]:
    """With notes. A metric that proves to lack a class keeps all, so that no run is lost."""
    outcomes = {id(each): each for group in groups for each in group.points()}
    kept: dict[str, set[str | None]] = {}
    notes = []
    for metric, wanted in classes.items():
        own = [x.estimates[metric] for x in outcomes.values() if metric in x.estimates]
        keys = {key for each in own for key in each.keys}
        matches = {name: classes_named(name, keys) for name in wanted}
        if missing := [name for name in wanted if not matches[name]]:
            notes.append(f"{metric} has no class {in_words(missing)}, so all of its rows are kept")
        else:
            kept[metric] = set().union(*matches.values())

    def narrowed(outcome: Outcome) -> Outcome:
        own = {
            name: x.only([key for key in x.keys if key in kept[name]]) if name in kept else x
            for name, x in outcome.estimates.items()
        }
        return replace(outcome, estimates={name: x for name, x in own.items() if x.keys})

    # One for each, so that a point which stands in two groups stays one.
    outcomes = {key: narrowed(each) for key, each in outcomes.items()}
    return [group.mapped(lambda each: outcomes[id(each)]) for group in groups], notes


def _curves(groups: Sequence[Group[Outcome]]) -> Iterator[Record]:
    for group in groups:
        for each in group.members.values():
            if each.curve:
                who = {"setting": group.swept, "policy": each.policy, "method": each.method}
                yield who | {"points": each.curve}


def _with_gaps(group: Group[Outcome], cleaned: dict[int, Outcome]) -> Group[Outcome]:
    """Each reward that was kept for the gap becomes the gap, once the bound is at hand."""
    most = group.members["bound"].estimates.get(GAP) if "bound" in group.members else None

    def without_gap(outcome: Outcome) -> Outcome:
        return replace(outcome, estimates={k: x for k, x in outcome.estimates.items() if k != GAP})

    def with_gap(outcome: Outcome) -> Outcome:
        own = without_gap(outcome)
        if most is not None and outcome.method != "bound" and GAP in outcome.estimates:
            own.estimates[GAP] = gap_of(outcome.estimates[GAP], most)
        return cleaned.setdefault(id(outcome), own)

    return replace(group.mapped(without_gap), members=group.mapped(with_gap).members)


def _rows(
    swept: Mapping[str, Any], outcome: Outcome, baseline: Outcome | None, notes: list[str]
) -> Iterator[Record]:
    for metric, estimate in outcome.estimates.items():
        yield from _metric_rows(swept, outcome, metric, estimate, outcome.method)
    if baseline is None or baseline is outcome or outcome.method == "bound":
        return
    method = baseline.method if outcome.method == "exact" else outcome.method
    method = "exact" if method == "bound" else method
    for metric in (name for name in outcome.estimates if name in baseline.estimates):
        change = difference(outcome.estimates[metric], baseline.estimates[metric], relative=True)
        if change.lacks_an_interval:
            more = "--runs" if "until" in swept else "--calls"
            notes.append(f"too little is known of {metric}_change for an interval; raise {more}")
        yield from _metric_rows(swept, outcome, f"{metric}_change", change, method)


def _metric_rows(
    swept: Mapping[str, Any], outcome: Outcome, metric: str, estimate: Estimate, method: str
) -> Iterator[Record]:
    columns = (each.tolist() for each in (estimate.value, estimate.low, estimate.high))
    for key, *numbers in zip(estimate.keys, *columns, strict=True):
        value, low, high = (
            each if math.isfinite(each) and math.isfinite(numbers[0]) else None for each in numbers
        )
        yield {
            **swept,
            "load": outcome.load,
            "link_load": outcome.link_load,
            "policy": outcome.policy,
            "resolved": outcome.resolved,
            "method": method,
            "metric": metric,
            "class": key,
            "value": value,
            "low": low,
            "high": high,
        }
