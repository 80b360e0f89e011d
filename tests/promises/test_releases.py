"""What each release ran and stored gives today what it gave then."""

import csv
import json
import shutil
import subprocess
import sys

import pytest

import wdmcore
from support import seeded, seeded_features
from support.helpers import DATA
from support.seeded import RELEASE

RECORDED = json.loads((RELEASE / "seeded.json").read_text())
CASES = seeded.cases()
EPISODES = [name for name in RECORDED if ": episode, " in name]
LATEST = seeded_features.RELEASE
WITH_FEATURES = json.loads((LATEST / "seeded.json").read_text())
FEATURE_CASES = seeded_features.cases()
needs_cc = pytest.mark.skipif(sys.platform == "win32", reason="calls cc")


def same(found, expected, tolerance):
    """Nested lists and dicts, equal but for the last digits of their fractions."""
    if isinstance(expected, dict):
        return all(same(found[key], each, tolerance) for key, each in expected.items())
    if isinstance(expected, list):
        pairs = zip(found, expected, strict=True)
        return all(same(one, other, tolerance) for one, other in pairs)
    if isinstance(expected, float):
        return found == pytest.approx(expected, rel=tolerance, abs=1e-15)
    return found == expected


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    return seeded.compiled_policies(tmp_path_factory.mktemp("compiled"))


@needs_cc
@pytest.mark.parametrize("name", CASES)
def test_a_seed_gives_the_rows_and_the_trace_that_it_gave(name, compiled):
    found = seeded.outcome(CASES[name], compiled)
    assert same(found, RECORDED[name], 1e-10), (found, RECORDED[name])


@pytest.mark.parametrize("name", EPISODES)
def test_a_seed_gives_the_episode_that_it_gave(name):
    where, actions = name.split(": episode, ")
    assert seeded.episode(seeded.SCENARIOS[where], actions) == RECORDED[name]


@pytest.mark.parametrize("name", WITH_FEATURES)
def test_a_seed_gives_what_it_gave_with_each_feature(name):
    if name in FEATURE_CASES:
        found = seeded_features.outcome(FEATURE_CASES[name])
    else:
        where, actions = name.split(": episode, ")
        found = seeded.episode(seeded_features.SCENARIOS[where], actions)
    assert same(found, WITH_FEATURES[name], 1e-10), (found, WITH_FEATURES[name])


@pytest.mark.parametrize("name", seeded_features.TRACES)
def test_a_trace_replays_and_serves_as_a_state(name):
    options = seeded_features.SCENARIOS[seeded_features.TRACES[name]]
    with open(LATEST / name, newline="") as stream:
        saved = list(csv.DictReader(stream))
    replayed = wdmcore.trace(**options, requests=LATEST / name)
    for then, now in zip(saved, csv.DictReader(replayed.format("csv").splitlines()), strict=True):
        assert {key: now[key] for key in then if key != "gsnr"} | {"gsnr": 0} == then | {"gsnr": 0}

    class Counting(wdmcore.CallbackPolicy):
        def admit(self, path, state):
            counts.append(len(state.calls()))
            return False

    counts, last = [], float(saved[-1]["time"])
    live = [x for x in saved if x["path"] and float(x["time"]) + float(x["holding"]) > last]
    # At so high a load no call of the state ends before the first request.
    wdmcore.trace(**options | {"load": 1e6}, policy=Counting(), state=LATEST / name, calls=20)
    assert counts[0] == len(live) > 20


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_a_program_prints_what_it_printed(version, tmp_path):
    folder = DATA / "released" / version
    done = subprocess.run(
        [sys.executable, folder / "program.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    found, expected = json.loads(done.stdout), json.loads((folder / "printed.json").read_text())
    assert [key for key in expected if not same(found[key], expected[key], 1e-6)] == []


@pytest.mark.parametrize("release", [RELEASE, LATEST], ids=lambda path: path.name)
def test_the_store_opens_whole_and_is_left_as_it_was(release, tmp_path):
    folder = shutil.copytree(release, tmp_path / "old")
    saved = json.loads((folder / "results.json").read_text())
    results = wdmcore.load_results(folder)
    assert len(results.rows) == len(saved["rows"]) > (200 if release == RELEASE else 70)
    assert same(results.rows, saved["rows"], 1e-9)
    now, then = (
        [
            text.rpartition(": ")[2] for text in notes
        ]  # less the points, which are named more briefly
        for notes in (results.notes, saved["provenance"]["notes"])
    )
    assert now == then
    assert saved["provenance"]["title"] in wdmcore.write_report(folder).read_text(encoding="utf-8")
    assert (folder / "study.sqlite").read_bytes() == (release / "study.sqlite").read_bytes()


@pytest.mark.parametrize("release", [RELEASE, LATEST], ids=lambda path: path.name)
def test_the_study_runs_again_into_its_store_to_the_same_simulated_rows(release, tmp_path):
    folder = shutil.copytree(release, tmp_path / "old")
    before = wdmcore.load_results(folder).rows
    after = wdmcore.run_study(folder / "study.toml", folder).rows

    def simulated(rows):
        return [row for row in rows if row["method"] == "simulate" and row["metric"] != "gap"]

    assert same(simulated(after), simulated(before), 1e-9)


@pytest.mark.parametrize(
    "file",
    [
        *(RELEASE / f"{name}.json" for name in ("results", "dimension")),
        *(LATEST / f"{name}.json" for name in ("results", "ranking", "upgrade", "benchmark")),
    ],
    ids=lambda path: f"{path.parent.name} {path.stem}",
)
def test_a_result_file_opens_whole(file, tmp_path):
    saved = json.loads(file.read_text())
    results = wdmcore.load_results(file)
    assert (results.rows, results.provenance) == (saved["rows"], saved["provenance"])
    assert all(row["policy"] in str(results) for row in saved["rows"])
    results.save(tmp_path / "report.html")
    assert "data:image" in (tmp_path / "report.html").read_text(encoding="utf-8")
