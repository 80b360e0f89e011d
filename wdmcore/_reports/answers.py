"""What results come to, in a sentence or a few."""

from __future__ import annotations

import math
from collections.abc import Sequence

from wdmcore._reports.bounds import bound_paths
from wdmcore._reports.candidates import ranking_verdicts
from wdmcore._reports.classes import class_label
from wdmcore._reports.notes import sentence, setting_name
from wdmcore._reports.printable import Record
from wdmcore._reports.provenance import Provenance
from wdmcore._reports.rankings import Entrant, Score, contest_of, entrants_of, scores_of, span
from wdmcore._reports.standings import League, leagues_of
from wdmcore._reports.tables.cells import cell, is_change
from wdmcore._reports.tables.pivot import solves_for_load
from wdmcore._reports.tables.text_table import printable, shown
from wdmcore._runtime.notes import in_words

_MOST_LINES = 3
# The answers of searches, which read better as what a policy does. Each has its best, and its unit.
_DEEDS = {
    "wavelengths": ("needs", "the fewest wavelengths", "wavelengths"),
    "max_load": ("carries", "the most load", "Erlangs"),
    "carried": ("carries", "the most demands", "demands"),
}
_MOMENTS = {"first": "until the first refusal", "end": "by the end"}
_EQUIPMENT = {
    "add_fibre": "a fibre on",
    "converter": "a converter at",
    "regenerator": "a regenerator at",
    "transceiver": "a transceiver at",
}


def answer_of(rows: Sequence[Record], provenance: Provenance, entrants: Sequence[Entrant]) -> str:
    """A line for each metric or ranking. It is empty if no row has a value."""
    rankings, (leagues, _) = provenance.get("rankings", []), leagues_of(rows, provenance)
    if any("step" in each for each in rankings):
        texts = _of_upgrades(rows, rankings)
    elif rankings:
        texts = [text[0].upper() + text[1:] for text in ranking_verdicts(rankings)]
    elif any(league.first("") for league in leagues):
        texts = [_of_leagues([league for league in leagues if league.first("")])]
    else:
        texts = _of_metrics(rows, provenance, entrants)
    return "\n".join(printable(sentence(text)) for text in texts[:_MOST_LINES])


def _of_upgrades(rows: Sequence[Record], rankings: Sequence[Record]) -> list[str]:
    """One for each policy, load and setting, from its rows before and after all of the steps."""
    count, texts = max(each["step"] for each in rankings), []
    for last in (each for each in rankings if each["step"] == count):
        setting = {key: x for key, x in last["setting"].items() if key not in ("step", "added")}
        own = setting | {key: last[key] for key in ("load", "policy", "metric")} | {"class": None}
        if steps := [row for row in rows if own.items() <= row.items()]:
            before, after = cell(steps[0], False), cell(steps[-1], False)
            places = in_words([row["added"] for row in steps[1:]])
            where = _with(f"At load {shown(last['load'])} under {last['policy']}", setting)
            texts.append(
                f"{where}, adding {_EQUIPMENT[last['of']]} {places} takes the "
                f"{_spaced(last['metric'])} from {before} to {after}"
            )
    return texts


def _of_leagues(leagues: Sequence[League]) -> str:
    winners = [row for league in leagues if (row := league.first(""))]
    gains = [gain for x, row in zip(leagues, winners, strict=True) if (gain := x.gain(row))]
    if len(leagues) > 1 and gains:
        names = " or ".join(dict.fromkeys(row["policy"] for row in winners))
        least, most = (f"{end(gain['value'] for gain in gains):+.1%}" for end in (min, max))
        return (
            f"In these {len(gains)} cases, the gain of {names} over the best published method "
            f"is from {least} to {most}"
        )
    row, best = winners[0], leagues[0].first("published")
    setting = {key: x for key, x in leagues[0].setting.items() if key != "benchmark"}
    is_nominal = any(
        each.others.get("max_load", row)["value"] != row["value"]
        for each in leagues[0].standings
        if each.row is row
    )
    unit = "demands" if row["metric"] == "carried" else "nominal " * is_nominal + "Erlangs"
    where = _with(f"On {row['benchmark']}", setting)
    text = f"{where}, {row['policy']} carries {cell(row, False)} {unit}"
    if best is None:
        return text
    share = f"{abs(gains[0]['value']):.1%} {'more' if gains[0]['value'] >= 0 else 'less'}"
    return f"{text}, which is {share} than the best published method ({best['policy']})"


