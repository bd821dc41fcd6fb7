"""Ordinary variants of each layout. Each is read rightly with no question, or stores nothing."""

import pytest

from runs.files import Ambiguous, Doubtful
from tests.runs.files.sheets import as_typed_xlsx, as_xlsx

FACTORS = ["Buffer", "ATP", "Enzyme", "Salt"]
ORDERS = [["Salt", "Enzyme", "ATP", "Buffer"], FACTORS, ["ATP", "Salt", "Buffer", "Enzyme"]]
VALUES = [41.5, 38.2, 44.9]
RUNS = [("".join(order), value) for order, value in zip(ORDERS, VALUES, strict=True)]


class Items(list):
    """In a format, `{steps:-}` joins them with a hyphen, and `{steps}` with commas."""

    def __format__(self, between):
        return (between or ",").replace("~", "").join(map(str, self))


def table(header, row, rows=3):
    lines = [header] if header else []
    for n, (order, value) in enumerate(zip(ORDERS[:rows], VALUES, strict=False), start=1):
        positions, codes = (
            [order.index(name) + 1 for name in FACTORS],
            [FACTORS.index(name) + 1 for name in order],
        )
        cells = {
            "steps": order,
            "backwards": order[::-1],
            "initials": [name[0] for name in order],
            "german": [{"Salt": "Salz", "Buffer": "Puffer"}.get(name, name) for name in order],
            "codes": codes,
            "letters": ["ABCD"[code - 1] for code in codes],
            "positions": positions,
            "floats": [f"{position:.18e}" for position in positions],
            "minutes": [5 * position for position in positions],
            "clocks": [f"{8 + n}:{5 * position:02}" for position in positions],
            "signs": [1 if positions[a] < positions[b] else -1 for b in range(4) for a in range(b)],
        }
        items = {name: Items(each) for name, each in cells.items()}
        mark = ["", "x", ""][n - 1]
        lines.append(row.format(n=n, order=" > ".join(order), y=value, y2=value + 1, mark=mark, **items))
    return "\n".join(lines)


