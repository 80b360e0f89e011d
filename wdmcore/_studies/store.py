"""A study's folder: one SQLite file, in which each finished point is one transaction.

`points` maps a key to an Outcome as JSON. `plan` holds one row, the latest run's list of points
and its provenance, so that results can be read with neither the study file nor its plugins.
`PRAGMA user_version` is the format. Format 2 added a checksum to each row. A store of format 1
is read as it is, and gains checksums when a study is next run into it.
"""

from __future__ import annotations

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from wdmcore._errors import StorageError
from wdmcore._runtime.guard import FileName
from wdmcore._runtime.writing import cannot_write
from wdmcore._studies.points import Outcome

FORMAT = 2
FILE_NAME = "study.sqlite"
_SECONDS_FOR_A_LOCK = 10
_FORMAT_1_TABLES = (
    "CREATE TABLE points (key TEXT PRIMARY KEY, outcome TEXT NOT NULL)",
    "CREATE TABLE plan (id INTEGER PRIMARY KEY CHECK (id = 1), plan TEXT NOT NULL)",
)
_FROM_1_TO_2 = (
    "ALTER TABLE points ADD COLUMN checksum TEXT",
    "UPDATE points SET checksum = checksum(key, CAST(outcome AS BLOB))",
    "ALTER TABLE plan ADD COLUMN checksum TEXT",
    "UPDATE plan SET checksum = checksum(id, CAST(plan AS BLOB))",
    "PRAGMA user_version = 2",
)


class Store:
    """`damaged` gathers the keys of the points that were asked for and proved to be so."""

    def __init__(self, database: sqlite3.Connection, path: Path, version: int) -> None:
        self._database, self._path, self._version = database, path, version
        self.damaged: set[str] = set()

    def outcome(self, key: str) -> Outcome | None:
        """None if the point is missing or damaged."""
        try:
            record = self._read("points", "key", key, "outcome")
            return None if record is None else Outcome.from_json(record)
        except (ValueError, KeyError, TypeError, AttributeError):
            self.damaged.add(key)
            return None

    def add(self, key: str, outcome: Outcome) -> None:
        self._write("points", key, outcome.to_json())

    def plan(self) -> Any:
        try:
            return self._read("plan", "id", 1, "plan")
        except ValueError:
            raise StorageError(
                f"the list of points in {self._path} is damaged; run the study again, which keeps "
                "the points that are whole"
            ) from None

    def set_plan(self, plan: Any) -> None:
        self._write("plan", 1, plan)

    def _read(self, table: str, key_column: str, key: object, column: str) -> Any:
        checksum = "checksum" if self._version > 1 else "NULL"
        query = f"SELECT CAST({column} AS BLOB), {checksum} FROM {table} WHERE {key_column} = ?"
        for data, stored in self._database.execute(query, [key]).fetchall():
            if self._version > 1 and stored != _checksum(key, data).encode():
                raise ValueError("the checksum does not match")
            return json.loads(data)
        return None

    def _write(self, table: str, key: object, record: Any) -> None:
        text = json.dumps(record)
        row = key, text, _checksum(key, text.encode())
        self._database.execute(f"INSERT OR REPLACE INTO {table} VALUES (?, ?, ?)", row)


def _checksum(key: object, data: bytes) -> str:
    return hashlib.sha256(f"{key}\n".encode() + data).hexdigest()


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
        database = sqlite3.connect(path, timeout=_SECONDS_FOR_A_LOCK, isolation_level=None)
        with closing(database):
            database.text_factory = bytes  # damaged text need not be UTF-8
            yield Store(database, path, _prepared(database, path, create))
    except sqlite3.Error as error:
        raise StorageError(f"cannot use {path}: {error}; {_remedy(error)}") from None


def _remedy(error: sqlite3.Error) -> str:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return "another run or program holds its lock, so let that finish or close it"
    if isinstance(error, sqlite3.OperationalError) and code != sqlite3.SQLITE_ERROR:
        return (
            "the points stored so far are whole; free some space or make the folder writable, "
            "and run it again"
        )
    return "it is damaged or is not a study's store; use another folder"


def _prepared(database: sqlite3.Connection, path: Path, writing: bool) -> int:
    """Returns the store's format, which for writing is brought up to date in one transaction."""
    database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if writing and not database.execute("SELECT 1 FROM sqlite_master").fetchall():
        for statement in _FORMAT_1_TABLES:
            database.execute(statement)
        version = 1
    if version > FORMAT:
        raise StorageError(f"{path} has format {version}, newer than {FORMAT}; upgrade wdmcore")
    if version < 1:
        raise StorageError(f"{path} is not a study's store; use another folder")
    if writing and version == 1:
        database.create_function("checksum", 2, _checksum)
        for statement in _FROM_1_TO_2:
            database.execute(statement)
        version = 2
    database.execute("COMMIT")
    return version
