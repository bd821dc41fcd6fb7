from celery import Celery

app = Celery("oofa")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()
