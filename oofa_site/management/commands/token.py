from argparse import ArgumentParser
from datetime import timedelta
from typing import Any

from django.core.management import CommandError
from django.utils import timezone

from accounts.tokens import issue_token
from oofa_site.database.setup import migrate
from oofa_site.management.base import OofaCommand, find_user


class Command(OofaCommand):
    help = "Print a new API token for a user, alone on standard output."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument(
            "--label", default="command line", help="the name under which the token is listed"
        )
        parser.add_argument("--days", type=int, help="expire after this many days (default: never)")

    def handle(self, *args: Any, name: str, label: str, days: int | None, **options: Any) -> None:
        if not 1 <= len(label) <= 100 or (days is not None and not 1 <= days <= 36500):
            raise CommandError("--label takes 1 to 100 characters, and --days a number from 1 to 36500.")
        migrate()
        user = find_user(name)
        if not user.is_active:
            raise CommandError(f"'{name}' is deactivated, so a token would not work.")
        _, secret = issue_token(user, label, timezone.now() + timedelta(days=days) if days else None)
        self.stdout.write(secret)
