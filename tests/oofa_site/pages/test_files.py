import re
from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from runs.files import MAX_FILE_BYTES
from runs.models import Run
from tests.runs.files.cases import EXPERIMENT, FACTORS, PASSED_OVER, case


@pytest.fixture
def upload(as_technician, pi):
    experiment = pi.create(factors=list("ABC"), strategy="adaptive")

    def upload(content):
        file = SimpleUploadedFile("results.csv", content.encode())
        return as_technician.open(f"/experiments/{experiment}/import/").press("Preview", file=file)

    return upload


@pytest.fixture
def lab(pi):
    experiment = pi.create(factors=FACTORS, **EXPERIMENT)
    pi.pending(experiment)
    return experiment


@pytest.fixture
def preview(as_technician, lab):
    def preview(content):
        file = SimpleUploadedFile("results.csv", content)
        return as_technician.open(f"/experiments/{lab}/import/").press("Preview", file=file)

    return preview


def press_import(page):
    """With a tick for any far responses."""
    far = re.search('name="confirmed" value="(.*?)"', page.html)
    return page.press(
        re.search(r"Import \d+ responses?", page.text)[0], **({"confirmed": far[1]} if far else {})
    )


def stored():
    return sorted(("".join(run.order), run.value) for run in Run.objects.filter(status="measured"))


def test_a_file_is_previewed_and_then_stored_once(upload):
    content = "order;response\nA > B > C;1,5\nC > B > A;2,5\nB > A > C;\n"
    page = upload(content)
    assert "Row 2 A B C 1.5" in page.text
    assert "Not measured yet 1" in page.text
    assert stored() == []
    assert "Imported 2 responses" in page.press("Import 2 responses").text
    assert "all stored" in page.press("Import 2 responses").text
    assert stored() == [("ABC", 1.5), ("CBA", 2.5)]
    assert "nothing new" in upload(content).text


@pytest.mark.parametrize(("name", "heading"), PASSED_OVER.items())
def test_unused_columns_come_first_and_one_click_confirms_them(preview, name, heading):
    page = preview(case(name))
    assert f"results.csv Columns not used {heading}" in page.text
    assert "Importing confirms this" in preview(case(name)).text
    assert stored() == []
    assert "Imported" in press_import(page).text
    later = preview(case(name).replace(b"1,M3", b"3,M3").replace(b"2,M7", b"4,M7").replace(b".", b".0"))
    assert "Importing confirms this" not in later.text
    assert "Imported" in press_import(later).text


def test_a_day_is_proposed_as_the_block_but_not_for_the_apis_default(preview, pi, lab):
    page = preview(case("day_column"))
    assert "Day is read as Block" in page.text
    press_import(page)
    assert sorted(Run.objects.filter(status="measured").values_list("block", flat=True)) == ["Mon", "Tue"]
    for strict, block in [("true", "Mon"), ("false", None)]:
        form = {"file": SimpleUploadedFile("a.csv", case("day_column")), "strict": strict}
        assert pi.client.post(f"/api/v1/experiments/{lab}/import/", form).json()["rows"][0]["block"] == block


def test_a_confirmed_column_is_still_checked_for_failures(upload):
    upload("order,response,QC\nABC,5,ok\n").press("Import 1 response")
    assert "marked 'failed'" in upload("order,response,QC\nBCA,6,failed\n").text


def test_a_click_confirms_only_the_roles_that_were_shown(upload):
    content = "order,response,Final\nABC,5,4\n"
    page = upload(content)
    other = upload(content.replace("ABC", "CBA")).press("Preview again", role_1="ignore", role_2="response")
    other.press("Import 1 response")
    assert "Nothing is stored yet" in page.press("Import 1 response").text
    assert stored() == [("CBA", 4)]


def test_an_export_has_nothing_to_confirm(preview, pi, lab):
    export = pi.send("GET", f"experiments/{lab}/export.csv").content
    page = preview(export.replace(b",,%,pending", b",50,%,pending"))
    assert "Import 4 responses" in page.text
    assert "column-check" not in page.html


def test_a_question_is_answered_without_choosing_the_file_again(upload):
    page = upload("order\tresponse\nA > B > C\t1,250\n")
    assert "A question about results.csv" in page.text
    assert "A question about" in page.press("Continue").text
    page.press("Continue", decimal=",").press("Import 1 response")
    assert stored() == [("ABC", 1.25)]


