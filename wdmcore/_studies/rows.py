"""From outcomes to the rows and notes that users see."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wdmcore._engines.estimation.changes import difference
from wdmcore._engines.estimation.estimates import Estimate
from wdmcore._errors import unknown
from wdmcore._reports.results import Results
from wdmcore._studies.points import Outcome


@dataclass(frozen=True)
class Group:
    """The outcomes of the policies at one load, under one setting of whatever is swept."""

    swept: Mapping[str, Any]
    outcomes: Sequence[Outcome]
    baseline: str | None = None


def baseline_among(relative_to: str | None, labels: Sequence[str]) -> str | None:
    if relative_to is None:
        return None
    for label in labels:
        if label.lower() == relative_to.lower():
            return label
    raise unknown("--relative-to policy", relative_to, labels)


def results_of(
    groups: Sequence[Group], provenance: dict[str, Any], notes: Sequence[str]
) -> Results:
    """`provenance` must say which of load and link_load is the `axis`."""
    outcomes = [outcome for group in groups for outcome in group.outcomes]
    logarithmic = [n for each in outcomes for n, e in each.estimates.items() if e.probability]
    return Results(
        rows=[row for group in groups for row in _rows(group)],
        provenance={
            **provenance,
            "probabilities": list(dict.fromkeys(logarithmic)),
            "calls_simulated": [outcome.calls for outcome in outcomes],
            "notes": [*notes, *_notes(groups, provenance["axis"])],
        },
    )


def _rows(group: Group) -> Iterator[dict[str, Any]]:
    baseline = next((each for each in group.outcomes if each.policy == group.baseline), None)
    for outcome in group.outcomes:
        for metric, estimate in outcome.estimates.items():
            yield from _metric_rows(group, outcome, metric, estimate, outcome.method)
        if baseline is None or outcome is baseline:
            continue
        method = outcome.method if outcome.method != "exact" else baseline.method
        for metric, estimate in outcome.estimates.items():
            change = difference(estimate, baseline.estimates[metric], relative=True)
            yield from _metric_rows(group, outcome, f"{metric}_change", change, method)


def _metric_rows(
    group: Group, outcome: Outcome, metric: str, estimate: Estimate, method: str
) -> Iterator[dict[str, Any]]:
    columns = (each.tolist() for each in (estimate.value, estimate.low, estimate.high))
    for key, *numbers in zip(estimate.keys, *columns, strict=True):
        value, low, high = (
            each if math.isfinite(each) and math.isfinite(numbers[0]) else None for each in numbers
        )
        yield {
            **group.swept,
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


def _notes(groups: Sequence[Group], axis: str) -> list[str]:
    """Each once, with the loads at which it arose."""
    loads: dict[tuple[str, str], list[str]] = {}
    for group in groups:
        swept = "".join(f", {key} {value}" for key, value in group.swept.items())
        for outcome in group.outcomes:
            for text in outcome.notes:
                at = loads.setdefault((outcome.policy + swept, text), [])
                at.append(f"{getattr(outcome, axis):g}")
    return [
        f"{who} at {axis.replace('_', ' ')} {', '.join(at)}: {text}"
        for (who, text), at in loads.items()
    ]
