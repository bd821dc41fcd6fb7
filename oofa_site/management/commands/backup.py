from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from oofa_site.backups import write_backup
from oofa_site.management.base import OofaCommand


class Command(OofaCommand):
    help = "Write a consistent copy of everything to a file, also while the service runs."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        self.stdout.write(f"Wrote {write_backup(file):,} rows to {file}.")
