"""Changing course: amending, renaming, archiving, queueing, and learning from earlier experiments."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from accounts.models import Membership, Project
from designs import planning
from designs.models import Experiment
from runs.models import Event
from runs.queries import load_history
from runs.services.plans import store_plan
from runs.services.recording import Entry, record_entries
from tests.support import cities
from tests.support.api import work

ABCD = list("ABCD")
A_LAST = {"type": "last", "factors": ["A"]}


def place_of_a(order):
    return 10.0 * order.index("A") + order.index("B")


@pytest.fixture
def search(pi):
    return pi.create(factors=ABCD, strategy="adaptive", noise_sd=0, batch_size=4, max_runs=12, seed=1)


def path(experiment):
    return f"experiments/{experiment}/"


def test_flipping_the_goal_keeps_every_run_and_gives_another_result(pi, technician, search):
    done = technician.play(search, place_of_a, runs=4)
    was = pi.get(path(search))["result"]
    pi.patch(path(search), {"goal": "maximize", "reason": "Higher is better"})
    work()
    assert pi.runs(search)[:4] == done
    assert pi.get(path(search))["result"]["observed"] == max(run["value"] for run in done) > was["observed"]
    [event] = pi.events(search, "experiment.updated")
    assert (event["actor"], event["before"], event["after"], event["reason"]) == (
        "pi",
        {"goal": "minimize"},
        {"goal": "maximize"},
        "Higher is better",
    )


def test_a_target_goes_with_its_goal(pi):
    experiment = pi.create(goal="target", target=5)
    assert pi.patch(path(experiment), {"goal": "minimize"})["target"] is None


def test_a_new_rule_withdraws_at_once_just_the_runs_that_break_it(pi, search):
    kept = pi.post(f"{path(search)}runs/", {"order": list("BCDA")}, 201)
    waiting = pi.pending(search)
    breaking = [run["id"] for run in waiting if run["order"][-1] != "A"]
    assert breaking
    pi.patch(path(search), {"constraints": [{"type": "last", "factors": ["a"]}]})
    runs = pi.runs(search)
    assert [run["id"] for run in runs if run["status"] == "withdrawn"] == breaking
    assert (runs[0]["id"], runs[0]["status"]) == (kept["id"], "pending")
    assert pi.events(search, "run.withdrawn")[0]["reason"] == "It breaks the new constraint: A last."
    assert {run["order"][-1] for run in pi.pending(search)} == {"A"}
    assert pi.respond({"id": breaking[0]}, 3)["breaks"] == [A_LAST]


def test_a_plan_for_the_old_settings_is_not_stored(pi, search):
    stale = Experiment.objects.select_related("state").get()
    revision, history = stale.state.revision, load_history(stale)
    plan = planning.plan(stale.problem(), history)
    pi.patch(path(search), {"constraints": [A_LAST]})
    assert not store_plan(stale, revision, history, plan, salvage=True)
    assert pi.runs(search) == []


def test_a_finish_that_a_change_outdates_is_taken_back(pi):
    rule = {"type": "first", "factors": ["A"]}
    experiment = pi.create(factors=list("ABC"), constraints=[rule], noise_sd=0, max_runs=6)
    pi.play(experiment, place_of_a)
    assert pi.get(path(experiment))["status"] == "finished"
    pi.patch(path(experiment), {"constraints": []})
    assert pi.pending(experiment)[0]["order"][0] != "A"
    assert len(pi.events(experiment, "experiment.reopened")) == 1


@pytest.mark.parametrize(
    "change",
    [
        {"constraints": [{"type": "first", "factors": ["C1"]}]},
        {"other_responses": [{"name": "Tolls", "at_most": 9}]},
    ],
)
def test_a_schedule_that_gains_a_rule_or_a_limit_goes_on_adaptively(pi, change):
    experiment = pi.create()
    [done] = pi.play(experiment, runs=1)
    [partial] = pi.pending(experiment)
    reply = pi.patch(path(experiment), change)
    assert (reply["strategy"], reply["partition"]) == ("adaptive", None)
    assert "goes on as an adaptive search" in reply["warnings"][0]
    assert pi.get(f"runs/{partial['id']}/")["status"] == "withdrawn"
    assert len(pi.pending(experiment)[0]["order"]) == 10
    export = SimpleUploadedFile("runs.csv", pi.client.get(f"/api/v1/{path(experiment)}export.csv").getvalue())
    pi.post(f"{path(experiment)}rename/", {"factor": done["order"][0], "name": "Home"})
    assert pi.client.post(f"/api/v1/{path(experiment)}import/", {"file": export}).json()["unchanged"] == 1
    late = pi.respond(partial, cities.distance(partial["order"]), order=partial["order"])
    assert late["breaks"] == []
    assert [run.value for run in load_history(Experiment.objects.get()).measured] == [
        done["value"],
        late["value"],
    ]


def test_a_new_goal_withdraws_the_scheduled_runs_that_built_on_the_old_winner(pi):
    experiment = pi.create()
    pi.play(experiment, runs=15)
    [stale] = pi.pending(experiment)
    pi.patch(path(experiment), {"goal": "maximize"})
    assert pi.get(f"runs/{stale['id']}/")["status"] == "withdrawn"
    assert pi.pending(experiment)[0]["stage"] == stale["stage"]


def test_a_fixed_design_confirms_the_best_order_for_its_new_goal(pi):
    experiment = pi.create(factors=ABCD, strategy="fixed_design", max_runs=10, batch_size=10, seed=1)
    responses = [{"run": run["id"], "value": place_of_a(run["order"])} for run in pi.pending(experiment)]
    pi.post(f"{path(experiment)}responses/", {"responses": responses}, 201)
    assert [run["order"][0] for run in pi.pending(experiment)] == ["A"]
    pi.patch(path(experiment), {"goal": "maximize"})
    assert [(run["stage"], run["order"][-1]) for run in pi.pending(experiment)] == [("confirm", "A")]


def test_another_baseline_replaces_the_one_that_waits(pi):
    experiment = pi.create(factors=ABCD, strategy="adaptive", batch_size=2, baseline=list("dcba"))

    def waiting():
        return [run["order"] for run in pi.pending(experiment) if run["stage"] == "baseline"][:1]

    assert waiting() == [list("DCBA")]
    pi.patch(path(experiment), {"constraints": [{"type": "first", "factors": ["A"]}]})
    assert waiting() == [list("DCBA")]
    assert pi.patch(path(experiment), {"baseline": list("ABDC")})["baseline"] == list("ABDC")
    assert waiting() == [list("ABDC")]


def test_a_renamed_factor_keeps_its_runs_and_answers_to_both_names(pi, technician):
    variable = {"name": "Dose", "factor": "A", "levels": [1, 2]}
    experiment = pi.create(factors=ABCD, constraints=[A_LAST], baseline=list("BCDA"), variables=[variable])
    stale = Experiment.objects.get()
    stale.problem()
    [run] = technician.play(experiment, place_of_a, runs=1)
    events = pi.events(experiment)

    reply = pi.post(f"{path(experiment)}rename/", {"factor": "a", "name": "Acid", "reason": "Spelling"})
    assert reply["factors"][0]["name"] == reply["variables"][0]["factor"] == "Acid"
    assert (
        reply["baseline"][-1]
        == reply["result"]["order"][-1]
        == reply["constraints"][0]["factors"][0]
        == "Acid"
    )
    assert pi.runs(experiment)[0] == {
        **run,
        "order": [*run["order"][:3], "Acid"],
        "steps": [*run["steps"][:3], ["Acid"]],
    }
    *old, renaming = pi.events(experiment)
    assert old == events
    assert (renaming["before"], renaming["after"]) == ({"factor": "A"}, {"factor": "Acid"})

    pi.post(f"{path(experiment)}rename/", {"factor": "A", "name": "Citric acid"})
    for name in ("A", "acid", "Citric acid"):
        body = {"order": ["D", "C", "B", name], "variables": {"Dose": 1}, "value": 1}
        assert pi.post(f"{path(experiment)}runs/", body, 201)["order"][-1] == "Citric acid"
    assert pi.patch(path(experiment), {"constraints": [A_LAST]})["constraints"][0]["factors"] == [
        "Citric acid"
    ]
    [recorded] = record_entries(pi.user, stale, [Entry(2, order=list("CDBA"), variables={"Dose": 2})])
    assert recorded.run.order[-1] == "Citric acid"


@pytest.mark.parametrize(
    ("factor", "name", "cause"),
    [
        ("Z", "Y", "'Z' is not a factor"),
        ("B", " c", "another factor"),
        ("B", "a", "was the name of 'Acid'"),
        ("B", "\u200b", "blank"),
    ],
)
def test_a_name_that_would_be_ambiguous_is_refused(pi, search, factor, name, cause):
    pi.post(f"{path(search)}rename/", {"factor": "A", "name": "Acid"})
    assert cause in pi.post(f"{path(search)}rename/", {"factor": factor, "name": name}, 400)["detail"]


def test_an_archived_experiment_refuses_every_write_and_comes_back_as_it_was(pi):
    experiment = pi.create(factors=ABCD, strategy="fixed_design", max_runs=8, batch_size=8)
    [measured] = pi.play(experiment, place_of_a, runs=1)
    waiting, why = pi.pending(experiment), {"reason": "Why not"}
    assert pi.patch(path(experiment), {"archived": True})["archived"]
    events, here, run = Event.objects.count(), path(experiment), f"runs/{waiting[0]['id']}/"
    for method, route, body in [
        ("PATCH", here, {"name": "Other"}),
        ("POST", f"{here}rename/", {"factor": "A", "name": "Z"}),
        *(("POST", f"{here}{action}/", {}) for action in ("stop", "resume", "replan")),
        ("POST", f"{here}runs/", {"order": ABCD}),
        ("POST", f"{here}responses/", {"responses": [{"order": ABCD, "value": 1}]}),
        ("PATCH", run, {"note": "Seen"}),
        ("POST", f"{run}response/", {"value": 1}),
        ("POST", f"{run}fail/", why),
        ("POST", f"runs/{measured['id']}/correct/", {"value": 1, **why}),
        ("POST", f"runs/{measured['id']}/void/", why),
    ]:
        assert "archived" in pi.ask(method, route, body, 409)["detail"], route
    file = SimpleUploadedFile("runs.csv", b"order,response\nA > B > C > D,77\n")
    assert pi.client.post(f"/api/v1/{here}import/", {"file": file}).status_code == 409
    assert Event.objects.count() == events

    assert pi.get("experiments/")["results"] == pi.get("runs/?status=pending")["results"] == []
    assert pi.next(experiment) == {"state": "finished", "runs": [], "cause": None}
    assert [each["id"] for each in pi.get("experiments/?archived=true")["results"]] == [experiment]
    assert len(pi.get("runs/?archived=true")["results"]) == len(pi.runs(experiment)) == 8
    pi.patch(path(experiment), {"archived": False})
    assert pi.pending(experiment) == waiting


def test_a_plan_that_was_awaited_adds_no_run_to_the_archive(pi, search):
    pi.patch(path(search), {"archived": True})
    work()
    assert pi.runs(search) == []
    pi.patch(path(search), {"archived": False})
    assert len(pi.pending(search)) == 4


def test_an_order_of_ones_own_is_queued_even_after_the_finish(pi, technician):
    experiment = pi.create(factors=ABCD, strategy="adaptive", max_runs=1)
    [first] = pi.play(experiment, place_of_a)
    run = technician.post(f"{path(experiment)}runs/", {"order": first["order"], "note": "Again"}, 201)
    assert (run["status"], run["stage"], run["replicate"], run["note"]) == (
        "pending",
        "manual",
        True,
        "Again",
    )
    assert pi.pending(experiment) == [run]
    assert [(event["type"], event["actor"]) for event in pi.events(experiment)[-2:]] == [
        ("experiment.reopened", "technician"),
        ("run.proposed", "technician"),
    ]
    pi.post(f"{path(experiment)}stop/")
    assert "stopped" in technician.post(f"{path(experiment)}runs/", {"order": ABCD}, 409)["detail"]


def test_a_run_whose_value_was_forgotten_is_not_taken_for_a_wish(pi, search):
    refusal = pi.post(f"{path(search)}runs/", {"order": ABCD, "block": "Monday"}, 400)
    assert refusal["errors"][0]["field"] == "value"


@pytest.fixture
def last_year(pi):
    experiment = pi.create(name="Confidential", factors=ABCD, strategy="adaptive")
    orders = ("ABCD", "DCBA", "BADC")
    responses = [
        {"order": list(order), "value": place_of_a(order), "block": "Confidential lot"} for order in orders
    ]
    pi.post(f"{path(experiment)}responses/", {"responses": responses}, 201)
    return experiment


def test_earlier_runs_are_taken_as_they_stand_and_cost_nothing(pi, last_year):
    body = {"factors": ["e", "c", "b", "a"], "learn_from": [last_year]}
    assert pi.post("experiments/preview/", body)["earlier_runs"] == 3
    new = pi.post("experiments/", body, 201)
    pi.post(f"{path(last_year)}runs/", {"order": list("CABD"), "value": 99}, 201)
    assert (new["strategy"], new["learn_from"], new["progress"]["measured"]) == ("adaptive", [last_year], 0)
    [earlier] = load_history(Experiment.objects.get(pk=new["id"])).earlier
    assert [(run.order, run.value) for run in earlier.runs] == [
        ((3, 2, 1), 1),
        ((1, 2, 3), 32),
        ((2, 3, 1), 10),
    ]
    assert pi.pending(new["id"]) and pi.get(path(new["id"]))["result"] is None


def test_a_renamed_factor_is_learnt_from_under_either_name(pi, last_year):
    pi.post(f"{path(last_year)}rename/", {"factor": "A", "name": "Acid"})
    for name in ("A", "Acid"):
        body = {"factors": [name, "B", "C"], "learn_from": [last_year]}
        assert pi.post("experiments/preview/", body)["earlier_runs"]


def test_an_unreadable_source_is_refused_like_one_that_does_not_exist(outsider, last_year):
    for source in (last_year, last_year + 1000):
        refusal = outsider.post("experiments/", {"factors": ABCD, "learn_from": [source]}, 400)
        assert refusal["detail"] == f"learn_from: There is no experiment {source} in your projects."


def test_a_source_must_share_factors(pi, last_year):
    refusal = pi.post("experiments/", {"factors": list("AXY"), "learn_from": [last_year]}, 400)
    assert "fewer than three factor names" in refusal["detail"]


def test_a_member_who_cannot_read_the_source_is_told_nothing_of_it(pi, outsider, last_year):
    Membership.objects.create(user=pi.user, project=Project.objects.get(slug="elsewhere"), role="pi")
    new = pi.create(project="elsewhere", factors=ABCD, learn_from=[last_year], batch_size=6)
    pi.post(
        f"{path(new)}responses/",
        {"responses": [{"run": run["id"], "value": place_of_a(run["order"])} for run in pi.pending(new)]},
        201,
    )
    work()
    assert [lesson["experiment"] for lesson in pi.get(f"{path(new)}analysis/")["lessons"]] == [last_year]
    assert outsider.get(f"{path(new)}analysis/")["lessons"] == outsider.get(path(new))["learn_from"] == []
    assert outsider.events(new)[0]["after"]["learn_from"] == []
    for route in ("", "analysis/", "events/", "runs/", "export.json"):
        text = json.dumps(outsider.get(path(new) + route))
        assert "Confidential" not in text and f'"learn_from": [{last_year}]' not in text
    outsider.client.force_login(outsider.user, "django.contrib.auth.backends.ModelBackend")
    for page in ("", "analysis/", "report/", "trail/", "settings/", f"../new/?copy={new}"):
        html = outsider.client.get(f"/{path(new)}{page}".replace(f"{new}/../", "")).content.decode()
        assert (
            "Ten cities" in html and "Confidential" not in html and f"/experiments/{last_year}/" not in html
        )
