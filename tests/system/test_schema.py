"""The OpenAPI schema against the running API."""

import json
import re
import subprocess
import sys
from itertools import permutations
from pathlib import Path

import jsonschema

from oofa_site.api.examples import NEW_EXPERIMENT
from runs.files.exporting.documents import CONTENT_TYPES
from tests.support.receiver import Receiver
from tests.support.servers import Service, clean_environment

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
    "negative_data_rejection",
    "ignored_auth",
)
# These can take away the access that the run depends on, so they go last.
LAST = "^(revoke_token|set_member|remove_member|delete_webhook|create_project)$"
# The generator knows a download only by this media type.
DOWNLOADS = dict.fromkeys((CONTENT_TYPES["xlsx"], "application/zip"), "application/octet-stream")
GENERATOR = {"post_hooks": [], "content_type_overrides": DOWNLOADS}


def test_schemathesis_finds_no_500_and_no_reply_that_breaks_the_schema(tmp_path, on_postgres):
    # No worker runs, so nothing is ever sent to the webhook URLs that Schemathesis invents.
    with Service(tmp_path, **on_postgres) as service, service.client() as client, Receiver() as receiver:
        client.post("webhooks/", json={"url": receiver.url}).raise_for_status()
        experiment = client.post("experiments/", json=NEW_EXPERIMENT).json()["id"]
        for order in list(permutations(NEW_EXPERIMENT["factors"]))[::7]:
            run = {"order": order, "value": order.index("ATP")}
            client.post(f"experiments/{experiment}/runs/", json=run).raise_for_status()
        service.oofa("demo")

        for selection in ("--exclude-operation-id-regex", "--include-operation-id-regex"):
            command = [
                Path(sys.executable).with_name("schemathesis"),
                "run",
                f"{service.url}/api/v1/schema/",
                selection,
                LAST,
                "--header",
                f"Authorization: Bearer {service.token}",
                "--checks",
                ",".join(CHECKS),
                "--phases",
                "examples,coverage,fuzzing",
                "--max-examples",
                "10",
                "--seed",
                "1",
                "--generation-database",
                "none",
                "--suppress-health-check",
                "all",
                "--no-color",
            ]
            done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=400)
            assert done.returncode == 0, done.stdout[-12000:] + done.stderr[-2000:]

    log = service.web.output()
    assert "Traceback" not in log
    # A run that only ever saw refusals would prove little.
    succeeded = {re.sub(r"/\d+/", "/ID/", line) for line in re.findall(r"(\w+ /api/\S+) 20\d ", log)}
    assert len(succeeded) >= 35, sorted(succeeded)


def test_a_generated_client_runs_a_whole_loop(tmp_path):
    with Service(tmp_path) as service, service.client() as client:
        (tmp_path / "schema.json").write_bytes(client.get("schema/").content)
        (tmp_path / "generator.json").write_text(json.dumps(GENERATOR))
        options = "--path schema.json --config generator.json --output-path oofa_client --meta none --fail-on-warning"
        for command in (
            ["-m", "openapi_python_client", "generate", *options.split()],
            [Path(__file__).with_name("generated_loop.py"), service.url, service.token],
        ):
            environment = clean_environment(PYTHONPATH=str(tmp_path))
            done = subprocess.run(
                [sys.executable, *command],
                cwd=tmp_path,
                env=environment,
                capture_output=True,
                text=True,
                timeout=200,
            )
            assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout == "ATP Salt Buffer Substrate 43.0\n"


def test_the_examples_fit_the_schema(client):
    components = client.get("/api/v1/schema/").json()["components"]
    examples = [
        (name, example)
        for name, schema in components["schemas"].items()
        for example in schema.get("examples", [])
    ]
    assert len(examples) >= 5
    for name, example in examples:
        jsonschema.validate(example, {"$ref": f"#/components/schemas/{name}", "components": components})
