"""Calls that are moved: against a plain model, reference rows, and what must always hold."""

import copy
import random
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import wdmcore
from support.helpers import EXAMPLES, agrees, keywords, pick, references, value
from support.marks import slow
from support.plain_moves import PlainMover, by_cost, by_rules
from support.seeded import AllPrices, Callbacks, Halves, LinkPrices
from wdmcore._engines.evaluation import checked_rule
from wdmcore._engines.simulation.setup import Setup
from wdmcore._engines.simulation.tracing import idle_slots

NSFNET = {"topology": "mesh:nsfnet", "paths": 3}
NARROW = NSFNET | {"wavelengths": 6, "load": 75}
WIDE = NSFNET | {"wavelengths": 30, "rates": "25:100:25", "load": 60}
CASES = {
    "narrow": NARROW,
    "wide": WIDE,
    "narrow, converters": NARROW | {"converters": "4,6,9"},
    "wide, converters": WIDE | {"converters": "5,9,10"},
    "many words, duplex": {"topology": "ring:5:duplex=true", "paths": 2, "wavelengths": 140}
    | {"widths": "4,15,33", "load": 22},
}
KINDS = ["retune:2", "reroute:3", "repack"]
FIRST_ALLOWED = wdmcore.AgentPolicy(lambda _, masks: masks.argmax(axis=1))


def starts_in(cell):
    return tuple(map(int, str(cell).split()))


def place_in(row):
    starts = row.get("wavelengths", row["wavelength"])
    return None if row["path"] is None else (row["path"], starts_in(starts))


def moves_by_request(traced):
    found = defaultdict(list)
    for move in traced.moves:
        ends = [(move[f"{x}_path"], starts_in(move[f"{x}_wavelength"])) for x in ("from", "to")]
        found[move["for_call"]].append((move["call"], *ends))
    return found


def assert_as_the_plain_model(traced, plain):
    listed = moves_by_request(traced)
    for number, row in enumerate(traced.rows):
        found, moves = plain.offer(row)
        assert place_in(row) == (found and (found.path.rank, found.starts)), number
        own = [(x.number, (x.path.rank, x.starts), (y.path.rank, y.starts)) for x, y in moves]
        assert listed[number] == own, number
        assert row["moves"] == len(own)
    assert traced.facts["blocked"] > 0


@pytest.mark.parametrize("moves", KINDS)
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "rules", ["first first-fit", *slow("least-loaded last-fit", "lowest-slot best-fit")]
)
def test_each_call_and_move_is_as_in_a_plain_model(case, moves, rules):
    routing, assignment = rules.split()
    rules = {"routing": routing, "assignment": assignment}
    traced = wdmcore.trace(**CASES[case], **rules, moves=moves, calls=300, seed=2)
    assert_as_the_plain_model(traced, PlainMover(traced.scenario, by_rules(routing, assignment)))
    assert traced.moves


@pytest.mark.parametrize("moves", KINDS)
def test_a_thresholds_refusal_stands(moves):
    def admits(network, path, width):
        return network.free(path, width) > (path.rank > 0)

    traced = wdmcore.trace(**WIDE, policy="mt:0,0,0,0,0:alternate=1", moves=moves, calls=400)
    plain = PlainMover(traced.scenario, by_rules("first", "first-fit"), admits)
    assert_as_the_plain_model(traced, plain)
    refused = [row for row in traced.rows if row["cause"] == "refused"]
    assert refused
    assert traced.moves


@pytest.mark.parametrize("moves", KINDS)
@pytest.mark.parametrize("case", ["wide", *slow("wide, converters")])
def test_a_cost_places_moved_calls_and_sees_the_run_as_busy(case, moves):
    class Snug(wdmcore.CostPolicy):
        @staticmethod
        def cost(choice):
            above, spare = choice.start + choice.width, 0
            for link in choice.links:
                spare += 1 + (above < choice.idle.shape[1] and choice.idle[link, above])
            return spare

    def cost(network, links, start, width):
        return sum(1 + (start + width in network.idle[link]) for link in links)

    traced = wdmcore.trace(**CASES[case], policy=Snug(), moves=moves, calls=300)
    assert_as_the_plain_model(traced, PlainMover(traced.scenario, by_cost(cost)))
    assert traced.moves


class Refuser(wdmcore.TablePolicy):
    def admit(self, path, free):
        return False


