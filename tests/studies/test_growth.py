"""`grow`, against an independent simulator's answers and cases that can be worked out by hand."""

import math

import pytest

import wdmcore
from support.helpers import AdmitAll, agrees, keywords, pick, references, value

ROWS = [row for row in references("growth.csv") if row["command"] == "grow"]
CASES = dict.fromkeys((row["scenario"], row["state"]) for row in ROWS)
NEVIN = "benchmark:nevin/nsfnet"
SMALL = {"topology": "nsfnet", "wavelengths": 16, "paths": 3, "runs": 40}


@pytest.mark.parametrize(("scenario", "state"), CASES)
def test_the_reference_rows(scenario, state, write):
    options = keywords(scenario)
    if state:
        options["state"] = write("state.csv", state.replace(";", "\n"))
    results = wdmcore.grow(**options, runs=400, bound=True)
    own = [row for row in ROWS if (row["scenario"], row["state"]) == (scenario, state)]
    for row in (row for row in own if row["kind"] in ("match", "exact", "bound")):
        where = {"policy": row["policy"], "until": row["until"]}
        ours, truth = pick(results, row["metric"], **where), float(row["value"])
        if row["kind"] != "match":
            assert ours["value"] == pytest.approx(truth, rel=1e-5), row
            continue
        allowed = 2 * math.hypot(ours["high"] - ours["value"], float(row["half_width"]))
        assert ours["value"] == pytest.approx(truth, abs=allowed), row
        if row["metric"] == "carried":
            spread = value(results, "carried_deviation", **where)
            assert spread == pytest.approx(float(row["deviation"]), rel=0.15), row
            assert truth < value(results, "carried", policy="bound", until=row["until"])


@pytest.mark.slow
def test_price_passes_the_published_agents():
    results = wdmcore.grow(NEVIN, policies=["price", "price:goal=carried"])
    assert value(results, "carried", policy="price", until="first") >= 5750
    assert value(results, "carried", policy="price", until="end") >= 7200
    assert value(results, "carried", policy="price:goal=carried", until="end") >= 8050
    assert [x.split(":")[1] for x in results.notes if "a fifth" in x] == ["goal=carried"]


def test_price_puts_off_the_first_refusal_and_stays_under_the_bound():
    results = wdmcore.grow(**SMALL, policies=["cs", "price:calls=2e5"], bound=True)
    cs, price, bound = (
        value(results, "carried", policy=x, until="first")
        for x in ("cs", "price:calls=2e5", "bound")
    )
    assert 1.1 * cs < price < bound


def test_only_the_goal_carried_refuses_a_demand_that_fits():
    """A demand of two hops takes the place of two of one hop."""
    options = {"wavelengths": 10, "calls": 300, "runs": 20, "traffic": "uniform"}
    results = wdmcore.grow("tandem", policies=["price", "price:goal=carried"], **options)
    assert value(results, "carried", policy="price:goal=carried", until="end") == 20
    assert value(results, "carried", policy="price", until="first") >= 10
    assert value(results, "carried", policy="price", until="end") < 17
    assert "1 to 3" in " ".join(results.notes)


def test_the_moments_on_one_link():
    """Four fit, so the share refused passes a half at the ninth demand."""
    results = wdmcore.grow("tandem:hops=1", wavelengths=4, blocking=0.5, calls=8, rates=None)
    assert [value(results, "carried", until=x) for x in ("first", "blocking", "end")] == [
        4,
        None,
        4,
    ]
    assert "had not reached 'blocking'" in " ".join(results.notes)


def test_the_mean_of_random_widths_has_a_closed_form():
    """In two slots: 1 and 1 are carried in a quarter of the runs, and otherwise one demand."""
    results = wdmcore.grow("tandem:hops=1", wavelengths=2, widths="1,2", runs=4000)
    assert agrees(pick(results, "carried", until="first"), 1.25)
    assert agrees(pick(results, "carried_deviation", until="first"), math.sqrt(3) / 4)


