from datetime import date

import pytest

from runs.files import Ambiguous, Doubtful, FileRefused, read_factor_table, read_factors
from tests.runs.files.sheets import as_csv, as_xlsx


def names(data, **options):
    return [factor["name"] for factor in read_factor_table(data, **options)]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (" A \r\n\r\nB\r\nC\r\n", "A|B|C"),
        ("A,B,C", "A|B|C"),
        ("A; B, fine; C", "A|B, fine|C"),
        ("A\tB\tC", "A|B|C"),
        ("1,2,3", "1|2|3"),
        ("A, B and C", "A|B|C"),
        ("Zutaten:\nA\nB", "A|B"),
        ("Drug, 1,4-dioxane, sea\xa0salt", "Drug|1,4-dioxane|sea salt"),
        ('"A, B", C, D', "A, B|C|D"),
        ("Salt, fine\nDrug, generic\nOil", "Salt, fine|Drug, generic|Oil"),
        ("1,2-diol\n1,4-dioxane\n2,3-diol", "1,2-diol|1,4-dioxane|2,3-diol"),
        ("Step (1)\nStep (2)\n=A1", "Step (1)|Step (2)|=A1"),
        ('My mix\n\nFactors:\n"A, B",\nC,\nD,', "A, B|C|D"),
        (as_xlsx([["Notes"]], List=[["Name"], [1], [2.5], ["C"]]), "1|2.5|C"),
    ],
    ids=lambda value: value if isinstance(value, str) else "workbook",
)
def test_lists(data, expected):
    assert names(data) == expected.split("|")


@pytest.mark.parametrize(
    "text",
    [
        "- Water\n- Oil\n- Sea salt",
        "-Water\n-Oil\n-Sea salt",
        "•\tWater\n•\tOil\n•\tSea salt",
        "1. Water\n2. Oil\n4. Sea salt",
        "1.\tWater\n2.\tOil\n3.\tSea salt",
        "1) Water, 2) Oil, 3) Sea salt",
        "(a) Water\n(b) Oil\n(c) Sea salt",
        "Step 1: Water\nStep 2: Oil\nStep 3: Sea salt",
        "Mayonnaise:\n1. Water\n2. Oil\n3. Sea salt",
        "* [ ] Water\n* [x] Oil\n* [ ] Sea salt",
        "Phase A:\n- Water\n- Oil\nPhase B:\n- Sea salt",
    ],
)
def test_bullets_numbers_and_titles_are_no_part_of_the_names(text):
    assert names(text) == names(text.encode()) == ["Water", "Oil", "Sea salt"]


@pytest.mark.parametrize(
    "text",
    [
        "1-butanol|2-butanol|3-pentanol",
        "1 M NaCl|2 M KCl|3 M urea",
        "1.5% agar|2.5% agar|3.5% agar",
        "A. niger|B. subtilis|C. albicans",
        "E. Coli|S. Aureus|B. Subtilis",
        "-OH|-NH2|-COOH",
        "ATP|Buffer|Salt|Enzyme",
        "Water|NaCl|KCl|MgCl2",
        "Sample|Buffer|Dye|Enzyme",
    ],
)
def test_names_that_only_look_marked_or_like_a_heading(text):
    assert names(text.replace("|", "\n")) == text.split("|")


def test_a_line_without_a_bullet_among_bullets_is_refused():
    with pytest.raises(FileRefused, match="Row 3: This line has no bullet"):
        names("- Water\n- Oil\nstir well\n- Salt")


@pytest.mark.parametrize(
    "text", ["Mayonnaise\n- Water\n- Oil\n- Salt", "Mayonnaise\n1. Water\n2. Oil\n3. Salt"]
)
def test_a_title_above_bullets_is_refused_until_it_is_made_the_header(text):
    with pytest.raises(FileRefused, match="Row 1: This line has no bullet") as caught:
        names(text)
    assert 1 in caught.value.table.first_rows
    assert names(text, header_row=1) == ["Water", "Oil", "Salt"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Factors: A, B and C", "Factors: A|B|C"),
        ("A > B > C", "A > B > C"),
        ("['A' 'B' 'C']", "['A' 'B' 'C']"),
        ('c("A", "B", "C")', 'c("A"|B|C)'),
        ("1 Water\n2 Oil", "1 Water|2 Oil"),
        ("Mix\n=====\nWater", "Mix|=====|Water"),
        ("Water\n# Acid\nSalt", "Water|# Acid|Salt"),
        ("name mass\nA 1\nB 2", "name mass|A 1|B 2"),
        ('"x"\n"1" "A"\n"2" "B"', 'x|1 "A"|2 "B"'),
        ("name,mass\nA,1\nFinal volume (µL),3\nSumme,2", "A|Final volume (µL)|Summe"),
        ("name,note\nA,cold\nPhase B\nC,warm", "A|Phase B|C"),
        ("name,include\nA,yes\nB,no", "A|B"),
        ("name,A,B\nmass (g),1,2", "mass (g)"),
    ],
)
def test_other_shapes_show_in_the_names_that_are_previewed(text, expected):
    assert names(text) == expected.split("|")


