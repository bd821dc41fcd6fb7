"""The simulated formulation, through the API on PostgreSQL with a Celery worker."""

import json

from runs.demo import formulation
from tests.support import live
from tests.support.receiver import Receiver
from tests.support.servers import Service, wait_for


def test_the_formulation_runs_to_its_finish_and_survives_a_restore(tmp_path, on_postgres):
    service = Service(tmp_path / "lab", workers=1, OOFA_WEBHOOK_ALLOW="127.0.0.1", **on_postgres)
    with service, service.client() as client, Receiver() as receiver:

        def post(path, **body):
            return client.post(path, json=body).raise_for_status().json()

        post("webhooks/", url=receiver.url, events=["run.proposed", "experiment.finished"])
        experiment = post("experiments/", **formulation.SETTINGS)["id"]
        path = f"experiments/{experiment}/"
        while runs := live.pending(client, experiment):
            responses = [
                {"run": run["id"], **formulation.measure(run["order"], run["variables"], run["number"])}
                for run in runs
            ]
            late = responses[0].pop("others")
            post(f"{path}responses/", responses=responses)
            live.pending(client, experiment)  # so that no race decides what the plan knows
            post(f"runs/{runs[0]['id']}/correct/", others=late)

        result = client.get(path).json()["result"]
        grams = result["variables"]["Emulsifier amount"]
        truth = formulation.stability(result["order"], grams)
        assert (grams, truth) == (3, 80), "the best recipe whose foam is within the limit"
        assert result["chance_within_limits"] > 0.8
        assert abs(result["others"]["Foam"]["estimate"] - formulation.foam(grams)) < 1
        gain = truth - formulation.stability(formulation.SETTINGS["baseline"], 2)
        assert abs(result["gain"]["estimate"] - gain) < 5 and result["gain"]["interval"][0] > 0

        def messages():
            events = sorted(
                (json.loads(body)["data"] for _, body in receiver.requests), key=lambda it: it["id"]
            )
            finish = events and events[-1]["after"].get("result")
            return events if finish and finish["variables"] == result["variables"] else None

        first = wait_for(messages, "the finish")[0]["after"]
        assert (first["stage"], first["variables"]) == ("baseline", {"Emulsifier amount": 2})

        sequel = post("experiments/", **formulation.SETTINGS, learn_from=[experiment])["id"]
        live.pending(client, sequel)
        post(f"{path}rename/", factor="Oil", name="Almond oil")
        live.pending(client, experiment)
        paths = [path, f"{path}runs/", f"experiments/{sequel}/"]
        before = [client.get(each).json() for each in paths]
        service.oofa("backup", tmp_path / "backup.gz")
    assert "Traceback" not in service.web.output()

    restored = Service(tmp_path / "restored")
    restored.oofa("restore", tmp_path / "backup.gz")
    with restored, restored.client(service.token) as client:
        assert [client.get(each).json() for each in paths] == before
        [lesson] = client.get(f"experiments/{sequel}/analysis/").json()["lessons"]
        assert (lesson["experiment"], lesson["runs"]) == (experiment, before[0]["progress"]["measured"])
