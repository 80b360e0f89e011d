"""What is drawn can be seen, and a user's figure stays theirs."""

import io

import matplotlib
import matplotlib.style
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import wdmcore

FOLDER = "files"
LINK = {"topology": "link.csv", "wavelengths": 8, "load": [10, 12, 14]}


def curves(axes):
    return [line for line in axes.lines if len(line.get_xdata()) > 1]


def test_nodes_at_0_0_are_drawn_apart_and_near_the_others(user):
    axes = wdmcore.describe("zero.gml").plot().axes[0]
    places = np.array([getattr(x, "xy", x.get_position()) for x in axes.texts])
    gaps = np.linalg.norm(places[:, None] - places, axis=2)[np.triu_indices(5, 1)]
    assert gaps.min() > gaps.max() / 10


@pytest.mark.parametrize("metric", [None, "link_utilization"])
def test_parallel_edges_do_not_hide_one_another(metric, user):
    options = {"wavelengths": 8, "traffic": "ab.csv", "paths": 2}
    if metric:
        figure = wdmcore.compare("parallel.csv", **options, metrics=metric).plot()
    else:
        figure = wdmcore.describe("parallel.csv", **options).plot()
    drawn = [x for own in figure.axes[0].collections for x in getattr(own, "get_segments", list)()]
    assert len({tuple(each.mean(axis=0).round(6)) for each in drawn}) == (4 if metric else 2)


@pytest.mark.parametrize("own_axes", [False, True])
def test_a_curve_shows_under_a_dark_style(own_axes, user):
    with matplotlib.style.context("dark_background"):
        ax = Figure().add_subplot() if own_axes else None
        axes = wdmcore.compare(**LINK).plot(panels="blocking:all", ax=ax).axes[0]
    ink, paper = to_rgb(curves(axes)[0].get_color()), to_rgb(axes.get_facecolor())
    assert abs(sum(ink) - sum(paper)) > 1.5


def test_a_users_figure_keeps_its_own_settings(user):
    figure = Figure()
    wdmcore.compare(**LINK).plot(panels="blocking:all", ax=figure.add_subplot())
    assert "savefig" not in vars(figure)
    with matplotlib.rc_context({"pdf.fonttype": 3}):
        figure.savefig(saved := io.BytesIO(), format="pdf")
    assert b"/Type3" in saved.getvalue()


def test_a_swept_parameter_of_a_policy_makes_one_curve():
    options = {"wavelengths": 8, "load": 10, "metrics": "blocking:all", "calls": 1e3}
    results = wdmcore.compare("ring:4", **options, policies="mt:{t},0,0", sweep={"t": [0, 1, 2, 3]})
    (curve,) = curves(results.plot().axes[0])
    assert list(curve.get_ydata()) == [row["value"] for row in results.rows]


def test_blocking_can_be_drawn_against_class():
    policies = ["cs", "mt:2,1,1,0,0"]
    results = wdmcore.compare("nsfnet", load=500, policies=policies, metrics="blocking", calls=2e4)
    drawn = [list(line.get_ydata()) for line in curves(results.plot(axis="class").axes[0])]
    assert drawn == [
        [row["value"] for row in results.rows if row["policy"] == policy and row["class"]]
        for policy in policies
    ]


def test_a_metrics_classes_stay_together_in_80_columns(user, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    shown = user.runs(
        "compare mesh:nsfnet --paths 3 --load 300 --services gold=1,bronze=3 --calls 2e4 "
        '--sweep "protection=none;gold=dedicated;gold=shared" '
        "-m blocking -m spare_share -m restorable"
    ).splitlines()
    headings = " | ".join(" ".join(x.split()) for x in shown if x.startswith("protection  "))
    assert headings.count("all gold bronze") == 2
    assert max(map(len, shown)) <= 80


@pytest.mark.parametrize("load", [8, [8, 9]])
def test_settings_that_are_alike_to_six_digits_keep_their_own_maps(load):
    options = {"wavelengths": 4, "metrics": "link_utilization", "calls": 1e4}
    sweep = {"cv": [2.0000001, 2.0000002]}
    results = wdmcore.compare(
        "ring:4", load=load, holding_law="lognormal:{cv}", sweep=sweep, **options
    )
    titles = " ".join(axes.get_title() for axes in results.plot().axes)
    assert "2.0000002" in titles
    assert ("2.0000001" in titles) == (load != 8)  # the only axis is drawn at its last value
