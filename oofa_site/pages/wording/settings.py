"""Variables, totals, other responses and the choice of factors in words."""

from collections.abc import Sequence

from designs.models import Experiment
from designs.planning.problem import Level, OtherResponse, Total, Variable
from oofa_site.pages.wording.formatting import bounds_in_words, exact, with_unit

WIDE_RATIO = 100
"""The ratio of a range's ends from which the log scale is suggested. settings.js uses the same."""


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
    if variable.is_wait:
        parts = [f"wait {values} after {variable.factor}"]
    else:
        parts = [f"{values} of {variable.factor}" if variable.factor else values]
    if variable.step:
        parts.append(f"in steps of {exact(variable.step)}")
    if variable.scale == "log":
        parts.append("on a log scale")
    if variable.per_batch:
        parts.append("one value for each batch")
    if variable.hold is not None:
        parts.append(f"held at {with_unit(level_in_words(variable.hold), variable.unit)}")
    return ", ".join(parts)


def suits_log_scale(variable: Variable) -> bool:
    """Return whether a range on the linear scale spans so many decades that its low end would hardly be tried."""
    if variable.range is None or variable.scale == "log":
        return False
    low, high = variable.range
    return low > 0 and high >= WIDE_RATIO * low


def total_in_words(total: Total) -> str:
    """Describe a total, as in "Oil amount + Wax amount: at most 20"."""
    is_mixture = total.at_least is not None and total.at_least == total.at_most
    limits = (
        f"exactly {level_in_words(total.at_most)}"
        if is_mixture
        else bounds_in_words([total.at_least, total.at_most])
    )
    return f"{' + '.join(total.variables)}: {limits}"


def counts_in_words(counts: Sequence[int]) -> str:
    """Write the fewest and the most factors of a run as they would be typed: "3" or "2 to 4"."""
    fewest, most = counts
    return str(most) if fewest == most else f"{fewest} to {most}"


def choices_in_words(experiment: Experiment) -> dict[str, str]:
    """Describe which factors a run may leave out or add together, by a label for each fact."""
    facts = {}
    if experiment.factors_per_run:
        facts["Factors in a run"] = counts_in_words(experiment.factors_per_run)
    if experiment.optional or experiment.factors_per_run:
        facts["May be left out"] = ", ".join(experiment.optional) or "Any factor"
    if together := experiment.together:
        facts["May share a step"] = "Any factors" if together is True else ", ".join(together)
    return facts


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
