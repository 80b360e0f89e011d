"""The paper's Figs. 3 to 5, and what holds of its structure results."""

from dataclasses import replace

import numpy as np
import pytest

import wdmcore

FIG_3 = """
0 0 0 0 0 .   . . . . . .
0 0 0 0 0 .   - - - - - 0
0 0 0 0 + .   - - - - 0 0
0 0 0 + + .   - - - 0 0 0
0 0 + + + .   - - 0 0 0 0
0 + + + + .   - 0 0 0 0 0
"""


def solved(weights, wavelengths=10, policy="dp:0.9"):
    return wdmcore.solve(
        f"tandem:classes={len(weights)}",
        wavelengths=wavelengths,
        converters="all",
        load=len(weights) * wavelengths / 2,
        weights=weights,
        policy=policy,
    )


def test_figure_3():
    curves = wdmcore.SwitchingCurves(solved([1, 0.5]))
    marks = [
        np.array([*f"0{sign}."])[curves.transfers(own, 5)[:, ::-1, 0].T]
        for own, sign in ((1, "+"), (2, "-"))
    ]
    assert np.hstack(marks).tolist() == [line.split() for line in FIG_3.strip().splitlines()]
    rows = [row for row in curves.rows() if (row["class"], row["m"]) == ("1", 5)]
    assert [row["threshold"] for row in rows] == [1, 2, 3, 4, None, None]


@pytest.mark.parametrize(("weights", "count"), [([1, 0.1, 0.1], 56), ([1, 0.5, 0.1], 87)])
def test_figures_4_and_5(weights, count):
    curves = wdmcore.SwitchingCurves(solved(weights))
    assert sum((curves.transfers(1, m)[:, :, 4] == 1).sum() for m in range(7)) == count
    assert f"the {count} states" in curves.plot(at=4).axes[0].get_title()


@pytest.mark.parametrize("wavelengths", [10, 20])
@pytest.mark.parametrize("weights", [[1, 0.5], [1, 0.1], [1, 0.1, 0.1], [1, 0.5, 0.1]], ids=str)
def test_all_holds_but_inequality_17(weights, wavelengths):
    findings = wdmcore.SwitchingCurves(solved(weights, wavelengths)).check()
    assert len(findings) == (5 if len(weights) == 2 else 7)
    for finding in findings:
        assert finding["cases"] > 100
        if finding["property"] == "inequality (17)":
            assert finding["violations"] > 0.4 * finding["cases"]
        else:
            assert finding["violations"] == 0


def test_the_check_finds_faults_that_are_there():
    solution = solved([1, 0.5])
    process, noise = solution.controller.process, np.random.default_rng(0).random((3, 286))
    spoilt = replace(
        solution, controller=wdmcore.Controller(process, noise[:2] < 0.5), values=100 * noise[2]
    )
    assert all(each["violations"] > 0 for each in wdmcore.SwitchingCurves(spoilt).check())


def test_other_solutions_have_no_curves():
    with pytest.raises(wdmcore.NotApplicableError, match="only dynamic partitioning"):
        wdmcore.SwitchingCurves(solved([1, 1], policy="optimal"))
