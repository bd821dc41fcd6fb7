"""Plays the lab's side of an experiment, through the same `plan` that the service calls."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from designs.planning import History, Observation, Plan, Problem, Recipe, plan

Measure = Callable[[Recipe], float]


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
        new = tuple(
            Observation(run.order, measure(run.recipe), variables=run.variables) for run in step.proposals
        )
        history = replace(history, measured=history.measured + new, pending=())


def finish(problem: Problem, measure: Measure, history: History | None = None) -> tuple[History, Plan]:
    *_, last = rounds(problem, measure, history)
    return last
