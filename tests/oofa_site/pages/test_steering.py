"""The PI's forms for changing course."""

import re

import pytest
from django.test import Client

from accounts.models import Membership, Project, User
from designs.models import Experiment
from runs.models import Event
from runs.queries import waiting_experiments
from tests.oofa_site.pages.labs import logged
from tests.oofa_site.pages.visitor import click, confirmed

ABCD = list("ABCD")
RECIPE = {
    "variables": [
        {"name": "Salt", "unit": "g", "factor": "A", "range": [-1, 5.125], "step": 0.5},
        {"name": "Stirring", "levels": ["slow, cold", "top to bottom"]},
    ],
    "other_responses": [{"name": "Impurity", "unit": "%", "bounds": [0, None], "at_most": 2}],
    "constraints": [{"type": "apart", "factors": ["A", "B"]}],
    "baseline": {"order": list("ACBD"), "variables": {"Salt": 1.125}},
}


@pytest.fixture
def search(pi):
    return pi.create(factors=ABCD, strategy="adaptive", batch_size=3)


def test_settings_are_amended_and_the_trail_says_how_and_why(as_pi, search):
    page = as_pi.open(f"/experiments/{search}/settings/").press(
        "Save",
        goal="maximize",
        baseline="d > c > b > a",
        rule_factor="A",
        rule_other="B",
        other_name="Impurity",
        other_at_most="2,5",
        noise_sd="0.5",
        reason="After the first week",
    )
    confirmed(page)
    trail = as_pi.open(f"/experiments/{search}/trail/").text
    for words in (
        "The best response is: The lowest → The highest",
        "Measurement error: 0.5",
        "Constraints: A must come before B",
        "Baseline: D › C › B › A",
        "Impurity: at most 2.5",
        "After the first week",
    ):
        assert words in trail


def test_saving_a_recipe_unedited_changes_nothing(pi, as_pi):
    experiment = pi.create(factors=ABCD, **RECIPE)
    assert "are saved" in as_pi.open(f"/experiments/{experiment}/settings/").press("Save").text
    assert pi.events(experiment, "experiment.updated") == []


def test_a_colleagues_new_rule_is_not_overwritten_unseen(pi, as_pi, search):
    tab = as_pi.open(f"/experiments/{search}/settings/")
    pi.patch(f"experiments/{search}/", {"constraints": [{"type": "last", "factors": ["D"]}]})
    tab.press("Save", goal="maximize")
    assert "It is now “D must come last”" in tab.press("Save", rule_factor="A", rule_other="B").text
    assert Experiment.objects.values_list("goal", "constraints").get() == (
        "maximize",
        [{"type": "last", "factors": ["D"]}],
    )


def test_a_schedule_says_before_and_after_that_a_rule_ends_it(as_pi, cities):
    words = "goes on as an adaptive search"
    page = as_pi.open(f"/experiments/{cities}/settings/")
    assert (
        words in page.text
        and words in confirmed(page.press("Save", rule_factor="C1", rule_type="first")).text
    )
    assert words not in as_pi.open(f"/experiments/{cities}/settings/").text


def test_one_click_adds_a_rule_once_and_a_contradiction_is_refused(as_pi, search):
    route = f"/experiments/{search}/rules/"
    for _ in range(2):
        assert (
            "constraint is added: A must come before B"
            in confirmed(click(as_pi, route, type="before", factors=["A", "B"])).text
        )
    assert "conflict" in click(as_pi, route, type="before", factors=["B", "A"]).text
    assert Experiment.objects.get().constraints == [{"type": "before", "factors": ["A", "B"]}]


def test_a_factor_is_renamed(as_pi, search):
    page = as_pi.open(f"/experiments/{search}/rename/")
    assert "another factor" in page.press("Rename", factor="B", name="c").text
    assert "“B” is now called “Base”" in page.press("Rename", factor="B", name="Base").text
    assert "Factor renamed Factor's name: B → Base" in as_pi.open(f"/experiments/{search}/trail/").text