def forms_of(header, row, rows=3):
    """As text and, unless it is about the quirks of text, as a workbook."""
    text = table(header, row, rows)
    return [text, *([as_typed_xlsx(text)] if "," in header and not set('"#;\t') & set(text) else [])]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (",order,response", "{n},{order},{y}"),
        ("Unnamed: 0,order,Yield", "{n},{order},{y}"),
        (",response", "{order},{y}"),
        ('"response"', '"{order}" {y}'),
        ('"order","response"', '"{n}","{order}",{y}'),
        ("order\tresponse", "{n}\t{order}\t{y}"),
        ('"V1" "V2" "V3" "V4" "y"', '"{n}" "{steps:" "}" {y}'),
        ("order response", "{n} {steps:-} {y}"),
        ("                  order  response", "{n}  {order}      {y}"),
        ("Step 1   Step 2   Step 3   Step 4   Response", "{steps:   }   {y}"),
        ("# Buffer ATP Enzyme Salt response", "{floats: } {y:.18e}"),
        ("# Buffer,ATP,Enzyme,Salt,response", "{floats},{y:.18e}"),
        ("order,response", "['{steps:' '}'],{y}"),
        ("StdOrder,RunOrder,PtType,Blocks,Buffer,ATP,Enzyme,Salt,Yield", "{n},{n},1,1,{positions},{y}"),
        ("C1-T,C2\nOrder,Yield", "{order},{y}"),
        ("Pattern,Buffer,ATP,Enzyme,Salt,Y", "{positions:~},{positions},{y}"),
        ("Run,Position,,,,Response\n,Buffer,ATP,Enzyme,Salt,", "{n},{positions},{y}"),
        ("Run,Order of addition,,,,Response\n,1,2,3,4,mg", "{n},{steps},{y}"),
        (
            ",design,design,design,design,result\n,first,second,third,fourth,yield\nrun,,,,,",
            "{n},{steps},{y}",
        ),
        ("Order,Results,\n,Response,Temp", "{order},{y},21"),
        ("Buffer,ATP,Enzyme,Salt,Response\n-,-,-,-,mg", "{positions},{y}"),
        ("order,Response\nUnits,mg", "{order},{y}"),
        ("Trial 7,\nOperator,Kim\nTemp,25\n\nTreatment,Yield", "{order},{y}"),
        ("Best so far,Salt > ATP > Buffer > Enzyme\norder,response", "{order},{y}"),
        ("Step 1,Step 2,Step 3,Final,response", "{steps},{y}"),
        ("Last,Third,Second,First,response", "{backwards},{y}"),
        ("1. Zugabe,2. Zugabe,3. Zugabe,4. Zugabe,Ausbeute", "{steps},{y}"),
        ("Versuch,Reihenfolge,Ausbeute", "{n},{order},{y}"),
        ("Order,Treatment,Response", "{n},{order},{y}"),
        ("Reagent,Reagent,Reagent,Reagent,response", "{steps},{y}"),
        ("Buffer (µL),ATP (µL),Enzyme (µL),Salt (µL),order,response", "10,5,2,1,{order},{y}"),
        ("order,planned order,response", "{order},Salt > ATP > Buffer > Enzyme,{y}"),
        ("order,Yield,Filtered", "{order},{y},yes"),
        ("order,Yield", "{order},{y} mg"),
        ("run,response,temperature,operator,date,well", "{n},{y},2{n},Kim,2024-03-0{n},A{n}"),
        ("run,block,rep,day,response", "{n},1,{n},2,{y}"),
        ("run,response,tube,rack,shelf", "{n},{y},{n},1,2"),
        ("run,response,note", "{n},{y},ATP and Salt from a new lot"),
        ("run,response,Buffer lot,ATP lot", "{n},{y},L1{n},X2"),
        ("run,response,Buffer lot,ATP lot", "{n},{y},230{n},2302"),
        ("run,response,Salt content,ATP content", "{n},{y},1.{n},3{n}"),
        ("run,response,Seq Line,Sequence name,Injection order", "{n},{y},{n},SEQ_0312,1{n}"),
        ("run,response,LIMS ref,Lot", "{n},{y},LAB-EM-Q1-S{n},ABCD-{n}"),
        (
            "run,response,Measured by,Checked by,Entered by",
            "{n},{y},K{letters[0]},K{letters[1]},K{letters[2]}",
        ),
        ("run,response,Start,Mixed,End", "{n},{y},9:0{n},9:3{n},10:0{n}"),
        ("Factors: Buffer / ATP / Enzyme / Salt\nrun,response", "{n},{y}"),
        ("Enzyme in buffer with ATP and salt\nLot:,2143\n\nrun,response", "{n},{y}"),
        ("Best so far: Salt > ATP > Buffer > Enzyme\nrun,response", "{n},{y}"),
        ("run,response", "{order}\n{n},{y}"),
        ("run,response,status", "{n},{y},Freigegeben"),
        ("run,response,status", "{n},{y},done {n}/4 (KL)"),
        ("run,response,excluded", "{n},{y},FALSE"),
        ("run,response,use", "{n},{y},batch {n}"),
        ("run,response,rep 1,rep 2", "{n},{y},{y},{y2}"),
        ("run,response,unit", "{n},{y},R{n}"),
        ("run,response", "{n}.000,{y}"),
        ("run\tresponse\tnote", "{n}\t{y}\tok\t"),
    ],
)
def test_read_with_no_question(bench, header, row):
    lab = bench(FACTORS, ORDERS)
    for data in forms_of(header, row):
        assert lab.preview(data) == RUNS


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *(
            ("Mix", each)
            for each in ("{letters:~}", "{codes:~}", "{codes:-}", "{initials:/}", "{german: > }")
        ),
        *(("Mix", each) for each in ("{steps: & }", "{steps:~}", "{steps[0]}", "{steps: and then }")),
        *(("A,B,C,D", each) for each in ("{positions}", "{minutes}", "{letters}", "{german}")),
        *(("Sample", each) for each in ("{initials:~}-{n}", "S0{n}_{letters:~}", "run{n}_{initials:~}.dts")),
        ("B added,A added,E added,S added", "{clocks}"),
        ("X1,X2,X3,X4", "{codes}"),
        ("Puffer,ATP,Enzym,Salz", "{positions}"),
        ("t Buffer,t ATP,t Enzyme,t Salt", "{minutes}"),
        ("A,B,C", "{positions[0]},{positions[1]},{positions[2]}"),
        ("A,vol,B,vol,C,vol,D", "{positions:,10,}"),
        ("I12,I13,I23,I14,I24,I34", "{signs}"),
        (",,,", "{positions}"),
        ("Order,Mix", ",{letters: }"),
        ("Note", "added {steps: then }"),
        ("Sequence no", "S{n}"),
    ],
)
@pytest.mark.parametrize("rows", [1, 3])
def test_run_numbers_beside_anything_like_an_order_place_no_response(bench, header, cells, rows):
    lab = bench(FACTORS, [FACTORS[1:] + FACTORS[:1]] * 3)
    for data in forms_of(f"Run,{header},Response", f"{{n}},{cells},{{y}}", rows):
        roles = lab.refusal(data).table.roles
        assert "run" not in roles or {"order", "step", "position:Salt"} & set(roles)


