"""The lines of bands, cores and regenerators."""

from functools import partial

from benchmarks.measuring import alternating
from benchmarks.simulator_lines import line, ours

CALLS = 2_000_000
RATES = {"rates": "50,100,200"}


def beside(options, work, plain, changes, words, at_least):
    sides = {"with": partial(ours, CALLS, **plain | changes), "none": partial(ours, CALLS, **plain)}
    answers, speeds = alternating(options.repeats, **sides)
    work += f", which blocks {answers['with']:.3f}"
    words += f", which blocks {answers['none']:.3f}"
    return line(work, words, speeds, "with", "none", at_least=at_least)


def bands(options):
    one = {"wavelengths": 384, "rates": "200,400,800", "physical": "worst:power=-8", "load": 270}
    three = {"bands": "C,L,S", "load": 800}
    yield beside(options, "NSFNET, three bands of 384", one, three, "one band", 0.3)


def crosstalk(options):
    cores = RATES | {"wavelengths": 64, "cores": 7, "load": 560}
    work = "NSFNET, seven cores of 64, `--crosstalk -52`"
    yield beside(options, work, cores, {"crosstalk": -52}, "none", 0.1)


def regenerators(options):
    plain = RATES | {"wavelengths": 100, "load": 160}
    for pools in ("4=10,6=10,9=10", "all=10"):
        work = f"NSFNET, `--regenerators {pools}`"
        yield beside(options, work, plain, {"regenerators": pools}, "none", 0.15)
