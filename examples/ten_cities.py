#!/usr/bin/env python3
"""A whole client in the standard library: the ten cities of Zeng and Xie (2025), from creation to result.

    OOFA_TOKEN=$(oofa token admin) python3 examples/ten_cities.py [--url http://127.0.0.1:8000] [--refine]

`measure` stands in for the lab. It is the only part that you need to replace.
"""

import argparse
import http.client
import json
import os
import sys
import time
import urllib.error
import urllib.request
import uuid
from itertools import pairwise
from pathlib import Path
from typing import Any

PAPER = json.loads(Path(__file__).with_name("ten_cities.json").read_text(encoding="utf-8"))
PLACE = {factor["name"]: index for index, factor in enumerate(PAPER["factors"])}


def measure(order: list[str]) -> float:
    return round(float(sum(PAPER["distance_km"][PLACE[a]][PLACE[b]] for a, b in pairwise(order))), 2)


class Client:
    def __init__(self, url: str, token: str) -> None:
        self.base = f"{url.rstrip('/')}/api/v1/"
        self.headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}

    def call(self, method: str, path: str, body: object = None, key: str = "") -> Any:
        """Retries while the service is away. The Idempotency-Key makes that safe for a POST."""
        headers = {**self.headers, "Idempotency-Key": key or str(uuid.uuid4())}
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self.base + path, data, headers, method=method)
        for attempt in range(9):
            try:
                with urllib.request.urlopen(request, timeout=30) as reply:
                    return json.loads(reply.read() or "null")
            except urllib.error.HTTPError as refusal:
                if refusal.code == 429:
                    time.sleep(int(refusal.headers.get("Retry-After", 1)))
                elif refusal.code < 500:
                    sys.exit(f"{method} {path}: {refusal.code} {refusal.read().decode()}")
            except (OSError, http.client.HTTPException):
                pass
            time.sleep(0.1 * 2**attempt)
        sys.exit(f"{self.base} does not answer.")


def connect(parser: argparse.ArgumentParser) -> tuple[Client, argparse.Namespace]:
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    parser.add_argument("--token", default=os.environ.get("OOFA_TOKEN"), help="default: $OOFA_TOKEN")
    parser.add_argument("--project", help="needed if you have more than one")
    options = parser.parse_args()
    if not options.token:
        parser.error("set OOFA_TOKEN, for example to the output of `oofa token admin`")
    return Client(options.url, options.token), options


def report(result: dict[str, Any]) -> None:
    print(
        f"Best order: {'-'.join(result['order'])} at {result['observed']:.2f} km (basis: {result['basis']})"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Take the ten cities through OofA Planner.")
    parser.add_argument("--refine", action="store_true", help="go on adaptively after the paper's schedule")
    client, options = connect(parser)
    body = {
        "name": "Ten cities",
        "project": options.project,
        "factors": PAPER["factors"],
        "response": {"name": "Distance", "unit": "km"},
        "refine": options.refine,
    }
    experiment = f"experiments/{client.call('POST', 'experiments/', body)['id']}/"

    while (step := client.call("GET", f"{experiment}next/"))["state"] != "finished":
        if step["state"] == "error":
            sys.exit(f"Planning failed: {step['cause']}")
        if step["state"] == "planning":
            time.sleep(0.05)
        for run in step["runs"]:
            value = measure(run["order"])
            client.call("POST", f"runs/{run['id']}/response/", {"value": value})
            print(f"{run['number']:3} {run['stage']:13} {'-'.join(run['order']):32} {value:8.2f}")

    report(client.call("GET", experiment)["result"])


if __name__ == "__main__":
    main()
