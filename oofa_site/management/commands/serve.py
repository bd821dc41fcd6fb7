import gc
from argparse import ArgumentParser
from importlib import import_module
from typing import Any

from django.conf import settings
from django.core.management import CommandError
from django.db import connection

from oofa_site.database.setup import migrate
from oofa_site.management.base import OofaCommand, create_first_user
from oofa_site.server import Server
from runs.jobs.sweep import start_sweeping

LOOPBACK = ("127.0.0.1", "::1", "localhost")


class Command(OofaCommand):
    help = "Migrate, then serve the pages and the API. Without REDIS_URL, also plan in the background."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="0.0.0.0 serves the whole network")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--threads", type=int, default=4, help="requests handled at once")

    def handle(self, *args: Any, host: str, port: int, threads: int, **options: Any) -> None:
        if threads < 1 or not 0 <= port <= 65535:
            raise CommandError("--threads must be at least 1, and --port from 0 to 65535.")
        if host not in LOOPBACK and not settings.NAMED_HOSTS:
            settings.ALLOWED_HOSTS = ["*"]
        migrate()
        import_module(settings.ROOT_URLCONF)  # so that the first request does not wait for the imports
        try:
            server = Server(host, port, threads)
        except (OSError, ValueError) as error:
            raise CommandError(
                f"Cannot listen on {host}:{port}. Try another --host or --port: {error}"
            ) from None
        if greeting := create_first_user():
            self.stdout.write(greeting)
        connection.close()
        if not settings.REDIS_URL:
            start_sweeping()

        host_in_url = f"[{host}]" if ":" in host else host
        self.stdout.write(f"OofA Planner is serving at http://{host_in_url}:{server.port}/")
        self.stdout.flush()
        gc.freeze()  # Otherwise each full garbage collection pauses a request to walk every imported object.
        server.run()
