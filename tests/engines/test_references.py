"""Both engines against the reference answers and the paper's tables."""

import math

import pytest

import wdmcore
from support.helpers import RING, class_rows, keywords, misses_by, pick, references, value

EXACT = references("exact.csv")


def name(case):
    return f"{case.get('scenario') or case['table'] + case['link_load']} -p {case['policy']}"


def truths(case):
    return [float(each) for each in case["blocking_by_class"].split()]


@pytest.mark.parametrize("case", EXACT, ids=name)
def test_exact_answers(case):
    results = wdmcore.compare(**keywords(case["scenario"]), policies=case["policy"], method="exact")
    assert value(results, "reward") == pytest.approx(float(case["reward"]), abs=1e-6)
    assert [row["value"] for row in class_rows(results)] == pytest.approx(truths(case), abs=1e-6)
    assert {(row["method"], row["low"], row["high"]) for row in results.rows} == {
        ("exact", None, None)
    }


@pytest.mark.slow
def test_simulation_agrees_with_every_exact_answer():
    """One in twenty honest 95% intervals misses, so all of them are judged together."""
    misses = {}
    for seed, case in enumerate(EXACT):
        results = wdmcore.compare(
            **keywords(case["scenario"]),
            policies=case["policy"],
            method="simulate",
            calls=2e6,
            seed=seed,
        )
        rows = [pick(results, "reward"), *class_rows(results)]
        for row, truth in zip(rows, [float(case["reward"]), *truths(case)], strict=True):
            misses[name(case), row["class"]] = misses_by(row, truth)
    assert {key: miss for key, miss in misses.items() if miss > 2} == {}
    assert sum(miss <= 1 for miss in misses.values()) >= 0.92 * len(misses)


@pytest.mark.slow
@pytest.mark.parametrize("case", references("simulated.csv"), ids=name)
def test_other_simulators(case):
    results = wdmcore.compare(**keywords(case["scenario"]), policies=case["policy"])
    rows = [pick(results), *class_rows(results)]
    for row, truth in zip(rows, [float(case["blocking"]), *truths(case)], strict=False):
        assert row["low"] - 0.01 * truth <= truth <= row["high"] + 0.01 * truth


@pytest.mark.slow
@pytest.mark.parametrize("case", references("paper_tables.csv"), ids=name)
def test_the_papers_tables(case):
    results = wdmcore.compare(
        **RING,
        converters=case["converters"],
        link_load=case["link_load"],
        policies=case["policy"],
        method="simulate",
        calls=1e7,
    )
    close = []
    for row in class_rows(results):
        printed = float(case[f"B{row['class']}"])
        # 20% of the larger: one printed 0.00045 is truly 0.000541, which is 1.202 times it.
        room = 0.05 * printed if printed > 0.01 else max(0.2 * max(printed, row["value"]), 1e-5)
        close.append(row["low"] - room <= printed <= row["high"] + room)
    # These two rows were printed wrongly; simulated.csv holds what they should be.
    misprinted = (case["table"], case["link_load"]) == ("I", "40")
    assert all(close) != misprinted


def physical_cases():
    for case in references("physical.csv"):
        is_exact = not float(case["half_width"])
        yield pytest.param(case, 2e5, id=name(case))
        if not is_exact:
            yield pytest.param(case, 3e6, id=f"{name(case)}, long", marks=pytest.mark.slow)


@pytest.mark.parametrize(("case", "calls"), list(physical_cases()))
@pytest.mark.statistical
def test_bands_cores_and_pools_block_as_in_other_simulators(case, calls):
    row = pick(wdmcore.compare(**keywords(case["scenario"]), calls=calls))
    both = math.hypot((row["high"] - row["low"]) / 2, float(case["half_width"]))
    assert row["value"] == pytest.approx(float(case["blocking"]), abs=2 * both)
