"""Factors that are left out or added together, and amounts with rules of their own."""

import re

import pytest

from designs.models import Experiment
from oofa_site.pages.charts.plot import LogScale
from oofa_site.pages.forms.names import split_names
from oofa_site.pages.forms.variables import field_name
from tests.oofa_site.pages.visitor import confirmed

FACTORS = ["Water", "Oil", "Tween", "Na+"]
SALT = {"name": "Salt amount", "factor": "Na+", "unit": "g", "range": [0.001, 10], "scale": "log"}
REST = {"name": "Rest", "factor": "Oil", "unit": "min", "levels": [5, 10]}
TYPED = {
    "name": "Cream",
    "factors": "\n".join(FACTORS),
    "goal": "maximize",
    "batch_size": "4",
    "optional": "na+, Tween",
    "factors_per_run": "3 to 4",
    "together": "on",
    "together_names": "Oil\nTween",
    "baseline": "Water\nOil + Tween",
    "rule_factor": "Na+",
    "rule_type": "requires",
    "rule_other": "Tween",
    "variable_name": ["Salt amount", "Oil amount", "Oven", "Rest"],
    "variable_factor": ["Na+", "Oil", "", "Oil"],
    "variable_values": ["0.001 to 10", "0.1 to 20", "40, 60", "5, 10"],
    "variable_unit": ["g", "g", "°C", "min"],
    "variable_scale": ["log", "linear", "linear", "linear"],
    "variable_hold": ["", "", "", "10"],
    "variable_per": ["run", "run", "batch", "run"],
    "total_variables": "Salt amount + Oil amount",
    "total_at_most": "15",
}
SAID = (
    "Factors in a run 3 to 4",
    "May share a step Oil, Tween",
    "Na+ may only be used with Tween",
    "0.001 to 10 g of Na+, on a log scale",
    "wait 5, 10 min after Oil, held at 10 min",
    "one value for each batch",
    "Salt amount + Oil amount: at most 15",
    "+ Tween then wait",
)


@pytest.fixture
def cream(pi):
    settings = {"optional": ["Na+"], "together": ["Oil", "Tween"], "variables": [SALT, REST]}
    return pi.create(factors=FACTORS, goal="maximize", stop_early=False, max_runs=40, seed=1, **settings)


def test_the_new_settings_reach_the_preview_the_set_up_the_trail_and_a_copy(pi, as_pi):
    preview = as_pi.open("/experiments/new/").press("Preview", TYPED)
    assert "Oil amount spans decades" in preview.text and "Salt amount spans" not in preview.text
    overview = preview.press("Create the experiment")
    for words in SAID:
        assert words in preview.text and words in overview.text
    first = Experiment.objects.get()
    assert first.whole_batches and first.baseline == ["Water", ["Oil", "Tween"]]
    trail = as_pi.open(f"/experiments/{first.pk}/trail/").text
    assert (
        "Baseline: Water › Oil + Tween" in trail and "Totals: Salt amount + Oil amount: at most 15" in trail
    )

    assert "are saved" in as_pi.open(f"/experiments/{first.pk}/settings/").press("Save").text
    assert pi.events(first.pk, "experiment.updated") == []
    as_pi.open(f"/experiments/new/?copy={first.pk}").press("Preview").press("Create the experiment")
    own = {"name": None, "seed": None}
    assert Experiment.objects.latest("pk").stored_settings() | own == first.stored_settings() | own


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"factors_per_run": "some"}, "Write it like “3”"),
        ({"optional": "Wax"}, "'Wax' is not a factor"),
        ({"together_names": "Wax"}, "'Wax' is not a factor"),
        ({"total_variables": "Oil amount + Wax"}, "Wax'"),
        ({"whole_batches": None}, "whole_batches"),
    ],
)
def test_a_mistake_in_them_is_named(as_pi, typed, words):
    page = as_pi.open("/experiments/new/").press("Preview", TYPED | typed)
    assert words in page.text and "needs your attention" in page.text


def test_a_factor_is_dropped_from_the_baseline_with_its_amount(pi, as_pi, cream):
    pi.patch(f"experiments/{cream}/", {"baseline": FACTORS, "baseline_variables": {"Salt amount": 1}})
    confirmed(as_pi.open(f"/experiments/{cream}/settings/").press("Save", baseline="Water > Oil+Tween"))
    stored = Experiment.objects.values_list("baseline", "baseline_variables").get()
    assert stored == (["Water", ["Oil", "Tween"]], {"Rest": 5})


