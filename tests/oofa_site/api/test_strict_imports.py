import json
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from runs.models import ConfirmedRoles
from tests.runs.files.cases import EXPERIMENT, FACTORS, PASSED_OVER, case
from tests.runs.files.sheets import as_csv, csv_rows

ONE, TWO = "Water > Oil > Salt > Acid", "Oil > Water > Acid > Salt"
RELEASES = Path(__file__).parents[2] / "promises" / "releases"
RECIPES = {
    "variables": [{"name": "Heat", "unit": "°C", "range": [20, 80]}],
    "other_responses": [{"name": "Impurity", "unit": "%"}],
}


class Lab:
    def __init__(self, pi, fields):
        self.pi, self.id = pi, pi.create(**{"factors": FACTORS, **EXPERIMENT, **fields})

    def send(self, content, status=200, headers=None, strict=True, **fields):
        form = {name: it if isinstance(it, str) else json.dumps(it) for name, it in fields.items()}
        form["file"] = SimpleUploadedFile("a.csv", content.encode() if isinstance(content, str) else content)
        form |= {"strict": "true"} if strict else {}
        reply = self.pi.client.post(f"/api/v1/experiments/{self.id}/import/", form, headers=headers)
        assert reply.status_code == status, reply.content
        return reply.json()

    def unused(self, content, **fields):
        """The columns for which a strict import is refused."""
        before = self.measured()
        reply = self.send(content, 400, **fields)
        assert self.measured() == before
        return reply["unused"]

    def measured(self):
        return [run for run in self.pi.runs(self.id) if run["value"] is not None]

    def export(self, format):
        return self.pi.send("GET", f"experiments/{self.id}/export.{format}").content


@pytest.fixture
def make_lab(pi):
    return lambda **fields: Lab(pi, fields)


@pytest.fixture
def lab(make_lab):
    return make_lab()


def roles_of(reply):
    return [column["role"] for column in reply["columns"]]


@pytest.mark.parametrize("strict", [False, True])
def test_one_accent_is_stored_with_no_question(lab, strict):
    assert lab.send(case("one_accent"), strict=strict)["unused"] == []
    assert [(run["value"], run["note"]) for run in lab.measured()] == [(71.2, "é"), (64.8, "")]


@pytest.mark.parametrize("strict", [False, True])
def test_month_names_are_read(lab, strict):
    lab.send(case("month_names"), strict=strict)
    assert [run["measured_at"][:10] for run in lab.measured()] == ["2026-03-02", "2026-03-04"]


@pytest.mark.parametrize(("name", "heading"), PASSED_OVER.items())
def test_nothing_is_stored_until_every_column_has_a_role(lab, name, heading):
    lab.pi.pending(lab.id)
    assert lab.unused(case(name), dry_run=True) == [heading]
    refusal = lab.send(case(name), 400)
    assert (refusal["unused"], lab.measured()) == ([heading], [])
    assert [error["field"] for error in refusal["errors"]] == ["columns"]
    assert heading in refusal["detail"] and "again with `columns`" in refusal["detail"]
    assert lab.send(case(name), columns=roles_of(refusal))["unused"] == []
    assert lab.send(case(name))["unchanged"] == len(lab.measured()) > 0


@pytest.mark.parametrize(("name", "heading"), [*PASSED_OVER.items(), ("day_column", "Day")])
def test_the_default_stores_as_before_and_confirms_nothing(lab, name, heading):
    lab.pi.pending(lab.id)
    report = lab.send(case(name), strict=False)
    assert (report["unused"], len(lab.measured())) == ([heading], len(report["rows"]))
    assert {row["block"] for row in report["rows"]} == {None}
    assert lab.unused(case(name)) == [heading]


