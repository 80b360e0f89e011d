"""The search for the most load, and what it may limit."""

import numpy as np
import pytest
from scipy.optimize import brentq

import wdmcore
from support.helpers import agrees, erlang, misses_by, pick, value
from wdmcore._studies import searches

LINK = {"topology": "tandem:1", "wavelengths": 30, "solve_for": "load"}
WIDTHS = {1: 0.75, 4: 0.25}


def blocking_by_width(load, slots=30):
    """Kaufman and Roberts's recursion."""
    chances = [1.0]
    for busy in range(1, slots + 1):
        terms = (
            load * x * width * chances[busy - width] for width, x in WIDTHS.items() if width <= busy
        )
        chances.append(sum(terms) / busy)
    return {width: sum(chances[-width:]) / sum(chances) for width in WIDTHS}


TRUTHS = {
    "worst_blocking": lambda lost: lost[4],
    "blocking": lambda lost: 0.75 * lost[1] + 0.25 * lost[4],
    "bandwidth_blocking": lambda lost: (0.75 * lost[1] + lost[4]) / 1.75,
}


@pytest.mark.parametrize("target", TRUTHS)
def test_each_target_is_what_is_limited(target):
    """Repacking makes the link one pool of slots, as the recursion needs."""
    truth = brentq(lambda load: TRUTHS[target](blocking_by_width(load)) - 0.01, 1, 30)
    options = {"widths": WIDTHS, "class_by": "size", "moves": "repack", "calls": 2e5}
    results = wdmcore.dimension(**LINK, **options, blocking=0.01, target=target)
    assert agrees(row := pick(results, "max_load"), truth)
    assert row["load"] == row["value"]
    assert results.provenance["target"] == target
    assert f"Target: {target} at most 0.01." in repr(results)


def test_the_network_needs_fewer_wavelengths_than_its_worst_class():
    options = {"topology": "tandem", "converters": "all", "load": 20, "blocking": 0.02}
    counts = {
        target: value(wdmcore.dimension(**options, target=target), "wavelengths")
        for target in ("worst_blocking", "blocking")
    }
    assert counts["blocking"] < counts["worst_blocking"]
    enough, fewer = (
        value(
            wdmcore.compare("tandem", converters="all", load=20, wavelengths=counts["blocking"] - x)
        )
        for x in (0, 1)
    )
    assert enough <= 0.02 < fewer


def test_an_unknown_target_is_refused():
    with pytest.raises(wdmcore.InputError, match="did you mean 'bandwidth_blocking'"):
        wdmcore.dimension(**LINK, blocking=0.01, target="bandwidth")


@pytest.mark.slow
@pytest.mark.parametrize(("target", "calls"), [(0.001, 1e6), (0.05, 1e5)])
@pytest.mark.statistical
def test_the_interval_covers_the_true_load(target, calls):
    truth = brentq(lambda load: erlang(load, 30) - target, 1, 40)
    options = {"blocking": target, "target": "blocking", "method": "simulate", "calls": calls}
    rows = [pick(wdmcore.dimension(**LINK, **options, seed=x), "max_load") for x in range(100)]
    covered = sum(misses_by(row, truth) <= 1 for row in rows)
    print(f"{covered} of 100 intervals cover the true load")
    assert 89 <= covered <= 99


def test_most_calls_go_to_one_trial_beside_the_answer(monkeypatch):
    spent, computation = [], searches.Computation

    def counting(point, *others, **keywords):
        spent.append((point.effort.calls, point.scenario.load))
        return computation(point, *others, **keywords)

    monkeypatch.setattr(searches, "Computation", counting)
    options = {"blocking": 0.001, "target": "blocking", "calls": 2e6}
    found = value(wdmcore.dimension("nsfnet", paths=3, solve_for="load", **options), "max_load")
    calls, load = max(spent)
    assert calls == 2e6 > sum(each for each, _ in spent) / 2
    assert load == pytest.approx(found, rel=0.02)


def test_a_curve_that_jumps_is_bracketed():
    class Jumpy(wdmcore.TablePolicy):
        def rule(self, scenario):
            self.chance = 1 if scenario.load < 10 else 0.5
            return super().rule(scenario)

        def admit(self, path, free):
            return self.chance

    options = {"blocking": 0.01, "method": "simulate", "calls": 1e5, "policies": Jumpy()}
    results = wdmcore.dimension(**LINK, **options)
    assert value(results, "max_load") == pytest.approx(10, rel=0.01)


@pytest.mark.slow
def test_a_search_tunes_price_only_once(monkeypatch):
    spent, tallies = [], wdmcore.trial_tallies

    def counting(scenario, rules, calls, stream):
        if len(rules) != 2:  # two are the prices beside complete sharing, at each load
            spent.append(len(rules) * calls)
        return tallies(scenario, rules, calls, stream)

    monkeypatch.setattr(wdmcore, "trial_tallies", counting)
    options = {"topology": "nsfnet", "wavelengths": 16, "paths": 3, "policies": "price:calls=2e6"}
    wdmcore.compare(**options, load=130, calls=1e3)
    one_tuning = sum(spent)
    spent.clear()
    results = wdmcore.dimension(
        **options, solve_for="load", blocking=0.001, target="blocking", calls=1e6
    )
    assert sum(spent) == pytest.approx(one_tuning, rel=0.1)
    row = pick(results, "max_load")
    assert row["resolved"] == "price:blocking:calls=2000000"
    again = wdmcore.compare(**options, load=row["value"], calls=1e6, seed=5)
    assert value(again) == pytest.approx(0.001, rel=0.35)


def test_each_load_of_a_sweep_gets_the_prices_that_it_would_alone():
    options = {"topology": "nsfnet", "wavelengths": 8, "paths": 2, "policies": "price:calls=2e5"}
    swept = wdmcore.compare(**options, load=[30, 31, 110], calls=5000)
    for load in (31, 110):
        assert pick(swept, load=load) == pick(wdmcore.compare(**options, load=load, calls=5000))


def test_a_policy_does_its_slow_work_once_for_all_loads_of_each_network():
    asked = []

    def work(scenario):
        asked.append((scenario.wavelengths, scenario.load))
        wdmcore.note("it was tuned")
        return 1

    class Tuned(wdmcore.Policy):
        def rule(self, scenario):
            threshold = wdmcore.once_for_all_loads(scenario, Tuned, work)
            return wdmcore.TableRule([np.arange(scenario.wavelengths + 1) > threshold])

    options = {"topology": "tandem:1", "policies": Tuned(), "sweep": {"wavelengths": [10, 20]}}
    results = wdmcore.compare(**options, load=[3, 7, 30])
    assert asked == [(10, pytest.approx(7)), (20, pytest.approx(14))]
    assert value(results, load=7, wavelengths=10) == pytest.approx(erlang(7, 9))
    assert "it was tuned" in results.notes[-1]
