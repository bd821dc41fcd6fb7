"""Driving a running service over HTTP."""

import subprocess
import sys
from contextlib import contextmanager

import httpx

from tests.support import cities
from tests.support.servers import ROOT, wait_for

BEST_LINE = "Best order: C9-C10-C6-C4-C3-C5-C8-C2-C7-C1 at 5407.55 km (basis: schedule)"


@contextmanager
def signed_in(service, password=None, **headers):
    """An httpx client for the pages, as admin."""
    with httpx.Client(base_url=service.url, headers=headers, trust_env=False, timeout=60) as browser:
        form = {"csrfmiddlewaretoken": browser.get("/sign-in/").cookies["csrftoken"], "username": "admin"}
        reply = browser.post("/sign-in/", data={**form, "password": password or service.admin_password})
        assert reply.status_code == 302
        yield browser


def create(client, **fields):
    reply = client.post("experiments/", json={"factors": cities.FACTORS, "refine": False, **fields})
    return reply.raise_for_status().json()["id"]


def pending(client, experiment):
    def planned():
        step = client.get(f"experiments/{experiment}/next/").raise_for_status().json()
        return step["state"] != "planning" and step

    return wait_for(planned, "a plan", interval=0.02)["runs"]


def answer(client, run):
    return client.post(
        f"runs/{run['id']}/response/", json={"value": cities.distance(run["order"])}
    ).raise_for_status()


def finish(client, experiment):
    while runs := pending(client, experiment):
        for run in runs:
            answer(client, run)


def check_the_example_client(url, token):
    command = [sys.executable, ROOT / "examples/ten_cities.py", "--url", url, f"--token={token}"]
    *runs, last = subprocess.run(
        command, check=True, capture_output=True, text=True, timeout=120
    ).stdout.splitlines()
    assert [line.split()[2].split("-") for line in runs[:15]] == cities.SUBSET_ORDERS
    assert (len(runs), last) == (27, BEST_LINE)
