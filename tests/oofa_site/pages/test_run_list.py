import re

import pytest

from tests.oofa_site.pages.labs import logged


def numbers(page):
    return [int(number) for number in re.findall(r">Run (\d+)</a>", page.html)]


@pytest.fixture
def listed(pi):
    """The address of a list of three runs."""
    experiment = pi.create(
        factors=list("ABC"),
        strategy="adaptive",
        constraints=[{"type": "before", "factors": ["A", "B"]}],
        variables=[{"name": "Heat", "unit": "°C", "range": [20, 60]}],
        other_responses=[{"name": "Haze"}],
    )
    runs = [
        {"order": list("ABC"), "value": 5, "variables": {"Heat": 40}, "others": {"Haze": 0.25}},
        {"order": list("BAC"), "value": 9, "variables": {"Heat": 20}, "note": "Cloudy"},
        {
            "order": list("CAB"),
            "value": 1,
            "variables": {"Heat": 80},
            "others": {"Haze": 0.5},
            "block": "Plate 2",
        },
    ]
    pi.post(f"experiments/{experiment}/responses/", {"responses": runs}, 201)
    pi.post(f"experiments/{experiment}/stop/", {})
    return f"/experiments/{experiment}/runs/"


def test_runs_are_sorted_and_filtered(as_viewer, listed):
    expected = {
        "": [3, 2, 1],
        "sort=number": [1, 2, 3],
        "sort=-response": [2, 1, 3],
        "sort=other:Haze": [1, 3, 2],
        "sort=-other:Haze": [3, 1, 2],
        "sort=variable:Heat": [2, 1, 3],
        "status=breaking": [3, 2],
        "status=failed": [],
        "search=cloudy": [2],
        "search=plate+2": [3],
        "earlier=A&later=C&sort=-response": [2, 1],
        "later=A": [3, 2],
        "earlier=B": [2, 1],
        "sort=x&status=x&earlier=x&search=%00&page=x": [3, 2, 1],
    }
    assert {asked: numbers(as_viewer.open(f"{listed}?{asked}")) for asked in expected} == expected


def test_a_run_shows_its_variables_and_other_responses(as_viewer, listed):
    assert "Run 3 Heat 80 °C C A B Heat is outside 20 to 60 °C 1 0.5" in as_viewer.open(listed).text


def test_the_trail_flags_the_runs_that_break_a_rule_or_leave_a_range(as_viewer, listed):
    text = as_viewer.open(listed.replace("runs", "trail")).text
    assert re.findall(r"Run (\d) (?:Breaks a constraint|Heat is outside)", text) == ["3", "2"]


def test_a_recipes_words_stay_text(as_viewer, pi):
    factors = ["A", "B", {"name": "<i>", "description": "<u>"}]
    variable = {"name": "<s>", "factor": "<i>", "levels": ["<q>", "<tt>"]}
    experiment = pi.create(factors=factors, variables=[variable], other_responses=[{"name": "<em>"}])
    run = {"order": ["A", "B", "<i>"], "value": 1, "variables": {"<s>": "<q>"}, "others": {"<em>": 1}}
    pi.post(f"experiments/{experiment}/runs/", run, 201)
    for tab in ("runs/", "report/", "what-if/"):
        html = as_viewer.open(f"/experiments/{experiment}/{tab}").html
        assert "&lt;q&gt;" in html
        assert not re.search("<(i|u|s|q|tt|em)>", html), tab


def test_only_a_pi_sees_what_a_waiting_run_is_expected_to_give(as_pi, as_technician, pi):
    experiment = logged(pi, max_runs=13, stop_early=False)
    [waiting] = pi.pending(experiment)
    assert waiting["reason"] in as_pi.open(f"/experiments/{experiment}/runs/").text
    for tab in ("runs/", "report/", "trail/?planner=1"):
        assert waiting["reason"] not in as_technician.open(f"/experiments/{experiment}/{tab}").text
