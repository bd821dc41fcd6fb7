"""A history as the planner counts it: a value that misses its range or level by a weighing error is put right."""

from dataclasses import replace

from designs.planning.history import History
from designs.planning.problem import Problem, Recipe
from designs.planning.variables import counted_as


def counted_recipe(problem: Problem, recipe: Recipe) -> Recipe:
    """Return the recipe with each value that is off by a weighing error replaced by the one that was meant."""
    if len(recipe) <= problem.size:
        return recipe
    return (*recipe[: problem.size], *map(counted_as, problem.variables, recipe[problem.size :]))


def as_counted(problem: Problem, history: History) -> tuple[Problem, History]:
    """Return the problem and the history with every weighing error replaced by the value that was meant."""
    if not problem.variables:
        return problem, history

    def counted(recipes: tuple[Recipe, ...]) -> tuple[Recipe, ...]:
        return tuple(counted_recipe(problem, recipe) for recipe in recipes)

    measured = tuple(
        replace(run, variables=tuple(map(counted_as, problem.variables, run.variables)))
        for run in history.measured
    )
    return (
        replace(problem, baseline=problem.baseline and counted_recipe(problem, problem.baseline)),
        History(
            measured,
            counted(history.pending),
            counted(history.ruled_out),
            counted(history.failed),
            history.earlier,
        ),
    )
