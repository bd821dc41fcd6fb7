import re

import pytest

from accounts.models import Membership, Project
from designs.models import Experiment
from designs.planning import OtherResponse
from oofa_site.pages.overview.verdict import judge
from runs.models import ExperimentState, StoredAnalysis
from tests.oofa_site.pages.labs import ORDERS, formulated, logged
from tests.support.cities import ANSWER

B_LAST = {"type": "last", "factors": ["B"]}


def top_card(page):
    html = re.search(r'<section class="card result.*?</section>', page.html, re.DOTALL)[0]
    return " ".join(re.sub(r"<[^>]*>", " ", html).split()).replace(" ,", ",")


def test_a_finished_schedule_is_recommended_once_it_is_checked_but_never_called_optimal(
    as_viewer, pi, cities
):
    url = f"/experiments/{cities}/"
    assert "nothing to recommend yet" in as_viewer.open(url).text
    pi.play(cities)
    page = as_viewer.open(url)
    assert re.match(f"Leading order so far {' .* '.join(ANSWER)}", top_card(page))
    assert "has not been checked yet" in top_card(page)
    assert f'data-load="{url}analysis/"' in page.html
    assert not StoredAnalysis.objects.exists(), "the overview must not wait for a model"
    for tab in ("analysis/", "", "report/"):
        page = as_viewer.open(url + tab)
        assert re.match(
            f"Recommended order {' .* '.join(ANSWER)} .* The planned runs are done", top_card(page)
        )
        assert "could still be gained" in page.text
        assert "optim" not in page.text.lower()
        assert "Partition and route" in page.text
        assert "data-load" not in page.html


def test_pure_noise_is_never_recommended(as_pi, pi):
    experiment = logged(pi, lambda order: 60, noise=4)
    url = f"/experiments/{experiment}/"
    assert "use it" not in as_pi.open(url).text.lower()
    luckiest = max(run["value"] for run in pi.runs(experiment))
    for tab in ("analysis/", "", "report/"):
        page = as_pi.open(url + tab)
        assert top_card(page).startswith("No effect of order found")
        assert "Yield, mean of 12 runs" in top_card(page)
        assert str(luckiest) not in top_card(page)
        assert not re.search("use it|recommended|best single", page.text.lower())
    assert "No effect of order found" in as_pi.open("/").text
    assert "no effect of order" in as_pi.open(f"{url}bench/").text


def test_an_outdated_analysis_recommends_nothing(as_viewer, pi, monkeypatch):
    experiment = logged(pi)
    url = f"/experiments/{experiment}/analysis/"
    assert "Use it" in top_card(as_viewer.open(url))
    monkeypatch.setattr("runs.jobs.sizes.SMALL_FACTORS", 3)
    pi.post(f"experiments/{experiment}/runs/", {"order": ORDERS[1], "value": 70}, 201)
    page = as_viewer.open(url)
    assert ("being computed" in page.text, "data-later" in page.html, "Use it" in page.text) == (
        True,
        True,
        False,
    )
    page = as_viewer.open(url)
    assert ("data-later" in page.html, "Use it" in page.text) == (False, True)


def test_the_old_leader_goes_as_soon_as_the_goal_is_flipped(as_viewer, pi):
    experiment = logged(pi)
    as_viewer.open("/")
    pi.patch(f"experiments/{experiment}/", {"goal": "minimize"})
    assert "No recommendation yet" in as_viewer.client.get(f"/experiments/{experiment}/").text


def test_the_answer_has_its_gain_its_protocol_and_the_statistics_folded_away(as_viewer, pi):
    experiment = logged(pi, baseline=list("BACD"))
    page = as_viewer.open(f"/experiments/{experiment}/analysis/")
    result = pi.get(f"experiments/{experiment}/")["result"]
    low, high = result["gain"]["interval"]
    assert f"{result['gain']['estimate']:+.1f} points 95% range: {low:+.1f} to {high:+.1f}" in top_card(page)
    assert "clearly better than the baseline" in top_card(page)
    assert "For the protocol: A before B" in top_card(page)
    plain, detail = page.text.split("Statistical detail")
    assert not re.search("seed|PWOD|R²|D-efficiency|[Pp]ivot", plain)
    assert ("seed" in detail, "D-efficiency" in detail, "not fitted" in detail) == (True, False, False)
    assert all(f'<svg class="{chart}"' in page.html for chart in ("bar", "heat", "plot"))
    assert f"{result['estimate']:.1f} % estimated" in as_viewer.open("/").text


def test_a_result_beyond_the_instruments_limit_shows_the_limit_and_no_guess(as_viewer, pi):
    experiment = logged(pi, orders=ORDERS[:8], goal="minimize")
    runs = [{"order": list("DCBA"), "value": 45, "censored": "below"}] * 2
    pi.post(f"experiments/{experiment}/responses/", {"responses": runs}, 201)
    assert "Yield, measured &lt;45.0 %" in top_card(as_viewer.open(f"/experiments/{experiment}/analysis/"))


