from datetime import timedelta

import pytest
from django.utils import timezone

from runs.files.times import TimeReader


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 Mar 2026", "2026-03-02 00:00"),
        ("02-MAR-2026", "2026-03-02 00:00"),
        ("2-Mar-26", "2026-03-02 00:00"),
        ("March 2, 2026", "2026-03-02 00:00"),
        ("2026-Mar-02", "2026-03-02 00:00"),
        ("21st August 2025", "2025-08-21 00:00"),
        ("Sept. 9, 2025 12:05 am", "2025-09-09 00:05"),
        ("Monday, March 2nd, 2026 2:30 PM", "2026-03-02 14:30"),
        ("02MAR2026:14:30:00", "2026-03-02 14:30"),
    ],
)
def test_a_date_with_a_month_name_is_read_in_the_labs_time_zone(text, expected):
    with timezone.override("America/Los_Angeles"):
        moment = TimeReader([text]).read(text)
    assert f"{moment:%Y-%m-%d %H:%M}" == expected
    assert moment.utcoffset() in (timedelta(hours=-8), timedelta(hours=-7))


@pytest.mark.parametrize(
    "text",
    [
        "2 Mar",
        "Mar 2026",
        "26 Mar 02",
        "30 Feb 2026",
        "2-4 Mar 2026",
        "2 Mar 2026 25:00",
        "2 Mar 2026 9:00 CET",
    ],
)
def test_a_date_that_is_incomplete_or_unclear_is_not_guessed(text):
    assert TimeReader([text]).read(text) is None
