"""Keeping what searches read in step with an experiment's settings. Call these while holding its lock."""

from designs.models import Experiment
from runs.history.keys import KEY_LENGTH, folded, short_key
from runs.models import FactorName, SearchEntry


def index_texts(experiment: Experiment) -> None:
    """Store the texts by which the experiment is found and sorted."""
    texts = [
        experiment.name,
        experiment.description,
        experiment.external_id,
        experiment.response_name,
        *(text for factor in experiment.factor_list for text in (factor.name, factor.description)),
        *sorted(experiment.former_names),
        *(one.name for one in experiment.variables),
        *(one.name for one in experiment.other_responses),
    ]
    SearchEntry(
        experiment_id=experiment.pk,
        name=folded(experiment.name)[:KEY_LENGTH],
        response=short_key(experiment.response_name),
        text=folded("\n".join(texts)),
    ).save()


def index_factors(experiment: Experiment) -> None:
    """Store each present and former name of the experiment's factors."""
    rows = []
    for factor in experiment.factor_list:
        names = [
            *sorted(was for was, now in experiment.former_names.items() if now == factor.name),
            factor.name,
        ]
        rows += [
            FactorName(
                experiment_id=experiment.pk,
                key=key,
                name=name,
                current=factor.name,
                text=folded("\n".join(names)),
            )
            for key, name in {short_key(name): name for name in names}.items()
        ]
    FactorName.objects.filter(experiment=experiment).delete()
    FactorName.objects.bulk_create(rows)
