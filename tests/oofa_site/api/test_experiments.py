"""Creating, previewing, listing and editing experiments."""

import json

import pytest

from accounts.models import Membership, Project
from designs.models import Experiment
from runs.models import Event
from tests.support.cities import FACTORS, cities

ABC = ["A", "B", "C"]


def with_properties(*properties):
    return [{"name": name, "properties": own} for name, own in zip(ABC, properties, strict=True)]


def test_defaults(pi):
    shown = pi.post("experiments/", {"name": "Plain", "factors": ABC}, 201)
    defaults = {
        "project": "lab",
        "status": "active",
        "result": None,
        "goal": "minimize",
        "shape": "path",
        "refine": True,
        "strategy": "pivot_partition",
        "response": {"name": "Response", "unit": "", "kind": "number", "bounds": None},
        "batch_size": 1,
        "replicates": 1,
        "stop_early": True,
        "external_id": None,
        "constraints": [],
        "created_by": "pi",
    }
    assert shown.items() >= defaults.items()
    assert shown == pi.get(f"experiments/{shown['id']}/")
    [event] = pi.events(shown["id"])
    assert (event["type"], event["actor"], event["after"]["factors"]) == ("experiment.created", "pi", ABC)


def test_the_preview_explains_and_stores_nothing(pi):
    preview = pi.post("experiments/preview/", {"factors": FACTORS, "refine": False})
    expected = {
        "pivot": "C5",
        "pivot_candidates": cities("9-5"),
        "split_by": "longitude",
        "layout": "even",
        "left": cities("3-4-6-9-10"),
        "right": cities("1-2-7-8"),
    }
    assert preview["partition"].items() >= expected.items()
    assert preview["stages"] == {"left": 12, "right": 3, "insert_left": 6, "insert_right": 5, "confirm": 1}
    assert not Experiment.objects.exists()
    assert not Event.objects.exists()


@pytest.mark.parametrize("route", ["experiments/", "experiments/preview/"])
def test_a_schedule_that_does_not_fit_says_what_to_change(pi, route):
    detail = pi.post(route, {"factors": FACTORS, "max_runs": 22}, 400)["detail"]
    assert all(hint in detail for hint in ("raise max_runs to 27", "lower max_side to 4", "adaptive"))


def test_coordinates_are_recognised_in_any_case(pi):
    factors = [{**f, "properties": {k.title(): v for k, v in f["properties"].items()}} for f in FACTORS]
    assert pi.post("experiments/preview/", {"factors": factors})["partition"]["split_by"] == "longitude"


def test_chemical_names_work(pi):
    names = ["5-FU", "(+)-limonene", "氯化钠", "<b>'; --"]
    experiment = pi.create(factors=names)
    assert sorted(pi.play(experiment, len)[-1]["order"]) == sorted(names)


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        ({"factors": ["A", "B"]}, "factors", "at least 3"),
        ({"factors": [str(n) for n in range(51)]}, "factors", "at most 50"),
        ({"factors": ["A", "B", " "]}, "factors[2].name", "blank"),
        ({"factors": ["A", "B", "\u200b"]}, "factors", "blank"),
        ({"factors": ["NaCl", "B", "nacl"]}, "factors", "case or spacing"),
        ({"factors": ["Drug A", "B", "Drug  A"]}, "factors", "case or spacing"),
        ({"factors": ["A", "B", "C\x00"]}, "factors[2]", "NUL"),
        ({"factors": ["A", "B", "\ud800"]}, "factors[2]", "surrogate"),
        ({"factors": ["A", "B", "C\nD"]}, "factors[2].name", "line break"),
        ({"factors": ["A", "B", 3]}, "factors[2]", "Expected text"),
        ({"factors": "ABC"}, "factors", "list"),
        ({"factors": with_properties({"pH": 1}, {"pH": 2}, {})}, "factors", "'C' lacks the property 'pH'"),
        (
            {"factors": with_properties({"pH": 1}, {"pH": 2}, {"pH": True})},
            "factors[2].properties.pH",
            "number",
        ),
        ({"factors": with_properties(*[{"latitude": 91}] * 3)}, "factors", "outside"),
        ({"factors": with_properties(*[{"t": 5}] * 3), "ranges": {"t": [0, 1]}}, "ranges", "outside"),
        ({"factors": with_properties(*[{"t": 5}] * 3), "ranges": {"t": [5, 5]}}, "ranges", "low below high"),
        ({"ranges": {"t": [0, 1]}}, "ranges", "not a property"),
        ({"split_by": "t"}, "split_by", "not a property"),
        ({"pivot": "Z"}, "pivot", "not a factor"),
        ({"goal": "target"}, "target", "needs a number"),
        ({"target": 5}, "target", "only with"),
        ({"goal": "best"}, "goal", "minimize, maximize, target"),
        ({"batch_size": 385}, "batch_size", "384"),
        ({"batch_size": True}, "batch_size", "whole number"),
        ({"max_runs": 2001}, "max_runs", "2000"),
        ({"noise_sd": -1}, "noise_sd", "0"),
        ({"refine": "no"}, "refine", "true or false"),
        ({"colour": "red"}, "colour", "Unknown field"),
        ({"response": {"units": "g"}}, "response.units", "Unknown field"),
        ({"project": "elsewhere"}, "project", "lab"),
        ({"constraints": [{"type": "first", "factors": ["Z"]}]}, "constraints", "not a factor"),
        (
            {"constraints": [{"type": "first", "factors": ["A"]}], "strategy": "pivot_partition"},
            "constraints",
            "adaptive",
        ),
    ],
)
def test_bad_input_names_the_field_and_the_cause(pi, change, field, cause):
    reply = pi.send("POST", "experiments/", {"name": "Bad", "factors": ABC, **change})
    assert (reply.status_code, reply["Content-Type"]) == (400, "application/problem+json")
    assert any(error["field"] == field and cause in error["detail"] for error in reply.json()["errors"]), (
        reply.json()
    )
    assert not Experiment.objects.exists()


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        pytest.param(json.dumps({"description": "x" * 2_100_000}), 413, "2 MB", id="large"),
        pytest.param("[" * 100_000, 400, "nested", id="very deep"),
        pytest.param('{"a":' * 50 + "1" + "}" * 50, 400, "nested", id="deep"),
        pytest.param('{"seed": ' + "9" * 5000 + "}", 400, "not valid JSON", id="long number"),
        ("{", 400, "not valid JSON"),
        (b'{"name": "\xff"}', 400, "not valid JSON"),
        ("[]", 400, "JSON object"),
        ('{"name": "a", "name": "b"}', 400, "twice"),
        ('{"\\u0000": 1}', 400, "NUL"),
    ],
)
def test_bad_bodies(pi, body, status, cause):
    assert cause in pi.post("experiments/", body, status)["detail"]


