"""Example experiments, played by a simulated lab through the real services and planner."""

import json
import random
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import resources
from itertools import pairwise
from typing import Any

from accounts.models import Project, User
from designs import planning
from designs.drafts import draft_experiment
from designs.models import Experiment
from designs.planning.problem import Level
from designs.planning.report import Steps
from designs.steps import flat
from runs.audit import audited_transaction
from runs.demo import drugs, formulation
from runs.errors import Conflict
from runs.queries import pending_runs
from runs.services.experiments import create_experiment
from runs.services.plans import store_plan
from runs.services.recording import Entry, record_entries

Lab = Callable[[Steps, dict[str, Level], int], dict[str, Any]]
"""Takes a run's steps, variables and number, and gives the fields of its `Entry`."""


@dataclass(frozen=True)
class Example:
    settings: dict[str, Any]
    lab: Lab
    rounds: int
    """How many batches the simulated lab answers. The rest is left for the user."""


@dataclass(frozen=True)
class Round:
    history: planning.History
    plan: planning.Plan
    responses: list[dict[str, Any]]
    """For each of the plan's proposals."""


def load_demo(user: User, project: Project) -> list[Experiment]:
    """Load the examples that the project does not have yet, and return those."""
    loaded = []
    for example in (_ten_cities(), _buffer(), _drugs(), _cream(), _three_of_six()):
        if project.experiments.filter(external_id=example.settings["external_id"]).exists():
            continue
        draft = draft_experiment(project, **{"simulated": True, "seed": 1, **example.settings})
        rounds = _rehearse(draft.problem(), example)
        with suppress(Conflict):  # somebody else was quicker
            _store(user, draft, rounds)
            loaded.append(draft)
    return loaded


def _rehearse(problem: planning.Problem, example: Example) -> list[Round]:
    """Play the example in memory, so that no lock is held while planning. The last round is left unanswered."""
    rounds: list[Round] = []
    measured: list[planning.Observation] = []
    while True:
        history = planning.History(tuple(measured))
        plan = planning.plan(problem, history)
        if len(rounds) == example.rounds:
            return [*rounds, Round(history, plan, [])]
        responses = []
        for run in plan.proposals:
            logged = example.lab(
                problem.named_steps(run.order), problem.named_values(run.recipe), len(measured) + 1
            )
            responses.append(logged)
            others = {name: planning.Outcome(value) for name, value in logged.get("others", {}).items()}
            measured.append(
                planning.Observation(
                    run.order,
                    logged["value"],
                    block=logged.get("block"),
                    variables=run.variables,
                    others=others,
                )
            )
        rounds.append(Round(history, plan, responses))


@audited_transaction()
def _store(user: User, experiment: Experiment, rounds: list[Round]) -> None:
    create_experiment(user, experiment)
    for played in rounds:
        store_plan(experiment, experiment.state.revision, played.history, played.plan)
        if played.responses:
            answered = zip(pending_runs(experiment), played.responses, strict=True)
            entries = [Entry(run_id=run.pk, note="Simulated", **logged) for run, logged in answered]
            record_entries(user, experiment, entries)


def _by_order(response: Callable[[list[str]], float]) -> Lab:
    return lambda steps, variables, number: {"value": round(response(flat(steps)), 2)}


def _ten_cities() -> Example:
    paper = json.loads(resources.files(__name__).joinpath("ten_cities.json").read_text(encoding="utf-8"))
    place = {factor["name"]: index for index, factor in enumerate(paper["factors"])}
    settings = {
        "name": "Ten cities (simulated)",
        "external_id": "demo-ten-cities",
        "description": "The worked example of Zeng and Xie (2025). Responses are sums from the paper's distance table.",
        "factors": paper["factors"],
        "response_name": "Distance",
        "response_unit": "km",
        "refine": False,
    }

    def distance(order: list[str]) -> float:
        return float(sum(paper["distance_km"][place[a]][place[b]] for a, b in pairwise(order)))

    return Example(settings, _by_order(distance), 27)


def _buffer() -> Example:
    gains = {("Buffer", "Enzyme"): 14, ("MgCl2", "ATP"): 6, ("Enzyme", "Substrate"): 4, ("DTT", "Enzyme"): 9}
    noise = random.Random(1)

    def lab(order: list[str]) -> float:
        return (
            45
            + sum(gain for (a, b), gain in gains.items() if order.index(a) < order.index(b))
            + noise.gauss(0, 1)
        )

    settings = {
        "name": "Enzyme assay (simulated)",
        "external_id": "demo-enzyme-assay",
        "description": "An invented assay in which some reagents work better when added before others.",
        "factors": [{"name": name} for name in ("Buffer", "MgCl2", "ATP", "DTT", "Enzyme", "Substrate")],
        "response_name": "Yield",
        "response_unit": "%",
        "goal": "maximize",
        "strategy": "adaptive",
        "stop_early": False,
        "max_runs": 30,
    }
    return Example(settings, _by_order(lab), 16)


def _drugs() -> Example:
    settings = {
        "name": "Four drugs on one plate (simulated)",
        "external_id": "demo-four-drugs",
        "description": "A fixed design with nothing measured yet. Type any numbers to try the bench page.",
        "factors": [{"name": f"Drug {letter}"} for letter in "ABCD"],
        "response_name": "Inhibition",
        "response_unit": "%",
        "goal": "maximize",
        "strategy": "fixed_design",
        "max_runs": 12,
        "batch_size": 12,
    }
    return Example(settings, lambda steps, variables, number: {}, 0)


def _cream() -> Example:
    return Example(_as_fields(formulation.SETTINGS, "demo-hand-cream"), formulation.measure, 4)


def _three_of_six() -> Example:
    return Example(_as_fields(drugs.SETTINGS, "demo-three-of-six"), drugs.measure, 3)


def _as_fields(body: dict[str, Any], external_id: str) -> dict[str, Any]:
    """Return a body for `POST experiments/` as the arguments of `draft_experiment`."""
    settings = {**body, "external_id": external_id}
    response = settings.pop("response")
    return settings | {f"response_{part}": value for part, value in response.items()}
