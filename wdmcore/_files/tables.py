"""Rows of cells from CSV, TSV or space-separated text."""

from __future__ import annotations

import csv
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from wdmcore._errors import InputError, TooLargeError
from wdmcore._files.numbers import Numbers, is_number
from wdmcore._files.text import has_more, parse_json
from wdmcore._runtime.memory import require_memory
from wdmcore._runtime.notes import Aside

_BLANKS = " \t\n\r\v\f\u00a0\u2009\u202f\u3000\u200b\ufeff"
# A spreadsheet's error values start as comments do.
_COMMENT = re.compile(r'[ \t"]*(//|%|#(?!N/A|(DIV/0|REF|VALUE|NUM|NULL)!|NAME\?))')
_GUARDED = ("'=", "'+", "'-", "'@")  # as text that a spreadsheet must not take for a formula
ROWS_ABOVE = 20  # that may be titles, counts or a header


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def place(self) -> str:
        return f"line {self.line}"


class Entry(Row):
    """A row that is an item of a JSON list, counted from 1. Its keys are row 0."""

    @property
    def place(self) -> str:
        return f"entry {self.line}" if self.line else "its keys"


@dataclass(frozen=True)
class Table:
    """No row is blank, a comment or padded with empty cells at its end.

    `remarks` are the comments above its first rows, or its sheet's name. `commented` is the last
    comment above the first row that has as many cells, or else the last that has several.
    """

    rows: list[Row]
    delimiter: str | None  # None unless it is from plain text
    remarks: Sequence[str] = ()
    commented: Row | None = None

    def possible_headers(self) -> Iterator[tuple[Row, list[Row]]]:
        """Each row near the top, with the rows below it."""
        for at, row in enumerate(self.rows[:ROWS_ABOVE]):
            yield row, self.rows[at + 1 :]
        if self.commented is not None:
            yield self.commented, self.rows

    def remarks_above(self, row: Row) -> list[str]:
        """With the titles that come before this row."""
        above = (each for each in self.rows[:ROWS_ABOVE] if each.line < row.line)
        return [*self.remarks, *(" ".join(each.cells) for each in above)]

    def numbers(self, cells: Iterable[str]) -> Numbers:
        return Numbers(cells, self.delimiter)


class RowLimit(NamedTuple):
    rows: int
    what: str  # each row is

    def error(self) -> TooLargeError:
        return TooLargeError(f"it lists more than the limit of {self.rows:,} {self.what}")


def split_table(text: str, limit: RowLimit) -> Table:
    if re.match(r"\s*\[\s*[{\[\]]", text[:4000]):
        return table_of_records(parse_json(text), limit)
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
    rows = tidy(rows)
    top = enumerate(text.split("\n", rows[0].line + 2)[: rows[0].line + 2], 1)
    comments = {at: line[found.end() :] for at, line in top if (found := _COMMENT.match(line))}
    return Table(rows, delimiter, list(comments.values()), _as_header(comments, rows[0], delimiter))


def _as_header(comments: dict[int, str], first: Row, delimiter: str) -> Row | None:
    readings = []
    for at in sorted((at for at in comments if at < first.line), reverse=True):
        # NumPy leaves the delimiter of a header to the user, who may not match the rows'.
        for mark in (delimiter, ",", " "):
            text = comments[at].lstrip("#%/ ").replace('"', "")
            if mark == " ":  # a unit in brackets belongs to the word before it
                text = re.sub(r"\s+(?=[(\[])", "", text)
            cells = [cell.strip(_BLANKS) for cell in _split(text.rstrip(mark), mark)]
            if len(cells) == len(first.cells) > 1:
                return Row(at, cells)
            if len(cells) > 1 and (mark != " " or delimiter == " "):
                readings.append(Row(at, cells))
    return readings[0] if readings else None


def table_of_records(records: list[object], limit: RowLimit) -> Table:
    """A JSON list of objects, whose keys make a header; or a list of lists."""
    if len(records) > limit.rows + ROWS_ABOVE:
        raise limit.error()
    objects = [each for each in records if isinstance(each, dict)]
    names = list({key: None for each in objects for key in each})
    lists = [[x.get(key) for key in names] for x in objects] or [
        each for each in records if isinstance(each, list)
    ]
    if len(lists) < len(records):
        raise InputError("expected a JSON list of objects, one for each row")
    rows = [Entry(at, list(map(cell_text, each))) for at, each in enumerate(lists, 1)]
    return Table(tidy([Entry(0, names), *rows]), None)


def cell_text(value: object) -> str:
    if isinstance(value, list):
        return " -> ".join(map(cell_text, value))
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.17e}"  # never ambiguous
    return "" if value is None else str(value)


def note_unused(names: Sequence[str], notes: list[str]) -> None:
    if names:
        notes.append(Aside(f"these columns were not used: {', '.join(names)}"))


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
    for row in rows:
        cells = [cell.strip(_BLANKS) for cell in row.cells]
        cells = [cell[1:] if cell.startswith(_GUARDED) else cell for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append(type(row)(row.line, cells))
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
            note_unused([x for at, x in enumerate(rows[0].cells) if x and at not in kept], notes)
            if kept == list(range(width)):
                return rows
            return [
                Row(row.line, [cells[at] for at in kept])
                for row, cells in zip(rows, padded, strict=True)
            ]
    return rows
