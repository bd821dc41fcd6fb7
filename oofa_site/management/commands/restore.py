from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from oofa_site.backups import restore_backup
from oofa_site.management.base import OofaCommand, migrate, setup_lock


class Command(OofaCommand):
    help = "Load a backup into an empty SQLite or PostgreSQL database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        with setup_lock():
            rows = restore_backup(file)
            migrate()
        self.stdout.write(f"Restored {rows:,} rows from {file}.")
