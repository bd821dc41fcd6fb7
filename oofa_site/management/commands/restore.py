from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from oofa_site.backups import restore_backup
from oofa_site.database.ids import advance_ids, our_models
from oofa_site.database.setup import apply_migrations, setup_lock
from oofa_site.management.base import OofaCommand


class Command(OofaCommand):
    help = "Load a backup into an empty SQLite or PostgreSQL database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="- reads standard input")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        with setup_lock():
            rows = restore_backup(file)
            apply_migrations()
            advance_ids(our_models())  # again, for the tables that the migrations have made
        self.stdout.write(f"Restored {rows:,} rows from {file}.")
        self.stdout.write("Ids now jump ahead, so that none is issued twice. Have each LIMS resynchronise.")
