"""What is pipetted into a plate, and in which sequence. The guide and every export only format this list."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from django.core.exceptions import ValidationError

from designs.planning.problem import Level, Variable
from designs.planning.variables import written
from runs.models import Plate, Run
from runs.plates.wells import USUAL_WELL_VOLUMES, in_sequence, wells_named


@dataclass(frozen=True)
class Transfer:
    """One addition of one factor to one well."""

    step: int
    """Counted from 1."""
    well: str
    factor: str
    stock: str
    """The liquid: the factor's name, with whatever else the run chooses for it, as in "Salt (grade: fine)"."""
    volume: float
    """In microlitres. It is zero only if there is a `wait` to keep."""
    wait: str = ""
    """The run's own wait after this addition, such as "10 min", if the experiment varies that."""


@dataclass(frozen=True)
class Pipetting:
    """All the transfers of a plate, and what else somebody who does them needs to know."""

    title: str
    wells: int
    transfers: tuple[Transfer, ...]
    """Step by step. Every step visits the wells in the same sequence, so that each well gets the same interval."""
    wait_seconds: float = 0
    start_volume: float = 0
    well_volume: float | None = None

    @property
    def steps(self) -> dict[int, list[Transfer]]:
        """The transfers of each step, by its number."""
        return {step: list(transfers) for step, transfers in groupby(self.transfers, lambda one: one.step)}

    @property
    def stocks(self) -> dict[str, float]:
        """The microlitres that are drawn from each stock, with none to spare."""
        return _totals((one.stock, one.volume) for one in sorted(self.transfers, key=lambda one: one.stock))

    @property
    def capacity(self) -> float:
        """The microlitres that a well holds."""
        return self.well_volume or USUAL_WELL_VOLUMES[self.wells]

    def check_overflow(self, capacity: float | None = None) -> None:
        """Raise `ValidationError` if a well would get more than it holds, or more than another `capacity`."""
        capacity = capacity or self.capacity
        added = _totals((one.well, one.volume) for one in self.transfers)
        if too_full := [
            well for well, volume in added.items() if self.start_volume + volume > capacity + 1e-6
        ]:
            most = self.start_volume + max(added.values())
            message = f"With up to {most:g} µL, {wells_named(too_full)} would overflow. A well holds {capacity:g} µL."
            raise ValidationError({"volumes": message})


def skipped_runs(runs: Sequence[Run]) -> list[Run]:
    """Return the runs whose wells get nothing."""
    return [run for run in runs if run.status in (Run.Status.WITHDRAWN, Run.Status.FAILED)]


def pipetting_of(plate: Plate, runs: Sequence[Run]) -> Pipetting:
    """Return the transfers for these runs of a plate. Raises `ValidationError` if a factor has no volume.

    The well of a withdrawn or failed run gets nothing, and an amount of 0 without a wait is no transfer.
    """
    skipped = set(skipped_runs(runs))
    wanted = {run.well: run for run in runs if run not in skipped}
    used = {name for run in wanted.values() for name in run.planned_order or run.order}
    if missing := [name for name in plate.experiment.positions if name in used and name not in plate.volumes]:
        raise ValidationError({"volumes": f"Give the plate a volume for: {', '.join(missing)}."})
    transfers = [
        one
        for well in in_sequence(wanted)
        for one in _transfers(plate, wanted[well])
        if one.volume or one.wait
    ]
    if negative := {one.well for one in transfers if one.volume < 0}:
        message = f"A negative amount cannot be pipetted, as in {wells_named(negative)}."
        raise ValidationError({"volumes": message})
    return Pipetting(
        title=f"{plate.experiment.name}: {plate.name}",
        wells=plate.wells,
        transfers=tuple(sorted(transfers, key=lambda one: one.step)),
        wait_seconds=plate.wait_seconds,
        start_volume=plate.start_volume,
        well_volume=plate.well_volume,
    )


def amount_variable(variables: Sequence[Variable], factor: str) -> Variable | None:
    """Return the variable that is a factor's amount: its first one that holds numbers and is no wait."""
    return next(
        (one for one in variables if one.factor == factor and one.is_numeric and not one.is_wait), None
    )


def _transfers(plate: Plate, run: Run) -> Iterator[Transfer]:
    """Yield the additions that the run asked for, even if the lab has logged since that it did otherwise."""
    variables = plate.experiment.variables
    values: Mapping[str, Level] = run.variables if run.planned_variables is None else run.planned_variables
    for step, factors in enumerate(run.planned_steps or run.steps, start=1):
        for factor in factors:
            own = [one for one in variables if one.factor == factor and one.name in values]
            amount = amount_variable(own, factor)
            volume = plate.volumes[factor] * (float(values[amount.name]) if amount else 1)
            choices = [one for one in own if one is not amount and not one.is_wait]
            kind = ", ".join(f"{one.name}: {written(one, values[one.name])}" for one in choices)
            wait = ", ".join(written(one, values[one.name]) for one in own if one.is_wait)
            stock = f"{factor} ({kind})" if kind else factor
            yield Transfer(step, run.well, factor, stock, float(f"{volume:.6g}"), wait)


def _totals(volumes: Iterable[tuple[str, float]]) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for name, volume in volumes:
        totals[name] += volume
    return dict(totals)
