"""Tables of text, in each output format. Every name stays inert and intact."""

from __future__ import annotations

import csv
import html
import io
import re
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, zip_longest
from types import SimpleNamespace
from typing import Any

from rich.cells import cell_len

from wdmcore._reports.tables.latex import escaped

# A line may break after any of these, but not within 1,000,000, 1e-5 or "1 to 2".
_BREAK = re.compile(r"(?<=[ :;/=>_])(?!to -?\d)(?<!\d to )|(?<=,)(?!\d{3}(?![\d.]))|(?<=[^\W\de]-)")
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?%?"
_NUMERIC = re.compile(  # in any of the forms that a cell of results takes
    rf"[<~]?{_NUMBER}(?: ± {_NUMBER}| \({_NUMBER} to {_NUMBER}\))?"
    rf"|\+?\({_NUMBER} ± {_NUMBER}\)e-?\d+%?"
)


class Number(str):
    """A cell that holds one. Any other is text, however it looks."""


@dataclass(frozen=True)
class TextTable:
    """A heading may have two lines. The first `keys` columns say what each line is about.

    If `grouped`, the upper line stands once for the columns in a row that share it.
    """

    headings: Sequence[tuple[str, str]]
    lines: Sequence[Sequence[str]]
    keys: int = 1
    grouped: bool = False

    def text(self) -> str:
        """Aligned for the terminal. Columns that do not fit go on in further blocks."""
        width = terminal_width()
        return "\n\n".join(block._aligned(width) for block in self.blocks(width))

    def blocks(self, width: int) -> list[TextTable]:
        """Tables of about so many characters across, each of which repeats the keys."""
        widths, keys = self._widths(), list(range(self.keys))
        margin = min(sum(widths[at] + 2 for at in keys), width // 2)  # longer keys are wrapped
        # An interval may go below its estimate.
        narrow = self._widths(lambda cell: max(map(_width, re.split(r" (?=\(-?\d)", cell))))
        groups, used = [list(keys)], margin
        # Columns under one upper heading, such as a metric's classes, stay together if they can.
        for _, own in groupby(range(self.keys, len(widths)), lambda at: self.headings[at][0] or at):
            together = list(own)
            needed = sum(widths[at] + 2 for at in together) - 2
            fits = margin + sum(narrow[at] + 2 for at in together) - 2 <= width
            for column in together:
                if fits:
                    is_full = column == together[0] and used + needed > width
                else:
                    is_full = used + widths[column] > width
                if is_full and groups[-1] != keys:
                    groups.append(list(keys))
                    used = margin
                groups[-1].append(column)
                used += widths[column] + 2
        return [self._columns(group) for group in groups]

    def _columns(self, chosen: list[int]) -> TextTable:
        lines = [[line[at] for at in chosen] for line in self.lines]
        filled = [line for line in lines if any(line[self.keys :]) or len(line) == self.keys]
        headings = [self.headings[at] for at in chosen]
        return replace(self, headings=headings, lines=filled)

    def _groups(self) -> list[tuple[str, int]]:
        """Each upper heading, and how many columns it stands over."""
        return [(top, len(list(own))) for top, own in groupby(top for top, _ in self.headings)]

    def _widths(self, measure: Callable[[str], int] | None = None) -> list[int]:
        measure = measure or _width
        columns = zip(*zip(*self.headings, strict=True), *self.lines, strict=True)
        return [max(measure(printable(cell)) for cell in set(column)) for column in columns]

    def _aligned(self, width: int) -> str:
        widths = self._widths()
        if sum(widths) + 2 * (len(widths) - 1) > width:
            least = self._widths(lambda cell: max(map(_width, _words(cell)), default=0))
            while sum(widths) + 2 * (len(widths) - 1) > width and widths != least:
                widest = max(
                    range(len(widths)), key=lambda at: (widths[at] > least[at], widths[at])
                )
                widths[widest] -= 1
        head = [line for line in zip(*self.headings, strict=True) if any(line)]
        if self.grouped:
            head[0] = tuple(x for top, count in self._groups() for x in [top] + [""] * (count - 1))
        printed = []
        for line in [*head, ["-" * each for each in widths], *self.lines]:
            cells = [_wrapped(printable(x), each) for x, each in zip(line, widths, strict=True)]
            for parts in zip_longest(*cells, fillvalue=""):
                padded = (
                    x + " " * (each - _width(x)) for x, each in zip(parts, widths, strict=True)
                )
                printed.append("  ".join(padded).rstrip())
        return "\n".join(printed)

    def markdown(self) -> str:
        head, *body = ([_markdown(cell) for cell in line] for line in self._flat())
        return "\n".join(f"| {' | '.join(line)} |" for line in [head, ["---"] * len(head), *body])

    def latex(self) -> str:
        """It needs no package."""
        head, body = self._flat()[0], self.lines
        columns = zip(*body, strict=True) if body else [[] for _ in head]
        sides = "".join("r" if any(map(_NUMERIC.fullmatch, own)) else "l" for own in columns)
        lines = [" & ".join(_latex(_spaced(name)) for name in head)]
        if self.grouped:
            tops = (rf"\multicolumn{{{n}}}{{c}}{{{_latex(_spaced(x))}}}" for x, n in self._groups())
            lines = [" & ".join(tops), " & ".join(_latex(name) for _, name in self.headings)]
        head_lines, body_lines = (
            [rf"{line} \\" for line in own]
            for own in (lines, (" & ".join(map(_latex, line)) for line in body))
        )
        begin, end = rf"\begin{{tabular}}{{{sides}}}", r"\end{tabular}"
        return "\n".join([begin, r"\hline", *head_lines, r"\hline", *body_lines, r"\hline", end])

    def html(self) -> str:
        head, *body = self._flat()
        lines = ["".join(f"<th>{_html(cell)}</th>" for cell in head)]
        lines += ["".join(f"<td>{_html(cell)}</td>" for cell in line) for line in body]
        return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"

    def _flat(self) -> list[list[str]]:
        head = [" ".join(heading).strip() for heading in self.headings]
        return [[printable(cell) for cell in line] for line in [head, *self.lines]]


def table_of(records: Sequence[Mapping[str, Any]]) -> TextTable:
    names = list(records[0]) if records else [""]
    lines = [[shown(record[name]) for name in names] for record in records]
    return TextTable(
        [("", name) for name in names], lines, keys=1 if len(names) > 6 else len(names)
    )


def terminal_width() -> int:
    return max(40, shutil.get_terminal_size().columns)


def _words(text: str) -> list[str]:
    """The pieces that stay together. Only a very long one with no digit in it is cut."""
    words: list[str] = []
    for word in filter(None, _BREAK.split(text)):
        words += [word] if re.search(r"\d", word) else re.findall(r".{1,24}", word)
    return words


def _wrapped(text: str, width: int) -> list[str]:
    if _width(text) <= width:
        return [text]
    lines = [""]
    for word in _words(text):
        if lines[-1] and _width((lines[-1] + word).rstrip()) > width:
            lines.append("")
        lines[-1] += word
    return [line.rstrip() for line in lines]


def shown(value: object, digits: int = 6) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return Number(f"{value:.{digits}g}")
    if isinstance(value, int):
        return Number(value)
    return ", ".join(map(shown, value)) if isinstance(value, list | tuple) else str(value)


def as_csv(records: Iterable[Mapping[str, Any]]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for at, record in enumerate(records):
        if at == 0:
            writer.writerow(map(_csv_cell, record))
        writer.writerow(map(_csv_cell, record.values()))
    return buffer.getvalue()


def csv_cells(values: Iterable[object]) -> list[str]:
    """Each as `as_csv` writes it among others."""
    lines: list[str] = []
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\n")
    writer.writerows((_csv_cell(each), "") for each in values)
    return [line.removesuffix(",\n") for line in lines]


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


def _spaced(name: str) -> str:
    return name.replace("_", " ")


def _latex(text: str) -> str:
    """A number is set as mathematics, so that its signs and its powers of ten look right."""
    if (
        not (isinstance(text, Number) and _NUMERIC.fullmatch(text))
        or text.replace(".", "").isdigit()
    ):
        return escaped(printable(text))
    text = re.sub(r"e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", text)
    for mark, symbol in {"±": r"\pm", "%": r"\%", "~": r"{\sim}", " to ": r"\mbox{ to }"}.items():
        text = text.replace(mark, symbol)
    return "$" + re.sub(r"(?<=[\d%}]) \(", r"\\ (", text).replace("<", "{<}") + "$"


def _html(text: str) -> str:
    """A long spec may break where a terminal would break it."""
    return (
        "<wbr>".join(map(html.escape, _words(text)))
        if len(text) > 40 and " " not in text
        else html.escape(text)
    )


def _markdown(text: str) -> str:
    inert = re.sub(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
    return html.escape(inert, quote=False)


def _width(text: str) -> int:
    return len(text) if text.isascii() else cell_len(text)
