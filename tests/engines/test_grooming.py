"""Demands that share a lightpath, and lightpaths that are in service before any call comes."""

import math
import random

import pytest

import wdmcore
from support.helpers import agrees, erlang, kaufman_roberts, pick


@pytest.fixture
def link(write):
    """Each slot carries 400 Gb/s."""
    network = write("n.csv", "source,target,km\na,b,1")
    return {
        "topology": f"mesh:{network}:duplex=true",
        "modulations": write("f.csv", "name,gbps_per_slot,reach\nonly,400,9999\n"),
        "guard": 0,
        "grooming": True,
    }


def test_demands_of_one_rate_block_as_erlang_says(link):
    results = wdmcore.compare(**link, wavelengths=3, rates=100, load=9, calls=4e5)
    assert agrees(pick(results), erlang(9, 12))


def test_one_lightpath_is_shared_as_kaufman_and_roberts_say(link):
    results = wdmcore.compare(**link, wavelengths=1, rates="100,300", load=2, calls=4e5)
    truth = kaufman_roberts(4, {1: 1, 3: 1})
    assert agrees(pick(results), (truth[1] + truth[3]) / 2)


@pytest.mark.parametrize("seed", range(3))
def test_each_call_goes_where_a_plain_model_puts_it(seed, link, write):
    chance, lightpaths, lines, expected = random.Random(seed), {}, [], []
    for time in range(600):
        rate, holding = chance.choice([100, 200, 300]), chance.randrange(25) + 0.5
        lines.append(f"{time},{chance.choice(['a,b', 'b,a'])},{holding},{rate}")
        left = {slot: [x for x in own if x[0] > time] for slot, own in lightpaths.items()}
        lightpaths = {slot: own for slot, own in left.items() if own}  # the oldest is first
        roomy = [x for x, own in lightpaths.items() if sum(y for _, y in own) + rate <= 400]
        expected.append([*roomy, *(x for x in range(6) if x not in lightpaths), None][0])
        if expected[-1] is not None:
            lightpaths.setdefault(expected[-1], []).append((time + holding, rate))
    calls = write("c.csv", "\n".join(["time,source,destination,holding,rate", *lines]))
    rows = wdmcore.trace(**link, wavelengths=6, requests=calls).rows
    assert [row["wavelength"] for row in rows] == expected
    assert None in expected


def test_the_formats_of_nevin_follow_the_papers_formula(write):
    for spans in (1, 2, 5, 9, 10, 27, 28, 57, 135):
        network = write("n.csv", f"source,target,km\na,b,{100 * spans}")
        options = {"modulations": "nevin", "rates": 100, "guard": 0, "grooming": True, "runs": 2}
        results = wdmcore.grow(f"mesh:{network}:duplex=true", wavelengths=1, **options)
        demands = math.floor(2 * math.log2(1 + 1 / (0.00246631 * spans)))
        assert pick(results, "carried", until="first")["value"] == demands


def test_a_state_takes_its_wavelengths_from_the_calls(write):
    state = write("s.csv", "path,wavelength\n1-2,0\n1-2,3\n")
    results = wdmcore.compare("tandem:hops=1", wavelengths=8, load=5, state=state, calls=3e5)
    assert agrees(pick(results), erlang(5, 6))


@pytest.mark.parametrize("more", ["--method exact", "--method approximate", "--bound"])
def test_what_knows_no_state_says_so(more, write, cli):
    write("s.csv", "path,wavelength\n1-2,0\n")
    done = cli(f"compare tandem:hops=1 -w 8 --load 5 --calls 1e4 --state s.csv {more}")
    assert "--state" in done.stderr