@pytest.mark.parametrize("is_page", [True, False])
def test_a_reader_whom_a_rename_overtakes_is_sent_round_again(pi, as_pi, monkeypatch, is_page):
    experiment = logged(pi, constraints=[{"type": "before", "factors": ["A", "B"]}])
    module = "pages.views.experiment" if is_page else "api.views.analysis"

    def overtaken(read):
        monkeypatch.undo()
        pi.post(f"experiments/{experiment}/rename/", {"factor": "A", "name": "Acid"})
        read.problem()  # the old rule, with the new factors

    monkeypatch.setattr(f"oofa_site.{module}.current_analysis", overtaken)
    if is_page:
        assert "Acid must come before B" in as_pi.open(f"/experiments/{experiment}/analysis/").text
    else:
        assert "Send the request again" in pi.get(f"experiments/{experiment}/analysis/", 503)["detail"]


def test_archived_and_simulated_experiments_stay_out_of_the_queue(pi, as_pi, search):
    tab = as_pi.open(f"/experiments/{search}/settings/")
    assert waiting_experiments(pi.user).count() == 1
    tab.press("Archive")
    assert not waiting_experiments(pi.user).exists()
    assert "read-only" in tab.press("Save", name="Other").text
    assert "read-only" in click(as_pi, f"/experiments/{search}/resume/").text
    click(as_pi, f"/experiments/{search}/unarchive/")
    assert waiting_experiments(pi.user).get().name == "Ten cities"
    Experiment.objects.update(simulated=True)
    assert not waiting_experiments(pi.user).exists()
    assert pi.get("runs/?simulated=false")["results"] == [] != pi.get("runs/")["results"]


def test_more_runs_cannot_be_fewer_than_are_spent(pi, as_pi, search):
    page = as_pi.open(f"/experiments/{search}/budget/").press("Allow these runs", max_runs="2")
    assert "3 runs are measured or waiting already" in page.text
    assert pi.patch(f"experiments/{search}/", {"max_runs": 2})["max_runs"] == 2


def test_whoever_is_to_measure_a_run_is_not_told_what_to_expect(pi, as_pi, as_technician, search):
    reason, trail = pi.pending(search)[0]["reason"], f"/experiments/{search}/trail/?planner=yes"
    assert reason in as_pi.open(trail).text and reason not in as_technician.open(trail).text


@pytest.fixture
def preview(as_pi):
    typed = {"name": "Trial", "factors": "A\nB\nC\nD", "goal": "maximize"}
    return lambda **more: as_pi.open("/experiments/new/").press("Preview", typed | more)


def variable_rows(*rows):
    names = ("name", "factor", "values", "unit", "step", "baseline")
    return {
        f"variable_{name}": list(cells) for name, cells in zip(names, zip(*rows, strict=True), strict=True)
    }


def test_a_recipe_is_described_in_rows(preview):
    rows = variable_rows(("Salt", "a", "0 to 2,5", "g", "0,5", "1"), ("Heat", "", "20, 37,5", "°C", "", ""))
    page = preview(partial="yes", baseline="A\nB\nC\nD", other_name="Impurity", other_at_most="2", **rows)
    assert "Salt 0 to 2.5 g of A, in steps of 0.5 Heat 20, 37.5 °C Impurity at most 2" in page.text
    page.press("Create the experiment")
    experiment = Experiment.objects.get()
    assert (experiment.strategy, experiment.baseline_variables) == ("adaptive", {"Salt": 1, "Heat": 20})


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        (variable_rows(("Salt", "", "5", "", "", "")), "Variable 1: Write a range like"),
        (variable_rows(("Salt", "", "5 to 0", "", "", "")), "is reversed"),
        (variable_rows(("", "", "0 to 5", "", "", "")), "Variable 1: This field may not be blank"),
        (variable_rows(("Speed", "", "1,000 to 2,000", "", "", "")), "could mean"),
        (variable_rows(("Salt", "", "0,5 to 2,5 g", "", "", "")), "Write a range like"),
        (variable_rows(("Salt", "", "0 to 5", "", "", "2")), "values but no order"),
        ({"other_name": "Impurity", "other_at_most": "low"}, "Response 1:"),
        ({"baseline": "A, B, C"}, "It lacks: D"),
    ],
)
def test_a_mistake_in_a_folded_part_is_unfolded(preview, typed, cause):
    unfolded = re.findall(r'<details class="card" open>(.*?)</details>', preview(**typed).html, re.DOTALL)
    assert cause in "".join(unfolded)


