"""The sheets of xlsx and xls workbooks, and choosing the one to read."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any, TypeVar

from wdmcore._errors import InputError, TooLargeError, located, unknown
from wdmcore._files.headers import find_header
from wdmcore._files.source import Source
from wdmcore._files.tables import ROWS_ABOVE, Row, RowLimit, Table, cell_text, split_table, tidy
from wdmcore._model.checks import MAX_FILE_BYTES, MAX_WORKBOOK_CELLS

T = TypeVar("T")
_FORMAT = re.compile(r'(?:General|[#0?.,]*[#0?])(,*)((?:"[^"]*"|\\.| )+)(?:;|$)')


@dataclass
class Sheet:
    name: str
    visible: bool
    _read: Callable[[], Iterable[Row]]

    @cached_property
    def table(self) -> Table:
        with _damage_reported():
            return Table(tidy(list(self._read())), None, [self.name])

    @cached_property
    def has_header(self) -> bool:
        """Whether it has columns that are named for a source and a target."""
        try:
            return find_header(self.table, {}) is not None
        except InputError:
            return False


def read_table(
    source: Source, limit: RowLimit, read: Callable[[Table, list[str]], T], names: str
) -> T:
    """What `read` makes of a text file, or of a workbook's sheet. See `read_sheet`."""
    if source.is_workbook:
        return read_sheet(source, sheets_of(source, limit), read, names)
    return read(split_table(source.text, limit), source.notes)


def read_sheet(
    source: Source, sheets: list[Sheet], read: Callable[[Table, list[str]], T], names: str
) -> T:
    """What `read` makes of the sheet that the user named, or else of the one that suits it.

    Visible sheets whose names fit the pattern `names` are tried, or else all visible ones; those
    with a header first. `read` adds its notes to the list that it is given.
    """
    if source.sheet is not None:
        candidates = [x for x in sheets if x.name.casefold() == source.sheet.casefold()]
        if not candidates:
            raise unknown("sheet", source.sheet, (sheet.name for sheet in sheets))
    else:
        visible = [sheet for sheet in sheets if sheet.visible] or sheets
        named = [sheet for sheet in visible if re.search(names, sheet.name, re.IGNORECASE)]
        candidates = named or visible
        candidates.sort(key=lambda sheet: not sheet.has_header)
    remedy = f"to read another, write {source.path}:sheet=NAME"
    problems = []
    for sheet in candidates:
        notes: list[str] = []
        try:
            with located(f"sheet {sheet.name}" if len(sheets) > 1 else ""):
                found = read(sheet.table, notes)
        except InputError as error:
            if len(sheets) == 1 or source.sheet is not None:
                raise
            problems.append(str(error))
            if sheet.has_header:  # so it is the right sheet, and has a mistake
                break
            continue
        if len(sheets) > 1 and source.sheet is None:
            others = ", ".join(other.name for other in sheets if other is not sheet)
            source.notes.append(f"the sheet {sheet.name} was read, and not {others}; {remedy}")
            source.notes += [f"{problem}; so it was passed over" for problem in problems]
        source.notes += notes
        return found
    raise InputError("; ".join([*problems[:3], remedy]))


def sheets_of(source: Source, limit: RowLimit) -> list[Sheet]:
    with _damage_reported():
        if source.data.startswith(b"PK"):
            return _xlsx_sheets(source.data, limit)
        return _xls_sheets(source.data, source.encoding)


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries let a damaged file raise nearly anything
        raise InputError(f"it is not a readable xlsx or xls workbook ({error})") from None


def _xlsx_sheets(data: bytes, limit: RowLimit) -> list[Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
        raise TooLargeError(f"it unpacks to more than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
    # Counted in the raw XML, which takes a hundredth of the time that parsing it does.
    filled = [part.count(b"v></") + part.count(b"is></") for part in parts]
    if sum(filled) > MAX_WORKBOOK_CELLS:
        raise _too_many_cells()
    for part, cells in zip(parts, filled, strict=True):
        if min(part.count(b"row>"), cells // 2) > limit.rows + ROWS_ABOVE:
            raise limit.error()

    import openpyxl

    load = partial(openpyxl.load_workbook, read_only=True)
    book = load(io.BytesIO(data), data_only=True)
    has_formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
    typed = load(io.BytesIO(data)) if has_formulas else None
    stale = has_formulas and any(re.search(rb'fullCalcOnLoad="(1|true)"', x) for x in parts)
    return [
        Sheet(
            sheet.title,
            sheet.sheet_state == "visible",
            partial(_xlsx_rows, sheet, typed and typed[sheet.title], stale),
        )
        for sheet in book.worksheets
    ]


def _xlsx_rows(sheet: Any, typed: Any, stale: bool) -> Iterator[Row]:
    """`typed` is the same sheet with its formulas; `stale` says that they were never computed."""
    for each in filter(None, (sheet, typed)):
        each.reset_dimensions()  # other programs write them wrongly
    formulas = typed and typed.iter_rows()
    spanned = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        spanned += len(row) + 5
        if spanned > 10 * MAX_WORKBOOK_CELLS:  # of which most are blank
            raise _too_many_cells()
        for cell, as_typed in zip(row, next(formulas), strict=True) if formulas else ():
            if as_typed.data_type == "f" and _is_uncomputed(cell, stale):
                raise InputError(
                    f"line {line}: a formula has no computed value; open the workbook in a "
                    "spreadsheet, recalculate it and save it"
                )
        if row:
            yield Row(line, [_as_shown(cell.value, cell.number_format) for cell in row])


def _is_uncomputed(cell: Any, stale: bool) -> bool:
    if cell.value is None:
        return bool(cell.data_type != "str")  # as a formula that gives an empty text has
    return stale and cell.value == 0  # what libraries store in place of a result


def _xls_sheets(data: bytes, encoding: str | None) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        encoding_override=encoding,
        ragged_rows=True,
        formatting_info=True,
    )

    def rows(sheet: Any) -> Iterator[Row]:
        for line, row in enumerate(sheet.get_rows(), 1):
            yield Row(line, [text(cell) for cell in row])

    def text(cell: Any) -> str:
        # These are stored as numbers, which they must not be taken for.
        words = {xlrd.XL_CELL_ERROR: "#ERROR", xlrd.XL_CELL_DATE: "a date"}
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return words.get(cell.ctype) or _as_shown(cell.value, style and style.format_str)

    return [Sheet(x.name, x.visibility == 0, partial(rows, x)) for x in book.sheets()]


def _as_shown(value: object, number_format: str | None) -> str:
    """With the unit that its format puts after a number, as in `0 "miles"`."""
    scale, unit = _unit_in(number_format) if type(value) in (int, float) else (1, "")
    return (
        f"{cell_text(value / scale)} {unit}"
        if unit and isinstance(value, int | float)
        else cell_text(value)
    )


@lru_cache(maxsize=256)
def _unit_in(number_format: str | None) -> tuple[int, str]:
    """Each comma after the digits shows the number in thousands."""
    found = _FORMAT.match(re.sub(r"\[[^\]]*\]|[_*].", "", number_format or ""))
    unit = re.sub(r'["\\]', "", found[2]).strip() if found else ""
    return (1000 ** len(found[1]), unit) if found and unit[:1].isalpha() else (1, "")


def _too_many_cells() -> TooLargeError:
    return TooLargeError(
        f"it has more than the limit of {MAX_WORKBOOK_CELLS:,} cells; save the sheet as CSV"
    )
