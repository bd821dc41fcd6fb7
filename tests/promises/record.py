"""`python -m tests.promises.record CHECKOUT VERSION` has that checkout write `releases/VERSION/`.

Run it once for each release, and never again for that release. The checkout needs every feature that is used here.
"""

import gzip
import json
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from tests.promises import interfaces
from tests.promises.recorded import OWN_SHEET, RELEASES, lab, whole_list
from tests.support import live
from tests.support.receiver import Receiver
from tests.support.servers import Postgres, Service, clean_environment, postgres_program, wait_for

REAGENTS = ["Water", "Acid", "1,2-diol", "缓冲液", "=Salt"]
HALF_DONE = [
    {
        "name": "Schedule",
        "factors": [
            {"name": name, "description": f"Lot {place}", "properties": {"heat": 1.5 * place}}
            for place, name in enumerate([*REAGENTS, "Oil", "Dye"])
        ],
        "batch_size": 2,
        "max_runs": 24,
    },
    {
        "name": "Search",
        "description": 'Two lines,\nand "quotes"',
        "external_id": "LIMS-7",
        "factors": REAGENTS,
        "goal": "maximize",
        "response": {"name": "Yield", "unit": "µg"},
        "constraints": [{"type": "before", "factors": ["Water", "Acid"]}],
        "batch_size": 4,
        "max_runs": 20,
    },
    {
        "name": "Plate",
        "factors": REAGENTS[:4],
        "strategy": "fixed_design",
        "goal": "target",
        "target": 60.5,
        "noise_sd": 0.5,
        "batch_size": 12,
        "max_runs": 12,
    },
]
FINISHED = {"name": "Loop", "factors": REAGENTS[:4], "shape": "cycle", "refine": False}
# Large enough to be analysed in the background, so that a later version meets this one's stored analysis.
STOPPED = {"name": "Wide", "factors": list("ABCDEFGHIJKLM"), "strategy": "adaptive", "batch_size": 16}
RECIPE = {
    "name": "Cream",
    "factors": REAGENTS[:4],
    "goal": "maximize",
    "response": {"name": "Yield", "unit": "%", "bounds": [0, 200]},
    "variables": [
        {"name": "Dose", "unit": "g", "factor": "Acid", "range": [0, 5], "step": 0.5},
        {"name": "Heat", "unit": "°C", "levels": [20, 40, 60]},
        {"name": "Stirring", "levels": ["slow", "fast"]},
    ],
    "other_responses": [
        {"name": "Impurity", "unit": "%", "at_most": 1.5},
        {"name": "Stable", "kind": "pass_fail"},
    ],
    "constraints": [{"type": "apart", "factors": ["Water", "Acid"]}],
    "baseline": {"order": ["Water", "1,2-diol", "Acid", "缓冲液"], "variables": {"Dose": 2}},
    "batch_size": 4,
    "max_runs": 24,
}
SEQUEL = {"name": "Sequel", "factors": ["Water", "AcOH", "1,2-diol", "Oil"], "batch_size": 2, "max_runs": 8}


def post(client, path, body=None, **options):
    return client.post(path, json=body, **options).raise_for_status().json()


def play(client, experiment, count):
    done = []
    while len(done) < count and (runs := live.pending(client, experiment)):
        for run in runs[: count - len(done)]:
            done.append(post(client, f"runs/{run['id']}/response/", {"value": lab(run["order"])}))
    return done


def use(client):
    """Leave rows in every table, and runs in every status."""
    for body in HALF_DONE:
        experiment = post(client, "experiments/", {**body, "seed": 1})["id"]
        first, second, third, *_ = play(client, experiment, 7)
        post(client, f"runs/{first['id']}/correct/", {"value": first["value"] + 1e-9, "reason": "Typo"})
        post(client, f"runs/{second['id']}/void/", {"reason": "Contaminated"})
        client.patch(
            f"runs/{third['id']}/", json={"note": "Cloudy; 浑浊", "external_id": "S-1"}
        ).raise_for_status()
        failed = live.pending(client, experiment)[0]
        post(client, f"runs/{failed['id']}/fail/", {"reason": "Spilled", "retry": body["name"] != "Search"})
        post(client, f"experiments/{experiment}/runs/", {"order": third["order"], "value": third["value"]})
        assert live.pending(client, experiment)
    play(client, post(client, "experiments/", {**FINISHED, "seed": 1})["id"], 100)
    stopped = post(client, "experiments/", {**STOPPED, "seed": 1})["id"]
    play(client, stopped, 20)
    live.pending(client, stopped)
    post(client, f"experiments/{stopped}/stop/", {"reason": "Out of reagent"})
    last = use_recipes(client)
    for experiment in range(1, last + 1):
        path = f"experiments/{experiment}/analysis/"
        wait_for(lambda path=path: client.get(path).json()["state"] == "ready")