@pytest.mark.parametrize(
    ("heading", "cells", "role"),
    [
        ("Day", ["1", "2"], "block"),
        ("Wann", ["Monday", "Tue."], "block"),
        ("Date", ["01/02/2026", "02/02/2026"], "block"),
        ("Made", ["2 Mar 2026", "2026-03-04"], "block"),
        ("Lot", ["20260302", "20260304"], "ignore"),
        ("Version", ["1.2.3", "1.2.4"], "ignore"),
    ],
)
def test_a_column_of_days_is_proposed_as_the_block(lab, heading, cells, role):
    refusal = lab.send(f"Order,Yield,{heading}\n{ONE},5,{cells[0]}\n{TWO},6,{cells[1]}", 400)
    assert (roles_of(refusal)[2], refusal["unused"]) == (role, [heading])


@pytest.mark.parametrize(
    "content",
    [
        "Step 1,Step 2,Step 3,Step 4,Yield (%),Comment,Block\nOil,Salt,Acid,Water,5,fine,1",
        "Water,Oil,Salt,Acid,response,Empty,Missing\n2,1,4,3,5,,NA",
    ],
)
def test_headings_that_state_their_roles_need_nothing_more(lab, content):
    assert lab.send(content)["added"] == 1


def test_a_guessed_role_is_not_a_given_one(make_lab):
    lab, content = make_lab(response={}), f"Mix,Viscosity\n{ONE},41.5"
    assert lab.unused(content) == ["Mix", "Viscosity"]
    assert lab.send(content, strict=False)["added"] == 1


def test_a_column_without_a_heading_is_named_by_its_letter(lab):
    assert lab.unused(f"Order,,Yield\n{ONE},*,5\n{TWO},,6") == ["Column B"]


def test_a_file_without_a_header_needs_its_roles_every_time(lab):
    lab.send(f"{ONE},5", columns=["order", "response"])
    assert lab.unused(f"{TWO},6") == ["Column A", "Column B"]


def test_every_refusal_lists_the_unused_columns(lab):
    assert lab.unused("", strict=False) == lab.unused(case("usable_no"), layout="wide") == []
    assert lab.unused(case("usable_no"), strict=False, columns=["order"]) == ["Usable?"]
    assert lab.unused(f"Order,Yield,Lot\n{ONE},n/a,x", strict=False) == ["Lot"]
    assert lab.unused(f"Order,Yield (mg),Lot\n{ONE},5,x", strict=False) == ["Lot"]


def test_only_roles_that_were_given_with_a_stored_import_count_later(lab):
    content = f"Order,Yield,Lot\n{ONE.replace('Salt', 'NaCl')},5,x"
    words = {"factor": {"NaCl": "Salt"}}
    lab.send(content, dry_run=True, columns=["order", "response", "ignore"], words=words)
    assert lab.unused(content, words=words) == ["Lot"]
    lab.send(content, strict=False, words=words)
    assert lab.unused(content) == ["Lot"]
    lab.send(content, strict=False, columns=["order", "response", "ignore"], words=words)
    assert lab.send(f"Lot,Order,Yield\ny,{TWO},6")["added"] == 1


def test_the_answer_about_repeats_gives_those_columns_their_role(lab):
    content = f"Order,y1,y2,Lot\n{ONE},5,6,x"
    assert lab.unused(content, repeats="replicate") == ["Lot"]


def test_roles_that_an_earlier_release_remembered_apply_but_are_not_confirmed(lab):
    content = f"Order,Ausbeute,Lot\n{ONE},5,x"
    lab.send(content, columns=["order", "response", "ignore"])
    ConfirmedRoles.objects.all().delete()
    assert lab.send(content, strict=False)["unchanged"] == 1
    assert lab.unused(content) == ["Ausbeute", "Lot"]


