"""Example experiments, played by a simulated lab through the real services and planner."""

import json
import random
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import resources
from itertools import pairwise
from typing import Any

from django.db import transaction

from accounts.models import Project, User
from designs.drafts import draft_experiment
from designs.models import Experiment
from runs.demo import formulation
from runs.errors import Conflict
from runs.jobs.tasks import plan_experiment
from runs.models import Run
from runs.queries import pending_runs
from runs.services.experiments import create_experiment
from runs.services.recording import Entry, record_entries


@dataclass(frozen=True)
class Example:
    settings: dict[str, Any]
    lab: Callable[[Run], dict[str, Any]]
    """Gives the fields of a run's `Entry`."""
    rounds: int
    """How many batches the simulated lab answers. The rest is left for the user."""


def load_demo(user: User, project: Project) -> list[Experiment]:
    """Load the examples that the project does not have yet, and return those."""
    loaded = []
    for example in (_ten_cities(), _buffer(), _drugs(), _cream()):
        with suppress(Conflict):
            loaded.append(_play(user, project, example))
    return loaded


@transaction.atomic
def _play(user: User, project: Project, example: Example) -> Experiment:
    settings = {"simulated": True, "seed": 1, **example.settings}
    experiment = create_experiment(user, draft_experiment(project, **settings))
    plan_experiment(experiment.pk)
    for _ in range(example.rounds):
        entries = [
            Entry(run_id=run.pk, note="Simulated", **example.lab(run)) for run in pending_runs(experiment)
        ]
        record_entries(user, experiment, entries)
        plan_experiment(experiment.pk)
    return experiment


def _by_order(response: Callable[[list[str]], float]) -> Callable[[Run], dict[str, Any]]:
    return lambda run: {"value": round(response(run.order), 2)}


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
    return Example(settings, lambda run: {}, 0)


def _cream() -> Example:
    settings = {**formulation.SETTINGS, "external_id": "demo-hand-cream"}
    settings |= {f"response_{part}": value for part, value in settings.pop("response").items()}
    return Example(settings, lambda run: formulation.measure(run.order, run.variables, run.number), 4)
