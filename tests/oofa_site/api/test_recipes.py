"""Variables and other responses."""

import pytest

from designs.models import Experiment
from runs.jobs.sizes import Size, size_of, stored_size, weight_of
from runs.models import ExperimentState, Measurement
from runs.queries import load_history
from tests.support.api import work

ABC = list("ABC")
SALT = {"name": "Salt", "unit": "g", "factor": "a", "range": [0, 5], "step": 0.5}
SPEED = {"name": "Speed", "levels": ["slow", "fast"]}
IMPURITY = {"name": "Impurity", "unit": "%", "bounds": [0, 100], "at_most": 2}
CLEAR = {"name": "Clear", "kind": "pass_fail"}
VALUES = {"Salt": 2.5, "Speed": "fast"}
WHY = {"reason": "Checked"}


@pytest.fixture
def here(pi):
    experiment = pi.create(factors=ABC, variables=[SALT, SPEED], other_responses=[IMPURITY, CLEAR], seed=1)
    return f"experiments/{experiment}/"


@pytest.fixture
def waiting(pi, here):
    return pi.post(f"{here}runs/", {"order": ABC, "variables": VALUES}, 201)


def test_the_settings_come_back_whole_and_can_be_sent_again(pi, here):
    reply = pi.get(here)
    assert reply["strategy"] == "adaptive"
    defaults = {"levels": None, "scale": "linear", "hold": None, "per_batch": False}
    assert reply["variables"][0] == {**SALT, "factor": "A", **defaults}
    assert reply["other_responses"][0] == {**IMPURITY, "kind": "number", "at_least": None}
    names = ("variables", "other_responses", "baseline", "baseline_variables")
    assert pi.patch(here, {name: reply[name] for name in names}) == reply
    assert pi.events(reply["id"], "experiment.updated") == []


def test_a_response_that_is_only_recorded_leaves_the_default_strategy(pi):
    assert (
        pi.post("experiments/preview/", {"factors": ABC, "other_responses": [CLEAR]})["strategy"]
        == "pivot_partition"
    )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"variables": [{**SALT, "range": [5, 0]}]}, "reversed"),
        ({"variables": [{**SALT, "range": [1, 1]}]}, "empty"),
        ({"variables": [{**SALT, "step": 6}]}, "fits no further value"),
        ({"variables": [{**SALT, "factor": "Z"}]}, "'Z' is not a factor"),
        ({"variables": [{"name": "Heat"}]}, "a range, or 2 to 50 levels"),
        ({"variables": [{**SPEED, "levels": [1, True]}]}, "variables[0].levels[1]"),
        ({"variables": [SALT, {**SPEED, "name": "salt"}]}, "the same name"),
        ({"variables": [SALT], "response": {"name": "salt"}}, "name of the main response"),
        ({"variables": [SALT], "strategy": "pivot_partition"}, "'adaptive'"),
        ({"other_responses": [IMPURITY], "strategy": "pivot_partition"}, "'adaptive'"),
        ({"other_responses": [{"name": "response"}]}, "name of the main response"),
        ({"other_responses": [{**IMPURITY, "at_least": 3}]}, "contradict"),
        ({"other_responses": [IMPURITY] * 9}, "at most 8"),
        ({"baseline": ["A", "B"]}, "It lacks: C"),
        ({"baseline": "ABC"}, "baseline: Expected a list"),
        ({"baseline": {"order": ABC, "variables": {"Heat": 1}}}, "'Heat' is not a variable"),
        ({"variables": [SALT], "baseline_variables": {"Salt": 1}}, "no order"),
    ],
)
def test_settings_that_make_no_sense_are_refused_by_name(pi, settings, cause):
    assert cause in pi.post("experiments/", {"factors": ABC, **settings}, 400)["detail"]
    assert not Experiment.objects.exists()


