"""Labels, chosen classes, and tables and figures that go into a paper as they are."""

import json
import pickle
import re
import shutil
import subprocess

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

import wdmcore
from support.helpers import pick, value
from wdmcore._reports.tables.cells import cells

RING = {"topology": "ring:4", "wavelengths": 10, "link_load": [6, 9], "calls": 2e4}
LABELLED = ["Sharing=cs", "Fair & square=mt:2,1,0", "K=1=cp"]


@pytest.fixture(scope="module")
def results():
    return wdmcore.compare(**RING, policies=LABELLED, metrics="blocking:all")


def test_a_label_changes_only_the_name(results):
    plain = wdmcore.compare(**RING, policies=["cs", "mt:2,1,0", "cp"])
    kept = [row for row in plain.rows if row["metric"] == "blocking" and row["class"] is None]
    assert [row["policy"] for row in results.rows[:3]] == ["Sharing", "Fair & square", "K=1"]
    assert [row | {"policy": 0} for row in results.rows] == [row | {"policy": 0} for row in kept]


def test_an_equals_sign_in_a_spec_or_a_file_is_no_label(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wdmcore.save_policy(wdmcore.PriceRule(wdmcore.make_scenario("ring:4", load=9)), "a=b.npz")
    given = ["mt:thresholds=2,1,0", "a=b.npz", "Saved: v2=a=b.npz"]
    rows = wdmcore.compare("ring:4", load=9, policies=given, metrics="reward", calls=1e3).rows
    assert [row["policy"] for row in rows] == [*given[:2], "Saved: v2"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": "Ours=prise"}, "unknown policy 'prise'; did you mean 'price'"),
        ({"policies": "=cs"}, "write LABEL=SPEC"),
        ({"policies": "Ours="}, "write LABEL=SPEC"),
        ({"policies": ["A=cs", "A=cp"]}, "the same name, A"),
        ({"metrics": "blocking:9"}, "unknown class of blocking '9'; choose from 1, 2, 3, all"),
        ({"metrics": "blocking:all", "panels": "blocking:2"}, "add -m blocking:2"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(wdmcore.InputError, match=message):
        wdmcore.compare(**RING | options)


def test_a_stored_label_does_not_stand_for_another_spec(write, tmp_path):
    def run(spec):
        text = f'topology = "ring:4"\nload = 60\ncalls = 1e4\npolicies = ["Ours={spec}"]\n'
        study = write("study.toml", text + 'metrics = ["blocking:1"]')
        return wdmcore.run_study(study, tmp_path / "out")

    for spec in ("mt:9,0,0", "mt:20,0,0"):
        alone = wdmcore.compare("ring:4", load=60, calls=1e4, policies=spec)
        (row,) = run(spec).rows
        assert (row["policy"], row["value"]) == ("Ours", value(alone, "blocking", "1"))
    assert wdmcore.load_results(tmp_path / "out").rows == [row]


class Shy(wdmcore.TablePolicy):
    def __init__(self, spare):
        self._spare = spare  # which no spec would show

    def admit(self, path, free):
        return free > self._spare


def test_nor_does_a_benchmarks_store_mix_up_policies_of_one_name(tmp_path):
    def run(policy):
        options = {"calls": 1e5, "paths": 1, "bound": False, "store": tmp_path}
        found = wdmcore.benchmark("ptrnet40/nsfnet", policies={"Ours": policy}, **options)
        return value(found, "max_load", policy="Ours"), found.provenance["points"]["computed"]

    runs = [run(each) for each in ("cs", "mt:9,9,9", Shy(3), Shy(6), Shy(6))]
    assert len({load for load, _ in runs}) == 4
    assert [computed for _, computed in runs[1:]] == [1, 1, 1, 0]


def test_classes_are_chosen_for_each_metric_and_for_its_change():
    options = RING | {"services": "Gold,tin", "policies": ["cs", "mt:0,1"], "relative_to": "cs"}
    whole = wdmcore.compare(**options, metrics=["blocking", "blocking_cause", "reward"])
    wanted = ["blocking:gold", "blocking:all", "blocking_cause:refused", "reward:all"]
    chosen = wdmcore.compare(**options, metrics=wanted)
    assert chosen.rows == [x for x in whole.rows if x["class"] in (None, "Gold", "refused")]


def test_a_metrics_own_parameter_comes_before_its_class():
    def scaled(tally, factor: float = 1):
        return {None: factor, "1": 2 * factor, "2": 3 * factor}

    class Plugin:
        @wdmcore.hookimpl
        def wdmcore_metrics(self):
            return {"scaled": scaled}

    def rows(spec):
        found = wdmcore.compare("ring:4", load=9, calls=1e3, metrics=spec, plugins=[Plugin()])
        return [(row["class"], row["value"]) for row in found.rows]

    assert rows("scaled:2") == [(None, 2), ("1", 4), ("2", 6)]
    assert rows("scaled:2:1") == rows("scaled:factor=2:class=1") == [("1", 4)]
    assert rows("scaled:class=2") == [("2", 3)]
    assert rows("scaled:all") == [(None, 1)]


def test_a_class_that_proves_absent_loses_no_row():
    found = wdmcore.compare(**RING, metrics="reward:3")
    assert found.rows == wdmcore.compare(**RING, metrics="reward").rows
    assert "reward has no class 3, so all of its rows are kept" in found.notes


def test_with_one_metric_the_policies_stand_side_by_side(results, tmp_path):
    head, _, *lines = results.format("markdown").splitlines()
    names = ["link load", "blocking Sharing", "blocking Fair &amp; square", "blocking K=1"]
    assert head == f"| {' | '.join(names)} |"
    for line, load in zip(lines, (6, 9), strict=True):
        first, *numbers = (float(cell.split()[0]) for cell in line.strip("| ").split(" | "))
        expected = [row["value"] for row in results.rows if row["link_load"] == load]
        assert (first, numbers) == (load, pytest.approx(expected, rel=0.06))
    results.save(tmp_path / "rows.json")
    assert wdmcore.load_results(tmp_path / "rows.json").format() == results.format()


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({}, ["1 hop", "3 hops"]),
        ({"widths": "1,2", "class_by": "size"}, ["1 slot", "2 slots"]),
        ({"topology": "nsfnet", "rates": "40,100", "class_by": "size"}, ["40 Gb/s", "100 Gb/s"]),
        ({"topology": "tandem"}, ["class 1", "class 3"]),
    ],
)
@pytest.mark.parametrize("policies", ["cs", ["cs", "Again=cs"]])
def test_a_class_is_called_what_it_is(options, names, policies):
    found = wdmcore.compare(**RING | options, policies=policies, metrics="blocking")
    assert all(name in found.format() for name in names)


def test_a_column_has_one_notation():
    def column(*values):
        rows = [
            {"metric": "x", "method": "simulate", "value": x, "low": 0.9 * x, "high": 1.1 * x}
            for x in values
        ]
        return cells(rows, compact=False)

    assert column(0.00005, 0.05) == ["0.000050 ± 0.000005", "0.050 ± 0.005"]
    assert column(5e-8, 0.05) == ["(5.0 ± 0.5)e-8", "(5.0 ± 0.5)e-2"]


def with_label(label):
    return wdmcore.compare(**RING, policies={"cs": "cs", label: "cp"}, metrics="blocking:all")


@pytest.mark.parametrize(
    ("label", "latex"),
    [
        ("λ-fit", r"$\lambda$-fit"),
        ("Δθ₁ ≥ 2", r"$\Delta$$\theta$$_1$ $\geq$ 2"),
        ("Größe", "Größe"),
        ("Αθήνα", "Αθήνα"),
    ],
)
def test_a_labels_symbols_are_set_as_mathematics_and_its_words_are_kept(label, latex):
    assert rf"& {latex} \\" in with_label(label).format("latex")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_latex_table_compiles_with_no_package(tmp_path):
    options = RING | {"link_load": [1, 2, 9], "policies": LABELLED, "relative_to": "Sharing"}
    tables = [
        wdmcore.compare(**options, metrics=x, bound=True)
        for x in ("blocking", ["reward", "blocking"])
    ]
    tables.append(with_label("αβγδεζηθικλμνξπρστυφχψω ΓΔΘΛΞΠΣΥΦΨΩ ±×−≤≥≠≈∞→←↔ x₀₉⁰⁹ 5 µm² Größe"))
    body = "\n".join(each.format("latex") for each in tables)
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}", encoding="utf-8"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def font_types(file):
    return set(re.findall(rb"/Subtype /(Type3|CIDFontType2)", file.read_bytes()))


