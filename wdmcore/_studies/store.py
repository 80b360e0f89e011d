"""A study's folder: one SQLite file, in which each finished point is one transaction.

`points` maps a key to an Outcome as JSON. `plan` holds one row, the latest run's list of points
and its provenance, so that results can be read with neither the study file nor its plugins.
`PRAGMA user_version` is the format.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from wdmcore._errors import StorageError
from wdmcore._runtime.writing import FileName, cannot_write
from wdmcore._studies.points import Outcome

FORMAT = 1
FILE_NAME = "study.sqlite"
_TABLES = (
    "CREATE TABLE points (key TEXT PRIMARY KEY, outcome TEXT NOT NULL)",
    "CREATE TABLE plan (id INTEGER PRIMARY KEY CHECK (id = 1), plan TEXT NOT NULL)",
)


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def has(self, key: str) -> bool:
        return bool(self._database.execute("SELECT 1 FROM points WHERE key = ?", [key]).fetchall())

    def outcome(self, key: str) -> Outcome | None:
        found = self._database.execute("SELECT outcome FROM points WHERE key = ?", [key]).fetchall()
        return Outcome.from_json(json.loads(found[0][0])) if found else None

    def add(self, key: str, outcome: Outcome) -> None:
        # Another run may have got there first, with the same outcome.
        text = json.dumps(outcome.to_json(), allow_nan=False)
        self._database.execute("INSERT OR IGNORE INTO points VALUES (?, ?)", [key, text])

    def plan(self) -> Any:
        found = self._database.execute("SELECT plan FROM plan").fetchall()
        return json.loads(found[0][0]) if found else None

    def set_plan(self, plan: Any) -> None:
        self._database.execute("INSERT OR REPLACE INTO plan VALUES (1, ?)", [json.dumps(plan)])


def has_store(folder: FileName) -> bool:
    path = Path(folder, FILE_NAME)
    return path.is_file() and path.stat().st_size > 0


@contextmanager
def opened(folder: FileName, *, create: bool = False) -> Iterator[Store]:
    path = Path(folder, FILE_NAME)
    if create:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise cannot_write(folder, error) from None
    elif not has_store(folder):
        raise StorageError(f"{folder} holds no study; make one with wdmcore run STUDY.toml -o DIR")
    try:
        with closing(sqlite3.connect(path, timeout=60, isolation_level=None)) as database:
            _check_format(database, path, create)
            yield Store(database)
    except sqlite3.Error as error:
        remedy = (
            "the points stored so far are whole; free some space or make the folder writable, "
            "and run it again"
            if isinstance(error, sqlite3.OperationalError)
            else "it is damaged or is not a study's store; use another folder"
        )
        raise StorageError(f"cannot use {path}: {error}; {remedy}") from None


def _check_format(database: sqlite3.Connection, path: Path, create: bool) -> None:
    database.execute("BEGIN IMMEDIATE" if create else "BEGIN")
    version = database.execute("PRAGMA user_version").fetchone()[0]
    empty = not database.execute("SELECT 1 FROM sqlite_master").fetchall()
    if empty and create:
        for statement in (*_TABLES, f"PRAGMA user_version = {FORMAT}"):
            database.execute(statement)
    elif version > FORMAT:
        raise StorageError(f"{path} has format {version}, newer than {FORMAT}; upgrade wdmcore")
    elif version != FORMAT:
        raise StorageError(f"{path} is not a study's store; use another folder")
    database.execute("COMMIT")
