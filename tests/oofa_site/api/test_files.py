import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from runs.files import MAX_FILE_BYTES

FILE = b"order,response\n1 > 2 > 3,5\n1 > 2 > 3,5\n"
KEY = {"Idempotency-Key": "k"}


@pytest.fixture
def experiment(pi):
    return pi.create(factors=list("123"), name="Größe 北京")


def upload(api, experiment, content=FILE, headers=None, query="", **fields):
    form = {"file": SimpleUploadedFile("Größe 北京.csv", content), **fields}
    return api.client.post(f"/api/v1/experiments/{experiment}/import/{query}", form, headers=headers)


def test_preview_import_and_repeat(technician, experiment):
    preview = upload(technician, experiment, dry_run="true").json()
    assert (preview["dry_run"], preview["added"], technician.runs(experiment)) == (True, 2, [])
    report = upload(technician, experiment).json()
    assert report["rows"][0] == {
        "steps": [["1"], ["2"], ["3"]],
        "variables": {},
        "others": {},
        "row": 2,
        "order": list("123"),
        "value": 5,
        "action": "added",
        "run_number": 1,
        "readings": None,
        "censored": None,
        "block": None,
        "breaks": [],
    }
    assert upload(technician, experiment).json()["unchanged"] == 2
    assert [run["recorded_by"] for run in technician.runs(experiment)] == ["technician"] * 2


def test_a_refusal_names_rows_and_stores_nothing(pi, experiment):
    reply = upload(pi, experiment, FILE + b"3 > 2 > 1,n/a")
    assert (reply.status_code, reply["Content-Type"]) == (400, "application/problem+json")
    assert reply.json()["errors"] == [{"row": 4, "field": "response", "detail": "'n/a' is not a number."}]
    assert pi.runs(experiment) == []


def test_a_question_lists_its_answers(pi, experiment):
    content = b"1,2,3,response\n2,3,1,5"
    question = upload(pi, experiment, content).json()
    orders = {
        "".join(
            upload(pi, experiment, content, **{question["option"]: choice["value"]}).json()["rows"][0][
                "order"
            ]
        )
        for choice in question["choices"]
    }
    assert (question["status"], orders) == (400, {"231", "312"})


def test_roles_are_proposed_set_and_remembered(pi, experiment):
    content = b"Titel\nFolge;Temperatur;Ausbeute\n2 > 1 > 3;20;5,5"
    doubt = upload(pi, experiment, content).json()
    assert (doubt["status"], doubt["header_row"], pi.runs(experiment)) == (400, 2, [])
    assert doubt["columns"] == [
        {"heading": "Folge", "role": "order", "sample": ["2 > 1 > 3"]},
        {"heading": "Temperatur", "role": "ignore", "sample": ["20"]},
        {"heading": "Ausbeute", "role": "ignore", "sample": ["5,5"]},
    ]
    roles = ["order", "ignore", "response"]
    assert upload(pi, experiment, content, columns=json.dumps(roles), header_row=2).json()["added"] == 1
    later = upload(pi, experiment, content.replace(b"5,5", b"6")).json()
    assert [column["role"] for column in later["columns"]] == roles
    assert [run["value"] for run in pi.runs(experiment)] == [5.5, 6]


def test_unknown_words_are_listed_and_can_be_explained(pi, experiment):
    content = b"order,response\n2 > eins > 3,5"
    assert upload(pi, experiment, content).json()["words"] == [
        {"kind": "factor", "word": "eins", "choices": list("123")}
    ]
    report = upload(pi, experiment, content, words='{"factor": {"eins": "1"}}').json()
    assert report["rows"][0]["order"] == list("213")


def test_a_far_response_is_stored_with_a_warning(pi, experiment):
    report = upload(pi, experiment, b"order,response\n123,65\n132,97\n213,689\n231,80").json()
    [warning] = report["warnings"]
    assert (report["added"], warning["row"]) == (4, 4)
    assert "689 is far from the other responses, which lie between 65 and 97" in warning["detail"]


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"dryrun": "true"}, "dryrun"),
        ({"dry_run": "perhaps"}, "dry_run"),
        ({"query": "?dry_run=true"}, "dry_run"),
        ({"layout": "wide"}, "layout"),
        ({"columns": "order,response"}, "columns"),
        ({"columns": '["order"]'}, "columns"),
        ({"words": "[" * 50_000}, "words"),
        ({"header_row": "-1"}, "header_row"),
        ({"file": "order,response"}, "file"),
        ({"file": [SimpleUploadedFile("a.csv", FILE), SimpleUploadedFile("b.csv", FILE)]}, "file"),
        ({"content": b""}, "file"),
    ],
)
def test_bad_requests(pi, experiment, fields, field):
    reply = upload(pi, experiment, **fields)
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (400, field)
    assert "columns" in reply.json()
    assert pi.runs(experiment) == []


@pytest.mark.parametrize("excess", [1, 100_000])
def test_oversize(pi, experiment, excess):
    reply = upload(pi, experiment, b"x" * (MAX_FILE_BYTES + excess))
    assert (reply.status_code, reply.json()["detail"]) == (413, "The file is larger than 10 MB.")


@pytest.mark.parametrize("headers", [{}, KEY])
def test_access_is_checked_before_the_body(pi, viewer, outsider, experiment, headers):
    for api, status in [(outsider, 404), (viewer, 403), (pi, 415)]:
        assert api.send("POST", f"experiments/{experiment}/import/", "{", **headers).status_code == status


def test_a_retry_gets_the_first_answer(pi, experiment):
    assert upload(pi, experiment, b"nothing", KEY).status_code == 400
    first, retry = upload(pi, experiment, headers=KEY), upload(pi, experiment, headers=KEY)
    assert (first.json()["added"], retry.json(), retry["Idempotent-Replayed"]) == (2, first.json(), "true")
    assert upload(pi, experiment, FILE + b"321,1", KEY).status_code == 422


@pytest.mark.parametrize(
    ("format", "media"), [("csv", "text/csv"), ("xlsx", "spreadsheetml"), ("json", "json")]
)
def test_exports(viewer, outsider, experiment, format, media):
    path = f"experiments/{experiment}/export.{format}"
    reply = viewer.send("GET", path, Accept="text/csv")
    assert reply.status_code == 200
    assert media in reply["Content-Type"]
    assert reply["Content-Disposition"] == f'attachment; filename="groe-{experiment}.{format}"'
    outsider.get(path, 404)