def test_a_baseline_that_is_not_measured_gives_no_gain_yet(as_viewer, pi):
    experiment = logged(pi, baseline=ORDERS[7])
    assert "Gain over the baseline None yet" in top_card(as_viewer.open(f"/experiments/{experiment}/"))


@pytest.mark.parametrize(
    ("evidence", "changes", "said", "is_firm"),
    [
        (
            "effect",
            {},
            "baseline. Up to 0.32 could still be gained in Response: the model is 90% sure that no allowed order "
            "is better by more. Use it.",
            True,
        ),
        ("effect", {"gain": {"estimate": 1, "interval": [-1, 3]}}, "Keep the baseline", False),
        ("effect", {"gain": {"estimate": -4, "interval": [-5, -3]}}, "Keep the baseline", False),
        ("effect", {"gain": {"estimate": -4, "interval": None}}, "Keep the baseline", False),
        ("effect", {"order": list("BACD")}, "Nothing has beaten the baseline", True),
        ("effect", {"chance_better": 0.5}, "by more. Use it, or allow more runs", True),
        ("effect", {"headroom": 0}, "90% sure that no allowed order is better. Use it.", True),
        ("effect", {"headroom": None}, "How much could still be gained is not known.", True),
        ("effect", {"chance_within_limits": 0.2}, "comes nearest", False),
        ("no_effect", {}, "Keep the baseline", False),
        ("no_effect", {"gain": None}, "Take whichever order works", False),
        ("too_little_data", {}, "Before you rely on it", False),
        (None, {}, "not been checked", False),
    ],
)
def test_what_the_lab_is_told(evidence, changes, said, is_firm):
    verdict = told(evidence, changes)
    assert said in verdict.text
    assert verdict.is_firm == is_firm == ("Use it" in verdict.text)


@pytest.mark.parametrize(("target", "is_clear"), [(80, True), (69, True), (65.6, False)])
def test_to_overshoot_a_target_as_far_as_the_baseline_falls_short_is_no_gain(target, is_clear):
    verdict = told("effect", {}, goal="target", target=target)
    assert verdict.is_firm == is_clear == ("is clearly better" in verdict.text)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"response_unit": "%"}, "Up to 0.32\N{NO-BREAK SPACE}points could still be gained"),
        ({"response_unit": "s", "goal": "minimize"}, "Up to 0.32\N{NO-BREAK SPACE}s could still be gained"),
        (
            {"response_kind": "pass_fail"},
            "32\N{NO-BREAK SPACE}points could still be gained in the chance of passing",
        ),
        ({"goal": "target", "target": 71}, "no allowed order comes closer to the target by more"),
    ],
)
def test_the_headroom_is_worded_for_the_goal(settings, said):
    assert said in told("effect", {}, **settings).text


@pytest.mark.parametrize(
    ("within", "beyond", "is_firm"), [(0.55, 0, False), (0.95, 0, True), (0.99, 1, False)]
)
def test_an_order_that_may_well_break_a_limit_is_not_simply_to_be_used(within, beyond, is_firm):
    limit = OtherResponse("Haze", at_most=2)
    haze = {"estimate": 1.9, "interval": [1, 3], "runs_beyond_limit": beyond}
    found = {"chance_within_limits": within, "others": {"Haze": haze}}
    verdict = told("effect", found, other_responses=[limit])
    assert verdict.is_firm == is_firm != ("may be beyond a limit" in verdict.text)


def told(evidence, changes, **settings):
    best = {
        "order": list("ABCD"),
        "estimate": 70,
        "interval": [69, 71],
        "chance_better": 0.01,
        "headroom": 0.312,
        "gain": {"estimate": 9, "interval": [8, 10]},
    }
    experiment = Experiment(**{"goal": "maximize", "baseline": list("BACD")} | settings)
    experiment.state = ExperimentState(planned_basis="converged", measured=20, best=best | changes)
    return judge(experiment, evidence)


def test_a_run_that_breaks_a_rule_is_flagged_and_sets_no_best_line(as_viewer, pi):
    experiment = logged(
        pi, lambda order: 90 if order[0] == "B" else 50, constraints=[B_LAST], orders=ORDERS[:16]
    )
    breaking = sum(bool(run["breaks"]) for run in pi.runs(experiment))
    html = as_viewer.open(f"/experiments/{experiment}/").html
    assert float(re.search(r"The best of an allowed order is ([\d.]+\d)", html)[1]) < 60
    assert html.count('class="cross"') == breaking > 0
    for tab in ("runs/", "report/"):
        assert (
            as_viewer.open(f"/experiments/{experiment}/{tab}").text.count(
                "Breaks a constraint: B must come last"
            )
            == breaking
        )


def test_a_warning_offers_its_rule_to_a_pi(as_pi, as_technician, pi):
    experiment = pi.create(factors=list("ABCD"), strategy="adaptive", max_runs=24, batch_size=24, seed=1)
    for run in pi.pending(experiment):
        if run["order"].index("D") < run["order"].index("C"):
            pi.post(f"runs/{run['id']}/fail/", {"reason": "Curdled", "retry": False})
        else:
            pi.respond(run, run["number"] % 5)
    url = f"/experiments/{experiment}/"
    assert "Add the constraint" not in as_technician.open(url).text
    as_pi.open(url).press("Add the constraint: C must come before D")
    assert pi.get(f"experiments/{experiment}/")["constraints"] == [{"type": "before", "factors": ["C", "D"]}]
    assert "Add the constraint" not in as_pi.open(url).text


