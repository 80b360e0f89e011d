"""The rule of prices, and the two policies that fill it in."""

import io
import json

import numpy as np
import pytest

import wdmcore
from support.helpers import DATA, RING, agrees, erlang, keywords, pick, references, value
from support.plain_model import PlainNetwork, paths_of
from wdmcore._model import price_tables
from wdmcore._runtime.workers import using
from wdmcore_plugins import CapacityLoss
from wdmcore_plugins.policies.prices.forms import Family

FLEXIBLE = "-w 100 --paths 50 --path-metric hops-length --rates 25:100:1"
QUICK = "price:calls=1e6"


class Given(wdmcore.PricingPolicy):
    def __init__(self, **arguments):
        self.arguments = arguments

    def rule(self, scenario):
        return wdmcore.PriceRule(scenario, **self.arguments)


def test_a_price_on_the_last_slots_is_trunk_reservation():
    options = {"topology": "tandem:1", "wavelengths": 6, "load": 7, "services": "gold,bronze"}
    priced = Given(worth=[[3], [1]], link_prices=[0, 2, 2, 0, 0, 0, 0])
    exact = wdmcore.compare(**options, policies="mt:0,2")
    results = wdmcore.compare(**options, policies={"priced": priced}, calls=4e5)
    for name in ("gold", "bronze"):
        assert agrees(pick(results, "blocking", name), value(exact, "blocking", name))


@pytest.mark.parametrize(("slots", "widths"), [(70, "2,9,20"), (9, None)])
def test_capacity_loss_is_as_it_is_defined(slots, widths):
    scenario = wdmcore.make_scenario(
        "ring:4:bidirectional=true", wavelengths=slots, widths=widths, paths=2, link_load=12
    )
    plain, traced = (
        PlainNetwork(scenario),
        wdmcore.trace(scenario, policy="capacity-loss", calls=150),
    )
    for row in traced.rows:
        plain.release_until(row["time"])
        paths, width = paths_of(scenario, row), row["width"]
        choices = [
            (plain.capacity_loss(path, start, width), path.rank, start)
            for path in paths
            for start in plain.starts(path.links, width)
        ]
        _, rank, start = min(choices, default=(0, None, None))
        assert (row["path"], row["wavelength"]) == (rank, start)
        if choices:
            plain.take(paths[rank].links, start, width, row["time"] + row["holding"])
    assert {row["path"] for row in traced.rows} == {None, 0, 1}


def test_groups_and_link_prices_choose_as_a_plain_model_does():
    scenario = wdmcore.make_scenario("mesh:nsfnet", wavelengths=12, paths=3, load=170)
    random = np.random.default_rng(1)
    groups = [path.links for path in scenario.paths if path.hops == 2]
    prices, rooms = random.integers(0, 999, (44, 13)), random.integers(0, 99, (len(groups), 13))
    policy = Given(worth=2200, link_prices=prices, groups=groups, group_prices=rooms)
    plain, rows = PlainNetwork(scenario), wdmcore.trace(scenario, policy=policy, calls=500).rows

    def placing(path, start):
        shared = [set.intersection(*(plain.idle[link] for link in group)) for group in groups]
        return sum(
            rooms[at, len(slots)]
            for at, slots in enumerate(shared)
            if start in slots and set(groups[at]) & set(path.links)
        )

    for row in rows:
        plain.release_until(row["time"])
        paths, choices = paths_of(scenario, row), []
        for path in paths:
            if (links := sum(prices[x, len(plain.idle[x])] for x in path.links)) <= 2200:
                starts = plain.starts(path.links, 1)
                choices += [(links + placing(path, x), links, path.rank, x) for x in starts]
        *_, rank, start = min(choices, default=(None, None))
        assert (row["path"], row["wavelength"]) == (rank, start)
        if choices:
            plain.take(paths[rank].links, start, 1, row["time"] + row["holding"])
    assert "refused" in {row["cause"] for row in rows}