class Tolls(wdmcore.PricingPolicy):
    def rule(self, scenario):
        arguments = AllPrices().rule(scenario).arguments()
        return wdmcore.PriceRule(scenario, **arguments | {"move_toll": 0.01, "shortlist": None})


class Shuffler(wdmcore.CallbackPolicy):
    """Makes moves at random, and keeps its own books of the spectrum."""

    def start(self, scenario):
        self.idle = np.arange(scenario.most_wavelengths) < scenario.link_wavelengths[:, None]

    def mark(self, call, state, idle):
        for links, at in zip(state.scenario.pieces(call.path), call.wavelengths, strict=True):
            self.idle[list(links), at : at + call.width] = idle
        assert np.array_equal(self.idle, state.idle_slots)

    def admitted(self, call, state):
        self.mark(call, state, False)

    def departed(self, call, state):
        self.mark(call, state, True)

    def make_room(self, state):
        slots, routes, draw = self.idle.shape[1], state.scenario.paths, state.random.integers
        for _ in range(12):
            path, start = state.paths[draw(len(state.paths))], int(draw(slots))
            for call in state.in_the_way(path, start) or ():
                others = routes[slice(*routes.first_path[call.path.pair : call.path.pair + 2])]
                if state.move(call, others[draw(len(others))], int(draw(slots))):
                    break
            if state.clear(path, start):
                return
            state.undo_moves()


POLICIES = {
    "random": {"assignment": "random", "routing": "least-loaded"},
    "most-used": {"assignment": "most-used"},
    "own wavelengths": {"policy": Halves()},
    "link prices": {"policy": LinkPrices()},
    "tolls": {"policy": Tolls()},
    "price": {"policy": "price:calls=1e5"},
    "capacity-loss": {"policy": "capacity-loss"},
    "callbacks": {"policy": Callbacks()},
    "its own moves": {"policy": Shuffler()},
    "an agent": {"policy": FIRST_ALLOWED},
}


def assert_no_slot_is_held_twice(traced):
    """Returns how many requests had a call moved that was not in their own way."""
    plain, listed, moves = (
        PlainMover(traced.scenario),
        moves_by_request(traced),
        traced.scenario.moves,
    )
    chains = 0
    for number, row in enumerate(traced.rows):
        request, changes = plain.request(row), []
        assert len(listed[number]) <= (moves.most or len(plain.held))
        for call, old, (rank, starts) in listed[number]:
            before = plain.held[call]
            assert (before.path.rank, before.starts) == old
            assert moves.kind != "retune" or rank == old[0]
            after = replace(before, path=before.paths[rank], starts=starts)
            changes.append((before, after))
            if moves.kind != "repack":  # make before break
                assert all(slot in plain.idle[link] for link, slot in plain.cells(after))
            plain.lift(before)
            if moves.kind != "repack":
                plain.put(after)
        for _, after in changes if moves.kind == "repack" else ():
            plain.put(after)
        assert place_in(row) or not changes
        if place := place_in(row):
            plain.put(own := replace(request, path=request.paths[place[0]], starts=place[1]))
            chains += any(set(plain.cells(own)).isdisjoint(plain.cells(x)) for x, _ in changes)
    assert [set(np.flatnonzero(link)) for link in traced._replay.idle[:, 0]] == plain.idle
    return chains


@pytest.mark.filterwarnings("ignore:the policy chooses")
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", [0, 1, *slow(*range(2, 15))])
def test_no_slot_is_ever_held_twice_or_left_held(policy, seed):
    draw = random.Random(f"{policy} {seed}")
    options = CASES[draw.choice(list(CASES))] | POLICIES[policy]
    options["moves"] = draw.choice([*KINDS, "reroute:1", "reroute:6"])
    options["load"] *= draw.uniform(1, 1.3)
    traced = wdmcore.trace(**options, calls=350, seed=seed)
    assert_no_slot_is_held_twice(traced)
    if not isinstance(own := options.get("policy"), str) and own is not FIRST_ALLOWED:
        scenario = traced.scenario
        rule = checked_rule(own or LinkPrices(), scenario)
        loop = Setup(scenario, rule, 0).new_run((seed, 0, 0)).loop
        loop.run(600)
        loop.drain()
        assert idle_slots(loop, scenario).all()


