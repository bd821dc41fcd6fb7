"""A model of each earlier experiment, over what it has in common with this one."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from designs.planning.arrays import spaced
from designs.planning.history import Earlier, History, Observation
from designs.planning.model.kernel import Properties, kernel_of, properties_of
from designs.planning.model.posterior import Posterior
from designs.planning.model.transfer import Transfer
from designs.planning.model.typos import without_typos
from designs.planning.problem import Factor, Layout, Problem, Variable
from designs.planning.steps import order_from_steps, steps_of

FEWEST_RECIPES = 4
MAX_RUNS = 600
"""The most runs of all the earlier experiments together. Beyond its share, each is sampled evenly."""
MAX_DRAWS = 6


def transfers(problem: Problem, history: History) -> list[Transfer]:
    """Return a kernel extension for each earlier experiment that has enough runs to learn from."""
    most = MAX_RUNS // max(1, len(history.earlier))
    found = (
        _transfer(properties_of(problem), problem.layout, problem.variables, earlier, source, most)
        for source, earlier in enumerate(history.earlier)
    )
    return [transfer for transfer in found if transfer]


@lru_cache(maxsize=8)
def _transfer(
    properties: Properties,
    layout: Layout,
    variables: tuple[Variable, ...],
    earlier: Earlier,
    source: int,
    most: int,
) -> Transfer | None:
    runs = [earlier.runs[index] for index in spaced(len(earlier.runs), most).tolist()]
    if len({run.value for run in runs}) < 2:
        return None
    size = len(properties)
    numbers = {
        factor: number for number, factor in enumerate(sorted(entry % size for entry in runs[0].order))
    }
    is_flexible = layout == "steps" or any(max(run.order) >= size for run in runs)
    shared = _shared_variables(runs)
    problem = Problem(
        tuple(Factor("", dict(properties[factor])) for factor in numbers),
        shape="cycle" if layout == "cycle" else "path",
        optional=tuple(numbers.values()) if is_flexible else (),
        together=is_flexible,
        variables=tuple(replace(variables[one], factor=numbers.get(variables[one].factor)) for one in shared),
    )
    history = History(tuple(_restricted(run, size, numbers, shared) for run in runs))
    if len(history.responses(problem)) < FEWEST_RECIPES:
        return None
    model = without_typos(kernel_of(problem), problem, history, ())[0]
    model = Posterior(model.kernel, model.observations, model.transform, model.draws[:MAX_DRAWS])
    return Transfer(model, source, len(properties), np.array(list(numbers)), np.array(shared, dtype=np.intp))


def _shared_variables(runs: list[Observation]) -> list[int]:
    columns = zip(*(run.variables for run in runs), strict=True)
    return [place for place, values in enumerate(columns) if None not in values]


def _restricted(run: Observation, size: int, numbers: dict[int, int], shared: list[int]) -> Observation:
    """Return the run with its factors renumbered, and with only the shared variables."""
    steps = [[numbers[factor] for factor in step] for step in steps_of(run.order, size)]
    order = order_from_steps(steps, len(numbers))
    return replace(run, order=order, variables=tuple(run.variables[place] for place in shared))
