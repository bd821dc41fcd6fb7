"""Data that a release stored opens whole, and its experiments go on. Additions are allowed, and no plan is pinned."""

import csv
import io
import json
import sqlite3
import tarfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import psycopg
import pytest

from tests.promises import breaks
from tests.promises.recorded import OWN_SHEET, RELEASES, VERSIONS, lab, read_json, read_text, whole_list
from tests.support import live
from tests.support.servers import Service, wait_for

WAYS = {
    "sqlite in place": ("sqlite", "sqlite"),
    "postgresql in place": ("postgresql", "postgresql"),
    "backup from sqlite to postgresql": ("sqlite", "postgresql"),
    "backup from postgresql to sqlite": ("postgresql", "sqlite"),
}
PAGES = ("", "analysis/", "bench/", "runs/", "trail/", "report/", "settings/")


@dataclass
class Upgraded:
    service: Service
    folder: Path
    seen: dict

    def sql(self, statement):
        if url := self.service.environment.get("DATABASE_URL"):
            connection = psycopg.connect(url, autocommit=True)
        else:
            connection = sqlite3.connect(
                self.service.folder / "data/oofa.sqlite3", timeout=30, isolation_level=None
            )
        with closing(connection):
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None


@pytest.fixture(scope="module", params=[(version, way) for version in VERSIONS for way in WAYS], ids=" ".join)
def upgraded(request, tmp_path_factory):
    """The tests below share it, and those that write come last."""
    version, way = request.param
    source, engine = WAYS[way]
    folder = RELEASES / version / source
    database = (
        {"DATABASE_URL": request.getfixturevalue("postgres").new_database()} if engine == "postgresql" else {}
    )
    service = Service(tmp_path_factory.mktemp("upgraded"), **database)
    upgraded = Upgraded(service, folder, read_json(folder / "seen.json.gz"))
    if source != engine:
        service.oofa("restore", folder / "backup.jsonl.gz")
    elif engine == "postgresql":
        upgraded.sql(read_text(folder / "dump.sql.gz"))
    else:
        with tarfile.open(folder / "data.tar.xz") as archive:
            archive.extractall(service.folder, filter="data")
    # Keys expire, and the recording grows older.
    upgraded.sql("UPDATE runs_idempotencykey SET created_at = CURRENT_TIMESTAMP")
    with service:
        yield upgraded
    assert "Traceback" not in service.web.output()


@pytest.fixture
def api(upgraded):
    with upgraded.service.client(upgraded.seen["token"]) as client:
        yield client


def lasting(item):
    """Without the time of last use, and what a later planner may judge otherwise."""
    item = {
        key: value for key, value in item.items() if key not in ("last_used_at", "changed_at", "warnings")
    }
    if item.get("result"):
        kept = ("order", "observed", "basis") if item["status"] == "finished" else ()
        item["result"] = {key: item["result"][key] for key in kept}
    return item


def test_every_list_shows_what_it_did(upgraded, api):
    for path, was in upgraded.seen["lists"].items():
        now = whole_list(api, path)
        assert list(breaks.in_data([lasting(item) for item in was], now[: len(was)], path)) == []


def test_every_measurement_is_there(upgraded):
    lines = [json.loads(line) for line in read_text(upgraded.folder / "backup.jsonl.gz").splitlines()]
    start = next(
        place for place, line in enumerate(lines) if "model" in line and line["model"] == "runs.measurement"
    )
    end = next(place for place, line in enumerate(lines) if place > start and isinstance(line, dict))
    columns = ("id", "run_id", "kind", "value", "reason", "recorded_by_id")
    was = [
        tuple(row[lines[start]["fields"].index(name)] for name in columns) for row in lines[start + 1 : end]
    ]
    assert len(was) > 50
    assert upgraded.sql(f"SELECT {', '.join(columns)} FROM runs_measurement ORDER BY id") == was


def test_the_triggers_are_in_force(upgraded):
    on_postgres = "DATABASE_URL" in upgraded.service.environment
    for table in ("runs_measurement", "runs_event"):
        wipe = f"TRUNCATE {table} CASCADE" if on_postgres else f"REPLACE INTO {table} SELECT * FROM {table}"
        for statement in (f"UPDATE {table} SET reason = 'edited'", f"DELETE FROM {table}", wipe):
            with pytest.raises((sqlite3.IntegrityError, psycopg.IntegrityError), match="append-only"):
                upgraded.sql(statement)


def test_an_old_key_replays(upgraded, api):
    keyed = upgraded.seen["keyed"]
    reply = api.post(**keyed["request"])
    assert (reply.json(), reply.headers["Idempotent-Replayed"]) == (keyed["reply"], "true")


def test_the_old_password_opens_every_page(upgraded):
    with live.signed_in(upgraded.service, upgraded.seen["password"]) as browser:
        for experiment in upgraded.seen["lists"]["experiments/"]:
            for page in PAGES:
                assert (
                    experiment["name"]
                    in browser.get(f"/experiments/{experiment['id']}/{page}").raise_for_status().text
                )