def test_a_fixed_designs_preview_counts_its_confirmation(preview):
    assert "Runs at most 13" in preview(waits="no", max_runs="12").text


def test_a_copy_keeps_the_recipe_and_learns_from_its_source_with_one_more_factor(pi, as_pi):
    source = pi.create(factors=ABCD, **RECIPE)
    pi.play(source, lambda order: 1, runs=1)
    page = as_pi.open(f"/experiments/new/?copy={source}")
    assert "Learn from “Ten cities” (1 run)" in page.text
    factors = page.form("Preview")["fields"]["factors"][0] + "E"
    page.press("Preview", factors=factors, baseline="A, C, B, D, E").press("Create the experiment")
    old, new = Experiment.objects.order_by("pk")
    assert (list(new.positions), new.learn_from, new.earlier_count) == (list("ABCDE"), [source], 1)
    for name in ("variables", "other_responses", "constraints", "baseline_variables"):
        assert getattr(new, name) == getattr(old, name)


def new_password(visitor, user):
    return click(visitor, f"/projects/lab/members/{user.pk}/password/")


def test_a_new_password_ends_the_old_one_with_its_sessions_tokens_and_lockout(
    as_pi, technician, as_technician
):
    def signs_in(password):
        return Client().post("/sign-in/", {"username": "technician", "password": password}).status_code == 302

    assert not any(signs_in("forgotten") for _ in range(5))
    page = as_pi.open("/projects/lab/members/").press("New password")
    [password] = re.findall(r'class="secret">(\w+)<', page.html)
    assert signs_in(password) and not signs_in("secret")
    assert as_technician.open("/").path == "/sign-in/"
    technician.get("experiments/", 401)
    event = Event.objects.get()
    assert (event.actor.username, event.after) == ("pi", {"username": "technician", "password": "replaced"})


def keeps_password(visitor, user):
    page = new_password(visitor, user)
    return "only the operator" in page.text and User.objects.get(pk=user.pk).check_password("secret")


@pytest.mark.parametrize("flag", ["is_superuser", "is_staff"])
def test_an_operators_account_cannot_be_taken_over(as_pi, viewer, flag):
    User.objects.filter(pk=viewer.user.pk).update(**{flag: True})
    assert keeps_password(as_pi, viewer.user)


def test_a_stranger_cannot_be_taken_over_by_adding_them(pi, as_pi, outsider):
    assert new_password(as_pi, outsider.user).status == 404
    pi.post("projects/lab/members/", {"username": "outsider", "role": "viewer"})
    assert keeps_password(as_pi, outsider.user)
    elsewhere = Membership.objects.create(
        user=pi.user, project=Project.objects.get(slug="elsewhere"), role="viewer"
    )
    assert keeps_password(as_pi, outsider.user)
    Membership.objects.filter(pk=elsewhere.pk).update(role="pi")
    assert "this new password" in new_password(as_pi, outsider.user).text


def test_nor_can_a_former_member_of_another_project(as_pi, viewer, outsider):
    outsider.post("projects/elsewhere/members/", {"username": "viewer", "role": "pi"})
    outsider.delete("projects/elsewhere/members/viewer/")
    assert keeps_password(as_pi, viewer.user)


def test_a_service_account_gets_no_password(pi, as_pi):
    pi.post("projects/lab/members/", {"username": "lims", "role": "viewer", "service": True})
    assert "service account" in new_password(as_pi, User.objects.get(username="lims")).text
    assert not User.objects.get(username="lims").has_usable_password()
