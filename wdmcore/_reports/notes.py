"""The notes of many points as a few sentences."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from wdmcore._reports.tables.text_table import shown
from wdmcore._runtime.notes import Aside, in_words, reworded

# A figure that says how much, and so may differ from load to load in what is one remark.
_FIGURE = re.compile(
    r"(?:(?<=about )|(?<=known to )|(?<=the other ))\d[\d.,]*\d?(?:e[-+]?\d+)?(?<![.,])"
)
_NUMBER = re.compile(r"-?\d[\d.,]*")
_MOST_PRINTED = 3
_MOST_NAMED = 4


class Remark(NamedTuple):
    policy: str
    setting: str  # any swept values
    load: float | None  # which growth has none of
    text: str


def setting_name(swept: Mapping[str, object], between: str = ", ") -> str:
    """Each value has the digits that a table gives it. A benchmark goes by its name alone."""
    return between.join(
        str(value) if key == "benchmark" else f"{key.replace('_', ' ')} {shown(value, 10)}"
        for key, value in swept.items()
    )


def merged_notes(
    remarks: Iterable[Remark], settings: Mapping[str, set[str]], axis: str
) -> list[str]:
    """Each remark once, with the policies and the loads at which it arose.

    `settings` are all that each policy had. A remark that holds for them all names none.
    """
    alike: dict[str, list[Remark]] = {}
    for remark in remarks:
        alike.setdefault(_FIGURE.sub("", remark.text), []).append(remark)
    return [
        reworded(
            own[0].text, f"{_subjects(own, settings, axis)}: {_with_ranges([x.text for x in own])}"
        )
        for own in alike.values()
    ]


def _subjects(remarks: list[Remark], settings: Mapping[str, set[str]], axis: str) -> str:
    loads: dict[str, dict[str, None]] = {}
    found = {(x.policy, x.setting, x.load) for x in remarks}
    for policy, setting, load, _ in remarks:
        is_general = all((policy, each, load) in found for each in settings[policy])
        who = policy if is_general else f"{policy} ({setting})"
        loads.setdefault(who, {}).update({} if load is None else {f"{load:g}": None})
    by_place: dict[str, list[str]] = {}
    for who, own in loads.items():
        where = f" at {axis.replace('_', ' ')} {in_words(list(own))}" if own else ""
        by_place.setdefault(where, []).append(who)
    parts = [in_words(who, _MOST_NAMED) + where for where, who in by_place.items()]
    return "; ".join(parts[:_MOST_NAMED]) + "; and others" * (len(parts) > _MOST_NAMED)


def told_apart(notes: Sequence[str], settings: Mapping[str, list[str]]) -> list[str]:
    """Notes that differ only in their numbers each say which of the swept `settings` had them."""
    wordings = [_NUMBER.sub("", text) for text in notes]
    uses = Counter(wordings)
    return [
        reworded(text, f"with {in_words(settings[text], _MOST_NAMED)}: {text}")
        if uses[wording] > 1 and text in settings
        else text
        for text, wording in zip(notes, wordings, strict=True)
    ]


def brief_notes(notes: Sequence[str], answer: str, remedy: str) -> list[str]:
    """The few that matter most, and a line that counts the rest. None repeats the answer.

    Notes come in the order of the work, so the last are the ones about the answer itself.
    """
    notes = [text for text in notes if text[1:] not in answer]
    chosen = [text for text in notes if not isinstance(text, Aside)][-_MOST_PRINTED:]
    lines = [f"note: {sentence(text)}" for text in chosen]
    if rest := len(notes) - len(chosen):
        more = "more " * bool(chosen)
        lines.append(f"{rest:,} {more}note{'s' * (rest > 1)}; {remedy}.")
    return lines


def _with_ranges(texts: list[str]) -> str:
    """The first, with each figure that differs among them given as a range."""
    columns = iter(zip(*map(_FIGURE.findall, texts), strict=True))

    def span(_: re.Match[str]) -> str:
        figures = sorted(next(columns), key=lambda figure: float(figure.replace(",", "")))
        return " to ".join(dict.fromkeys([figures[0], figures[-1]]))

    return _FIGURE.sub(span, texts[0])


def for_a_study_file(text: str) -> str:
    """`wdmcore run` has no --calls and the like: its options are keys of the file."""
    with_keys = re.sub(
        r"(?<!\S)--([a-z-]+)( \d+)?",
        lambda found: (
            f"the study's {found[1].replace('-', '_')}" + (f" ={found[2]}" if found[2] else "")
        ),
        re.sub(r"(?<!\S)-w\b", "--wavelengths", text),
    )
    return reworded(text, with_keys)


def sentence(text: str) -> str:
    """A full stop would spoil a command that is there to be copied."""
    return text if text.endswith((".", "?", "!")) or ": wdmcore " in text else f"{text}."
