from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from oofa_site.backups import PIPE, write_backup
from oofa_site.management.base import OofaCommand


class Command(OofaCommand):
    help = "Write a consistent copy of everything to a file, also while the service runs."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="- writes to standard output")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        rows = write_backup(file)
        if file == PIPE:
            self.stderr.write(f"Wrote {rows:,} rows.", style_func=str)
        else:
            self.stdout.write(f"Wrote {rows:,} rows to {file}.")
