"""Results to standard output or a file; everything else to standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

import wdmcore


def tell(kind: str, text: str) -> None:
    # Names come from users' files, and must not be able to drive the terminal.
    safe = "".join(x if x.isprintable() else repr(x)[1:-1] for x in text)
    click.echo(f"{kind}: {safe}", err=True)


def show(text: str) -> None:
    """A file or a pipe gets UTF-8. A console that lacks a character gets an escape for it."""
    if not sys.stdout.isatty() and hasattr(sys.stdout, "buffer"):
        click.echo(text.encode(errors="backslashreplace"), nl=False)
        return
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding), nl=False)


@dataclass(frozen=True)
class Outputs:
    format: Any = None
    file: str | None = None
    plot: str | None = None

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> Outputs:
        """Remove the output options, and make sure now that the files can be written later."""
        outputs = cls(*(options.pop(key, None) for key in ("format", "output", "plot")))
        if outputs.file is not None:
            wdmcore.check_output(outputs.file, outputs.format)
        if outputs.plot is not None:
            wdmcore.check_output(outputs.plot, "plot")
        inputs = [options.get(key) for key in ("topology", "traffic", "paths")]
        taken = [
            Path(x).resolve() for x in (*inputs, *options.get("plugins", ()), outputs.plot) if x
        ]
        if outputs.file is not None and Path(outputs.file).resolve() in taken:
            raise wdmcore.InputError(f"-o would overwrite {outputs.file}, which this command uses")
        return outputs

    def deliver(
        self, result: wdmcore.Results | wdmcore.Summary, plot: Callable[[str], object] | None = None
    ) -> None:
        if self.file is None:
            show(result.format(self.format or "table"))
        else:
            try:
                result.save(self.file, self.format)
            except wdmcore.StorageError:
                show(result.format(self.format or "json"))  # so that the run is not lost
                raise
        for text in result.notes:
            tell("note", text)
        if self.plot is not None and plot is not None:
            plot(self.plot)
