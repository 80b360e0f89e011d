"""The same data under other names, units, cases and orders of columns reads the same."""

import csv
import io
import random

import pytest

import wdmcore
from support.marks import slow

SEEDS = [range(40), *slow(range(40, 600))]
NODES = ["Alba", "Brig", "Cork", "Dale"]
EDGES = [("Alba", "Brig", 400), ("Brig", "Cork", 900), ("Cork", "Dale", 1250), ("Dale", "Alba", 80)]
LINKS = [wdmcore.Link(*ends, km) for a, b, km in EDGES for ends in ((a, b), (b, a))]
NETWORK = wdmcore.Network(NODES, LINKS)
ENDS = [
    ("source", "target"),
    ("src", "dst"),
    ("from", "to"),
    ("origin", "destination"),
    ("source node", "destination node"),
    ("src id", "dest id"),
    ("ingress", "egress"),
]
# By unit, how many of it make one of wdmcore's; None is for no unit, and a 0 for an unknown one.
KM = {None: 1, "km": 1, "m": 1000, "miles": 1 / 1.609344, "mi": 1 / 1.609344}
GBPS = {None: 1, "Gbps": 1, "Gb/s": 1, "Mbps": 1000, "Mbit/s": 1000, "Tb/s": 0.001, "bps": 1e9}
SECONDS = {"s": 1, "ms": 1000, "min": 1 / 60, "hours": 1 / 3600}
RATES = ["rate", "bit rate", "data rate", "bandwidth", "line rate"]


def styled(draw, name):
    words = name.split()
    return draw.choice(
        [
            " ".join(words).capitalize(),
            "_".join(words),
            "-".join(words),
            "_".join(words).upper(),
            words[0] + "".join(map(str.title, words[1:])),
        ]
    )


def column(draw, names, values, units=None):
    """A heading and its cells. The unit goes in either."""
    name, unit = draw.choice(names), draw.choice(list(units or [None]))
    if unit is None:
        return styled(draw, name), values
    values = [f"{value * units[unit]:.15e}" for value in values]
    if draw.random() < 0.2:
        return styled(draw, name), [f"{value} {unit}" for value in values]
    form = draw.choice(["{} ({})", "{} [{}]", "{}_{}", "{} in {}", "{} (in {})"])
    return form.format(styled(draw, name), unit), values


def ends(draw, pairs):
    names = draw.choice(ENDS)
    return [column(draw, [names[at]], [pair[at] for pair in pairs]) for at in range(2)]


def written(draw, columns, write):
    """With a column of no interest, and in any order."""
    columns = [*columns, ("remark", ["x"] * len(columns[0][1]))]
    draw.shuffle(columns)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=draw.choice(",;\t"))
    writer.writerow(name for name, _ in columns)
    writer.writerows(zip(*(cells for _, cells in columns), strict=True))
    return write("table.csv", text.getvalue())


def names_the_spare_column(notes):
    return any(text.endswith("these columns were not used: remark") for text in notes)


@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_topologies(seeds, write):
    for draw in map(random.Random, seeds):
        columns = [
            *ends(draw, EDGES),
            column(draw, ["length", "distance", "link length"], [x[2] for x in EDGES], KM),
            column(draw, ["wavelengths", "channels", "num slots", "channel count"], [8, 9, 7, 6]),
        ]
        network = wdmcore.read_network(written(draw, columns, write))
        found = {(x.source, x.target): (x.length, x.wavelengths) for x in network.links}
        for (a, b, km), own in zip(EDGES, [8, 9, 7, 6], strict=True):
            assert found[a, b] == found[b, a] == (pytest.approx(km, rel=1e-13), own)
        assert names_the_spare_column(network.notes)


@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_traffic(seeds, write):
    demands = {
        ("Alba", "Cork", "gold"): 2.5,
        ("Dale", "Brig", "gold"): 1,
        ("Alba", "Cork", "tin"): 8,
    }
    for draw in map(random.Random, seeds):
        units = {None: 1, "Erlangs": 1, "Erl": 1, "mErl": 1000, "CCS": 36}
        columns = [
            *ends(draw, demands),
            column(draw, ["load", "traffic", "offered load", "demand"], demands.values(), units),
            column(draw, ["service", "service class", "QoS"], ["gold", "GOLD", "tin"]),
        ]
        scenario = wdmcore.make_scenario(NETWORK, traffic=written(draw, columns, write))
        keys = [(path.source, path.destination, path.service) for path in scenario.paths]
        assert dict(zip(keys, scenario.pair_loads, strict=True)) == pytest.approx(demands)
        assert names_the_spare_column(scenario.notes)


@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_requests(seeds, write):
    calls = [
        ("Alba", "Brig", 0, 90, 400),
        ("Alba", "Brig", 30, 6, 100),
        ("Alba", "Brig", 90, 3, 400),
    ]
    times, holding, rates = ([call[at] for call in calls] for at in (2, 3, 4))
    for draw in map(random.Random, seeds):
        departures = [a + b for a, b in zip(times, holding, strict=True)]
        by_rate = draw.random() < 0.6
        columns = [
            *ends(draw, calls),
            column(draw, ["time", "arrival", "arrival time", "start time"], times, SECONDS),
            column(draw, ["holding", "duration", "holding time"], holding, SECONDS)
            if draw.random() < 0.6
            else column(draw, ["departure", "end time", "release time"], departures, SECONDS),
            column(draw, RATES, rates, GBPS)
            if by_rate
            else column(draw, ["width", "slots", "num slots"], [9, 3, 9], {None: 1, "GHz": 12.5}),
        ]
        traced = wdmcore.trace(NETWORK, wavelengths=10, requests=written(draw, columns, write))
        rows, second = traced.rows, traced.rows[1]["time"] / 30
        assert [row["holding"] / second for row in rows] == pytest.approx(holding)
        assert [row["rate"] for row in rows] == (rates if by_rate else [None] * 3)
        assert [(row["path"], row["width"]) for row in rows[::2]] == [(0, 9), (0, 9)]
        assert rows[1]["cause"] == "capacity"
        assert names_the_spare_column(traced.notes)


