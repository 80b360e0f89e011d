"""Words and figures say no more than the intervals do."""

import tracemalloc

import numpy as np
import pytest

import wdmcore
from wdmcore._reports.tables.cells import cell


def report(tmp_path, topology, **options):
    wdmcore.compare(topology, bound=True, **options).save(tmp_path / "r.html")
    return (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_gap_within_its_interval_is_not_called_a_gap(tmp_path):
    options = {"converters": "all", "calls": 1e5, "metrics": "reward"}
    assert "cs cannot be told from the bound." in report(
        tmp_path, "mesh:nsfnet", load=100, **options
    )
    page = report(tmp_path, "mesh:nsfnet", load=[100, 900], **options)
    assert "less than the bound at 1 of 2 points" in page
    page = report(tmp_path, "tandem", wavelengths=4, load=9, policies="optimal", **options)
    assert "optimal reaches the bound." in page


@pytest.mark.parametrize(
    ("value", "text"),
    [(-0.001, "0(40)%"), (0.001, "0(40)%"), (0.1, "+10(40)%"), (-0.1, "-10(40)%")],
)
def test_a_change_that_rounds_to_zero_has_no_sign(value, text):
    row = {"metric": "blocking_change", "value": value, "low": value - 0.35, "high": value + 0.35}
    assert cell(row, compact=True) == text


def test_the_legend_does_not_call_a_simulated_answer_exact():
    options = {"link_load": 3, "blocking": 0.05, "calls": 3e5}
    text = str(wdmcore.dimension("ring:4", **options, policies=["cs", "cp"]))
    assert "Simulated. Exact for cp." in text


def test_pandas_can_keep_the_networks_rows_in_a_groupby():
    results = wdmcore.compare("tandem", wavelengths=3, converters="all", load=4)
    assert results.to_pandas(network_class=None)["class"].isna().sum() == 3
    counts = results.to_pandas().groupby("class").size()
    assert counts.to_dict() == {"1": 1, "2": 1, "3": 1, "all": 3}


def test_memory_grows_no_faster_than_the_sizes_that_are_classes():
    def peak(step):
        tracemalloc.start()
        wdmcore.compare("ring:3", load=9, **options(step))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    def options(step):
        formats = [wdmcore.Modulation("any", np.inf, 25)]
        rates = f"25:100:{step}"
        return {"rates": rates, "modulations": formats, "class_by": "size", "calls": 2e4}

    peak(25)  # which imports what is needed
    assert peak(0.05) < 2.3 * peak(0.1)


def test_a_metric_still_reads_whole_tables_where_sizes_are_classes():
    def off_diagonal(tally):
        assert tally.by_size.offered.shape == (3, 3)
        return np.trace(tally.by_size.blocked) - tally.class_blocked.sum()

    options = {"widths": "1,2,3", "class_by": "size", "wavelengths": 5, "calls": 1e3}
    assert wdmcore.compare("ring:3", load=9, **options, metrics=off_diagonal).rows[0]["value"] == 0
