import csv
import io
import json
import re
import shutil
import subprocess

import networkx
import pytest

import wdmcore
from support.helpers import DATA, RING
from wdmcore._reports.tables.cells import cell

KEYS = "load link_load policy resolved method metric class value low high"
NASTY = ["<script>alert(1)</script>", "=1+1", "$a_b$ 50% |x| #&", "_under\\{", "[x]*\x1b[2J"]


@pytest.fixture(scope="module")
def results():
    return wdmcore.compare(
        **RING, link_load=[10, 25, 30], policies=["cs", "cp", "mt:6,1,0"], calls=1e5
    )


@pytest.fixture(scope="module")
def nasty():
    graph = networkx.path_graph(NASTY)
    policies = dict.fromkeys(NASTY, "cs")
    return wdmcore.compare(
        graph, wavelengths=2, load=[4, 5], policies=policies, metrics="pair_blocking", calls=1000
    )


def test_json_is_strict_and_csv_holds_the_same_rows(results, tmp_path):
    document = json.loads(results.format("json"), parse_constant=pytest.fail)
    assert list(document) == ["format", "provenance", "rows"]
    assert all(list(row) == KEYS.split() for row in document["rows"])
    assert list(csv.DictReader(io.StringIO(results.format("csv")))) == [
        {key: "" if x is None else str(x) for key, x in row.items()} for row in document["rows"]
    ]
    results.save(tmp_path / "r.json")
    assert wdmcore.load_results(tmp_path / "r.json") == results
    assert results.to_pandas().shape == (len(results.rows), 10)


def test_the_provenance_repeats_the_run(results):
    record = json.loads(results.format("json"))["provenance"]
    keys = ("link_load", "policies", "metrics", "method", "calls", "precision", "seed")
    again = wdmcore.compare(**record["scenario"], **{key: record[key] for key in keys})
    assert again.rows == results.rows


def test_a_result_file_of_format_1_still_opens():
    file = DATA / "format1" / "results.json"
    assert wdmcore.load_results(file).rows == json.loads(file.read_text())["rows"]


@pytest.mark.parametrize(
    ("numbers", "compact", "spaced"),
    [
        ((0.073412, 0.07293, 0.07389), "0.0734(5)", "0.0734 ± 0.0005"),
        ((1.11734, 1.1015, 1.1332), "1.117(16)", "1.117 ± 0.016"),
        ((2.345e-5, 2.0e-5, 2.7e-5), "2.3(4)e-5", "(2.3 ± 0.4)e-5"),
        ((1470.42, 1468.9, 1472.0), "1470.4(1.6)", "1470.4 ± 1.6"),
        ((2.2e-6, 1e-8, 1.5e-5), "2.2e-6 (1e-8 to 1.5e-5)", "2.2e-6 (1e-8 to 1.5e-5)"),
        ((0.0, 0.0, 4.01e-5), "<4.1e-5", "<4.1e-5"),
        ((0.04314184, None, None), "0.0431418", "0.0431418"),
        ((None, None, None), "-", "-"),
    ],
)
def test_only_supported_digits_are_shown(numbers, compact, spaced):
    row = dict(zip(("value", "low", "high"), numbers, strict=True))
    assert (cell(row, compact=True), cell(row, compact=False)) == (compact, spaced)


def test_the_table_has_a_line_for_each_point_and_fits_100_columns(results):
    assert len(str(results).split("\n\n")[1].splitlines()) == 3 + 9
    wide = wdmcore.compare("ring:20", load=70, calls=1e4)
    assert max(len(line) for each in (results, wide) for line in str(each).splitlines()) <= 100
    assert all(f"{each} hop" in str(wide) for each in range(1, 20))


def test_the_plot_is_logarithmic_for_blocking_and_legible_in_grey(results, tmp_path):
    figure = results.plot(tmp_path / "a.png")
    scales = {axes.get_ylabel(): axes.get_yscale() for axes in figure.axes}
    assert (scales["blocking"], scales["blocking, 3 hops"], scales["reward"]) == (
        "log",
        "log",
        "linear",
    )
    lines = figure.legends[0].legend_handles
    assert len({x.get_marker() for x in lines}) == len({x.get_linestyle() for x in lines}) == 3
    for name, start in (("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")):
        results.plot(tmp_path / name, ["reward"])
        assert (tmp_path / name).read_bytes().startswith(start)


def test_names_stay_text(nasty, tmp_path):
    assert "<script>" not in nasty._repr_html_() + nasty.format("markdown")
    assert "&lt;script&gt;alert(1)" in nasty._repr_html_()
    assert "\x1b" not in str(nasty)
    read = {row["policy"] for row in csv.DictReader(io.StringIO(nasty.format("csv")))}
    assert read == {"'=1+1", *NASTY} - {"=1+1"}
    widths = {len(re.split(r"(?<!\\)\|", line)) for line in nasty.format("markdown").splitlines()}
    assert widths == {2 + 2 + len(NASTY)}
    assert r"\$a\_b\$ 50\% \textbar{}x\textbar{} \#\&" in nasty.format("latex")
    legend = nasty.plot(tmp_path / "a.svg").legends[0]
    assert [text.get_text() for text in legend.get_texts()][2:4] == [
        r"\$a_b\$ 50% |x| #&",
        NASTY[3],
    ]
    wdmcore.describe(networkx.path_graph(["$\\bad$", *NASTY])).plot(tmp_path / "b.png")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles(nasty, results, tmp_path):
    body = nasty.format("latex") + results.format("latex")
    source = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "t.tex").write_text(source)
    command = ["pdflatex", "-interaction=nonstopmode", "t.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_the_provenance_has_only_the_keys_that_its_type_declares():
    options = {"topology": "ring:4", "paths": 2, "calls": 1e3}
    found = [
        wdmcore.compare(**options, load=90, sweep={"wavelengths": [30, 40]}, bound=True),
        wdmcore.compare(**options, link_load=40, metrics="link_blocking", policies={"a": "cs"}),
        wdmcore.dimension(**options | {"calls": 2e4}, blocking=0.1, solve_for="load"),
        wdmcore.upgrade(**options, load=90, add="fibres=1"),
    ]
    assert {key for x in found for key in x.provenance} <= wdmcore.Provenance.__optional_keys__
