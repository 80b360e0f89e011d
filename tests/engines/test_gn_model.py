"""The GN model on one line, against GNPy."""

import json
import random
import subprocess
import sys
from itertools import groupby

import numpy as np
import pytest

import wdmcore
from support.helpers import ROOT, references

CHANNELS = references("gn.csv")
LINES = {
    key: list(rows)
    for key, rows in groupby(CHANNELS, lambda x: (x["comb"], int(x["spans"]), float(x["span_km"])))
}


def test_every_reference_channel_agrees():
    assert sum(map(len, LINES.values())) == 2800
    for (comb, spans, km), rows in LINES.items():
        column = {key: np.array([float(x[key]) for x in rows]) for key in list(rows[0])[1:]}
        power = column["power_dbm"]
        ours = wdmcore.line_noise([km] * spans, column["frequency_thz"], column["baud_gbd"], power)
        for found, name, tolerance in [
            (power - ours.ase, "additive_snr_ase_db", 1e-4),
            (power - ours.nli, "additive_snr_nli_db", 1e-4),
            (ours.gsnr, "additive_gsnr_db", 1e-4),
            (ours.gsnr, "gnpy_gsnr_db", 0.15),
        ]:
            assert found == pytest.approx(column[name], abs=tolerance), (comb, spans, km, name)


def random_line(draw):
    rates = [draw.choice([25, 32, 50, 64, 96]) for _ in range(draw.randint(1, 24))]
    edges = np.cumsum([rate + draw.choice([1, 12.5, 50]) for rate in rates])
    return {
        "frequency": (191.4 + (edges - np.array(rates) / 2) / 1e3).tolist(),
        "symbol_rate": rates,
        "power": [10 * np.log10(rate / 32) + draw.uniform(-5, -1) for rate in rates],
        "spans": [
            [draw.uniform(*x) for x in ((30, 110), (0.17, 0.24), (0, 1), (0, 1))]
            for _ in range(draw.randint(1, 10))
        ],
        "dispersion": draw.uniform(14, 21),
        "area": draw.uniform(75, 125),
        "noise_figure": draw.uniform(4, 7),
    }


@pytest.mark.slow
def test_gnpy_itself_agrees_on_random_lines():
    pytest.importorskip("gnpy")
    lines = [random_line(random.Random(seed)) for seed in range(60)]
    command = [sys.executable, "-P", ROOT / "tests/support/gnpy_lines.py"]
    done = subprocess.run(command, input=json.dumps(lines), text=True, capture_output=True)
    assert done.returncode == 0, done.stderr
    for line, theirs in zip(lines, json.loads(done.stdout), strict=True):
        spans = [wdmcore.Span(*each) for each in line.pop("spans")]
        model = ":".join(f"{key}={line.pop(key)}" for key in ("dispersion", "area", "noise_figure"))
        ours = wdmcore.line_noise(spans, **line, model=f"gn:{model}")
        assert ours.gsnr == pytest.approx(theirs, abs=0.15)


def test_a_length_is_cut_into_the_fewest_equal_spans():
    channels = [193.0, 193.05], 32, 0
    assert np.array_equal(
        wdmcore.line_noise(210, *channels), wdmcore.line_noise([70, 70, 70], *channels)
    )


@pytest.mark.parametrize(
    ("arguments", "model", "message"),
    [
        ((80, 193.1e12, 32, 0), "gn", "frequency must be from 100 to 400 THz"),
        ((80, 193.1, 32e9, 0), "gn", "symbol rate must be from"),
        ((80, 193.1, 32, 100), "gn", "power must be from"),
        ((80, [193.1, 193.11], 32, 0), "gn", "two channels overlap"),
        ((80, [193.1, 193.2], [32] * 3, 0), "gn", "one for each channel"),
        ((80_000, 193.1, 32, 0), "gn", "cannot be in km"),
        (([], 193.1, 32, 0), "gn", "at least one span"),
        ((80, 193.1, 32, 0), "gn:loss=200", "loss must be from 0.05 to 1 dB/km, not 200"),
    ],
)
def test_a_line_outside_physical_sense_is_refused(arguments, model, message):
    with pytest.raises(wdmcore.InputError, match=message):
        wdmcore.line_noise(*arguments, model=model)
