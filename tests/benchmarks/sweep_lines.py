"""The lines of work that is many runs on the same requests: sweeps, searches and tunings."""

import sys
from functools import partial

import wdmcore
from benchmarks.measuring import Line, alternating, in_a_process, same, timed
from benchmarks.regression_lines import release_python
from benchmarks.simulator_lines import CALLS, DEEPRMSA, NSFNET, c_loop, line
from support.helpers import DATA, value

SWEEP = NSFNET | {"load": "400:575:25"}
FLEXIBLE_SWEEP = NSFNET | DEEPRMSA | {"load": "140:210:10"}
TIMED = """import time, wdmcore
wdmcore.compare("mesh:sndlib/germany50", load=1, calls=1e3, policies="price:calls=1e5")
began = time.perf_counter()
rows = wdmcore.{command}.rows
seconds = time.perf_counter() - began
answer = [x["value"] for x in rows if {wanted}][{place}], seconds"""


def swept(middle, jobs=1, **options):
    """The blocking at one of its eight loads, and millions of calls a second."""
    results, seconds = timed(lambda: wdmcore.compare(**options, calls=5e6, jobs=jobs))
    return value(results, load=middle), 8 * 5 / seconds


def lanes(options):
    plain = partial(swept, 500, **SWEEP, metrics="blocking:all")
    with c_loop(options.baseline, [DATA / "nsfnet_k5.routes", 40, 500, CALLS]) as theirs:
        sides = {"plain": plain, "all": partial(swept, 500, **SWEEP), "two": partial(plain, 2)}
        answers, speeds = alternating(options.repeats, **sides, **{"C": theirs} if theirs else {})
    same("two cores", answers["two"], answers["plain"], 0)
    yield line("eight loads on NSFNET, two cores", "one core", speeds, "two", "plain", at_least=1.8)
    if not theirs:
        return
    same("the C loop", answers["plain"], answers["C"], 0.02)
    beside = "a single-purpose C loop"
    yield line("eight loads on NSFNET, blocking", beside, speeds, "plain", "C", at_least=2.5)
    yield line("the same with the default metrics", beside, speeds, "all", "C", at_least=2)
    routes = options.baseline.with_name("rmsa_nsfnet_k5.routes")
    with c_loop(options.baseline.with_name("rmsa.c"), [routes, 100, 170, CALLS]) as theirs:
        side = partial(swept, 170, **FLEXIBLE_SWEEP, metrics="blocking:all")
        answers, speeds = alternating(options.repeats, ours=side, C=theirs)
    same("the flexible C loop", answers["ours"], answers["C"], 0.02)
    yield line("eight loads on flexible NSFNET", beside, speeds, "ours", "C", at_least=1.8)


def beside_the_release(options, command, metric, place=0):
    """One of the command's values of that metric, and its seconds: now, and in the last release."""
    wanted = f"x['metric'] == {metric!r} and x['class'] is None and x['method'] != 'published'"
    code = TIMED.format(command=command, wanted=wanted, place=place)
    pythons = {"now": sys.executable, "then": release_python(options.release_python)}
    sides = {side: lambda x=python: in_a_process(code, x)[0] for side, python in pythons.items()}
    return alternating(options.repeats, **sides)


def time_line(work, seconds, share):
    figures = f"{seconds['now']:.3g} and {seconds['then']:.3g} s"
    return Line(work, "version 0.3.0", seconds["now"] / seconds["then"], figures, at_most=share)


def searches(options):
    nsfnet = "'mesh:nsfnet', paths=5, load=500"
    germany = "'mesh:sndlib/germany50', paths=5, load=900"
    for work, command, metric, tolerance, share in [
        ("tuning `mt` on NSFNET", f"compare({nsfnet}, policies='mt'", "blocking", 0.01, 0.5),
        ("`--cut each` on germany50", f"compare({germany}, cut='each'", "blocking", 0, 0.5),
        ("`upgrade` on NSFNET", f"upgrade({nsfnet}, add='fibres=2'", "blocking", 0, None),
        ("`dimension` on NSFNET", f"dimension({nsfnet}, blocking=0.01", "wavelengths", 0, None),
    ]:
        answers, seconds = beside_the_release(options, f"{command}, jobs=1)", metric)
        same(work, answers["now"], answers["then"], tolerance)
        yield time_line(work, seconds, share)


def capacity(options):
    for name in options.only.split() or ("ptrnet40/nsfnet", "deeprmsa/nsfnet"):
        command = f"benchmark({name!r}, policies='price', bound=False, jobs=1)"
        loads, seconds = beside_the_release(options, command, "nominal_load")
        yield time_line(f"the capacity of `price` on `{name}`", seconds, round(1 / 3, 3))
        figures = f"{loads['now']:.1f} and {loads['then']:.1f} Erlangs"
        yield Line("that capacity", "version 0.3.0", loads["now"] / loads["then"], figures, 1)


def priced_sweep(options):
    command = "compare('benchmark:ptrnet40/nsfnet', load='240:280:10', policies='price', jobs=1)"
    answers, seconds = beside_the_release(options, command, "blocking", place=2)
    same("the sweep under price", answers["now"], answers["then"], 0.1)
    yield time_line("five loads under `price` on `ptrnet40/nsfnet`", seconds, 0.25)


def steadiness(options):
    run = partial(wdmcore.compare, "benchmark:maskrsa/jpn48", load=212.7, policies="price")
    found = sorted(value(run(seed=seed, metrics="blocking")) for seed in (*range(1, 8), 977))
    figures = ", ".join(f"{each:.3%}" for each in found)
    work = "`price` on `maskrsa/jpn48` at 212.7 Erlangs, the worst of eight seeds"
    yield Line(work, "a blocking of 0.125%", found[-1] / 0.00125, figures, at_most=1)
