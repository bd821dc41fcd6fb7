"""A history as the planner counts it: a value that misses its range or level by a weighing error is put right."""

from dataclasses import replace

from designs.planning.history import History
from designs.planning.problem import Problem, Recipe, amount_of
from designs.planning.steps import left_out_of, order_from_steps, steps_of
from designs.planning.variables import counted_as, usual


def counted_recipe(problem: Problem, recipe: Recipe) -> Recipe:
    """Return the one form of all recipes that are physically the same, give or take a weighing error.

    A value that is a little off is replaced by the one that was meant. None of an optional factor is the same as
    leaving it out, and the variables of a factor that is left out get their `usual` values.
    """
    if len(recipe) <= problem.size:
        return recipe
    order, values = recipe[: problem.size], list(map(counted_as, problem.variables, recipe[problem.size :]))
    if not problem.is_flexible:
        return (*order, *values)
    amounts = {factor: amount_of(problem.variables, factor) for factor in problem.optional_factors}
    empty = {factor for factor, index in amounts.items() if index is not None and values[index] == 0}
    steps = [[factor for factor in step if factor not in empty] for step in steps_of(order, problem.size)]
    order = order_from_steps([step for step in steps if step], problem.size)
    left_out = left_out_of(order, problem.size)
    pairs = zip(problem.variables, values, strict=True)
    return (*order, *(usual(one) if one.factor in left_out else value for one, value in pairs))


def as_counted(problem: Problem, history: History) -> tuple[Problem, History]:
    """Return the problem and the history with every weighing error replaced by the value that was meant."""
    if not problem.variables:
        return problem, history

    def counted(recipes: tuple[Recipe, ...]) -> tuple[Recipe, ...]:
        return tuple(counted_recipe(problem, recipe) for recipe in recipes)

    recipes = counted(tuple(run.recipe for run in history.measured))
    measured = tuple(
        replace(run, order=recipe[: problem.size], variables=recipe[problem.size :])
        for run, recipe in zip(history.measured, recipes, strict=True)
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
