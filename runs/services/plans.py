"""Storing what the planner decided."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from designs import planning
from designs.models import Experiment
from designs.planning.fixed.strategy import OVER_BUDGET
from designs.planning.history import LIKELY_WITHIN, OtherEstimate
from designs.planning.weighing import counted_recipe
from designs.steps import steps_in
from designs.validation import described_constraint
from runs.history.keys import assured_gain
from runs.models import EventType
from runs.queries import load_history, waiting_confirmation
from runs.services.change import Change, changing


def store_plan(
    experiment: Experiment,
    revision: int,
    history: planning.History,
    plan: planning.Plan,
    *,
    salvage: bool = False,
) -> bool:
    """Store a plan made from `history` at `revision`, and say whether the experiment is now fully planned.

    A plan is dropped if the history has moved. So that a stream of writes cannot starve the lab of
    runs, `salvage` keeps the proposals that those writes left untouched.
    """
    problem = experiment.problem()
    with changing(experiment, actor=None, even_archived=True) as change:
        state = change.state
        if not state.waiting:
            return True
        current = state.revision == revision
        state.release(done=current)
        if current:
            _propose(change, problem, plan.proposals)
            _conclude(change, problem, plan)
        elif salvage and state.rewritten_at_revision <= revision:
            _propose(change, problem, _still_wanted(problem, plan, history, load_history(experiment)))
    return current


def _propose(change: Change, problem: planning.Problem, proposals: tuple[planning.Proposal, ...]) -> None:
    if change.state.stopped or change.experiment.archived or not proposals:
        return
    change.reopen()
    batch = change.start_batch()
    for proposal in proposals:
        change.propose(
            problem.named_steps(proposal.order),
            proposal.stage,
            proposal.reason,
            replicate=proposal.replicate,
            variables=problem.named_values(proposal.recipe) if problem.variables else None,
            batch=batch,
        )


def _conclude(change: Change, problem: planning.Problem, plan: planning.Plan) -> None:
    state = change.state
    previous = _headline(state.planned_basis, state.best)
    state.planned_basis = "stopped" if state.stopped else plan.basis
    state.warnings = list(plan.warnings)
    if OVER_BUDGET in state.warnings and waiting_confirmation(change.experiment):
        state.warnings.remove(OVER_BUDGET)  # a confirmation comes on top of a finished design
    state.offers = [
        {"warning": one.warning, "rule": described_constraint(problem, one.rule)} for one in plan.offers
    ]
    state.changed_at = change.now
    state.best = _describe_best(problem, plan)
    state.assured_gain = assured_gain(state.best, problem.goal, problem.target)
    if state.status == "finished" and _headline(state.planned_basis, state.best) != previous:
        change.log(EventType.EXPERIMENT_FINISHED, after={"basis": state.basis, "result": state.result})


def _describe_best(problem: planning.Problem, plan: planning.Plan) -> dict[str, Any] | None:
    if plan.best is None:
        return None
    return {
        "order": problem.names(plan.best.order),
        "steps": problem.named_steps(plan.best.order),
        "observed": plan.best.observed,
        "censored": plan.best.censored,
        "estimate": plan.best.estimate,
        "interval": plan.best.interval and list(plan.best.interval),
        "chance_better": plan.chance_better,
        "tolerance": plan.tolerance,
        "headroom": plan.headroom,
        "variables": problem.named_values(plan.best.recipe),
        "others": {name: _describe_other(other) for name, other in plan.best.others.items()},
        "chance_within_limits": plan.best.chance_within_limits,
        "gain": plan.best.gain and _describe_estimate(plan.best.gain),
    }


def _describe_estimate(estimate: planning.Estimate) -> dict[str, Any]:
    return {"estimate": estimate.estimate, "interval": estimate.interval and list(estimate.interval)}


def _describe_other(other: OtherEstimate) -> dict[str, Any]:
    return asdict(other) | _describe_estimate(other)


def _headline(basis: str, best: dict[str, Any] | None) -> object:
    """Return those parts of a finish that must differ for it to be announced again."""
    if best is None:
        return basis
    chance = best.get("chance_within_limits")
    is_outside = chance is not None and chance < LIKELY_WITHIN
    return basis, steps_in(best), best["observed"], best.get("variables", {}), is_outside


def _still_wanted(
    problem: planning.Problem, plan: planning.Plan, then: planning.History, now: planning.History
) -> tuple[planning.Proposal, ...]:
    def counts(history: planning.History) -> Counter[planning.Recipe]:
        recipes = [*(run.recipe for run in history.measured), *history.pending]
        return Counter(problem.canonical(counted_recipe(problem, recipe)) for recipe in recipes)

    if problem.whole_batches and now.pending:
        return ()
    added = counts(now) - counts(then)
    wanted = [proposal for proposal in plan.proposals if problem.canonical(proposal.recipe) not in added]
    return tuple(wanted[: now.room(problem)])