def test_years_go_by_rates_if_the_state_has_them(write):
    formats = write("f.csv", "name,gbps_per_slot,reach\nonly,100,9999\n")
    network = write("n.csv", "source,target,km\na,b,1\n")
    options = {"modulations": formats, "guard": 0, "rates": 100, "wavelengths": 10, "yearly": 1}
    state = write("s.csv", "path,wavelength,rate,width\na-b,0,200,2\n")
    results = wdmcore.grow(f"mesh:{network}:duplex=true", state=state, **options)
    assert value(results, "carried_tbps", until="first") == pytest.approx(0.8)
    assert value(results, "years", until="first") == pytest.approx(math.log2(5))
    state = write("s.csv", "path,wavelength,rate,width\na-b,0,200,2\na-b,2,,1\n")
    with pytest.raises(wdmcore.InputError, match="line 3 has none"):
        wdmcore.grow(f"mesh:{network}:duplex=true", state=state, **options)


def test_every_policy_meets_the_same_demands_on_any_number_of_cores():
    one = wdmcore.grow(**SMALL, policies={"cs": "cs", "mine": AdmitAll()}, jobs=1)
    other = wdmcore.grow(**SMALL, jobs=2)
    for until in ("first", "blocking"):
        ours = {value(one, "carried", policy=x, until=until) for x in ("cs", "mine")}
        assert ours == {value(other, "carried", until=until)}


@pytest.mark.parametrize(
    "options",
    [
        {"converters": "all"},
        {"fibres": 2},
        {"protection": "shared"},
        {"protection": "dedicated"},
        {"moves": "retune"},
        {"transceivers": 9},
        {"services": "gold=1,plain=3"},
        {"rates": "100,400", "wavelengths": 60, "physical": "worst"},
        {"rates": "100,400", "wavelengths": 60, "physical": "live"},
        {"rates": "100,400", "wavelengths": 60, "grooming": True},
        {"rates": 400, "wavelengths": 60, "regenerators": 2},
        {"rates": 100, "wavelengths": 30, "bands": "C,L"},
        {"rates": 100, "wavelengths": 30, "cores": 3},
    ],
    ids=str,
)
def test_each_feature_grows_and_stays_under_its_bound(options):
    results = wdmcore.grow(**SMALL | options, policies=["cs", "price:calls=1e5"], bound=True)
    for row in (x for x in results.rows if x["metric"] == "carried" and x["policy"] != "bound"):
        assert 0 < row["low"] < value(results, "carried", policy="bound", until=row["until"])


def test_a_plugins_policy_may_prepare_for_growth():
    class Cheapest(wdmcore.Policy):
        def __init__(self, growth=None):
            self.growth = growth

        def for_growth(self, growth):
            return Cheapest(growth)

        def rule(self, scenario):
            return wdmcore.PathCostRule(self.growth.slots, 1, worth=1)

    results = wdmcore.grow("tandem", wavelengths=5, policies={"mine": Cheapest()}, calls=200)
    assert value(results, "carried", until="end") == 10


def test_the_benchmark_is_beside_the_published_figures(cli):
    done = cli("benchmark nevin/nsfnet -p cs")
    assert "7,171" in done.stdout or "7171" in done.stdout
    assert "7,09" in done.stdout or "709" in done.stdout


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--load 5", "--load"),
        ("--yearly 0.3", "needs --state"),
        ("--yearly 30", "such as 0.3"),
        ("--blocking 1", "below 1"),
        ("--runs 1", "runs"),
        ("-m blocking", "carried"),
        ("--profile 0=1,8=2", "--profile"),
        ("-p price:goal=carried", "--calls"),
        ("-p optimal", "optimal"),
    ],
)
def test_what_has_no_meaning_is_refused(options, words, cli):
    done = cli(f"grow nsfnet -w 8 {options}")
    assert done.exit_code
    assert words in " ".join(done.stderr.split())
