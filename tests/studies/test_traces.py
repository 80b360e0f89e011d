"""Traces from a given state, and with their choices explained."""

import csv
import io
import random
from collections import defaultdict

import pytest

import wdmcore
from support.helpers import EXAMPLES
from support.plain_model import PlainNetwork, paths_of
from wdmcore._files import requests

NSFNET = {"topology": "mesh:nsfnet", "paths": 3, "plugins": EXAMPLES / "fewest_cuts.py"}
NARROW = NSFNET | {"wavelengths": 8, "load": 110}
WIDE = NSFNET | {"wavelengths": 70, "rates": "25:100:25", "load": 150}
GUARDED = NSFNET | {"wavelengths": 30, "widths": "1,3", "guard": 1, "load": 120}
CASES = [NARROW, WIDE, NARROW | {"converters": "4,6,9"}, WIDE | {"converters": "all"}]
LINE = {"topology": "tandem", "wavelengths": 8, "widths": "1,2", "load": 1, "calls": 1}


@pytest.mark.parametrize("options", CASES)
@pytest.mark.parametrize("policy", ["cs", "mt:2.5,1,1,0,0", "price:calls=1e5", "cuts"])
def test_an_explanation_agrees_with_each_decision(options, policy):
    calls = 350 if policy == "cuts" else 700  # a cost has a line for each start
    traced = wdmcore.trace(**options, policy=policy, calls=calls, explain=True)
    assert traced.rows == wdmcore.trace(**options, policy=policy, calls=calls).rows
    scenario, plain, by_call = traced.scenario, PlainNetwork(traced.scenario), defaultdict(list)
    for line in traced.candidates:
        by_call[line["call"]].append(line)
    for call, row in enumerate(traced.rows):
        plain.release_until(row["time"])
        paths, lines = paths_of(scenario, row), by_call[call]
        assert {line["path"] for line in lines} == {path.rank for path in paths}
        free = {x["path"]: x["width"] for x in lines}
        free = {rank: plain.free(paths[rank], width) for rank, width in free.items()}
        for line in lines:
            assert line["free"] == free[line["path"]]
            assert (line["verdict"] in ("capacity", "continuity")) == (line["free"] == 0)
            fewest = min(len(plain.idle[link]) for link in paths[line["path"]].links)
            assert (line["verdict"] == "capacity") == (fewest < line["width"])
        assert best_by_its_own_lines(policy, lines) == row["path"]
        taken = [(x["path"], x["wavelength"]) for x in lines if x["verdict"] == "taken"]
        if row["path"] is None:
            assert not taken
            assert row["cause"] in {line["verdict"] for line in lines}
            continue
        starts = list(map(int, str(row.get("wavelengths", row["wavelength"])).split()))
        assert taken == [(row["path"], x) for x in (starts if policy == "cuts" else starts[:1])]
        for links, start in zip(scenario.pieces(paths[row["path"]]), starts, strict=True):
            plain.take(links, start, row["width"], row["time"] + row["holding"])
    expected = {"cs": "not tried", "mt": "refused", "pr": "outranked", "cu": "outranked"}
    verdicts = {x["verdict"] for x in traced.candidates}
    assert expected[policy[:2]] in verdicts
    assert verdicts & {"capacity", "continuity"}


def best_by_its_own_lines(policy, lines):
    """The path that a reader of the table would expect, without a look at which is taken."""
    costs = defaultdict(dict)
    for line in lines:
        barred = ["refused", "not tried"] if policy.startswith("price") else ["refused"]
        if line["free"] and line["verdict"] not in barred:
            pieces, cost = costs[line["path"]], line["cost"] or 0
            pieces[line["piece"]] = min(cost, pieces.get(line["piece"], cost))
    return min(costs, key=lambda path: sum(costs[path].values()), default=None)