def test_times_of_adding_are_doubted_even_if_every_row_has_the_same_order(bench):
    text = "Run,t Buffer,t ATP,t Enzyme,t Salt,Response\n1,15,10,5,0,41.5\n2,17,11,6,0,38.5"
    assert "may give orders of its own" in str(bench(FACTORS, ORDERS).refusal(text))


def with_design(orders):
    design = [["Run", "Order"], *([n, " > ".join(order)] for n, order in enumerate(orders, 1))]
    return as_xlsx([["Run", "Response"], *enumerate(VALUES, 1)], Design=design)


def test_orders_outside_the_columns_are_doubted_unless_they_are_those_of_our_runs(bench):
    lab = bench(FACTORS, ORDERS)
    for where, data in [
        ("row 1", table("Order of addition: Salt > Enzyme > ATP > Buffer\nRun,Response", "{n},{y}")),
        ("row 1", table("We added ATP then salt then buffer then enzyme\nRun,Response", "{n},{y}")),
        ("row 1", table("Mix:,SEAB\n\nRun,Response", "{n},{y}")),
        ("row 2", table("Run,Response", "{backwards:-}\n{n},{y}")),
        ("the sheet 'Design'", with_design(ORDERS[::-1])),
    ]:
        assert f"{where}, so the run numbers" in str(lab.refusal(data))
        assert [row for row in lab.preview(data, columns=["run", "response"]) if row[1]] == RUNS
    assert lab.preview(with_design(ORDERS)) == RUNS


def beside_run_numbers(heading, cells):
    rows = (f"{number}\t{cell}\t{number}.5\n" for number, cell in enumerate(cells, 1))
    return f"Run\t{heading}\tResponse\n{''.join(rows)}"


@pytest.mark.parametrize(
    "cells",
    [
        ["Tris, NTP, LDH, NaCl"],
        ["Tris, NTP, LDH, NaCl", "NTP, Trsi, NaCl, LDH"],
        ["Puffer 5 mL; NTP 2 µL; Enzym", "Enzym; NTP 3 µL; Puffer 5 mL"],
        ["tris then kinase then brine", "brine and kinase then tris"],
        ["水、油、盐、酸", "盐、油、水"],
        ["salt first", "enzyme last"],
        ["standard", "reversed"],
        ["Enz", "Buf"],
    ],
)
def test_run_numbers_beside_an_order_in_other_words_are_doubted(bench, cells):
    assert "orders of its own" in str(bench(FACTORS, ORDERS).refusal(beside_run_numbers("How", cells)))