def test_prices_make_room_for_a_call_that_is_in_the_way_and_move_to_spare_a_dear_path():
    traced = wdmcore.trace(**WIDE, policy=Tolls(), moves="reroute", calls=1500, explain=True)
    assert assert_no_slot_is_held_twice(traced) > 0
    had_room = {line["call"] for line in traced.candidates if line["verdict"] == "outranked"}
    assert had_room & moves_by_request(traced).keys()
    taken = {x["call"]: x["path"] for x in traced.candidates if x["verdict"] == "taken"}
    assert taken == {x["call"]: x["path"] for x in traced.rows if x["path"] is not None}


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [x for x in references("lightpaths.csv") if "--moves" in x["scenario"]],
    ids=lambda x: f"{x['policy']} {x['scenario']}",
)
@pytest.mark.statistical
def test_the_reference_rows(case):
    """Prices are tuned with a small part of the default budget."""
    policy, calls = ("cs", 1e6) if case["kind"] == "match" else ("price:calls=5e5", 2e5)
    results = wdmcore.compare(
        **keywords(case["scenario"]), policies=policy, metrics=["blocking", "moves"], calls=calls
    )
    ours, theirs = pick(results), float(case["blocking"])
    error = np.hypot(ours["high"] - ours["value"], float(case["half_width"]))
    assert ours["value"] - theirs <= 1.5 * error
    if case["kind"] == "match":
        assert theirs - ours["value"] <= 1.5 * error
        moves = float(case["moves"] or value(results, "moves"))
        assert value(results, "moves") == pytest.approx(moves, rel=0.04)


def test_where_every_node_converts_a_narrow_call_gains_nothing_by_retuning():
    options = NARROW | {"converters": "all", "metrics": ["blocking", "moves"], "calls": 2e4}
    moved = wdmcore.compare(**options, moves="retune")
    assert moved.rows[:-1] == wdmcore.compare(**options).rows[:-1]
    assert value(moved, "moves") == 0


def test_on_a_line_repacking_is_as_good_as_converters():
    """Two-hop calls go first and take the lowest wavelengths, so continuity never binds."""
    options = {"topology": "tandem", "wavelengths": 5, "load": 7}
    exact = wdmcore.compare(**options, converters="all")
    assert agrees(pick(wdmcore.compare(**options, moves="repack", calls=1e5)), value(exact))


@pytest.mark.parametrize("policy", ["cp", "mt:calls=1e5", "dp", "optimal", "optimal:goal=fair"])
def test_the_other_built_in_policies_run(policy):
    options = {"topology": "tandem", "wavelengths": 4, "load": 5, "policies": policy}
    options["converters"] = "all" if "optimal" in policy else "none"
    moved = wdmcore.compare(**options, moves="reroute", calls=5e4)
    assert pick(moved)["method"] == "simulate"
    if not policy.startswith("mt"):  # none of them can gain by a move
        assert agrees(pick(moved), value(wdmcore.compare(**options)))


@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_only_the_simulator_moves_calls(method):
    with pytest.raises(wdmcore.NotApplicableError, match="does not handle calls that are moved"):
        wdmcore.compare("tandem", converters="all", load=5, moves="retune", method=method)


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ("rerout", "did you mean 'reroute'"),
        ("retune:0", "from 1 to 100"),
        ("reroute:x", "a whole number"),
        ("repack:3", "takes no number"),
        ("retune,reroute", "--sweep moves="),
        (3, "none, retune"),
    ],
)
def test_a_bad_kind_is_refused(moves, message):
    with pytest.raises(wdmcore.InputError, match=message):
        wdmcore.compare("tandem", load=5, moves=moves)


@pytest.mark.parametrize("moves", KINDS)
@pytest.mark.parametrize("case", ["narrow", "wide, converters"])
@pytest.mark.parametrize("actions", ["path", "path-and-start"])
def test_an_agent_that_takes_the_first_action_allowed_is_complete_sharing(case, moves, actions):
    agent = wdmcore.AgentPolicy(lambda _, masks: masks.argmax(axis=1), actions=actions)
    shared = wdmcore.trace(**CASES[case], moves=moves, calls=400)
    if actions == "path" or "converters" not in case:  # where a start is for every piece
        assert (
            wdmcore.trace(**CASES[case], policy=agent, moves=moves, calls=400).rows == shared.rows
        )
    refuser = wdmcore.AgentPolicy(lambda _, masks: np.full(len(masks), masks.shape[1] - 1))
    assert not wdmcore.trace(**CASES[case], policy=refuser, moves=moves, calls=50).moves