def test_groups_too_many_to_list_for_each_path_give_the_same_choices():
    scenario = wdmcore.make_scenario("mesh:nsfnet", wavelengths=12, paths=3, load=170)
    groups = [path.links for path in scenario.paths if path.hops == 2]
    rooms = np.random.default_rng(1).integers(0, 99, (len(groups), 13))
    free = [range(44)] * 3000
    assert len(free) * sum(path.hops for path in scenario.paths) > 4e6  # the kernel's MOST_LISTED
    few = Given(groups=groups, group_prices=rooms)
    many = Given(groups=groups + free, group_prices=np.pad(rooms, [(0, len(free)), (0, 0)]))
    plain, priced, crowded = (
        wdmcore.trace(scenario, policy=policy, calls=200).rows for policy in ("cs", few, many)
    )
    assert crowded == priced != plain


@pytest.mark.parametrize(
    "options",
    [
        "-w 8 --load 90",
        "-w 8 --load 90 --converters 4,9",
        "-w 4 --fibres 2 --load 90",
        "-w 8 --load 100 --moves reroute:2",
        "-w 8 --load 50 --protection shared",
        "-w 40 --widths 2,5 --load 60",
        "-w 40 --rates 50,150 --load 60",
        "-w 40 --widths 2,5 --load 70 --moves retune:2",
        "-w 40 --rates 50,150 --load 60 --regenerators 2",
        "-w 40 --rates 50,150 --load 60 --physical live",
        "-w 20 --rates 50,150 --load 90 --bands C,L",
        "-w 14 --rates 50,150 --load 120 --cores 7 --crosstalk -52",
    ],
)
def test_a_presumption_that_is_never_too_high_changes_no_choice(options):
    scenario = wdmcore.make_scenario(**keywords(f"nsfnet --paths 4 {options}"))
    random = np.random.default_rng(2)
    prices = 1 + random.random((44, scenario.most_wavelengths + 1))
    rule = {"link_prices": prices, "start_costs": random.random(scenario.slots), "worth": 40}
    rule["backup_share"] = 0.7  # or a path and its backup would tie with the two exchanged
    # It is for the width of the best place so far, and another path may be four times as narrow.
    least = prices.min(axis=1) / (4 if "--rates" in options else 1)
    plain, presuming = (
        wdmcore.compare(scenario, policies={"mine": Given(**rule, **own)}, calls=1400).rows
        for own in ({}, {"presumed_prices": least})
    )
    assert presuming == plain


@pytest.mark.parametrize("start_cost", [0, 1])
def test_a_tie_goes_to_the_earlier_path_though_a_later_one_has_a_regenerator(start_cost, write):
    """With it the later path would be narrower, and so it is tried first."""
    network = write("net.csv", "source,target,km\nA,B,900\nB,D,500\nA,C,900\nC,D,510")
    traffic = write("ad.csv", "source,target,erlangs\nA,D,0.001")
    options = {"traffic": traffic, "wavelengths": 40, "paths": 2, "rates": "100", "calls": 3}
    for price, nodes in {0: "A-C-D", 100: "A-B-D"}.items():
        rule = Given(link_prices=1, start_costs=start_cost, regenerator_prices=price)
        rows = wdmcore.trace(network, **options, regenerators="C", policy=rule).rows
        assert [row["nodes"] for row in rows] == [nodes] * 3


def test_paths_that_are_presumed_too_dear_are_taken_only_as_a_last_resort():
    options = {"topology": "nsfnet", "wavelengths": 8, "paths": 4, "load": 90, "calls": 5000}
    prices = 0.8 ** np.arange(9) / 1000
    by_price, by_hops, shared = (
        value(wdmcore.compare(**options, policies={"mine": x}, path_metric="hops"))
        for x in (Given(link_prices=prices), Given(link_prices=prices, presumed_prices=1), "cs")
    )
    assert by_price != by_hops == shared


@pytest.mark.parametrize(
    "arguments",
    [
        {"presumed_prices": [1, 2]},
        {"link_prices": [1, 2]},
        {"worth": -1},
        {"slot_costs": np.nan},
        {"groups": [[99]]},
        {"groups": [[]]},
    ],
)
def test_a_bad_rule_is_refused(arguments):
    with pytest.raises(wdmcore.PluginError, match="PriceRule"):
        wdmcore.compare("ring:4", load=9, policies={"bad": Given(**arguments)})


