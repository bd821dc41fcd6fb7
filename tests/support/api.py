"""The API as one user sees it, inside the test's own process and transaction."""

import json

from django.test import Client

from accounts.tokens import issue_token
from runs.jobs.claims import due
from runs.jobs.tasks import analyse_experiment, plan_experiment
from runs.models import ExperimentState, StoredAnalysis
from tests.support import cities


def work():
    """Do what a worker would. The doorbell stays silent in these tests, since they never commit."""
    for model, task in ((ExperimentState, plan_experiment), (StoredAnalysis, analyse_experiment)):
        for experiment_id in list(due(model.objects.all()).values_list("pk", flat=True)):
            task(experiment_id)


class Api:
    def __init__(self, user):
        self.user = user
        self.token = issue_token(user, "test")[1]
        self.client = Client(headers={"Authorization": f"Bearer {self.token}"})

    def send(self, method, path, body=None, **headers):
        """A body that is text or bytes goes as it is."""
        data = body if isinstance(body, str | bytes) else "" if body is None else json.dumps(body)
        url = path if path.startswith("http") else f"/api/v1/{path}"
        return self.client.generic(method, url, data, "application/json", headers=headers)

    def ask(self, method, path, body, status, **headers):
        response = self.send(method, path, body, **headers)
        assert response.status_code == status, response.content
        return response.json() if response.content else None

    def get(self, path, status=200):
        return self.ask("GET", path, None, status)

    def post(self, path, body=None, status=200, **headers):
        return self.ask("POST", path, body, status, **headers)

    def patch(self, path, body, status=200):
        return self.ask("PATCH", path, body, status)

    def delete(self, path, status=204):
        return self.ask("DELETE", path, None, status)

    def create(self, **fields):
        """The id of a new experiment: the ten cities without refinement, but for the fields given."""
        body = {"name": "Ten cities", "factors": cities.FACTORS, "refine": False, **fields}
        return self.post("experiments/", body, 201)["id"]

    def next(self, experiment):
        work()
        return self.get(f"experiments/{experiment}/next/")

    def pending(self, experiment):
        return self.next(experiment)["runs"]

    def respond(self, run, value, status=201, **fields):
        return self.post(f"runs/{run['id']}/response/", {"value": value, **fields}, status)

    def play(self, experiment, lab=cities.distance, runs=2000):
        """Answer that many runs, or all until the finish, and return them."""
        done = []
        while len(done) < runs and (pending := self.pending(experiment)):
            done.append(self.respond(pending[0], lab(pending[0]["order"])))
        work()
        return done

    def runs(self, experiment):
        return self.get(f"experiments/{experiment}/runs/?limit=2000")["results"]

    def events(self, experiment, type=None):
        events = self.get(f"experiments/{experiment}/events/?limit=2000")["results"]
        return [event for event in events if type in (None, event["type"])]
