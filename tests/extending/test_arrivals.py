"""Sources of requests: a plugin's, with or without a horizon, and files."""

import copy
import itertools
import json
import math
from dataclasses import dataclass, replace

import pytest
from scipy.stats import poisson

import wdmcore
from support.helpers import agrees, erlang, pick, plugin, run, value
from support.marks import slow

LINK = {"topology": "tandem:1", "wavelengths": 4, "load": 6, "calls": 4e4}
BATCHES = '''
from dataclasses import dataclass, replace
import wdmcore

@dataclass
class Batches(wdmcore.Arrivals):
    """So many like calls come at once."""
    size: int = 2
    def requests(self, scenario, random):
        for usual in super().requests(scenario, random):
            yield from [replace(usual, time=usual.time * self.size)] * self.size

@wdmcore.hookimpl
def wdmcore_arrivals():
    return {"batches": Batches}
'''


class Regular(wdmcore.Arrivals):
    def requests(self, scenario, random):
        for time in itertools.count():
            yield wdmcore.Request(time, "1", "2", random.exponential(1))


@dataclass
class Filling(wdmcore.Arrivals):
    horizon: float = 1.0

    def requests(self, scenario, random):
        return (replace(usual, holding=math.inf) for usual in super().requests(scenario, random))


def test_announced_traffic_is_the_usual_with_its_holding_times_known():
    def seen(arrivals):
        found = []
        methods = {"admitted": lambda _, call, state: found.append((state.request.holding, call))}
        policy = type("Looking", (wdmcore.CallbackPolicy,), methods)()
        results = wdmcore.compare(**LINK, arrivals=arrivals, policies=policy, jobs=1)
        assert agrees(pick(results), erlang(6, 4))
        return found

    assert {(holding, call.end) for holding, call in seen("poisson")} == {(None, None)}
    assert all(call.end == call.began + holding for holding, call in seen("announced"))


def test_regular_arrivals_block_as_takacs_says():
    """On one wavelength a call is lost if the last is still there. Its time has no memory."""
    results = wdmcore.compare(
        **LINK | {"wavelengths": 1}, arrivals=Regular(), metrics=["blocking", "utilization"]
    )
    assert agrees(pick(results), math.exp(-1))
    assert agrees(pick(results, "utilization"), 1 - math.exp(-1))