@pytest.mark.slow
def test_where_refusing_pays_it_comes_close_to_the_optimum():
    results = wdmcore.compare(
        "tandem", wavelengths=8, converters="all", load=21, weights="1,6,1",
        policies=["cs", "price:calls=3e6", "optimal"], metrics="reward", calls=1e6,
    )  # fmt: skip
    shared, priced, best = (row["value"] for row in results.rows)
    assert priced - shared > 0.9 * (best - shared) > 1


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["tandem:1 -w 9 --load 7", "ring:4 -w 20 --load 0.01"])
def test_where_there_is_nothing_to_gain_it_loses_nothing(scenario):
    results = wdmcore.compare(
        **keywords(scenario), policies=["cs", QUICK], calls=2e5, method="simulate"
    )
    assert value(results, policy=QUICK) <= value(results, policy="cs")


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", ["--converters all --load 170", "--load 170", "--widths 1,3 --load 80"]
)
def test_tuning_does_not_depend_on_how_a_processor_rounds(case, monkeypatch):
    options = keywords(f"mesh:nsfnet -w 12 --paths 3 {case}")
    exp, random, jolts = np.exp, np.random.default_rng(1), []

    def rounded_otherwise(powers):
        jolts.append(random.uniform(-1e-15, 1e-15))
        return exp(powers) * (1 + jolts[-1])

    def tuned():
        solution = wdmcore.solve(**options, policy="price:calls=4e5")
        return solution.rule.link_prices

    here = tuned()
    monkeypatch.setattr(np, "exp", rounded_otherwise)
    assert tuned() == pytest.approx(here, rel=1e-9)
    assert len(jolts) > 2
    assert here.any()


def test_saved_prices_run_again_and_are_refused_elsewhere(cli, tmp_path):
    scenario = "mesh:nsfnet -w 16 --paths 2 --rates 25,50 --load 30"
    assert cli(f"solve {scenario} -p {QUICK} --save p.npz --seed 3").exit_code == 0
    done = cli(f"compare {scenario} -p {QUICK} -p p.npz -p cs --seed 3 --calls 1e5 --format json")
    tuned, saved, shared = (
        row["value"]
        for row in json.loads(done.stdout)["rows"]
        if (row["metric"], row["class"]) == ("blocking", None)
    )
    assert tuned == saved < shared
    assert "other traffic" in cli(f"compare {scenario}0 -p p.npz --calls 1000").stderr
    assert "other paths" in cli(f"compare {scenario} --path-metric hops -p p.npz").stderr
    whole = (tmp_path / "p.npz").read_bytes()
    with np.load(io.BytesIO(whole), allow_pickle=False) as archive:
        assert all(archive[name].dtype != object for name in archive)
    (tmp_path / "p.npz").write_bytes(whole[: len(whole) // 2])
    assert "damaged" in cli(f"compare {scenario} -p p.npz").stderr


def test_prices_saved_in_format_2_still_run():
    """They keep the last two wavelengths from bronze."""
    options = {"topology": "tandem:1", "wavelengths": 6, "load": 7, "services": "gold,bronze"}
    saved = wdmcore.trace(**options, policy=DATA / "format2" / "prices.npz")
    assert saved.rows == wdmcore.trace(**options, policy="mt:0,2").rows


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [x for x in references("prices.csv") if x["trial_price"]], ids=lambda x: x["scenario"]
)
@pytest.mark.statistical
def test_it_blocks_no_more_than_the_trial(case):
    """With a small part of the default budget."""
    wide = "--rates" in case["scenario"]
    policy, calls = ("price:calls=1e6", 5e5) if wide else ("price:calls=6e6", 2e6)
    results = wdmcore.compare(**keywords(case["scenario"]), policies=policy, calls=calls)
    assert pick(results)["low"] <= float(case["trial_price"])


@pytest.mark.slow
def test_the_bandwidth_goal_beats_first_fit_on_bandwidth():
    policy = "price:goal=bandwidth:calls=1e6"
    results = wdmcore.compare(
        **keywords(f"mesh:nsfnet {FLEXIBLE} --load 171.74118"), policies=["cs", policy],
        metrics="bandwidth_blocking", relative_to="cs", calls=3e5,
    )  # fmt: skip
    assert pick(results, "bandwidth_blocking_change")["high"] < -0.3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "share"),
    [({**RING, "link_load": 35}, 1), ({"topology": "mesh:nsfnet", "paths": 3, "load": 550}, 0.9)],
)
def test_the_fair_goal_equalises_blocking_at_less_loss_than_thresholds(scenario, share):
    policies = {"price": "price:goal=fair:calls=1e7", "mt": "mt:calls=2e7"}
    results = wdmcore.compare(
        **scenario, policies=policies, metrics=["worst_blocking", "fairness_ratio"], calls=1e7
    )
    assert value(results, "fairness_ratio", policy="price") <= 1.05
    ours, theirs = (value(results, "worst_blocking", policy=name) for name in policies)
    assert ours <= share * theirs


