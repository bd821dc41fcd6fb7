"""A program written against a release keeps working."""

import copy
import dataclasses
from importlib import import_module

import pytest

from designs import planning
from designs.planning import report
from tests.promises import breaks, interfaces
from tests.promises.recorded import RELEASES, VERSIONS, read_json

CORRECTED = {
    # Only in a replay, which showed again the secret that is promised to be shown once.
    "POST /api/v1/webhooks/ 201.secret may now be null",
}


@pytest.fixture(params=VERSIONS)
def offered(request):
    folder = RELEASES / request.param
    return {**read_json(folder / "interfaces.json.gz"), "openapi": read_json(folder / "openapi.json.gz")}


def test_the_api_takes_and_gives_all_that_it_did(offered, client):
    assert set(breaks.OpenApi(offered["openapi"], client.get("/api/v1/schema/").json()).breaks()) <= CORRECTED


def test_the_planner_offers_each_name_as_and_where_it_did(offered):
    for name, was in offered["planning"]["names"].items():
        assert name in planning.__all__
        assert getattr(import_module(was["module"]), name) is getattr(planning, name)
        assert list(breaks.in_python(was, interfaces.describe(getattr(planning, name)), name)) == []
    for name, fields in offered["planning"]["reports"].items():
        assert set(fields) <= {field.name for field in dataclasses.fields(getattr(report, name))}


def test_the_commands_take_what_they_did(offered):
    assert list(breaks.in_commands(offered["commands"], interfaces.commands())) == []


@pytest.mark.parametrize(
    ("component", "edit", "is_break"),
    [
        ("ExperimentInput", lambda it: it["properties"].pop("seed"), True),
        ("ExperimentInput", lambda it: it["required"].append("goal"), True),
        ("ExperimentInput", lambda it: it["properties"]["goal"]["enum"].pop(), True),
        ("ExperimentInput", lambda it: it["properties"]["factors"].update(maxItems=49), True),
        ("ExperimentInput", lambda it: it["properties"]["target"].update(type="number"), True),
        ("FactorInput", lambda it: it["oneOf"].pop(0), True),
        ("Run", lambda it: it["properties"].pop("note"), True),
        ("Run", lambda it: it["required"].remove("note"), True),
        ("Run", lambda it: it["properties"]["number"].update(type=["integer", "null"]), True),
        ("Result", lambda it: it["properties"]["order"]["items"].update(type="integer"), True),
        ("ExperimentInput", lambda it: it["properties"].update(colour={"type": "string"}), False),
        ("ExperimentInput", lambda it: it["properties"]["seed"].update(type=["number", "null"]), False),
        ("Run", lambda it: it["properties"]["stage"]["enum"].append("baseline"), False),
    ],
)
def test_a_narrower_schema_is_told_from_a_wider_one(component, edit, is_break):
    old = read_json(RELEASES / "1.0.0/openapi.json.gz")
    new = copy.deepcopy(old)
    edit(new["components"]["schemas"][component])
    assert any(breaks.OpenApi(old, new).breaks()) == is_break


@pytest.mark.parametrize(
    ("new", "is_break"),
    [
        (lambda a, b=1: None, True),
        (lambda b, a=1, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, b=0, *, c=2: None, True),
        (lambda a, b=1, *, c=2, d: None, True),
        (lambda a=0, b=1, c=2, d=3, **more: None, False),
    ],
)
def test_a_narrower_signature_is_told_from_a_wider_one(new, is_break):
    old = interfaces.describe(lambda a, b=1, *, c=2: None)
    assert any(breaks.in_python(old, interfaces.describe(new), "f")) == is_break
