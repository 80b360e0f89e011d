"""The README's figures, computed afresh. This takes about two hours on two cores."""

from functools import cache

from benchmarks.measuring import Line
from support import figures, quotes
from support.helpers import ROOT


def headlines(options):
    text = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    for quote in quotes.readme(cache(lambda command: figures.Run(figures.rows_of(command)))):
        words = quote.strip("| ").replace(" | ", ", ")
        yield Line("a headline figure", "the README", float(quote in text), words, at_least=1)
