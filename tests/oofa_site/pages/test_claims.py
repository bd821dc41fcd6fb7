"""How the pages explain a result, and how they confirm it."""

import re

from oofa_site.pages.forms.variables import EXACTLY, field_name
from runs.models import ExperimentState
from tests.oofa_site.pages.labs import formulated, logged
from tests.support.api import work
from tests.support.confirming import DOUBTFUL, LEADER, finished, scattered, set_rules


def test_each_rule_says_what_it_protects_and_what_breaking_it_costs(as_viewer, pi):
    experiment = formulated(pi)
    work()
    rules = {
        "A before B": DOUBTFUL,
        "Salt last": DOUBTFUL
        | {"protects": "other", "response": "Impurity", "estimate": 0.5, "interval": [0.3, 0.7]},
        "A first": DOUBTFUL
        | {"protects": "failure", "estimate": 0.4, "interval": [0.1, 0.7], "test_order": None},
    }
    set_rules(
        pi, experiment, {text: one | {"is_doubtful": False} for text, one in rules.items()}, fixed=["B"]
    )
    for tab in ("", "report/"):
        page = as_viewer.open(f"/experiments/{experiment}/{tab}")
        for said in (
            "A before B for Yield Breaking it lowers Yield by 10 points (95% range: 2 to 18).",
            "Salt last for the limit on Impurity Breaking it raises Impurity by 0.50 points",
            "Breaking it raises the chance that a run fails by 40 points",
            "“Salt last” is there for the limit on Impurity.",
            "Fixed by the constraints B",
            "± is one standard error",
        ):
            assert said in page.text
        assert 'class="limit"' in page.html.split("Impurity by Salt amount</h3>")[1].split("</figure>")[0]


def test_a_result_is_not_to_be_used_if_its_own_run_was_beyond_a_limit(as_viewer, pi):
    """The stored result has an earlier release's shape, so the page must look at the runs itself."""
    experiment = formulated(pi)
    work()
    run = next(run for run in pi.runs(experiment) if run["others"]["Impurity"] > 2)
    state = ExperimentState.objects.get(pk=experiment)
    state.best |= {"order": run["order"], "variables": run["variables"], "chance_within_limits": 0.99}
    state.best.pop("steps")
    state.best["others"] = {"Impurity": {"estimate": 1.9, "interval": [1.8, 2.0]}}
    state.save()
    text = as_viewer.open(f"/experiments/{experiment}/analysis/").text
    assert f"Impurity {run['others']['Impurity']} % (beyond the limit)" in text
    assert "A run of this recipe was beyond the limit on Impurity." in text
    assert "Use it" not in text


def test_a_target_out_of_reach_is_the_headline(as_viewer, pi):
    experiment = logged(pi, goal="target", target=200)
    text = as_viewer.open(f"/experiments/{experiment}/analysis/").text
    assert text.count("The target is out of reach") == 1
    assert "Change the target" in text
    assert "Use it" not in text
    assert "The target is out of reach" in as_viewer.open("/").text


def test_confirm_queues_one_block_and_shows_its_differences(as_pi, as_technician, pi):
    experiment = finished(pi)
    url = f"/experiments/{experiment}/"
    assert "Confirm queues" not in as_technician.open(url).text
    page = as_pi.open(url)
    assert (
        "9 fresh runs in one block: 3 each of this order, the baseline and one that breaks “A before B”"
        in page.text
    )
    assert "Confirmation 1 is queued: 9 runs." in page.press("Confirm").text
    assert "waiting at the bench already" in page.press("Confirm").text
    assert "Breaks “A before B”" in as_pi.open(url).text
    assert "Breaks “A before B”" not in as_technician.open(url).text

    typed = {f"run{run['id']}-value": value for run, value in scattered(pi.pending(experiment))}
    as_technician.open(f"{url}bench/").press("Save the responses", typed, block="Plate 3")
    assert {run["block"] for run in pi.runs(experiment)[24:]} == {"Confirmation 1"}
    for tab in ("", "report/"):
        text = as_technician.open(url + tab).text
        assert re.search(r"Baseline D C B A 20.0 % \(3 runs\) −60.0 points 95% range: −62.3 to −57.7", text)
    pi.post(f"experiments/{experiment}/runs/", {"order": LEADER}, 201)
    assert "Confirmation 1" not in as_technician.open(f"{url}bench/").html


def test_a_stale_page_confirms_nothing_that_it_did_not_show(as_pi, pi):
    experiment = finished(pi)
    page = as_pi.open(f"/experiments/{experiment}/")
    pi.patch(f"experiments/{experiment}/", {"goal": "minimize"})
    assert "still being worked out" in page.press("Confirm").text
    work()
    assert "the result changed" in page.press("Confirm").text
    assert pi.pending(experiment) == []


def test_the_bench_takes_a_level_that_was_a_little_off(as_technician, pi):
    experiment = pi.create(
        factors=list("ABC"), variables=[{"name": "Heat", "unit": "°C", "levels": [20, 40]}], max_runs=1
    )
    [run] = pi.pending(experiment)
    used = run["variables"]["Heat"] + 0.3
    page = as_technician.open(f"/experiments/{experiment}/bench/")
    [exact] = [name for name in page.form("Save")["fields"] if name.endswith(field_name("Heat") + EXACTLY)]
    value = {f"run{run['id']}-value": "7"}
    assert "too far from each of the levels" in page.press("Save", {**value, exact: "30"}).text
    page.press("Save", {**value, exact: f"{used} °C"})
    [stored] = pi.runs(experiment)
    assert (stored["variables"], stored["breaks"]) == ({"Heat": used}, [])
    assert "This recipe gave 7 in run 1" in as_technician.open(f"/experiments/{experiment}/analysis/").text


def test_the_preview_warns_of_a_budget_that_is_too_small(as_pi):
    typed = {"name": "Small", "factors": "\n".join("ABCDEFGH"), "max_runs": "6", "goal": "maximize"}
    text = as_pi.open("/experiments/new/").press("Preview", typed).text
    assert "Different orders at most 6" in text
    assert "too small to show anything" in text
