"""Each figure that a guide or the README quotes, and the command that it comes from."""

import re
import statistics
from typing import NamedTuple

from support.helpers import ROOT
from wdmcore._agents.episodes import EPISODE_CALLS

TRAINING = "train.py"


def row(*cells):
    return f"| {' | '.join(cells)} |".replace("  ", " ")


def rounded_up(points):
    return f"{-(-points // 0.01) * 0.01:.2g}"


def agents(run):
    own = run(TRAINING)
    for name, small, large in [
        ("`cs`", "cs", "cs"),
        ("the agent", "agent", "agent"),
        ("`optimal`; `price`", "optimal", "price"),
        ("the bound", "bound", "bound"),
    ]:
        reward = own.number(f"tandem {small} reward", 2, interval=small == "agent")
        yield row(name, reward, own.percent(f"nsfnet {large} blocking", 2, large != "bound"))
    script = (ROOT / "docs" / "examples" / "agents" / TRAINING).read_text()
    steps = int(re.findall(r"trained\(small, (\w+)", script)[0])
    yield from (f"after {steps:,} steps", f"by default {EPISODE_CALLS:,}")


BENCHMARKS = [
    *(f"deeprmsa/{name}" for name in ("nsfnet", "cost239", "usnet")),
    *(f"maskrsa/{name}" for name in ("nsfnet", "jpn48")),
    *(f"ptrnet{slots}/{name}" for slots in (40, 80) for name in ("nsfnet", "cost239", "usnet")),
]


SEEDS = range(5)


class Capacity(NamedTuple):
    """Over the seeds. `doubt` is the widest half-width of their intervals, as a share."""

    median: float
    least: float
    most: float
    doubt: float

    @classmethod
    def of(cls, runs, key):
        values, halves = zip(*(rows[key] for rows in runs), strict=True)
        middle = statistics.median(values)
        return cls(middle, min(values), max(values), max(halves) / middle)

    def __str__(self):
        least, most = f"{self.least:.0f}", f"{self.most:.0f}"
        return f"{self.median:.0f}" + ("" if least == most else f" ({least}–{most})")


def capacity_commands(name):
    """Without moves and with them, for each seed. The first also finds the bound."""
    plain = f"benchmark {name} -p cs -p price"
    moved = f"benchmark {name} -p price --moves reroute:3 --no-bound --calls 5e6"
    return (
        [f"{plain} --no-bound --seed {seed}" if seed else plain for seed in SEEDS],
        [f"{moved} --seed {seed}" if seed else moved for seed in SEEDS],
    )


def capacities(run):
    """For each benchmark, its nominal capacities by who reaches them."""
    for name in BENCHMARKS:
        plain, moved = ([run(x).rows for x in commands] for commands in capacity_commands(name))
        found = {x: Capacity.of(plain, f"{x} nominal_load") for x in ("cs", "price")}
        found["moved"] = Capacity.of(moved, "price nominal_load")
        found["wide"] = Capacity.of(plain, "price bandwidth_blocking")
        given = {key.removesuffix(" nominal_load"): x[0] for key, x in plain[0].items()}
        yield name, found, given | {"best": max(given["heuristic"], given["transformer"])}


def benchmarks(run):
    widest = 0
    for name, ours, given in capacities(run):
        cells = f"{given['best']:.0f}", str(ours["cs"]), str(ours["price"])
        gain = f"{ours['price'].median / given['best'] - 1:+.1%}"
        yield row(f"`{name}`", *cells, gain, f"{ours['wide'].median:.2%}")
        cells = f"{given['repacking']:.0f}", str(ours["moved"]), f"{given['bound']:.0f}"
        yield row(f"`{name}`", *cells, f"{ours['moved'].median / given['bound']:.2f}")
        widest = max(widest, *(ours[key].doubt for key in ("cs", "price", "moved")))
    yield f"known to within {-(-widest // 0.001) / 10:.1f}%"
    own = run("compare benchmark:large/usa100 -p cs -p price -m blocking --calls 2e6")
    shared, priced = own.percent("cs blocking", 2), own.percent("price blocking", 3)
    yield f"`cs` blocks {shared} and `price` {priced}"
    yield f"has 100 nodes and {100 * 99 * 70:,} candidate paths"
    # These are published, or are part of the method.
    yield from ("XLRON's MSCL is 0.065%", "blocks 0.1% of its calls", "good to about 1%")
    yield from ("really offers 68.7%", "2 to 19% higher")