def test_batches_from_the_command_line_a_sweep_workers_and_a_study(cli, write, tmp_path):
    write("batches.py", BATCHES)
    command = "compare tandem:1 -w 4 --load 6 --calls 4e4 --plugin batches.py -m blocking:all"
    command += " --arrivals batches:{size} --sweep size=1,2,4 --format json"
    rows = json.loads(cli(f"{command} -j 1").stdout)["rows"]
    for row, size in zip(rows, (1, 2, 4), strict=True):
        assert agrees(row, erlang(6 / size, 4 // size))
    assert json.loads(run(f"{command} -j 2", tmp_path).stdout)["rows"] == rows
    study = write(
        "study.toml",
        'topology = "tandem:1"\nwavelengths = 4\nload = 6\ncalls = 4e4\nplugins = ["batches.py"]\n'
        'metrics = ["blocking:all"]\narrivals = "batches:2"\n',
    )
    assert value(wdmcore.run_study(study, tmp_path / "kept")) == rows[1]["value"]


@pytest.mark.statistical
@pytest.mark.parametrize("policy", ["cs", "mt:0", *slow("price:calls=1e5")])
def test_a_link_that_only_fills_up_loses_what_poisson_says(policy):
    results = wdmcore.compare(
        **LINK | {"calls": 1e4}, arrivals=Filling(0.8), policies=policy,
        metrics=["blocking", "utilization"],
    )  # fmt: skip
    counts = poisson(6 * 0.8)
    assert agrees(pick(results), counts.expect(lambda n: (n - 4) * (n > 4)) / counts.mean())
    # The nth call holds its wavelength from when it comes until the horizon.
    busy = sum(counts.expect(lambda x, n=n: (x - n) * (x > n)) for n in range(1, 5)) / counts.mean()
    assert agrees(pick(results, "utilization"), busy / 4)


def test_a_source_with_a_horizon_may_end():
    class Three(wdmcore.Arrivals):
        horizon = 10

        def requests(self, scenario, random):
            return [wdmcore.Request(time, "1", "2", 7) for time in (0, 5, 10)]

    options = LINK | {"wavelengths": 1, "calls": 100, "metrics": ["blocking", "utilization"]}
    results = wdmcore.compare(**options, arrivals=Three(), jobs=1)
    assert value(results) == pytest.approx(1 / 3)
    assert value(results, "utilization") == pytest.approx(0.7)


def test_what_assumes_poisson_is_refused():
    for options in (
        {"method": "exact"},
        {"method": "approximate"},
        {"policies": "optimal"},
        {"bound": True},
    ):
        with pytest.raises(wdmcore.NotApplicableError, match="--arrivals"):
            wdmcore.compare(**LINK | {"calls": None}, arrivals="announced", **options)


def test_a_description_names_no_cut_under_another_source():
    options = {"topology": "tandem:1", "wavelengths": 4, "load": 6}
    assert "by_cut" in wdmcore.describe(**options).tables
    assert "by_cut" not in wdmcore.describe(**options, arrivals="announced").tables


def test_an_environment_takes_a_source_and_so_does_its_copy():
    options = {"topology": "tandem:1", "wavelengths": 1, "load": 1}
    env = wdmcore.make_env(**options, arrivals=Regular())
    env.reset(seed=0)

    def rewards(own, steps):
        return [own.step(0)[1] for _ in range(steps)]

    assert -sum(rewards(env, 5000)) / 5000 == pytest.approx(math.exp(-1), abs=0.03)
    assert rewards(copy.deepcopy(env), 700) == rewards(env, 700)
    with pytest.raises(wdmcore.NotApplicableError, match="horizon"):
        wdmcore.make_env(**options, arrivals=Filling())


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (lambda usual: replace(usual, time=-usual.time), "times rise"),
        (lambda usual: replace(usual, time=0), "all at the time 0"),
        (lambda usual: replace(usual, holding=math.inf), "horizon"),
        (lambda usual: replace(usual, holding=None), "holding time"),
        (lambda usual: replace(usual, source="9"), "9"),
        (lambda usual: replace(usual, source="2", destination="1"), "no traffic"),
        (lambda usual: replace(usual, size=7), "not among"),
        (lambda usual: replace(usual, service="gold"), "gold"),
        (lambda usual: (usual.time, "1", "2", 1), "must yield"),
    ],
)
def test_a_bad_request_names_the_source_and_its_line(changed, words):
    class Culprit(wdmcore.Arrivals):
        def requests(self, scenario, random):
            for usual in super().requests(scenario, random):
                yield changed(usual)

    mine = plugin(arrivals={"culprit": Culprit})
    with pytest.raises(wdmcore.PluginError, match=words) as caught:
        wdmcore.compare(**LINK, plugins=[mine], arrivals="culprit", jobs=1)
    assert "culprit" in str(caught.value)
    assert "test_arrivals.py, line" in str(caught.value)


def test_policies_on_a_log_lose_what_their_traces_do(cli, tmp_path):
    options = {"wavelengths": 6, "widths": "1,2", "paths": 2}
    files = [tmp_path / f"{seed}.csv" for seed in range(3)]
    for seed, file in enumerate(files):
        wdmcore.trace("nsfnet", **options, load=30, calls=400, seed=seed).save(file)
    policies = ["cs", "sp-ff", "ff-ksp", "mt:1,0,0,0,0"]
    one = wdmcore.compare("nsfnet", **options, requests=files[0], policies=policies)
    several = wdmcore.compare("nsfnet", **options, requests=files, policies=policies)
    for policy in policies:
        traces = [wdmcore.trace("nsfnet", **options, requests=x, policy=policy) for x in files]
        lost = [each.facts["blocked"] for each in traces]
        assert (pick(one, policy=policy)["low"], value(one, policy=policy)) == (None, lost[0] / 400)
        row = pick(several, policy=policy)
        assert row["low"] < row["value"] == pytest.approx(sum(lost) / 1200)
    done = cli("compare nsfnet -w 6 -k 2 --requests 0.csv -p cs -p sp-ff --plot a.png -o a.html")
    assert done.exit_code == 0, done.stderr
    assert "95%" not in done.stdout
    assert all((tmp_path / name).stat().st_size for name in ("a.png", "a.html"))
