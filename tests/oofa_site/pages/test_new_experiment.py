import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from designs.models import PLANNER_SETTINGS, Experiment
from tests.support.cities import FACTORS

CITIES = "name,description,latitude,longitude\n" + "\n".join(
    f"{city['name']},{city['description']},{city['properties']['latitude']},{city['properties']['longitude']}"
    for city in FACTORS
)


@pytest.fixture
def preview(as_pi):
    def preview(**typed):
        return as_pi.open("/experiments/new/").press(
            "Preview", {"name": "Trial", "factors": "A\nB\nC\nD", "goal": "minimize", **typed}
        )

    return preview


def test_the_preview_shows_the_partition_and_stores_nothing(preview):
    page = preview(factors=CITIES, partial="yes")
    assert "Scheduled runs 27" in page.text
    assert "Left side C3 C4 C6 C9 C10 Pivot C5 Right side C1 C2 C7 C8" in page.text
    assert not Experiment.objects.exists()


def test_a_double_click_creates_one_experiment(preview):
    page = preview(goal="target", target="7,4", response_name="pH")
    assert "pH close to 7.4" in page.press("Create the experiment").text
    page.press("Create the experiment")
    assert Experiment.objects.count() == 1


RULE = {"rule_factor": "a", "rule_type": "before", "rule_other": "B"}


@pytest.mark.parametrize(
    ("answers", "strategy"),
    [
        ({}, "adaptive"),
        ({"partial": "yes"}, "pivot_partition"),
        ({"partial": "yes", **RULE}, "adaptive"),
        ({"waits": "no"}, "fixed_design"),
    ],
)
def test_plain_questions_choose_the_strategy(preview, answers, strategy):
    preview(**answers).press("Create the experiment")
    experiment = Experiment.objects.get()
    assert experiment.strategy == strategy
    assert experiment.batch_size == (experiment.max_runs if strategy == "fixed_design" else 1)


def test_the_goal_must_be_chosen(as_pi, preview):
    assert "goal" not in as_pi.open("/experiments/new/").form("Preview")["fields"]
    assert "Choose which response is best" in preview(goal=None).text


def test_the_preview_repeats_the_goal_and_each_constraint_with_an_order_that_keeps_them(preview):
    page = preview(
        factors="Acid\nSalt\nOil\nWater",
        response_name="Yield",
        goal="maximize",
        rule_factor=["water", "Oil", "Salt", "Acid", "Water"],
        rule_type=["before", "next", "apart", "last", "first"],
        rule_other=["Acid", "Acid", "Acid", "", ""],
    )
    assert "not allowed" not in page.text
    assert (
        "Goal Yield as high as possible Constraints Water must come before Acid Oil must come directly before Acid "
        "Salt must never be next to Acid Acid must come last Water must come first "
        "One order that the lab may be asked to run: Water Salt Oil Acid"
    ) in page.text


@pytest.mark.parametrize("edit", [{"goal": "maximize"}, {"factors": "A\nB\nC"}, RULE, {"max_runs": "9"}])
def test_only_what_was_previewed_is_created(preview, edit):
    again = preview(seed="").press("Create the experiment", edit)
    assert "Nothing is created yet" in again.text
    assert not Experiment.objects.exists()
    assert "The experiment is created" in again.press("Create the experiment").text


def test_an_uploaded_table_moves_into_the_text_field(preview):
    page = preview(factors="", file=SimpleUploadedFile("cities.csv", CITIES.encode("utf-16")))
    assert "Beijing" in page.form("Preview again")["fields"]["factors"][0]
    page.press("Create the experiment")
    assert [factor.properties for factor in Experiment.objects.get().factor_list] == [
        city["properties"] for city in FACTORS
    ]


def test_the_roles_of_a_factor_table_can_be_changed(preview):
    file = SimpleUploadedFile("list.csv", b"name,supplier,stock\nA,Acme,1 M\nB,Bo,2 mM\nC,Ce,3 M")
    page = preview(factors="", file=file)
    assert "mixes units" in page.text
    page = page.press("Preview", role_2="ignore")
    assert "Columns not used: 'supplier', 'stock'" in page.text
    page.press("Preview again", role_1="description").press("Create the experiment")
    assert [factor.description for factor in Experiment.objects.get().factor_list] == ["Acme", "Bo", "Ce"]