def moves(run):
    sweep = "--sweep moves=none,retune:3,reroute:3 -m blocking -m moves --bound"
    own = run(f"compare mesh:nsfnet --paths 5 --load 600 -p cs -p price {sweep}")
    for name, key in [
        ("`cs`", "none cs"),
        ("`price`", "none price"),
        ("`price` with `retune:3`", "retune:3 price"),
        ("`price` with `reroute:3`", "reroute:3 price"),
    ]:
        yield row(name, own.percent(f"{key} blocking", 2, True), own.number(f"{key} moves", 2))
    yield row("the bound", own.percent("reroute:3 bound blocking", 2), "")
    yield f"`cs` with `reroute:3` blocks {own.percent('reroute:3 cs blocking', 1)}"


def planning(run):
    own = run("upgrade ducts.csv --paths 3 --load 420 --add fibres=3")
    for step, added in (key.split()[:2] for key in own.rows if key.endswith(" blocking")):
        yield row(step, added, own.percent(f"{step} {added} cs blocking", 2, True))
    own = run("compare ducts.csv --paths 3 --load 300 --cut each")
    whole, worst = [key for key in own.rows if key.endswith(" blocking")][:2]
    yield (
        f"The worst cut is {worst.split()[0]}, which takes the blocking from "
        f"{own.percent(whole, 2)} to {own.percent(worst, 1)}."
    )
    kinds = "none", "gold=dedicated", "gold=shared"
    options = f"--services gold=1,bronze=3 --sweep protection={';'.join(kinds)}"
    metrics = "-m blocking -m spare_share -m restorable"
    own = run(f"compare ducts.csv --paths 3 --load 300 {options} {metrics}")
    for kind in kinds:
        lost = (own.percent(f"{kind} cs blocking {x}", 1) for x in ("gold", "bronze"))
        shares = ("spare_share", "restorable gold", "restorable bronze")
        yield row(f"`{kind}`", *lost, *(own.percent(f"{kind} cs {x}", 0) for x in shares))
    wide = "ducts.csv -w 80 --rates 100,400 --paths 3 --load 40"
    own = run(f"upgrade {wide} --add regenerators=3 --calls 1e6")
    for step, added in (key.split()[:2] for key in own.rows if key.endswith(" blocking")):
        yield row(step, added, own.percent(f"{step} {added} cs blocking", 2, True))
    own = run(f"compare {wide} --regenerators Paris=3 --transceivers 20 -m blocking_cause")
    lost = (own.percent(f"cs {x}", 2) for x in ("transceiver", "regenerator"))
    yield "{} of the calls are lost for want of a transceiver, and {} for want of a".format(*lost)


def bands(run):
    options = "nsfnet -w 384 --paths 3 --rates 200,400,800 --physical worst"
    search = "--blocking 0.01 --target blocking --solve-for load --calls 5e5"
    own = run(f"dimension {options} --sweep bands=C,C+L,C+L+S {search}")
    for key in own.rows:
        yield row(f"`{key.split()[0]}`", own.number(key, 0, True))
    policies = "-p cs -p price:calls=3e6 -m blocking:all"
    own = run(f"compare {options} --bands C,L,S --load 700 {policies} -m band_share --calls 5e5")
    for name in ("cs", "price:calls=3e6"):
        shares = (own.percent(f"{name} band_share {x}", 0) for x in "CLS")
        yield row(f"`{name.partition(':')[0]}`", own.percent(f"{name} blocking", 2, True), *shares)
    options = "nsfnet -w 64 --cores 7 --paths 3 --rates 50,100,200 --load 450"
    own = run(f"compare {options} --sweep crosstalk=none,-58,-52 {policies} --calls 5e5")
    for leak in ("none", "-58", "-52"):
        cells = (own.percent(f"{leak} {x} blocking", 2, True) for x in ("cs", "price:calls=3e6"))
        yield row(f"`{leak}`", *cells)


def migrating(run):
    calls = (ROOT / "tests" / "kernels" / "test_flexible_grid.py").read_text()
    yield f"each of {int(re.findall(r'len.theirs. == ([0-9_]+)', calls)[0]):,} calls"


