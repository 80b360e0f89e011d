"""`plan`: a checker accepts each plan, and an exact solver and the bound say how good it is."""

import csv
import json
import random
import signal
from itertools import permutations

import networkx
import pytest

import wdmcore
from support.helpers import SAMPLES
from support.marks import slow
from support.plain_plans import checked, fewest_slots, first_fit
from wdmcore._engines.plans import searches

RWA = SAMPLES / "rwa"
RING = networkx.cycle_graph(range(1, 7))


def table(demands, size="width"):
    return "\n".join([f"source,destination,{size}", *(",".join(map(str, x)) for x in demands)])


def graph_of(topology):
    network = wdmcore.make_scenario(topology, load=1).network
    return networkx.DiGraph((x.source, x.target, {"length": x.length}) for x in network.links)


def drawn(graph, count, widths, seed):
    chance = random.Random(seed)
    return [(*chance.sample(sorted(graph), 2), chance.choice(widths)) for _ in range(count)]


def with_paths(topology, demands, count):
    """Each demand's width and its candidates."""
    paths = {}
    for path in wdmcore.make_scenario(topology, load=1, paths=count).paths:
        paths.setdefault((path.source, path.destination), []).append(path.nodes)
    return [(width, paths[str(one), str(other)]) for one, other, width in demands]


def sample(name):
    """Its row of best.csv, its plan, and the slots that the checker finds."""
    if not RWA.is_dir():
        pytest.skip("the field's instances are not part of the project")
    with open(RWA / "best.csv") as stream:
        (row,) = [row for row in csv.DictReader(stream) if row["instance"] == name]
    links, pairs = (
        [line.split() for line in (RWA / file).read_text().strip().splitlines()[1:]]
        for file in (row["network"], f"{name}.trf")
    )
    plan = wdmcore.plan(f"mesh:{RWA / row['network']}", demands=RWA / f"{name}.trf")
    assert plan.facts["placed"] == len(pairs)
    assert plan.facts["bound"] == int(row["bound"])
    slots = checked(plan.format("csv"), networkx.DiGraph(links), [(*x, 1) for x in pairs])
    assert slots == plan.facts["slots"]
    return row, slots


@pytest.mark.parametrize(
    "name",
    ["ATT", "brasil", "EON", "NSF.1", "NSF.3", "NSF.48", "NSF2.1", "NSF2.3", "NSF2.12", "NSF2.48"],
)
def test_set_w_is_solved(name):
    row, slots = sample(name)
    assert slots == int(row["bound"])


@pytest.mark.slow
@pytest.mark.statistical
@pytest.mark.parametrize(
    "name", ["Y.3.20.1", "Y.3.100.1", "Y.4.80.1", "Y.5.60.1", "Z.10x10.60", "Z.4x25.60"]
)
def test_sets_y_and_z_need_no_more_than_the_trial(name):
    row, slots = sample(name)
    assert slots <= int(row["trial"])


def test_the_bound_cannot_always_be_met(write):
    demands = [(at + 1, (at + 2) % 5 + 1, 1) for at in range(5)]
    plan = wdmcore.plan("ring:5", demands=write("d.csv", table(demands)), steps=2000)
    assert plan.facts == {"demands": 5, "placed": 5, "slots": 3, "bound": 2}


def small_case(seed, write):
    """The slots of the plan, and the fewest that there can be."""
    graph = networkx.connected_watts_strogatz_graph(7, 3 + seed % 2, 0.4, seed=seed)
    file = write("n.csv", "\n".join(["source,target", *(f"{x},{y}" for x, y in graph.edges)]))
    demands = drawn(graph, 18, [1, 2, 3, 5], seed)
    plan = wdmcore.plan(file, demands=write("d.csv", table(demands)), paths=3, steps=20_000)
    least = fewest_slots(with_paths(file, demands, 3))
    assert plan.facts["bound"] <= least <= checked(plan.format("csv"), graph, demands)
    return plan.facts["slots"], least


@pytest.mark.parametrize("seed", [0, 1, 2, *slow(*range(3, 20))])
def test_wide_demands_are_within_a_slot_of_the_exact_optimum(seed, write):
    slots, least = small_case(seed, write)
    assert slots <= least + 1


@pytest.mark.parametrize("name", ["nsfnet", *slow("sndlib/germany50")])
def test_wide_demands_need_fewer_slots_than_with_first_fit(name, write):
    graph = graph_of(f"mesh:{name}")
    demands = drawn(graph, 500, [2, 3, 4, 6, 9], 1)
    plan = wdmcore.plan(f"mesh:{name}", demands=write("d.csv", table(demands)), steps=20_000)
    slots = checked(plan.format("csv"), graph, demands)
    assert plan.facts["bound"] <= slots < first_fit(with_paths(f"mesh:{name}", demands, 10))
    assert "only 10 candidate path(s)" in " ".join(plan.notes)


