"""The adaptive planner: when to explore, when to repeat a run, and when to stop."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, islice

from designs.planning.choosing import most_promising
from designs.planning.fitting import fit
from designs.planning.history import Basis, History, Plan, Proposal, Stage
from designs.planning.ledger import Ledger
from designs.planning.opening import can_model, spread_out
from designs.planning.outlook import Outlook
from designs.planning.problem import Problem

SETTLED = 0.03
"""The chance of a better order below which the search has converged."""


def plan_adaptively(problem: Problem, history: History) -> Plan:
    """For the strategy `adaptive`, and for refining a finished schedule."""
    ledger = Ledger(problem, history)
    if not can_model(ledger):
        return _open(ledger)
    outlook = Outlook(ledger, fit(problem, history))
    stage: Stage = "refine" if problem.strategy == "pivot_partition" else "adaptive"
    owed = ledger.owed_replicates(stage)
    checks = _second_looks(outlook, stage)
    if problem.stop_early and outlook.chance_better < SETTLED and _seen_enough(ledger):
        checks += _confirmation(outlook, stage)
        return _conclude(ledger, outlook.standing, owed + checks, "budget" if checks else "converged")
    return _conclude(ledger, outlook.standing, chain(owed, checks, most_promising(outlook, stage)), "budget")


def _open(ledger: Ledger) -> Plan:
    stage: Stage = "refine" if ledger.problem.strategy == "pivot_partition" else "initial"
    proposals = ledger.owed_replicates(stage)
    reason = "Chosen to be unlike the other runs, so as to learn which kind of effect matters."
    for order in spread_out(ledger, ledger.history.room(ledger.problem)):
        proposals += ledger.replicated(Proposal(order, stage, reason))
    standing = Plan(best=ledger.best_observed(), warnings=tuple(ledger.warnings()))
    return _conclude(ledger, standing, proposals, "budget")


def _conclude(ledger: Ledger, standing: Plan, wanted: Iterable[Proposal], basis: Basis) -> Plan:
    """As many wanted runs as there is room for, or else the finish."""
    proposals = tuple(islice(wanted, ledger.history.room(ledger.problem)))
    if proposals or ledger.history.pending:
        return replace(standing, proposals=proposals)
    return replace(standing, basis="exhaustive" if ledger.exhausted() else basis)


def _seen_enough(ledger: Ledger) -> bool:
    """A model that a handful of full runs agree with may still be of the wrong kind."""
    partial_runs = len(ledger.history.responses(ledger.problem)) > len(ledger.responses)
    return ledger.exhausted() or len(ledger.responses) >= (6 if partial_runs else ledger.problem.size + 3)


def _second_looks(outlook: Outlook, stage: Stage) -> list[Proposal]:
    ledger = outlook.ledger
    reason = "A replicate: this order's response was too good to trust from one run."
    return [
        Proposal(ledger.spellings[key], stage, reason, replicate=True)
        for key in outlook.too_good
        if outlook.problem.noise_sd != 0 and key not in ledger.pending and key not in ledger.ruled_out
    ]


def _confirmation(outlook: Outlook, stage: Stage) -> list[Proposal]:
    ledger, key = outlook.ledger, outlook.problem.canonical(outlook.leader)
    if outlook.model.readings.exact or ledger.runs_of(key) > 1 or key in ledger.ruled_out:
        return []
    reason = "A replicate of the best order so far, to confirm that its response was not luck."
    return [Proposal(outlook.leader, stage, reason, replicate=True)]