def test_a_threshold_and_a_price_say_why_they_refused(write):
    state = write("state.csv", "path,wavelength,width\n1-2,0,6")
    requests = write("calls.csv", "time,source,destination,holding,width\n0,1,2,1,1")
    options = LINE | {"state": state, "requests": requests, "explain": True}

    class Dear(wdmcore.PricingPolicy):
        def rule(self, scenario):
            return wdmcore.PriceRule(scenario, worth=0.5, link_prices=[0, 1, 0.75, *[0] * 6])

    (line,) = wdmcore.trace(**options, policy="mt:2,0,0").candidates
    assert (line["free"], line["verdict"]) == (2, "refused")
    (line,) = wdmcore.trace(**options, policy=Dear()).candidates
    assert (line["cost"], line["verdict"]) == (0.75, "refused")
    assert "worth 0.5" in line["detail"]


@pytest.mark.parametrize("options", [*CASES, GUARDED, NARROW | {"services": "gold,tin"}])
@pytest.mark.parametrize("policy", ["cs", "cuts", "capacity-loss"])
def test_a_trace_goes_on_from_its_own_first_half(options, policy, tmp_path):
    whole = wdmcore.trace(**options, policy=policy, calls=800)
    for name, rows in (("state.csv", whole.rows[:500]), ("requests.csv", whole.rows[500:])):
        wdmcore.Summary(facts={}, tables={"rows": rows}).save(tmp_path / name)
    files = {"state": tmp_path / "state.csv", "requests": tmp_path / "requests.csv"}
    rest = wdmcore.trace(whole.scenario, plugins=options["plugins"], policy=policy, **files)
    assert rest.rows == whole.rows[500:]
    assert "had ended by its last time" in " ".join(rest.notes)
    occupancy = [each.plot().axes[1].lines[0].get_ydata()[-1] for each in (whole, rest)]
    assert occupancy[0] == occupancy[1]


def test_a_policy_is_told_of_the_state_and_of_its_ends(write):
    told = []

    class Follower(wdmcore.CallbackPolicy):
        def admitted(self, call, state):
            told.append(("in", call.wavelengths[0], call.width, state.now))

        def departed(self, call, state):
            told.append(("out", call.wavelengths[0], call.width, state.now))

    state = write("state.csv", "time,path,start,slots,holding\n2,1-2,5,3,\n1,1-2-3,0,2,2")
    requests = write("calls.csv", "time,source,destination,holding,width\n3,1,2,1,2")
    wdmcore.trace(**LINE, policy=Follower(), state=state, requests=requests)
    assert told == [("in", 0, 2, 1), ("in", 5, 3, 2), ("out", 0, 2, 3), ("in", 0, 2, 3)]


def test_requests_that_start_earlier_than_the_state_ends_follow_it(write):
    state = write("state.csv", "time,path,wavelength,width,holding\n100,1-2,0,2,1")
    calls = write("calls.csv", "time,source,destination,holding,width\n0,1,2,0.5,2\n1,1,2,1,2")
    traced = wdmcore.trace(**LINE | {"calls": 2}, state=state, requests=calls)
    assert [row["wavelength"] for row in traced.rows] == [2, 0]
    assert "taken to be that of the first request" in " ".join(traced.notes)


def test_on_the_fixed_grid_a_width_stands_for_so_many_calls(write):
    state = write("state.csv", "source,destination,wavelength,width\n1,2,0,3")
    traced = wdmcore.trace("tandem:1", wavelengths=8, load=1, calls=1, state=state)
    assert traced.rows[0]["wavelength"] == 3


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1-2,0,2\n2-3,0,2\n1-2-3,1,1", "line 4: it overlaps line 2, at slot 1 of 1->2"),
        ("1-2,7,2", "line 2: it does not fit: it reaches slot 8"),
        ("1-2,-1,2", "line 2: a wavelength"),
        ("1-2,0.5,2", "line 2: a wavelength"),
        ("1-2,,2", "line 2: give both its path and its wavelength"),
        ("1-2,0,", "line 2: it gives no width"),
        ("1-3,0,1", "line 2: there is no link from 1 to 3"),
        ("1-9,0,1", "line 2: unknown node '9'"),
        ("2-1,0,1", "line 2: there is no path"),
        ("0,0,1", "line 2: give its source and its destination"),
        ("1-2-3,0 4,1", "line 2: it gives 2 wavelengths"),
    ],
)
def test_a_state_that_cannot_be_is_refused_by_its_rows(rows, message, write):
    with pytest.raises(wdmcore.InputError, match=f"state.csv.*{message}"):
        wdmcore.trace(**LINE, state=write("state.csv", f"path,wavelength,width\n{rows}"))


