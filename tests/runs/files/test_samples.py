"""Small made-up files in the shapes that R, pandas, Excel and lab notebooks give."""

from pathlib import Path

import pytest

from runs.files import FileRefused, read_factor_table

SAMPLES = Path(__file__).parent / "samples"
FACTORS = ["Buffer", "ATP", "Enzyme", "Salt"]
FIRST, SECOND, THIRD = "SaltEnzymeATPBuffer", "BufferATPEnzymeSalt", "ATPSaltBufferEnzyme"
RUNS = [(FIRST, 41.5), (SECOND, 38.2), (THIRD, 44.9)]
REPLICATES = [(order, value + more) for order, value in RUNS for more in range(3)]
PENDING = [FACTORS[::-1][1:] + FACTORS[-1:], FACTORS[1:] + FACTORS[:1], FACTORS[2:] + FACTORS[:2]] * 2
"""None of them is an order of the samples."""
POSITIONS = [f"position:{name}" for name in FACTORS]
SETTINGS = {
    "unit_case.csv": {"response": {"name": "Modulus", "unit": "MPa"}},
    "units_row_plain_two.csv": {"response": {"name": "Yield", "unit": "mg"}},
    "wavelength_heading.csv": {"response": {"name": "Absorbance", "unit": "AU"}},
    "value_with_other_unit.csv": {"response": {"name": "Yield", "unit": "g"}},
    "leading_zero.xlsx": {"factors": "0123", "pending": ()},
}

READ = {
    "empty_columns.csv": RUNS,
    "export_extra_columns.csv": RUNS,
    "first_last.csv": RUNS,
    "pandas_float3.csv": RUNS,
    "r_na.csv": RUNS[1:],
    "r_rownames_tab_shift.tsv": [("".join(PENDING[n]), value) for n, (_, value) in enumerate(RUNS)],
    "r_write_table.txt": RUNS,
    "run_factor_order_headings.csv": RUNS,
    "run_merged_heading.xlsx": RUNS,
    "run_merged_order_replicates.xlsx": [(FIRST, 41.5), (FIRST, 41.9), (SECOND, 38.2), (SECOND, 38)],
    "steps_with_volumes.csv": RUNS,
    "treatment_yield.csv": RUNS,
    "two_row_header.xlsx": RUNS,
    "units_row_plain_two.csv": RUNS,
    "wavelength_heading.csv": RUNS,
}
ASKED = {
    "cp949_notes.csv": ("encoded", {"encoding": "cp949"}, RUNS),
    "data_row_as_header.csv": (
        "Row 1: No column is headed 'response'. Found: 'Order', 'Q1'",
        {"columns": ["ignore", "order", *["ignore"] * 4, "response", "ignore"]},
        RUNS,
    ),
    "decimal_comma_note.csv": (
        "41,5 may be one number or two cells",
        {"columns": ["order", "response", "note"]},
        [(order, int(value)) for order, value in RUNS],
    ),
    "leading_zero.xlsx": (
        "123 may be the order 0123",
        {"leading_zero": "lost"},
        [("0123", 41.5), ("1032", 38.2), ("3210", 44.9)],
    ),
    "merged_replicates.xlsx": ("column C (no heading), column D", {"repeats": "replicate"}, REPLICATES),
    "run_letters.csv": (
        "run numbers may not be this experiment's",
        {"columns": ["run", *POSITIONS, "response"]},
        RUNS,
    ),
    "run_typo_orders.csv": ("'NaCl' is not a factor", {"words": {"factor": {"NaCl": "Salt"}}}, RUNS),
    "setting_or_response.csv": (
        "It may be 'temperature', or 'gelled'",
        {"columns": ["order", "response", "ignore"]},
        [(FIRST, 20), (SECOND, 60), (THIRD, 40)],
    ),
    "status_words.csv": (
        "Row 3: The row is marked 'aborted' but has a response",
        {"words": {"status": {"Failed QC": "measured", "aborted": None, "exclude": None}}},
        RUNS[:1],
    ),
    "unit_case.csv": ("unit as 'mPa', but the experiment's is 'MPa'", {"unit": "MPa"}, RUNS),
    "wide_replicates.csv": (
        "readings or replicates",
        {"columns": ["order", "replicate", "replicate", "replicate"]},
        REPLICATES,
    ),
    "xlsxwriter_formula.xlsx": (
        "never calculated",
        {"columns": ["order", "reading", "reading", "ignore"]},
        [(FIRST, 42), (SECOND, 38.7), (THIRD, 45.4)],
    ),
}
REFUSED = {
    "json_export.json": "JSON cannot be imported",
    "plate_grid.txt": "This is a plate grid",
    "run_long_format.csv": "This is long format",
    "value_with_other_unit.csv": "'41.5 mg' is not in the experiment's unit, 'g'",
}
FACTOR_TABLES = {
    "f_catalog.csv": (None, {}, ["Buffer", "ATP", "Salt"]),
    "f_conc.csv": ("The column 'stock' mixes units", {"columns": ["name", "description"]}, FACTORS[:3]),
    "f_cp949.csv": ("encoded", {"encoding": "cp949"}, ["완충액", "효소", "기질", "소금"]),
    "f_heading_list.csv": (None, {}, FACTORS[:3]),
    "f_heading_steps.txt": (None, {"header_row": 1}, ["Heat", "Stir", "Filter"]),
    "f_pandas_index.csv": (
        "holds the names",
        {"columns": ["name", "property", "property"]},
        ["Ayr", "Bree", "Cork"],
    ),
    "f_pandas_series.csv": (None, {}, FACTORS[:3]),
    "f_protocol_steps.csv": (None, {}, FACTORS),
    "f_r_df.csv": (None, {}, FACTORS[:3]),
    "f_reagent_name_words.csv": (None, {}, FACTORS[:3]),
}


