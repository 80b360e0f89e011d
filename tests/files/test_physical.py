"""What `--physical` reads: GNPy's spans and transceivers, and formats with an SNR."""

import json
import math
from itertools import pairwise

import pytest

import wdmcore
from support.helpers import SAMPLES
from wdmcore import Span

LINE = wdmcore.Network(["a", "b"], [wdmcore.Link("a", "b", 400)])


def fibre(km, **parameters):
    return {"type": "Fiber", "params": {"length": km, "length_units": "km", **parameters}}


AMPLIFIER, SPLICE = {"type": "Edfa"}, {"type": "Fused"}


def gnpy_line(write, *parts):
    elements = [{"uid": "A", "type": "Roadm"}]
    elements += [{"uid": str(at), **part} for at, part in enumerate(parts)]
    elements += [{"uid": "B", "type": "Roadm"}]
    names = [each["uid"] for each in elements]
    connections = [{"from_node": a, "to_node": b} for a, b in pairwise(names)]
    return write("line.json", json.dumps({"elements": elements, "connections": connections}))


def described(topology, **options):
    return wdmcore.describe(topology, **{"rates": 100, "load": 1, "physical": "worst"} | options)


@pytest.mark.parametrize(
    ("parts", "spans"),
    [
        ([AMPLIFIER, fibre(60), AMPLIFIER, fibre(70), AMPLIFIER], [Span(60), Span(70)]),
        ([fibre(60), fibre(70)], [Span(60), Span(70)]),
        ([fibre(60, loss_coef=0.25, att_in=2, con_in=0.5, con_out=1)], [Span(60, 0.25, 2.5, 1)]),
        (
            [fibre(10, loss_coef=0.4, con_out=1), SPLICE, fibre(30, loss_coef=0.2, con_in=0.5)],
            [Span(40, 0.25, 0, 2.5, is_fused=True)],
        ),
        ([SPLICE | {"params": {"loss": 3}}, fibre(50), SPLICE], [Span(50, None, 3, 1)]),
        ([fibre(50, lumped_losses=[{"position": 7, "loss": 1.5}])], [Span(50, None, 0, 1.5)]),
        (
            [fibre(50, loss_coef={"frequency": [194.4e12, 192.4e12], "value": [0.25, 0.125]})],
            [Span(50, 0.1875)],
        ),
    ],
)
def test_a_gnpy_line_has_its_own_spans(parts, spans, write):
    assert wdmcore.read_network(gnpy_line(write, *parts)).links[0].spans == tuple(spans)


def test_those_spans_set_the_noise(write):
    file = gnpy_line(write, fibre(120, loss_coef=0.25), AMPLIFIER, fibre(40, con_in=1))
    (path,) = described(f"mesh:{file}", wavelengths=2, guard=0, physical="worst:power=-3").tables[
        "by_path"
    ]
    alone = wdmcore.line_noise([Span(120, 0.25), Span(40, 0.2, 1)], 191.3125, 25, 0.0103)
    assert path["gsnr"] == pytest.approx(alone.gsnr[0], abs=1e-4)


def test_fibre_that_the_model_lacks_is_refused_only_with_noise(write):
    raman = fibre(200, pmd_coef=1e-15) | {"type": "RamanFiber", "type_variety": "NZDF"}
    topology = f"mesh:{gnpy_line(write, raman)}"
    with pytest.raises(wdmcore.InputError, match="Raman pumps and fibre of type NZDF"):
        described(topology)
    assert described(topology, physical=None).facts["links"] == 1


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"loss_coef": 200}, "the loss of a span of A -> B must be from 0.05 to 1 dB/km, not 200"),
        ({"loss_coef": "high"}, "the loss of a span of A -> B"),
        ({"con_in": -1}, "the connectors of a span of A -> B"),
        ({"lumped_losses": 3}, "the connectors of a span of A -> B"),
    ],
)
def test_a_senseless_loss_is_refused_only_with_noise(parameters, message, write):
    topology = f"mesh:{gnpy_line(write, fibre(50, **parameters))}"
    assert described(topology, physical=None).facts["links"] == 1
    with pytest.raises(wdmcore.InputError, match=message):
        described(topology)


def test_a_gnpy_workbook_has_its_losses_each_way(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    nodes, links = book.active, book.create_sheet("Links")
    nodes.title = "Nodes"
    for row in [("City", "Type"), ("A", "ROADM"), ("J", "FUSED"), ("I", "ILA"), ("B", "ROADM")]:
        nodes.append(row)
    links.append(["Node A", "Node Z", *["Distance (km)", "lineic att", "Con_in", "Con_out"] * 2])
    links.append(["A", "J", 20, 0.25, 0.5])
    links.append(["J", "I", 20, 0.25])
    links.append(["I", "B", 70, None, None, 1, 75, 0.3])
    book.save(tmp_path / "net.xlsx")
    ahead, back = wdmcore.read_network(tmp_path / "net.xlsx").links
    assert ahead.spans == (Span(40, 0.25, 0.5, 1, is_fused=True), Span(70, None, 0, 1))
    assert back.spans == (Span(75, 0.3, 0, 1), Span(40, 0.25, 0, 1.5, is_fused=True))


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="needs other tools' samples")
def test_gnpys_own_example_has_the_same_noise_as_json_and_as_a_workbook():
    one, other = (
        described(f"mesh:{SAMPLES}/gnpy_meshTopologyExampleV2.{ending}").tables["by_path"]
        for ending in ("json", "xls")
    )
    assert [x["gsnr"] for x in one] == pytest.approx([x["gsnr"] for x in other])


