"""The list of experiments, a factor's page, suggestions, and the report's account of a campaign."""

from tests.oofa_site.pages.labs import ORDERS, logged
from tests.oofa_site.pages.visitor import Visitor
from tests.support.confirming import finished


def test_the_list_and_a_factors_page(pi, as_pi, outsider):
    experiment = logged(pi, baseline=list("BACD"))
    page = as_pi.open("/?ordering=-gain&gain=clear&factor=a")
    assert "% better" in page.text and "factor=a" in page.html and "outsider" not in page.html

    page = as_pi.open("/factors/findings/?name=a")
    assert "No up-to-date analysis yet" in page.text
    page.press("Analyse now")
    text = as_pi.open("/factors/findings/?name=a").text
    assert "A before B in Assay Breaking this rule costs" in text and "Higher Yield" in text
    assert as_pi.open("/factors/findings/?name=%00").status == 404
    assert "A 1 experiment" in as_pi.open("/factors/").text
    assert '<option value="pi"' not in Visitor(outsider.user).open("/?search=a").html

    form = as_pi.open("/experiments/new/")
    assert "Learn from" not in form.text
    page = form.press("Preview", name="Next", factors="A\nB\nC\nE", response_name="Yield", goal="maximize")
    assert "Learn from “Assay” (12 runs, 3 factors in common)" in page.text
    assert "learn_from" not in page.form("Preview again")["fields"]
    page.press("Preview again", learn_from=[experiment]).press("Create the experiment")
    assert pi.get("experiments/")["results"][0]["learn_from"] == [experiment]


def test_the_report_tells_of_changes_and_blames_no_earlier_run(pi, as_pi):
    experiment = logged(pi, orders=ORDERS[:3], max_runs=4)
    path, [first, second, _] = f"experiments/{experiment}/", pi.runs(experiment)
    pi.post(f"runs/{first['id']}/correct/", {"value": 71.5, "reason": "Misread"})
    pi.post(f"runs/{second['id']}/void/", {"reason": "Spilt"})
    pi.patch(path, {"constraints": [{"type": "last", "factors": ["A"]}], "reason": "It foams"})
    pi.patch(path, {"constraints": [{"type": "last", "factors": ["A"]}, {"type": "first", "factors": ["B"]}]})
    pi.post(f"{path}rename/", {"factor": "A", "name": "Acid"})
    late = pi.post(f"{path}runs/", {"order": list("CABD"), "value": 1}, 201)
    pi.patch(path, {"constraints": [{"type": "last", "factors": ["Acid"]}], "max_runs": 3})
    pi.post(f"{path}runs/", {"order": list("BCDA")}, 201)

    text = as_pi.open(f"/{path}report/").text
    assert "pi 3 Run 1 was corrected. Response changed from" in text and "Misread" in text
    assert "pi 2 The constraint “A must come last” was added. It foams" in text
    assert "The factor “A” was renamed “Acid”." in text and "Name Signature Date" in text
    assert text.count("Done before the rule “Acid must come last”") == 3
    assert text.count("Breaks a constraint") == 1
    assert "Breaks a constraint" in as_pi.open(f"/runs/{late['id']}/").text
    assert "Breaks a constraint" not in as_pi.open(f"/runs/{first['id']}/").text
    assert pi.get(f"runs/{first['id']}/")["breaks"]
    assert (
        "of at most" not in text
        and "The budget of 3 limits only the planner. The runs include 4 of the lab's own." in text
    )
    assert "3 runs, and 1 waiting" in as_pi.open("/").text


def test_a_closed_batch_is_one_entry(pi, as_pi):
    experiment = pi.create(factors=list("ABCD"), strategy="adaptive", batch_size=4, whole_batches=True)
    pi.pending(experiment)
    pi.post(f"experiments/{experiment}/close-batch/", {"reason": "No buffer"})
    text = as_pi.open(f"/experiments/{experiment}/report/").text
    assert "Waiting runs 1 to 4 were withdrawn (4 in all). The batch was closed. No buffer" in text


def test_runs_that_predate_a_range_a_total_or_a_lower_budget(pi, as_pi):
    oil, wax = ({"name": name, "range": [0, 10], "step": 1} for name in ("Oil", "Wax"))
    experiment = pi.create(factors=list("ABC"), variables=[oil, wax], batch_size=6, max_runs=12)
    path = f"experiments/{experiment}/"
    done = pi.post(f"{path}runs/", {"order": list("ABC"), "variables": {"Oil": 9, "Wax": 9}, "value": 1}, 201)
    started = pi.post(f"{path}runs/", {"order": list("CBA"), "variables": {"Oil": 8, "Wax": 0}}, 201)
    pi.pending(experiment)
    pi.patch(path, {"max_runs": 2})
    assert "The budget was lowered to 2 after more had been planned" in as_pi.open(f"/{path}report/").text

    totals = [{"variables": ["Oil", "Wax"], "at_most": 12}]
    pi.patch(path, {"variables": [{**oil, "range": [0, 5]}, wax], "totals": totals})
    pi.respond(started, 2)
    text = as_pi.open(f"/runs/{done['id']}/").text
    assert (
        "Done before the rule “Oil: 0 to 5”" in text
        and "Done before the rule “Oil + Wax: at most 12”" in text
    )
    assert "Planned before the rule “Oil: 0 to 5”" in as_pi.open(f"/runs/{started['id']}/").text


def test_a_confirmation_is_beyond_the_budget_and_a_tightened_limit_is_told(pi, as_pi):
    experiment = finished(pi, max_runs=24, other_responses=[{"name": "Foam"}])
    path = f"experiments/{experiment}/"
    pi.post(f"{path}confirm/", {}, 201)
    text = as_pi.open(f"/{path}").text
    assert "to confirm the result" in text and "of at most" not in text
    pi.patch(path, {"other_responses": [{"name": "Foam", "at_most": 3}], "reason": "A new norm"})
    changes = as_pi.open(f"/{path}report/").text.partition("What changed along the way")[2]
    assert "at most 3" in changes and "A new norm" in changes