def test_the_baseline_has_a_value_for_each_variable(pi, here):
    def baseline(**change):
        reply = pi.patch(here, change)
        return reply["baseline"], reply["baseline_variables"]

    assert baseline(baseline=list("cba")) == (list("CBA"), {"Salt": 2.5, "Speed": "slow"})
    assert baseline(baseline={"order": ABC, "variables": {"salt": 1}}) == (ABC, {"Salt": 1, "Speed": "slow"})
    assert baseline(baseline_variables={"Speed": "FAST"}) == (ABC, {"Salt": 1, "Speed": "fast"})
    assert baseline(baseline=None) == (None, {})


def test_the_lab_logs_what_it_really_used(pi, here, waiting):
    others = {"impurity": {"value": 0.1, "censored": "below"}, "Clear": 1}
    run = pi.respond(waiting, 70, variables={"salt": 5.4}, others=others)
    assert (run["variables"], run["planned_variables"]) == ({**VALUES, "Salt": 5.4}, VALUES)
    assert run["others"] == {"Impurity": {"value": 0.1, "readings": None, "censored": "below"}, "Clear": 1}
    assert run["breaks"] == [{"type": "range", "factors": [], "variable": "Salt"}]
    event = pi.events(run["experiment"], "response.recorded")[0]
    assert (event["before"]["variables"], event["after"]["variables"]) == (VALUES, run["variables"])
    assert event["after"]["others"] == run["others"]
    [seen] = load_history(Experiment.objects.get()).measured
    assert (seen.recipe, seen.others["Impurity"].censored) == ((0, 1, 2, 5.4, "fast"), "below")

    assert pi.respond(waiting, 70, 200, variables={"salt": 5.4}, others=others) == run
    pi.respond(waiting, 70, 409, variables={"salt": 5})
    pi.respond(waiting, 70, 409, others={"Clear": 0})
    run = pi.post(f"runs/{run['id']}/correct/", {"variables": {"Salt": 2.5}, **WHY})
    assert (run["value"], run["variables"], run["planned_variables"], run["breaks"]) == (70, VALUES, None, [])


def test_an_added_run_answers_a_waiting_one_only_if_its_variables_agree(pi, here, waiting):
    def add(**variables):
        return pi.post(f"{here}runs/", {"order": ABC, "value": 1, "variables": VALUES | variables}, 201)["id"]

    added = add(Salt=3)
    assert added != waiting["id"] == add()
    assert pi.post(f"runs/{added}/correct/", {"variables": {"Salt": 4}, **WHY})["planned_variables"] is None


@pytest.mark.parametrize(
    ("entry", "field", "cause"),
    [
        ({"variables": {"Salt": 1}}, "variables", "Give a value for: Speed"),
        ({"variables": {**VALUES, "Speed": "warp"}}, "variables", "not a level"),
        ({"variables": {**VALUES, "Salt": "lots"}}, "variables", "finite number"),
        ({"variables": {**VALUES, "salt": 2}}, "variables", "twice"),
        ({"others": {"Colour": 1}}, "others", "There are: Impurity, Clear"),
        ({"others": {"Impurity": 101}}, "others.Impurity", "upper bound"),
        ({"others": {"Impurity": "1"}}, "others.Impurity", "JSON number"),
        ({"others": {"Impurity": 1, "impurity": 2}}, "others.Impurity", "twice"),
        ({"others": {"Clear": 0.5}}, "others.Clear", "1 or 0"),
    ],
)
def test_one_bad_entry_stores_no_part_of_a_batch(pi, here, entry, field, cause):
    good = {"order": ABC, "value": 1, "variables": VALUES}
    [error] = pi.post(f"{here}responses/", {"responses": [good, good | entry]}, 400)["errors"]
    assert error["field"] == f"responses[1].{field}" and cause in error["detail"]
    assert not Measurement.objects.exists()


