"""Each command leads with its answer, and prints only the tables and the notes that add to it."""

import html
import json
import re

import pytest

import wdmcore
from support.helpers import erlang, plugin, value

LINK = {"topology": "tandem:1", "wavelengths": 10, "metrics": "blocking"}


@pytest.fixture(autouse=True)
def in_80_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def lost(load, wavelengths):
    return f"{erlang(load, wavelengths):.6g}"


def test_one_point_and_one_curve():
    assert wdmcore.compare(**LINK, load=7).answer == (
        f"At load 7 under cs, the blocking is {lost(7, 10)}."
    )
    assert wdmcore.compare(**LINK, load=[9, 5, 7]).answer == (
        f"Under cs, the blocking goes from {lost(5, 10)} at load 5 to {lost(9, 10)} at load 9."
    )


def test_the_winner_is_named_at_the_heaviest_load_with_its_lead_and_the_bound():
    results = wdmcore.compare(**LINK, load=[5, 9], policies=["mt:2", "cs", "mt:1"], bound=True)
    lead = 1 - erlang(9, 10) / erlang(9, 9)
    assert results.answer.splitlines()[0].startswith(
        f"At load 9, cs has the lowest blocking: {lost(9, 10)}, which is {lead:.0%} less than "
        "mt:1. It leads at every load. No policy on 1 path a pair can do better than 0.16"
    )
    assert str(results).startswith("At load 9, cs has")


def test_a_swept_value_wins_and_like_policies_tie():
    swept = wdmcore.compare("tandem:1", load=7, metrics="reward", sweep={"wavelengths": [8, 12, 9]})
    assert swept.answer.startswith("At load 7 under cs, wavelengths 12 has the highest reward")
    tied = wdmcore.compare(**LINK, load=7, policies=["cs", "mt:0", "mt:1"])
    assert tied.answer == f"At load 7, cs and mt:0 tie for the lowest blocking, at {lost(7, 10)}."


def test_a_policy_stands_once_for_the_values_of_a_parameter_that_it_does_not_have():
    sweep = {"wavelengths": [8, 10], "held": [1, 2]}
    options = {"load": 7, "metrics": "blocking", "policies": ["cs", "mt:{held}"], "sweep": sweep}
    assert wdmcore.compare("tandem:1", **options).answer.startswith(
        f"At load 7, cs with wavelengths 10 has the lowest blocking: {lost(7, 10)}, which is "
    )


def test_policies_that_are_both_fair_tie_whatever_their_rounding():
    options = {"wavelengths": 10, "converters": "all", "weights": "1,1.95,1", "link_load": 18}
    options |= {"policies": ["cp", "mt"]}
    answer = wdmcore.compare("tandem", **options, metrics="fairness_ratio").answer
    assert answer == "At link load 18, cp and mt tie for the lowest fairness ratio, at 1."


def test_a_lead_within_the_sampling_error_is_a_tie_that_says_whose_figure_it_gives():
    options = {"load": 7, "method": "simulate", "calls": 1e4, "policies": ["cs", "mt:0.02"]}
    results = wdmcore.compare(**LINK, **options)
    best = min(results.rows, key=lambda row: row["value"])
    said = re.search(r"tie for the lowest blocking, with (\S+) at (\S+) ± ", results.answer)
    assert said[1] == best["policy"]
    assert float(said[2]) == pytest.approx(best["value"], abs=5e-4)


def test_a_swept_value_has_the_same_digits_in_the_answer_as_in_the_table():
    sweep = {"held": [1.0000001, 3]}
    results = wdmcore.compare(**LINK, load=7, policies=["a=mt:{held}"], sweep=sweep)
    assert "held 1.0000001 has the lowest" in results.answer
    assert re.search(r"^1\.0000001 ", str(results), re.MULTILINE)


def test_searches_rankings_and_summaries_lead_with_theirs(cli):
    ring = "ring:4:bidirectional=true -w 4 --paths 2 --load 9"
    for command, start in {
        "dimension tandem:1 --load 7 --blocking 0.01": "At load 7, cs needs 14 wavelengths.",
        f"compare {ring} --cut each --calls 1e4": "The worst cut is ",
        f"upgrade {ring} --add fibres=2 --calls 1e4": "At load 9 under cs, adding a fibre on ",
        "grow tandem:1 -w 9": "Until the first refusal, cs carries ",
        "describe tandem --load 9": "tandem has 3 nodes and 2 links.",
        "solve tandem -w 4 --load 6": "At load 6, dp has the value ",
        "trace tandem:1 -w 1 --load 1e6 --calls 5": "cs blocks 4 of 5 call(s).",
    }.items():
        assert cli(command).stdout.startswith(start), command
        assert cli(f"{command} -o saved.json").stderr.startswith(start), command


