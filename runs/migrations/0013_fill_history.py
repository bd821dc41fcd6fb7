"""Make the experiments of earlier releases searchable and sortable.

The functions are frozen copies of those in `runs.history`, which may change later.
"""

import unicodedata
from collections.abc import Iterator
from typing import Any

from django.db import migrations

BATCH = 200
KEY_LENGTH = 400


def folded(text: str) -> str:
    return unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).upper().casefold())


def short_key(name: str) -> str:
    chars = unicodedata.normalize("NFKC", name).casefold()
    return "".join(char for char in chars if not char.isspace() and unicodedata.category(char) != "Cf")[
        :KEY_LENGTH
    ]


def assured_gain(best: Any, goal: str, target: float | None) -> float | None:
    if not best or not (gain := best.get("gain")) or not gain["interval"] or best.get("censored"):
        return None
    if (within := best.get("chance_within_limits")) is not None and within < 0.5:
        return None
    baseline, (low, high) = best["estimate"] - gain["estimate"], gain["interval"]
    if target is None:
        least, scale = -high if goal == "minimize" else low, abs(baseline)
    else:
        scale = abs(baseline - target)
        doubt = gain["estimate"] - low if gain["estimate"] > 0 else high - gain["estimate"]
        least = scale - abs(best["estimate"] - target) - doubt
    return float(least / max(scale, abs(least) / 1e9)) if least else 0.0


def search_entry(experiment: Any) -> dict[str, str]:
    texts = [
        experiment.name,
        experiment.description,
        experiment.external_id,
        experiment.response_name,
        *(text for factor in experiment.factors.all() for text in (factor.name, factor.description)),
        *sorted(experiment.former_names),
        *(one["name"] for one in (*experiment.variables, *experiment.other_responses)),
    ]
    return {
        "name": folded(experiment.name)[:KEY_LENGTH],
        "response": short_key(experiment.response_name),
        "text": folded("\n".join(texts)),
    }


def factor_names(experiment: Any) -> Iterator[dict[str, str]]:
    for factor in experiment.factors.all():
        names = [
            *sorted(was for was, now in experiment.former_names.items() if now == factor.name),
            factor.name,
        ]
        for key, name in {short_key(name): name for name in names}.items():
            yield {"key": key, "name": name, "current": factor.name, "text": folded("\n".join(names))}


def fill(apps: Any, schema_editor: Any) -> None:
    entry, name, state = (
        apps.get_model("runs", one) for one in ("SearchEntry", "FactorName", "ExperimentState")
    )
    experiments = apps.get_model("designs", "Experiment").objects.filter(search_entry=None).order_by("pk")
    last = -1
    # In batches by key, since server-side cursors do not work behind a pooler.
    while batch := list(
        experiments.filter(pk__gt=last).select_related("state").prefetch_related("factors")[:BATCH]
    ):
        last = batch[-1].pk
        entry.objects.bulk_create(entry(experiment_id=one.pk, **search_entry(one)) for one in batch)
        name.objects.bulk_create(
            name(experiment_id=one.pk, **row) for one in batch for row in factor_names(one)
        )
        for one in batch:
            is_amended = one.state.waiting_since and one.state.amended_at_revision
            if not is_amended and (gain := assured_gain(one.state.best, one.goal, one.target)) is not None:
                state.objects.filter(pk=one.pk).update(assured_gain=gain)
    fill_digests(apps)


def fill_digests(apps: Any) -> None:
    """Keep each analysis's verdict. Its rules are only sentences, so its findings wait for the next analysis."""
    digest = apps.get_model("runs", "Digest")
    stored = apps.get_model("runs", "StoredAnalysis").objects.filter(
        data__isnull=False, experiment__digest=None
    )
    digest.objects.bulk_create(
        (
            digest(experiment_id=pk, revision=revision, planner_version=version, verdict=verdict)
            for pk, revision, version, verdict in stored.values_list(
                "pk", "revision", "planner_version", "data__verdict"
            )
        ),
        batch_size=BATCH,
    )


class Migration(migrations.Migration):
    dependencies = [("runs", "0012_history")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
