"""Several bands, and the Raman scattering between them."""

import numpy as np
import pytest

import wdmcore
from support.helpers import agrees, erlang, pick, references, value
from support.plain_bands import noise_in_bands
from support.plain_noise import decibels

NSFNET = {"topology": "nsfnet", "rates": "100,400", "load": 100, "paths": 2}


@pytest.mark.parametrize("case", references("bands.csv"), ids=lambda x: " ".join(x.values())[:28])
def test_a_channel_has_the_reference_noise(case):
    slots, width = int(case["slots"]), int(case["width"])
    found = wdmcore.band_noise(
        float(case["length_km"]), case["bands"], float(case["power_dbm"]), slots=slots, width=width
    )
    at = found.start.tolist().index(int(case["start"]))
    assert found.frequency[at] == pytest.approx(float(case["frequency_thz"]))
    names = ("snr_ase", "snr_nli", "gsnr", "alone_gsnr")
    ours = [each[at] for each in (found.snr_ase, found.snr_nli, found.gsnr, found.gsnr_alone)]
    assert ours == pytest.approx([float(case[f"formula_{x}_db"]) for x in names], abs=0.01)


@pytest.mark.parametrize("bands", ["S,L", "L,S,C"])
def test_bands_in_any_order_and_with_a_gap_follow_the_plain_formula(bands):
    found, names = wdmcore.band_noise(230, bands, 4, slots=12, width=3), tuple(bands.split(","))
    for start, gsnr in zip(found.start.tolist(), found.gsnr, strict=True):
        others = [(x, 1) for x in range(12 * len(names)) if not start <= x < start + 3]
        noise = sum(noise_in_bands(names, 12, 4, 230, (start, 3), x) for x in [(start, 3), *others])
        assert gsnr == pytest.approx(decibels(noise), abs=1e-6)


def test_the_default_power_is_the_best_with_the_scattering_in_it():
    best = wdmcore.band_noise(400, "C,L,S")
    for step in (-0.2, 0.2):
        assert wdmcore.band_noise(400, "C,L,S", best.power + step).gsnr.min() < best.gsnr.min()
    assert best.power < wdmcore.band_noise(400, "C").power - 1


def test_a_call_does_not_straddle_two_bands():
    """Two bands of five slots hold two calls of three, and one of ten slots holds three."""
    options = {"topology": "tandem:1", "widths": 3, "guard": 0, "load": 2, "calls": 1e5}
    assert agrees(pick(wdmcore.compare(**options, wavelengths=5, bands="C,L")), erlang(2, 2))
    assert agrees(pick(wdmcore.compare(**options, wavelengths=10)), erlang(2, 3))


def test_on_the_fixed_grid_bands_are_more_wavelengths():
    results = wdmcore.compare("tandem:1", wavelengths=384, bands="L+C+S", load=1100)
    assert value(results) == pytest.approx(erlang(1100, 1152))


def test_results_by_band_are_those_of_overflow():
    """First-fit fills C first, so C alone is an Erlang B system."""
    metrics = ["band_share", "band_utilization"]
    results = wdmcore.compare(
        "tandem:1", wavelengths=4, bands="C,L", load=5, metrics=metrics, calls=2e5
    )
    in_c, in_all = 5 * (1 - erlang(5, 4)), 5 * (1 - erlang(5, 8))
    assert agrees(pick(results, "band_share", "C"), in_c / in_all)
    assert agrees(pick(results, "band_utilization", "C"), in_c / 4)
    assert agrees(pick(results, "band_utilization", "L"), (in_all - in_c) / 4)


def test_a_path_has_a_format_for_each_band():
    options = NSFNET | {"wavelengths": 384, "bands": "C,L,S", "physical": "worst:power=-8"}
    rows = wdmcore.describe(**options, list_paths=True).tables["by_path"]
    gsnr = {band: np.array([x["gsnr"] for x in rows if x["band"] == band]) for band in "CLS"}
    assert (gsnr["S"] < gsnr["C"]).all()
    assert len({x["modulation"] for x in rows[:3]}) > 1


def test_much_power_gets_a_note_and_too_much_is_refused():
    options = NSFNET | {"wavelengths": 100, "bands": "C,L", "calls": 1e3}
    for power, is_noted in ((-1, False), (1, True)):
        notes = wdmcore.compare(**options, physical=f"worst:power={power}").notes
        assert any("above 23" in note for note in notes) == is_noted
    with pytest.raises(wdmcore.InputError, match="lower the power"):
        wdmcore.compare(**options, physical="worst:power=8")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bands": "C,X"}, "unknown band 'X'"),
        ({"bands": "C,c"}, "names a band twice"),
        ({"bands": "C,L", "wavelengths": 385}, "slots of each band"),
        ({"bands": "C,L", "wavelengths": 8}, "wider than every band"),
        ({"wavelengths": 600, "physical": "worst"}, "--bands"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(wdmcore.InputError, match=words):
        wdmcore.compare(**NSFNET | options)
