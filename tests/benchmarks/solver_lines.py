"""The solver's lines. Each solve has a process of its own, so that its peak memory shows."""

import random
from functools import partial

from benchmarks.measuring import Line, alternating, in_a_process, same

OURS = """import wdmcore
options = dict(converters="all", weights="1,1.95,1", policy="{policy}", jobs={jobs})
wdmcore.solve("tandem", wavelengths=2, load=3, **options)
solution = wdmcore.solve("tandem", wavelengths={width}, load=1.5 * {width}, **options)
answer = solution.value, solution.seconds"""

QUANTECON = """import time
from support.quantecon_model import build
rest = [20.0] * 3, [1.0] * 3, [1, 1.95, 1], {discount}
build(2, *rest)[0].solve("modified_policy_iteration")  # compiles it
problem, start = build(40, *rest)
began = time.perf_counter()
found = problem.solve("modified_policy_iteration", epsilon=1e-6, max_iter=10**6)
answer = found.v[start], time.perf_counter() - began"""


def side(code, **values):
    (found, seconds), memory = in_a_process(code.format(**values))
    return (found, memory), seconds


def quantecon(options):
    beside = "QuantEcon's modified policy iteration"
    for discount, target in ((0.9, 10), (0.999, 50)):
        answers, seconds = alternating(
            options.repeats,
            ours=partial(side, OURS, policy=f"dp:{discount}", width=40, jobs=1),
            theirs=partial(side, QUANTECON, discount=discount),
        )
        (found, memory), (their_value, their_memory) = answers["ours"], answers["theirs"]
        same("QuantEcon", found, their_value, 1e-6 / their_value)
        work = f"`dp:discount={discount}`, 259,161 states, one core"
        figures = f"{seconds['ours']:.3g} and {seconds['theirs']:.3g} s"
        yield Line(work, beside, seconds["theirs"] / seconds["ours"], figures, at_least=target)
    figures = f"{memory:.0f} and {their_memory:.0f} MB"
    yield Line("its peak memory", beside, memory / their_memory, figures, at_most=0.2)


def solver_cores(options):
    sides = {f"on {jobs}": partial(side, OURS, policy="dp", width=80, jobs=jobs) for jobs in (1, 2)}
    answers, seconds = alternating(options.repeats, **sides)
    same("two cores", answers["on 2"][0], answers["on 1"][0], 0)
    same("the reference", answers["on 1"][0], 143.039368, 1e-8)
    figures = f"{seconds['on 2']:.3g} and {seconds['on 1']:.3g} s"
    ratio = seconds["on 1"] / seconds["on 2"]
    yield Line("`dp`, W = 80, two cores", "one core", ratio, figures, at_least=1.6)
    (_, memory), took = side(OURS, policy="dp", width=96, jobs=2)
    figures = f"{memory:.0f} MB, {took:.0f} s"
    yield Line(
        "memory, `dp`, W = 96, 7.7 million states", "1 GB", memory / 1000, figures, at_most=1
    )


HEAVY = """import wdmcore
options = {options}
wdmcore.solve("tandem", wavelengths=2, load=3)
ours = wdmcore.solve("tandem", **options)
options |= dict(algorithm="value-iteration", allow_unconverged=True)
# It can take minutes, so it is stopped early. That can only count against the default.
options["max_iterations"] = max(5 * ours.iterations, 10**8 // ours.states)
plain = wdmcore.solve("tandem", **options)
assert plain.low <= ours.high and ours.low <= plain.high
answer = ours.seconds, plain.seconds"""


def random_tandem(draw):
    width = draw.choice([30, draw.randint(4, 30), draw.randint(16, 30)])
    return {
        "wavelengths": width,
        "load": round(width * draw.uniform(1, 10), 1),
        "converters": draw.choice(["all", "all", "none"]),
        "weights": [1, round(0.5 * 20 ** draw.random(), 2), round(0.3 * 10 ** draw.random(), 2)],
        "traffic": "shares:" + ",".join(draw.choices("123", k=3)),
        "jobs": 1,
    }


def heavy_loads(options):
    tandems = [random_tandem(random.Random(seed)) for seed in range(100)]
    runs = [in_a_process(HEAVY.format(options=each)) for each in tandems]
    ours, theirs = max((seconds for seconds, _ in runs), key=lambda x: x[0] / x[1])
    work = "`dp` on 100 random tandems at loads of 1 to 10 W, the worst"
    yield Line(work, "value iteration", ours / theirs, f"{ours:.3g} and {theirs:.3g} s", at_most=2)
    memory, longest = max(own for _, own in runs), max(seconds[0] for seconds, _ in runs)
    figures = f"{memory:.0f} MB, {longest:.1f} s at most"
    yield Line("their peak memory, up to W = 30", "200 MB", memory / 200, figures, at_most=1)
