"""A finished experiment whose protocol is set by the test, so that it does not depend on the planner's tuning."""

from itertools import permutations

from runs.models import ExperimentState, StoredAnalysis
from tests.oofa_site.pages.labs import logged
from tests.support.api import work

LEADER, BASELINE, BROKEN = list("ABCD"), list("DCBA"), list("BACD")
DOUBTFUL = {
    "protects": "main",
    "response": None,
    "estimate": 10.0,
    "interval": [2.0, 18.0],
    "is_doubtful": True,
    "test_order": BROKEN,
}


def truth(order):
    """Each pair in alphabetical order adds 10, so ABCD gives 80, BACD 70 and DCBA 20."""
    return 20 + 10 * sum(one < other for place, one in enumerate(order) for other in order[place:])


def finished(api, rules=None, **settings):
    """Return the id of an experiment that has measured all 24 orders, and whose protocol has these rules."""
    orders = [list(order) for order in permutations("ABCD")]
    experiment = logged(api, truth, orders, **{"baseline": BASELINE} | settings)
    work()
    assert ExperimentState.objects.get(pk=experiment).best["order"] == LEADER
    set_rules(api, experiment, {"A before B": DOUBTFUL} if rules is None else rules)
    return experiment


def set_rules(api, experiment, rules, fixed=()):
    assert api.get(f"experiments/{experiment}/analysis/")["state"] == "ready"
    stored = StoredAnalysis.objects.get(pk=experiment)
    stored.data["protocol"] = {
        "text": "Keep the rules.",
        "rules": list(rules),
        "reasons": list(rules.values()),
        "free": [],
        "undecided": [],
        "fixed": list(fixed),
    }
    stored.save()


def scattered(runs):
    """Pair each run with the truth, plus -1, 0, 1 and so on for the successive runs of its order."""
    seen = []
    for run in runs:
        yield run, truth(run["order"]) + seen.count(run["order"]) - 1
        seen.append(run["order"])
