"""Baselines, earlier experiments, offered rules, and which steps matter."""

import json
from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np
import pytest

from designs.planning import Constraint, Experiment, ProblemError, plan
from designs.planning.earlier import load_earlier
from tests.designs.planning.rates import holds_for

NAMES = list("ABCDEF")


def costs(seed, names="ABCDEFG"):
    effects = np.random.default_rng(seed).standard_normal((len(names), len(names)))
    return lambda order: sum(
        effects[names.index(one), names.index(other)]
        for at, one in enumerate(order)
        for other in order[at + 1 :]
    )


def with_random_runs(experiment, respond, count, noise=0.2, seed=0):
    rng, names = np.random.default_rng(seed), [factor.name for factor in experiment.problem.factors]
    for _ in range(count):
        order = rng.permutation(names).tolist()
        experiment.tell(order, respond(order) + noise * rng.standard_normal())
    return experiment


def play(experiment, respond):
    asked = []
    while orders := experiment.ask():
        for order in orders:
            experiment.tell(order, respond(order))
        asked += orders
    return asked


@pytest.mark.parametrize("strategy", ["adaptive", "fixed_design", "pivot_partition"])
def test_the_baseline_is_measured_first_and_the_gain_is_against_it(strategy):
    respond, usual = costs(1), list("DACB")
    experiment = Experiment("ABCD", baseline=usual, strategy=strategy, noise_sd=0, batch_size=4)
    assert plan(experiment.problem, experiment.history).proposals[0].stage == "baseline"
    asked = play(experiment, respond)
    best = experiment.best()
    assert asked[0] == usual and asked.count(usual) == 1
    assert (
        best.gain.estimate == pytest.approx(respond(best.order) - respond(usual)) and best.gain.estimate < 0
    )
    assert best.gain.interval == (best.gain.estimate, best.gain.estimate)


def test_luck_is_seldom_called_a_gain():
    claims = 0
    for seed in range(12):
        experiment = with_random_runs(Experiment(NAMES, baseline=NAMES), lambda order: 0, 20, 1, seed)
        assert experiment.best().gain is None
        experiment.tell(NAMES, np.random.default_rng([seed, 1]).standard_normal())
        claims += experiment.best().gain.interval[1] < 0
    assert claims <= 2


def test_a_baseline_that_breaks_a_rule_is_measured_but_not_recommended():
    experiment = Experiment("ABC", baseline="ABC", constraints=[("before", "B", "A")], noise_sd=0)
    assert play(experiment, lambda order: order.index("A"))[0] == list("ABC")
    assert experiment.best().gain.estimate == 1


def test_a_baseline_that_the_budget_leaves_out_is_named():
    experiment = with_random_runs(Experiment(NAMES, baseline=NAMES, max_runs=3), costs(1), 3)
    assert "no run for the baseline" in plan(experiment.problem, experiment.history).warnings[-1]


@pytest.mark.parametrize("factors", ["FEDCBA", "ABCDE", "ABCDEFG"])
@holds_for(3, of=4)
def test_related_earlier_runs_guide_the_search(factors, seed):
    respond = costs(2)
    earlier = with_random_runs(
        Experiment(NAMES), lambda order: 100 + 5 * respond(order), 40, noise=1, seed=seed
    )
    informed = Experiment(
        factors, learn_from=[earlier], max_runs=12, batch_size=2, seed=seed, stop_early=False
    )
    assert informed.best() is None
    asked = play(informed, respond)
    rng = np.random.default_rng(0)
    others = [respond(rng.permutation(list(factors)).tolist()) for _ in range(100)]
    assert len(asked) == 12 and respond(asked[0]) < np.quantile(others, 0.15)
    assert respond(informed.best().order) <= np.quantile(others, 0.02)
    assert informed.analyse().lessons[0].verdict == "relevant"


def test_an_effect_that_the_new_runs_hardly_vary_keeps_its_size():
    def respond(order):
        return 14 * (order.index("B") < order.index("C")) + 5 * (order.index("A") < order.index("D"))

    informed = Experiment("GFEDCBA", learn_from=[with_random_runs(Experiment(NAMES), respond, 24, noise=1)])
    rng = np.random.default_rng(1)
    orders = [rng.permutation(list("ABCDEFG")).tolist() for _ in range(30)]
    for order in ["ACBDEFG", "GFEDCBA", *(order for order in orders if respond(order) > 10)]:
        informed.tell(order, respond(order) + rng.standard_normal())
    largest = informed.analyse().effects[0]
    assert largest.text.startswith("C before B") and largest.estimate == pytest.approx(-14, abs=2)