def noise(run):
    search = "--blocking 0.01 --target blocking --solve-for load -p cs -p price --calls 1e6"
    files = "network.json --modulations equipment.json --rates 100,400,800 --paths 3"
    own = run(f"dimension {files} --sweep physical=gnpy;gnpy:margin=2 {search}")
    for spec in ("gnpy", "gnpy:margin=2"):
        yield row(
            f"`{spec}`", *(own.number(f"{spec} {x} max_load", 0, True) for x in ("cs", "price"))
        )
    files = "network.json --modulations modes.json --rates 100,400,800 -w 320 --paths 3"
    sweep = "--physical worst:margin=1 --sweep power=-9:-1:1 -m blocking -m gsnr"
    own = run(f"compare {files} --load 100 {sweep}")
    best = min(range(-9, 0), key=lambda power: own.rows[f"{power} cs blocking"])
    yield (
        f"The best power is {best} dBm. There the mean GSNR is {own.number(f'{best} cs gsnr', 1)} "
        f"dB, and {own.percent(f'{best} cs blocking', 2)} of the calls are lost."
    )
    kinds = {kind: f"{kind}:power={best}:margin=1" for kind in ("worst", "live")}
    own = run(f"dimension {files} --sweep physical={';'.join(kinds.values())} {search}")
    for kind, spec in kinds.items():
        yield row(
            f"`{kind}`", *(own.number(f"{spec} {x} max_load", 0, True) for x in ("cs", "price"))
        )


def publishing(run):
    policies = "cs", "capacity-loss", "price"
    options = f"--load 240:280:20 -p {' -p '.join(policies)} -m blocking:all --calls 1e6"
    own = run(f"compare benchmark:ptrnet40/nsfnet {options}")
    for load in (240, 260, 280):
        yield row(str(load), *(own.as_printed(f"{load} {x} blocking") for x in policies))


def readme(run):
    gains = []
    for name, ours, given in capacities(run):
        best, repacking, bound = (f"{given[key]:.0f}" for key in ("best", "repacking", "bound"))
        priced, moved = (f"{ours[key].median:.0f}" for key in ("price", "moved"))
        yield row(f"`{name}`", best, priced, repacking, moved, bound)
        gains.append(ours["price"].median / given["best"] - 1)
    yield f"carries {100 * min(gains):.0f} to {max(gains):.0%} more"
    options = "compare mesh:nsfnet --paths 5 --converters all --load 500,600 -m blocking:all"
    fair, priced = run(f"{options} --routing least-loaded"), run(f"{options} -p price")
    least, ours = (
        " and ".join(own.percent(f"{load} {name} blocking", 2) for load in (500, 600))
        for own, name in ((fair, "cs"), (priced, "price"))
    )
    yield f"At 500 and 600 Erlangs that blocks {least}, where `price` blocks {ours}."


def bottlenecks(run):
    command = "compare mesh:sndlib/germany50 --paths 3 --load 800 -m blocking_cause -m blocking"
    plain, converted = run(command), run(f"{command} --converters all")
    yield (
        f"`continuity` is {plain.percent('cs continuity', 1, unit='')} of the "
        f"{plain.percent('cs blocking', 1)} that are lost"
    )
    yield f"{converted.percent('cs capacity', 1)} are lost for `capacity`"


def routing(run):
    command = "compare mesh:nsfnet --paths 3 --routing first --load 400 -m blocking"
    plain, converted = run(command), run(f"{command} --converters all")
    yield f"from {plain.percent('cs blocking', 1)} to {converted.percent('cs blocking', 1)}"