@pytest.mark.parametrize("whose", ["ours", "unpickled"])
def test_a_figure_keeps_its_fonts_however_it_is_saved(whose, results, tmp_path):
    figure = results.plot()
    figure = pickle.loads(pickle.dumps(figure)) if whose == "unpickled" else figure
    figure.axes[0].set_title(r"Retouched, with $\rho$")
    plain = Figure()
    plain.suptitle("Another page")
    figure.savefig(tmp_path / "one.pdf")
    figure.savefig(tmp_path / "one.eps")
    with PdfPages(tmp_path / "pages.pdf") as pages:
        pages.savefig(figure)
        pages.savefig(plain)
    plain.savefig(tmp_path / "plain.pdf")
    assert (
        font_types(tmp_path / "one.pdf") == font_types(tmp_path / "pages.pdf") == {b"CIDFontType2"}
    )
    assert b"/FontType 3" not in (tmp_path / "one.eps").read_bytes()
    assert font_types(tmp_path / "plain.pdf") == {b"Type3"}  # so the user's settings are untouched
    assert matplotlib.rcParams["pdf.fonttype"] == 3


def test_a_plot_goes_on_the_users_axes_beside_their_own_lines(results):
    figure = Figure(figsize=(9, 3))
    left, right = figure.subplots(1, 2)
    right.plot([6, 9], [0.1, 0.2], label="measured")
    assert results.plot(ax=right) is figure
    assert (figure.axes, len(left.lines), figure.get_figwidth()) == ([left, right], 0, 9)
    names = [text.get_text() for text in right.get_legend().get_texts()]
    assert names == ["measured", "Sharing", "Fair & square", "K=1"]
    (line,) = (each for each in right.lines if each.get_label() == "Sharing")
    assert list(line.get_ydata()) == [value(results, policy="Sharing", link_load=x) for x in (6, 9)]


