from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from runs.files import MAX_FILE_BYTES
from runs.models import Run


@pytest.fixture
def upload(as_technician, pi):
    experiment = pi.create(factors=list("ABC"), strategy="adaptive")

    def upload(content):
        file = SimpleUploadedFile("results.csv", content.encode())
        return as_technician.open(f"/experiments/{experiment}/import/").press("Preview", file=file)

    return upload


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


def test_a_question_is_answered_without_choosing_the_file_again(upload):
    page = upload("order\tresponse\nA > B > C\t1,250\n")
    assert "A question about results.csv" in page.text
    assert "A question about" in page.press("Continue").text
    page.press("Continue", decimal=",").press("Import 1 response")
    assert stored() == [("ABC", 1.25)]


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
