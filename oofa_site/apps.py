from django.apps import AppConfig, apps
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate

from oofa_site.database.ids import keep_advance
from oofa_site.database.limits import impose_limits


class SiteConfig(AppConfig):
    name = "oofa_site"

    def ready(self) -> None:
        connection_created.connect(impose_limits)
        post_migrate.connect(keep_advance, sender=apps.get_app_config("runs"))
