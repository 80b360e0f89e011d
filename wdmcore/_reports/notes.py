"""The notes of many points as a few sentences."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from wdmcore._runtime.notes import in_words

# A figure that says how much, and so may differ from load to load in what is one remark.
_FIGURE = re.compile(
    r"(?:(?<=about )|(?<=known to )|(?<=the other ))\d[\d.,]*\d?(?:e[-+]?\d+)?(?<![.,])"
)


class Remark(NamedTuple):
    who: str  # the policy, with any swept values
    load: float | None  # which growth has none of
    text: str


def merged_notes(remarks: Iterable[Remark], axis: str) -> list[str]:
    """Each remark once, with the policies and the loads at which it arose."""
    alike: dict[tuple[str, str], list[Remark]] = {}
    for remark in remarks:
        alike.setdefault((remark.who, _FIGURE.sub("", remark.text)), []).append(remark)
    subjects: dict[tuple[str, str], list[str]] = {}
    for (who, _), own in alike.items():
        known = dict.fromkeys(each.load for each in own if each.load is not None)
        loads = (
            f" at {axis.replace('_', ' ')} {in_words([f'{x:g}' for x in known])}" if known else ""
        )
        subjects.setdefault((loads, _with_ranges([each.text for each in own])), []).append(who)
    return [f"{in_words(who)}{loads}: {text}" for (loads, text), who in subjects.items()]


def _with_ranges(texts: list[str]) -> str:
    """The first, with each figure that differs among them given as a range."""
    columns = iter(zip(*map(_FIGURE.findall, texts), strict=True))

    def span(_: re.Match[str]) -> str:
        figures = sorted(next(columns), key=lambda figure: float(figure.replace(",", "")))
        return " to ".join(dict.fromkeys([figures[0], figures[-1]]))

    return _FIGURE.sub(span, texts[0])


def for_a_study_file(text: str) -> str:
    """`wdmcore run` has no --calls and the like: its options are keys of the file."""
    text = re.sub(r"(?<!\S)-w\b", "--wavelengths", text)
    return re.sub(
        r"(?<!\S)--([a-z-]+)( \d+)?",
        lambda found: (
            f"the study's {found[1].replace('-', '_')}" + (f" ={found[2]}" if found[2] else "")
        ),
        text,
    )


def sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."