@pytest.fixture
def lab(bench, name):
    return bench(**{"factors": FACTORS, "pending": PENDING, **SETTINGS.get(name, {})})


@pytest.fixture
def data(name):
    return (SAMPLES / name).read_bytes()


def test_every_sample_has_an_outcome():
    assert {path.name for path in SAMPLES.iterdir()} == {*READ, *ASKED, *REFUSED, *FACTOR_TABLES}


@pytest.mark.parametrize("name", READ)
def test_read_with_no_question(lab, data, name):
    lab.load(data)
    assert lab.measured() == READ[name]


@pytest.mark.parametrize("name", ASKED)
def test_read_once_the_question_is_answered(lab, data, name):
    cause, answer, runs = ASKED[name]
    assert cause in str(lab.refusal(data))
    lab.load(data, **answer)
    assert [(order, round(value, 9)) for order, value in lab.measured()] == runs


@pytest.mark.parametrize("name", REFUSED)
def test_refused_by_name(lab, data, name):
    assert REFUSED[name] in str(lab.refusal(data))


@pytest.mark.parametrize("name", ["export_extra_columns.csv"])
def test_an_export_with_a_column_of_the_labs_own(lab, data):
    assert lab.load(data).notes[0] == "Columns not used: 'response 2'."
    assert lab.run(len(PENDING) + 1).external_id == "S-0"


@pytest.mark.parametrize("name", ["cp949_notes.csv"])
def test_korean_notes(lab, data):
    assert "맑은 용액" in dict(lab.refusal(data).choices)["cp949"]
    lab.load(data, encoding="cp949")
    assert lab.run(len(PENDING) + 2).note == "약간 탁함"


@pytest.mark.parametrize("name", FACTOR_TABLES)
def test_factor_tables(data, name):
    cause, answer, names = FACTOR_TABLES[name]
    if cause:
        with pytest.raises(FileRefused, match=cause):
            read_factor_table(data)
    assert [factor["name"] for factor in read_factor_table(data, **answer)] == names
