"""Starting an experiment from the runs of earlier ones."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Count

from accounts.models import Project, User
from designs import planning
from designs.drafts import draft_experiment
from designs.models import Experiment
from designs.planning.problem import MIN_FACTORS
from runs.history.factors import visible_names
from runs.history.keys import short_key
from runs.queries import experiments_of, load_history

MOST_SUGGESTED = 5


@dataclass(frozen=True)
class Suggestion:
    """An earlier experiment that a new one could learn from."""

    id: int
    name: str
    shared_factors: int
    runs: int
    """Those that `learn_from` would take over."""


def draft_with_sources(
    user: User, project: Project, learn_from: Sequence[int] = (), **fields: Any
) -> Experiment:
    """Return an unsaved experiment that holds a copy of the runs which those in `learn_from` have now."""
    ids = list(dict.fromkeys(learn_from))
    sources = experiments_of(user).in_bulk(ids)
    if unknown := [pk for pk in ids if pk not in sources]:
        raise ValidationError({"learn_from": f"There is no experiment {unknown[0]} in your projects."})
    draft = draft_experiment(project, learn_from=ids, **fields)
    draft.earlier = tuple(
        _runs_of(sources[pk], place, draft.problem()) for place, pk in enumerate(ids, start=1)
    )
    draft.earlier_count = sum(len(source.runs) for source in draft.earlier)
    return draft


def suggested_sources(user: User, draft: Experiment) -> list[Suggestion]:
    """Return real experiments on the draft's response that it could learn from, those that share most factors first."""
    names = visible_names(user).filter(
        key__in=map(short_key, draft.positions),
        experiment__search_entry__response=short_key(draft.response_name),
        experiment__simulated=False,
        experiment__state__measured__gt=0,
    )
    counted = names.values_list("experiment").annotate(shared=Count("current", distinct=True))
    best = counted.filter(shared__gte=MIN_FACTORS).exclude(experiment__in=draft.learn_from)
    # A few more than are needed, since only an experiment's runs can tell whether any of them is of use.
    shared = dict(best.order_by("-shared", "-experiment")[: 3 * MOST_SUGGESTED])
    sources, problem = experiments_of(user).in_bulk(shared), draft.problem()
    found: list[Suggestion] = []
    for pk, factors in shared.items():
        with suppress(ValidationError):
            if len(found) < MOST_SUGGESTED and (runs := _runs_of(sources[pk], 1, problem).runs):
                found.append(Suggestion(pk, sources[pk].name, factors, len(runs)))
    return found


def _runs_of(source: Experiment, place: int, problem: planning.Problem) -> planning.Earlier:
    try:
        runs = planning.earlier_runs(problem, _in_terms_of(problem, source), load_history(source)).runs
    except planning.ProblemError as error:
        raise ValidationError({"learn_from": f"“{source}” cannot be learnt from. {error}"}) from None
    # The labels are the other project's text, and must not show in an analysis here.
    numbers = {
        block: number for number, block in enumerate(dict.fromkeys(run.block for run in runs), start=1)
    }
    return planning.Earlier(
        tuple(replace(run, block=f"earlier {place}.{numbers[run.block]}") for run in runs)
    )


def _in_terms_of(problem: planning.Problem, source: Experiment) -> planning.Problem:
    """Return the source's problem, with a renamed factor under its former name if the new experiment uses that."""
    wanted = {planning.name_key(factor.name) for factor in problem.factors}
    former = {
        now: was
        for was, now in source.former_names.items()
        if planning.name_key(was) in wanted and planning.name_key(now) not in wanted
    }
    theirs = source.problem()
    factors = tuple(replace(factor, name=former.get(factor.name, factor.name)) for factor in theirs.factors)
    return replace(theirs, factors=factors)