@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_modulations(seeds, write):
    formats = [wdmcore.Modulation("QPSK", 2000, 25), wdmcore.Modulation("16QAM", 900, 50)]
    options = {"load": 1, "rates": 100, "guard": 1}
    expected = wdmcore.make_scenario(NETWORK, modulations=formats, **options).path_widths.tolist()
    for draw in map(random.Random, seeds):
        widths = [
            [column(draw, ["slot rate", "capacity per slot"], [25, 50], GBPS)],
            [column(draw, ["gbps per slot", "Gb/s per slot"], [25, 50])],
            [column(draw, ["spectral efficiency", "bits per symbol"], [2, 4])],
            [
                column(draw, RATES, [100, 100], GBPS),
                column(draw, ["slots", "width", "slots needed"], [4, 2], {None: 1, "GHz": 12.5}),
            ],
        ]
        columns = [
            column(draw, ["name", "format", "modulation"], ["QPSK", "16QAM"]),
            column(draw, ["reach", "max length", "maximum reach"], [2000, 900], KM),
            *draw.choice(widths),
        ]
        file = written(draw, columns, write)
        scenario = wdmcore.make_scenario(NETWORK, modulations=file, **options)
        assert scenario.path_widths.tolist() == expected
        assert names_the_spare_column(scenario.notes)


@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_paths(seeds, write):
    paths = [("Alba", "Brig", "Cork"), ("Alba", "Dale", "Cork"), ("Dale", "Alba")]
    for draw in map(random.Random, seeds):
        between = draw.choice(["-", "->", " -> ", " ", ","])
        columns = [
            *ends(draw, [(path[0], path[-1]) for path in paths]),
            column(draw, ["path", "route", "node list"], [between.join(path) for path in paths]),
        ]
        traffic = {(path[0], path[-1]): 1 for path in paths}
        scenario = wdmcore.make_scenario(
            NETWORK, paths=written(draw, columns, write), traffic=traffic
        )
        assert [path.nodes for path in scenario.paths] == paths
        assert names_the_spare_column(scenario.notes)


@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_study_files(seeds, write, tmp_path):
    options = {"topology": '"ring:4"', "link load": 3, "holding law": '"pareto"', "wavelengths": 5}
    expected = wdmcore.compare(
        "ring:4", link_load=3, holding_law="pareto", wavelengths=5, calls=1e4
    ).rows
    for draw in map(random.Random, seeds):
        spell = draw.choice([str.lower, str.upper, str.title])
        lines = [
            f"{spell(key.replace(' ', draw.choice('-_')))} = {x}" for key, x in options.items()
        ]
        draw.shuffle(lines)
        lines.append("calls = 1e4")
        assert (
            wdmcore.run_study(write("s.toml", "\n".join(lines)), tmp_path / "out").rows == expected
        )


@pytest.mark.parametrize(
    ("option", "text", "cause"),
    [
        ("topology", "source,target,length (ms)\na,b,3", "'ms', which is not a known unit"),
        ("topology", "source,target,km,km\na,b,3,4", "two columns are named 'km'"),
        ("requests", "time,src,dst,holding,rate (baud)\n0,Alba,Brig,1,5", "rate is in 'baud'"),
        ("requests", "time (s),src,dst,holding (ticks)\n0,Alba,Brig,1", "time is in 'ticks'"),
        ("modulations", "name,reach (leagues),gbps_per_slot\nQ,5,25", "reach is in 'leagues'"),
        ("modulations", "name,reach,slots\nQ,5,25", "no column for the slot rate"),
        ("paths", "src,dst,path\nAlba,Cork,Alba-Brig", "does not have the target"),
    ],
)
def test_what_cannot_be_understood_is_refused_with_its_cause(option, text, cause, write):
    options = {"topology": NETWORK, "load": 1, "rates": 100, option: write("f.csv", text)}
    with pytest.raises(wdmcore.InputError, match=cause):
        wdmcore.trace(**options)


@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_states(seeds, write):
    """Slots 0 to 2 and 4 to 5 are busy on the request's link, until after it has come."""
    requests = write("calls.csv", "time (s),source,destination,holding,width\n60,Alba,Brig,1,2")
    for draw in map(random.Random, seeds):
        columns = [
            *ends(draw, [("Alba", "Brig"), ("alba", "Cork"), ("Alba", "Brig")]),
            column(draw, ["path", "route"], draw.choice([[0] * 3, ["Alba-Brig", 0, "Alba>Brig"]])),
            column(draw, ["wavelength", "start", "first slot", "start slot", "slot"], [0, 4, 6]),
            column(draw, ["width", "slots", "num slots"], [3, 2, 2], {None: 1, "GHz": 12.5}),
            column(draw, ["holding", "duration"], [90, 61, 59], SECONDS),
        ]
        state = written(draw, columns, write)
        traced = wdmcore.trace(NETWORK, path_metric="length", requests=requests, state=state)
        assert traced.rows[0]["wavelength"] == 6
        assert names_the_spare_column(traced.notes)