@pytest.mark.parametrize("moves", KINDS)
def test_an_environment_with_moves_can_be_copied_at_any_step(moves):
    env = wdmcore.make_env(**WIDE, moves=moves, assignment="random", observation="matrix")
    seen, info = env.reset(seed=1)
    offers = 0
    for _ in range(150):
        twin, action = copy.deepcopy(env), int(info["action_mask"].argmax())
        offers += action < 3 and not seen["request"][5 + 8 * action]
        seen, reward, *_, info = env.step(action)
        assert (reward == 0) == (action < 3)
        other, *_, other_info = twin.step(action)
        assert np.array_equal(other["busy"], seen["busy"])
        assert np.array_equal(other_info["action_mask"], info["action_mask"])
    assert offers


@pytest.mark.parametrize("case", ["wide", "narrow, converters"])
def test_a_trace_with_moves_is_a_state(case, tmp_path):
    options = CASES[case] | {"moves": "reroute"}
    traced = wdmcore.trace(**options, calls=400)
    traced.save(tmp_path / "state.csv")
    traced.plot(tmp_path / "trace.png")
    again = wdmcore.trace(
        **options | {"load": 1e6}, state=tmp_path / "state.csv", calls=1, policy=Refuser()
    )
    assert np.array_equal(again._replay.idle, traced._replay.idle)
    assert any(row["last_path"] is not None for row in traced.rows[-60:])


@pytest.mark.slow
@pytest.mark.statistical
def test_the_example_blocks_less_than_with_no_moves():
    results = wdmcore.compare(
        **WIDE, moves="reroute", plugins=EXAMPLES / "gentle.py", policies="gentle",
        metrics=["blocking", "moves"], calls=2000,
    )  # fmt: skip
    assert value(results) < value(wdmcore.compare(**WIDE, calls=2e4))
    assert value(results, "moves") > 0
    report = wdmcore.testing.check_plugin("gentle", plugins=EXAMPLES / "gentle.py", measure=False)
    assert report.facts["passed"]
    assert "with moves" in str(report)


def mover(make_room):
    methods = {"make_room": lambda _, state: make_room(state)}
    return type("Mine", (wdmcore.CallbackPolicy,), methods)()


def test_a_policy_that_clears_in_the_usual_order_is_the_plain_rule():
    def in_order(state):
        for count in (1, 2, 3):
            for path in state.paths:
                for start in range(state.scenario.wavelengths):
                    if len(state.in_the_way(path, start) or ()) == count and state.clear(
                        path, start
                    ):
                        return

    own = wdmcore.trace(**NARROW, policy=mover(in_order), moves="reroute", calls=500)
    usual = wdmcore.trace(**NARROW, moves="reroute", calls=500)
    assert (own.rows, own.moves) == (usual.rows, usual.moves)


@pytest.mark.parametrize(
    ("make_room", "message"),
    [
        (lambda state: True, "must return None"),
        (lambda x: x.move(x.calls()[0], x.calls()[0].path, [0, 1]), "2 starts for 1 segment"),
        (lambda x: x.move(replace(x.calls()[0], began=-1), x.paths[0], 0), "not in progress"),
        (lambda x: [x.move(call, x.paths[0], 0) for call in x.calls()], "another pair"),
    ],
)
def test_a_wrong_move_is_named(make_room, message):
    with pytest.raises(wdmcore.PluginError, match=message):
        wdmcore.trace(**NARROW, policy=mover(make_room), moves="reroute")


def test_calls_may_be_moved_only_when_the_policy_is_asked():
    class Meddler(wdmcore.CallbackPolicy):
        def blocked(self, path, state):
            state.clear(path, 0)

    with pytest.raises(wdmcore.PluginError, match="only a policy's make_room"):
        wdmcore.trace(**NARROW, policy=Meddler(), moves="reroute")
    notes = wdmcore.trace(**NARROW, policy=mover(print), moves="repack", calls=9).notes
    assert any("only under --moves retune or reroute" in text for text in notes)


def test_an_error_while_a_moved_call_is_placed_is_the_one_raised():
    class Failing(wdmcore.CallbackPolicy):
        def admit(self, path, state):
            return bool(1 / (not state.moving))

        def make_room(self, state):
            for start in range(6):
                try:
                    state.clear(state.paths[0], start)
                except wdmcore.PluginError:
                    return

    with pytest.raises(ZeroDivisionError):
        wdmcore.trace(**NARROW, policy=Failing(), moves="reroute")