def _of_metrics(
    rows: Sequence[Record], provenance: Provenance, entrants: Sequence[Entrant]
) -> list[str]:
    """Those that say which is better come first. With no rivals, the first is enough."""
    rows = [row for row in rows if row["value"] is not None and not is_change(row["metric"])]
    moment = rows[0].get("until") if rows and "growth" in provenance else None
    rows = [row for row in rows if moment is None or row["until"] == moment]
    entrants = [x for x in entrants if moment is None or x.swept["until"] == moment]
    better, axis = provenance.get("better", {}), provenance.get("axis", "load")
    metrics = list(dict.fromkeys(row["metric"] for row in rows if row["method"] != "bound"))
    texts: list[str] = []
    for metric in [x for x in metrics if x in better] or metrics[:1]:
        own = [row for row in rows if row["metric"] == metric]
        key = _key_that_matters(own, provenance)
        subject = _spaced(metric) + (f" of {class_label(metric, key, provenance)}" if key else "")
        chosen = [row | {"class": None} for row in own if row["class"] == key]
        field = _Field(entrants_of(chosen, axis) if key else entrants, metric, better.get(metric))
        if not field.ranked:
            continue
        load = None if solves_for_load(rows) else _spaced(axis)
        claim = field.claim(subject, load) + ("" if texts else field.limit(provenance))
        if key and len(field.ranked) == 1 and metric not in provenance.get("classes", {}):
            claim += f". That is the {'least' if better.get(metric) == 'higher' else 'most'} of any"
        where = _MOMENTS.get(str(moment)) or field.where(load)
        texts.append(claim if texts or not where else f"{where[0].upper()}{where[1:]}, {claim}")
        if len(field.ranked) == 1 or metric in _DEEDS:
            break
    return texts


def _key_that_matters(rows: Sequence[Record], provenance: Provenance) -> str | None:
    """The whole network's; or the first that was asked for; or else the worst."""
    metric = rows[0]["metric"]
    if any(row["class"] is None for row in rows):
        return None
    worst = min if provenance.get("better", {}).get(metric) == "higher" else max
    is_chosen = metric in provenance.get("classes", {})
    return str((rows[0] if is_chosen else worst(rows, key=lambda row: row["value"]))["class"])


