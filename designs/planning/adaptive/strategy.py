"""The adaptive planner: when to explore, when to repeat a run, and when to stop."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, islice

from designs.planning.adaptive.acquisition import most_promising
from designs.planning.adaptive.first_runs import can_model, spread_out
from designs.planning.adaptive.outlook import Outlook
from designs.planning.adaptive.tried import Tried
from designs.planning.history import Basis, History, Plan, Proposal, Stage
from designs.planning.model.fitting import fit
from designs.planning.problem import Problem

SETTLED = 0.03
"""The chance of a better order below which the search has converged."""


def plan_adaptively(problem: Problem, history: History) -> Plan:
    """For the strategy `adaptive`, and for refining a finished schedule."""
    tried = Tried(problem, history)
    if not can_model(tried):
        return _open(tried)
    outlook = Outlook(tried, fit(problem, history))
    stage: Stage = "refine" if problem.strategy == "pivot_partition" else "adaptive"
    owed = tried.owed_replicates(stage)
    checks = _second_looks(outlook, stage)
    if problem.stop_early and outlook.chance_better < SETTLED and _seen_enough(tried):
        checks += _confirmation(outlook, stage)
        return _conclude(tried, outlook.standing, owed + checks, "budget" if checks else "converged")
    return _conclude(tried, outlook.standing, chain(owed, checks, most_promising(outlook, stage)), "budget")


def _open(tried: Tried) -> Plan:
    stage: Stage = "refine" if tried.problem.strategy == "pivot_partition" else "initial"
    proposals = tried.owed_replicates(stage)
    reason = "Chosen to be unlike the other runs, so as to learn which kind of effect matters."
    for order in spread_out(tried, tried.history.room(tried.problem)):
        proposals += tried.replicated(Proposal(order, stage, reason))
    standing = Plan(best=tried.best_observed(), warnings=tuple(tried.warnings()))
    return _conclude(tried, standing, proposals, "budget")


def _conclude(tried: Tried, standing: Plan, wanted: Iterable[Proposal], basis: Basis) -> Plan:
    """As many wanted runs as there is room for, or else the finish."""
    proposals = tuple(islice(wanted, tried.history.room(tried.problem)))
    if proposals or tried.history.pending:
        return replace(standing, proposals=proposals)
    return replace(standing, basis="exhaustive" if tried.exhausted() else basis)


def _seen_enough(tried: Tried) -> bool:
    """A model that a handful of full runs agree with may still be of the wrong kind."""
    partial_runs = len(tried.history.responses(tried.problem)) > len(tried.responses)
    return tried.exhausted() or len(tried.responses) >= (6 if partial_runs else tried.problem.size + 3)


def _second_looks(outlook: Outlook, stage: Stage) -> list[Proposal]:
    tried = outlook.tried
    reason = "A replicate: this order's response was too good to trust from one run."
    return [
        Proposal(tried.spellings[key], stage, reason, replicate=True)
        for key in outlook.too_good
        if outlook.problem.noise_sd != 0 and key not in tried.pending and key not in tried.ruled_out
    ]


def _confirmation(outlook: Outlook, stage: Stage) -> list[Proposal]:
    tried, key = outlook.tried, outlook.problem.canonical(outlook.leader)
    if outlook.model.readings.exact or tried.runs_of(key) > 1 or key in tried.ruled_out:
        return []
    reason = "A replicate of the best order so far, to confirm that its response was not luck."
    return [Proposal(outlook.leader, stage, reason, replicate=True)]
