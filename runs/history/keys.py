"""The forms in which texts and gains are stored for searching and sorting.

The migration `fill_history` filled them in for older data. Changing one of them needs a migration that does so again.
"""

import unicodedata
from collections.abc import Mapping
from typing import Any

from designs.planning import name_key
from designs.planning.history import LIKELY_WITHIN

KEY_LENGTH = 400
"""Folding can lengthen a name many times over, and PostgreSQL's indexes take only short values."""
MOST_WORDS = 10
LARGEST_SHARE = 1e9


def folded(text: str) -> str:
    """Return a text without its case, and with accents as marks of their own, so that a part of it stays a part."""
    return unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).upper().casefold())


def search_words(query: str) -> list[str]:
    return [folded(word) for word in query.split()[:MOST_WORDS]]


def short_key(name: str) -> str:
    """Return what the spellings of one factor's or response's name have in common."""
    return name_key(name)[:KEY_LENGTH]


def assured_gain(best: Mapping[str, Any] | None, goal: str, target: float | None) -> float | None:
    """Return the least gain that a result's 95% interval allows, counted towards the goal, as a share of the baseline.

    With a target, it is a share of the baseline's distance from that. Only a clear gain is positive. There is
    none without an interval, beyond an instrument's limit, or for a recipe that is unlikely to be within the limits.
    """
    if not best or not (gain := best.get("gain")) or not gain["interval"] or best.get("censored"):
        return None
    if (within := best.get("chance_within_limits")) is not None and within < LIKELY_WITHIN:
        return None
    baseline, (low, high) = best["estimate"] - gain["estimate"], gain["interval"]
    if target is None:
        least, scale = -high if goal == "minimize" else low, abs(baseline)
    else:
        scale = abs(baseline - target)
        doubt = gain["estimate"] - low if gain["estimate"] > 0 else high - gain["estimate"]
        least = scale - abs(best["estimate"] - target) - doubt
    return float(least / max(scale, abs(least) / LARGEST_SHARE)) if least else 0.0
