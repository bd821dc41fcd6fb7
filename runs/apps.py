from importlib import import_module

from django.apps import AppConfig


class RunsConfig(AppConfig):
    name = "runs"

    def ready(self) -> None:
        # Registers the tasks. They import models, so this cannot happen earlier.
        import_module("runs.jobs.tasks")
