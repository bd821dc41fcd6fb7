"""What the commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.core.management import BaseCommand, CommandError, call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from accounts.models import Project, Role, User
from accounts.users import new_project
from runs.services.members import set_member

SETUP_LOCK = 0x00FA_0002


class OofaCommand(BaseCommand):
    """Turns a service's refusal into one line."""

    requires_system_checks: list[str] = []

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            return super().execute(*args, **options)
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None
        except PermissionDenied as error:
            raise CommandError(str(error)) from None


@contextmanager
def setup_lock() -> Iterator[None]:
    """Lets several servers start against one PostgreSQL at the same moment."""
    if connection.vendor != "postgresql":
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [SETUP_LOCK])
        try:
            yield
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [SETUP_LOCK])


def is_migrated() -> bool:
    executor = MigrationExecutor(connection)
    known, applied = executor.loader.graph.nodes, executor.loader.applied_migrations
    if any(key not in known for key in applied if key[0] in ("accounts", "designs", "runs")):
        raise CommandError(
            "This database was migrated by a newer release. Install that release, or a later one."
        )
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


def migrate() -> None:
    with setup_lock():
        if not is_migrated():
            call_command("migrate", interactive=False, verbosity=0)


def find_or_create_project(slug: str) -> Project:
    return Project.objects.filter(slug=slug).first() or new_project(slug)


def create_first_user() -> str | None:
    """Make `admin`, the PI of `default`, unless there is one. Returns a sentence with the password."""
    with setup_lock():
        if User.objects.filter(username__iexact="admin").exists():
            return None
        _, password = set_member(None, find_or_create_project("default"), "admin", Role.PI)
    return f"Sign in as admin with the password {password} (shown only this once)"


def find_user(name: str) -> User:
    user = User.objects.filter(username__iexact=name).first()
    if user is None:
        raise CommandError(f"There is no user '{name}'. `oofa adduser` makes one; `oofa serve` makes admin.")
    return user
