"""Small experiments whose runs are all logged at once, so that each costs one plan."""

import random
from itertools import permutations

ORDERS = [list(order) for order in permutations("ABCD")]


def a_before_b(order):
    return 50 + 20 * (order.index("A") < order.index("B"))


def logged(api, lab=a_before_b, orders=ORDERS[::2], noise=1, **settings):
    """The id of an experiment that has spent its budget on these orders."""
    defaults = {"goal": "maximize", "response": {"name": "Yield", "unit": "%"}, "max_runs": len(orders)}
    experiment = api.create(
        name="Assay", factors=list("ABCD"), strategy="adaptive", seed=1, **defaults | settings
    )
    chance = random.Random(1)
    responses = [{"order": order, "value": round(lab(order) + chance.gauss(0, noise), 1)} for order in orders]
    api.post(f"experiments/{experiment}/responses/", {"responses": responses}, 201)
    return experiment


def formulated(api, at_most=2):
    """More salt raises the yield, and the impurity with it."""
    experiment = api.create(
        name="Formulation",
        factors=["A", "B", {"name": "Salt", "description": "Dried"}],
        goal="maximize",
        strategy="adaptive",
        seed=1,
        max_runs=18,
        response={"name": "Yield", "unit": "%"},
        variables=[
            {"name": "Salt amount", "factor": "Salt", "unit": "g", "range": [0, 5], "step": 0.5},
            {"name": "Stirring", "levels": ["slow", "fast"]},
        ],
        other_responses=[{"name": "Impurity", "unit": "%", "at_most": at_most}],
    )
    chance = random.Random(1)
    responses = [
        {
            "order": order,
            "variables": {"Salt amount": salt, "Stirring": chance.choice(["slow", "fast"])},
            "value": round(a_before_b(order) + 4 * salt + chance.gauss(0, 0.5), 1),
            "others": {"Impurity": round(0.5 + salt / 2 + chance.gauss(0, 0.03), 2)},
        }
        for order in map(list, permutations(["A", "B", "Salt"]))
        for salt in (0.5, 2.5, 4.5)
    ]
    api.post(f"experiments/{experiment}/responses/", {"responses": responses}, 201)
    return experiment
