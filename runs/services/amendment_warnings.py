"""What a PI who changes an experiment's settings might not expect, in sentences."""

from collections.abc import Iterator, Sequence

from designs.models import Experiment
from runs.queries import runs_of
from runs.services.outdated_runs import Withdrawal

GOES_ON_ADAPTIVELY = (
    "The experiment goes on as an adaptive search, since its schedule can keep neither constraints nor limits. "
    "Every run so far still counts."
)
GOES_ON_FLEXIBLY = (
    "The experiment goes on as an adaptive search, since its schedule can neither choose factors nor add them "
    "together. Every run so far still counts."
)


def side_effects(old: Experiment, new: Experiment) -> Iterator[str]:
    """Yield a sentence for each consequence of a change that has just been made."""
    old_units = _units(old)
    for name, unit in _units(new).items():
        if old_units.get(name) not in (None, "", unit):
            yield f"Changing the unit of {name} converts no stored number."
    for was, now in zip(old.variables, new.variables, strict=True):
        if was.is_numeric and not now.is_numeric:
            word = next(level for level in now.levels if isinstance(level, str))
            yield (
                f"The level '{word}' is a word, so the levels of {now.name} no longer count as a scale. "
                "If you meant a number, replace it with one."
            )
    if new.kind == "pass_fail" and old.kind != "pass_fail":
        yield from _about_the_goal_of_passing(old, new)
    if new.strategy != old.strategy:
        yield GOES_ON_FLEXIBLY if new.is_flexible else GOES_ON_ADAPTIVELY
    if new.max_runs != old.max_runs and new.max_runs < (new.schedule_runs or 0):
        yield (
            f"The schedule takes {new.schedule_runs} runs, so a budget of {new.max_runs} ends it early, "
            "perhaps before any full order is measured."
        )


def withdrawal_warnings(withdrawn: Sequence[Withdrawal]) -> Iterator[str]:
    """Yield a sentence that names the withdrawn runs, for each reason for which any were withdrawn."""
    for reason in dict.fromkeys(why for _, why in withdrawn):
        numbers = [str(run.number) for run, why in withdrawn if why == reason]
        runs = f"Run {numbers[0]} was" if len(numbers) == 1 else f"Runs {', '.join(numbers)} were"
        yield f"{runs} withdrawn. {reason}"


def _units(experiment: Experiment) -> dict[str, str]:
    variables = {one.name: one.unit for one in experiment.variables}
    return variables | {one.name: one.unit for one in experiment.other_responses}


def _about_the_goal_of_passing(old: Experiment, new: Experiment) -> Iterator[str]:
    if new.goal == "minimize":
        yield "A pass is 1 and a fail is 0, so with the lowest response as the goal the search looks for failures."
    elif new.goal == "maximize" and old.goal != "maximize":
        yield "The goal is now the highest chance of passing, since a pass is 1 and a fail is 0."


def unit_warning(experiment: Experiment, unit: str) -> str | None:
    """Say what giving the main response this unit would do to the stored numbers, or return None if nothing."""
    old = experiment.response_unit
    if not old or unit == old:
        return None
    responses = runs_of(experiment).exclude(value=None).values_list("value", flat=True)
    settings = (experiment.target, experiment.tolerance, experiment.noise_sd)
    example = next((number for number in (*responses[:20], *settings) if number), responses.first())
    if example is None:
        return None
    now = f"{example:g} {unit}".strip()
    return f"Changing the unit converts no stored number: {example:g} {old} becomes {now}."
