"""Reading a table by the roles that somebody gives, and remembering them."""

import pytest

from runs.files.memory import MOST_KEPT
from runs.models import RememberedRoles

GERMAN = "Nr;Erst;Dann;Zuletzt;Temperatur;Ausbeute;Bemerkung\n1;B;C;A;20;1,5;trüb\n2;C;A;B;25;2,5;"
ROLES = ["ignore", "step", "step", "step", "ignore", "response", "note"]
READ = [("BCA", 1.5), ("CAB", 2.5)]


def test_every_role_of_a_row(bench):
    lab = bench(pending=["ABC"], response={"unit": "mg"})
    text = "a,b,c,d,e,f,g,h,i,j,k,l,m\n1,2,3,1,4,5,mg,Plate 1,fine,done,31.03.2024 9:05,S-1,also"
    positions = ["position:a", "position:B", "position:C"]
    rest = ["reading", "reading", "unit", "block", "note", "status", "measured_at", "external_id", "note"]
    assert lab.load(text, columns=["run", *positions, *rest]).table.roles[1] == "position:A"
    run = lab.run(2)
    assert (run.order, run.value, run.readings, run.block) == (list("CAB"), 4.5, [4, 5], "Plate 1")
    assert (run.note, run.external_id, f"{run.measured_at:%F %R}") == (
        "fine · also",
        "S-1",
        "2024-03-31 09:05",
    )


def test_the_proposal_sent_back_reads_the_same(bench):
    lab, text = bench(), "Step 3,Step 1,Step 2,Result\nA,B,C,1.5\nB,C,A,2.5"
    assert lab.preview(text, columns=lab.load(text, dry_run=True).table.roles) == READ


def test_the_header_row_can_be_set(bench):
    lab, text = bench(), "order,response\nold,new\nBCA,1.5\nCAB,2.5"
    assert lab.preview(text, header_row=2, columns=["order", "response"]) == READ
    assert lab.preview("BCA,1.5\nCAB,2.5", header_row=0, columns=["order", "response"]) == READ
    assert lab.preview("note\n" * 100 + text, header_row=102, columns=["order", "response"]) == READ
    assert lab.places(text, header_row=9) == [(None, "header_row")]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (["order", "response"], "from the left: 3, not 2"),
        (["order", "response", "ignore", "note"], "from the left: 3, not 4"),
        (["order", "yield", "ignore"], "Column B: 'yield' is not a role"),
        (["order", "response", "response"], "each a 'reading' or a 'replicate'"),
        (["order", "response", "position:D"], "no factor 'D'. It has: A, B, C."),
        (["order", "response", "other:purity"], "no other response 'purity'. It has none at all."),
        (["order", "response", "variable:salt"], "no variable 'salt'. It has none at all."),
        (["order", "ignore", "ignore"], "which columns hold the response"),
        (["ignore", "response", "ignore"], "which columns hold the run"),
        ({"order": 0}, "Give a list"),
    ],
)
def test_roles_are_checked(bench, columns, cause):
    refused = bench().refusal("order,response,x\nABC,5,1", columns=columns)
    assert (refused.problems[0].field, len(refused.table.columns)) == ("columns", 3)
    assert cause in str(refused)


def test_orders_given_twice_must_agree(bench):
    roles = ["order", "step", "step", "step", "response"]
    assert bench().places("o,a,b,c,y\nABC,A,B,C,1\nABC,C,B,A,2\n,B,A,C,3", columns=roles) == [(3, "order")]


def test_a_role_of_ignore_does_not_hide_a_stray_comma(bench):
    text, roles = "order,response\nABC,1\nBCA,2,5", ["order", "response", "ignore"]
    assert bench().places(text, columns=roles) == [(3, "row")]


def test_the_files_own_words(bench):
    lab = bench(["Salt", "Oil", "Acid"])
    text = "Step 1,Step 2,Step 3,y,status\n2,1,3,5,fertig\n1,2,3,n/a,fertig\n3,2,1,7,kaputt\nBlank,,,0,fertig"
    assert {(word.kind, word.word) for word in lab.refusal(text).words} == {
        *(("factor", word) for word in ("1", "2", "3", "Blank")),
        ("response", "n/a"),
        ("status", "kaputt"),
    }
    words = {
        "factor": {"1": "Salt", "2": "oil", "3": "Acid", "Blank": None},
        "status": {"fertig": "measured", "kaputt": None},
        "response": {"N/A": None},
    }
    assert lab.preview(text, words=words) == [("OilSaltAcid", 5), ("SaltOilAcid", None)]
    assert "Left out, as you said: rows 4, 5." in lab.load(text, words=words).notes
    assert lab.counts(text) == (0, 0, 1, 1)


