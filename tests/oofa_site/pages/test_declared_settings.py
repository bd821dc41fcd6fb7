"""Whatever is declared in `ExperimentSettings` or on `Run` reaches every place that should have it."""

import json

import pytest
from django.db import models

from designs.experiment_settings import AMENDABLE, RESPONSE_PARTS, SETTINGS
from designs.models import Experiment
from runs.files import export_experiment
from runs.models.runs import RUN_FIELDS

PLAIN = [
    name
    for name in AMENDABLE
    if isinstance(SETTINGS[name], models.BooleanField | models.IntegerField | models.FloatField)
    and name not in ("archived", "target")
]


def flat(experiment):
    return experiment | {name: experiment["response"][part] for part, name in RESPONSE_PARTS.items()}


def test_the_api_and_the_export_agree_on_every_setting_and_every_field_of_a_run(pi):
    variables = [{"name": "Salt", "factor": "a", "range": [0, 5]}, {"name": "Mixer", "levels": ["slow", 3]}]
    id = pi.create(factors=list("ABCD"), variables=variables, other_responses=[{"name": "pH", "at_most": 7}])
    pi.respond(pi.pending(id)[0], 3, others={"pH": 6}, block="Plate 1")
    exported = json.loads(export_experiment(Experiment.objects.get(pk=id), "json").content)
    shown = flat(pi.get(f"experiments/{id}/"))
    assert {name: flat(exported["experiment"])[name] for name in SETTINGS} == {
        name: shown[name] for name in SETTINGS
    }
    assert shown["variables"][0]["factor"] == "A" and shown["variables"][0]["levels"] is None
    fields = [name for name in RUN_FIELDS if not name.endswith("_at")]
    assert [exported["runs"][0][name] for name in fields] == [pi.runs(id)[0][name] for name in fields]


@pytest.mark.parametrize("name", PLAIN)
def test_a_plain_setting_can_be_changed_and_shows_in_the_form_and_the_trail(pi, as_pi, name):
    id = pi.create(factors=list("ABCD"), max_runs=200, refine=True)
    value = 150 if name == "max_runs" else 2
    if isinstance(SETTINGS[name], models.BooleanField):
        value = not SETTINGS[name].default
    assert pi.patch(f"experiments/{id}/", {name: value})[name] == value
    label = SETTINGS[name].verbose_name
    assert label in as_pi.open(f"/experiments/{id}/settings/").text
    assert f"Settings changed {label}:" in as_pi.open(f"/experiments/{id}/trail/").text
