"""Files of modulations and of requests, as people save them."""

import json

import pytest

import wdmcore

FORMATS = "name,reach,rate\n16QAM,625,50\n8QAM,1250,37.5\nQPSK,2500,25\nBPSK,any,12.5\n"
REQUESTS = "time,source,destination,holding,rate\n0,1,2,1.5,100\n0.5,1,2,2,40\n1.5,1,2,1,40\n"
SAVED_AS = {
    "plain": lambda text: text,
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "a title and tabs": lambda text: "\ufeffOur data\n\n" + text.replace(",", "\t").upper(),
}


def widths(**options):
    return wdmcore.make_scenario("mesh:nsfnet", load=1, **options).path_widths.tolist()


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_of_the_default_formats_gives_the_default_widths(form, write):
    file = write("formats.csv", SAVED_AS[form](FORMATS))
    assert widths(rates="25,75,100", modulations=file) == widths(rates="25,75,100")


def test_a_row_of_totals_is_not_taken_for_a_format(write):
    with pytest.raises(wdmcore.InputError, match="line 6: 'Total' sums up"):
        widths(rates=100, modulations=write("formats.csv", FORMATS + "Total,4375,125\n"))


def test_flex_net_sims_rates_give_their_slots_outright(write):
    formats = [{"QPSK": {"slots": 2, "reach": 1000}}, {"BPSK": {"slots": 5, "reach": 3000}}]
    lengths = wdmcore.make_scenario("mesh:nsfnet", load=1).paths.lengths
    expected = [[2 if length <= 1000 else 5 if length <= 3000 else 0] for length in lengths]
    assert widths(rates=write("rates.json", json.dumps({"40": formats}))) == expected


@pytest.mark.parametrize("form", SAVED_AS)
def test_requests_are_replayed_and_a_call_leaves_before_the_next_arrives(form, write):
    traced = wdmcore.trace("mesh:nsfnet", requests=write("calls.csv", SAVED_AS[form](REQUESTS)))
    assert [(row["width"], row["wavelength"]) for row in traced.rows] == [(4, 0), (3, 4), (3, 0)]