def test_any_technician_adds_a_late_response_and_the_run_stays_its_authors(pi, technician, member, waiting):
    analyst = member("analyst", "technician")
    run = technician.respond(waiting, 70, others={"Clear": 1})
    correct = f"runs/{run['id']}/correct/"
    assert analyst.post(correct, {"others": {"Impurity": {"readings": [1, 2]}}}) == {
        **run,
        "others": {"Clear": 1, "Impurity": {"value": 1.5, "readings": [1, 2], "censored": None}},
    }
    event = pi.events(run["experiment"], "response.corrected")[0]
    assert (event["actor"], event["reason"]) == ("analyst", "Added later: Impurity.")

    analyst.post(correct, {"value": 71, **WHY}, 403)
    analyst.post(correct, {"others": {"Clear": 0}, **WHY}, 403)
    technician.post(correct, {"others": {"Impurity": 1}, **WHY}, 403)
    analyst.post(correct, {"others": {"Impurity": 1}}, 400)
    analyst.post(correct, {"others": {"Impurity": 1}, **WHY})
    assert technician.post(correct, {"value": 71, **WHY})["others"] == {"Clear": 1, "Impurity": 1}
    assert pi.post(correct, {"others": {"Clear": None}, **WHY})["others"] == {"Impurity": 1}


def test_the_value_sent_again_beside_a_late_response_keeps_its_readings_and_censoring(pi, waiting):
    run = f"runs/{waiting['id']}/"
    pi.post(f"{run}response/", {"readings": [1, 1], "censored": "below"}, 201)
    late = pi.post(f"{run}correct/", {"value": 1, "others": {"Impurity": 2}, **WHY})
    assert (late["readings"], late["censored"], late["others"]) == ([1, 1], "below", {"Impurity": 2})
    assert pi.post(f"{run}correct/", {"value": 1, **WHY})["censored"] is None


def test_the_note_on_a_late_response_is_kept(pi, waiting):
    run = f"runs/{waiting['id']}/response/"
    pi.post(run, {"value": 1}, 201)
    pi.post(run, {"others": {"Impurity": 2}, "note": "Column 7"}, 201)
    assert pi.events(waiting["experiment"], "response.corrected")[0]["reason"] == "Column 7"
    assert "Salt 2.5, Speed fast" in pi.post(run, {"value": 1, "variables": {"Salt": 3}}, 409)["detail"]


def test_the_defaults_may_be_spelt_out(pi):
    body = {"factors": ABC, **dict.fromkeys(("baseline", "variables", "other_responses", "learn_from"))}
    assert pi.post("experiments/", {**body, "archived": False}, 201)["variables"] == []
    assert "by PATCH" in pi.post("experiments/", {**body, "archived": True}, 400)["detail"]


def test_late_responses_come_in_a_batch_too(pi, here, waiting):
    batch = {"responses": [{"run": waiting["id"], "others": {"Impurity": 1.4}}]}
    pi.post(f"{here}responses/", batch, 400)
    pi.respond(waiting, 70)
    [run] = pi.post(f"{here}responses/", batch, 201)["runs"]
    assert (run["value"], run["others"]) == (70, {"Impurity": 1.4})
    pi.post(f"{here}responses/", batch, 200)


def test_a_failed_recipe_is_offered_again_with_its_values(pi, waiting):
    pi.post(f"runs/{waiting['id']}/fail/", WHY)
    assert pi.runs(waiting["experiment"])[-1]["variables"] == VALUES


def test_narrower_values_withdraw_what_waits_and_flag_what_was_measured(pi, here, waiting):
    done = pi.post(f"{here}runs/", {"order": ABC, "value": 1, "variables": {"Salt": 1, "Speed": "fast"}}, 201)
    narrower = [{"name": "speed", "levels": ["SLOW", "medium"]}, {"name": "Salt", "range": [0, 2]}]
    salt, speed = pi.patch(here, {"variables": narrower})["variables"]
    assert (salt["range"], salt["step"], salt["factor"], speed["levels"]) == (
        [0, 2],
        0.5,
        "A",
        ["slow", "medium"],
    )
    assert pi.get(f"runs/{waiting['id']}/")["status"] == "withdrawn"
    assert [rule["variable"] for rule in pi.get(f"runs/{done['id']}/")["breaks"]] == ["Speed"]
    assert pi.respond(waiting, 70, variables=VALUES)["variables"] == VALUES
    for run in pi.pending(done["experiment"]):
        assert run["variables"]["Salt"] <= 2 and run["variables"]["Speed"] != "fast"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"variables": [SALT]}, "List each variable once"),
        ({"variables": [SALT, {**SPEED, "levels": [1, 2]}]}, "must keep levels in words"),
        ({"variables": [{"name": "Salt", "range": None, "levels": [1, 2]}, SPEED]}, "must keep a range"),
        ({"other_responses": [CLEAR]}, "'Impurity' has values"),
        ({"other_responses": [{**IMPURITY, "bounds": [0, 1]}]}, "The Impurity of run 1 does not fit"),
        ({"response": {"name": "Impurity"}}, "name of the main response"),
    ],
)
def test_a_change_that_would_lose_the_meaning_of_a_run_is_refused(pi, here, waiting, change, cause):
    pi.respond(waiting, 70, others={"Impurity": 1.4})
    before = pi.get(here)
    assert cause in pi.patch(here, change, 400)["detail"]
    assert pi.get(here) == before


