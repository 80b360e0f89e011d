"""Who wins, by how much and where: among policies, and among the values of whatever is swept."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wdmcore._engines.estimation.changes import difference
from wdmcore._engines.estimation.estimates import Estimate
from wdmcore._reports.notes import setting_name
from wdmcore._reports.printable import Record
from wdmcore._reports.tables.cells import cell, is_change
from wdmcore._reports.tables.pivot import swept_keys
from wdmcore._reports.tables.text_table import TextTable, shown
from wdmcore._runtime.notes import in_words

_MOST_SENTENCES = 8  # for one metric


class Entrant(NamedTuple):
    """One point. `step` is the place of its load, and `place` that of its policy."""

    swept: Mapping[str, Any]
    step: int
    load: float
    policy: str
    place: int
    method: str
    estimates: Mapping[str, Estimate]


class Score(NamedTuple):
    """An entrant's value of a metric for the whole network."""

    name: str
    value: float
    estimate: Estimate
    entrant: Entrant

    @property
    def in_words(self) -> str:
        """With its interval."""
        at = self.estimate.keys.index(None)
        low, high = (float(end[at]) for end in (self.estimate.low, self.estimate.high))
        ends = {"low": None, "high": None} if math.isnan(low) else {"low": low, "high": high}
        return cell({"value": self.value, **ends, "method": self.entrant.method}, compact=False)


@dataclass(frozen=True)
class Contest:
    """Entrants that differ in one thing only, ranked by one metric.

    Attributes:
        among: What they differ in: "policy", or a swept key.
        setting: What they have in common, but for the load.
        rank: best; or lowest or highest, for a metric that does not say which is better.
        leaders: The first, and any that it is not significantly ahead of.
        runner_up: The second.
        lead: Over the second, as a row: value, low, high and method.
        share: The lead as a share of the second's value.
    """

    among: str
    setting: dict[str, Any]
    load: float
    rank: str
    leaders: list[str]
    runner_up: str
    lead: Record
    share: float


def entrants_of(rows: Sequence[Record], axis: str) -> list[Entrant]:
    """From rows alone, which no longer say how their replications were paired."""
    keys = swept_keys(rows)
    entrants: dict[tuple[str, int, int], Entrant] = {}
    steps: dict[float, int] = {}
    places: dict[str, dict[str, int]] = {}
    for row in rows:
        if row["class"] is None and not is_change(row["metric"]):
            swept = {key: row[key] for key in keys}
            own = places.setdefault(repr(swept), {})
            step = 0 if row["metric"] == "max_load" else steps.setdefault(row[axis], len(steps))
            place = own.setdefault(row["policy"], len(own))
            new = Entrant(swept, step, row[axis], row["policy"], place, row["method"], {})
            estimates: Any = entrants.setdefault((repr(swept), step, place), new).estimates
            value, low, high = np.array([[row["value"]], [row["low"]], [row["high"]]], dtype=float)
            estimates[row["metric"]] = Estimate([None], value, low, high, np.empty((0, 1)))
    return list(entrants.values())


def scores_of(entrants: Sequence[Entrant], metric: str) -> list[Score]:
    """Of those that have a value for the whole network. Each is named by its policy."""
    scores = [
        Score(each.policy, float(found.value[found.keys.index(None)]), found, each)
        for each in entrants
        if (found := each.estimates.get(metric)) and None in found.keys
    ]
    return [score for score in scores if not math.isnan(score.value)]


def contests(entrants: Sequence[Entrant], metric: str, better: str | None) -> Iterator[Contest]:
    for among in ["policy", *entrants[0].swept] if entrants else ():
        fields: dict[str, list[Score]] = {}
        for score in (x for x in scores_of(entrants, metric) if x.entrant.method != "bound"):
            each = score.entrant
            others = {key: x for key, x in each.swept.items() if key != among}
            field = repr((others, each.step, None if among == "policy" else each.place))
            name = each.policy if among == "policy" else shown(each.swept[among], 10)
            fields.setdefault(field, []).append(score._replace(name=name))
        for scores in fields.values():
            if len({id(score.estimate) for score in scores}) > 1:  # and not one point over again
                for way in [better] if better else ["lower", "higher"]:
                    rank = "best" if better else {"lower": "lowest", "higher": "highest"}[way]
                    ordered = sorted(scores, key=lambda x: x.value, reverse=way == "higher")
                    yield contest_of(among, rank, ordered, len({x.place for x in entrants}) > 1)


def contest_of(among: str, rank: str, scores: list[Score], several_policies: bool) -> Contest:
    first, second = scores[:2]
    leads = [_lead(first, other) for other in scores[1:]]
    tied = [x.name for x, lead in zip(scores[1:], leads, strict=True) if not lead["significant"]]
    setting = {key: value for key, value in first.entrant.swept.items() if key != among}
    if among != "policy" and several_policies:
        setting["policy"] = first.entrant.policy
    share = leads[0]["value"] / abs(second.value) if second.value else math.nan
    leaders = [first.name, *tied]
    return Contest(among, setting, first.entrant.load, rank, leaders, second.name, leads[0], share)