@pytest.mark.parametrize("widths", [[1], [1, 2, 4]])
@pytest.mark.parametrize("duplex", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fibres": 2},
        {"fibres": 2, "fibre_switching": False},
        {"protection": "dedicated"},
        {"protection": "shared"},
        {"protection": "shared", "fibres": 2},
    ],
    ids=str,
)
def test_a_plan_is_valid_is_read_back_and_is_added_to(options, duplex, widths, write):
    topology, graph = f"mesh:nsfnet:duplex={duplex}", graph_of("mesh:nsfnet")
    limits = {"duplex": duplex, "fibres": options.get("fibres", 1)}
    limits["shared"] = options.get("protection") == "shared"
    options = {"wavelengths": 200, "paths": 3, **options} if options else {"wavelengths": 200}
    one, other = (drawn(graph, 60, widths, seed) for seed in (1, 2))
    plan = wdmcore.plan(topology, demands=write("d.csv", table(one)), steps=3000, **options)
    assert plan.facts["bound"] <= plan.facts["slots"]
    assert plan.facts["slots"] == checked(plan.format("csv"), graph, one, **limits)
    assert all(bool(x.get("backup_path")) == ("protection" in options) for x in plan.rows)
    if options.get("fibre_switching") is False:
        assert all(len(set(row["fibres"].split())) == 1 for row in plan.rows)

    options["state"] = write("plan.csv", plan.format("csv"))
    more = wdmcore.plan(topology, demands=write("d.csv", table(other)), steps=3000, **options)
    assert more.rows[:60] == plan.rows
    assert more.facts["bound"] <= more.facts["slots"]
    assert more.facts["slots"] == checked(more.format("csv"), graph, other, **limits)
    assert more.facts["placed"] == 60


def test_the_checker_refuses_an_overlap():
    text = "id,source,destination,path,wavelength,width,cause\na,1,3,1-2-3,0,2,\nb,2,3,2-3,{},1,"
    assert checked(text.format(2), RING, [(2, 3, 1)]) == 3
    with pytest.raises(AssertionError, match="hold one slot"):
        checked(text.format(1), RING, [(2, 3, 1)])


def test_a_plan_on_any_path_is_a_state_in_every_command(write, cli):
    demands = [(one, other, 1) for one, other in permutations(range(1, 15), 2)]
    write("d.csv", table(demands))
    assert cli("plan nsfnet --demands d.csv -o plan.csv").exit_code == 0
    write("calls.csv", "time,source,destination,holding\n0,1,2,1\n")
    for command in (
        "describe nsfnet --load 100",
        "compare nsfnet --load 100 --calls 1e4",
        "grow nsfnet --runs 4 --yearly 0.3",
        "trace nsfnet --requests calls.csv",
        "plan nsfnet --demands d.csv --steps 10",
    ):
        done = cli(f"{command} -w 40 --state plan.csv")
        assert done.exit_code == 0, done.stderr


def test_a_demand_that_does_not_fit_keeps_its_row(write):
    file = write("d.csv", "id,source,destination,count\nx,1,2,5\n")
    plan = wdmcore.plan("tandem:hops=1", demands=file, wavelengths=3, steps=100)
    assert plan.facts == {"demands": 5, "placed": 3, "slots": 3, "bound": 5}
    assert [row["id"] for row in plan.rows] == [f"x/{at}" for at in range(1, 6)]
    assert sorted(str(row["cause"]) for row in plan.rows) == ["None"] * 3 + ["capacity"] * 2
    assert "found no room in 3 slots: line 2" in " ".join(plan.notes)


def test_rates_get_modes_and_frequencies_or_else_a_cause(write):
    network = write("n.csv", "source,target,km\na,b,100\nb,c,900\nc,d,9000\n")
    formats = write("f.csv", "name,gbps,reach\nfast,50,500\nslow,25,2000\n")
    file = write("d.csv", table([("a", "b", 200), ("a", "c", 200), ("a", "d", 100)], "rate"))
    plan = wdmcore.plan(network, demands=file, modulations=formats, guard=0)
    assert [(x["modulation"], x["width"], x["cause"]) for x in plan.rows] == [
        ("fast", 4, None),
        ("slow", 8, None),
        (None, None, "reach"),
    ]
    for row in plan.rows[:2]:
        assert row["low_thz"] == pytest.approx(191.3 + 0.0125 * row["wavelength"])
        assert row["high_thz"] == pytest.approx(row["low_thz"] + 0.0125 * row["width"])
    assert "no mode that reaches so far: line 4" in " ".join(plan.notes)


def test_a_rate_may_be_typed_as_planners_say_it(write):
    typed = ["400G", "1.2T", "1.6 T", "0.8 Tb/s", "100"]
    file = write("d.csv", table([(1, 2, rate) for rate in typed], "rate"))
    plan = wdmcore.plan("nsfnet", demands=file, steps=10)
    assert [row["rate"] for row in plan.rows] == [400, 1200, 1600, 800, 100]