@pytest.mark.parametrize(
    "first", ["Drug", "Excipients", "SKLADNIKI", "my_mix", "# Mayonnaise", "Mayonnaise\n"]
)
def test_an_unknown_first_line_is_a_factor_until_it_is_made_the_header(first):
    data = f"{first}\nWater\nOil\nSalt".encode()
    read = read_factors(data)
    assert [each["name"] for each in read.factors] == [first.strip(), "Water", "Oil", "Salt"]
    assert read.notes == [
        f"The first line, '{first.strip()}', was taken for a factor. If it is a heading, delete it."
    ]
    assert names(data, header_row=1) == ["Water", "Oil", "Salt"]


def test_a_known_heading_can_be_made_a_factor():
    assert names("Drugs\nBuffer\nCells") == ["Buffer", "Cells"]
    assert names("Drugs\nBuffer\nCells", header_row=0) == ["Drugs", "Buffer", "Cells"]


@pytest.mark.parametrize(
    "data",
    [
        "name,latitude,mass\nA,39.9,1\nDrug,-2.5,20",
        "Factors\n\n#;City;Lat (°);mass [g];supplier\n1;A;39,9;1;Acme\n2;Drug;-2,5;20;Acme\n;;;;",
        "Name:\tKim\nStoff\tLATITUDE\tmass\nA\t39.9°\t1 g\nDrug\t−2.5°\t20 g",
        "mass,Factor,latitude\n[g],,-\n1,A,39.9\n20,Drug,-2.5",
        as_xlsx(
            [["name", "latitude", "mass", "opened"], ["A", 39.9, 1, date(2024, 1, 2)], ["Drug", -2.5, 20]]
        ),
    ],
    ids=range(5),
)
def test_tables(data):
    assert read_factor_table(data) == [
        {"name": "A", "description": "", "properties": {"latitude": 39.9, "mass": 1}},
        {"name": "Drug", "description": "", "properties": {"latitude": -2.5, "mass": 20}},
    ]


def test_a_typed_point_is_a_decimal_point():
    factors = read_factor_table("name\tmass\nA\t1.234\nB\t980")
    assert [factor["properties"]["mass"] for factor in factors] == [1.234, 980]


def test_descriptions_may_be_left_out():
    factors = read_factor_table("name\tdescription\nA, B\t\nC\t5\nD\t")
    assert [(each["name"], each["description"]) for each in factors] == [("A, B", ""), ("C", "5"), ("D", "")]


@pytest.mark.parametrize(
    ("expected", "encoding"),
    [
        (["Zürich", "São Paulo", "Größe", "Öl", "5 µM"], "cp1252"),
        (["北京", "上海", "广州"], "gb18030"),
        (["水", "盐", "糖"], "gb18030"),
        (["缓冲", "底物", "酶"], "gb18030"),
        (["蛋白", "碱", "醋"], "gb18030"),
        (["北京", "Zürich"], "utf-16"),
        (["α", "β", "δ"], "utf-8"),
        (["γ-PGA", "Oil"], "utf-8"),
        (["Oil", "Salt", "é"], "utf-8"),
        (["Oil", "γ", "δ"], "utf-8"),
        (["Crème", "5 µM", "Соль", "α", "Å", "Brânză și ouă"], "utf-8"),
    ],
)
def test_encodings(expected, encoding):
    assert names(as_csv([[name] for name in expected], encoding=encoding)) == expected


def test_asks_about_other_code_pages():
    data = "Соль\nВода\nМасло".encode("cp1251")
    with pytest.raises(Ambiguous) as caught:
        names(data)
    assert caught.value.option == "encoding"
    assert "Соль" in dict(caught.value.choices)["cp1251"]
    assert names(data, encoding="cp1251") == ["Соль", "Вода", "Масло"]


@pytest.mark.parametrize(
    ("text", "row", "cause"),
    [
        (" \n", None, "No factor"),
        ("name", None, "No factor"),
        ("name,mass", None, "No factor"),
        ("A\nB\n a", 3, "row 1 already"),
        ("A\n" + "x" * 101, 2, "longer than 100"),
        ("\n".join(map(str, range(51))), 51, "at most 50"),
        ("A,1\nB,2\nC,3", 1, "needs a header"),
        ("latitude,longitude\n1,2\n3,4", 1, "No column is headed 'name'"),
        ("name,mass\nA,1\nB,n/a", 3, "not a number"),
        ("name,mass\nA,1\nB,", 3, "Give the mass"),
        ("name,mass\nA,1\n,2", 3, "no name"),
        ("name,mass\nA,1\nB,2,5", 3, "more cells"),
        ("name,mass\nA,1\nB,2\nTotal,3", 4, "no factor"),
        ("Tris\t5 mM\nNaCl\t100 mM\nATP\t1 mM", 1, "needs a header"),
        ("name,mass\nA,1 g\nB,2 kg", 2, "not a number"),
        ("name,lat\nA,33.9 S", 2, "not a number"),
        ("name;mass\nA;1,250", 2, "1.25 or 1250"),
        ("name,lat,Latitude\nA,1,2", 1, "Two columns"),
    ],
)
def test_names_row_and_cause(text, row, cause):
    with pytest.raises(FileRefused) as caught:
        read_factor_table(text)
    assert caught.value.problems[0].row == row
    assert cause in caught.value.problems[0].detail


