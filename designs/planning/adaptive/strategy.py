"""The adaptive planner: when to explore, when to repeat a run, and when to stop."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, islice

from designs.planning.adaptive import baseline
from designs.planning.adaptive.acquisition import most_promising
from designs.planning.adaptive.assessment import Assessment, status_without_model
from designs.planning.adaptive.block_links import linking_recipe
from designs.planning.adaptive.feasibility import Feasibility
from designs.planning.adaptive.first_runs import can_model, space_filling_recipes
from designs.planning.adaptive.ranking import Ranking
from designs.planning.adaptive.reversals import reversal
from designs.planning.adaptive.run_log import RunLog
from designs.planning.adaptive.simplifying import simplification
from designs.planning.adaptive.stopping import is_settled, runs_to_confirm
from designs.planning.history import Basis, History, Plan, Proposal, Stage
from designs.planning.problem import Problem


def plan_adaptively(problem: Problem, history: History) -> Plan:
    """Return the next runs, or the finish, for the strategy `adaptive` or for refining a finished schedule."""
    run_log = RunLog(problem, history)
    feasibility = Feasibility(run_log)
    if not can_model(run_log):
        return _plan_first_runs(run_log, feasibility)
    assessment = Assessment(run_log, feasibility)
    ranking, status = assessment.ranking, assessment.status
    stage: Stage = "refine" if problem.strategy == "pivot_partition" else "adaptive"
    owed = run_log.owed_replicates(stage)
    checks = _replicates_of_suspects(ranking, stage)
    settled = problem.stop_early and is_settled(ranking, assessment.chance_better)
    if status.best and (settled or 2 * history.spent >= problem.max_runs):
        checks += baseline.replicate_if_gain_unclear(ranking, status.best.gain)
    checks += reversal(assessment, stage, is_settled=settled)
    checks += simplification(assessment, stage, is_settled=settled)
    if settled:
        confirmation = _confirmation(assessment, stage)
        # Runs that cannot finish a confirmation are better spent on the search.
        if len(confirmation) <= max(0, problem.max_runs - history.spent):
            checks += confirmation
            return _conclude(run_log, status, owed + checks, "budget" if checks else "converged")
    planned = owed + checks + _link(assessment, stage)
    return _conclude(run_log, status, chain(planned, most_promising(assessment, stage, planned)), "budget")


def _plan_first_runs(run_log: RunLog, feasibility: Feasibility) -> Plan:
    stage: Stage = "refine" if run_log.problem.strategy == "pivot_partition" else "initial"
    proposals = run_log.owed_replicates(stage)
    reason = "One of the first runs, which are chosen to differ, so as to learn which kind of effect matters."
    for recipe in space_filling_recipes(run_log, feasibility, run_log.history.room(run_log.problem)):
        proposals += run_log.replicated(run_log.proposal(recipe, stage, reason))
    return _conclude(run_log, status_without_model(run_log, feasibility), proposals, "budget")


def _conclude(run_log: RunLog, status: Plan, wanted: Iterable[Proposal], basis: Basis) -> Plan:
    """Return a plan with as many wanted runs as there is room for, or else the finish on this basis."""
    space = run_log.space
    if space.fits_values:  # Rounding a measured recipe's amounts to their steps can break a total.
        wanted = (one for one in wanted if space.may_propose(space.stack([one.recipe]))[0])
    proposals = tuple(islice(wanted, run_log.history.room(run_log.problem)))
    if proposals or run_log.history.pending:
        return replace(status, proposals=proposals)
    return replace(status, basis="exhaustive" if run_log.exhausted() else basis)


def _replicates_of_suspects(ranking: Ranking, stage: Stage) -> list[Proposal]:
    run_log = ranking.run_log
    reason = f"A replicate: this {run_log.problem.noun}'s response was too good to trust from one run."
    return [
        run_log.proposal(run_log.recommendable[key], stage, reason, replicate=True)
        for key in ranking.suspiciously_good
        if not ranking.values_are_exact
        and run_log.runs_of(key) == 1
        and run_log.may_repeat(key)
        and run_log.on_grid(key) not in run_log.pending
    ]


def _link(assessment: Assessment, stage: Stage) -> list[Proposal]:
    reason = "A replicate from an earlier block, to show how much the blocks differ."
    recipe = linking_recipe(assessment)
    return [assessment.ranking.run_log.proposal(recipe, stage, reason, replicate=True)] if recipe else []


def _confirmation(assessment: Assessment, stage: Stage) -> list[Proposal]:
    ranking = assessment.ranking
    run_log, key = ranking.run_log, ranking.problem.canonical(ranking.leader)
    runs = max(run_log.runs_of(key), run_log.runs_of(run_log.on_grid(key)))
    missing = runs_to_confirm(ranking, assessment.tolerance) - runs if run_log.may_repeat(key) else 0
    reason = (
        f"A replicate of the best {ranking.problem.noun} so far, to confirm that its response was not luck."
    )
    return [run_log.proposal(ranking.leader, stage, reason, replicate=True)] * missing