def use_recipes(client):
    """Leave variables, other responses, amendments, remembered roles and `learn_from`. Returns the last id."""
    experiment = post(client, "experiments/", {**RECIPE, "seed": 1})["id"]
    path = f"experiments/{experiment}/"
    for day in ("Monday", "Tuesday"):
        first, second, *rest = live.pending(client, experiment)
        details = [
            (
                first,
                {"readings": [lab(first["order"]) - 1, lab(first["order"]) + 1], "variables": {"Dose": 5.5}},
            ),
            (
                second,
                {"value": lab(second["order"]), "others": {"Impurity": {"value": 0.1, "censored": "below"}}},
            ),
            *((run, {"value": lab(run["order"]), "others": {"Impurity": 0.8, "Stable": 1}}) for run in rest),
        ]
        responses = [{"run": run["id"], "block": day, **detail} for run, detail in details]
        post(client, f"{path}responses/", {"responses": responses})
    post(client, f"runs/{first['id']}/correct/", {"others": {"Impurity": {"readings": [1.6, 1.8]}}})
    # `lab` gives the new name what it gave the old one.
    post(client, f"{path}rename/", {"factor": "Acid", "name": "AcOH", "reason": "Which acid"})
    variables = [{"name": "Dose"}, {"name": "Heat", "levels": [20, 40, 80]}, {"name": "Stirring"}]
    client.patch(path, json={"variables": variables, "reason": "A new oven"}).raise_for_status()

    order = ["Water", "缓冲液", "1,2-diol", "AcOH"]
    sheet = f"{OWN_SHEET['header']}\nA1\t{' > '.join(order)}\t{lab(order)}\t1.5\t20\tslow\t0.4\n"
    roles = {"columns": json.dumps(OWN_SHEET["columns"])}
    post(client, f"{path}import/", files={"file": ("ours.tsv", sheet.encode())}, data=roles)
    assert live.pending(client, experiment)

    sequel = post(client, "experiments/", {**SEQUEL, "learn_from": [experiment], "seed": 1})["id"]
    play(client, sequel, 3)
    assert live.pending(client, sequel)
    archived = post(client, "experiments/", {**FINISHED, "name": "Archived", "seed": 1})["id"]
    play(client, archived, 100)
    client.patch(f"experiments/{archived}/", json={"archived": True}).raise_for_status()
    return archived


def observe(service, client):
    with Receiver() as receiver:
        post(client, "webhooks/", {"url": receiver.url, "events": ["experiment.finished"]})
        use(client)
        wait_for(
            lambda: (
                {d["status"] for d in client.get("webhooks/1/deliveries/").json()["results"]} == {"delivered"}
            )
        )
        client.patch("webhooks/1/", json={"active": False}).raise_for_status()
    post(client, "projects/default/members/", {"username": "lims", "role": "technician", "service": True})
    keyed = {"url": "projects/", "json": {"slug": "assays"}, "headers": {"Idempotency-Key": "once"}}
    reply = client.post(**keyed).raise_for_status().json()
    lists = ["experiments/", "events/", "webhooks/", "webhooks/1/deliveries/", "tokens/", "projects/"]
    lists += ["projects/default/members/", "projects/default/events/", "runs/"]
    lists += ["experiments/?archived=true", "runs/?archived=true"]
    return {
        "token": service.token,
        "password": service.admin_password,
        "keyed": {"request": keyed, "reply": reply},
        "lists": {path: whole_list(client, path) for path in lists},
    }


def save(path, content):
    path.write_bytes(gzip.compress(content.encode(), mtime=0))


def record_data(service, folder):
    folder.mkdir()
    with service, service.client() as client:
        save(folder / "seen.json.gz", json.dumps(observe(service, client)))
        service.oofa("backup", folder / "backup.jsonl.gz")
        for kind in ("csv", "xlsx"):
            for experiment in (1, 2, 6):
                export = client.get(f"experiments/{experiment}/export.{kind}").raise_for_status()
                (folder / f"export-{experiment}.{kind}").write_bytes(export.content)
        save(folder.parent / "openapi.json.gz", client.get("schema/").raise_for_status().text)


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def record(checkout, folder, scratch):
    folder.mkdir(parents=True)
    program = (sys.executable, checkout / "manage.py")
    record_data(
        Service(scratch / "sqlite", program=program, OOFA_WEBHOOK_ALLOW="127.0.0.1"), folder / "sqlite"
    )
    with tarfile.open(folder / "sqlite/data.tar.xz", "w:xz") as archive:
        archive.add(scratch / "sqlite/data", "data", filter=anonymous)
    with Postgres() as postgres:
        url = postgres.new_database()
        service = Service(
            scratch / "postgresql", program=program, OOFA_WEBHOOK_ALLOW="127.0.0.1", DATABASE_URL=url
        )
        record_data(service, folder / "postgresql")
        dump = subprocess.check_output(
            [postgres_program("pg_dump"), "--inserts", "--no-owner", url], text=True
        )
    # Without psql's own commands, any client can load it.
    statements = [
        line for line in dump.splitlines(True) if not line.startswith(("\\restrict", "\\unrestrict"))
    ]
    save(folder / "postgresql/dump.sql.gz", "".join(statements))
    environment = clean_environment(OOFA_DATA_DIR=str(scratch))
    offered = subprocess.check_output(
        [sys.executable, interfaces.__file__], cwd=checkout, env=environment, text=True
    )
    save(folder / "interfaces.json.gz", offered)


if __name__ == "__main__":
    checkout, version = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(checkout).resolve(), RELEASES / version, Path(scratch))
