"""Tables of text, in each output format. Every name stays inert and intact."""

from __future__ import annotations

import csv
import html
import io
import re
import shutil
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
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

    If `grouped`, LaTeX too has the upper line once for the columns in a row that share it. It
    takes `fewest_alike` lines to show that a column never changes.
    """

    headings: Sequence[tuple[str, str]]
    lines: Sequence[Sequence[str]]
    keys: int = 1
    grouped: bool = False
    fewest_alike: int = 2

    def text(self, told: Collection[str] = ()) -> str:
        """Aligned for the terminal. Columns that do not fit go on in further blocks.

        Those that say nothing new give way to a line below, unless the reader has been `told`.
        """
        table, remarks = self.trimmed(told)
        width = terminal_width()
        blocks = "\n\n".join(block._aligned(width) for block in table.blocks(width))
        return "\n".join([blocks, *paragraph(" ".join(remarks)).splitlines()])

    def trimmed(self, told: Collection[str]) -> tuple[TextTable, list[str]]:
        """Without the columns that never change, and the metrics that repeat an earlier one."""
        kept, constants, repeats = [], [], []
        seen: dict[tuple[tuple[str, ...], ...], str] = {}
        for group in self._column_groups(0):
            top, name = self.headings[group[0]]
            name = f"{top} {name}".strip() if len(group) == 1 else top
            columns = tuple(tuple(line[at] for line in self.lines) for at in group)
            is_key, values = group[0] < self.keys, {cell for column in columns for cell in column}
            is_first_value = group[0] == self.keys
            if name in told and len(values) == 1:
                continue
            if len(values) == 1 and len(self.lines) >= self.fewest_alike and not is_first_value:
                constants.append(f"{name} {values.pop()}")
            elif not is_key and columns in seen and len(self.lines) >= self.fewest_alike - 1:
                repeats.append(f"{name} is the same as {seen[columns]}.")
            else:
                kept += group
                seen |= {} if is_key else {columns: name}
        remarks = [f"In every line: {'; '.join(constants)}."] if constants else []
        table = replace(
            self,
            headings=[self.headings[at] for at in kept],
            lines=[[line[at] for at in kept] for line in self.lines],
            keys=sum(at < self.keys for at in kept),
        )
        return table, remarks + repeats

    def _column_groups(self, first: int) -> list[list[int]]:
        """Those under one upper heading, such as a metric's classes; and each other alone."""
        columns = range(first, len(self.headings))
        return [list(own) for _, own in groupby(columns, lambda at: self.headings[at][0] or at)]

    def blocks(self, width: int) -> list[TextTable]:
        """Tables of about so many characters across, each of which repeats the keys."""
        widths, keys = self._widths(_width, _longest_word), list(range(self.keys))
        margin = min(sum(widths[at] + 2 for at in keys), width // 2)  # longer keys are wrapped
        # An interval may go below its estimate.
        narrow = self._widths(
            lambda cell: max(map(_width, re.split(r" (?=\(-?\d)", cell))), _longest_word
        )
        groups, used = [list(keys)], margin
        for together in self._column_groups(self.keys):  # which stay so if they can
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

    def _widths(self, of_cell: Callable[[str], int], of_heading: Callable[[str], int]) -> list[int]:
        """An upper heading spreads over its columns, and widens the last if it must."""
        columns = zip(*self.lines, strict=True) if self.lines else [()] * len(self.headings)
        widths = [
            max([of_heading(printable(name)), *(of_cell(printable(x)) for x in set(column))])
            for (_, name), column in zip(self.headings, columns, strict=True)
        ]
        for group in self._column_groups(0):
            top = of_heading(printable(self.headings[group[0]][0]))
            widths[group[-1]] += max(0, top - _across([widths[at] for at in group]))
        return widths

    def _aligned(self, width: int) -> str:
        widths = self._widths(_width, _width)
        for of_cell in (_width, _longest_word):  # the headings wrap first
            least = self._widths(of_cell, _longest_word) if _across(widths) > width else widths
            while _across(widths) > width and (
                loose := [at for at in range(len(widths)) if widths[at] > least[at]]
            ):
                widths[max(loose, key=widths.__getitem__)] -= 1
        heads = [self._head(group, widths) for group in self._column_groups(0)]
        printed = _side_by_side([head[::-1] for head in heads], self._group_widths(widths))[::-1]
        for line in [["-" * each for each in widths], *self.lines]:
            cells = [_wrapped(printable(x), each) for x, each in zip(line, widths, strict=True)]
            printed += _side_by_side(cells, widths)
        return "\n".join(printed)

    def _group_widths(self, widths: list[int]) -> list[int]:
        return [_across([widths[at] for at in group]) for group in self._column_groups(0)]

    def _head(self, group: list[int], widths: list[int]) -> list[str]:
        """The lines above some columns: their upper heading, and then their own."""
        top, own = printable(self.headings[group[0]][0]), [widths[at] for at in group]
        names = [_wrapped(printable(self.headings[at][1]), widths[at])[::-1] for at in group]
        return (_wrapped(top, _across(own)) if top else []) + _side_by_side(names, own)[::-1]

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
            spans = ((x, len(list(own))) for x, own in groupby(top for top, _ in self.headings))
            tops = (rf"\multicolumn{{{n}}}{{c}}{{{_latex(_spaced(x))}}}" for x, n in spans)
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


def table_of(records: Sequence[Mapping[str, Any]], digits: Mapping[str, int]) -> TextTable:
    """`digits` names the columns that need more than six."""
    names = list(records[0]) if records else [""]
    lines = [[shown(record[name], digits.get(name, 6)) for name in names] for record in records]
    keys = 1 if len(names) > 6 else len(names)
    return TextTable([("", name) for name in names], lines, keys, fewest_alike=4)


def paragraph(text: str) -> str:
    """Wrapped for the terminal, but not within a value and its interval."""
    joined = printable(text).replace(" ± ", "\0±\0")
    width = terminal_width()
    return textwrap.fill(joined, width, break_on_hyphens=False).replace("\0", " ")


def terminal_width() -> int:
    return max(40, shutil.get_terminal_size().columns)


def _across(widths: Sequence[int]) -> int:
    return sum(widths) + 2 * (len(widths) - 1)


def _side_by_side(columns: Sequence[Sequence[str]], widths: Sequence[int]) -> list[str]:
    """Each column's lines, from the top."""
    return [
        "  ".join(
            x + " " * (own - _width(x)) for x, own in zip(parts, widths, strict=True)
        ).rstrip()
        for parts in zip_longest(*columns, fillvalue="")
    ]


def _longest_word(text: str) -> int:
    return max((_width(word.rstrip()) for word in _words(text)), default=0)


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