def mode(name, baud, rate, spacing, osnr):
    sizes = {"baud_rate": baud * 1e9, "bit_rate": rate * 1e9, "min_spacing": spacing * 1e9}
    return {"format": name, **sizes, "OSNR": osnr}


SLOW, FAST = mode("slow", 25, 100, 37.5, 12), mode("fast", 50, 300, 60, 26)
EQUIPMENT = {"Transceiver": [{"type_variety": "T", "mode": [SLOW, FAST]}]}
THRESHOLDS = {"slow": 12 - 10 * math.log10(2), "fast": 26 - 10 * math.log10(4)}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("eqpt.json", json.dumps(EQUIPMENT)),
        ("yang.json", json.dumps({"gnpy-eqpt-config:equipment": EQUIPMENT})),
        ("a.csv", "format,baud_rate,bit_rate,min_spacing,OSNR\n"
                  "slow,25e9,1e11,37.5e9,12\nfast,5e10,3e11,6e10,26"),
        ("b.csv", "Mode;Symbol rate (GBd);Rate (Gb/s);Spacing (GHz);OSNR (dB)\n"
                  "slow;25;100;37,5;12\nfast;50;300;60;26"),
    ],
)  # fmt: skip
def test_a_call_takes_enough_carriers_of_the_mode_that_needs_the_fewest_slots(name, text, write):
    options = {"modulations": write(name, text), "rates": "100,200,400", "load": 1}
    for margin, widths in ((0, [3, 5, 10]), (6, [3, 6, 12])):
        scenario = wdmcore.make_scenario(LINE, **options, physical=f"worst:margin={margin}")
        assert scenario.path_widths.tolist() == [widths]
    found = described(LINE, **options).tables["by_modulation"]
    assert {x["modulation"]: x["snr"] for x in found} == pytest.approx(THRESHOLDS)


def test_one_type_of_transceiver_can_be_chosen(write):
    types = [{"type_variety": "T", "mode": [SLOW]}, {"type_variety": "U", "mode": [FAST]}]
    file = write("eqpt.json", json.dumps(EQUIPMENT | {"Transceiver": types}))
    both, one = (described(LINE, modulations=f"{file}{x}") for x in ("", ":table=u"))
    assert [x["modulation"] for x in both.tables["by_modulation"]] == ["T slow", "U fast"]
    assert [x["modulation"] for x in one.tables["by_modulation"]] == ["fast"]
    assert "T and U are all used" in " ".join(both.notes)


@pytest.mark.parametrize(
    "text",
    [
        "name,snr,gbps_per_slot\nlow,-1.5,25\nhigh,30,100",
        "Format;Required GSNR (dB);Gb/s per slot\nlow;-1,5;25\nhigh;30 dB;100",
        "name,reach,snr,gbps_per_slot\nlow,10,-1.5,25\nhigh,any,30,100",
        "name,rate,slots,snr\nlow,100,5,-1.5\nhigh,100,2,30",
        '{"low": {"snr": -1.5, "gbps_per_slot": 25}, "high": {"snr": 30, "gbps_per_slot": 100}}',
    ],
)
def test_a_table_may_give_an_snr(text, write):
    found = described(LINE, modulations=write("formats.txt", text)).tables
    assert {x["modulation"]: x["snr"] for x in found["by_modulation"]} == {"low": -1.5, "high": 30}
    assert [(x["modulation"], x["widths"]) for x in found["by_path"]] == [("low", "5")]


def test_beside_reaches_a_wrong_snr_matters_only_with_noise(write):
    file = write("formats.csv", "name,reach,snr,gbps_per_slot\nlow,any,n/a,25\nhigh,9,20,100")
    assert "line 2" in " ".join(described(LINE, modulations=file, physical=None).notes)
    with pytest.raises(wdmcore.InputError, match="low has none"):
        described(LINE, modulations=file)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "name,snr,gbps_per_slot\nlow,100,25",
            "line 2: the SNR of a format must be from -10 to 40",
        ),
        ("name,snr (linear),gbps_per_slot\nlow,4,25", "is in 'linear'"),
        ("name,snr,gbps_per_slot\nlow,,25\nhigh,9,50", "line 2: the SNR must be a number"),
        ("name,osnr,gbps_per_slot\nlow,12,25", "snr in dB takes the place of reach"),
        ("name,baud_rate,bit_rate,OSNR\nlow,32,100,12", "no column for the spacing"),
        ("name,baud_rate,bit_rate,spacing,OSNR\nx,64,100,50,12", "64 GBd do not fit"),
        (json.dumps({"Edfa": []}), "transceiver"),
        (json.dumps({"Transceiver": []}), "no mode"),
        (json.dumps({"Transceiver": [{"mode": [3]}]}), "each mode must be an object"),
        (json.dumps({"Transceiver": [{"mode": [SLOW, {"format": "x"}]}]}), r"\(x\): the bit rate"),
    ],
)
def test_a_bad_table_names_its_cause(text, message, write):
    with pytest.raises(wdmcore.InputError, match=message):
        described(LINE, modulations=write("formats.txt", text))
