import pytest

from runs.files import Ambiguous

EXPECTED = [("BCA", 1.5), ("CAB", -2)]


@pytest.mark.parametrize(
    "text",
    [
        "run,response\n1,1.5\n2,-2",
        "Run #,Value\nRun 1,1.5\n2.0,-2",
        "order,response\nB > C > A,1.5\nc-a-b,-2",
        "pos1,pos2,pos3,replicate,response\nB,C,A,1,1.5\nC,A,B,1,-2",
        "Step 3,Step 1,Step 2,Result\nA,B,C,1.5\nB,C,A,-2",
        "First,Second,Third,seconds\nB,C,A,1.5\nC,A,B,-2",
        "1,2,3,response\nB,C,A,1.5\nC,A,B,-2",
        "A,B,C,response\n3,1,2,1.5\n2,3,1,-2",
        "position of C,pos_A,B position,y\n1,2,0,1.5\n0,1,2,-2",
        "run,Reihenfolge,response\n2,B > C > A,1.5\n1,C > A > B,-2",
        "order,A,B,C,response\n7,3,1,2,1.5\n8,2,3,1,-2",
        "order,operator,Absorbance\nBCA,Kim,1.5\nCAB,Kim,-2",
    ],
)
def test_every_layout_reads_alike(bench, text):
    assert bench(pending=["BCA", "CAB"]).preview(text) == EXPECTED


def test_steps_of_numbered_factors_need_no_question(bench):
    assert bench("123").preview("pos1,pos2,pos3,response\n2,3.0,1,5") == [("231", 5)]


@pytest.mark.parametrize("header", ["1,2,3", "Drug 1,Drug 2,Drug 3"])
def test_asks_whether_columns_are_steps_or_factors(bench, header):
    lab, text = bench("123"), f"{header},response\n1,2,3,4\n2,3,1,5"
    question = lab.refusal(text)
    assert isinstance(question, Ambiguous)
    assert question.option == "layout"
    assert {value: label[:9] for value, label in question.choices} == {
        "steps": "2 > 3 > 1",
        "positions": "3 > 1 > 2",
    }
    assert lab.preview(text, layout="steps")[1] == ("231", 5)
    assert lab.preview(text, layout="positions")[1] == ("312", 5)


def test_does_not_ask_if_both_readings_agree(bench):
    assert bench("123").preview("1,2,3,response\n2,1,3,5") == [("213", 5)]


def test_factors_may_be_named_like_columns(bench):
    assert bench("XYZ").preview("X,Y,Z,value\n2,1,3,5") == [("YXZ", 5)]
    lab = bench(["Step 1", "Step 3", "5-FU"])
    assert lab.preview("Step 1,Step 3,5_FU,response\n3,2,1,5") == [("5-FUStep 3Step 1", 5)]


def test_partial_orders_suit_only_the_schedule(bench):
    text = "Step 1,Step 2,Step 3,response\nB,A,,4"
    assert "partial" in bench().load(text).notes[0]
    assert "lacks: C" in str(bench(strategy="adaptive").refusal(text))


@pytest.mark.parametrize(
    ("text", "row", "cause"),
    [
        ("A,B,C,response\n1,1,2,5", 2, "each once"),
        ("A,B,C,response\n1,2,2.5,5", 2, "no whole number"),
        ("run,A,B,Cee,response\n1,1,2,3,5", 1, "these have none: C"),
        ("run,eins,zwei,drei,response\n1,C,B,A,5", 1, "'Step 1'"),
        ("pos1,pos2,pos3,response\nA,,C,5", 2, "Step 2 is empty"),
        ("pos1,pos2,pos4,response\nA,B,C,5", 1, "numbered 1, 2, 3"),
        ("order,response,Response (crude)\nABC,5,1", 1, "Two columns"),
        ("order,mass,volume\nABC,5,1", 1, "'response'"),
        ("sample,response\nx,5", 1, "'run' or 'order'"),
        ("ABC,5\nBCA,6", None, "No header"),
        ("order,response\nABC,\n", None, "No row has a response"),
        ("order,response\n,5\n", 2, "neither"),
        ("order,response\nABC,5\nTotal,5", 3, "'Total' is not a factor"),
    ],
)
def test_names_row_and_cause(bench, text, row, cause):
    [problem] = bench(pending=["ABC"]).refusal(text).problems
    assert problem.row == row
    assert cause in problem.detail


def test_a_named_response_is_not_looked_for_under_another_name(bench):
    lab = bench(response={"name": "Yield"})
    assert lab.preview("order,temperature,YIELD\nABC,20,5") == [("ABC", 5)]
    assert lab.places("order,temperature\nABC,20") == [(1, "header")]


def test_options_are_checked(bench):
    lab = bench()
    for option, value in [("layout", "wide"), ("layout", "steps"), ("decimal", ";"), ("encoding", "rot13")]:
        assert lab.refusal("order,response\nABC,5", **{option: value}).problems[0].field == option
