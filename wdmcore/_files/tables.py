"""Rows of cells from CSV, TSV, space-separated text or a workbook, and the numbers in them."""

from __future__ import annotations

import csv
import io
import re
import shlex
import warnings
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from wdmcore._errors import InputError
from wdmcore._files.text import decode
from wdmcore._model.checks import MAX_FILE_BYTES, number

SOURCE_NAMES = ("source", "src", "from", "origin", "node1", "nodea", "a", "u", "s", "start")
TARGET_NAMES = ("target", "destination", "dst", "dest", "to", "node2", "nodeb", "b", "v", "z")
_NUMBER = re.compile(r"[-+−]?(\d[\d.,'\u2019 \u00a0\u202f]*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*")
_MOST_CELLS = 30_000_000


@dataclass(frozen=True)
class Row:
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


def read_table(data: bytes, notes: list[str]) -> Table:
    if data.startswith(b"PK\x03\x04"):
        return Table(_tidy(_workbook_rows(data, notes)), None)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old-style workbook; save it as .xlsx or CSV")
    return split_table(decode(data, notes))


def split_table(text: str) -> Table:
    lines = [
        (at, line)
        for at, line in enumerate(text.split("\n"), 1)
        if line.strip() and not line.lstrip(' \t"').startswith(("#", "//"))
    ]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1], re.IGNORECASE)):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _delimiter([line for _, line in lines[-200:]])
    rows = []
    for at, line in lines:
        try:
            rows.append(Row(at, _split(line, delimiter)))
        except (csv.Error, ValueError):
            raise InputError(
                f"line {at}: a quotation mark is not closed, or a cell is huge"
            ) from None
    return Table(_tidy(rows), delimiter)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        if line.count('"') % 2:
            raise ValueError(line)
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    if '"' not in line:
        return line.split()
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


def _tidy(rows: list[Row]) -> list[Row]:
    tidy = []
    for row in rows:
        cells = [cell.strip().strip("\u200b\ufeff") for cell in row.cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            tidy.append(Row(row.line, cells))
    if not tidy:
        raise InputError("it has no rows")
    # A table may start a few columns in, below a title that does not.
    body = [row for row in tidy if sum(map(bool, row.cells)) > 1]
    margin = min((next(at for at, x in enumerate(row.cells) if x) for row in body), default=0)
    return [Row(row.line, row.cells[margin:] or row.cells) for row in tidy]


def _workbook_rows(data: bytes, notes: list[str]) -> list[Row]:
    import openpyxl

    try:
        if (
            sum(x.file_size for x in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > 8 * MAX_FILE_BYTES
        ):
            raise InputError(f"it unpacks to more than {MAX_FILE_BYTES // 2**17} MiB")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            if len(values.worksheets) > 1:
                notes.append(f"only the first sheet, {values.worksheets[0].title}, was read")
            sheets = values.worksheets[0], formulas.worksheets[0]
            for sheet in sheets:
                sheet.reset_dimensions()  # other programs write them wrongly
            rows, cells = [], 0
            for at, (row, typed) in enumerate(zip(*(s.values for s in sheets), strict=True), 1):
                if (cells := cells + len(row) + 25) > _MOST_CELLS:
                    raise InputError(f"it has more than {_MOST_CELLS:,} cells")
                if any(x is None and y is not None for x, y in zip(row, typed, strict=True)):
                    raise InputError(f"line {at}: a formula has no stored value; open and save it")
                rows.append(Row(at, [_cell_text(each) for each in row]))
            return rows
    except InputError:
        raise
    except Exception as error:  # openpyxl lets a damaged file raise nearly anything
        raise InputError(f"it is not a readable .xlsx workbook ({error})") from None


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.17e}"  # never ambiguous
    return "" if value is None else str(value)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def column_name(cell: str) -> str:
    """`Length (km)` and `length` are the same, as are `Source node` and `source`."""
    name = re.sub(r"[\W_]+", "", re.sub(r"[(\[].*", "", cell)).lower()
    return re.sub(r"(?<=.)(node|id|name)$", "", name) if name != "node" else name


def find_header(
    rows: list[Row], optional: Mapping[str, tuple[str, ...]]
) -> tuple[int, dict[str, int]] | None:
    """Which row names a source and a target column, and where each known column is."""
    wanted = {"source": SOURCE_NAMES, "target": TARGET_NAMES, **optional}
    for at, row in enumerate(rows[:20]):
        names = [column_name(cell) for cell in row.cells]
        columns = {
            role: found[0]
            for role, known in wanted.items()
            if (found := [names.index(k) for k in map(column_name, known) if k in names])
        }
        if "source" not in columns or "target" not in columns or any(map(is_number, row.cells)):
            continue
        # Nodes are often called A and B, so such a row is a header only if it says more.
        if len(names[columns["source"]]) > 1 or len(columns) > 2:
            return at, columns
    return None


class Numbers:
    """Reads a file's numbers. Its unambiguous ones tell which decimal mark it uses."""

    def __init__(self, cells: Iterable[str], delimiter: str | None) -> None:
        self._delimiter = delimiter
        self._marks = {mark for cell in cells if is_number(cell) for mark in _decimal_mark(cell)}

    def read(self, cell: str, what: str) -> float:
        text = _plain(cell)
        if not is_number(cell):
            raise InputError(f"{what} must be a number, not '{cell[:40]}'")
        if len(self._marks) > 1 and self._delimiter is not None and "," in text:
            raise InputError(f"'{cell}' has a comma, and other numbers a decimal point; use one")
        mark = _decimal_mark(cell) or next(iter(sorted(self._marks, reverse=True)), "")
        if not mark and text.count(".") + text.count(",") == 1:
            if "," in text or self._delimiter == ";":
                raise InputError(
                    f"'{cell}' could be {text.replace(',', '.')} or {re.sub('[.,]', '', text)}; "
                    "write it without a thousands separator, or with more or fewer decimals"
                )
            mark = "."
        whole_part, _, fraction = text.partition(mark) if mark else (text, "", "")
        if _GROUPED.fullmatch(whole_part):
            whole_part = re.sub(r"[.,' ]", "", whole_part)
        try:
            value = float(f"{whole_part}.{fraction}" if fraction else whole_part)
        except ValueError:
            raise InputError(f"{what} must be a number, not '{cell[:40]}'") from None
        return number(value, what)


def _plain(cell: str) -> str:
    return cell.translate({0xA0: " ", 0x202F: " ", 0x2019: "'", 0x2212: "-"})


def _decimal_mark(cell: str) -> str:
    """The decimal mark that this number proves, if it proves one."""
    text = _plain(cell)
    if grouped := _GROUPED.fullmatch(text):
        return {",": ".", ".": ","}.get(grouped[1], "") if grouped[2] else ""
    return "".join(re.findall(r"[.,]", text)[-1:])
