"""Traffic that varies over a day, against the forward equations of one link."""

import numpy as np
import pytest
from scipy.linalg import expm

import wdmcore
from support.helpers import agrees, keywords, pick, references

ROWS = [row for row in references("growth.csv") if row["command"] == "compare"]
LINK = {"topology": "tandem:hops=1", "wavelengths": 20, "holding": 1}
DAY = "0=0.5,8=1.5,18=1"
METRICS = ["blocking", "hourly_blocking"]


def hourly_blocking(wavelengths, erlangs, steps=20):
    """By hour, where a call holds for one hour on average."""
    moves, calls = {}, np.arange(wavelengths + 1)
    for load in set(erlangs):
        rates = np.diag([load] * wavelengths, 1) + np.diag(calls[1:], -1)
        moves[load] = expm((rates - np.diag(rates.sum(axis=1))) / steps / 2)
    chances, full = np.eye(wavelengths + 1)[0], []
    for load in np.repeat([*erlangs] * 3, steps):
        full.append((chances @ moves[load])[-1])
        chances = chances @ moves[load] @ moves[load]
    return np.reshape(full, (3, 24, steps))[-1].mean(axis=1)


@pytest.mark.parametrize("scenario", dict.fromkeys(row["scenario"] for row in ROWS))
def test_the_reference_rows(scenario):
    results = wdmcore.compare(**keywords(scenario), metrics=METRICS, calls=4e6)
    for row in (row for row in ROWS if row["scenario"] == scenario):
        ours = pick(results, row["metric"], row["class"] or None)
        assert agrees(ours, float(row["value"])), row


def test_a_column_of_hours_and_a_file_of_factors_are_the_same_day(write):
    traffic = write("t.csv", "source,destination,hour,erlangs\n1,2,8,18\n1,2,0,6\n1,2,18,12\n")
    factors = write("p.csv", "hour,factor\n00:00,0.5\n08:00,1.5\n18:00,1\n")
    truth = hourly_blocking(20, [6] * 8 + [18] * 10 + [12] * 6)
    for options in ({"traffic": traffic}, {"profile": factors, "load": 12}):
        results = wdmcore.compare(**LINK, **options, metrics=METRICS, calls=1e6)
        assert agrees(pick(results), 0.060283)
        for hour in range(8, 24):
            assert agrees(pick(results, "hourly_blocking", str(hour)), truth[hour]), hour


def test_a_pair_that_an_hour_does_not_list_offers_nothing_then(write):
    traffic = write("t.csv", "source,destination,hour,erlangs\n1,2,6,9\n2,3,20,4\n")
    rows = wdmcore.trace("tandem", traffic=traffic, holding=1, calls=2000).rows
    assert {(row["source"], 6 <= row["time"] % 24 < 20) for row in rows} == {
        ("1", True),
        ("2", False),
    }


def test_dimension_limits_the_worst_hour():
    erlangs = [6] * 8 + [18] * 10 + [12] * 6
    least = next(x for x in range(20, 40) if hourly_blocking(x, erlangs).max() <= 0.02)
    options = {"load": 12, "holding": 1, "profile": DAY}
    results = wdmcore.dimension("tandem:hops=1", target="hourly_blocking", blocking=0.02, **options)
    assert pick(results, "wavelengths")["value"] == least


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (f"--profile {DAY} --method exact", "--profile"),
        (f"--profile {DAY} --method approximate", "--profile"),
        (f"--profile {DAY} --arrivals announced", "--arrivals"),
        ("--profile 0=1,24=2", "hour"),
        ("--profile 0=1,0=2", "twice"),
        ("--profile 0=-1,8=2", "factor"),
        ("--profile 0=0", "0"),
    ],
)
def test_what_has_no_answer_is_refused(options, words, cli):
    done = cli(f"compare tandem:hops=1 -w 20 --load 12 --calls 1e4 {options}")
    assert done.exit_code
    assert words in " ".join(done.stderr.split())


def test_hours_cores_and_nodes_are_not_shown_as_classes_of_hops():
    options = {"wavelengths": 4, "load": 50, "calls": 1e4, "profile": DAY}
    results = wdmcore.compare("nsfnet", metrics="hourly_blocking", **options)
    (axes,) = results.plot().axes
    assert axes.get_xlabel() == "hour"
    assert axes.lines[-1].get_xdata().tolist() == list(range(24))
    metrics = ["hourly_blocking", "core_share", "transceivers_in_use"]
    text = str(wdmcore.compare("nsfnet", metrics=metrics, cores=3, transceivers="2=9", **options))
    assert "hop" not in text
    assert all(words in text for words in ("hour 1 ", "core 1", "node 2"))
