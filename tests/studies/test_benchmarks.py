"""Benchmarks by name, and the command that runs them."""

import json

import pytest

import wdmcore
from support.helpers import agrees, erlang, pick, references, value
from wdmcore._hooks.registry import Registry

CAPACITIES = references("capacities.csv")
PLUGIN = """
import wdmcore

def link(wavelengths: int = 10):
    "One link."
    old = wdmcore.Published(
        method="old", loads=[5, 10, 20], blocking=[1e-4, 1e-2, 0.2], source="Someone, 1999"
    )
    guess = wdmcore.Published(
        method="guess", loads=[8], blocking=[0.03], source="Him", of="bandwidth", is_estimate=True
    )
    return wdmcore.Benchmark(
        topology="tandem:1", options={"wavelengths": wavelengths}, published=[old, guess],
        real_share=0.5, load=4, caveats="mind the gap",
    )

@wdmcore.hookimpl
def wdmcore_benchmarks():
    return {"mine/link": link, "mine/wider": lambda: link(12)}
"""


@pytest.fixture
def plugin(write):
    return write("mine.py", PLUGIN)


def test_each_published_capacity_is_interpolated_as_it_was_independently():
    registry = Registry()
    for row in CAPACITIES:
        own = registry.build("benchmark", row["benchmark"])
        (curve,) = [each for each in own.published if each.method == row["method"]]
        capacity = curve.capacity(own.target)
        assert capacity == pytest.approx(float(row["nominal_load"]), abs=0.15), row
        assert capacity * own.real_share == pytest.approx(float(row["real_load"]), abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(
    "row", [x for x in CAPACITIES if x["method"] == "heuristic"], ids=lambda x: x["benchmark"]
)
@pytest.mark.statistical
def test_complete_sharing_is_the_published_heuristic(row):
    results = wdmcore.benchmark(row["benchmark"], bound=False, calls=2e6)
    ours = value(results, "nominal_load", policy="cs")
    assert ours == pytest.approx(float(row["nominal_load"]), rel=0.04)


def test_a_name_stands_for_its_options_and_given_ones_overrule_them():
    named = wdmcore.make_scenario("benchmark:maskrsa/nsfnet", load=100, paths=3)
    spelt = wdmcore.make_scenario(
        "mesh:nsfnet:duplex=true", wavelengths=80, rates="25:50:1", guard=0, paths=3,
        path_metric="spectrum", load=100,
    )  # fmt: skip
    assert wdmcore.compare(named, calls=2e4).rows == wdmcore.compare(spelt, calls=2e4).rows
    other = wdmcore.make_scenario("benchmark:deeprmsa/nsfnet", load=9, paths=1, widths="2,3")
    assert other.sizes.values == (2, 3)


def test_it_works_in_any_command_and_in_a_study(cli, write, tmp_path):
    scenario = "benchmark:ptrnet80/nsfnet --paths 2"
    for command in ("describe", "trace --load 99", "compare --load 99 --calls 1e3"):
        assert cli(f"{command} {scenario}").exit_code == 0
    lines = 'topology = "benchmark:ptrnet80/nsfnet"\npaths = 2\nload = 300\ncalls = 1e3'
    stored = wdmcore.run_study(write("s.toml", lines), tmp_path / "out")
    assert (
        stored.rows
        == wdmcore.compare("benchmark:ptrnet80/nsfnet", paths=2, load=300, calls=1e3).rows
    )
    assert "benchmark:deeprmsa/nsfnet" in cli("compare deeprmsa/nsfnet --load 9").stderr
    assert "did you mean 'deeprmsa/nsfnet'" in cli("describe benchmark:deeprmsa/nfsnet").stderr
    assert "name a benchmark" in cli("describe benchmark").stderr


def test_paths_by_spectrum_are_those_by_hops_in_another_order():
    options = {"topology": "nsfnet", "paths": 6, "rates": "25:100:25", "load": 1}
    by_hops, ours = (
        wdmcore.make_scenario(**options, path_metric=x).paths for x in ("hops-length", "spectrum")
    )

    def spectrum(path):
        rate = next(
            x
            for reach, x in [(625, 50), (1250, 37.5), (2500, 25), (1e9, 12.5)]
            if path.length <= reach
        )
        return path.pair, round(path.hops / rate, 9)

    assert [x.nodes for x in ours] == [x.nodes for x in sorted(by_hops, key=spectrum)]
    assert [x.nodes for x in ours] != [x.nodes for x in by_hops]
    assert ours.pair_class.tolist() == ours.hops[ours.first_path[:-1]].tolist()


def test_a_plugins_benchmark_has_capacities_and_blocking_at_its_load(plugin):
    results = wdmcore.benchmark("mine/link", plugins=plugin)
    real = value(results, "max_load", policy="cs")
    assert erlang(real, 10) == pytest.approx(1e-3)
    assert value(results, "nominal_load", policy="cs") == pytest.approx(2 * real)
    assert real <= value(results, "max_load", policy="bound") <= 1.002 * real
    published = pick(results, "nominal_load", method="published")
    assert (published["policy"], published["value"], published["load"]) == ("old", 7.5, 3.75)
    assert value(results, "blocking", policy="cs", load=4) == pytest.approx(erlang(4, 10))
    assert value(results, "bandwidth_blocking", policy="guess") == 0.03
    assert {"published results are from Someone, 1999", "mind the gap"} <= set(results.notes)
    assert wdmcore.testing.check_plugin("mine/link", plugins=plugin).facts["passed"]


def test_bandwidth_blocking_is_that_at_the_capacity():
    options = {"paths": 2, "calls": 4e5}
    results = wdmcore.benchmark("ptrnet80/nsfnet", bound=False, **options)
    row = pick(results, "bandwidth_blocking")
    there = wdmcore.compare(
        "benchmark:ptrnet80/nsfnet", **options | {"calls": 4e6}, load=row["load"], seed=1,
        metrics=["blocking", "bandwidth_blocking"],
    )  # fmt: skip
    assert agrees(row, value(there, "bandwidth_blocking") * 0.001 / value(there))
    assert row["value"] > 0.002
    assert any("without your --paths" in text for text in results.notes)


def test_the_command_lists_runs_plots_and_resumes(cli, plugin, tmp_path):
    listed = cli(f"benchmark --plugin {plugin}").stdout
    assert "mine/wider" in listed
    assert "deeprmsa/cost239" in listed
    command = f"benchmark --plugin {plugin} --store kept --format json"
    first = json.loads(cli(f"{command} mine/link").stdout)
    both = json.loads(cli(f"{command} mine --plot both.png").stdout)
    assert both["provenance"]["points"]["reused"] == first["provenance"]["points"]["computed"]
    assert both["rows"][: len(first["rows"])] == first["rows"]
    loaded = wdmcore.load_results(tmp_path / "kept" / "results.json")
    assert loaded.rows == both["rows"] == wdmcore.load_results(tmp_path / "kept").rows
    axes = loaded.plot().axes
    assert [x.get_title() for x in axes if x.get_title()] == ["mine/link", "mine/wider"]
    assert axes[0].get_yscale() == "log"
    assert "old (published)" in [x.get_text() for x in axes[0].figure.legends[0].get_texts()]
    assert "published" in wdmcore.write_report(tmp_path / "kept").read_text(encoding="utf-8")
    for kind in ("table", "csv", "markdown", "latex", "html"):
        assert "old" in loaded.format(kind)
    loaded.plot(metrics="max_load")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("deeprmsa/nsfnt", "did you mean 'deeprmsa/nsfnet'"),
        ("-p price", "name a benchmark"),
        ("ptrnet40 --sweep load=1,2", "a benchmark has no load"),
        ("ptrnet40/nsfnet --calls 1e3 --paths 1", "too few"),
    ],
)
def test_a_mistake_is_named(cli, arguments, message):
    done = cli(f"benchmark {arguments}")
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"blocking": [0.1, 5]}, "not a percent"),
        ({"loads": [2, 1]}, "must rise"),
        ({"loads": [1]}, "a blocking for each"),
        ({"blocking": [0, 0.1]}, "above 0"),
    ],
)
def test_a_wrong_curve_is_refused(changes, message):
    fine = {"method": "m", "loads": [1, 2], "blocking": [0.1, 0.2], "source": "s"}
    with pytest.raises(wdmcore.InputError, match=message):
        wdmcore.Published(**fine | changes)