def test_a_table_shows_each_frequency_on_its_grid(write):
    plan = wdmcore.plan("tandem:1", demands=write("d.csv", table([(1, 2, 3)])), steps=10)
    for format in ("table", "markdown", "html"):
        assert "191.3375" in plan.format(format)


def test_the_gsnr_is_that_of_a_trace(write):
    options = {"wavelengths": 320, "physical": "worst", "paths": 1}
    plan = wdmcore.plan("nsfnet", demands=write("d.csv", table([(1, 9, 400)], "rate")), **options)
    calls = write("c.csv", "time,source,destination,holding,rate\n0,1,9,1,400\n")
    (call,) = wdmcore.trace("nsfnet", requests=calls, **options).rows
    (row,) = plan.rows
    assert (row["modulation"], row["width"]) == (call["modulation"], call["width"])
    assert row["gsnr"] == pytest.approx(call["gsnr"], abs=1e-3)


def test_the_seed_and_the_steps_fix_the_rows(write):
    file = write("d.csv", table(drawn(graph_of("nsfnet"), 200, [1, 3], 0)))
    one, same, other = (wdmcore.plan("nsfnet", demands=file, steps=900, seed=x) for x in (1, 1, 2))
    assert one.rows == same.rows != other.rows


def test_ctrl_c_keeps_the_best_plan_so_far(write, monkeypatch):
    graph, real = graph_of("nsfnet"), searches.bar

    def interrupted(text, *total):
        if text == "planning":
            signal.raise_signal(signal.SIGINT)
        return real(text, *total)

    monkeypatch.setattr(searches, "bar", interrupted)
    demands = drawn(graph, 200, [1, 3], 0)
    plan = wdmcore.plan("nsfnet", demands=write("d.csv", table(demands)), steps=1e12)
    assert checked(plan.format("csv"), graph, demands) == plan.facts["slots"]
    assert "best plan so far" in " ".join(plan.notes)


def test_the_page_has_the_answer_then_the_pictures_then_the_table(write, cli, tmp_path):
    write("d.csv", "id,source,destination\n<b>&,1,2\n")
    assert cli("plan nsfnet --demands d.csv -o plan.html").exit_code == 0
    page = (tmp_path / "plan.html").read_text()
    assert page.index("demands are placed") < page.index("<img") < page.index("<table")
    assert "&lt;b&gt;&amp;" in page
    document = json.loads(cli("plan nsfnet --demands d.csv --format json").stdout)
    assert [document[x] for x in ("demands", "placed", "slots", "bound")] == [1, 1, 1, 1]
    header = cli("plan nsfnet --demands d.csv --format csv").stdout.splitlines()[0]
    assert header == (
        "id,source,destination,rate,path,wavelength,width,low_thz,high_thz,modulation,gsnr,cause"
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("source,destination\n1,2\n1,99\n", "line 3.*99"),
        ("id,source,destination\na,1,2\na,1,3\n", "line 3: the id a is also that of line 2"),
        ("source,destination\n2,2\n", "line 2: the demand goes from 2 to itself"),
        ("3\n1 2\n1 3\n", "counts 3 rows, and 2 follow"),
        ("source,destination,erlangs\n1,2,5\n", "erlangs would be left out"),
        ("source,destination,rate\n1,2,100\n1,3,\n", "line 3"),
        ("source,destination,count\n1,2,1e9\n", "100,000"),
        ("source,destination\n", "no demand|no rows|nothing"),
    ],
)
def test_a_bad_demand_is_named(text, words, write):
    with pytest.raises(wdmcore.InputError, match=words):
        wdmcore.plan("nsfnet", demands=write("d.csv", text))


@pytest.mark.parametrize(
    "option", ["--converters all", "--moves retune", "--transceivers 3", "--grooming", "--load 5"]
)
def test_what_a_plan_cannot_keep_is_refused_by_name(option, write, cli):
    write("d.csv", table([(1, 2, 100)], "rate"))
    done = cli(f"plan nsfnet --demands d.csv {option}")
    assert done.exit_code
    assert option.split()[0].strip("-") in done.stderr


def test_wishes_in_a_table_are_kept(write):
    text = "id,source,destination,via,disjoint from,wavelength\na,1,2,4,,\nb,1,2,,a,7\nc,1,2,99,,"
    rows = wdmcore.plan("nsfnet", demands=write("d.csv", text)).rows
    assert "4" in rows[0]["path"].split("-")
    assert set(rows[0]["path"].split("-")) & set(rows[1]["path"].split("-")) == {"1", "2"}
    assert [rows[1]["wavelength"], rows[2]["cause"]] == [7, "route"]


def test_a_width_beside_a_rate_is_a_wish(write):
    text = "source,destination,rate,width\n1,2,100,9\n1,2,100,\n1,2,100,2"
    rows = wdmcore.plan("nsfnet", demands=write("d.csv", text), paths=1).rows
    assert [(x["width"], x["cause"]) for x in rows] == [(9, None), (4, None), (None, "slots")]