def test_an_earlier_experiment_is_named_only_to_those_who_may_read_it(as_pi, as_viewer, pi):
    secret = Project.objects.create(slug="secret", name="Secret")
    Membership.objects.create(user=pi.user, project=secret, role="pi")
    source = logged(pi, project="secret")
    pi.patch(f"experiments/{source}/", {"name": "Last year"})
    experiment = logged(pi, project="lab", learn_from=[source])
    page = as_pi.open(f"/experiments/{experiment}/analysis/")
    [lesson] = StoredAnalysis.objects.get(pk=experiment).data["lessons"]
    assert f"From Last year : {lesson['text']}" in page.text
    for tab in ("", "report/"):
        text = as_viewer.open(f"/experiments/{experiment}/{tab}").text
        assert not any(told in text for told in ("Last year", "Learns from", lesson["text"]))


def test_a_recipe_is_recommended_within_its_limit_until_the_limit_moves(as_viewer, pi):
    experiment = formulated(pi)
    url = f"/experiments/{experiment}/"
    page = as_viewer.open(f"{url}analysis/")
    assert re.match(r"Recommended recipe Stirring (slow|fast) .*Salt, 2\.5 g Dried", top_card(page))
    assert re.search(
        r"Impurity, estimated 1\.\d+ % .* Limit: at most 2 % Chance within the limits", top_card(page)
    )
    assert all(f'class="{mark}"' in page.html for mark in ("band", "curve", "limit", "diamond", "faint"))
    assert "Yield against Impurity" in as_viewer.open(f"{url}report/").text

    pi.patch(
        f"experiments/{experiment}/", {"other_responses": [{"name": "Impurity", "unit": "%", "at_most": 0.1}]}
    )
    card = top_card(as_viewer.open(f"{url}analysis/"))
    assert re.match(r"No recipe is likely to be within the limits .*Salt, 0\.5 g.* comes nearest", card)
    assert ("Use it" in card, card.count("nearest")) == (False, 1)
    assert re.search(
        "Unlikely to be within the limits .* Salt amount 0.5.g; Stirring", as_viewer.open("/").text
    )


def test_a_limit_is_judged_by_what_the_leading_order_gave(as_viewer, pi):
    experiment = logged(pi, other_responses=[{"name": "Haze", "at_most": 1}])

    def card_after_haze_for(runs):
        late = [{"run": run["id"], "others": {"Haze": {"value": 0.1, "censored": "below"}}} for run in runs]
        pi.post(f"experiments/{experiment}/responses/", {"responses": late}, 201)
        return top_card(as_viewer.open(f"/experiments/{experiment}/analysis/"))

    runs = sorted(pi.runs(experiment), key=lambda run: run["value"] or 0)
    card = card_after_haze_for(run for run in runs if 0 < (run["value"] or 0) < 60)
    assert ("no value for Haze" in card, "Use it" in card, "Chance within" in card) == (True, False, False)
    assert "Haze, measured &lt;0.1" in card_after_haze_for(runs[-6:])


def test_a_limit_without_any_value_is_named_once(as_viewer, pi):
    experiment = logged(pi, other_responses=[{"name": "Haze", "at_most": 1}])
    page = as_viewer.open(f"/experiments/{experiment}/analysis/")
    assert "not known yet: it has no value for Haze." in top_card(page)
    assert "notice warning" not in page.html
    assert "scatter by" not in page.text  # no order was repeated


def test_the_plain_case_has_no_word_of_recipes(as_viewer, pi):
    experiment = logged(pi)
    for tab in ("analysis/", "runs/", "report/"):
        text = as_viewer.open(f"/experiments/{experiment}/{tab}").text.lower()
        assert not re.search("recipe|variable|limit|baseline", text)


def test_an_archived_experiment_is_read_only_and_out_of_the_lists(as_pi, pi):
    url = f"/experiments/{logged(pi)}/"
    as_pi.open(url).press("Archive")
    page = as_pi.open(f"{url}analysis/")
    assert "can be read but not changed" in page.text
    assert re.findall(r'method="post" action="/experiments/\d+/(\w+)', page.html) == ["unarchive"]
    assert not re.search("Bench|Import|Settings|Allow more runs", page.text)
    assert ("Assay" in as_pi.open("/").text, "Assay" in as_pi.open("/?archived=true").text) == (False, True)
    page.press("Unarchive")
    assert "Assay" in as_pi.open("/").text


def test_a_simulated_example_is_listed_but_not_in_the_queue(as_technician, plate):
    assert "Waiting to be run" in as_technician.open("/").text
    Experiment.objects.update(simulated=True)
    text = as_technician.open("/").text
    assert ("Waiting to be run" in text, "Plate" in text) == (False, True)
