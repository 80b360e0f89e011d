"""`--physical`: against a plain model, reference rows and the bound."""

import copy
import random
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest

import wdmcore
from support.helpers import agrees, keywords, pick, random_graph, references, value, without_fibres
from support.marks import slow
from support.plain_noise import QRMSA, LivePlanner, decibels, noise_from, spans_on
from support.plain_rules import RULES, assert_as_planned, first_fit

NSFNET = {"topology": "mesh:nsfnet", "paths": 3, "wavelengths": 80, "rates": "100,200,400"}
ROWS = [x for x in references("lightpaths.csv") if "--physical" in x["scenario"]]


@pytest.mark.parametrize("case", ROWS, ids=lambda x: x["scenario"])
@pytest.mark.parametrize("calls", [1e5, *slow(3e6)])
def test_the_reference_rows(case, calls):
    ours = pick(wdmcore.compare(**keywords(case["scenario"]), metrics="blocking", calls=calls))
    error = np.hypot(ours["high"] - ours["value"], float(case["half_width"]))
    assert abs(ours["value"] - float(case["blocking"])) <= 1.5 * error


def random_case(draw, slots=24):
    """Half of the edges list spans of their own, with unlike losses."""
    network = wdmcore.Network.from_graph(without_fibres(random_graph(draw, 5, lengths=(300, 700))))
    links = list(network.links)
    for edge in draw.sample(network.edges, len(network.edges) // 2):
        count = int(links[edge.links[0]].length) // 100
        spans = [wdmcore.Span(100, draw.choice([0.17, 0.21]), 0.5, 0.25) for _ in range(count)]
        for link in edge.links:
            links[link] = replace(links[link], spans=spans)
    fibres = draw.choice([1, 1, 2])
    return {
        "topology": wdmcore.Network(network.nodes, links, duplex=draw.random() < 0.3),
        "paths": 2,
        "wavelengths": slots,
        "fibres": fibres,
        "rates": "40,100,250",
        "link_load": slots * fibres / 2,
    }


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", ["live", "worst"])
@pytest.mark.parametrize("seed", [0, *slow(1, 2, 3)])
def test_each_call_and_its_gsnr_are_as_in_a_plain_model(rule, kind, seed):
    draw = random.Random(f"{rule} {kind} {seed}")
    physical = f"{kind}:power={draw.choice([-3, -1])}:margin={draw.choice([0, 0.2])}"
    traced, _ = assert_as_planned(rule, 150, seed, physical=physical, **random_case(draw))
    assert kind == "worst" or "noise" in {row["cause"] for row in traced.rows}


def with_other_features(draw):
    options = random_case(draw, slots=18) | {"physical": "live:power=-2:margin=0.1"}
    nodes = options["topology"].nodes
    options["converters"] = draw.sample(nodes, draw.choice([0, 2, 4]))
    options["moves"] = draw.choice(["none", "retune:2", "reroute:2", "repack"])
    if options["moves"] != "repack":
        options["protection"] = draw.choice(["none", "dedicated", "shared"])
    return options | {"fibre_switching": options["fibres"] == 1 or draw.random() < 0.5}


@pytest.mark.parametrize("seed", [1, 12, 32, 148, *slow(*range(200, 244))])
@pytest.mark.statistical
def test_live_noise_with_several_other_features_is_as_in_a_plain_model(seed):
    rule = list(RULES)[seed % len(RULES)]
    traced, _ = assert_as_planned(rule, 70, seed, **with_other_features(random.Random(seed)))
    assert len({row["modulation"] for row in traced.rows}) > 1


@pytest.mark.parametrize("seed", range(12))
def test_a_live_trace_with_other_features_goes_on_from_its_own_rows(seed, tmp_path):
    options = with_other_features(random.Random(seed))
    whole = wdmcore.trace(**options, calls=300)
    for name, rows in (("before.csv", whole.rows[:200]), ("after.csv", whole.rows[200:])):
        wdmcore.Summary(facts={}, tables={"rows": rows}).save(tmp_path / name)
    first = wdmcore.trace(**options, requests=tmp_path / "before.csv")
    wdmcore.Summary(facts={}, tables={"rows": first.rows}).save(tmp_path / "state.csv")
    rest = wdmcore.trace(**options, state=tmp_path / "state.csv", requests=tmp_path / "after.csv")
    for one, other in zip(rest.rows, whole.rows[200:], strict=True):
        assert [one[x] for x in ("modulation", "wavelength")] == [
            other[x] for x in ("modulation", "wavelength")
        ]
        assert one["gsnr"] == pytest.approx(other["gsnr"], abs=1e-6)


class Auditor(wdmcore.CallbackPolicy):
    """Now and then, holds each call's running sum to one that is worked out from nothing."""

    found: ClassVar = []

    def __init__(self, every):
        self.every, self.seen = every, 0

    def admitted(self, call, state):
        self.seen += 1
        if self.seen % self.every:
            return
        scenario, calls = state.scenario, state.calls()
        step = 2 if scenario.network.duplex else 1

        def fibres(own):
            return list(zip(own.path.links, np.repeat(own.fibres, step).tolist(), strict=True))

        for each in calls:
            run, noise = (each.wavelengths[0], each.width - 1), 0
            for link, fibre in fibres(each)[::step]:
                spans = spans_on(scenario.network.links[link])
                for other in (x for x in calls if (link, fibre) in fibres(x)):
                    noise += noise_from(spans, -4, run, (other.wavelengths[0], other.width - 1))
            self.found.append((state.headroom(each), decibels(noise) - QRMSA[each.modulation][1]))


@pytest.mark.parametrize("seed", [0, *slow(1, 2)])
def test_running_sums_stay_true_in_a_long_run_and_no_call_is_below_its_threshold(seed):
    calls = 2e6 if seed else 5e4
    Auditor.found.clear()
    options = random_case(random.Random(seed), slots=70) | {"physical": "live:power=-4:margin=0"}
    wdmcore.compare(**options, policies=Auditor(calls // 25), calls=calls, jobs=1)
    running, afresh = np.transpose(Auditor.found)
    assert len(running) > 500
    assert running == pytest.approx(afresh, abs=1e-6)
    assert 0 <= afresh.min() < 0.02


@pytest.mark.parametrize("kind", ["worst", "live", *slow("live:margin=0")])
def test_price_blocks_less_than_cs_and_not_less_than_the_bound(kind):
    results = wdmcore.compare(
        **NSFNET | {"wavelengths": 48}, load=60, physical=kind, policies=["cs", "price:calls=2e5"],
        metrics="blocking", bound=True, calls=1e5,
    )  # fmt: skip
    cs, price, bound = (pick(results, policy=x) for x in ("cs", "price:calls=2e5", "bound"))
    assert bound["value"] < price["low"] < price["high"] < cs["low"]


@pytest.mark.parametrize("kind", ["worst", "live"])
@pytest.mark.parametrize("seed", [0, *slow(*range(1, 8))])
def test_no_policy_passes_the_bound(kind, seed):
    options = random_case(random.Random(seed)) | {"physical": f"{kind}:margin=0"}
    options["link_load"] *= 3
    policies = ["cs", "price:calls=1e5", "capacity-loss"]
    results = wdmcore.compare(**options, policies=policies, bound=True, calls=3e4)
    for policy in policies:
        assert pick(results, policy=policy)["high"] >= value(results, policy="bound") > 0
        assert pick(results, "reward", policy=policy)["low"] <= value(
            results, "reward", policy="bound"
        )


@pytest.mark.parametrize("seed", range(3))
def test_an_environments_mask_allows_only_what_noise_does(seed):
    options = random_case(random.Random(seed)) | {"physical": "live:power=-1:margin=0"}
    traced = wdmcore.trace(**options, calls=150)
    masks = []

    def first(_, own):
        masks.append(own[0].copy())
        return own.argmax(axis=1)

    wdmcore.trace(**options, calls=150, policy=wdmcore.AgentPolicy(first, actions="path-and-start"))
    planner, slots, expected = LivePlanner(traced.scenario, first_fit, 2), 24, []
    for row in traced.rows:
        call = planner.request(row)
        planner.numbers = iter(range(call.number, 1000))
        rooms = {x.rank: room for x in call.routes if (room := planner.room(call, x))}
        good = {rank * slots + at for rank, room in rooms.items() for at in room.starts[0]}
        expected += [good] if good else []
        planner.offer(row)
    found = [set(np.flatnonzero(mask[: 2 * slots]).tolist()) for mask in masks]
    assert [each for each in found if each] == expected


def test_a_copy_of_an_environment_keeps_its_noise():
    env = wdmcore.make_env(**NSFNET, load=120, physical="live:margin=0")
    env.reset(seed=0)
    twin, rewards = copy.deepcopy(env), []
    for _ in range(500):
        assert np.array_equal(env.action_masks(), twin.action_masks())
        action = env.action_masks().argmax()
        rewards.append(env.step(action)[1])
        twin.step(action)
    assert -400 < sum(rewards) < 0


def test_the_default_margin_avoids_the_trap_of_which_a_note_warns():
    def run(physical):
        options = NSFNET | {"wavelengths": 320, "paths": 5, "load": 450, "physical": physical}
        results = wdmcore.compare(**options, metrics=["blocking", "blocking_cause"], calls=5e4)
        return value(results), any("noise causes" in text for text in results.notes)

    (trapped, warned), (usual, also_warned) = run("live:margin=0"), run("live")
    assert trapped > 4 * usual
    assert (warned, also_warned) == (True, False)


@pytest.mark.parametrize("kind", ["worst", "live"])
def test_the_mean_gsnr_is_that_of_a_trace(kind):
    options = NSFNET | {"load": 80, "physical": kind}
    rows = wdmcore.trace(**options, calls=2e4, seed=1).rows[1000:]
    traced = np.mean([row["gsnr"] for row in rows if row["cause"] is None])
    assert value(wdmcore.compare(**options, metrics="gsnr", calls=5e4), "gsnr") == pytest.approx(
        traced, abs=0.1
    )


def test_a_path_in_describe_has_the_gsnr_of_its_worst_channel_at_full_load():
    options = {"wavelengths": 40, "rates": 100, "load": 1, "physical": "worst:power=-6"}
    network = wdmcore.Network(["a", "b"], [wdmcore.Link("a", "b", 1000)])
    (path,) = wdmcore.describe(network, **options).tables["by_path"]
    assert (path["modulation"], path["widths"]) == ("32QAM", "3")
    comb = wdmcore.line_noise(1000, 191.3125 + 0.025 * np.arange(20), 25, -6 + 10 * np.log10(2))
    assert path["gsnr"] == pytest.approx(comb.gsnr.min(), abs=0.01)


def test_the_default_power_gives_the_best_gsnr_of_a_sweep():
    options = NSFNET | {"wavelengths": 320, "rates": 200, "load": 1, "paths": 1}
    swept = wdmcore.compare(
        **options, physical="worst", sweep={"power": "-10:-4:1"}, metrics="gsnr", calls=1e4
    )
    best = max(swept.rows, key=lambda row: row["value"])["power"]
    assert best == round(wdmcore.describe(**options, physical="worst").facts["power"]) == -7


def test_the_rows_of_a_live_trace_are_a_state_from_which_it_goes_on(tmp_path):
    options = NSFNET | {"load": 120, "physical": "live:margin=0.1"}
    whole = wdmcore.trace(**options, calls=900, explain=True)
    for name, rows in (("state.csv", whole.rows[:600]), ("requests.csv", whole.rows[600:])):
        wdmcore.Summary(facts={}, tables={"rows": rows}).save(tmp_path / name)
    rest = wdmcore.trace(
        **options, state=tmp_path / "state.csv", requests=tmp_path / "requests.csv"
    )
    for one, other in zip(rest.rows, whole.rows[600:], strict=True):
        assert (one["modulation"], one["wavelength"]) == (other["modulation"], other["wavelength"])
        assert one["gsnr"] == pytest.approx(other["gsnr"], abs=1e-6)
    taken = [x for x in whole.tables["candidates"] if x["verdict"] == "taken"]
    carried = [x for x in whole.rows if x["cause"] is None]
    assert [(x["modulation"], x["gsnr"]) for x in taken] == [
        (x["modulation"], x["gsnr"]) for x in carried
    ]


def test_a_callback_reads_the_gsnr_that_the_call_then_has():
    read = []

    class Clearest(wdmcore.CallbackPolicy):
        def place(self, paths, state):
            start = max(state.starts(paths[0]), key=lambda x: state.gsnr(paths[0], x))
            read.append(state.gsnr(paths[0], start))
            return paths[0], start

    rows = wdmcore.trace(**NSFNET, load=100, physical="live", policy=Clearest(), calls=300).rows
    assert read == pytest.approx([row["gsnr"] for row in rows if row["cause"] is None])
    with pytest.raises(wdmcore.WdmError, match="needs --physical live"):
        wdmcore.trace(**NSFNET, load=100, physical="worst", policy=Clearest(), calls=5)


@dataclass(frozen=True)
class Hiss(wdmcore.NoiseModel):
    """Each km adds the same noise, and calls do not disturb one another."""

    per_km: float = 1e-19

    def ase(self, link, frequency):
        return self.per_km * link.length


class HissPlugin:
    @wdmcore.hookimpl
    def wdmcore_noise_models(self):
        return {"hiss": Hiss}


@pytest.mark.parametrize("kind", ["worst", "live"])
def test_a_third_partys_model_of_noise_by_length_is_a_table_of_reaches(kind):
    density = 1e-3 / 12.5e9  # at 0 dBm
    reaches = [
        wdmcore.Modulation(name, density / 2e-18 / 10 ** (needs / 10), gbps)
        for name, (gbps, needs) in QRMSA.items()
    ]
    options = NSFNET | {"load": 60, "calls": 2e4, "metrics": "blocking", "plugins": [HissPlugin()]}
    noisy = wdmcore.compare(**options, physical=f"{kind}:model=hiss:per_km=2e-18:power=0:margin=0")
    assert value(noisy) == value(wdmcore.compare(**options, modulations=reaches)) > 0
    with pytest.raises(wdmcore.InputError, match="under Hiss no power is the best"):
        wdmcore.compare(**options, physical=f"{kind}:model=hiss")


def test_saved_prices_keep_their_headroom_and_know_their_noise(tmp_path):
    options = NSFNET | {"load": 120, "physical": "live:margin=0"}
    rule = wdmcore.PriceRule(wdmcore.make_scenario(**options), headroom=0.5)
    wdmcore.save_policy(rule, tmp_path / "prices.npz")
    saved = wdmcore.load_policy(tmp_path / "prices.npz")
    results = wdmcore.compare(**options, policies=saved, calls=5e4)
    assert agrees(
        pick(results), value(wdmcore.compare(**options | {"physical": "live"}, calls=3e5))
    )
    notes = wdmcore.compare(**options | {"physical": "live"}, policies=saved, calls=1e3).notes
    assert any("noise" in text and "saved" in text for text in notes), notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"physical": "lives"}, "did you mean 'live'"),
        ({"physical": "live:loss=200"}, "the loss must be from 0.05 to 1 dB/km, not 200"),
        ({"physical": "live:span=80000"}, "the span must be from 1 to 300 km"),
        ({"physical": "live:dispersion=1.67e-5"}, "the dispersion must be from 1 to 50 ps/nm/km"),
        ({"physical": "live:area=83e-12"}, "the area must be from 20 to 300"),
        ({"physical": "live:noise_figure=nan"}, "noise_figure"),
        ({"physical": "worst:power=100"}, "the power must be from -40 to 15 dBm"),
        ({"physical": "worst:margin=-1"}, "the margin must be from 0 to 20 dB"),
        ({"physical": "worst:pwer=1"}, "did you mean 'power'"),
        ({"physical": "worst:power=1,power=2"}, "power is given twice"),
        ({"physical": "worst:-7"}, "as in power=-7"),
        ({"physical": "none:power=1"}, "none takes no settings"),
        ({"physical": "worst:model=egn"}, "did you mean 'gn'"),
        ({"physical": "worst", "topology": "ring:4"}, "1 -> 2 has none; give the lengths"),
        ({"physical": "worst", "rates": None}, "it needs --rates"),
        ({"physical": "worst", "modulations": "deeprmsa"}, "needs each format's SNR"),
        ({"modulations": "qrmsa"}, "add --physical worst or live"),
        ({"sweep": {"power": "-7,-6"}}, "--physical"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(wdmcore.WdmError, match=message):
        wdmcore.compare(**NSFNET | {"load": 50, "calls": 1e3} | options)


def test_a_note_tells_of_pairs_that_no_format_reaches():
    notes = wdmcore.describe(
        **NSFNET | {"wavelengths": 480}, load=1, physical="worst:power=-20"
    ).notes
    assert any("too noisy for every format" in text for text in notes)


def test_a_policys_own_power_is_still_swept_in_braces():
    policy = "mt:{power},0,0,0,0"
    results = wdmcore.compare(
        "nsfnet", load=400, policies=policy, sweep={"power": [1, 2]}, calls=1e3
    )
    assert {row["policy"] for row in results.rows} == {"mt:1,0,0,0,0", "mt:2,0,0,0,0"}


def test_spans_change_a_studys_key():
    from wdmcore._model.digest import content_digest

    one, other = (wdmcore.Link("a", "b", 80, spans=[wdmcore.Span(80, x)]) for x in (0.2, 0.3))
    assert content_digest(one, {}) != content_digest(other, {})
