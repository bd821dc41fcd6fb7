"""Finding experiments, and what they found about a factor."""

from importlib import import_module
from urllib.parse import quote

import pytest
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from runs.history.agreement import topics_of
from runs.history.claims import Aim, Use
from runs.history.keys import assured_gain
from runs.history.listing import ORDERINGS
from runs.models import Digest, ExperimentState, FactorName, SearchEntry
from tests.oofa_site.pages.labs import a_before_b, logged
from tests.support.api import work


def ids(api, query):
    found, url = [], f"experiments/?{query}"
    while url:
        page = api.get(url)
        found, url = found + [one["id"] for one in page["results"]], page["next"]
    return found


def analysed(api, *args, **settings):
    experiment = logged(api, *args, **settings)
    work()
    api.get(f"experiments/{experiment}/analysis/")
    return experiment


def test_search_ignores_case_and_follows_changes(pi, outsider):
    pi.create(name="Other", factors=list("ABC"))
    one = pi.create(
        name="Straße",
        factors=["Öl", "XG", "Salt"],
        variables=[{"name": "Wärme", "range": [0, 1]}],
        other_responses=[{"name": "Trübung"}],
    )
    pi.post(f"experiments/{one}/rename/", {"factor": "XG", "name": "Xanthan/1"})
    pi.patch(f"experiments/{one}/", {"description": "ΣΟΦΟΣ", "response": {"name": "Viscosity"}})
    for words in ("öl", "o\u0308l", "STRASSE", "xg xanthan", "WÄRME", "TRÜB", "σοφος", "viscos"):
        assert (ids(pi, f"search={quote(words)}"), ids(outsider, f"search={quote(words)}")) == ([one], [])
    assert ids(pi, "search=%25") == ids(pi, "search=_") == ids(pi, "factor=xanthan") == []
    assert ids(pi, "factor=xg") == ids(pi, "factor=XANTHAN/1&created_by=pi&created_after=2020-01-01") == [one]
    assert ids(pi, "created_before=2020-01-01") == ids(pi, "created_by=outsider") == []
    assert [row["name"] for row in pi.get("factors/?search=xg")["results"]] == ["Xanthan/1"]
    assert outsider.get("factors/")["count"] == 0


def test_every_ordering_pages_through_ties_and_changes(pi):
    made = [pi.create(name=name, factors=list("ABC")) for name in ("b", "Ä", "B", "c", "b")]
    for pk, gain in zip(made, (0.1, -0.2, 1 / 3, 0.1), strict=False):
        ExperimentState.objects.filter(pk=pk).update(assured_gain=gain)
    for ordering in ORDERINGS:
        whole = ids(pi, f"ordering={ordering}")
        assert ids(pi, f"ordering={ordering}&limit=2") == whole and sorted(whole) == made
    assert ids(pi, "ordering=-gain") == [made[place] for place in (2, 3, 0, 1, 4)]
    assert ids(pi, "ordering=name") == [made[place] for place in (1, 4, 2, 0, 3)]
    first = pi.get("experiments/?ordering=-last_activity&limit=2")
    pi.patch(f"experiments/{made[3]}/", {"name": "Touched"})
    assert [one["id"] for one in pi.get(first["next"])["results"]] == [made[2], made[1]]
    assert "-last_activity" in str(pi.get("experiments/?ordering=size", 400))
    pi.get("experiments/?ordering=created_at&after=1&after_key=soon", 400)


@pytest.mark.parametrize(
    ("goal", "target", "interval", "share"),
    [
        ("maximize", None, [5, 15], 0.1),
        ("minimize", None, [5, 15], -0.3),
        ("maximize", None, [-5, 25], -0.1),
        ("target", 70, [5, 15], 0.25),
        ("target", 55, [5, 15], -1),
    ],
)
def test_a_gain_is_assured_only_towards_the_goal(goal, target, interval, share):
    best = {"estimate": 60, "gain": {"estimate": 10, "interval": interval}}
    assert assured_gain(best, goal, target) == pytest.approx(share)


