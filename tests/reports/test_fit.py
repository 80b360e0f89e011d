"""Output that needs no retouching: figures and tables keep within their bounds."""

import re

import pytest
from matplotlib.text import Text

import wdmcore

LONG = "a policy with a long and wordy name, mt:6.0719,1.089,0:alternate=2, number"


def drawn_texts(figure):
    """Matplotlib keeps labels for ticks beyond an axis's limits, and does not draw them."""
    ticks = [
        tick
        for axes in figure.axes
        for axis in (axes.xaxis, axes.yaxis)
        for tick in (*axis.majorTicks, *axis.minorTicks)
    ]
    texts = set(figure.findobj(Text)) - {x for tick in ticks for x in (tick.label1, tick.label2)}
    for axis in (axis for axes in figure.axes if axes.axison for axis in (axes.xaxis, axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        texts |= {x.label1 for x in axis.get_major_ticks() if low <= x.get_loc() <= high}
    return [text for text in texts if text.get_visible() and text.get_text()]


@pytest.mark.parametrize("panels", [None, ["blocking:all"]])
@pytest.mark.parametrize("count", [1, 2, 5, 12])
def test_no_text_leaves_the_figure_and_the_legend_covers_no_panel(count, panels):
    policies = {f"{LONG} {n}": f"mt:{n / 4},0,0" for n in range(count)}
    results = wdmcore.compare(
        "tandem", wavelengths=6, converters="all", load=[6, 9], policies=policies, bound=count == 5
    )
    figure = results.plot(panels=panels)
    figure.draw_without_rendering()
    texts, frame = drawn_texts(figure), figure.bbox.padded(1)
    assert len(texts) > 6
    for text in texts:
        assert all(frame.contains(*corner) for corner in text.get_window_extent().corners()), text
    assert len(figure.legends) == (count > 1)
    for legend in figure.legends:
        assert not any(legend.get_window_extent().overlaps(x.get_tightbbox()) for x in figure.axes)


def test_tables_fit_80_columns_and_list_the_worst_ten_links():
    results = wdmcore.compare(
        "mesh:nsfnet", load=[300, 400], policies=["cs", "mt:2,1,1,0,0"], relative_to="cs",
        metrics=["blocking", "reward", "link_blocking"], calls=5e4,
    )  # fmt: skip
    text = results.format("table")
    assert max(map(len, text.splitlines())) <= 80
    assert "%" in text
    alone = wdmcore.compare("mesh:nsfnet", load=400, metrics="link_blocking", calls=5e4)
    worst = sorted(alone.rows, key=lambda row: -row["value"])
    assert len(worst) == 44
    answer, *listed = re.findall(r"\d+->\d+", alone.format("table"))
    assert (answer, listed) == (worst[0]["class"], [row["class"] for row in worst[:10]])


def test_a_value_that_does_not_affect_a_policy_draws_it_once():
    results = wdmcore.compare(
        "tandem", wavelengths=6, converters="all", load=[6, 9], policies=["cs", "mt:{n},0,0"],
        sweep={"n": [1, 2]},
    )  # fmt: skip
    (legend,) = results.plot().legends
    assert [text.get_text() for text in legend.get_texts()] == ["cs", "mt:1,0,0", "mt:2,0,0"]
