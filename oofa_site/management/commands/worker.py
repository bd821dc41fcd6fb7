import gc
import time
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from celery import signals
from django.conf import settings
from django.core.management import CommandError
from django.db import connection

from oofa_site.celery import app
from oofa_site.database.setup import is_migrated
from oofa_site.management.base import OofaCommand
from runs.jobs.sweep import start_sweeping


class Command(OofaCommand):
    help = "Run a Celery worker with the periodic sweep. Start as many as you have cores to spare."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--concurrency", type=int, default=3, help="experiments planned at once")
        parser.add_argument(
            "--heartbeat", type=Path, metavar="FILE", help="touched while the worker is healthy"
        )

    def handle(self, *args: Any, concurrency: int, heartbeat: Path | None, **options: Any) -> None:
        if not settings.REDIS_URL:
            raise CommandError(
                "Set REDIS_URL to run a worker. Without it, `oofa serve` does the planning itself."
            )
        if concurrency < 1:
            raise CommandError("--concurrency must be at least 1.")
        while not is_migrated():
            self.stderr.write("Waiting for `oofa serve` to migrate the database.")
            time.sleep(1)
        connection.close()
        gc.freeze()
        start_sweeping(heartbeat)
        # Any receiver of this signal makes Celery leave our logging alone.
        signals.setup_logging.connect(lambda **_: None, weak=False)
        # Threads, so that a long plan does not hold up short ones and nothing is forked with open connections.
        app.worker_main(
            [
                "--quiet",
                "worker",
                "--pool=threads",
                f"--concurrency={concurrency}",
                "--without-mingle",
                "--without-gossip",
                "--without-heartbeat",
            ]
        )