def test_an_unknown_route_or_media_type_is_a_problem_too(pi):
    assert "slash" in pi.get("experiments", 404)["detail"]
    assert pi.client.post("/api/v1/experiments/", {"name": "form"}).json()["status"] == 415


def test_someone_with_two_projects_must_name_one(pi):
    Membership.objects.create(user=pi.user, project=Project.objects.create(slug="second"), role="pi")
    assert "lab, second" in pi.post("experiments/", {"factors": ABC}, 400)["detail"]
    assert pi.post("experiments/", {"factors": ABC, "project": "second"}, 201)["project"] == "second"


def test_an_external_id_is_unique_in_its_project(pi, outsider):
    first = pi.create(external_id="LIMS-1")
    outsider.create(external_id="LIMS-1")
    pi.post("experiments/", {"factors": ABC, "external_id": "LIMS-1"}, 409)
    pi.patch(f"experiments/{pi.create()}/", {"external_id": "LIMS-1"}, 409)
    assert [found["id"] for found in pi.get("experiments/?external_id=LIMS-1")["results"]] == [first]


def test_filters_and_paging(pi, outsider):
    outsider.create(name="Hidden")
    old, stopped, new = (pi.create(name=name) for name in ("Old 100%", "Stopped", "New"))
    since = pi.post(f"experiments/{stopped}/stop/")["changed_at"]

    def ids(query):
        return [found["id"] for found in pi.get(f"experiments/?{query}")["results"]]

    assert ids("project=lab") == [new, stopped, old]
    assert (ids("status=finished"), ids("status=active")) == ([stopped], [new, old])
    assert (ids("search=OLD"), ids("search=%25"), ids("project=elsewhere")) == ([old], [old], [])
    assert ids(f"changed_since={since}") == ids(f"changed_since={since[:-1]}+00:00") == [stopped]
    rest = pi.get(pi.get("experiments/?limit=2")["next"])
    assert ([found["id"] for found in rest["results"]], rest["next"]) == ([old], None)
    for query in ("status=done", "changed_since=yesterday", "search=%00", "limit=0", "colour=red"):
        assert pi.get(f"experiments/?{query}", 400)["errors"][0]["field"] == query.split("=")[0]


def test_a_change_is_audited_with_its_old_value(pi):
    experiment = pi.create()
    for _ in range(2):
        pi.patch(f"experiments/{experiment}/", {"batch_size": 4, "response": {"unit": "km"}})
    [event] = pi.events(experiment, "experiment.updated")
    assert event["before"] == {"batch_size": 1, "response_unit": ""}
    assert event["after"] == {"batch_size": 4, "response_unit": "km"}
    assert len(pi.pending(experiment)) == 4


@pytest.mark.parametrize("change", [{"factors": ABC}, {"goal": "target"}, {"replicates": 5, "name": "Lost"}])
def test_a_refused_change_changes_nothing(pi, change):
    experiment = pi.create()
    before = pi.get(f"experiments/{experiment}/")
    pi.patch(f"experiments/{experiment}/", change, 400)
    assert pi.get(f"experiments/{experiment}/") == before


def test_times_are_utc_whatever_zone_the_pages_show(pi, settings):
    settings.TIME_ZONE = "Asia/Tokyo"
    assert pi.get(f"experiments/{pi.create()}/")["created_at"].endswith("Z")


@pytest.mark.parametrize("route", ["experiments/", "experiments/{}/runs/", "experiments/{}/next/", "events/"])
def test_lists_make_a_constant_number_of_queries(pi, route, django_assert_max_num_queries):
    for _ in range(4):
        experiment = pi.create(batch_size=8)
        pi.play(experiment, runs=3)
    with django_assert_max_num_queries(4):
        pi.get(route.format(experiment))