def test_run_numbers_beside_the_labs_own_labels_for_its_orders_are_doubted(bench):
    assert "orders of its own" in str(
        bench(FACTORS, ORDERS).refusal(beside_run_numbers("Treatment", [17, 4]))
    )


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Appearance", ["slightly cloudy", "cloudy, slightly yellow"]),
        ("Appearance", ["a bit too thick", "clear after one hour"]),
        ("When", ["2026-01-02 10:11", "2026-02-01 11:10"]),
        ("File", ["data/hplc/jan/run_1.csv", "data/hplc/jan/run_2.csv"]),
        ("Column", ["reversed phase", "normal phase"]),
        ("Protocol", ["SOP 12", "SOP 12"]),
    ],
)
def test_other_words_beside_run_numbers_raise_no_question(bench, heading, cells):
    assert bench(FACTORS, ORDERS).counts(beside_run_numbers(heading, cells)) == (0, 2, 0, 0)


def test_run_numbers_place_responses_once_somebody_says_that_they_are_ours(bench):
    lab, text = bench(FACTORS, ORDERS), table("Run,Sequence no,Response", "{n},S{n},{y}")
    assert (
        lab.preview(text, columns=["run", "ignore", "response"]) == lab.preview(text, layout="runs") == RUNS
    )


def test_a_row_without_an_order_is_not_placed_by_the_labs_own_number(bench):
    lab = bench(pending=["CBA", "BCA"])
    assert "our run 1 has another order than row 2" in str(lab.refusal("run,order,response\n1,ABC,5\n2,,6"))
    assert lab.preview("run,order,response\n1,,5\n9,ABC,6") == [("CBA", 5), ("ABC", 6)]


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("", "{order},{y}", "No header"),
        ("", "{floats: } {y:.18e}", "No header"),
        ("Dritte,Erste,Vierte,Zweite,response", "{steps},{y}", "from left to right"),
        ("Step 1,Step 2,Step 3,,response", "{steps},{y}", "from left to right"),
        (
            "order,then,response",
            "{steps[0]} > {steps[1]} > {steps[2]},{steps[3]},{y}",
            "'then' gives the order",
        ),
        ("order,actual order,response", "Salt > ATP > Buffer > Enzyme,{order},{y}", "what was run"),
        ("order,pH,precipitate", "{order},7.{n},yes", "'pH', or 'precipitate'"),
        ("order,minutes,appearance", "{order},{n}0,cloudy", "'minutes', or 'appearance'"),
        ("order,Response (SD),Mean", "{order},0.{n},{y}", "Which of 'Response (SD)', 'Mean'"),
        ("order,temperature", "{order},25", "Does 'temperature' hold it"),
        ("Versuch,order", "{n},{order}", "No column is headed 'response'"),
        ("Salt > ATP > Buffer > Enzyme,40\norder,response", "{order},{y}", "above the header"),
        ("No\torder\tresponse", "{n}\t{order}\t{y}\t0.3", "one cell more than the header"),
        ('"No","order","response"', '"{n}","{order}","{y}","0.3"', "one cell more than the header"),
        ("run\tresponse", "{n}\t1{n}\t{y}", "one cell more than the header"),
        ("run\tresponse\tnote", "{n}\t1{n}\t{y}\t", "one cell more than the header"),
    ],
)
def test_doubts(bench, header, row, cause):
    lab = bench(FACTORS, ORDERS)
    for data in forms_of(header, row):
        doubt = lab.refusal(data)
        assert isinstance(doubt, Doubtful)
        assert cause in str(doubt)


