"""What an export carries so that it can come back, and the guard on text that looks like a formula."""

import hashlib
import re
from datetime import datetime

from designs.models import Experiment

FORMAT_VERSION = 1
EXPORT_ONLY = (
    *("stage", "recorded_by", "recorded_at", "oofa_key", "oofa_format"),
    *("breaks", "response_kind", "lower_bound", "upper_bound"),
)
"""The columns of an export that say what holds in its own experiment only, and so have no role."""
_LIKE_A_FORMULA = re.compile(r"'*\s*[-=+@＝＋－＠]|'*[\t\r\n]")


def run_key(experiment: Experiment, number: int) -> str:
    return key_of(experiment.pk, experiment.seed, experiment.created_at, number)


def key_of(experiment_id: int, seed: int, created_at: datetime, number: int) -> str:
    """Tells this run from those with its number in other experiments and on other servers.

    The letters at both ends keep a spreadsheet from taking it for a number, or counting it up.
    """
    identity = f"{experiment_id} {seed} {int(created_at.timestamp())} {number}"
    return f"k{hashlib.sha256(identity.encode()).hexdigest()[:10]}k"


def is_like_a_formula(text: str) -> bool:
    return bool(_LIKE_A_FORMULA.match(text))


def guard(text: str) -> str:
    return f"'{text}" if is_like_a_formula(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and is_like_a_formula(text) else text
