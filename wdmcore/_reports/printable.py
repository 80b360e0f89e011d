"""Things that print and save in each output format."""

from __future__ import annotations

import json
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from wdmcore._errors import InputError, unknown
from wdmcore._reports.notes import brief_notes, sentence
from wdmcore._reports.tables.text_table import (
    TextTable,
    as_csv,
    paragraph,
    printable,
    shown,
    table_of,
    terminal_width,
)
from wdmcore._runtime.guard import FileName, Identity, inputs_of_run
from wdmcore._runtime.writing import check_writable, write_file

FORMAT = 1
Format = Literal["table", "json", "csv", "markdown", "latex", "html"]
Record = dict[str, Any]
_BY_EXTENSION: dict[str, Format] = {
    ".txt": "table",
    ".json": "json",
    ".csv": "csv",
    ".md": "markdown",
    ".tex": "latex",
    ".html": "html",
}
PLOT_EXTENSIONS = (".png", ".svg", ".pdf")


class Printable(ABC):
    _inputs: set[Identity]
    if TYPE_CHECKING:  # each is a field of one subclass, and a property of another

        @property
        def answer(self) -> str: ...

        @property
        def notes(self) -> list[str]: ...

    def format(self, format: Format = "table") -> str:
        """As text: table, json, csv, markdown, latex or html."""
        if format == "json":
            document = {"format": FORMAT, **self._document()}
            return json.dumps(document, allow_nan=False, indent=1) + "\n"
        if format == "csv":
            return as_csv(self._records())
        if format == "table":
            return self._text() + "\n"
        if format not in ("markdown", "latex", "html"):
            raise unknown("format", format, _BY_EXTENSION.values())
        return "\n\n".join(getattr(grid, format)() for grid in self._tables()) + "\n"

    def format_notes(self, brief: bool = True) -> list[str]:
        """The notes as the commands print them: if `brief`, three and a count of the rest."""
        if brief:
            return brief_notes(self.notes, self.answer, "see --notes")
        return [f"note: {sentence(text)}" for text in self.notes]

    def save(self, file: FileName, format: Format | None = None) -> None:
        """Write to a file, by default in the format that its extension names."""
        write_file(file, self.format(format or _format_of(file)), self._inputs)

    def __str__(self) -> str:
        return self._text()

    def _repr_html_(self) -> str:
        return self.format("html")

    @abstractmethod
    def _document(self) -> Record: ...

    @abstractmethod
    def _records(self) -> list[Record]: ...

    @abstractmethod
    def _tables(self) -> list[TextTable]: ...

    @abstractmethod
    def _text(self) -> str: ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Summary(Printable):
    """Named facts and tables. In JSON each is a key at the top level; CSV holds the last table.

    Attributes:
        answer: What it comes to, in a sentence or a few; or empty. Its wording may change.
        facts: Single values.
        tables: Lists of dicts, by name.
        notes: What a reader should know.
        provenance: What is needed to repeat it.
    """

    answer: str = ""
    facts: Record
    tables: Mapping[str, list[Record]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    provenance: Record = field(default_factory=dict)
    _inputs: set[Identity] = field(default_factory=inputs_of_run)
    _DIGITS: ClassVar[Mapping[str, int]] = {}

    def __repr__(self) -> str:
        return self._text()

    def _document(self) -> Record:
        return {**self.facts, **self.tables, "notes": self.notes, "provenance": self.provenance}

    def _records(self) -> list[Record]:
        return list(self.tables.values())[-1] if self.tables else [self.facts]

    def _tables(self) -> list[TextTable]:
        facts = [{"fact": key, "value": shown(value, 12)} for key, value in self.facts.items()]
        return [table_of(own, self._DIGITS) for own in (facts, *self.tables.values()) if own]

    def _text(self) -> str:
        margin = max(map(len, self.facts), default=0) + 2
        facts = [
            textwrap.fill(
                key.replace("_", " ").ljust(margin) + printable(shown(value, 12) or "none"),
                terminal_width(),
                break_long_words=False,
                break_on_hyphens=False,
                subsequent_indent=" " * margin,
            )
            for key, value in self.facts.items()
        ]
        tables = [self._filled_table(own).text() for own in self.tables.values() if own]
        return "\n\n".join(filter(None, [paragraph(self.answer), "\n".join(facts), *tables]))

    def _filled_table(self, records: list[Record]) -> TextTable:
        """A screen has no room for columns with nothing in them."""
        keys = [key for key in records[0] if any(each[key] is not None for each in records)]
        return table_of([{key: each[key] for key in keys} for each in records], self._DIGITS)


def check_output(file: FileName, format: Format | Literal["plot"] | None = None) -> None:
    """Raise now, before a long run, if a result or a plot could not be saved to this file."""
    if format == "plot":
        plot_format(file)
    elif format is None:
        _format_of(file)
    check_writable(file)


def plot_format(file: FileName) -> str:
    extension = Path(file).suffix.lower()
    if extension not in PLOT_EXTENSIONS:
        raise InputError(f"cannot save a plot as {file}; end its name in .png, .svg or .pdf")
    return extension[1:]


def _format_of(file: FileName) -> Format:
    extension = Path(file).suffix.lower()
    if extension not in _BY_EXTENSION:
        raise InputError(
            f"cannot tell a format from the name {file}; end it in "
            f"{', '.join(_BY_EXTENSION)}, or give --format"
        )
    return _BY_EXTENSION[extension]
