"""Damage, locks and old formats."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import wdmcore
from support.helpers import DATA
from wdmcore._studies import store

STUDY = 'topology = "ring:4"\nwavelengths = 4\nload = [6, 7]\ncalls = 1e4\n'


def execute(folder, statement):
    with closing(sqlite3.connect(folder / "study.sqlite", isolation_level=None)) as database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize(
    "damage",
    [
        "outcome = replace(outcome, '[0.', '[1.')",
        "outcome = replace(outcome, '\"load', 'load')",
        "outcome = CAST(x'ff00' AS TEXT)",
        "checksum = NULL",
    ],
)
def test_a_damaged_point_is_never_shown_and_is_computed_again(damage, write, tmp_path):
    study, folder = write("s.toml", STUDY), tmp_path / "out"
    whole = wdmcore.run_study(study, folder).rows
    execute(folder, f"UPDATE points SET {damage} WHERE rowid = 1")
    left = wdmcore.load_results(folder)
    assert left.rows == [row for row in whole if row["load"] == 7]
    assert any("damaged" in note for note in left.notes)
    mended = wdmcore.run_study(study, folder)
    assert mended.rows == whole
    assert "1 damaged point(s)" in mended.notes[-1]
    assert not any("damaged" in note for note in wdmcore.load_results(folder).notes)


def test_a_damaged_plan_is_named(write, tmp_path):
    wdmcore.run_study(write("s.toml", STUDY), tmp_path)
    execute(tmp_path, "UPDATE plan SET plan = replace(plan, 'load', 'lode')")
    with pytest.raises(wdmcore.StorageError, match="run the study again"):
        wdmcore.load_results(tmp_path)


def test_format_1_is_read_untouched_and_migrated_by_a_run(write, tmp_path):
    folder = shutil.copytree(DATA / "format1", tmp_path / "old")
    before = wdmcore.load_results(folder).rows
    assert (folder / "study.sqlite").read_bytes() == (DATA / "format1/study.sqlite").read_bytes()
    points = execute(folder, "SELECT key, outcome FROM points")
    with store.opened(folder, create=True):
        assert execute(folder, "PRAGMA user_version") == [(2,)]
    assert wdmcore.load_results(folder).rows == before
    wdmcore.run_study(folder / "study.toml", folder)
    assert set(points) < set(execute(folder, "SELECT key, outcome FROM points"))


def test_a_lock_is_named(write, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_SECONDS_FOR_A_LOCK", 0.1)
    study = write("s.toml", STUDY)
    wdmcore.run_study(study, tmp_path)
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as database:
        database.execute("BEGIN EXCLUSIVE")
        with pytest.raises(wdmcore.StorageError, match="holds its lock"):
            wdmcore.run_study(study, tmp_path)