@pytest.mark.parametrize("nothing", ["", "NA"])
def test_a_column_that_is_new_or_was_empty_is_asked_about(lab, nothing):
    roles = ["order", "response", "ignore", "ignore"]
    lab.send(f"Order,Yield,Lot,Usable?\n{ONE},5,x,{nothing}", columns=roles)
    assert "Method" in lab.unused(f"Order,Yield,Lot,Usable?,Method\n{TWO},6,x,,M3")
    assert lab.unused(f"Order,Yield,Lot,Usable?\n{TWO},6,x,no") == ["Usable?"]
    lab.send(f"Order,Yield,Lot,Usable?\n{TWO},6,,yes", columns=roles)
    assert lab.send(f"Order,Yield,Lot,Usable?\n{TWO},7,x,yes")["unused"] == []


@pytest.mark.parametrize(
    "change", [{"response": {"name": "Purity"}}, {"other_responses": [{"name": "Impurity"}]}]
)
def test_a_confirmation_lapses_when_the_experiment_measures_something_else(lab, change):
    lab.send(f"Order,Wert,Impurity\n{ONE},5,1", columns=["order", "response", "ignore"])
    lab.pi.patch(f"experiments/{lab.id}/", change)
    assert lab.unused(f"Order,Wert,Impurity\n{TWO},6,2") == ["Wert", "Impurity"]


def test_variables_and_other_responses_are_named_by_their_headings(make_lab):
    lab = make_lab(**RECIPES)
    report = lab.send(f"Order,Heat (°C),Yield,Impurity (%)\n{ONE},40,5,0.2")
    assert (report["rows"][0]["variables"], report["rows"][0]["others"]) == ({"Heat": 40}, {"Impurity": 0.2})


def test_a_renamed_factor_keeps_its_confirmed_role(lab):
    content = "W,O,S,A,Yield\n1,2,3,4,5"
    lab.send(content, columns=[*(f"position:{name}" for name in FACTORS), "response"])
    lab.pi.post(f"experiments/{lab.id}/rename/", {"factor": "Salt", "name": "NaCl"})
    report = lab.send("W,O,S,A,Yield\n2,3,1,4,6")
    assert report["rows"][0]["order"] == ["NaCl", "Water", "Oil", "Acid"]


def test_a_strict_refusal_leaves_the_idempotency_key_free(lab):
    key, roles = {"Idempotency-Key": "k"}, ["order", "response", "ignore"]
    assert lab.unused(case("final_yield"), headers=key) == ["Final yield (%)"]
    first = lab.send(case("final_yield"), headers=key, columns=roles)
    assert (first["added"], lab.send(case("final_yield"), headers=key, columns=roles)) == (2, first)


@pytest.mark.parametrize("format", ["csv", "xlsx", "json"])
def test_our_own_exports_need_no_roles(make_lab, format):
    lab = make_lab(**RECIPES)
    lab.send(f"Order,Heat,reading_1,reading_2,Impurity,note\n{ONE},40,5,6,0.2,x", repeats="reading")
    lab.pi.pending(lab.id)
    export = lab.export(format)
    assert lab.send(export)["unchanged"] == 1
    assert make_lab(**RECIPES).send(export)["added"] == 1
    assert make_lab(variables=RECIPES["variables"]).send(export)["added"] == 1
    # Without its variable, runs at different heats would pass for replicates.
    assert make_lab().unused(export) == ["variable:Heat (°C)"]


def test_a_column_added_to_an_export_needs_a_role(lab):
    lab.send(case("one_accent"))
    header, *rows = csv_rows(lab.export("csv"))
    assert lab.unused(as_csv([[*header, "Usable?"], *([*row, "no"] for row in rows)])) == ["Usable?"]


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_the_exports_of_the_first_release_need_no_roles(make_lab, format):
    folder = RELEASES / "1.0.0" / "sqlite"
    header, *rows = csv_rows((folder / "export-1.csv").read_bytes())
    factors = sorted({name for row in rows for name in row[header.index("order")].split(" > ")})
    response = {"unit": rows[0][header.index("unit")]}
    lab = make_lab(factors=factors, strategy="pivot_partition", response=response)
    assert lab.send((folder / f"export-1.{format}").read_bytes())["added"] > 0