def test_a_new_unit_is_said_to_convert_nothing(pi, here):
    [warning] = pi.patch(here, {"variables": [{**SALT, "unit": "mg"}, SPEED]})["warnings"]
    assert "Salt converts no stored number" in warning


def test_the_result_follows_a_limit_that_is_added_and_moved(pi):
    experiment = pi.create(factors=ABC, goal="maximize", variables=[SALT], max_runs=12)
    here = f"experiments/{experiment}/"
    orders = ("ABC", "BCA", "CAB", "CBA")
    runs = [
        {
            "order": list(orders[place % 4]),
            "variables": {"Salt": place % 6},
            "value": 10 * (place % 6) + place / 10,
        }
        for place in range(12)
    ]
    runs = pi.post(f"{here}responses/", {"responses": runs}, 201)["runs"]
    pi.patch(here, {"other_responses": [{**IMPURITY, "at_most": 2.5}]})
    late = [
        {"run": run["id"], "others": {"Impurity": run["variables"]["Salt"] + run["number"] / 100}}
        for run in runs
    ]
    pi.post(f"{here}responses/", {"responses": late}, 201)
    for limit, salt in ((2.5, 2), (4.5, 4)):
        assert pi.patch(here, {"other_responses": [{"name": "Impurity", "at_most": limit}]})[
            "other_responses"
        ][0]["unit"]
        work()
        result = pi.get(here)["result"]
        assert result["variables"] == {"Salt": salt} and result["chance_within_limits"] > 0.5
        assert result["others"]["Impurity"]["estimate"] == pytest.approx(salt, abs=0.3)

    analysis = pi.get(f"{here}analysis/")
    assert [curve["variable"] for curve in analysis["curves"]] == ["Salt"]
    assert {point["run_number"] for point in analysis["trade_offs"][0]["points"]} == set(range(1, 13))
    asked = {"orders": [ABC, ABC], "variables": [{"Salt": 1}, {"salt": 5}]}
    low, high = pi.post(f"{here}predict/", asked)["predictions"]
    assert (low["variables"], high["estimate"] - low["estimate"]) == ({"Salt": 1}, pytest.approx(40, abs=4))
    assert low["chance_within_limits"] > 0.5 > high["chance_within_limits"]
    assert "Give a value for: Salt" in pi.post(f"{here}predict/", {"orders": [ABC]}, 400)["detail"]
    assert (
        "one object for each order" in pi.post(f"{here}predict/", {**asked, "orders": [ABC]}, 400)["detail"]
    )


@pytest.mark.parametrize(
    ("measured", "earlier", "size"), [(80, 0, Size.SMALL), (100, 0, Size.MEDIUM), (0, 300, Size.LARGE)]
)
def test_other_responses_and_earlier_runs_make_a_job_larger(here, measured, earlier, size):
    ExperimentState.objects.update(measured=measured)
    Experiment.objects.update(earlier_count=earlier)
    experiment = Experiment.objects.get()
    assert size_of(experiment) is stored_size(experiment.pk) is size


def test_runs_that_the_planner_does_not_take_add_nothing_to_a_job(here):
    def weight(measured, earlier):
        experiment = Experiment.objects.get()
        experiment.state.measured, experiment.earlier_count = measured, earlier
        return weight_of(experiment)

    assert weight(0, 20_000) == weight(0, 600)
    assert 2000 < weight(2000, 0) < 2100
