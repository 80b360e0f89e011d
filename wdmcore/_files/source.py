"""A user's file, and how to open it: `FILE[:sheet=NAME][:encoding=NAME][:table=NAME]`."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from wdmcore._errors import InputError, located
from wdmcore._files.text import decode, read_bytes
from wdmcore._runtime.guard import FileName
from wdmcore._runtime.memory import collection_paused
from wdmcore._runtime.notes import note, reworded

_SETTING = re.compile(r"(.+):\s*(sheet|encoding|table)\s*=([^:]*)", re.IGNORECASE | re.DOTALL)


def split_settings(given: FileName) -> tuple[str, dict[str, str]]:
    """The file's path, and the settings that follow it."""
    path, settings = os.fspath(given), {}
    while not os.path.exists(path) and (found := _SETTING.fullmatch(path)):
        path, settings[found[2].lower()] = found[1], found[3].strip()
    return path, settings


@dataclass
class Source:
    """`notes` gathers the choices made in reading it."""

    path: str
    sheet: str | None = None
    encoding: str | None = None
    table: str | None = None  # of a JSON file that has several
    may_be_ours: bool = False  # as a trace is, which a later run may write anew
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        given: FileName,
        sheet: str | None = None,
        encoding: str | None = None,
        has_tables: bool = False,
        may_be_ours: bool = False,
    ) -> Source:
        path, settings = split_settings(given)
        if "table" in settings and not has_tables:
            raise InputError(f"{path}: only a file of modulations has tables to choose from")
        sheet, encoding = sheet or settings.get("sheet"), encoding or settings.get("encoding")
        return cls(path, sheet, encoding, settings.get("table"), may_be_ours)

    @cached_property
    def data(self) -> bytes:
        return read_bytes(self.path, self.may_be_ours)

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))

    @cached_property
    def text(self) -> str:
        if self.sheet is not None:
            raise InputError(f"it is not a workbook, so it has no sheet '{self.sheet}'")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"unknown encoding '{self.encoding}'; try one such as utf-8, cp1250 or gbk"
                ) from None
        remedy = f"for another encoding, write {self.path}:encoding=cp1250"
        return decode(self.data, self.notes, self.encoding, remedy)

    def named_notes(self) -> list[str]:
        name = Path(self.path).name
        return [reworded(text, f"{name}: {text}") for text in dict.fromkeys(self.notes)]


@contextmanager
def reading(source: Source) -> Iterator[Source]:
    """Errors within the block name the file, and its notes are passed on afterwards."""
    with located(source.path), collection_paused():
        yield source
    for text in source.named_notes():
        note(text)
