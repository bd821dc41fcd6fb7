"""The half of the growth benchmark that runs inside Django, through `oofa shell`."""

import json
import sys

from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.models import Max
from django.test import Client
from django.test.utils import CaptureQueriesContext

from accounts.models import User
from designs.models import Experiment, Factor
from runs.models import Digest, Event, ExperimentState, FactorName, Measurement, Run, SearchEntry

MODELS = (Experiment, Factor, ExperimentState, Run, Measurement, Event, SearchEntry, FactorName, Digest)


@transaction.atomic
def multiply(times: int) -> None:
    """Copy every experiment, with all its rows, so that there are that many times as many."""
    strides = {model: model.objects.aggregate(top=Max("pk"))["top"] for model in MODELS}
    quote = connection.ops.quote_name
    with connection.cursor() as cursor:
        for model in MODELS:
            columns, values = [], []
            for field in model._meta.concrete_fields:
                stride = strides.get(field.related_model or (field.primary_key and model))
                columns.append(quote(field.column))
                values.append(f"{columns[-1]} + n * {stride}" if stride else columns[-1])
            table = model._meta.db_table
            cursor.execute(
                f"WITH RECURSIVE copies(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copies WHERE n < {times - 1}) "
                f"INSERT INTO {table} ({', '.join(columns)}) SELECT {', '.join(values)} FROM copies, {table} ORDER BY 1"
            )
        for statement in connection.ops.sequence_reset_sql(no_style(), MODELS):
            cursor.execute(statement)
        if connection.vendor == "postgresql":
            cursor.execute("ANALYZE")  # as autovacuum would have, long before this size


def count_queries(token: str, paths: list[str]) -> None:
    """Prints the queries of each path, and a session cookie for the pages."""
    client = Client(headers={"Authorization": f"Bearer {token}", "Host": "localhost"})
    client.force_login(User.objects.get(username="admin"), "django.contrib.auth.backends.ModelBackend")
    counts = {}
    for path in paths:
        client.get(path)
        with CaptureQueriesContext(connection) as queries:
            client.get(path)
        counts[path] = len(queries)
    json.dump({"queries": counts, "session": client.cookies["sessionid"].value}, sys.stdout)
