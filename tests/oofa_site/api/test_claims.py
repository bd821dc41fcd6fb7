"""What the API says of a result, of weighing errors and of a budget."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from runs.models import ExperimentState
from tests.oofa_site.pages.labs import formulated
from tests.support.api import work

VARIABLES = [
    {"name": "Salt", "unit": "g", "range": [0, 5], "step": 0.5},
    {"name": "Heat", "levels": [20, 40]},
    {"name": "Dose", "levels": [0.1, 0.3]},
]
ASKED = {"Salt": 5, "Heat": 40, "Dose": 0.3}
USED = {"Salt": 5.01, "Heat": 40.3, "Dose": 3 * 0.1}
ORDER = list("ABC")


def test_the_result_and_the_analysis_explain_every_response(pi):
    experiment = formulated(pi)
    work()
    result = pi.get(f"experiments/{experiment}/")["result"]
    analysis = pi.get(f"experiments/{experiment}/analysis/")
    assert result["headroom"] == pytest.approx(analysis["headroom"])
    assert result["headroom"] >= 0
    [own] = [
        run
        for run in pi.runs(experiment)
        if (run["order"], run["variables"]) == (result["order"], result["variables"])
    ]
    assert result["others"]["Impurity"]["observed"] == own["others"]["Impurity"]
    assert [curve["variable"] for curve in analysis["others"]["Impurity"]["curves"]] == [
        "Salt amount",
        "Stirring",
    ]
    reason = dict(zip(analysis["protocol"]["rules"], analysis["protocol"]["reasons"], strict=True))[
        "A before B"
    ]
    assert (reason["protects"], reason["response"]) == ("main", "Yield")
    assert reason["estimate"] == pytest.approx(20, abs=3)


def test_a_result_of_an_earlier_release_has_the_new_keys_as_null(pi):
    experiment = formulated(pi)
    work()
    state = ExperimentState.objects.get(pk=experiment)
    del state.best["headroom"]
    state.best["others"] = {"Impurity": {"estimate": 1.0, "interval": None}}
    state.save()
    result = pi.get(f"experiments/{experiment}/")["result"]
    assert result["headroom"] is result["others"]["Impurity"]["observed"] is None


@pytest.fixture
def weighed(pi):
    experiment = pi.create(factors=ORDER, variables=VARIABLES, max_runs=1)
    pi.post(f"experiments/{experiment}/runs/", {"order": ORDER, "variables": ASKED}, 201)
    return experiment


def upload(api, experiment, content):
    reply = api.client.post(
        f"/api/v1/experiments/{experiment}/import/", {"file": SimpleUploadedFile("r.csv", content)}
    )
    assert reply.status_code == 200, reply.content
    return reply.json()


def test_a_weighing_error_is_stored_but_counts_as_what_was_asked(pi, weighed):
    run = pi.post(f"experiments/{weighed}/runs/", {"order": ORDER, "variables": USED, "value": 7}, 201)
    assert (run["number"], run["variables"], run["planned_variables"], run["breaks"]) == (1, USED, ASKED, [])
    work()
    assert pi.get(f"experiments/{weighed}/")["result"]["variables"] == ASKED
    again = pi.post(f"experiments/{weighed}/runs/", {"order": ORDER, "variables": ASKED}, 201)
    assert again["replicate"]
    assert pi.respond(again, 8, variables={"Heat": 39.8})["replicate"]
    corrected = pi.post(f"runs/{run['id']}/correct/", {"variables": {"Heat": 40.4}, "reason": "Misread"})
    assert (corrected["variables"]["Heat"], corrected["breaks"]) == (40.4, [])
    pi.post(f"runs/{run['id']}/correct/", {"variables": {"Heat": 33}, "reason": "Misread"}, 400)


def test_a_weighing_error_survives_an_import_and_a_round_trip(pi, weighed):
    content = b"order,response,Salt,Heat,Dose\nA > B > C,7,5.01,40.3,0.30000000000000004\n"
    assert upload(pi, weighed, content)["answered"] == 1
    exported = pi.client.get(f"/api/v1/experiments/{weighed}/export.csv").getvalue()
    assert upload(pi, weighed, exported)["unchanged"] == 1
    copy = pi.create(factors=ORDER, variables=VARIABLES)
    upload(pi, copy, exported)
    for experiment in (weighed, copy):
        [run] = pi.runs(experiment)
        assert (run["variables"], run["breaks"]) == (pytest.approx(USED), [])


@pytest.mark.parametrize(
    ("size", "settings", "orders", "warning"),
    [
        (8, {"max_runs": 6}, 6, "too small to show anything"),
        (8, {"max_runs": 18, "replicates": 3, "baseline": list("ABCDEFGH")}, 6, "too small to show anything"),
        (8, {"max_runs": 10}, 10, "only a very large effect"),
        (8, {"max_runs": 40}, 40, None),
        (3, {"max_runs": 40}, 6, None),
        (
            3,
            {"max_runs": 4, "constraints": [{"type": "first", "factors": ["A"]}], "baseline": list("CBA")},
            3,
            None,
        ),
        (5, {"strategy": "fixed_design", "max_runs": 30, "replicates": 2}, 15, None),
    ],
)
def test_the_preview_says_what_the_budget_buys(pi, size, settings, orders, warning):
    body = {"factors": list("ABCDEFGH"[:size]), "strategy": "adaptive", **settings}
    preview = pi.post("experiments/preview/", body)
    assert preview["different_orders"] == orders
    assert [warning in one for one in preview["warnings"]] == ([True] if warning else [])


def test_a_schedule_buys_the_orders_that_it_then_runs(pi):
    body = {"factors": list("ABCDEFG"), "refine": False, "replicates": 2}
    bought = pi.post("experiments/preview/", body)["different_orders"]
    assert bought == len({tuple(run["order"]) for run in pi.play(pi.create(**body), len)})