def test_unrelated_earlier_runs_are_found_out():
    earlier = with_random_runs(Experiment(NAMES), lambda order: order.index("A"), 30)
    informed = Experiment(NAMES, learn_from=[earlier, Experiment(NAMES)])
    with_random_runs(informed, lambda order: order.index("B") < order.index("C"), 20, noise=0.1, seed=1)
    assert [lesson.verdict for lesson in informed.analyse().lessons] == ["unrelated", "unrelated"]
    assert informed.best().order.index("C") < informed.best().order.index("B")


def test_earlier_runs_are_matched_by_name_and_survive_json():
    heat, salt = {"name": "heat", "range": (0, 9)}, {"name": "salt", "range": (0, 1)}
    earlier = Experiment("abcd", variables=[heat], other_responses=[{"name": "ph"}])
    for step, order in enumerate(["dcba", "abcd", "bdac", "cabd", "acdb"]):
        earlier.tell(order, step, variables={"heat": step}, others={"ph": 7 + step})
    new = Experiment(
        "XCBA", variables=[salt, heat], other_responses=[{"name": "pH", "at_most": 9}], learn_from=[earlier]
    )
    [source] = new.history.earlier
    assert (source.runs[0].order, source.runs[0].variables) == ((1, 2, 3), (None, 0))
    assert load_earlier(json.loads(json.dumps(asdict(source)))) == source and "pH" in source.runs[0].others
    for _ in range(6):
        [run] = new.ask_runs()
        new.tell(run.order, sum(run.variables.values()), variables=run.variables, others={"pH": 8})
    assert new.best().chance_within_limits > 0.9
    with pytest.raises(ProblemError, match="fewer than three"):
        Experiment("ABXY", learn_from=[earlier])


def test_a_warning_offers_its_rule_until_that_is_kept():
    experiment = Experiment(NAMES)
    for seed in range(24):
        order = np.random.default_rng(seed).permutation(NAMES).tolist()
        experiment.rule_out(order) if order.index("A") < order.index("B") else experiment.tell(order, seed)
    step = plan(experiment.problem, experiment.history)
    [offer] = step.offers
    assert offer.rule == Constraint("before", (1, 0)) and offer.warning in step.warnings
    after = plan(replace(experiment.problem, constraints=(offer.rule,)), experiment.history)
    assert not after.offers and offer.warning not in after.warnings


@pytest.mark.parametrize(
    ("respond", "shape", "rule"),
    [
        (lambda order: 5 * (order.index("B") > order.index("E")), "path", "B before E"),
        (lambda order: 5 * (order[0] != "C"), "path", "C first"),
        (
            lambda order: 5 * ("AD" in "".join(order * 2) or "DA" in "".join(order * 2)),
            "cycle",
            " apart from ",
        ),
    ],
)
def test_the_one_step_that_matters_is_named_and_the_rest_set_free(respond, shape, rule):
    protocol = with_random_runs(Experiment(NAMES, shape=shape), respond, 40).analyse().protocol
    assert (
        protocol.text.startswith(f"{protocol.rules[0]} matters; the rest can go in any order.")
        and rule in protocol.text
    )
    assert len(protocol.free) >= 4 and not protocol.undecided


def test_a_rule_that_another_implies_is_left_out():
    def respond(order):
        return 5 * (order.index("B") > order.index("E")) + 3 * (order[-1] != "E")

    assert with_random_runs(Experiment(NAMES), respond, 60).analyse().protocol.rules == ["E last"]


def test_steps_are_not_set_free_where_all_matter():
    protocol = with_random_runs(Experiment(NAMES), costs(3), 40).analyse().protocol
    assert len(protocol.rules) > 2 and "any order" not in protocol.text


@pytest.mark.parametrize("fails", [False, True])
def test_a_step_that_a_limit_or_a_failure_depends_on_matters_too(fails):
    experiment = Experiment(NAMES, other_responses=[{"name": "gel", "at_most": 1}])
    rng = np.random.default_rng(0)
    for order in (rng.permutation(NAMES).tolist() for _ in range(60)):
        value, gel = (5 * (order.index(a) > order.index(b)) + rng.normal(0, 0.2) for a, b in ("BE", "AC"))
        if fails and gel > 2:
            experiment.rule_out(order)
        else:
            experiment.tell(order, value, others={"gel": gel})
    protocol = experiment.analyse().protocol
    assert (sorted(protocol.rules), sorted(protocol.free)) == (["A before C", "B before E"], ["D", "F"])


def test_a_finished_schedule_gives_its_gain_an_interval():
    experiment = Experiment(NAMES, baseline=NAMES, strategy="pivot_partition", refine=False, batch_size=8)
    play(experiment, lambda order: sum(abs(ord(a) % 4 - ord(b) % 4) for a, b in pairwise(order)))
    gain = experiment.best().gain
    assert experiment.result()[1] == "schedule" and gain.interval[0] <= gain.estimate <= gain.interval[1]
