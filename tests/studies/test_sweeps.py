"""Sweeps, and the metrics that say why calls are lost."""

import pytest

import wdmcore
from support.helpers import agrees, erlang, pick, value

BASE = {"topology": "ring:4", "link_load": [5, 7], "policies": ["cs", "mt:1,0,0"], "calls": 2e4}
SWEEP = {"wavelengths": [6, 8], "assignment": ["first-fit", "random"]}


def test_a_sweeps_rows_are_those_of_separate_runs_and_of_a_study_file(write, tmp_path):
    swept = wdmcore.compare(**BASE, sweep=SWEEP)
    separate = [
        {"wavelengths": count, "assignment": rule, **row}
        for count in SWEEP["wavelengths"]
        for rule in SWEEP["assignment"]
        for load in BASE["link_load"]  # each alone, as `random` keeps them from sharing a pass
        for row in wdmcore.compare(
            **BASE | {"link_load": load}, wavelengths=count, assignment=rule
        ).rows
    ]
    assert swept.rows == separate
    lines = [f"{k} = {x!r}" for k, x in BASE.items()] + ["[sweep]"]
    lines += [f"{k} = {x!r}" for k, x in SWEEP.items()]
    assert wdmcore.run_study(write("s.toml", "\n".join(lines)), tmp_path / "out").rows == separate
    typed = {"wavelengths": "6:8:2", "assignment": "first-fit,random"}
    assert wdmcore.compare(**BASE, sweep=typed).rows == separate


def test_a_change_from_a_swept_value_is_paired_and_ranked(tmp_path):
    results = wdmcore.compare(
        "mesh:nsfnet", load=300, calls=4e5, metrics="blocking", relative_to="random",
        sweep={"assignment": ["random", "most-used"]},
    )  # fmt: skip
    old, new = (value(results, assignment=each) for each in ("random", "most-used"))
    change = pick(results, "blocking_change")
    assert change["value"] == pytest.approx(new / old - 1)
    assert change["high"] < 0
    results.save_report(tmp_path / "r.html")
    assert "most-used wins at load 300" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("several", ["-w 8,16", "--assignment first-fit,random"])
def test_several_values_point_to_the_sweep(several, cli):
    done = cli(f"compare ring:4 --load 5 {several}")
    assert (done.exit_code, "--sweep" in done.stderr) == (2, True)


@pytest.mark.parametrize("wide", [{}, {"rates": "50,200"}])
def test_the_causes_add_up_to_the_blocking_and_asking_changes_nothing(wide):
    options = {"topology": "mesh:nsfnet", "paths": 2, "load": 90 if wide else 450, "calls": 1e5}
    options |= {"policies": "mt:1,1,0,0,0", **wide}
    results = wdmcore.compare(**options, metrics=["blocking", "blocking_cause"])
    causes = {x["class"]: x["value"] for x in results.rows if x["metric"] == "blocking_cause"}
    assert sum(causes.values()) == pytest.approx(value(results), rel=1e-12)
    assert [name for name, share in causes.items() if not share] == ["reach"]
    assert pick(results) == pick(wdmcore.compare(**options))


@pytest.mark.parametrize("method", ["auto", "simulate"])
def test_causes_and_link_metrics_on_a_thinned_link(method):
    """A threshold of 0.5 refuses half of the calls that would take the last wavelength."""
    chances = [1, 3, 9 / 2, 9 / 2 * 1.5 / 3]
    full, refused = chances[3] / sum(chances), chances[2] / 2 / sum(chances)
    results = wdmcore.compare(
        "tandem:1", wavelengths=3, load=3, policies="mt:0.5", method=method, calls=5e5,
        metrics=["blocking_cause", "link_blocking", "link_utilization", "worst_blocking"],
    )  # fmt: skip
    for metric, key, truth in (
        ("blocking_cause", "capacity", full),
        ("blocking_cause", "refused", refused),
        ("link_blocking", "1->2", full),
        ("link_utilization", "1->2", 1 - full - refused),
        ("worst_blocking", None, full + refused),
    ):
        row = pick(results, metric, key)
        assert agrees(row, truth) if row["high"] else row["value"] == pytest.approx(truth)


def test_no_call_is_lost_to_continuity_with_converters():
    results = wdmcore.compare(
        "tandem:classes=2", wavelengths=4, load=5, converters="all", metrics="blocking_cause"
    )
    assert value(results, "blocking_cause", "continuity") == 0
    assert value(results, "blocking_cause", "capacity") == pytest.approx(erlang(5, 4), rel=0.01)
