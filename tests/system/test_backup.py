import gzip
import json
import shutil
import threading
from pathlib import Path

import pytest

from runs.demo import drugs
from tests.support import live
from tests.support.cities import ANSWER
from tests.support.plates import CONTROLS, grid
from tests.support.servers import Service, wait_for

FORMAT_1 = Path(__file__).with_name("backup-format-1.jsonl")


def rows(backup):
    """All but the header, which holds the time."""
    return [json.loads(line) for line in gzip.decompress(backup.read_bytes()).splitlines()[1:]]


def test_a_backup_made_under_load_moves_from_sqlite_to_postgresql_and_back(tmp_path, postgres):
    first, second, third = (tmp_path / f"{name}.gz" for name in ("first", "second", "third"))
    with Service(tmp_path / "old") as old, old.client() as client:
        finished = live.create(client, batch_size=96, name="氯化钠\n'quoted'")
        live.finish(client, finished)
        client.post("runs/1/correct/", json={"value": 1e-300 + 3583.1, "reason": "Typo"}).raise_for_status()
        live.pending(client, finished)
        paths = [f"experiments/{finished}/{part}" for part in ("", "runs/", "events/")]
        before = [client.get(path).json() for path in paths]

        busy, done = live.create(client), threading.Event()

        def keep_writing():
            for value in range(1500):
                if not done.wait(0.01):
                    client.post(
                        f"experiments/{busy}/runs/", json={"order": ANSWER, "value": value}
                    ).raise_for_status()

        writer = threading.Thread(target=keep_writing)
        writer.start()
        old.oofa("backup", first)
        done.set()
        writer.join()
    assert first.stat().st_mode & 0o077 == 0

    new = Service(tmp_path / "new", DATABASE_URL=postgres.new_database())
    new.oofa("restore", first)
    new.oofa("backup", second)
    back = Service(tmp_path / "back")
    back.oofa("restore", second)
    back.oofa("backup", third)
    assert rows(first) == rows(second) == rows(third)

    with new, new.client(old.token) as client:
        assert [client.get(path).json() for path in paths] == before
        measured = client.get(f"experiments/{busy}/").json()["progress"]["measured"]
        events = client.get(f"experiments/{busy}/events/?type=response.recorded&limit=2000").json()["results"]
        assert measured == len(events) > 0
        live.finish(client, live.create(client, batch_size=96))
    assert "password" not in new.web.output()
    assert "already holds data" in new.run("restore", first).stderr


def test_steps_batches_a_plate_and_a_waiting_confirmation_are_restored(tmp_path):
    settings = {
        **drugs.SETTINGS,
        "together": ["Drug A", "Drug B"],
        "baseline": [["Drug A", "Drug B"], "Drug C"],
        "variables": [{"name": name, "factor": f"Drug {name}", "range": [1, 4], "step": 1} for name in "AB"],
        "totals": [{"variables": ["A", "B"], "at_most": 5}],
        "other_responses": [{"name": "pH"}],
        "max_runs": 12,
    }

    def finish(client):
        batches = []
        while runs := live.pending(client, experiment):
            batches.append({run["batch"] for run in runs})
            logged = [{"run": run["id"], **drugs.measure(run["steps"], {}, run["number"])} for run in runs]
            client.post(f"{here}responses/", json={"responses": logged}).raise_for_status()
        return batches

    with Service(tmp_path / "old") as old, old.client() as client:
        experiment = live.create(client, **settings)
        here = f"experiments/{experiment}/"
        assert finish(client) == [{1}, {2}]
        wait_for(lambda: client.post(f"{here}confirm/", json={}).is_success, "a confirmation")
        quick = live.pending(client, experiment)[0]
        client.post(f"runs/{quick['id']}/correct/", json={"others": {"pH": 7}}).raise_for_status()
        plate = client.post(f"{here}plates/", json={"runs": [quick["id"]], "controls": CONTROLS}).json()
        read = {"file": grid({entry["well"]: 7.5 for entry in plate["layout"]}).encode()}
        form = {"response": "pH", "measured": "replace", "reason": "Read again"}
        client.post(f"plates/{plate['id']}/import/", files=read, data=form).raise_for_status()
        live.pending(client, experiment)
        paths = [f"{here}{part}" for part in ("", "runs/", "events/", "confirmations/", "plates/")]
        before = [client.get(path).json() for path in paths]
        old.oofa("backup", tmp_path / "backup.gz")

    new = Service(tmp_path / "new")
    new.oofa("restore", tmp_path / "backup.gz")
    with new, new.client(old.token) as client:
        assert [client.get(path).json() for path in paths] == before
        assert finish(client) == [{3}]
        assert client.get(f"{here}confirmations/").json()["results"][0]["status"] == "complete"
        assert client.get(f"runs/{quick['id']}/").json()["others"] == {"pH": 7.5}
        client.patch(here, json={"max_runs": 100}).raise_for_status()
        assert {run["batch"] for run in live.pending(client, experiment)} == {4}


