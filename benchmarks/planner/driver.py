"""Plays the lab's side of an experiment, through the same `plan` that the service calls."""

from collections.abc import Callable, Iterator

from designs.planning import History, Observation, Order, Plan, Problem, plan

Measure = Callable[[Order], float]


def rounds(
    problem: Problem, measure: Measure, history: History | None = None
) -> Iterator[tuple[History, Plan]]:
    """Each history with its plan, until a plan finishes."""
    history = history or History()
    while True:
        step = plan(problem, history)
        yield history, step
        if not step.proposals:
            return
        new = tuple(Observation(proposal.order, measure(proposal.order)) for proposal in step.proposals)
        history = History(history.measured + new, ruled_out=history.ruled_out)


def finish(problem: Problem, measure: Measure, history: History | None = None) -> tuple[History, Plan]:
    *_, last = rounds(problem, measure, history)
    return last
