"""Changes of settings that must lead to neither a wrong search nor a dead end."""

import pytest

from tests.oofa_site.pages.visitor import Visitor, confirmed

ABC = list("ABC")
HEAT = {"name": "Heat", "unit": "°C", "levels": [20, 40, 60]}
PASS_FAIL = {"response": {"kind": "pass_fail"}}


def levels(*values):
    return {"variables": [{"name": "Heat", "levels": list(values)}]}


def test_a_response_that_becomes_pass_or_fail_is_maximised_and_the_reply_says_so(pi):
    experiment = pi.create(factors=ABC, strategy="adaptive")
    reply = pi.patch(f"experiments/{experiment}/", PASS_FAIL)
    assert reply["goal"] == "maximize" and "highest chance of passing" in reply["warnings"][0]
    assert pi.events(experiment, "experiment.updated")[0]["after"]["goal"] == "maximize"


def test_a_goal_that_comes_with_that_change_stands_with_a_warning(pi):
    experiment = pi.create(factors=ABC, strategy="adaptive")
    reply = pi.patch(f"experiments/{experiment}/", {**PASS_FAIL, "goal": "minimize"})
    assert reply["goal"] == "minimize" and "looks for failures" in reply["warnings"][0]
    assert pi.patch(f"experiments/{experiment}/", {"max_runs": 5})["goal"] == "minimize"


def test_the_settings_page_turns_the_goal_too(pi):
    experiment = pi.create(factors=ABC, strategy="adaptive")
    page = (
        Visitor(pi.user).open(f"/experiments/{experiment}/settings/").press("Save", response_kind="pass_fail")
    )
    assert "highest chance of passing" in page.text
    assert pi.get(f"experiments/{experiment}/")["goal"] == "maximize"


def test_a_schedule_can_be_cut_short_and_taken_up_again(pi):
    experiment = pi.create()
    here = f"experiments/{experiment}/"
    pi.play(experiment, runs=6)
    assert "takes 27 runs" in pi.patch(here, {"max_runs": 5})["warnings"][0]
    pi.play(experiment)
    assert (pi.next(experiment)["state"], pi.get(here)["progress"]["measured"]) == ("finished", 7)
    pi.patch(here, {"description": "Other settings can still be changed."})
    pi.post(f"{here}rename/", {"factor": "C1", "name": "Home"})
    pi.post(f"{here}rename/", {"factor": "Home", "name": "C1"})
    for page in ("", "analysis/", "report/", "bench/", "budget/"):
        assert Visitor(pi.user).open(f"/{here}{page}").status == 200
    pi.patch(here, {"max_runs": 27})
    pi.play(experiment)
    assert (pi.get(here)["result"]["basis"], pi.get(here)["progress"]["measured"]) == ("schedule", 27)


def test_a_schedule_must_still_fit_its_budget_at_the_start_and_when_it_grows(pi):
    here = f"experiments/{pi.create(max_runs=30)}/"
    assert "needs 54 runs" in pi.patch(here, {"replicates": 2}, 400)["detail"]
    assert "The schedule needs" in pi.post("experiments/", {"factors": ABC, "max_runs": 1}, 400)["detail"]


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ("20, 40, 60, 80 °C", [20, 40, 60, 80]),
        ("20 °C; 40°C; 80,5 °C", [20, 40, 80.5]),
        ("20,40,80 °C", [20, 40, 80]),
        ("20, 40, boiling", [20, 40, "boiling"]),
    ],
)
def test_a_level_may_be_typed_with_its_unit(pi, typed, stored):
    here = f"experiments/{pi.create(factors=ABC, variables=[HEAT])}/"
    page = confirmed(Visitor(pi.user).open(f"/{here}settings/").press("Save", variable_values=typed))
    assert pi.get(here)["variables"][0]["levels"] == stored
    assert ("is a word" in page.text) == ("boiling" in stored)


def test_levels_that_a_client_gave_as_words_keep_their_spelling_on_the_page(pi):
    here = f"experiments/{pi.create(factors=ABC, variables=[{**HEAT, 'levels': ['20 °C', '40 °C']}])}/"
    Visitor(pi.user).open(f"/{here}settings/").press("Save", variable_values="20 °C, 40 °C, hot")
    assert pi.get(here)["variables"][0]["levels"] == ["20 °C", "40 °C", "hot"]


def test_a_word_among_numbers_can_be_taken_back_even_if_its_run_is_answered_later(pi):
    experiment = pi.create(
        factors=ABC, variables=[HEAT], other_responses=[{"name": "Foam", "at_most": 3}], seed=1
    )
    here = f"experiments/{experiment}/"
    pi.play(experiment, lambda order: order.index("A"), runs=8)
    assert "'8O' is a word" in pi.patch(here, levels(20, 40, 60, "8O"))["warnings"][0]
    mistyped = pi.post(f"{here}runs/", {"order": ABC, "variables": {"Heat": "8O"}}, 201)
    assert pi.patch(here, levels(20, 40, 60, 80))["variables"][0]["levels"] == [20, 40, 60, 80]
    assert pi.get(f"runs/{mistyped['id']}/")["status"] == "withdrawn"

    assert pi.respond(mistyped, -5, others={"Foam": 1})["breaks"][0]["variable"] == "Heat"
    assert pi.next(experiment)["state"] != "error"
    assert pi.get(f"{here}analysis/")["state"] == "ready"
    for page in ("", "report/", "runs/", "what-if/"):
        assert Visitor(pi.user).open(f"/{here}{page}").status == 200
    assert (
        pi.post(f"runs/{mistyped['id']}/correct/", {"variables": {"Heat": 80}, "reason": "Typo"})["breaks"]
        == []
    )


def test_words_that_no_run_has_measured_can_become_numbers(pi):
    experiment = pi.create(factors=ABC, variables=[{**HEAT, "levels": ["20 C", "40 C"]}])
    assert pi.pending(experiment)
    pi.patch(f"experiments/{experiment}/", levels(20, 40))
    assert pi.pending(experiment)[0]["variables"]["Heat"] in (20, 40)
