"""The guides quote what their commands print. tests/support/figures.py records that anew."""

import re

import pytest

from support import figures, quotes
from support.helpers import ROOT

RECORDED = figures.recorded()
GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))
TUNED = re.compile(r" -p (price|capacity-loss)\S*")
TUNED_IN_FULL = (
    "compare mesh:nsfnet --paths 5 --converters all --load 600 ",
    "benchmark ptrnet40/nsf",
    "compare benchmark:ptrnet40/nsfnet ",  # alone, cs would be swept in one pass, on other requests
)
BOUNDED_IN_FULL = "benchmark ptrnet80/nsfnet "


def _is_quick(command):
    """Without its tuned policies, if it has any others."""
    has_others = " -p " in TUNED.sub("", command) or " -p " not in command
    return has_others and " --seed " not in command


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.name)
def test_each_figure_in_a_guide_is_one_that_was_recorded(page):
    text = " ".join(re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8")).split())
    quoted = quotes.GUIDES.get(page.name, lambda run: ())
    for quote in quoted(lambda command: figures.Run(RECORDED[command])):
        assert quote in text
        text = text.replace(quote, "")
    assert re.findall(r".{0,30}(?:\d\.\d|\d,\d{3}|\d%(?! interval)).{0,10}", text) == []


def test_the_readmes_figures_were_recorded():
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    for quote in quotes.readme(lambda command: figures.Run(RECORDED[command])):
        assert quote in " ".join(text.split())


@pytest.mark.slow
@pytest.mark.parametrize("command", [x for x in RECORDED if x != quotes.TRAINING and _is_quick(x)])
@pytest.mark.statistical
def test_a_command_prints_what_was_recorded(command):
    """Tuning them all would take an hour. No policy's rows depend on the others beside it."""
    if "gnpy" in command:
        pytest.importorskip("gnpy")
    untuned = TUNED.sub("", command)
    if command.startswith("benchmark") and BOUNDED_IN_FULL not in command:
        untuned += " --no-bound"
    found = figures.rows_of(command if command.startswith(TUNED_IN_FULL) else untuned)
    assert found
    for key, numbers in found.items():
        # The search for a bound follows the processor's rounding: AVX-512 moves one by 2e-6.
        tolerance = 1e-4 if {"bound", "gap"} & set(key.split()) else 1e-6
        assert numbers == pytest.approx(RECORDED[command][key], rel=tolerance), key
