"""The adaptive planner: what to run next by the model, and when to stop."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from statistics import fmean

import numpy as np

from designs.planning.arrays import as_tuples
from designs.planning.fitting import fit
from designs.planning.history import Basis, History, Plan, Proposal, Stage
from designs.planning.ledger import Ledger
from designs.planning.opening import opening_size, spread_out
from designs.planning.outlook import OPTIMISM, Outlook
from designs.planning.problem import Problem

SETTLED = 0.05
"""The chance of a better order below which the search has converged."""
LAST_RUNS = 2
"""The end of the budget goes to the best bets, since only a measured order can be recommended."""


def plan_adaptively(problem: Problem, history: History) -> Plan:
    """For the strategy `adaptive`, and for refining a finished schedule."""
    ledger = Ledger(problem, history)
    if not can_model(ledger):
        return _open(ledger)
    outlook = Outlook(ledger, fit(problem, history))
    standing = Plan(
        best=outlook.best,
        chance_better=outlook.chance_better,
        tolerance=outlook.tolerance,
        warnings=tuple(outlook.fit.warnings(problem, history)),
    )
    stage: Stage = "refine" if problem.strategy == "pivot_partition" else "adaptive"
    settled = outlook.chance_better < SETTLED and _seen_enough(ledger)
    stopping = settled and problem.stop_early
    wanted = chain(
        ledger.owed_replicates(stage),
        _second_looks(outlook, stage),
        _confirmation(outlook, stage) if stopping else _explore(outlook, stage),
    )
    # One more than there is room for shows whether it is only the budget that ends the search.
    proposals = tuple(islice(wanted, history.room(problem) + 1))
    converged = settled and not any(_confirmation(outlook, stage)) and not any(_second_looks(outlook, stage))
    return _finish(ledger, standing, proposals, "converged" if converged else "budget")


def can_model(ledger: Ledger) -> bool:
    if not ledger.spellings:
        return False
    enough = len(ledger.history.responses(ledger.problem)) >= opening_size(ledger.problem)
    return enough or (ledger.exhausted() and len(ledger.responses) > 1 and not ledger.pending)


def _finish(ledger: Ledger, standing: Plan, proposals: tuple[Proposal, ...], basis: Basis) -> Plan:
    proposals = proposals[: ledger.history.room(ledger.problem)]
    if proposals or ledger.history.pending:
        return replace(standing, proposals=proposals)
    return replace(standing, basis="exhaustive" if ledger.exhausted() else basis)


def _open(ledger: Ledger) -> Plan:
    stage: Stage = "refine" if ledger.problem.strategy == "pivot_partition" else "initial"
    room = ledger.history.room(ledger.problem)
    proposals = ledger.owed_replicates(stage)
    reason = "Chosen to be unlike the other runs, so as to learn which kind of effect matters."
    for order in spread_out(ledger, room) if room else ():
        proposals += ledger.replicated(Proposal(order, stage, reason))
    standing = Plan(best=ledger.best_observed(), warnings=tuple(ledger.warnings()))
    return _finish(ledger, standing, tuple(proposals), "budget")


def _seen_enough(ledger: Ledger) -> bool:
    """A model that a handful of full runs agree with may still be of the wrong kind."""
    partial_runs = len(ledger.history.responses(ledger.problem)) > len(ledger.responses)
    return ledger.exhausted() or len(ledger.responses) >= (6 if partial_runs else ledger.problem.size + 3)


def _second_looks(outlook: Outlook, stage: Stage) -> Iterator[Proposal]:
    """Repeat a doubted reading that would beat the leader if it were true."""
    problem, ledger = outlook.problem, outlook.ledger
    if problem.noise_sd == 0:
        return
    bar = problem.loss(outlook.best.estimate, problem.size)
    for index in sorted(outlook.fit.suspects):
        key = problem.canonical(ledger.history.measured[index].order)
        repeatable = key in ledger.spellings and key not in ledger.ruled_out and ledger.runs_of(key) == 1
        if repeatable and problem.loss(fmean(ledger.responses[key]), problem.size) < bar:
            reason = "A replicate: this order's response was too good to trust from one run."
            yield Proposal(ledger.spellings[key], stage, reason, replicate=True)


def _confirmation(outlook: Outlook, stage: Stage) -> Iterator[Proposal]:
    key = outlook.problem.canonical(outlook.leader)
    ledger = outlook.ledger
    if not outlook.model.readings.exact and ledger.runs_of(key) < 2 and key not in ledger.ruled_out:
        reason = "A replicate of the best order so far, to confirm that its response was not luck."
        yield Proposal(outlook.leader, stage, reason, replicate=True)


def _explore(outlook: Outlook, stage: Stage) -> Iterator[Proposal]:
    """Orders by expected improvement, each chosen as if those before it had come out as predicted."""
    problem, ledger, aim = outlook.problem, outlook.ledger, outlook.aim
    orders, keys = as_tuples(outlook.shortlist), ledger.space.keys(outlook.shortlist)
    mean, covariance = outlook.joint
    covariance = covariance.copy()
    noise = outlook.model.noise_variance[:, None] / problem.replicates
    bar = outlook.bar
    available = np.array(outlook.open_to_doubt(outlook.shortlist))
    suspects = {problem.canonical(ledger.history.measured[index].order) for index in outlook.fit.suspects}
    available &= [
        key not in suspects or ledger.runs_of(key) > 2 or not _is_good(outlook, key) for key in keys
    ]
    left = (problem.max_runs - ledger.history.spent) // problem.replicates
    pending = [row for row, key in enumerate(keys) if key in ledger.pending]

    while pending or available.any():
        variance = np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 1e-14)
        if pending:
            row = pending.pop()
        else:
            # One noisy run moves the estimate by less than the whole uncertainty.
            shift = variance / np.sqrt(variance + noise) * (OPTIMISM if left > LAST_RUNS else 1.0)
            gain = aim.improvement(mean, shift, bar).mean(axis=0)
            gain[0] = _gain_from_leader(outlook, mean, shift)
            row = int(np.where(available, gain + 1e-12 * shift.mean(axis=0), -np.inf).argmax())
            repeats = keys[row] in ledger.responses
            reason = _why(outlook, mean[:, row], variance[:, row], repeats)
            yield from ledger.replicated(Proposal(orders[row], stage, reason, repeats))
            left -= 1
        available[row] = False
        column = covariance[:, row] / np.sqrt(variance[:, row, None] + noise)
        covariance -= column[:, :, None] * column[:, None, :]
        bar = np.minimum(bar, aim.expected_loss(mean[:, row, None], np.sqrt(variance[:, row, None])))


def _is_good(outlook: Outlook, key: tuple[int, ...]) -> bool:
    problem = outlook.problem
    values = outlook.ledger.responses[key]
    return len(values) == 1 and problem.loss(values[0], len(key)) < problem.loss(
        outlook.best.estimate, len(key)
    )


def _gain_from_leader(outlook: Outlook, mean: np.ndarray, shift: np.ndarray) -> float:
    """Repeating the leader helps only if it may fall behind the runner-up."""
    if mean.shape[1] < 2:
        return 0.0
    losses = outlook.aim.loss(mean)
    runner_up = losses[:, 1 + int(losses[:, 1:].mean(axis=0).argmin())]
    lead = np.abs(runner_up - losses[:, 0])
    return float(type(outlook.aim)(1, None).improvement(lead, shift[:, 0], np.zeros(1)).mean())


def _why(outlook: Outlook, mean: np.ndarray, variance: np.ndarray, repeats: bool) -> str:
    if repeats:
        return "A replicate: the noise leaves it open whether this order is the best."
    centre, margin = mean.mean(), 1.96 * np.sqrt(variance.mean() + mean.var())
    low, estimate, high = outlook.model.warp.response(centre + np.array([-margin, 0, margin]))
    return (
        f"Predicted at {estimate:.4g} (likely {low:.4g} to {high:.4g}), against {outlook.best.estimate:.4g} "
        "for the best order so far."
    )
