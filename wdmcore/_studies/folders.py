"""A study's folder: keeping a run from replacing what it did not write there."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from pathlib import Path

from wdmcore._errors import StorageError
from wdmcore._reports.printable import Record
from wdmcore._reports.provenance import Provenance
from wdmcore._reports.tables.text_table import as_csv
from wdmcore._runtime.guard import FileName, reserve_outputs
from wdmcore._runtime.notes import in_words
from wdmcore._runtime.writing import check_writable
from wdmcore._studies.store import has_store, opened
from wdmcore._studies.stored import gather

RESULTS = ("results.json", "results.csv")
_REPORT_MARK = b'<h2 id="provenance">Provenance</h2>'


def check_folder(folder: FileName, record: Record) -> None:
    """Refuse to run the study of this record into the folder, if anything there would be lost."""
    files = [Path(folder, name) for name in RESULTS]
    with reserve_outputs(*files):  # which refuses one that the command writes besides
        present = [file for file in files if file.exists()]
    for file in present:
        check_writable(file)
    if not has_store(folder):
        for file in present:
            raise _not_a_studys(file)
        return
    with opened(folder) as store:
        try:
            earlier = store.plan()
        except StorageError:  # it is damaged, and the run will mend it
            earlier = None
        if earlier is not None and not _is_same_study(earlier, record, folder):
            raise StorageError(
                f"{folder} holds {_name_of(earlier['provenance'])}, whose rows would be lost; use "
                "another folder"
            )
        saved = _rows_in(files[0])
        if files[0] in present and saved is None:
            raise _not_a_studys(files[0])
        if files[1] in present:
            table = files[1].read_bytes()
            is_ours = table == as_csv(saved or ()).encode() or (
                earlier is not None and table == as_csv(gather(store, earlier).rows).encode()
            )
            if not is_ours:
                raise _not_a_studys(files[1])


def check_report(file: Path) -> None:
    if file.is_file() and _REPORT_MARK not in file.read_bytes():
        raise _not_a_studys(file)


def place_of(study: Path, folder: FileName) -> str:
    """From the folder, so that the two can be moved together."""
    try:
        return Path(os.path.relpath(study.resolve(), Path(folder).resolve())).as_posix()
    except ValueError:  # on another drive
        return study.resolve().as_posix()


def _is_same_study(earlier: Record, now: Record, folder: FileName) -> bool:
    """However it has been edited since."""
    then, about = earlier["provenance"], now["provenance"]
    if "benchmarks" in then or "benchmarks" in about:
        return bool(then.get("benchmarks", {}).keys() & about.get("benchmarks", {}).keys())
    if then["study"] == about["study"]:
        return True
    if "file" not in earlier:  # as in the stores of version 0.3 and before
        return bool(then["title"] == about["title"]) or {*earlier["networks"]} == {*now["networks"]}
    old, new = (Path(folder, each["file"]) for each in (earlier, now))
    return old.samefile(new) if old.exists() else old.name == new.name


def _name_of(provenance: Provenance) -> str:
    if "benchmarks" in provenance:
        return f"a run of the benchmark {in_words(list(provenance['benchmarks']), 4)}"
    return f"another study, '{provenance['title']}'"


def _rows_in(file: Path) -> list[Record] | None:
    """None unless a study wrote it."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        document = json.loads(file.read_bytes())
        if document["provenance"]["command"] in ("run", "benchmark"):
            return list(document["rows"])
    return None


def _not_a_studys(file: Path) -> StorageError:
    return StorageError(
        f"{file} is not as a study wrote it, and would be overwritten; move it, or write elsewhere"
    )