def test_names_that_hold_a_separator_stay_whole():
    assert split_names("Na+ + K+ + Oil", ["Na+", "K+"], "+") == ["Na+", "K+", "Oil"]
    assert split_names("2,4-D, Oil", ["2,4-D"], ",;") == ["2,4-D", "Oil"]


def test_a_control_with_everything_at_once_is_logged_and_flagged(pi, as_technician, cream):
    page = as_technician.open(f"/experiments/{cream}/runs/new/")
    typed = {"order": ["Water", "", "Oil", "Tween"], "joins": ["3", "4"], "new-value": "7"}
    assert "Give a value for: Rest" in page.press("Save", typed).text
    runs = page.press("Save", typed | {f"new-{field_name('Rest')}": "10.0"}).text
    assert "Water + Oil + Tween then wait 10 min Water may not share a step" in runs
    [run] = [run for run in pi.runs(cream) if run["value"]]
    assert (run["steps"], run["variables"]) == ([["Water", "Oil", "Tween"]], {"Rest": 10})
    assert "Order: Water + Oil + Tween" in as_technician.open(f"/runs/{run['id']}/").text
    assert as_technician.open(f"/experiments/{cream}/runs/?sort=variable:Salt amount").status == 200


def test_another_order_may_add_a_factor_or_drop_one(pi, as_technician, cream):
    def ran(asked, variables, order, **typed):
        run = pi.post(f"experiments/{cream}/runs/", {"order": asked, "variables": variables}, 201)
        typed = {f"run{run['id']}-{name}": text for name, text in {"value": "7", **typed}.items()}
        as_technician.open(f"/runs/{run['id']}/other-order/").press("Save", typed, order=order)
        return pi.get(f"runs/{run['id']}/")["variables"]

    assert ran(FACTORS, {"Rest": 5, "Salt amount": 1}, FACTORS[:3]) == {"Rest": 5}
    salt = {field_name("Salt amount"): "2"}
    assert ran(FACTORS[:3], {"Rest": 10}, FACTORS, **salt) == {"Rest": 10, "Salt amount": 2}


def test_the_result_and_the_what_if_drop_and_join_factors(pi, as_pi, cream):
    pi.patch(f"experiments/{cream}/", {"batch_size": 20})
    for run in pi.pending(cream):
        pi.respond(run, 30 * ("Na+" in run["order"]) + run["number"] % 3 / 10)
    page = as_pi.open(f"/experiments/{cream}/analysis/")
    choices = pi.get(f"experiments/{cream}/analysis/")["choices"]
    assert choices and all(choice["text"] in page.text for choice in choices)
    assert "Salt amount (g), log scale" in page.text and "Part of an order" not in page.text

    query = "order=Water&order=Oil&order=Tween&order=Na%2B&joined=Tween&dropped=Na%2B&variable=1&variable=5"
    page = as_pi.open(f"/experiments/{cream}/what-if/?{query}")
    assert re.search(r'data-factor="Na\+" hidden', page.html) and 'data-stops="0.001 ' in page.html
    page.press("Queue this recipe")
    run = pi.runs(cream)[-1]
    assert (run["steps"], run["variables"]) == ([["Water"], ["Oil", "Tween"]], {"Rest": 5})


def test_the_what_if_flags_a_broken_total(pi, as_pi):
    variables = [{"name": name, "range": [0, 10]} for name in ("X", "Y")]
    id = pi.create(factors=FACTORS, variables=variables, totals=[{"variables": ["X", "Y"], "at_most": 10}])
    page = as_pi.open(f"/experiments/{id}/what-if/?variable=8&variable=8")
    assert "The total of X, Y is outside its limits" in page.text and "Queue this" not in page.text


def test_a_log_axis_spaces_ratios_evenly():
    scale = LogScale([0.01, 100])
    assert (scale.percent(1), list(map(scale.label, scale.ticks()))) == (
        50,
        ["0.01", "0.1", "1", "10", "100"],
    )
    assert LogScale([1, 10]).ticks() == [1, 2, 5, 10]
