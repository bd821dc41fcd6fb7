"""Deciding, for each row of a file, whether it answers a run, adds one, or is stored already."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from operator import eq
from typing import Literal

from designs import planning
from designs.models import Experiment
from runs.files.errors import FileProblem
from runs.files.marks import run_key
from runs.files.numbers import same_but_for_rounding
from runs.files.orders import write_order
from runs.files.results import Blank, Result, rows_named
from runs.models import Measurement, Run
from runs.queries import indices, runs_of

Action = Literal["added", "answered", "unchanged", "blank"]
_AS_ANOTHER_RUN = "To add the row as another run, give its order and no run number."
_DOES_NOT_COUNT = {"failed", "fail", "void", "voided", "invalid", "excluded", "rejected", "discarded"}


@dataclass(frozen=True)
class Match:
    result: Result
    action: Action
    run: Run | None


class Matcher:
    """Each stored run is claimed by at most one row. That is what keeps the replicates within a file."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.problem = experiment, experiment.problem()
        self.runs = {run.number: run for run in runs_of(experiment)}
        self.order_of = {number: self._canonical(run.order) for number, run in self.runs.items()}
        self.values_of: dict[int, list[float]] = defaultdict(list)
        """Every response that a run has had, so that an old file cannot bring a corrected one back."""
        measurements = Measurement.objects.filter(run__experiment=experiment)
        for number, value in measurements.values_list("run__number", "value"):
            if value is not None:
                self.values_of[number].append(value)

        self.matches: dict[int, Match] = {}
        self.problems: list[FileProblem] = []
        self._claimed: dict[int, int] = {}
        self._remarks: dict[str, list[int]] = defaultdict(list)

    def match(self, results: list[Result]) -> None:
        numbers_fit = self._numbers_fit(results)
        by_order = []
        for result in results:
            if (
                self._has_our_key(result)
                or result.order is None
                or (numbers_fit and result.number is not None)
            ):
                self._match_by_number(result)
            else:
                by_order.append(result)
                if result.number is not None:
                    self._remark(result, "Matched by order, since the run numbers are not this experiment's")
        # Equal values go first, so that a rounded one cannot take the run of its neighbour.
        for same in (eq, same_but_for_rounding):
            by_order = self._match_stored(by_order, same)
        self._match_new(by_order)

    def run_of_blank(self, blank: Blank) -> Run | None:
        """The run that a row without a response names, if any."""
        run = self.runs.get(blank.number or 0)
        if run is None or (blank.order and self.problem.canonical(blank.order) != self.order_of[run.number]):
            return None
        if run.status == Run.Status.PENDING and blank.status in _DOES_NOT_COUNT:
            self._remarks["Still pending, since an import cannot mark a run as failed"].append(blank.row)
        return run

    @property
    def notes(self) -> list[str]:
        return [f"{remark}: {rows_named(sorted(rows))}." for remark, rows in self._remarks.items()]

    def _canonical(self, names: list[str]) -> planning.Order:
        return self.problem.canonical(indices(self.experiment, names))

    def _order(self, result: Result) -> planning.Order:
        assert result.order is not None
        return self.problem.canonical(result.order)

    def _has_our_key(self, result: Result) -> bool:
        return result.number is not None and result.key == run_key(self.experiment, result.number)

    def _namesake(self, result: Result) -> Run | None:
        """The run with both the row's number and its order, unless the row was exported from elsewhere."""
        if (
            result.number in self.runs
            and not result.key
            and self.order_of[result.number] == self._order(result)
        ):
            return self.runs[result.number]
        return None

    def _numbers_fit(self, results: list[Result]) -> bool:
        """Labs number their runs too. The numbers are ours if each of them has the order that we gave it."""
        numbered = [each for each in results if each.number is not None and each.order and not each.key]
        return (
            bool(numbered)
            and len({each.number for each in numbered}) == len(numbered)
            and all(map(self._namesake, numbered))
            and all(self._has_our_key(each) for each in results if each.key)
        )

    def _match_by_number(self, result: Result) -> None:
        assert result.number is not None
        run = self.runs.get(result.number)
        if result.key and not self._has_our_key(result):
            self._refuse(result, "run", "The row was exported for another run or experiment. Give its order.")
        elif run is None:
            detail = f"This experiment has no run {result.number}. To add a run, give its order."
            self._refuse(result, "run", detail)
        elif run.number in self._claimed:
            detail = f"Run {run.number} is in row {self._claimed[run.number]} too. {_AS_ANOTHER_RUN}"
            self._refuse(result, "run", detail)
        else:
            self._settle(result, run)

    def _settle(self, result: Result, run: Run) -> None:
        """The row is about this run."""
        self._claimed[run.number] = result.row
        is_other_order = result.order is not None and self._order(result) != self.order_of[run.number]
        if run.is_open:
            self._store(result, run)
            if is_other_order:
                self._remark(result, "Stored with the file's order in place of the one that was asked for")
        elif is_other_order and not (
            run.planned_order and self._canonical(run.planned_order) == self._order(result)
        ):
            detail = f"Run {run.number} is stored with the order {write_order(run.order)}. {_AS_ANOTHER_RUN}"
            self._refuse(result, "order", detail)
        elif any(same_but_for_rounding(value, result.value) for value in self.values_of[run.number]):
            self._keep(result, run)
        elif run.value is not None:
            self._refuse(result, "response", f"{_differs(result, run)} {_AS_ANOTHER_RUN}")
        else:
            self._refuse(result, "response", f"Run {run.number} is marked {run.status}. {_AS_ANOTHER_RUN}")

    def _match_stored(self, results: list[Result], same: Callable[[float, float], bool]) -> list[Result]:
        """Pair rows with stored runs of the same order and response. Returns the rows that are left."""
        stored: dict[planning.Order, list[tuple[float, Run]]] = defaultdict(list)
        for number, run in self.runs.items():
            if number not in self._claimed:
                stored[self.order_of[number]] += [(value, run) for value in self.values_of[number]]
        for candidates in stored.values():
            candidates.sort(key=lambda candidate: candidate[0] != candidate[1].value)
        left = []
        for result in results:
            for value, run in stored[self._order(result)]:
                if same(value, result.value) and run.number not in self._claimed:
                    self._claimed[run.number] = result.row
                    self._keep(result, run)
                    break
            else:
                left.append(result)
        return left

    def _match_new(self, results: list[Result]) -> None:
        unsettled = []
        for result in results:
            if (run := self._namesake(result)) and run.number not in self._claimed:
                self._settle(result, run)
            else:
                unsettled.append(result)

        edited = self._missing_from_earlier_import()
        measured = {self.order_of[number] for number, run in self.runs.items() if run.value is not None}
        pending: dict[planning.Order, list[Run]] = defaultdict(list)
        for number, run in self.runs.items():
            if run.status == Run.Status.PENDING and number not in self._claimed:
                pending[self.order_of[number]].append(run)
        for result in unsettled:
            order = self._order(result)
            if edited[order]:
                advice = (
                    "If it is a further run, import it in a file without the rows that are stored already."
                )
                self._refuse(result, "response", f"{_differs(result, edited[order].pop(0))} {advice}")
            elif pending[order]:
                self._store(result, pending[order].pop(0))
            else:
                self._store(result, None)
                if order in measured:
                    self._remark(result, "Added as replicates of orders that have a response already")

    def _missing_from_earlier_import(self) -> dict[planning.Order, list[Run]]:
        """If the file repeats most of an earlier import, that import's other runs, by order.

        A new value for one of those orders is more likely an edited cell than a replicate.
        The runs of one import share their `recorded_at`.
        """
        measured = [run for run in self.runs.values() if run.value is not None]
        sizes = Counter(run.recorded_at for run in measured)
        repeated = Counter(run.recorded_at for run in measured if run.number in self._claimed)
        missing = defaultdict(list)
        for run in measured:
            if run.number not in self._claimed and 2 * repeated[run.recorded_at] >= sizes[run.recorded_at]:
                missing[self.order_of[run.number]].append(run)
        return missing

    def _store(self, result: Result, run: Run | None) -> None:
        # An exported row whose number was cleared is a new run, and its status that of the old one.
        if result.status in _DOES_NOT_COUNT and not (result.key and result.number is None):
            detail = f"The row is marked '{result.status}' but has a response. Clear one or the other."
            self._refuse(result, "status", detail)
            return
        self.matches[result.row] = Match(result, "answered" if run else "added", run)
        if run is None and len(self._order(result)) < self.problem.size:
            self._remark(result, "Added as partial orders, which leave some factors out")

    def _keep(self, result: Result, run: Run) -> None:
        self.matches[result.row] = Match(result, "unchanged", run)
        if run.value is None:
            self._remark(result, "Voided since, and still void")
        elif not same_but_for_rounding(run.value, result.value):
            self._remark(result, "Corrected since, and the correction stands")

    def _refuse(self, result: Result, field: str, detail: str) -> None:
        self.problems.append(FileProblem(result.row, field, detail))

    def _remark(self, result: Result, remark: str) -> None:
        self._remarks[remark].append(result.row)


def _differs(result: Result, run: Run) -> str:
    return (
        f"The file says {result.value:.15g}, but run {run.number} has the response {run.value:.15g}. "
        "An import changes no stored response: correct the run if it is wrong."
    )
