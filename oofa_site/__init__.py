"""The Django project: settings, the Celery app, commands, the API and the pages."""

from oofa_site.celery import app as celery_app

__all__ = ["celery_app"]
