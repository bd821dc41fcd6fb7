"""Numbers, dates and ids arrive and come back as they were meant, on both engines."""

from itertools import permutations

import pytest
from django.apps import apps
from django.db import models

from designs.fields import JSONField
from tests.oofa_site.pages.visitor import Visitor
from tests.support.api import work

ABCD = list("ABCD")


@pytest.mark.parametrize("size", [2e19, 1.1e99])
def test_large_numbers_pass_through_json_everywhere(pi, size):
    settings = {
        "factors": [{"name": name, "properties": {"mass": size * place}} for place, name in enumerate(ABCD)],
        "ranges": {"mass": [0, 4 * size]},
        "response": {"bounds": [-size, 9 * size]},
        "variables": [
            {"name": "Cells", "range": [size, 3 * size], "step": size / 2},
            {"name": "Lot", "levels": [size, 2 * size]},
        ],
        "other_responses": [{"name": "Count", "at_least": size, "bounds": [0, 9 * size]}],
        "baseline": {"order": ABCD, "variables": {"Cells": 2 * size, "Lot": size}},
        "stop_early": False,
    }
    experiment = pi.create(**settings)
    here = f"experiments/{experiment}/"
    for _ in range(12):
        [run] = pi.pending(experiment)
        value = size * (1 + run["order"].index("A"))
        logged = {"readings": [value, value], "others": {"Count": {"readings": [2 * size, 3 * size]}}}
        pi.post(f"runs/{run['id']}/response/", logged, 201)
    pi.post(f"runs/{run['id']}/response/", logged, 200)  # the stored numbers equal those that were sent
    assert pi.next(experiment)["state"] == "ready"
    assert pi.get(f"{here}analysis/")["state"] == "ready"
    for page in ("", "report/", "settings/", "trail/", "what-if/", "export.xlsx"):
        assert Visitor(pi.user).client.get(f"/{here}{page}").status_code == 200

    reply = pi.get(here)
    assert type(reply["result"]["variables"]["Lot"]) is float
    pi.patch(
        here, {name: settings[name] for name in ("response", "variables", "other_responses", "baseline")}
    )
    assert pi.events(experiment, "experiment.updated") == []
    assert pi.pending(pi.create(**settings, learn_from=[experiment]))


def test_every_json_column_gives_floats_back():
    fields = [field for model in apps.get_models() for field in model._meta.fields]
    columns = [field for field in fields if isinstance(field, models.JSONField)]
    only_words = ["accounts.User.notices"]
    assert columns and [str(field) for field in columns if not isinstance(field, JSONField)] == only_words


def test_a_bare_date_is_the_labs_day(pi, settings):
    settings.TIME_ZONE = "America/Los_Angeles"
    experiment = pi.create(factors=ABCD, strategy="adaptive")
    here = f"experiments/{experiment}/"
    responses = [
        {
            "order": order,
            "value": order.index("A") + 30 * (place % 2),
            "measured_at": f"2026-03-0{2 + place % 2}",
        }
        for place, order in enumerate(permutations(ABCD))
    ]
    runs = pi.post(f"{here}responses/", {"responses": responses}, 201)["runs"]
    assert runs[0]["measured_at"] == "2026-03-02T08:00:00Z"
    work()
    assert {shift["block"] for shift in pi.get(f"{here}analysis/")["shifts"]} <= {
        "Monday 2 March 2026",
        "Tuesday 3 March 2026",
    }
    with_time = pi.post(f"{here}runs/", {"order": ABCD, "value": 1, "measured_at": "2026-03-02T00:00"}, 201)
    assert with_time["measured_at"] == "2026-03-02T00:00:00Z"


def test_the_schema_gives_every_id_64_bits(client):
    schema = client.get("/api/v1/schema/").json()
    names = {"id", "delivery_id", "experiment", "run", "event", "after", "learn_from", "seed"}
    described = [
        item
        for component in schema["components"]["schemas"].values()
        for item in component.get("properties", {}).items()
    ]
    described += [
        (parameter["name"], parameter["schema"])
        for operations in schema["paths"].values()
        for operation in operations.values()
        for parameter in operation.get("parameters", [])
    ]
    plain = [(name, part.get("items", part)) for name, part in described if name in names]
    ids = [(name, part) for name, part in plain if "integer" in part.get("type", "")]
    assert len(ids) > 50 and [name for name, part in ids if part.get("format") != "int64"] == []
