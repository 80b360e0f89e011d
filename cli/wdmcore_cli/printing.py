"""Results to standard output or a file; everything else to standard error."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import click

import wdmcore


def tell(text: str) -> None:
    # Names come from users' files, and must not be able to drive the terminal.
    line = "".join(x if x.isprintable() else repr(x)[1:-1] for x in text)
    if sys.stderr.isatty():
        width = shutil.get_terminal_size().columns
        line = textwrap.fill(
            line, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    show(f"{line}\n", err=True)


def show(text: str, err: bool = False) -> None:
    """A file or a pipe gets UTF-8. A console that lacks a character gets an escape for it."""
    stream = sys.stderr if err else sys.stdout
    if not stream.isatty() and hasattr(stream, "buffer"):
        click.echo(text.encode(errors="backslashreplace"), nl=False, err=err)
        return
    encoding = getattr(stream, "encoding", None) or "utf-8"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding), nl=False, err=err)


@dataclass(frozen=True)
class Outputs:
    format: Any = None
    file: str | None = None
    plot: str | None = None
    panels: tuple[str, ...] = ()
    plot_axis: str | None = None
    plot_width: float | None = None
    all_notes: bool = False

    @classmethod
    def taken_from(cls, options: dict[str, Any], *others: str | None) -> Outputs:
        """Remove the output options, and make sure now that the files can be written later."""
        outputs = cls(
            format=options.pop("format", None),
            file=options.pop("output", None),
            plot=options.pop("plot", None),
            panels=options.pop("panels", ()),
            plot_axis=options.pop("plot_axis", None),
            plot_width=options.pop("plot_width", None),
            all_notes=options.pop("notes", False),
        )
        if (outputs.panels or outputs.plot_axis) and not (outputs.plot or outputs.is_report):
            raise wdmcore.InputError("--panel and --plot-axis are for a plot; add --plot FILE")
        if outputs.plot_width is not None and not outputs.plot:
            raise wdmcore.InputError("--plot-width is for a plot; add --plot FILE")
        if outputs.file is not None:
            wdmcore.check_output(outputs.file, outputs.format)
        if outputs.plot is not None:
            wdmcore.check_output(outputs.plot, "plot")
        files = filter(None, [outputs.file, outputs.plot, *others])
        click.get_current_context().with_resource(wdmcore.reserve_outputs(*files))
        return outputs

    @property
    def is_report(self) -> bool:
        return self.format is None and (self.file or "").lower().endswith(".html")

    @property
    def view(self) -> dict[str, Any]:
        """As keywords, so that the work is refused if they will not fit its results."""
        return {"panels": self.panels, "plot_axis": self.plot_axis}

    def deliver_results(self, results: wdmcore.Results) -> None:
        self.deliver(results, partial(results.plot, panels=self.panels, axis=self.plot_axis))

    def deliver(
        self, result: wdmcore.Results | wdmcore.Summary, plot: Callable[..., object] | None = None
    ) -> None:
        if self.file is None:
            show(result.format(self.format or "table"))
        else:
            try:
                if self.is_report and isinstance(result, wdmcore.Results):
                    result.save_report(self.file, panels=self.panels, axis=self.plot_axis)
                else:
                    result.save(self.file, self.format)
            except wdmcore.WdmError:
                show(result.format(self.format or "json"))  # so that the run is not lost
                raise
        has_answer = self.file is None and self.format in (None, "table")
        answer = [] if has_answer else result.answer.splitlines()
        for line in [*answer, *result.format_notes(brief=not self.all_notes)]:
            tell(line)
        if self.plot is not None and plot is not None:
            plot(self.plot, width=self.plot_width)
