"""The adaptive planner: when to explore, when to repeat a run, and when to stop."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, islice

from designs.planning.adaptive import baseline
from designs.planning.adaptive.acquisition import most_promising
from designs.planning.adaptive.assessment import Assessment, standing_without_model
from designs.planning.adaptive.feasibility import Viability
from designs.planning.adaptive.first_runs import can_model, spread_out
from designs.planning.adaptive.links import linking_recipe
from designs.planning.adaptive.ranking import Ranking
from designs.planning.adaptive.reversals import reversal
from designs.planning.adaptive.stopping import is_settled, runs_to_confirm
from designs.planning.adaptive.tried import Tried
from designs.planning.history import Basis, History, Plan, Proposal, Stage
from designs.planning.problem import Problem


def plan_adaptively(problem: Problem, history: History) -> Plan:
    """For the strategy `adaptive`, and for refining a finished schedule."""
    tried = Tried(problem, history)
    viability = Viability(tried)
    if not can_model(tried):
        return _open(tried, viability)
    assessment = Assessment(tried, viability)
    ranking, standing = assessment.ranking, assessment.standing
    stage: Stage = "refine" if problem.strategy == "pivot_partition" else "adaptive"
    owed = tried.owed_replicates(stage)
    checks = _second_looks(ranking, stage)
    settled = problem.stop_early and is_settled(ranking, assessment.chance_better)
    if standing.best and (settled or 2 * history.spent >= problem.max_runs):
        checks += baseline.second_look(ranking, standing.best.gain)
    checks += reversal(assessment, stage, is_settled=settled)
    if settled:
        confirmation = _confirmation(assessment, stage)
        # Runs that cannot finish a confirmation are better spent on the search.
        if len(confirmation) <= max(0, problem.max_runs - history.spent):
            checks += confirmation
            return _conclude(tried, standing, owed + checks, "budget" if checks else "converged")
    planned = owed + checks + _link(assessment, stage)
    return _conclude(tried, standing, chain(planned, most_promising(assessment, stage, planned)), "budget")


def _open(tried: Tried, viability: Viability) -> Plan:
    stage: Stage = "refine" if tried.problem.strategy == "pivot_partition" else "initial"
    proposals = tried.owed_replicates(stage)
    reason = "One of the first runs, which are chosen to differ, so as to learn which kind of effect matters."
    for recipe in spread_out(tried, viability, tried.history.room(tried.problem)):
        proposals += tried.replicated(tried.proposal(recipe, stage, reason))
    return _conclude(tried, standing_without_model(tried, viability), proposals, "budget")


def _conclude(tried: Tried, standing: Plan, wanted: Iterable[Proposal], basis: Basis) -> Plan:
    """As many wanted runs as there is room for, or else the finish."""
    proposals = tuple(islice(wanted, tried.history.room(tried.problem)))
    if proposals or tried.history.pending:
        return replace(standing, proposals=proposals)
    return replace(standing, basis="exhaustive" if tried.exhausted() else basis)


def _second_looks(ranking: Ranking, stage: Stage) -> list[Proposal]:
    tried = ranking.tried
    reason = f"A replicate: this {tried.problem.noun}'s response was too good to trust from one run."
    return [
        tried.proposal(tried.spellings[key], stage, reason, replicate=True)
        for key in ranking.too_good
        if not ranking.at_face_value
        and tried.runs_of(key) == 1
        and tried.may_repeat(key)
        and tried.as_proposed(key) not in tried.pending
    ]


def _link(assessment: Assessment, stage: Stage) -> list[Proposal]:
    reason = "A replicate from an earlier block, to show how much the blocks differ."
    recipe = linking_recipe(assessment)
    return [assessment.ranking.tried.proposal(recipe, stage, reason, replicate=True)] if recipe else []


def _confirmation(assessment: Assessment, stage: Stage) -> list[Proposal]:
    ranking = assessment.ranking
    tried, key = ranking.tried, ranking.problem.canonical(ranking.leader)
    runs = max(tried.runs_of(key), tried.runs_of(tried.as_proposed(key)))
    missing = runs_to_confirm(ranking, assessment.tolerance) - runs if tried.may_repeat(key) else 0
    reason = (
        f"A replicate of the best {ranking.problem.noun} so far, to confirm that its response was not luck."
    )
    return [tried.proposal(ranking.leader, stage, reason, replicate=True)] * missing
