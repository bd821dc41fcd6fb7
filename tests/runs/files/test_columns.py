import pytest

from runs.files.columns import HEADED_ROLES, RUN_FIELDS
from runs.files.vocabulary import heading_key
from runs.services.recording import Entry
from tests.runs.files.sheets import csv_rows


@pytest.mark.parametrize("role", HEADED_ROLES)
def test_a_role_is_known_by_the_heading_that_an_export_gives_it(role):
    assert heading_key(role.name) in role.headings


@pytest.mark.parametrize("role", RUN_FIELDS)
def test_a_run_field_can_be_recorded(role):
    assert role.name in Entry.__dataclass_fields__


def test_an_export_has_a_column_for_each_role_with_headings(bench):
    header, _ = csv_rows(bench(pending=["ABC"]).export("csv"))
    assert {role.name for role in HEADED_ROLES} <= set(header)