@pytest.mark.parametrize(
    "text",
    [
        '"name"\t"mass"\n"1"\t"A"\t1\n"2"\t"B"\t2',
        "| name | mass |\n|:--|--:|\n| A | 1 |\n| B | 2 |",
        "Step,Reagent,Minutes\n1,A,5\n2,B,10",
        "Supplier name,Reagent\nAcme,A\nBorealis,B",
        "Factor,Name\nX,A\nY,B",
        "Name of reagent\nA\nB",
        "name,mass,bp\n,g/mol,°C\nA,1,2\nB,2,3",
        "name,mass\n,g\nA,1\nB,2",
        "name,CAS,mass\nA,77-86-1,1\nB,56-65-5,2",
    ],
)
def test_names_are_found_among_indices_and_other_columns(text):
    assert names(text) == ["A", "B"]


@pytest.mark.parametrize(
    "text",
    [
        ",0\n0,A\n1,B",
        "\tlat\tlon\nA\t1\t2\nB\t3\t4",
        "Step,Action,Minutes\n1,A,5\n2,B,10",
        "Carbon source,Colour,mass\nA,red,1\nB,blue,2",
        "Product,Supplier,mass\nA,Acme,1\nB,Borealis,2",
        "No,Supplier,lat,lon\n1,A,1,2\n2,B,3,4",
        "Salz,Lieferant\nA,Acme\nB,Borealis",
    ],
)
def test_without_a_heading_for_names_the_first_column_of_words_must_be_confirmed(text):
    with pytest.raises(Doubtful, match="Which column holds the names") as caught:
        names(text)
    assert names(text, columns=caught.value.table.roles) == ["A", "B"]


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("1,A\n2,B", {"columns": ["ignore", "name"]}),
        ("Step,Reagent\nLysis,A\nWash,B", {"columns": ["description", "name"]}),
        ("ID,Salz,mass\nR1,A,1\nR2,B,2", {"columns": ["ignore", "name", "property"]}),
        ("Supplier,Product,mass\nAcme,A,1\nBorealis,B,2", {"columns": ["ignore", "name", "property"]}),
        ("A\tAcme\nB\tBorealis", {"columns": ["name", "ignore"], "header_row": 0}),
        ("What,Values\nReagent,mass\nA,1\nB,2", {"header_row": 2}),
        ("name,mass\nA,NA\nB,2", {"columns": ["name", "ignore"]}),
    ],
)
def test_a_doubtful_table_is_shown_and_read_by_its_roles(text, answer):
    with pytest.raises(FileRefused) as caught:
        names(text)
    assert caught.value.table.columns
    assert names(text, **answer) == ["A", "B"]


@pytest.mark.parametrize(
    "text", [";A;B\nmass;1;2,0\nSupplier;Acme;Acme", "Property\tA\tB\nmass\t1\t2", "A,B,C\n1.5,2,3\n4,5,6"]
)
def test_factors_across_the_top_are_not_read(text):
    with pytest.raises(Doubtful, match="No column is headed 'name'"):
        names(text)


def test_numbered_compounds_are_not_named_after_their_suppliers_unasked():
    text = "Compound,Supplier,mass\n1,Acme,18\n2,Borealis,58"
    with pytest.raises(Doubtful, match="Which column holds the names"):
        names(text)
    assert names(text, columns=["name", "ignore", "property"]) == ["1", "2"]


def test_numbers_in_differing_units_are_no_property():
    table = read_factors("name,amount,unit\nA,1,L\nB,20,mg")
    assert table.factors[0]["properties"] == {}
    assert "differ in their units" in table.notes[-1]


def test_unused_columns_are_named():
    assert read_factors("name,supplier,,mass\nA,Acme,7,1").notes == [
        "Columns not used: 'supplier', column C (no heading)."
    ]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("물 소금 기름", "cp949"),
        ("sůl hořčík voda", "cp1250"),
        ("mleko masło woda", "cp1250"),
        ("şeker yağ su", "cp1254"),
        ("СОЛЬ ВОДА МУКА", "cp1251"),
        ("北京 上海 台中", "cp950"),
        ("닭 흙 맑음", "cp949"),
        ("Oil Salt 乳化", "gb18030"),
        ("Oil Salt 부산", "cp949"),
    ],
)
def test_a_code_page_that_passes_for_another_is_asked_about(text, encoding):
    data = text.replace(" ", "\n").encode(encoding)
    with pytest.raises(Ambiguous) as caught:
        names(data)
    assert encoding in dict(caught.value.choices)
    assert names(data, encoding=encoding) == text.split()


def test_a_catalogue_number_is_no_property():
    factors = read_factor_table("name,Cat. No.,mass\nA,1234,1\nB,2345,2")
    assert [factor["properties"] for factor in factors] == [{"mass": 1}, {"mass": 2}]