def drawn_things():
    small = {"wavelengths": 4, "load": 5}
    solved = wdmcore.solve("tandem:classes=2", **small)
    return [
        (wdmcore.compare(**RING, metrics=["reward", "link_utilization"]), 6),
        (wdmcore.compare("ring:4:bidirectional=true", **small, cut="each", calls=1e3), 1),
        (wdmcore.benchmark("ptrnet40/nsfnet", paths=1, calls=1e5, bound=False), 1),
        (wdmcore.describe("nsfnet"), 1),
        (wdmcore.trace("ring:4", **small, calls=50), 3),
        (wdmcore.SwitchingCurves(solved), 2),
        (wdmcore.solve("tandem", **small, converters="all", policy="price:calls=1e5"), 1),
    ]


def test_every_plot_takes_axes_or_a_width():
    for thing, count in drawn_things():
        axes = Figure().subplots(1, count, squeeze=False)
        thing.plot(ax=axes)
        assert all(each.has_data() for each in axes.flat)
        assert thing.plot(width=3.5).get_figwidth() == 3.5
        assert thing.plot().get_figwidth() <= 7.16
        with pytest.raises(wdmcore.InputError, match=f"needs {count} axes, and got 4"):
            thing.plot(ax=Figure().subplots(2, 2))


def test_one_panel_takes_a_journals_column(results, cli, tmp_path):
    assert results.plot().get_figwidth() == 3.5
    cli("compare ring:4 --load 9 --calls 1e3 --plot wide.svg --plot-width 5")
    assert 'width="360pt"' in (tmp_path / "wide.svg").read_text()


@pytest.mark.parametrize("axis", [None, "assignment"])
def test_a_sweep_over_names_is_points_and_no_line(axis):
    names = ["first-fit", "random", "most-used"]
    options = RING | {"link_load": 9, "policies": ["cs", "mt:1,0,0"], "metrics": "blocking:all"}
    found = wdmcore.compare(**options, sweep={"assignment": names})
    (axes,) = found.plot(axis=axis).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == names
    assert {line.get_linestyle().lower() for line in axes.lines} == {"none"}
    (points,) = (line for line in axes.lines if line.get_label() == "cs")
    assert np.round(points.get_xdata()).tolist() == [0, 1, 2]
    assert list(points.get_ydata()) == [
        pick(found, policy="cs", assignment=x)["value"] for x in names
    ]


def test_the_provenance_tells_what_each_label_stands_for(results):
    labels = json.loads(results.format("json"))["provenance"]["labels"]
    assert labels == {"Sharing": "cs", "Fair & square": "mt:2,1,0", "K=1": "cp"}
