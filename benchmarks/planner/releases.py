"""Plays an untidy lab through this planner, or through an earlier release's beside it."""

import sys
from dataclasses import fields
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from benchmarks.planner.untidy import UntidyLab
from designs import planning


@cache
def release(checkout: Path | None) -> ModuleType:
    """`designs.planning` of another checkout, imported beside ours; or ours."""
    if checkout is None:
        return planning

    def take_modules() -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.split(".")[0] == "designs"}

    ours = take_modules()
    sys.path.insert(0, str(checkout))
    try:
        return import_module("designs.planning")
    finally:
        sys.path.remove(str(checkout))
        take_modules()
        sys.modules.update(ours)


def build(kind: Any, /, *arguments: Any, **details: Any) -> Any:
    """An earlier release is told only what it has a field for."""
    known = {field.name for field in fields(kind)}
    return kind(*arguments, **{name: detail for name, detail in details.items() if name in known})


def play(planner: ModuleType, lab: UntidyLab, **settings: Any) -> tuple[Any, Any, Any]:
    """The problem, the history and the last plan. An order that fails is ruled out, and counts as a run."""
    conditions = lab.conditions
    factors = tuple(planner.Factor(f"F{number + 1}") for number in range(lab.size))
    settings = {"strategy": "adaptive", "stop_early": False, **conditions.told, **settings}
    history = planner.History()
    while True:
        budget = conditions.runs - len(history.ruled_out)
        problem = build(
            planner.Problem, factors, batch_size=conditions.batch, max_runs=budget, seed=lab.seed, **settings
        )
        step = planner.plan(problem, history)
        if not step.proposals:
            return problem, history, step
        measured, ruled_out = list(history.measured), list(history.ruled_out)
        for order in (proposal.order for proposal in step.proposals):
            if (reading := lab.measure(order)) is None:
                ruled_out.append(order)
            else:
                censored = "above" if reading.censored else None
                measured.append(
                    build(planner.Observation, order, reading.value, censored=censored, block=reading.block)
                )
        history = planner.History(tuple(measured), (), tuple(ruled_out))