def test_the_migration_stores_what_the_services_do(pi):
    experiment = analysed(
        pi, baseline=list("BACD"), orders=[list(one) for one in ("BACD", "ABCD", "CBAD", "DACB") * 3]
    )
    renamed = pi.create(name="Öl", factors=list("ABC"), variables=[{"name": "Heat", "range": [0, 1]}])
    pi.post(f"experiments/{renamed}/rename/", {"factor": "A", "name": "Säure"})

    def stored():
        return [
            sorted(SearchEntry.objects.values_list()),
            sorted(FactorName.objects.values_list("experiment", "key", "name", "current", "text")),
            sorted(ExperimentState.objects.values_list("pk", "assured_gain")),
            sorted(Digest.objects.values_list("pk", "revision", "verdict")),
        ]

    was = stored()
    for model in (SearchEntry, FactorName, Digest):
        model.objects.all().delete()
    assert ExperimentState.objects.exclude(assured_gain=None).update(assured_gain=None) == 1
    [name] = [name for app, name in MigrationLoader(connection).graph.nodes if name.endswith("fill_history")]
    apps = MigrationLoader(connection).project_state(("runs", name)).apps
    import_module(f"runs.migrations.{name}").fill(apps, None)
    assert stored() == was
    assert pi.get("factors/findings/?name=D")["experiments"][0] == {
        "id": experiment,
        "name": "Assay",
        "factor": "D",
        "simulated": False,
        "standing": "unanalysed",
    }


def test_only_current_analyses_with_one_aim_are_compared(pi, outsider):
    first, opposite = analysed(pi), analysed(pi, lambda order: 120 - a_before_b(order))
    analysed(pi, goal="minimize")
    analysed(outsider)

    def agreements():
        topics = pi.get("factors/findings/?name=a")["topics"]
        return [one["agreement"] for one in topics if one["partners"] == ["B"]]

    assert agreements() == ["disagree", "single"]
    assert len(ids(pi, "answer=effect")) == 3
    pi.patch(f"experiments/{opposite}/", {"goal": "minimize"})
    assert agreements() == ["single", "single"]

    body = {"factors": list("abcE"), "response": {"name": "yield"}}
    suggested = pi.post("experiments/preview/", body)["suggested_sources"]
    assert len(suggested) == 3
    assert suggested[-1] == {"id": first, "name": "Assay", "shared_factors": 3, "runs": 12}
    for other in ({"factors": list("ABEF")}, {"response": {"name": "Colour"}}):
        assert pi.post("experiments/preview/", body | other)["suggested_sources"] == []


def use(id, kind=None, factors=(), *, simulated=False, **findings):
    cost = {"estimate": 2, "interval": [1, 3], "is_doubtful": False, "protects": "main"}
    rules = [{"text": kind, "kind": kind, "factors": list(factors), **cost}] if kind else []
    nothing = {key: [] for key in ("choices", "free", "fixed", "constrained", "pinned")}
    found = {**nothing, "leader": {"order": list("ABC")}, "rules": rules, **findings}
    return Use(id, "", "A", simulated, False, False, 9, Aim("Yield", "maximize"), [], "effect", found)


@pytest.mark.parametrize(
    ("other", "agreement"),
    [
        (use(2, "before", "AB"), "agree"),
        (use(2, "first", "A"), "agree"),
        (use(2, "first", "B"), "disagree"),
        (use(2, "first", "B", constrained=["A", "B"]), "single"),
        (use(2, "next_to", "BA"), "compatible"),
        (use(2, "directly_before", "BA", constrained=["A", "B"]), "compatible"),
        (use(2, free=["A"]), "disagree"),
        (use(2, free=["A"], constrained=["A", "C"]), "single"),
        (use(2, "before", "BA", simulated=True), "single"),
        (use(2), "single"),
    ],
)
def test_what_bears_on_a_before_b(other, agreement):
    topics = topics_of([use(1, "before", "AB"), other])
    assert next(one for one in topics if one.partners == ("B",)).agreement == agreement


def test_leaving_out_is_compared_unless_a_limit_forbids_it():
    def choosing(id, change, interval):
        choice = {"change": change, "factors": ["A"], "verdict": "harms", "estimate": 2, "interval": interval}
        return use(id, choices=[choice])

    topics = topics_of([choosing(1, "drop", [1, 3]), choosing(2, "add", [1, 3]), choosing(3, "add", [-1, 3])])
    assert [(one.agreement, one.experiments) for one in topics] == [("disagree", 2), ("single", 1)]