def test_editing_the_text_replaces_the_file_and_what_was_said_of_it(preview):
    page = preview(factors="", file=SimpleUploadedFile("list.csv", b"Salze\nA\nB\nC"))
    page = page.press("Preview again", header_row="1")
    assert "Salze" not in page.form("Preview again")["fields"]["factors"][0]
    page.press("Preview again", factors="X\nY\nZ").press("Create the experiment")
    assert list(Experiment.objects.get().positions) == list("XYZ")


def test_a_doubtful_factor_table_is_asked_about(preview):
    page = preview(factors="name\tmass\nA\t1,250\nB\t2,500\nC\t3,750")
    assert 'name="decimal"' in page.html
    page.press("Preview", decimal=",").press("Create the experiment")
    assert Experiment.objects.get().factor_list[0].properties == {"mass": 1.25}


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"factors": ""}, "Type the factors"),
        ({"factors": "A\nB"}, "3"),
        ({"factors": "name,mass\nA,1\nB,heavy\nC,3"}, "Row 3"),
        ({"goal": "target"}, "needs a number"),
        ({"batch_size": "385"}, "384"),
        ({"name": "x" * 201}, "200 characters"),
        ({"response_unit": "x" * 51}, "50 characters"),
        ({"noise_sd": "1,250"}, "could mean 1.25 or 1250"),
        ({"ranges": "hot"}, "like this"),
        ({**RULE, "rule_other": "Z"}, "'Z' is not a factor"),
        ({**RULE, "rule_other": ""}, "Constraint 1"),
        ({"factors": CITIES, "partial": "yes", "max_runs": "5"}, "needs 27 runs, but the budget is 5"),
        ({"project": "elsewhere"}, "valid choice"),
    ],
)
def test_a_mistake_is_named_and_nothing_typed_is_lost(preview, outsider, typed, cause):
    page = preview(description="Kept", **typed)
    assert "needs your attention" in page.text
    assert cause in page.text
    assert page.form("Preview")["fields"]["description"] == ["Kept"]


@pytest.mark.parametrize(
    "settings",
    [
        {
            "factors": [
                {"name": name, "description": 'a, "b"', "properties": {"heat": 1.125 * place}}
                for place, name in enumerate(["name", "1,2-diol", '"x"; y', "缓冲液"])
            ],
            "ranges": {"heat": [0, 100.125]},
            "pivot": "name",
            "shape": "cycle",
            "noise_sd": 1.125,
            "response": {"bounds": [0, None]},
        },
        {"factors": list("ABC"), "response": {"kind": "pass_fail"}},
        {"factors": list("ABC"), "variables": [{"name": "Lot", "levels": ["007", "1,5", "fast; hot"]}]},
        {
            "factors": list("ABCDE"),
            "goal": "target",
            "target": -2.5,
            "stop_early": False,
            "constraints": [{"type": "last", "factors": ["A"]}, {"type": "apart", "factors": ["B", "C"]}],
        },
    ],
)
def test_a_copy_has_the_same_question(as_pi, pi, settings):
    source = Experiment.objects.get(pk=pi.create(external_id="LIMS-1", **settings))
    as_pi.open(f"/experiments/new/?copy={source.pk}").press("Preview").press("Create the experiment")
    copy = Experiment.objects.get(name="Copy of Ten cities")
    for name in {
        *PLANNER_SETTINGS,
        "constraints",
        "ranges",
        "variables",
        "partition",
        "response_kind",
        "response_bounds",
    } - {"seed"}:
        assert getattr(copy, name) == getattr(source, name), name
    columns = ("name", "description", "properties")
    assert list(copy.factors.values(*columns)) == list(source.factors.values(*columns))


def test_another_projects_experiment_cannot_be_copied(as_pi, outsider):
    for id in (outsider.create(), "x", "9" * 5000):
        assert as_pi.open(f"/experiments/new/?copy={id}").status == 404
