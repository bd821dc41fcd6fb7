from argparse import ArgumentParser
from typing import Any

from oofa_site.database.setup import migrate
from oofa_site.management.base import OofaCommand, find_user
from runs.services.members import set_active


class Command(OofaCommand):
    help = "Shut a user out of the pages and the API. Their name stays on all that they recorded."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--undo", action="store_true", help="let them in again")

    def handle(self, *args: Any, name: str, undo: bool, **options: Any) -> None:
        migrate()
        set_active(find_user(name), active=undo)
        self.stdout.write(f"{name} is {'active' if undo else 'deactivated'}.")