def flexgrid(run):
    loads = {"nsfnet": 171.74118, "cost239": 412.17883}

    def deeprmsa(network, rest, load=None):
        options = f"-w 100 --rates 25:100:1 --load {load or loads[network]} -m blocking"
        return run(f"compare mesh:{network} {options} {rest}")

    by_km, by_hops = "--holding-law truncated --paths 5", "--path-metric hops-length"
    for name, rest, *published in [
        ("5 paths by km", by_km, "5.00 ± 0.29", "6.69 ± 0.35"),
        ("5 paths by hops", f"{by_km} {by_hops}", "2.93 ± 0.22", "3.80 ± 0.39"),
        ("50 paths by hops", f"{by_km}0 {by_hops}", "2.33 ± 0.25", "2.61 ± 0.36"),
    ]:
        ours = [deeprmsa(x, rest).percent("cs blocking", 2, True, "") for x in loads]
        yield row(f"KSP-FF, {name}", published[0], ours[0], published[1], ours[1])
    yield f"KSP-FF blocks {deeprmsa('nsfnet', by_km, 250).percent('cs blocking', 1)} and not 5%"
    yield f"our tie rule gives {deeprmsa('nsfnet', by_km).percent('cs blocking', 2)}"
    policies = "cs", "capacity-loss", "price", "price:goal=bandwidth"
    rest = f"--paths 50 {by_hops} -m bandwidth_blocking -m fairness_ratio --calls 5e5"
    runs = [deeprmsa(x, f"{rest} -p {' -p '.join(policies)}") for x in loads]
    for name in policies:
        cells = [
            cell
            for each in runs
            for cell in (
                each.percent(f"{name} blocking", 2),
                each.percent(f"{name} bandwidth_blocking", 2),
                each.number(f"{name} fairness_ratio", 0),
            )
        ]
        yield row(f"`{name}`", *cells)
    widest = max(each.widest("blocking") for each in runs)
    yield f"known to within {rounded_up(100 * widest)} of a percentage point"
    # These are published, or come from other tools' files.
    yield row("the DeepRMSA agent", "4.00", "", "5.75", "")
    yield row("XLRON's graph transformer", "2.02", "", "1.85", "")
    yield "leaves 0.6869647 of the nominal load"
    yield f'"250 Erlangs" are {loads["nsfnet"]}, and its 600 are {loads["cost239"]}'
    yield "own list of paths gives 5.10%"
    yield "There KSP-FF blocks 36%"
    yield "10 runs of 10,000 calls"


def gap(run):
    yield from moves(run)
    runs = []
    for scenario, loads in {
        "mesh:nsfnet --converters all": (300, 400),
        "mesh:nsfnet --paths 5 --converters all": (500, 600, 700),
        "mesh:nsfnet --paths 5": (500, 600),
        "mesh:sndlib/germany50 --paths 5 --converters all": (900,),
        "mesh:sndlib/germany50 --paths 5": (900,),
    }.items():
        for load in loads:
            own = run(f"compare {scenario} --load {load} -p cs -p price -m blocking --bound")
            keys = [f"{name} blocking" for name in ("cs", "price", "bound")]
            cells = [own.percent(key, 2 if own.rows[key][0] < 0.1 else 1) for key in keys]
            yield row(f"`{scenario} --load {load}`", *cells, own.percent("price gap", 1))
            runs.append(own)
    blocking, gaps = (100 * max(x.widest(name) for x in runs) for name in ("blocking", "gap"))
    yield (
        f"known to within {rounded_up(blocking)} of a percentage point, and each gap to within "
        f"{rounded_up(gaps)}"
    )


def orders(run):
    network = "network.json --modulations equipment.json --physical gnpy"
    own = run(
        f"plan {network} --demands orders.csv -o plan.csv && grow {network} --state plan.csv "
        "--rates 100,400,800 --paths 3 --yearly 0.3 -p cs -p price --bound"
    )
    for name in ("cs", "price"):
        metrics = {"carried": 0, "carried_tbps": 0, "years": 1}
        yield row(
            f"`{name}`", *(own.number(f"first {name} {x}", metrics[x], True) for x in metrics)
        )
    yield row("the bound", own.number("first bound carried", 0), "", "")
    spread = own.number("first price carried_deviation", 0)
    yield f"Under `price`, the standard deviation of one future is {spread}"
    own = run("benchmark nevin/nsfnet -p cs -p price -p price:goal=carried")
    yield row("the best published agent", own.number("end XLRON agent carried", 0))
    for name in ("cs", "price", "price:goal=carried"):
        yield row(f"`{name}`", own.number(f"end {name} carried", 0, True))
    yield row("the bound", own.number("end bound carried", 0))


# Each is given a function from a command to its Run, and yields words that its guide must have.
GUIDES = {
    f"{each.__name__}.md": each
    for each in (
        agents,
        bands,
        benchmarks,
        bottlenecks,
        flexgrid,
        gap,
        migrating,
        noise,
        orders,
        planning,
        publishing,
        routing,
    )
}
