from argparse import ArgumentParser
from typing import Any

from accounts.models import Role
from oofa_site.database.setup import migrate
from oofa_site.management.base import OofaCommand, find_or_create_project
from runs.audit import audited_transaction
from runs.services.members import set_member


class Command(OofaCommand):
    help = "Add a user or a membership, or change a role. Makes the project if it is new."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--project", default="default", metavar="SLUG")
        parser.add_argument("--role", required=True, choices=Role.values)
        parser.add_argument(
            "--service", action="store_true", help="a service account: tokens, but no password"
        )

    def handle(self, *args: Any, name: str, project: str, role: str, service: bool, **options: Any) -> None:
        migrate()
        with audited_transaction():
            membership, password = set_member(
                None, find_or_create_project(project), name, Role(role), service=service
            )
        self.stdout.write(f"{membership.user} is a {role} in {project}.")
        if password:
            self.stdout.write(f"Their password is {password} (shown only this once)")
        if not membership.user.is_active:
            self.stdout.write(f"They are deactivated: `oofa deactivate {name} --undo` lets them in again.")