def _lead(first: Score, other: Score) -> Record:
    below, above = sorted([first, other], key=lambda score: score.value)
    value, methods = above.value - below.value, {first.entrant.method, other.entrant.method}
    if "simulate" not in methods:
        method = "approximate" if "approximate" in methods else "exact"
        lead = {"value": value, "low": None, "high": None, "method": method}
        # Tuned parameters have six digits, so a smaller lead may be their rounding.
        return lead | {"significant": value > 1e-5 * abs(first.value)}
    if above.estimate.simulated or below.estimate.simulated:
        paired = difference(above.estimate, below.estimate, relative=False)
        low, high = (float(end[paired.keys.index(None)]) for end in (paired.low, paired.high))
    else:
        (above_low, above_high), (below_low, below_high) = _ends(above), _ends(below)
        low, high = above_low - below_high, above_high - below_low
    ends = {"low": None, "high": None} if math.isnan(low) else {"low": low, "high": high}
    return {"value": value, **ends, "method": "simulate", "significant": low > 0}


def _ends(score: Score) -> tuple[float, float]:
    if score.entrant.method != "simulate":
        return score.value, score.value
    return float(score.estimate.low[0]), float(score.estimate.high[0])


def table_of_contests(found: Sequence[Contest], axis: str | None) -> TextTable:
    """Of contests that are all among the same thing. Without an `axis`, loads are left out."""
    keys = [*found[0].setting, *([axis.replace("_", " ")] if axis else [])]
    lines = []
    for contest in found:
        method, decided = contest.lead["method"], len(contest.leaders) == 1
        significant = "yes" if contest.lead["significant"] else "no"
        lines.append(
            [
                *map(shown, contest.setting.values()),
                *([shown(contest.load)] if axis else []),
                *(contest.rank, contest.leaders[0], contest.runner_up),
                cell(contest.lead, compact=False),
                significant if method == "simulate" else method,
                "a clear lead" if decided else f"a tie: {in_words(contest.leaders)}",
            ]
        )
    names = [*keys, "rank", found[0].among, "next", "lead", "significant", "verdict"]
    return TextTable([("", name) for name in names], lines, keys=len(keys))


def verdicts(found: Sequence[Contest], axis: str | None, better: str | None) -> list[str]:
    """A sentence for each result, with all the loads at which it holds."""
    alike: dict[tuple[str, str, str, frozenset[str]], list[Contest]] = {}
    for each in found:
        setting = in_words([setting_name({k: x}) for k, x in each.setting.items()] or [""])
        alike.setdefault((each.among, setting, each.rank, frozenset(each.leaders)), []).append(each)
    sentences = []
    for (among, setting, rank, _), own in alike.items():
        loads = in_words([shown(each.load) for each in own])
        where = f" at {axis.replace('_', ' ')} {loads}" if axis else ""
        where += f", with {setting}" if setting else ""
        subject = "" if among == "policy" else f"By {among.replace('_', ' ')}: "
        if len(own[0].leaders) > 1:
            goal = "" if rank == "best" else f" for the {rank}"
            sentences.append(f"{subject}{in_words(own[0].leaders)} tie{goal}{where}.")
            continue
        result = "wins" if rank == "best" else f"is {rank}"
        less = better == "lower" or rank == "lowest"
        rivals = " or ".join(dict.fromkeys(each.runner_up for each in own))
        sentences.append(
            f"{subject}{own[0].leaders[0]} {result}{where}: {span([x.share for x in own])}"
            f"{'less' if less else 'more'} than the next, {rivals}."
        )
    if len(sentences) > _MOST_SENTENCES:
        return [*sentences[:_MOST_SENTENCES], "The tables below have the other settings."]
    return sentences


def gap_verdicts(rows: Sequence[Record], paths: str) -> list[str]:
    """For each policy, how much of the bound's reward it lacks."""
    gaps: dict[str, list[Record]] = {}
    for row in rows:
        if row["value"] is not None:
            gaps.setdefault(row["policy"], []).append(row)
    return [
        *(_gap_verdict(name, own) for name, own in gaps.items()),
        f"No policy that keeps to {paths} can earn more than the bound, but part of a gap may be "
        "the bound's own slack.",
    ]


def _gap_verdict(policy: str, rows: list[Record]) -> str:
    least = [row["low"] if row["method"] == "simulate" else row["value"] for row in rows]
    clear = [row["value"] for row, low in zip(rows, least, strict=True) if (low or 0) > 0]
    if all(row["method"] == "exact" for row in rows) and not clear:
        return f"{policy} reaches the bound."
    if not clear:
        return f"{policy} cannot be told from the bound."
    verdict = f"{policy} earns {span(clear)}less than the bound"
    if len(clear) < len(rows):
        verdict += f" at {len(clear)} of {len(rows)} points, and at the rest cannot be told from it"
    is_rough = any(row["method"] == "approximate" for row in rows)
    return f"{verdict}{', by the approximation' if is_rough else ''}."


def span(shares: list[float]) -> str:
    known = sorted(share for share in shares if not math.isnan(share))
    ends = dict.fromkeys(f"{float(f'{100 * each:.2g}'):g}%" for each in known[:1] + known[-1:])
    return f"{' to '.join(ends)} " if ends else ""
