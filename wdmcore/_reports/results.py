"""The rows of a comparison, and all that can be done with them."""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wdmcore._errors import InputError
from wdmcore._reports.printable import Printable, Record
from wdmcore._reports.tables.pivot import legend, pivot
from wdmcore._reports.tables.text_table import TextTable, printable
from wdmcore._runtime.writing import FileName

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Results(Printable):
    """What `compare`, `dimension` and `run_study` return.

    Attributes:
        rows: Dicts with the keys load, link_load, policy, resolved, method, metric, class,
            value, low and high, after any that a study swept.
        provenance: What is needed to repeat the run.
    """

    rows: list[Record]
    provenance: Record

    @property
    def notes(self) -> list[str]:
        """What a reader of the rows should know."""
        return list(self.provenance.get("notes", ()))

    def plot(self, file: FileName | None = None, metrics: Sequence[str] | None = None) -> Figure:
        """Draw each metric, or those named, against load, and save it if a file is named."""
        from wdmcore._reports.plots.results import plot_rows

        return plot_rows(
            self.rows, self._axis, self.provenance.get("probabilities", ()), metrics, file
        )

    def to_pandas(self) -> Any:
        """The rows as a DataFrame."""
        try:
            import pandas
        except ImportError:
            raise InputError("to_pandas() needs pandas: pip install pandas") from None
        return pandas.DataFrame(self.rows)

    def __repr__(self) -> str:
        return "\n".join([self._text(), *(f"note: {printable(text)}" for text in self.notes)])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>Note: {html.escape(text)}</p>" for text in self.notes)
        return super()._repr_html_() + notes

    @property
    def _axis(self) -> str:
        return str(self.provenance.get("axis", "load"))

    def _document(self) -> Record:
        return {"provenance": self.provenance, "rows": self.rows}

    def _records(self) -> list[Record]:
        return self.rows

    def _tables(self) -> list[TextTable]:
        return [pivot(self.rows, self._axis, compact=False)]

    def _text(self) -> str:
        return f"{pivot(self.rows, self._axis, compact=True).text()}\n\n{legend(self.rows)}"
