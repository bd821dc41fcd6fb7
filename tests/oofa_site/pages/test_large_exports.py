"""Our own exports come back, however much larger they are than other files may be."""

import random

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from designs.models import Experiment
from runs.files import MAX_FILE_BYTES, export_experiment
from runs.files.tables import sizes
from runs.models import Run
from runs.services.recording import Entry, record_entries
from tests.runs.files.sheets import as_xlsx, with_sheet_xml

FACTORS = [f"{number:02}".ljust(100, "盐") for number in range(50)]
RUNS = 1150
"""With these names, enough for more than 10 MB as CSV and more than 50 MB of unpacked XLSX."""


def upload(pi, experiment, content):
    form = {"file": SimpleUploadedFile("export", content), "strict": "true", "dry_run": "true"}
    return pi.client.post(f"/api/v1/experiments/{experiment}/import/", form)


def test_exports_of_more_than_10_mb_come_back(pi, as_pi):
    source, copy = (pi.create(factors=FACTORS, strategy="adaptive", max_runs=2000) for _ in range(2))
    page = as_pi.open(f"/experiments/{copy}/import/")
    experiment, chance = Experiment.objects.get(pk=source), random.Random(1)
    entries = [
        Entry(chance.random(), order=chance.sample(FACTORS, 50), note="盐" * 2000) for _ in range(RUNS)
    ]
    record_entries(pi.user, experiment, entries)
    for format in ("csv", "xlsx", "json"):
        content = export_experiment(experiment, format).content
        assert format == "xlsx" or len(content) > MAX_FILE_BYTES
        assert upload(pi, source, content).json().get("unchanged") == RUNS, format

    page.press("Preview", file=SimpleUploadedFile("export.json", content)).press(f"Import {RUNS} responses")
    copied = (
        Run.objects.filter(experiment=copy, status="measured")
        .order_by("number")
        .values_list("order", "value")
    )
    assert list(copied) == [(entry.order, entry.value) for entry in entries]


@pytest.mark.parametrize(
    ("start", "filler", "status", "cause"),
    [
        (b"order,response\n", b"x", 413, "larger than 10 MB"),
        (b"PK\x03\x04", b"x", 413, "larger than 10 MB"),
        (b'{"runs": "', b"x", 413, "larger than 10 MB"),
        (b'{"oofa_format": 1, "runs": ', b"[", 400, "too large"),
        (b"run,order,response,oofa_key,oofa_format\n", b",", 400, "too large"),
    ],
)
def test_other_large_files_are_refused(pi, start, filler, status, cause):
    reply = upload(pi, pi.create(), start + filler * (MAX_FILE_BYTES + 1))
    assert reply.status_code == status
    assert cause in reply.json()["detail"]


def test_an_export_has_a_limit_too(pi, monkeypatch):
    monkeypatch.setattr(sizes, "MAX_EXPORT_BYTES", MAX_FILE_BYTES + 10)
    reply = upload(pi, pi.create(), b'{"oofa_format": 1, ' + b" " * MAX_FILE_BYTES)
    assert (reply.status_code, reply.json()["detail"]) == (413, sizes.EXPORT_TOO_LARGE)


def test_another_workbook_may_not_unpack_as_far_as_an_export(pi):
    content = with_sheet_xml(as_xlsx([["order"]]), b"<sheetData>", b"<sheetData>" + b" " * (51 << 20))
    assert "larger than 50 MB" in upload(pi, pi.create(), content).json()["detail"]