@pytest.mark.parametrize(
    "header",
    [
        "y1,y2",
        "Yield A,Yield B",
        "Response,Response.1",
        "Response,Rep 2",
        "Response,Duplicate",
        "Response (rep 1),Response (rep 2)",
        "Response,",
        "Response,Unnamed: 2",
        "Response,...3",
        "Response,\n,1,2",
    ],
)
def test_several_columns_of_responses_are_asked_about(bench, header):
    lab = bench(FACTORS)
    for data in forms_of(f"order,{header}", "{order},{y},{y2}"):
        question = lab.refusal(data)
        assert isinstance(question, Ambiguous)
        assert lab.preview(data, **{question.option: "reading"})[0] == (RUNS[0][0], 42)
        assert [value for _, value in lab.preview(data, **{question.option: "replicate"})[:2]] == [41.5, 42.5]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("status", "{mark}"),
        ("exclude", "{mark}"),
        ("excluded", "TRUE"),
        ("outlier", "1"),
        ("include", "no"),
        ("QC", "FAIL"),
        ("State", "cancelled"),
        ("note", "run aborted"),
    ],
)
def test_rows_that_may_not_count_are_asked_about(bench, heading, cell):
    refused = bench(FACTORS).refusal(table(f"order,response,{heading}", "{order},{y}," + cell))
    assert {problem.field for problem in refused.problems} == {"status"}
    assert [word.word for word in refused.words] == [cell.format(mark="x")]


@pytest.mark.parametrize(
    ("heading", "kept", "marked", "word"),
    [("Excluded", "FALSE", "TRUE", "TRUE"), ("valid", "1", "0", "0"), ("Keep", "x", "", "(empty)")],
)
def test_a_flags_heading_says_which_rows_to_ask_about(bench, heading, kept, marked, word):
    lab, text = bench(), f"order,response,{heading}\nABC,1.5,{kept}\nBCA,2.5,{marked}"
    assert [each.word for each in lab.refusal(text).words] == [word]
    assert lab.preview(text, words={"status": {word: None}}) == [("ABC", 1.5)]


@pytest.mark.parametrize(
    "text",
    [
        "order,temperature\nABC,20\nBCA,60\nCAB,40",
        "order,Yield,filtered\nABC,20,yes\nBCA,60,no\nCAB,40,yes",
        "order,Haze,appearance\nABC,20,clear\nBCA,60,cloudy\nCAB,40,clear",
    ],
)
def test_round_numbers_are_the_response_if_nothing_else_can_be(bench, text):
    assert bench().preview(text) == [("ABC", 20), ("BCA", 60), ("CAB", 40)]


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("Plate 1\n,1,2,3\nA,0.1,0.2,0.3\nB,0.4,0.5,0.6", "plate grid"),
        ("Run,Reagent,Response\n1,ATP,5\n,Salt,\n,Buffer,\n,Enzyme,\n2,Salt,6\n,ATP,", "long format"),
        ("Run,Order,Reagent,Response\n1,1,ATP,\n1,2,Salt,5\n2,1,Salt,\n2,2,ATP,6", "long format"),
        ("Trial,Step,Added,Yield\nT1,1,ATP,5\nT1,2,Salt,5\nT2,1,Salt,6\nT2,2,ATP,6", "long format"),
        (
            "Run,1,2\nOrder,ATP-Salt-Buffer-Enzyme,Salt-ATP-Buffer-Enzyme\nResponse,5,6",
            "one column for each run",
        ),
        ('[{"order": ["ATP", "Salt"], "value": 5}]', "JSON cannot be imported"),
        ('{"order":{"0":"ATP > Salt"}}\n{"order":{"1":"Salt > ATP"}}', "JSON cannot be imported"),
    ],
)
def test_shapes_that_are_not_read_are_named(bench, text, shape):
    assert shape in str(bench(FACTORS, ORDERS).refusal(text))


def test_amounts_under_the_factors_names_are_no_positions(bench):
    assert isinstance(bench().refusal("A (mL),B (mL),C (mL),response\n1,2,3,5"), Doubtful)


def test_no_number_is_dropped_without_a_word(bench):
    report = bench().load("order,response,sd,,lot\nABC,5,0.1,7,L1")
    assert report.notes == ["Columns not used: 'sd', column D (no heading), 'lot'."]