def test_roles_are_set_and_only_what_was_previewed_is_stored(upload):
    page = upload("Folge,Temperatur,Ausbeute\nA-B-C,20,5\n")
    assert "Check the role of each column" in page.text
    assert "which columns hold the response" in page.press("Continue").text
    page = page.press("Continue", role_1="response")
    page = page.press("Import 1 response", role_1="ignore", role_2="response")
    assert "Nothing is stored yet, because you changed" in page.text
    assert stored() == []
    page.press("Import 1 response")
    assert stored() == [("ABC", 5)]
    assert "chosen for an earlier file" in upload("Folge,Temperatur,Ausbeute\nC-B-A,20,6\n").text


def test_a_doubt_is_settled_by_sending_the_roles_back(upload):
    upload("eins,zwei,drei,response\nB,A,C,5\n").press("Continue").press("Import 1 response")
    assert stored() == [("BAC", 5)]


def test_answering_a_question_confirms_no_doubt(upload):
    page = upload("eins,zwei,drei,y1,y2\nB,A,C,5,6\n").press("Continue", repeats="replicate")
    assert "from left to right" in page.text
    page.press("Continue").press("Import 2 responses")
    assert stored() == [("BAC", 5), ("BAC", 6)]


def test_the_header_row_is_set(upload):
    page = upload("order,response\nMix,Yield\nA-B-C,5\n").press("Continue", header_row="2")
    page.press("Import 1 response")
    assert stored() == [("ABC", 5)]


def test_words_are_explained_and_can_be_changed(upload):
    page = upload("order,response,status\nA-X-C,5,done\nC-B-A,6,aborted\n")
    page = page.press("Continue", word_0="=B", word_1="=measured")
    assert "Import 2 responses" in page.text
    page.press("Preview again", word_1="null").press("Import 1 response")
    assert stored() == [("ABC", 5)]


def test_a_far_response_is_confirmed_first(upload):
    page = upload("order,response\nABC,65\nACB,97\nBAC,689\nBCA,80\n")
    assert "Row 4: 689 is far from the other responses" in page.text
    page = page.press("Import 4 responses")
    assert (stored(), "Nothing is stored yet" in page.text) == ([], True)
    page.press("Import 4 responses", confirmed=re.search('name="confirmed" value="(.*?)"', page.html)[1])
    assert len(stored()) == 4


def test_a_files_text_stays_text(upload):
    page = upload("order,<b>y</b>,status\nA-<i>-C,5,<u>\nA-B-C,6,ok\n")
    assert not re.search("<b>y|<i>-|<u>", page.html)
    assert "&lt;b&gt;y" in page.html


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("order,response\nA-B-C,1\nC-B-A,n/a\n", "Row 3:"),
        ("", "nothing was stored"),
        (None, "larger than 10 MB"),
    ],
)
def test_a_refused_file_says_why(upload, content, cause):
    assert cause in upload("x" * (MAX_FILE_BYTES + 1) if content is None else content).text
    assert stored() == []


def test_a_held_file_is_its_owners_and_expires(upload, as_pi):
    page = upload("order,response\nA-B-C,1\n")
    [key] = page.form("Import 1 response")["fields"]["held"]
    fields = as_pi.open(page.path).form("Preview")["fields"]
    assert b"Choose it again" in as_pi.client.post(page.path, {**fields, "held": key}).content
    Session.objects.filter(pk=key).update(expire_date=timezone.now() - timedelta(seconds=1))
    assert "Choose it again" in page.press("Import 1 response").text
    assert stored() == []


@pytest.mark.parametrize(("format", "start"), [("csv", b"\xef\xbb\xbf"), ("xlsx", b"PK"), ("json", b"{")])
def test_a_viewer_exports(as_viewer, pi, format, start):
    experiment = pi.create(name='缓冲液 "1"')
    url = f"/experiments/{experiment}/export.{format}"
    assert url in as_viewer.open(f"/experiments/{experiment}/").html
    response = as_viewer.client.get(url)
    assert response.content.startswith(start)
    assert response["Content-Disposition"].startswith("attachment; filename")