@pytest.mark.parametrize("words", [[], {"colour": {}}, {"factor": {"x": "D"}}, {"status": {"x": 1}}])
def test_words_are_checked(bench, words):
    assert bench().places("order,response\nABC,5", words=words) == [(None, "words")]


def test_roles_are_remembered_for_this_experiment_and_these_headings(bench):
    lab, later = bench(), GERMAN.replace("1,5", "3,5").replace("2,5", "4,5")
    lab.load(GERMAN, columns=ROLES, dry_run=True)
    lab.refusal(later)
    lab.load(GERMAN, columns=ROLES)
    assert lab.preview(later) == [("BCA", 3.5), ("CAB", 4.5)]
    assert "chosen for an earlier file" in lab.load(later, dry_run=True).notes[0]
    bench().refusal(later)
    lab.refusal(later.replace("Ausbeute", "Reinheit"))
    lab.load(GERMAN, columns=[*ROLES[:4], "response", "ignore", "ignore"])
    assert lab.preview(later) == [("BCA", 20), ("CAB", 25)]


def test_remembered_columns_may_move_but_steps_may_not(bench):
    lab = bench()
    lab.load(GERMAN, columns=ROLES)
    assert lab.preview("Titel\nAusbeute;Temperatur;Nr;Erst;Dann;Zuletzt;Bemerkung\n7;20;1;A;C;B") == [
        ("ACB", 7)
    ]
    lab.refusal("Nr;Dann;Erst;Zuletzt;Temperatur;Ausbeute;Bemerkung\n1;B;C;A;20;1,5;")


def test_a_chosen_header_is_found_again(bench):
    lab = bench()
    lab.load("order,response\nold,new\nBCA,1.5", header_row=2, columns=["order", "response"])
    assert lab.preview("Monday\norder,response\nold,new\nCAB,2.5") == READ[1:]


@pytest.mark.parametrize("before", ["", "cloudy"])
def test_remembered_run_numbers_are_still_doubted_beside_orders(bench, before):
    lab, roles = bench(pending=["ABC", "BCA", "CAB"]), ["run", "ignore", "response"]
    lab.load(f"Nr,Mix,Wert\n1,{before},5", columns=roles)
    assert lab.preview("Nr,Mix,Wert\n2,clear,6") == [("BCA", 6)]
    assert "orders of its own" in str(lab.refusal("Nr,Mix,Wert\n2,2-3-1,6"))
    lab.load("Nr,Mix,Wert\n2,2-3-1,6", columns=roles)
    assert lab.preview("Nr,Mix,Wert\n3,3-1-2,7") == [("CAB", 7)]


def test_remembered_roles_hide_neither_a_decimal_comma_nor_a_failure(bench):
    lab = bench()
    lab.load("Mix,Wert,Notiz,QS\nABC,5,,", columns=["order", "response", "note", "ignore"])
    assert "one number or two" in str(lab.refusal("Mix,Wert,Notiz,QS\nBCA,6,5"))
    assert "marked 'aborted'" in str(lab.refusal("Mix,Wert,Notiz,QS\nBCA,6,,aborted"))


def test_only_the_latest_are_kept(bench):
    lab = bench()
    for number in range(MOST_KEPT + 1):
        lab.load(f"order,a,b,c{number}\nABC,1,2,", columns=["order", "response", "ignore", "ignore"])
    assert RememberedRoles.objects.count() == MOST_KEPT
    assert lab.counts("order,a,b,c1\nABC,1,2,") == (0, 0, 1, 0)
    lab.refusal("order,a,b,c0\nABC,1,2,")


def test_one_factors_name_in_every_row_is_no_order(bench):
    lab = bench(["Water", "Oil", "Salt"], pending=[["Oil", "Salt", "Water"], ["Salt", "Oil", "Water"]])
    text = "run,{},response\n1,Water,5\n2,{},6"
    assert lab.preview(text.format("Solvent", "Water")) == [("OilSaltWater", 5), ("SaltOilWater", 6)]
    assert "orders of its own" in str(lab.refusal(text.format("Solvent", "Oil")))
    lab.refusal(text.format("Added first", "Water"))


def test_the_amounts_of_all_factors_are_no_rivals_for_the_response(bench):
    text = "Order,Water (g),Oil (g),Salt (g),Yield\nOil > Salt > Water,50,20,2,71.2"
    assert bench(["Water", "Oil", "Salt"]).preview(text) == [("OilSaltWater", 71.2)]
