"""Variables and other responses in words, as they are stored."""

from collections.abc import Mapping
from typing import Any

from designs.models import Experiment
from oofa_site.pages.wording.formatting import bounds_in_words, exact, with_unit


def level_in_words(value: float | str | None) -> str:
    return "" if value is None else value if isinstance(value, str) else exact(value)


def values_in_words(variable: Mapping[str, Any]) -> str:
    """Its range or its levels, as they would be typed."""
    if variable["range"]:
        return bounds_in_words(variable["range"])
    words = list(map(level_in_words, variable["levels"]))
    return ("; " if any("," in word for word in words) else ", ").join(words)


def variable_in_words(variable: Mapping[str, Any]) -> str:
    values = with_unit(values_in_words(variable), variable["unit"])
    factor = f" of {variable['factor']}" if variable["factor"] else ""
    return values + factor + (f", in steps of {exact(variable['step'])}" if variable["step"] else "")


def other_in_words(other: Mapping[str, Any]) -> str:
    limits, unit = bounds_in_words([other["at_least"], other["at_most"]]), other["unit"]
    if other["kind"] == "pass_fail":
        return f"a chance of passing of {limits}" if limits else "pass or fail, no limit"
    text = with_unit(limits, unit) if limits else f"in {unit}, no limit" if unit else "no limit"
    possible = bounds_in_words(other["bounds"] or [None, None])
    return f"{text} (possible: {possible})" if possible else text


def described(experiment: Experiment) -> dict[str, str]:
    """Each variable and other response, by name."""
    return {one["name"]: variable_in_words(one) for one in experiment.variables} | {
        one["name"]: other_in_words(one) for one in experiment.other_responses
    }