def test_a_solved_policy_refuses_a_state(write):
    state = write("state.csv", "path,wavelength\n1-2,0")
    with pytest.raises(wdmcore.NotApplicableError, match="leave out --state"):
        wdmcore.trace("tandem", wavelengths=3, load=2, policy="dp", state=state)


@pytest.mark.parametrize(
    ("state_unit", "requests_unit", "wavelength", "said"),
    [
        ("(min)", "(s)", 2, ""),
        ("(s)", "(min)", 0, ""),
        ("(min)", "", 0, "in min like the state's"),
        ("", "(s)", 0, "in s like the requests'"),
    ],
)
def test_a_state_and_its_requests_keep_one_clock(
    state_unit, requests_unit, wavelength, said, write
):
    state = write("state.csv", f"path,wavelength,width,holding {state_unit}\n1-2,0,2,2")
    header = f"time {requests_unit},source,destination,holding {requests_unit},width"
    traced = wdmcore.trace(**LINE, state=state, requests=write("r.csv", f"{header}\n90,1,2,1,2"))
    assert traced.rows[0]["wavelength"] == wavelength
    assert said in " ".join(traced.notes)


LONG = {"topology": "nsfnet", "wavelengths": 30, "paths": 2}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"rates": "25:100:25", "services": "gold=1,plain=2"},
        {"widths": "1,3", "converters": "4,9", "fibres": 2, "protection": "shared"},
        {"rates": "100,400", "physical": "live", "moves": "retune"},
        {"rates": 400, "regenerators": "4,9", "holding": 1e-5},
    ],
    ids=str,
)
def test_a_trace_in_columns_is_written_as_its_rows_would_be(options):
    traced = wdmcore.trace(**LONG, load=200, calls=1500, **options)
    text, buffer = traced.format("csv"), io.StringIO()
    writer = csv.DictWriter(buffer, traced.rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(traced.rows)
    assert text == buffer.getvalue() == traced.format("csv")


def long_log():
    chance, lines = random.Random(0), ["time,source,destination,holding,rate,service,remark"]
    for at in range(6000):
        ends, holding = chance.sample(range(1, 15), 2), chance.choice([chance.random(), 2, "inf"])
        rate, service = chance.choice([40, 112.5]), chance.choice(["gold", "Gold", "plain"])
        lines.append(",".join(map(str, [at / 128, *ends, holding, rate, service, ""])))
    return lines


@pytest.mark.parametrize(
    "line",
    [
        None,
        "39.0625,1,2,1.050,400,late,a remark",
        "39.0625, 1 ,2,0,100G,gold,",
        "39.0625,1,2,1 h,40,gold,",
        "39.0625,1,2,1_0,40,gold,",
        "39.0625,1,2,-1,40,gold,",
        "39.0625,1,2,nan,40,gold,",
        "39.0625,1,99,1,40,gold,",
        "39.0625,1,2,1,,gold,",
        "39.0625,1,2,1,40,gold,,,more",
        "3,1,2,1,40,gold,",
        "inf,1,2,1,40,gold,",
        "# 39.0625,1,2,1,40,gold,",
        "",
    ],
)
def test_a_long_log_is_read_by_columns_as_it_is_row_by_row(line, write, monkeypatch):
    lines = long_log()
    lines[5001] = lines[5001] if line is None else line
    file, real, used = write("log.csv", "\n".join(lines)), requests._from_columns, []

    def outcome(reader):
        monkeypatch.setattr(requests, "_from_columns", reader)
        try:
            traced = wdmcore.trace(**LONG, requests=file)
        except wdmcore.InputError as error:
            return str(error)
        return traced.format("csv"), traced.notes, traced.scenario.pair_loads.tolist()

    assert outcome(lambda *x: used.append(real(*x)) or used[0]) == outcome(lambda *_: None)
    assert used[0] or line is not None
