import csv
import json
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.utils import timezone

from designs import planning
from designs.models import Experiment
from runs.jobs.sweep import tidy
from runs.models import IdempotencyKey, Run
from tests.support.api import work
from tests.support.cities import ANSWER

KEY = {"Idempotency-Key": '"8e03978e"'}
BODY = {"name": "Once", "factors": ["A", "B", "C"]}


def test_a_retry_replays_the_first_answer(pi):
    first = pi.send("POST", "experiments/", BODY, **KEY)
    pi.play(first.json()["id"], len)
    again = pi.send("POST", "experiments/", dict(reversed(BODY.items())), **KEY)
    assert (again.status_code, again.content, again["Idempotent-Replayed"]) == (201, first.content, "true")
    assert Experiment.objects.count() == 1


def test_the_same_key_with_another_request_is_refused(pi):
    pi.post("experiments/", BODY, 201, **KEY)
    pi.post("experiments/", {**BODY, "name": "Twice"}, 422, **KEY)
    pi.post("experiments/preview/", BODY, 422, **KEY)
    assert Experiment.objects.count() == 1


def test_keys_belong_to_one_user(pi, outsider):
    assert (
        pi.post("experiments/", BODY, 201, **KEY)["id"]
        != outsider.post("experiments/", BODY, 201, **KEY)["id"]
    )


def test_a_refused_request_does_not_use_up_its_key(pi):
    pi.post("experiments/", {"factors": []}, 400, **KEY)
    pi.post("experiments/", BODY, 201, **KEY)


def test_the_effect_is_undone_if_its_key_cannot_be_stored(pi, monkeypatch):
    experiment = pi.create()
    save = IdempotencyKey.save

    def fail_on_the_answer(self, **options):
        if self.body:
            raise OSError("disk full")
        save(self, **options)

    monkeypatch.setattr(IdempotencyKey, "save", fail_on_the_answer)
    pi.post(f"experiments/{experiment}/runs/", {"order": ANSWER, "value": 1}, 500, **KEY)
    assert not Run.objects.exists()
    assert not IdempotencyKey.objects.exists()


def test_a_new_token_is_not_kept_for_replay(pi):
    first = pi.post("tokens/", {"name": "reader"}, 201, **KEY)
    assert pi.post("tokens/", {"name": "reader"}, 201, **KEY) == {**first, "token": None}
    assert first["token"] not in IdempotencyKey.objects.get().body


def test_a_webhooks_secret_is_shown_once(pi):
    body = {"url": "http://127.0.0.1:9/hook"}
    first = pi.post("webhooks/", body, 201, **KEY)
    assert first["secret"] not in IdempotencyKey.objects.get().body
    assert pi.post("webhooks/", body, 201, **KEY) == {**first, "secret": None}
    IdempotencyKey.objects.update(body=json.dumps(first))
    assert pi.post("webhooks/", body, 201, **KEY)["secret"] is None


def test_a_keyed_prediction_keeps_the_fit_that_it_asked_for(pi):
    factors = list("ABCDEFGHIJKLM")
    experiment = pi.create(factors=factors, strategy="adaptive", batch_size=16)
    responses = [{"run": run["id"], "value": run["order"].index("A")} for run in pi.pending(experiment)]
    pi.post(f"experiments/{experiment}/responses/", {"responses": responses}, 201)
    pi.post(f"experiments/{experiment}/predict/", {"orders": [factors]}, 202, **KEY)
    work()
    assert pi.post(f"experiments/{experiment}/predict/", {"orders": [factors]}, 200, **KEY)["predictions"]


@pytest.mark.parametrize(
    ("route", "body", "slow_step"),
    [
        ("experiments/", BODY, "check"),
        ("experiments/preview/", BODY, "forecast"),
        ("experiments/{id}/predict/", {"orders": [ANSWER]}, "analyse"),
    ],
)
def test_a_keyed_request_computes_outside_any_transaction(pi, monkeypatch, route, body, slow_step):
    experiment = pi.create()
    pi.play(experiment)
    depths, step = [], getattr(planning, slow_step)
    monkeypatch.setattr(
        planning, slow_step, lambda *given: depths.append(len(connection.atomic_blocks)) or step(*given)
    )
    for _ in range(2):
        reply = pi.send("POST", route.format(id=experiment), body, **KEY)
    assert depths == [len(connection.atomic_blocks)]
    assert reply["Idempotent-Replayed"] == "true"


def test_a_keyed_import_reads_its_file_outside_any_transaction(pi, monkeypatch):
    path, depths, reader = f"/api/v1/experiments/{pi.create()}/import/", set(), csv.reader

    def watched(*given, **options):
        depths.add(len(connection.atomic_blocks))
        return reader(*given, **options)

    monkeypatch.setattr(csv, "reader", watched)
    for _ in range(2):
        file = SimpleUploadedFile("runs.csv", f"order,response\n{' > '.join(ANSWER)},1\n".encode())
        assert pi.client.post(path, {"file": file}, headers=KEY).json()["added"] == 1
    assert depths == {len(connection.atomic_blocks)}
    assert Run.objects.count() == 1


def test_a_retry_that_overtakes_a_computing_request_is_the_only_one_stored(pi, monkeypatch):
    replies = []

    def retry_meanwhile(problem):
        monkeypatch.undo()
        replies.append(pi.post("experiments/", BODY, 201, **KEY))

    monkeypatch.setattr(planning, "check", retry_meanwhile)
    assert [pi.post("experiments/", BODY, 201, **KEY)] == replies
    assert Experiment.objects.count() == 1


@pytest.mark.parametrize("key", ["", "x" * 256, "clé"], ids=["empty", "long", "not ASCII"])
def test_a_bad_key_is_named(pi, key):
    assert (
        pi.post("experiments/", BODY, 400, **{"Idempotency-Key": key})["errors"][0]["field"]
        == "Idempotency-Key"
    )


def test_keys_are_kept_for_30_days(pi):
    for days in (29, 31):
        IdempotencyKey.objects.create(
            user=pi.user, key=days, created_at=timezone.now() - timedelta(days=days)
        )
    tidy()
    assert IdempotencyKey.objects.get().key == "29"
