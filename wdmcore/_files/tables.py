"""Rows of cells from CSV, TSV or space-separated text."""

from __future__ import annotations

import csv
import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from wdmcore._errors import InputError, TooLargeError
from wdmcore._files.numbers import Numbers, is_number
from wdmcore._files.text import has_more
from wdmcore._runtime.memory import require_memory

_BLANKS = " \t\n\r\v\f\u00a0\u2009\u202f\u3000\u200b\ufeff"
# A spreadsheet's error values start as comments do.
_COMMENT = re.compile(r'[ \t"]*(//|%|#(?!N/A|(DIV/0|REF|VALUE|NUM|NULL)!|NAME\?))')
ROWS_ABOVE = 20  # that may be titles, counts or a header


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def place(self) -> str:
        return f"line {self.line}"


@dataclass(frozen=True)
class Table:
    """No row is blank, a comment or padded with empty cells at its end."""

    rows: list[Row]
    delimiter: str | None  # None for a workbook

    def numbers(self, cells: Iterable[str]) -> Numbers:
        return Numbers(cells, self.delimiter)


class RowLimit(NamedTuple):
    rows: int
    what: str  # each row is

    def error(self) -> TooLargeError:
        return TooLargeError(f"it lists more than the limit of {self.rows:,} {self.what}")


def split_table(text: str, limit: RowLimit) -> Table:
    line_count, most = text.count("\n"), limit.rows + ROWS_ABOVE
    if line_count > most and has_more(text, r"\n[ \t]*[^\s#%,;]", most):
        raise limit.error()
    cells = max(map(text.count, ",;|\t ")) if len(text) > 2**20 else 0
    require_memory(400 * line_count + 150 * cells, "reading it", "list less in it")
    lines = [
        (at, line)
        for at, line in enumerate(text.split("\n"), 1)
        if line.strip() and not _COMMENT.match(line)
    ]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1], re.IGNORECASE)):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _delimiter([line[:2000] for _, line in lines[-200:]])
    rows = []
    for at, line in lines:
        try:
            rows.append(Row(at, _split(line, delimiter)))
        except (csv.Error, ValueError):
            raise InputError(
                f"line {at}: a quotation mark is not closed, or a cell is huge"
            ) from None
    return Table(tidy(rows), delimiter)


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    if delimiter != " ":
        if line.count('"') % 2:
            raise ValueError(line)
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    words = shlex.shlex(line, posix=True)
    words.whitespace_split, words.quotes, words.commenters, words.escape = True, '"', "", ""
    return list(words)


def _delimiter(lines: list[str]) -> str:
    """The first that most lines have. Commas come late, as they may be decimal marks."""
    bare = [re.sub(r'"[^"]*"', "x", line).strip() for line in lines]
    bare = [line for line in bare if not line.isdigit()]  # counts have no delimiter
    for mark in "\t;|,":
        if sum(mark in line for line in bare) <= len(bare) / 2:
            continue
        if mark == "," and all(
            re.fullmatch(r"[^\s,]+\s+[^\s,]+(\s+\d+(,\d+)?)+", x) for x in bare[1:]
        ):
            return " " if bare[1:] else mark
        if mark == "\t" and not all(mark in line for line in bare[2:]):
            return " "  # tabs and spaces mixed
        return mark
    return " "


def tidy(rows: list[Row]) -> list[Row]:
    kept = []
    for line, raw in rows:
        cells = [cell.strip(_BLANKS) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append(Row(line, cells))
    if not kept:
        raise InputError("it has no rows")
    # A table may start a few columns in, below a title that does not.
    body = [cells for _, cells in kept if len(cells) - cells.count("") > 1]
    if not body or any(cells[0] for cells in body):
        return kept
    margin = min(next(at for at, cell in enumerate(cells) if cell) for cells in body)
    return [Row(row.line, row.cells[margin:] or row.cells) for row in kept]


def labels_first(rows: list[Row], notes: list[str]) -> list[Row]:
    """A matrix whose labels are in any column, with those first and no other columns beside it.

    Other tables come back as they are.
    """
    top, body = [cell.casefold() for cell in rows[0].cells], rows[1:]
    if not 2 <= len(body) <= len(top):
        return rows
    width = max(len(row.cells) for row in rows)
    padded = [row.cells + [""] * (width - len(row.cells)) for row in rows]
    for column in range(width):
        labels = {cells[column].casefold() for cells in padded[1:]}
        others = [at for at, name in enumerate(top) if name in labels and at != column]
        if len(labels) == len(others) == len(body) and not any(map(is_number, labels)):
            kept = [column, *others]
            if unused := [x for at, x in enumerate(rows[0].cells) if x and at not in kept]:
                notes.append(f"these columns were not used: {', '.join(unused)}")
            if kept == list(range(width)):
                return rows
            return [
                Row(row.line, [cells[at] for at in kept])
                for row, cells in zip(rows, padded, strict=True)
            ]
    return rows