def test_a_stored_analysis_does_not_stand_in_the_way(upgraded, api):
    [wide] = [each for each in upgraded.seen["lists"]["experiments/"] if each["name"] == "Wide"]
    path, body = f"experiments/{wide['id']}/", {"orders": [wide["result"]["order"]]}
    wait_for(lambda: api.post(f"{path}predict/", json=body).raise_for_status().json()["predictions"])
    wait_for(lambda: api.get(f"{path}analysis/").raise_for_status().json()["state"] == "ready")


def upload(api, experiment, name, content):
    reply = api.post(f"experiments/{experiment}/import/", files={"file": (name, content)})
    assert reply.status_code == 200, reply.text
    return reply.json()


def measured(runs, experiment):
    return [
        (run["order"], run["value"], run["note"], run.get("variables", {}), run.get("others", {}))
        for run in runs
        if run["experiment"] == experiment and run["status"] == "measured"
    ]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_export_is_known_at_home_and_read_whole_elsewhere(upgraded, api, kind):
    exports = sorted(upgraded.folder.glob(f"export-*.{kind}"))
    assert len(exports) >= 2
    for export in exports:
        experiment = int(export.stem.removeprefix("export-"))
        was = measured(upgraded.seen["lists"]["runs/"], experiment)
        report = upload(api, experiment, export.name, export.read_bytes())
        assert (report["added"], report["answered"], report["unchanged"]) == (0, 0, len(was))

        [source] = [each for each in upgraded.seen["lists"]["experiments/"] if each["id"] == experiment]
        copied = ("factors", "response", "strategy", "project", "variables", "other_responses")
        body = {name: source[name] for name in copied if name in source}
        if source["name"] == "Cream":
            body["variables"] = [
                {**one, "levels": [20, 40, 60, 80]} if one["name"] == "Heat" else one
                for one in source["variables"]
            ]
        other = api.post("experiments/", json=body).raise_for_status().json()["id"]
        api.post(f"experiments/{other}/stop/").raise_for_status()
        upload(api, other, export.name, export.read_bytes())
        assert measured(api.get(f"experiments/{other}/runs/").json()["results"], other) == was


def test_an_old_run_sheet_can_still_be_filled_in(upgraded, api):
    run = next(
        run for run in upgraded.seen["lists"]["runs/"] if (run["experiment"], run["status"]) == (2, "pending")
    )
    rows = list(csv.reader(io.StringIO((upgraded.folder / "export-2.csv").read_text("utf-8-sig"))))
    rows[run["number"]][rows[0].index("response")] = lab(run["order"])
    filled = io.StringIO()
    csv.writer(filled).writerows(rows)
    assert upload(api, 2, "filled.csv", filled.getvalue().encode())["answered"] == 1
    assert api.get(f"runs/{run['id']}/").json()["value"] == lab(run["order"])


def test_remembered_roles_a_former_name_and_earlier_runs_still_serve(upgraded, api):
    ids = {each["name"]: each["id"] for each in upgraded.seen["lists"]["experiments/"]}
    if "Cream" not in ids:
        assert not upgraded.sql("SELECT id FROM runs_rememberedroles")  # this release had no recipes
        return
    order = ["缓冲液", "Water", "1,2-diol", "Acid"]
    sheet = f"{OWN_SHEET['header']}\nA2\t{' > '.join(order)}\t{lab(order)}\t4.25\t60\tfast\t0.7\n"
    assert upload(api, ids["Cream"], "next.tsv", sheet.encode())["added"] == 1
    assert measured(whole_list(api, "runs/"), ids["Cream"])[-1] == (
        ["缓冲液", "Water", "1,2-diol", "AcOH"],
        lab(order),
        "A2",
        {"Dose": 4.25, "Heat": 60, "Stirring": "fast"},
        {"Impurity": 0.7},
    )
    path = f"experiments/{ids['Sequel']}/analysis/"
    wait_for(lambda: api.get(path).json()["state"] == "ready")
    assert [lesson["experiment"] for lesson in api.get(path).json()["lessons"]] == [ids["Cream"]]


def test_a_half_done_experiment_of_each_strategy_goes_on_to_its_finish(upgraded, api):
    active = [each for each in upgraded.seen["lists"]["experiments/"] if each["status"] == "active"]
    assert {each["strategy"] for each in active} == {"pivot_partition", "adaptive", "fixed_design"}
    for was in active:
        path = f"experiments/{was['id']}/"
        while runs := live.pending(api, was["id"]):
            responses = [{"run": run["id"], "value": lab(run["order"])} for run in runs]
            api.post(f"{path}responses/", json={"responses": responses}).raise_for_status()
        now = api.get(path).json()
        assert now["status"] == "finished" and now["progress"]["measured"] > was["progress"]["measured"]
        assert now["result"]["observed"] == pytest.approx(lab(now["result"]["order"]))