REBUILD_A_TABLE = """
from django.core.management import call_command
from django.db import connection
from designs.models import Experiment
with connection.schema_editor() as editor:
    editor._remake_table(Experiment)
call_command("migrate")
"""


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
def test_no_id_is_issued_again_after_a_restore(tmp_path, request, format_1, engine):
    """The same backup twice: the first copy stands for the service that was lost, and the second cannot know of it."""

    def restored(name):
        on_postgres = (
            {"DATABASE_URL": request.getfixturevalue("postgres").new_database()} if engine != "sqlite" else {}
        )
        service = Service(tmp_path / name, **on_postgres)
        service.oofa("restore", format_1)
        return service

    def issue(client):
        experiment = live.create(client)
        [run] = live.pending(client, experiment)
        webhook = client.post("webhooks/", json={"url": "http://127.0.0.1:9/", "active": False}).json()
        token = client.post("tokens/", json={"name": "LIMS"}).json()
        return experiment, run["id"], webhook["id"], token["id"], int(client.get("events/").json()["cursor"])

    with restored("lost") as lost, lost.client() as client:
        earlier = _, held_run, _, _, cursor = issue(client)
    service = restored("new")
    if engine == "sqlite":
        service.oofa("shell", "--no-imports", "--command", REBUILD_A_TABLE)
    with service, service.client() as client:
        later = issue(client)
        assert all(old < new < 2**53 for old, new in zip(earlier, later, strict=True))
        assert client.post(f"runs/{held_run}/response/", json={"value": 1}).status_code == 404
        news = client.get("events/", params={"after": cursor}).json()["results"]
        assert [event["type"] for event in news] == ["experiment.created", "run.proposed"]
        service.oofa("advanceids")
        assert live.create(client) > later[0] + 1


@pytest.fixture
def format_1(tmp_path):
    path = tmp_path / "format-1.gz"
    path.write_bytes(gzip.compress(FORMAT_1.read_bytes()))
    return path


def test_a_backup_of_the_first_release_restores_and_goes_on(tmp_path, format_1):
    """Never regenerate its file: it also stands for a database that the first release left behind."""
    service = Service(tmp_path)
    service.oofa("restore", format_1)
    with service, service.client() as client:
        runs = client.get("experiments/1/runs/").json()["results"]
        assert [(run["status"], run["value"]) for run in runs] == [
            ("measured", 41.5),
            ("failed", None),
            ("void", None),
            ("pending", None),
        ]
        assert (
            client.get("experiments/1/events/?type=response.corrected").json()["results"][0]["before"][
                "value"
            ]
            == 415
        )
        live.finish(client, 1)
        assert client.get("experiments/1/").json()["result"]["basis"] == "schedule"


def test_a_damaged_or_newer_backup_restores_nothing(tmp_path, format_1):
    service, text, bad = Service(tmp_path), FORMAT_1.read_bytes(), tmp_path / "bad.gz"
    for content, cause in [
        (b"not gzip", "damaged"),
        (format_1.read_bytes()[:-20], "damaged"),
        (gzip.compress(text[: text.rindex(b"{")]), "rows are missing"),
        (gzip.compress(text.replace(b'"format_version":1', b'"format_version":99')), "newer release"),
    ]:
        bad.write_bytes(content)
        refusal = service.run("restore", bad)
        assert refusal.returncode == 1 and cause in refusal.stderr and "Traceback" not in refusal.stderr
    assert "Restored" in service.oofa("restore", format_1)

    precious = shutil.copy(FORMAT_1, tmp_path / "notes.txt")
    assert "not a backup" in service.run("backup", precious).stderr
