"""Variables and other responses in words."""

from designs.models import Experiment
from designs.planning.problem import Level, OtherResponse, Variable
from oofa_site.pages.wording.formatting import bounds_in_words, exact, with_unit


def level_in_words(value: Level | None) -> str:
    """Write a number or a word as it would be typed, and None as nothing."""
    if value is None:
        return ""
    return value if isinstance(value, str) else exact(value)


def values_in_words(variable: Variable) -> str:
    """Write a variable's range or its levels as they would be typed."""
    if variable.range:
        return bounds_in_words(variable.range)
    words = list(map(level_in_words, variable.levels))
    return ("; " if any("," in word for word in words) else ", ").join(words)


def variable_in_words(variable: Variable) -> str:
    """Describe a variable without its name, as in "0 to 5 g of Salt, in steps of 0.5"."""
    values = with_unit(values_in_words(variable), variable.unit)
    factor = f" of {variable.factor}" if variable.factor else ""
    return values + factor + (f", in steps of {exact(variable.step)}" if variable.step else "")


def other_in_words(other: OtherResponse) -> str:
    """Describe an other response without its name, as in "at most 1.5 %"."""
    limits = bounds_in_words([other.at_least, other.at_most])
    if other.kind == "pass_fail":
        return f"a chance of passing of {limits}" if limits else "pass or fail, no limit"
    if limits:
        text = with_unit(limits, other.unit)
    elif other.unit:
        text = f"in {other.unit}, no limit"
    else:
        text = "no limit"
    possible = bounds_in_words(other.bounds)
    return f"{text} (possible: {possible})" if possible else text


def described(experiment: Experiment) -> dict[str, str]:
    """Describe each variable and each other response of an experiment, by its name."""
    variables = {one.name: variable_in_words(one) for one in experiment.variables}
    return variables | {one.name: other_in_words(one) for one in experiment.other_responses}
