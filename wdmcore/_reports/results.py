"""The rows of a comparison, and all that can be done with them."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from wdmcore._errors import InputError
from wdmcore._model.checks import listed
from wdmcore._reports.answers import answer_of
from wdmcore._reports.candidates import tables_of_steps
from wdmcore._reports.notes import brief_notes
from wdmcore._reports.printable import Format, Printable, Record
from wdmcore._reports.provenance import Provenance
from wdmcore._reports.rankings import Entrant, entrants_of
from wdmcore._reports.standings import leagues_of, table_of_leagues
from wdmcore._reports.tables.captions import caption
from wdmcore._reports.tables.pivot import TOLD, pivot, tables
from wdmcore._reports.tables.text_table import TextTable, paragraph
from wdmcore._runtime.guard import FileName, Identity, inputs_of_run
from wdmcore._runtime.notes import with_asides
from wdmcore._runtime.writing import write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wdmcore._reports.plots.figures import OwnAxes


class Evidence(NamedTuple):
    """What a report needs beyond the rows: replications to pair, and networks to draw."""

    entrants: Sequence[Entrant]
    drawings: Mapping[str, Record]


@dataclass(frozen=True, repr=False)
class Results(Printable):
    """What `compare`, `dimension`, `upgrade`, `grow`, `benchmark` and `run_study` return.

    Attributes:
        rows: Dicts with the keys load, link_load, policy, resolved, method, metric, class,
            value, low and high, after any that were swept.
        provenance: What is needed to repeat the run.
    """

    rows: list[Record]
    provenance: Provenance
    _evidence: Evidence | None = field(default=None, compare=False)
    _view: tuple[Sequence[str], str | None] = field(default=((), None), compare=False)
    _inputs: set[Identity] = field(default_factory=inputs_of_run, compare=False)

    @property
    def notes(self) -> list[str]:
        """What a reader of the rows should know. One that only gives background is an Aside."""
        return with_asides(self.provenance.get("notes", ()), self.provenance.get("asides", ()))

    @property
    def answer(self) -> str:
        """What the rows come to, in a sentence or a few. Its wording may change."""
        return answer_of(self.rows, self.provenance, self._known.entrants)

    @property
    def rankings(self) -> list[Record]:
        """Of `each` edge or of an upgrade: one for each policy, load and step. Otherwise none.

        Each has its `candidates` in order, with their `name`, the `value` of the `metric`, and its
        `difference` and relative `change` from the unchanged network, whose intervals end in `_low`
        and `_high`. `leaders` are those that cannot be told apart, and `afresh` is the first
        candidate as it was measured on other requests.
        """
        return list(self.provenance.get("rankings", ()))

    def plot(
        self,
        file: FileName | None = None,
        metrics: Sequence[str] | None = None,
        *,
        panels: Sequence[str] | None = None,
        axis: str | None = None,
        ax: OwnAxes = None,
        width: float | None = None,
    ) -> Figure:
        """Draw the results, and save the figure if a file is named.

        A benchmark's are drawn as blocking against load, those of growth as the share refused
        against the demands added, and rankings on the network's map, unless metrics or panels are
        named. However a new figure is saved, it has no Type 3 fonts.

        Args:
            file: A PNG, SVG or PDF file.
            metrics: Those to draw; by default all.
            panels: Likewise, each as METRIC or METRIC:CLASS; `blocking:all` is the network's.
            axis: The load, "class" or the swept key that goes across; by default the first that
                varies.
            ax: Your own axes to draw on, one for each panel. They keep their size and style.
            width: In inches. By default one panel takes a journal's column, and more take two.
        """
        from wdmcore._reports.plots.benchmarks import plot_benchmarks
        from wdmcore._reports.plots.candidates import plot_rankings
        from wdmcore._reports.plots.figures import Target
        from wdmcore._reports.plots.growth import plot_growth
        from wdmcore._reports.plots.results import plot_rows

        wanted = [*([] if metrics is None else listed(metrics)), *_as_list(panels)]
        target = Target(file, ax, width)
        if "growth" in self.provenance and not wanted:
            return plot_growth(self.rows, self.provenance, target)
        is_growth = all(row["load"] is None for row in self.rows)
        if "benchmarks" in self.provenance and not (wanted or is_growth):
            return plot_benchmarks(self.provenance, target)
        usual, across = self._view
        if self.rankings and not (wanted or usual or axis or across):
            return plot_rankings(self.provenance, target)
        return plot_rows(self.rows, self.provenance, wanted or usual, axis or across, target)

    def save_report(
        self, file: FileName, *, panels: Sequence[str] | None = None, axis: str | None = None
    ) -> None:
        """Write one HTML page: who wins and by how much, plots, tables and the network.

        `panels` and `axis` are as in `plot`.
        """
        from wdmcore._reports.pages.report import report_page

        entrants, drawings = self._known
        wanted, across = _as_list(panels) or self._view[0], axis or self._view[1]
        page = report_page(self.rows, self.provenance, entrants, drawings, wanted, across)
        write_file(file, page, self._inputs)

    def save(self, file: FileName, format: Format | None = None) -> None:
        """Write every row to a file, by default in the format that its extension names.

        With no `format`, a name that ends in .html gets the whole report.
        """
        extension = Path(file).suffix.lower()
        if format is None and extension == ".html":
            self.save_report(file)
        elif format == "table" or (format is None and extension == ".txt"):
            whole = pivot(self.rows, self.provenance, compact=True)
            text = f"{whole.text()}\n\n{caption(self.rows, self.provenance)}\n"
            write_file(file, text, self._inputs)
        else:
            super().save(file, format)

    def to_pandas(self, network_class: str | None = "all") -> Any:
        """The rows as a DataFrame.

        The whole network's rows get the class `network_class`, since pandas leaves rows that have
        none out of `groupby` and `pivot_table`.
        """
        try:
            import pandas
        except ImportError:
            raise InputError("to_pandas() needs pandas: pip install pandas") from None
        if network_class is not None and any(x["class"] == network_class for x in self.rows):
            raise InputError(f"a class is already named '{network_class}'; choose another name")
        return pandas.DataFrame(
            [row | {"class": network_class} if row["class"] is None else row for row in self.rows]
        )

    def __repr__(self) -> str:
        return "\n".join([self._text(), *map(paragraph, self._brief_notes)])

    def _repr_html_(self) -> str:
        parts = [
            f"<p>{html.escape(title)}</p>{table.html()}"
            for title, table in self._brief(compact=False)
        ]
        answer, *notes = (f"<p>{html.escape(x)}</p>" for x in (self.answer, *self._brief_notes))
        return "".join([answer, *parts, *notes])

    @property
    def _brief_notes(self) -> list[str]:
        return brief_notes(self.notes, self.answer, "see .notes")

    @property
    def _known(self) -> Evidence:
        axis, networks = self.provenance.get("axis", "load"), self.provenance.get("networks", {})
        return self._evidence or Evidence(entrants_of(self.rows, axis), networks)

    def _document(self) -> Record:
        return {"provenance": self.provenance, "rows": self.rows}

    def _records(self) -> list[Record]:
        return self.rows

    def _tables(self) -> list[TextTable]:
        leagues, rest = leagues_of(self.rows, self.provenance)
        found = [table_of_leagues(leagues, self.provenance, compact=False)] if leagues else []
        return found + [pivot(rest, self.provenance, compact=False)] * bool(rest or not leagues)

    def _brief(self, compact: bool) -> list[tuple[str, TextTable]]:
        # A line for each edge leaves no room for each class.
        chosen = self.provenance.get("classes", {})
        leagues, rest = leagues_of(self.rows, self.provenance)
        rows = [
            row
            for row in rest
            if not self.rankings
            or row["class"] is None
            or row["metric"].removesuffix("_change") in chosen
        ]
        found = [
            (x.title * (len(leagues) > 1), table_of_leagues([x], self.provenance, compact))
            for x in leagues
        ]
        return [*found, *tables(rows, self.provenance, compact), *tables_of_steps(self.rankings)]

    def _text(self) -> str:
        answer = "\n".join(map(paragraph, self.answer.splitlines()))
        told = TOLD if answer and all("step" in each for each in self.rankings) else ()
        parts = [
            f"{paragraph(title)}\n" * bool(title) + table.text(told)
            for title, table in self._brief(compact=True)
        ]
        return "\n\n".join(filter(None, [answer, *parts, caption(self.rows, self.provenance)]))


def _as_list(panels: Sequence[str] | None) -> list[str]:
    return [panels] if isinstance(panels, str) else list(panels or ())
