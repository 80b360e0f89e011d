"""Tables of text, in each output format. Every name stays inert and intact."""

from __future__ import annotations

import csv
import html
import io
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

WIDTH = 100
_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's \\, a bare one would start its argument
    "*": "{*}",
    "±": r"$\pm$",
    "→": r"$\rightarrow$",
}


@dataclass(frozen=True)
class TextTable:
    """A heading may have two lines. The first `keys` columns say what each line is about."""

    headings: Sequence[tuple[str, str]]
    lines: Sequence[Sequence[str]]
    keys: int = 1

    def text(self) -> str:
        """Aligned for a terminal. Columns that do not fit go on in further blocks."""
        cells = [[printable(cell) for cell in line] for line in self.lines]
        headings = [(printable(top), printable(bottom)) for top, bottom in self.headings]
        widths = [
            max(map(_width, [*heading, *(line[at] for line in cells)]))
            for at, heading in enumerate(headings)
        ]
        keys = list(range(self.keys))
        blocks = [list(keys)]
        for column in range(self.keys, len(widths)):
            if sum(widths[each] + 2 for each in blocks[-1]) + widths[column] > WIDTH and (
                blocks[-1] != keys
            ):
                blocks.append(list(keys))
            blocks[-1].append(column)
        head = [each for each in zip(*headings, strict=True) if any(each)]
        lines = [*head, ["-" * width for width in widths], *cells]
        return "\n\n".join(
            "\n".join(
                "  ".join(line[at] + " " * (widths[at] - _width(line[at])) for at in block).rstrip()
                for line in lines
            )
            for block in blocks
        )

    def markdown(self) -> str:
        head, *body = ([_markdown(cell) for cell in line] for line in self._flat())
        return "\n".join(f"| {' | '.join(line)} |" for line in [head, ["---"] * len(head), *body])

    def latex(self) -> str:
        head, *body = (
            " & ".join("".join(_LATEX.get(mark, mark) for mark in cell) for cell in line) + r" \\"
            for line in self._flat()
        )
        begin = rf"\begin{{tabular}}{{{'l' * len(self.headings)}}}"
        return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"])

    def html(self) -> str:
        lines = [
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in line)
            for at, line in enumerate(self._flat())
            for tag in ["td" if at else "th"]
        ]
        return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"

    def _flat(self) -> list[list[str]]:
        head = [" ".join(heading).strip() for heading in self.headings]
        return [[printable(cell) for cell in line] for line in [head, *self.lines]]


def table_of(records: Sequence[Mapping[str, Any]]) -> TextTable:
    names = list(records[0]) if records else [""]
    lines = [[shown(record[name]) for name in names] for record in records]
    return TextTable([("", name) for name in names], lines, keys=len(names))


def shown(value: object, digits: int = 6) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return ", ".join(map(shown, value)) if isinstance(value, list | tuple) else str(value)


def as_csv(records: Iterable[Mapping[str, Any]]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for at, record in enumerate(records):
        if at == 0:
            writer.writerow(map(_csv_cell, record))
        writer.writerow(map(_csv_cell, record.values()))
    return buffer.getvalue()


def printable(text: str) -> str:
    """Control characters, which could drive a terminal or break a line, written as escapes."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def _csv_cell(value: object) -> object:
    if isinstance(value, list | tuple):
        value = shown(value)
    # A spreadsheet would run such a cell as a formula; the apostrophe marks it as text.
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value


def _markdown(text: str) -> str:
    escaped = re.sub(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
    return html.escape(escaped, quote=False)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(mark) else 1 + (unicodedata.east_asian_width(mark) in "WF")
        for mark in text
    )