def slowly(rule):
    """The same costs, in a form that is not kept as sums by link or by pair of links."""
    arguments = rule.arguments()
    arguments["groups"] = [*rule.groups, [0, 1, 2]]
    arguments["group_prices"] = np.pad(rule.group_prices, [(0, 1), (0, 0)])
    return Given(**arguments)


@pytest.mark.parametrize(
    "case",
    [
        "mesh:usnet -w 70 --paths 6 --rates 25:100:25 --load 230",
        "mesh:usnet:duplex=true -w 200 --paths 3 --widths 1,9,40 --load 40 --converters 9,12",
        "mesh:nsfnet:duplex=true -w 40 --paths 4 --widths 1,2,4 --load 90 --moves reroute",
        "mesh:usnet -w 70 --paths 2 --widths 3,11 --load 90 --moves repack",
    ],
)
@pytest.mark.parametrize("form", ["link_sums", "pair_sums"])
def test_sums_that_are_kept_up_to_date_choose_as_recounting_does(case, form):
    scenario = wdmcore.make_scenario(**keywords(case))
    if form == "pair_sums":
        rule = CapacityLoss().rule(scenario)
    else:
        family = Family(scenario, wdmcore.trial_tally(scenario, wdmcore.PriceRule(scenario), 3000))
        rule = family.rule(family.starts[0], np.ones(1), 0, 100)
    slow = slowly(rule)
    for each, is_fast in ((rule, True), (slow.rule(scenario), False)):
        tables = scenario, each.groups, each.group_prices, each.block_capacity
        assert (getattr(price_tables, form)(*tables) is not None) == is_fast
    fast = wdmcore.trace(scenario, policy=Given(**rule.arguments()), calls=600)
    assert fast.rows == wdmcore.trace(scenario, policy=slow, calls=600).rows
    assert len({row["path"] for row in fast.rows}) > 1


def test_trials_side_by_side_meet_the_same_requests_on_any_cores():
    scenario = wdmcore.make_scenario("tandem:1", wavelengths=10, load=8)
    rules = [wdmcore.PriceRule(scenario), wdmcore.PriceRule(scenario, link_prices=1, worth=0)]
    shared, refusing = wdmcore.trial_tallies(scenario, rules, 2e5)
    assert shared.blocked.sum() / 2e5 == pytest.approx(erlang(8, 10), rel=0.03)
    assert refusing.blocked.sum() == refusing.offered.sum() == 2e5
    with using(jobs=1):
        assert wdmcore.trial_tallies(scenario, rules[:1], 2e5)[0].blocked == shared.blocked


def test_saved_prices_keep_their_toll_and_tell_of_other_moves(tmp_path):
    options = keywords("mesh:nsfnet -w 8 --paths 3 --load 90 --moves reroute:2")
    rule = wdmcore.solve(**options, policy="price:calls=1e5").rule
    wdmcore.save_policy(rule, tmp_path / "p.npz")
    saved = wdmcore.trace(**options, policy=tmp_path / "p.npz")
    assert rule.move_toll > 0
    assert saved.rows == wdmcore.trace(**options, policy=Given(**rule.arguments())).rows
    notes = wdmcore.trace(**options | {"moves": "none"}, policy=tmp_path / "p.npz").notes
    assert any("the difference is in the moves" in text for text in notes)
