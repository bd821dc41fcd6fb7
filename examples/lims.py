#!/usr/bin/env python3
"""A LIMS that never polls: webhooks tell it what to run, and idempotency keys make its retries safe.

Start the service with OOFA_WEBHOOK_ALLOW=127.0.0.1, since this receiver is on loopback. Then:

    OOFA_TOKEN=$(.venv/bin/oofa token admin) .venv/bin/python examples/lims.py
"""

import argparse
import queue
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any

from standardwebhooks import Webhook, WebhookVerificationError
from ten_cities import PAPER, connect, measure, report


def receiver_for(secret: str, inbox: "queue.Queue[dict[str, Any]]") -> type[BaseHTTPRequestHandler]:
    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            try:
                message = Webhook(secret).verify(body, dict(self.headers))
            except (WebhookVerificationError, ValueError):
                self.send_error(401)
                return
            # Answer at once and work later. A real LIMS stores the event before it answers.
            inbox.put(message["data"])
            self.send_response(204)
            self.end_headers()

        def log_message(self, *args: Any) -> None:
            pass

    return Receiver


def main() -> None:
    client, options = connect(argparse.ArgumentParser(description="Run the ten cities by webhooks alone."))
    inbox: queue.Queue[dict[str, Any]] = queue.Queue()
    server = HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler)
    subscription = {
        "project": options.project,
        "url": f"http://127.0.0.1:{server.server_port}/",
        "events": ["run.proposed", "experiment.finished"],
    }
    webhook = client.call("POST", "webhooks/", subscription)
    server.RequestHandlerClass = receiver_for(webhook["secret"], inbox)
    threading.Thread(target=server.serve_forever, daemon=True).start()

    try:
        body = {
            "name": "Ten cities",
            "project": options.project,
            "factors": PAPER["factors"],
            "refine": False,
        }
        experiment = client.call("POST", "experiments/", body)["id"]
        handled = set()
        while True:
            event = inbox.get()
            # An event arrives at least once, so it may arrive twice.
            if event["experiment"] != experiment or event["id"] in handled:
                continue
            handled.add(event["id"])
            if event["type"] == "experiment.finished":
                report(event["after"]["result"])
                return
            value = measure(event["after"]["order"])
            client.call("POST", f"runs/{event['run']}/response/", {"value": value}, key=f"run-{event['run']}")
            print(f"Run {event['run_number']}: {value:.2f}", flush=True)
    finally:
        client.call("DELETE", f"webhooks/{webhook['id']}/")


if __name__ == "__main__":
    main()
