from argparse import ArgumentParser
from typing import Any

from django.core.management import CommandError

from accounts.models import Role, User
from oofa_site.database.setup import migrate
from oofa_site.management.base import OofaCommand, create_first_user
from runs.demo import load_demo


class Command(OofaCommand):
    help = "Load example experiments, labelled as simulated."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--project", default="default", metavar="SLUG")

    def handle(self, *args: Any, project: str, **options: Any) -> None:
        migrate()
        if greeting := create_first_user():
            self.stdout.write(greeting)
        leaders = User.objects.filter(
            memberships__project__slug=project, memberships__role=Role.PI, is_active=True
        )
        leader = leaders.order_by("pk").first()
        if leader is None:
            raise CommandError(f"There is no project '{project}' with a PI. `oofa adduser` makes both.")
        loaded = load_demo(leader, leader.memberships.get(project__slug=project).project)
        for experiment in loaded:
            self.stdout.write(f"Loaded {experiment.name}")
        if not loaded:
            self.stdout.write("The examples are there already.")