class _Field:
    """All policies under all settings, by one metric. `ranked` has those at the heaviest load."""

    def __init__(self, entrants: Sequence[Entrant], metric: str, better: str | None) -> None:
        self._metric, self._is_lower = metric, better == "lower"
        scores = scores_of(entrants, metric)
        self._bounds = [score for score in scores if score.entrant.method == "bound"]
        rivals = [score for score in scores if score.entrant.method != "bound"]
        self._has_one_policy = len({score.entrant.policy for score in rivals}) == 1
        loads = {score.entrant.step: score.entrant.load or 0 for score in rivals}
        self._by_load = [
            self._named([score for score in rivals if score.entrant.step == step])
            for step in sorted(loads, key=loads.__getitem__)
        ]
        self.ranked = self._by_load[-1] if rivals else []

    def where(self, axis: str | None) -> str:
        """What the ranked all have in common."""
        first, is_curve = self.ranked[0].entrant, len(self._by_load) > len(self.ranked) == 1
        parts = [f"at {axis} {shown(first.load)}"] if axis and not is_curve else []
        if self._has_one_policy and self.ranked[0].name != first.policy:
            parts.append(f"under {first.policy}")
        return " ".join(parts)

    def claim(self, subject: str, axis: str | None) -> str:
        first = self.ranked[0]
        if len(self.ranked) > 1:
            text = self._contest(subject, axis)
        elif len(self._by_load) > 1:
            ends = (
                f"{each.in_words} at {axis} {shown(each.entrant.load)}"
                for each in (self._by_load[0][0], first)
            )
            text = f"the {subject} goes from {' to '.join(ends)}"
        elif self._metric in _DEEDS:
            verb, _, unit = _DEEDS[self._metric]
            text = f"{first.name} {verb} {first.in_words} {unit}"
        else:
            text = f"the {subject} is {first.in_words}"
        return text

    def limit(self, provenance: Provenance) -> str:
        """What the bound says, where the first of the ranked stands."""
        first = self.ranked[0].entrant
        return "".join(
            f". No policy on {bound_paths(provenance)} can do better than {bound.in_words}"
            for bound in self._bounds
            if (bound.entrant.swept, bound.entrant.step) == (first.swept, first.step)
        )

    def _contest(self, subject: str, axis: str | None) -> str:
        contests = [contest_of("", "", own, False) for own in self._by_load if len(own) > 1]
        first, contest = self.ranked[0], contests[-1]
        usual = f"the {'lowest' if self._is_lower else 'highest'} {subject}"
        verb, best, _ = _DEEDS.get(self._metric, ("has", usual, ""))
        if len(contest.leaders) > 1:
            # A tie may be for want of calls, and then the figure is the first's alone.
            figures = {each.in_words for each in self.ranked if each.name in contest.leaders}
            whose = f"with {first.name} " * (len(figures) > 1)
            return f"{in_words(contest.leaders, 4)} tie for {best}, {whose}at {first.in_words}"
        text = f"{first.name} {verb} {best}: {first.in_words}"
        if first.value and not math.isnan(contest.share):
            way = "less" if self._is_lower else "more"
            text += f", which is {span([contest.share])}{way} than {contest.runner_up}"
        if len(contests) > 1 and all(each.leaders == contest.leaders for each in contests):
            text += f". It leads at every {axis}"
        return text

    def _named(self, scores: list[Score]) -> list[Score]:
        """In order. A policy to which a swept value makes no difference stands once."""
        policies = dict.fromkeys(score.entrant.policy for score in scores)
        named = []
        for policy in policies:
            own = [score for score in scores if score.entrant.policy == policy]
            for key in _varied(own) if len(policies) > 1 else ():
                own = _once_unless_it_matters(own, key)
            varied = _varied(own)
            for score in own:
                setting = {key: score.entrant.swept[key] for key in varied}
                if len(policies) > 1 or (self._metric in _DEEDS and not setting):
                    named.append(score._replace(name=_with(policy, setting)))
                else:
                    named.append(score._replace(name=setting_name(setting, " and ")))
        return sorted(named, key=lambda score: score.value, reverse=not self._is_lower)


def _varied(scores: Sequence[Score]) -> list[str]:
    first = scores[0].entrant.swept
    return [key for key in first if any(x.entrant.swept[key] != first[key] for x in scores)]


def _once_unless_it_matters(scores: list[Score], key: str) -> list[Score]:
    """Of those that differ in that key alone, only the first if they all have the same value."""
    alike: dict[str, list[Score]] = {}
    for score in scores:
        others = {name: x for name, x in score.entrant.swept.items() if name != key}
        alike.setdefault(repr(others), []).append(score)
    if any(score.value != own[0].value for own in alike.values() for score in own):
        return scores
    return [own[0] for own in alike.values()]


def _with(text: str, setting: Record) -> str:
    return f"{text} with {setting_name(setting, ' and ')}" if setting else text


def _spaced(name: str) -> str:
    return name.replace("_", " ")
