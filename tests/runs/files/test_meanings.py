"""What a sheet says beside its numbers, which changes what they mean or whether they count."""

import pytest

from runs.files import Ambiguous, Doubtful
from tests.runs.files.sheets import as_xlsx, merged

BOTH = [("ABC", 41.5), ("BCA", 38.5)]


def with_column(heading, first, second):
    return f"order;response;{heading}\nABC;41.5;{first}\nBCA;38.5;{second}"


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("note", "", "outlier, excluded"),
        ("note", "", "run failed (pump stopped)"),
        ("note", "", "Bubble - excluded from the analysis"),
        ("Exclude from analysis", "No", "Yes"),
        ("Include in fit", "1", "0"),
        ("Result from QC", "ok", "doubtful"),
        ("success", "True", "False"),
        ("Gültig", "ja", "nein"),
        ("State", "Finished", "Crashed"),
        ("État", "terminé", "échoué"),
        ("QC", "", "NG"),
        ("status", "", "Abbruch"),
    ],
)
def test_a_row_that_may_not_count_is_asked_about(bench, heading, first, second):
    lab, text = bench(), with_column(heading, first, second)
    assert [each.word for each in lab.refusal(text).words] == [second]
    assert lab.preview(text, words={"status": {second: None}}) == BOTH[:1]


@pytest.mark.parametrize(
    ("heading", "second"),
    [
        ("note", "pump failed, restarted"),
        ("note", "not an outlier"),
        ("note", "average"),
        ("Use by", "2027-01-31"),
        ("Salt unit", "g"),
        ("Einheit", "mg"),
    ],
)
def test_other_words_beside_a_response_are_not(bench, heading, second):
    assert bench(response={"unit": "mg"}).preview(with_column(heading, "", second)) == BOTH


@pytest.mark.parametrize("labels", [["first", "second"], [None, None], ["a", "b"]])
def test_the_mean_under_a_merged_order_is_no_run(bench, labels):
    rows = [["ABC", labels[0], 40], [None, labels[1], 42], [None, "Mean", 41], [None, "Std. dev.", 1.4]]
    lab, content = bench(), merged(as_xlsx([["order", "which", "response"], *rows]), "A2:A5")
    assert [each.word for each in lab.refusal(content).words] == ["Mean", "Std. dev."]
    words = {"status": {"Mean": None, "Std. dev.": None}}
    assert lab.preview(content, words=words) == [("ABC", 40), ("ABC", 42)]


@pytest.mark.parametrize("heading", ["Response unit", "UOM", "Einheit"])
def test_a_column_of_units_is_checked(bench, heading):
    assert bench(response={"unit": "mg"}).places(with_column(heading, "mg", "g")) == [(3, "response")]


@pytest.mark.parametrize(
    ("heading", "its", "other"),
    [
        ("Size/µm", "µm", "nm"),
        ("Size..µm.", "µm", "nm"),
        ("titer_mg_L", "mg/L", "g/L"),
        ("titer_g_per_L", "g/L", "mg/L"),
        ("viscosity_mPa_s", "mPa·s", "Pa·s"),
        ("Activity_U/L", "U/L", "U/mL"),
        ("Tension_N/m", "N/m", "mN/m"),
        ("Cell count/mL", "cells/mL", "cells/µL"),
    ],
)
def test_a_unit_at_the_end_of_a_heading(bench, heading, its, other):
    text = f"order,{heading}\nABC,41.5\nBCA,38.5"
    assert bench(response={"unit": its}).preview(text) == BOTH
    assert bench(response={"unit": other}).refusal(text).option == "unit"


@pytest.mark.parametrize(
    "data",
    [
        ",[g]\norder,response\nABC,41.5\nBCA,38.5",
        *(as_xlsx([["order", "response"], *BOTH], {"B3": each}) for each in ('0.0 "g"', r"0.0\ \g")),
    ],
    ids=["above", "quoted", "escaped"],
)
def test_a_unit_above_the_heading_or_in_the_format(bench, data):
    lab = bench(response={"unit": "mg"})
    assert isinstance(lab.refusal(data), Ambiguous)
    assert lab.preview(data, unit="mg") == bench(response={"unit": "g"}).preview(data) == BOTH


def test_another_wavelength_is_another_response(bench):
    lab, text = bench(response={"name": "Absorbance (450 nm)"}), "order,Absorbance{}\nABC,41.5\nBCA,38.5"
    assert isinstance(lab.refusal(text.format(" (600 nm)")), Doubtful)
    assert lab.preview(text.format(" [450nm]")) == lab.preview(text.format("")) == BOTH


@pytest.mark.parametrize(
    "text",
    [
        "order,Température\nABC,20\nBCA,40\nCAB,20\nCBA,40",
        "order,Vial\nABC,11\nBCA,12\nCAB,13",
        "order,response,Bemerkung\nABC,91,5\nBCA,80,trüb",
    ],
)
def test_numbers_that_may_be_no_response(bench, text):
    assert isinstance(bench().refusal(text), Doubtful)


def test_a_decimal_comma_in_an_unused_column_puts_a_point_in_doubt(bench):
    assert bench().refusal("order\tresponse\tpH\nABC\t9.150\t7,1").option == "decimal"


def test_a_second_and_a_third_value_after_the_response_are_asked_about(bench):
    lab, text = bench(), "order,response,2nd,3rd\nABC,41.5,42.5,40.5"
    assert lab.refusal(text).option == "repeats"
    assert lab.preview(text, repeats="reading") == BOTH[:1]


def test_a_level_with_a_comma_is_no_number(bench):
    variables = [{"name": "Isomer", "levels": ["1,5", "1,8"]}, {"name": "Dose", "range": [0, 2]}]
    lab = bench(variables=variables, strategy="adaptive")
    lab.load('order,Isomer,Dose,response\nABC,"1,5",1.125,7')
    assert lab.run(1).variables == {"Isomer": "1,5", "Dose": 1.125}


def test_a_spread_is_left_out_with_a_note(bench):
    lab, text = bench(response={"unit": "mg"}), "order;Yield\nABC;41,5 ± 1,2\nBCA;38,5+/-2 mg"
    assert lab.preview(text) == BOTH
    assert "What follows ± is not stored: rows 2, 3." in lab.load(text).notes
    assert lab.places("order,response\nABC,41.5 ± 1.2 g") == [(2, "response")]
    assert lab.places("order,response\n,41.5 ± 1.2\nBCA,3") == [(2, "run")]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("order", "B + C + A"),
        ("order", "1. B 2. C 3. A"),
        ("order", '"1) B,\n2) C,\n3) A"'),
        ("A,B,C", "3rd,1st,2nd"),
    ],
)
def test_orders_as_a_protocol_writes_them(bench, headings, cells):
    roles = ["order"] if headings == "order" else [f"position:{name}" for name in "ABC"]
    assert bench().preview(f"{headings},response\n{cells},38.5", columns=[*roles, "response"]) == BOTH[1:]


def test_numbers_out_of_sequence_are_not_read_as_steps(bench):
    assert bench().places("order,response\n2. B 3. C 1. A,1") == [(2, "order")]