def test_a_benchmark_is_one_table_in_order_of_capacity():
    def link():
        earlier = {"blocking": [1e-4, 1e-2], "source": "a paper"}
        published = [
            wdmcore.Published(method="poor", loads=[1, 3], **earlier),
            wdmcore.Published(method="hope", loads=[4, 6], is_estimate=True, **earlier),
            wdmcore.Published(method="good", loads=[2, 3], **earlier),
        ]
        return wdmcore.Benchmark(
            topology="tandem:1", options={"wavelengths": 10}, published=published
        )

    results = wdmcore.benchmark(
        "link", policies=["mt:1", "cs"], plugins=[plugin(benchmarks={"link": link})]
    )
    ours, bound = (value(results, "max_load", policy=name) for name in ("cs", "bound"))
    assert erlang(ours, 10) == pytest.approx(0.001)
    answer, table, _ = results.format().split("\n\n")
    assert f"{ours / 2.5 - 1:.1%} more than the best published method (good)" in " ".join(
        answer.split()
    )
    lines = [re.split("  +", line) for line in table.splitlines()]
    assert lines[0] == ["policy", "capacity", "gain over published", "share of bound"]
    assert [line[0] for line in lines[2:]] == [
        "hope (estimate)", "bound", "cs", "mt:1", "good (published)", "poor (published)",
    ]  # fmt: skip
    assert lines[4][2:] == [f"+{100 * (ours / 2.5 - 1):.4g}%", f"{ours / bound:.2f}"]
    assert results.format("markdown").count("| --- | --- | --- | --- |") == 1


def test_columns_that_say_nothing_new_give_way_to_a_line():
    metrics = ["blocking", "bandwidth_blocking", "fairness_ratio", "reward"]
    table = wdmcore.compare("tandem:1", load=[30, 40], metrics=metrics).format().split("\n\n")[1]
    heading, _, _, _, *remarks = table.splitlines()
    assert heading.split() == ["load", "blocking", "reward"]
    assert " ".join(remarks) == (
        "In every line: fairness_ratio 1. bandwidth_blocking is the same as blocking."
    )


def test_classes_too_many_to_stand_side_by_side_go_down():
    text = wdmcore.compare("ring:12", load=90, policies=["cs", "sp-lf"], calls=1e4).format()
    (table,) = [each for each in text.split("\n\n") if "hop" in each]
    assert [line.split()[0] for line in table.splitlines()[3:]] == ["all", *map(str, range(1, 12))]


TALKER = """import wdmcore

class Talker(wdmcore.TablePolicy):
    def admit(self, path, free):
        for number in range(4):
            wdmcore.note(f"remark {number}")
        wdmcore.note(wdmcore.Aside("background"))
        return True

@wdmcore.hookimpl
def wdmcore_policies():
    return {"talker": Talker}
"""


def test_three_notes_are_printed_and_all_are_kept(cli, write, tmp_path):
    write("talker.py", TALKER)
    options = 'topology = "tandem:1"\nload = [5, 6]\npolicies = ["talker"]\nplugins = ["talker.py"]'
    write("study.toml", options)
    said = [f"note: talker at load 5 and 6: remark {number}." for number in range(4)]
    compare = "compare tandem:1 --load 5,6 -p talker --plugin talker.py"
    for command in (compare, "run study.toml -o kept", "run study.toml -o kept"):
        assert cli(command).stderr.splitlines()[:4] == [*said[1:], "2 more notes; see --notes."]
    assert cli(f"{compare} --notes").stderr.splitlines()[:4] == said
    notes = json.loads((tmp_path / "kept/results.json").read_text())["provenance"]["notes"]
    assert len(notes) == 5
    for saved in ("kept", "kept/results.json"):
        kinds = [type(text) for text in wdmcore.load_results(tmp_path / saved).notes]
        assert kinds == [str] * 4 + [wdmcore.Aside]


def test_notes_that_differ_only_in_a_number_say_which_setting_each_is_for():
    options = {"rates": 100, "physical": "worst", "load": 5, "calls": 1e3}

    def powers(**more):
        return [x for x in wdmcore.compare("nsfnet", **options, **more).notes if "the power" in x]

    alone = [f"with wavelengths {x}: {powers(wavelengths=x)[0]}" for x in (16, 320)]
    assert powers(sweep={"wavelengths": [16, 320]}) == alone
    assert powers(wavelengths=16, sweep={"paths": [1, 2]}) == powers(wavelengths=16)


def test_a_report_has_the_answer_then_the_picture_and_the_notes_last(tmp_path):
    results = wdmcore.compare("ring:4", link_load=[1, 30], policies=["cs", "mt:6,1,0"], calls=1e4)
    results.save(tmp_path / "report.html")
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    marks = results.answer, "<picture>", "<table>", "</details>", f"<li>{results.notes[0]}"
    places = [page.index(mark) for mark in marks]
    assert places == sorted(places)
    assert " ± " in results.answer


@pytest.mark.parametrize(
    ("options", "axis"),
    [
        ({"bands": "C,L,S", "metrics": "band_share"}, "band"),
        ({"cores": 7, "metrics": "core_utilization"}, "core"),
    ],
)
def test_bands_and_cores_go_across_unasked(options, axis):
    (axes,) = wdmcore.compare("ring:4", wavelengths=4, load=20, calls=1e4, **options).plot().axes
    assert (axes.get_xlabel(), axes.get_ylim()[0]) == (axis, 0)
