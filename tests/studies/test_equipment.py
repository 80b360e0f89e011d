"""Bands, cores, pools and shared risks, through each command and each kind of policy."""

import copy
import csv
import json
from collections import Counter

import pytest

import wdmcore
from support.helpers import keywords, pick, references, value

BASE = {"topology": "nsfnet", "rates": "50,200", "paths": 2, "wavelengths": 30, "load": 60}
CASES = {
    "noise": {"bands": "C,L", "physical": "live:power=2", "load": 150},
    "continuity": {"bands": "S,C", "physical": "worst", "load": 150},
    "crosstalk": {"cores": 7, "crosstalk": -51, "load": 250},
    "transceiver": {"transceivers": 8},
    "regenerator": {"regenerators": "4=2,6=2,9=1"},
    "protection": {
        "protection": "shared",
        "disjoint": "nodes",
        "regenerators": "4=2,9",
        "cores": 2,
    },
}
each_case = pytest.mark.parametrize("cause", CASES)


def fates(rows):
    return [{key: x for key, x in row.items() if key not in ("time", "holding")} for row in rows]


def save(rows, file):
    with file.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return file


@each_case
def test_a_trace_is_a_state_that_goes_on_alike(cause, tmp_path):
    options = BASE | CASES[cause]
    rows = wdmcore.trace(**options, calls=700).rows
    state, requests = save(rows[:400], tmp_path / "state.csv"), save(rows[400:], tmp_path / "r.csv")
    later = wdmcore.trace(**options | {"load": None}, state=state, requests=requests).rows
    assert fates(later) == [pytest.approx(row) for row in fates(rows[400:])]
    assert cause in {row["cause"] for row in later}


@each_case
def test_explaining_changes_nothing_and_gives_the_cause(cause):
    options = BASE | CASES[cause] | {"calls": 500}
    traced = wdmcore.trace(**options, explain=True)
    assert traced.rows == wdmcore.trace(**options).rows
    verdicts = Counter((each["call"], each["verdict"]) for each in traced.candidates)
    assert all(verdicts[at, row["cause"] or "taken"] for at, row in enumerate(traced.rows))


@each_case
def test_an_environments_masks_follow_the_feature_and_its_copy_goes_on_alike(cause):
    options = BASE | CASES[cause]
    env = wdmcore.make_env(**options)
    env.reset(seed=0)

    def rewards(own, steps):
        return [own.step(int(own.unwrapped.action_masks().argmax()))[1] for _ in range(steps)]

    lost = sum(reward < 0 for reward in rewards(env, 6000)) / 6000
    assert lost == pytest.approx(value(wdmcore.compare(**options, calls=2e4)), abs=0.03)
    assert rewards(copy.deepcopy(env), 200) == rewards(env, 200)


@each_case
def test_a_policy_that_routes_meets_the_same_limits(cause):
    class FirstThatWorks(wdmcore.CallbackPolicy):
        def route(self, request, state):
            return next(filter(None, map(state.lightpath, state.paths)), None)

    options = BASE | CASES[cause] | {"calls": 400}
    ours, usual = (wdmcore.trace(**options, policy=x).rows for x in (FirstThatWorks(), "cs"))
    keys = ("nodes", "wavelength", "width", "core", "band", "backup_nodes")
    assert [[*map(x.get, keys)] for x in ours] == [[*map(x.get, keys)] for x in usual]


@each_case
def test_saved_prices_give_the_same_rows_and_none_passes_the_bound(cause, tmp_path):
    options = BASE | CASES[cause]
    solved = wdmcore.solve(**options, policy="price:calls=1e5")
    wdmcore.save_policy(solved.rule, file := tmp_path / "prices.npz")
    policies = {"saved": file, "tuned": "price:calls=1e5"}
    results = wdmcore.compare(**options, policies=policies, calls=1e4, bound=True)
    assert value(results, policy="saved") == value(results, policy="tuned")
    assert value(results, policy="bound") < value(results, policy="tuned")


@pytest.mark.parametrize(
    ("key", "values", "others"),
    [
        ("bands", ["C", "C+L"], {}),
        ("cores", [2, 3], {}),
        ("crosstalk", [-50, -55], {"cores": 7}),
        ("transceivers", [6, 9], {}),
        ("regenerators", ["4=1", "all=2"], {}),
        ("disjoint", ["edges", "nodes"], {"protection": "shared"}),
    ],
)
def test_each_is_a_key_of_a_sweep(key, values, others, cli):
    options = BASE | others | {"calls": 5e3}
    flags = " ".join(f"--{name} {each}" for name, each in options.items()).removeprefix(
        "--topology"
    )
    done = cli(
        f"compare {flags} -m blocking:all --sweep {key}={values[0]},{values[1]} --format json"
    )
    swept = json.loads(done.stdout)["rows"]
    alone = [value(wdmcore.compare(**options, **{key: each})) for each in values]
    assert [row["value"] for row in swept] == alone
    assert alone[0] != alone[1]


@pytest.mark.slow
@pytest.mark.statistical
@pytest.mark.parametrize("row", [1, 3, 9])
def test_price_blocks_clearly_less_than_cs_and_not_less_than_the_bound(row):
    options = keywords(references("physical.csv")[row]["scenario"])
    policies = {"cs": "cs", "price": "price:calls=1e6"}
    results = wdmcore.compare(**options, policies=policies, bound=True, calls=2e5)
    cs, price, bound = (pick(results, policy=name) for name in ("cs", "price", "bound"))
    assert bound["value"] < price["value"] < 0.85 * cs["value"]
