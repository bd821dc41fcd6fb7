"""Deciding, for each result of a file, whether it answers a run, adds one, or is stored already."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from operator import eq

from designs import planning
from designs.models import Experiment
from designs.planning.problem import Level
from designs.planning.report import Steps
from runs.files.errors import FileProblem, quoted, rows_named
from runs.files.marks import run_key
from runs.files.matching import sameness
from runs.files.matching.matches import Action, Match
from runs.files.matching.sameness import Version, is_coarse, is_other_run, same_response
from runs.files.numbers import same_but_for_rounding
from runs.files.orders import write_steps
from runs.files.reading.results import Blank, Result
from runs.models import Run
from runs.queries import runs_of
from runs.services.outcomes import Outcome

_AS_ANOTHER_RUN = "To add the row as another run, give its order and no run number."
_IN_ANOTHER_FILE = "If it is a further run, import it in a file without the rows that are stored already."
_MAY_BE_NEW = "Taken as stored already. To answer the waiting run of that order instead, give its number"
_LEFT_BEHIND = (
    "The file is another experiment's export. Its response is taken for this experiment's, whatever it was called "
    "there. Its settings, audit trail, run numbers, stages, runs without a response, and who recorded each run and "
    "when are left out."
)


class Matcher:
    """Pairs a file's results with stored runs. A run is claimed by at most one result, so replicates stay apart."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.problem = experiment, experiment.problem()
        self.runs = {run.number: run for run in runs_of(experiment)}
        self.measured = [run for run in self.runs.values() if run.value is not None]
        self.order_of = {number: self._canonical(run.steps) for number, run in self.runs.items()}
        with_responses = [run for run in self.runs.values() if run.value is not None or run.others]
        self.versions_of = sameness.versions_ever(experiment, with_responses)

        self.matches: list[Match] = []
        self.problems: list[FileProblem] = []
        self._owners = {run.external_id: run for run in self.runs.values() if run.external_id}
        self._claimed: dict[int, int] = {}
        self._remarks: dict[str, list[int]] = defaultdict(list)
        self._is_foreign_export = False

    def match(self, results: Sequence[Result], blank: Sequence[Blank]) -> None:
        """Fill `matches` and `problems`: first by run numbers, and then by recipes and responses."""
        if self.experiment.is_flexible:
            results = list(map(self._without_unused_values, results))
        by_order = self._match_numbered(results, blank)
        late = [each for each in by_order if each.outcome.value is None]
        by_order = [
            each for each in by_order if each.outcome.value is not None and self._has_all_values(each)
        ]
        # Equal values go first, so that a rounded one cannot take the run of its neighbour.
        for same in (eq, same_but_for_rounding):
            by_order = self._match_stored(by_order, same)
        self._match_new(by_order)
        self._match_late(late)
        self.matches.sort(key=lambda match: match.result.place)
        self._hand_out_external_ids()

    def _without_unused_values(self, result: Result) -> Result:
        """Drop a row's 0 or wait for a factor that it leaves out. Any other value of such a factor is a problem."""
        order = result.order or self.order_of.get(result.number or 0)
        if order is None:
            return result
        unused = self.experiment.unused_variables(self.problem.names(order))
        for variable in self.experiment.variables:
            if variable.name in unused and result.variables.get(variable.name) and not variable.is_wait:
                detail = f"'{variable.name}' has a value, but the order leaves {variable.factor} out."
                self._refuse(result, f"variables.{variable.name}", detail)
        return replace(
            result, variables={name: it for name, it in result.variables.items() if name not in unused}
        )

    def _match_numbered(self, results: Sequence[Result], blank: Sequence[Blank]) -> list[Result]:
        """Match the results whose run numbers are ours, and return those that must be matched by their orders."""
        numbers_fit = self._numbers_fit(results)
        foreign = self._foreign_number([*results, *blank])
        by_order = []
        for result in results:
            has_our_number = self._has_our_key(result) or (numbers_fit and result.number is not None)
            if result.order is None and foreign and not self._has_our_key(result):
                detail = f"The row has no order, and the run numbers are not this experiment's: {foreign}"
                self._refuse(result, "order", detail)
            elif result.replicate:
                by_order += self._as_further_run(result)
            elif has_our_number or result.order is None:
                self._match_by_number(result)
            else:
                by_order.append(result)
                if result.number is not None:
                    self._remark(result, "Matched by order, since the run numbers are not this experiment's")
                    self._is_foreign_export |= bool(result.key)
        return by_order

    @property
    def new(self) -> list[Match]:
        """The matches for which something is to be stored."""
        return [match for match in self.matches if match.action != "unchanged"]

    @property
    def notes(self) -> list[str]:
        notes = [f"{remark}: {rows_named(rows)}." for remark, rows in self._remarks.items()]
        return [*notes, _LEFT_BEHIND] if self._is_foreign_export else notes

    def run_of_blank(self, blank: Blank) -> Run | None:
        """Return the run that a row without a response names, if any."""
        run = self.runs.get(blank.number or 0)
        if run is None or (blank.order and self.problem.canonical(blank.order) != self.order_of[run.number]):
            return None
        if run.status == Run.Status.PENDING and blank.has_failed:
            self._remarks["Still pending, since an import cannot mark a run as failed"].append(blank.row)
        return run

    def _canonical(self, steps: Steps) -> planning.Order:
        return self.problem.canonical(self.experiment.indices(steps))

    def _order(self, result: Result | Blank) -> planning.Order:
        assert result.order is not None
        return self.problem.canonical(result.order)

    def _recipe(self, order: planning.Order, variables: Mapping[str, Level]) -> planning.Recipe:
        """Return a value that is equal for replicates. `order` must be canonical."""
        if self.experiment.is_flexible:
            recipe = self.experiment.counted_recipe(self.problem.named_steps(order), variables)
            return (*recipe[: len(order)], *map(sameness.rounded, recipe[len(order) :]))
        if not variables:
            return order
        return (*order, *map(sameness.rounded, self.experiment.values(self.experiment.counted(variables))))

    def _recipe_of(self, each: Result | Run) -> planning.Recipe:
        order = self._order(each) if isinstance(each, Result) else self.order_of[each.number]
        return self._recipe(order, each.variables)

    def _has_all_values(self, result: Result) -> bool:
        unneeded = {
            *result.variables,
            *self.experiment.unused_variables(self.problem.names(self._order(result))),
        }
        if missing := [each.name for each in self.problem.variables if each.name not in unneeded]:
            detail = (
                f"The row names no run of ours by its number, so it needs a value for: {', '.join(missing)}."
            )
            self._refuse(result, "variables", detail)
        return not missing

    def _has_our_key(self, result: Result) -> bool:
        if not (result.key and result.number):
            return False
        return result.key == run_key(self.experiment, result.number)

    def _namesake(self, result: Result) -> Run | None:
        """Return the run with both the row's number and its order, unless the row was exported from elsewhere."""
        if (
            result.number in self.runs
            and not result.key
            and self.order_of[result.number] == self._order(result)
            and ((run := self.runs[result.number]).is_open or self._ever_used(result, run))
        ):
            return run
        return None

    def _ever_used(self, result: Result, run: Run) -> bool:
        return sameness.ever_used(result, run, self.versions_of[run.number])

    def _numbers_fit(self, results: Sequence[Result]) -> bool:
        """Return whether each run number has the order that we gave it. Labs number their runs too."""
        if any(each.key and not self._has_our_key(each) for each in results):
            return False
        unkeyed = [each for each in results if not (each.key or each.replicate)]
        numbered = [each for each in unkeyed if each.number is not None and each.order]
        are_distinct = len({each.number for each in numbered}) == len(numbered)
        return bool(numbered) and are_distinct and all(map(self._namesake, numbered))

    def _foreign_number(self, rows: Sequence[Result | Blank]) -> str:
        """Return the evidence that the lab has numbered the rows itself, or an empty string."""
        for each in rows:
            run = self.runs.get(each.number or 0)
            if run and each.order and not each.key and self._order(each) not in self._known_orders(run):
                return (
                    f"our run {run.number} has another order than row {each.row}. Give every row its order."
                )
        return ""

    def _as_further_run(self, result: Result) -> list[Result]:
        """Return the replicate with the recipe of its row's run. Without such a run, the row is refused already."""
        order = result.order or self.order_of.get(result.number or 0)
        number = result.number or 0
        run = self.runs[number] if self._claimed.get(number) == result.row else None
        variables = {**run.variables, **result.variables} if run else result.variables
        if not order:
            return []
        unused = self.experiment.unused_variables(self.problem.names(order))
        variables = {name: value for name, value in variables.items() if name not in unused}
        return [replace(result, order=order, number=None, key="", variables=variables)]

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
        """Decide what becomes of a result that is known to be about this run."""
        self._claimed[run.number] = result.row
        versions, is_late = self.versions_of[run.number], result.outcome.value is None
        if is_late and run.value is None and run.others and self._repeats_early_others(result, run):
            self._add_match(result, "unchanged", run)
        elif run.is_open:
            self._answer(result, run)
        elif result.order is not None and self._order(result) not in self._known_orders(run):
            detail = f"Run {run.number} is stored with the order {write_steps(run.steps)}. {_AS_ANOTHER_RUN}"
            self._refuse(result, "order", detail)
        elif run.status != Run.Status.FAILED and sameness.is_stored(result, run, versions):
            self._keep(result, run)
        elif run.value is not None:
            advice = "" if is_late else f" {_AS_ANOTHER_RUN}"
            self._refuse(result, "response", sameness.difference(result, run, versions) + advice)
        else:
            self._refuse(result, "response", f"Run {run.number} is marked {run.status}. {_AS_ANOTHER_RUN}")

    def _repeats_early_others(self, result: Result, run: Run) -> bool:
        """Return whether the row only gives other responses that a run without a main one has already."""
        versions = self.versions_of[run.number]
        return sameness.is_stored(result, run, versions) and not sameness.new_others(result, versions)

    def _known_orders(self, run: Run) -> list[planning.Order]:
        """Return the order that the run has, and the one that was asked for if that differs."""
        planned = [self._canonical(run.planned_steps)] if run.planned_steps else []
        return [self.order_of[run.number], *planned]

    def _answer(self, result: Result, run: Run) -> None:
        if result.outcome.value is None:
            detail = f"Run {run.number} has no {self.experiment.response_name} yet. Give it with the other responses."
            self._refuse(result, "response", detail)
            return
        self._store(result, run)
        if sameness.other_values(result, run.variables):
            self._remark(result, "Stored with the file's values in place of those that were asked for")
        if len(result.variables) < len(run.variables):
            self._remark(result, "Variables that the file does not give are taken as they were asked for")
        if result.order is not None and self._order(result) != self.order_of[run.number]:
            self._remark(result, "Stored with the file's order in place of the one that was asked for")

    def _match_stored(self, results: list[Result], same: Callable[[float, float], bool]) -> list[Result]:
        """Pair results with stored runs of the same recipe and responses, and return the results that are left."""
        if not results:
            return []
        stored = self._unclaimed_versions()
        waiting = {self._recipe_of(run) for run in self.runs.values() if run.status == Run.Status.PENDING}
        left = []
        for result in results:
            recipe = self._recipe_of(result)
            if run := self._repeated_run(result, stored[recipe], same):
                self._claimed[run.number] = result.row
                self._keep(result, run)
                if recipe in waiting and is_coarse(result, run):
                    self._remark(result, _MAY_BE_NEW)
            else:
                left.append(result)
        return left

    def _unclaimed_versions(self) -> dict[planning.Recipe, list[tuple[Version, Run]]]:
        """Return every version of the unclaimed runs by recipe, with the present and the fullest ones first."""
        stored: dict[planning.Recipe, list[tuple[Version, Run]]] = defaultdict(list)
        for number, run in self.runs.items():
            if number not in self._claimed:
                for version in self.versions_of[number]:
                    stored[self._recipe(self.order_of[number], version.variables)].append((version, run))
        for candidates in stored.values():
            candidates.sort(key=lambda each: (each[0].outcome.value != each[1].value, -len(each[1].others)))
        return stored

    def _repeated_run(
        self, result: Result, candidates: list[tuple[Version, Run]], same: Callable[[float, float], bool]
    ) -> Run | None:
        """Return the first unclaimed run among the candidates whose responses the result repeats."""
        value = result.value
        for (outcome, *_), run in candidates:
            if (
                run.number not in self._claimed
                and math.isclose(outcome.value or 0, value, rel_tol=1e-4)  # quicker than what follows
                and same_response(outcome, result.outcome, same)
                and not is_other_run(result, outcome, run)
                and not sameness.clashing_other(result, self.versions_of[run.number])
            ):
                return run
        return None

    def _match_new(self, results: list[Result]) -> None:
        """Match results that repeat no stored response: by number or external id, or else by their recipes."""
        unsettled = []
        for result in results:
            if (run := self._namesake(result) or self._owner(result)) and run.number not in self._claimed:
                self._settle(result, run)
            else:
                unsettled.append(result)
        if unsettled:
            self._answer_or_add(unsettled)

    def _answer_or_add(self, results: list[Result]) -> None:
        edited = self._missing_from_earlier_import()
        measured = set(map(self._recipe_of, self.measured))
        pending: dict[planning.Recipe, list[Run]] = defaultdict(list)
        for number, run in self.runs.items():
            if run.status == Run.Status.PENDING and number not in self._claimed:
                pending[self._recipe_of(run)].append(run)
        for result in results:
            recipe = self._recipe_of(result)
            originals = (each for each in edited[recipe] if not is_other_run(result, Outcome.of(each), each))
            if original := next(originals, None):
                edited[recipe].remove(original)
                difference = sameness.difference(result, original, self.versions_of[original.number])
                self._refuse(result, "response", f"{difference} {_IN_ANOTHER_FILE}")
            elif pending[recipe]:
                self._store(result, pending[recipe].pop(0))
            else:
                self._store(result, None)
                if recipe in measured:
                    self._remark(result, "Added as replicates of orders that have a response already")

    def _match_late(self, results: list[Result]) -> None:
        """Match rows that give only other responses. Each must single out the measured run that they belong to."""
        by_order = defaultdict(list)
        for run in self.measured:
            by_order[self.order_of[run.number]].append(run)
        for result in results:
            if owner := self._owner(result):
                runs = [owner]
            else:
                runs = [each for each in by_order[self._order(result)] if self._ever_used(result, each)]
            if len(runs) == 1 and runs[0].number not in self._claimed:
                self._settle(result, runs[0])
            else:
                which = "several runs or rows have its order" if runs else "no measured run matches it"
                name = self.experiment.response_name
                self._refuse(
                    result, "run", f"The row has no {name}, and {which}. Give its {name}, or our run number."
                )

    def _owner(self, result: Result) -> Run | None:
        """Return the run with the row's external id and its order. An exported row has none: a copy would share its
        id.
        """
        run = self._owners.get(result.external_id)
        return run if run and not result.key and self.order_of[run.number] == self._order(result) else None

    def _missing_from_earlier_import(self) -> dict[planning.Recipe, list[Run]]:
        """Return by recipe the runs that the file lacks, of any earlier import that it mostly repeats.

        A new value for one of those orders is more likely an edited cell than a replicate.
        The runs of one import share their `recorded_at`.
        """
        sizes = Counter(run.recorded_at for run in self.measured)
        repeated = Counter(run.recorded_at for run in self.measured if run.number in self._claimed)
        missing = defaultdict(list)
        for run in self.measured:
            if run.number not in self._claimed and 2 * repeated[run.recorded_at] >= sizes[run.recorded_at]:
                missing[self._recipe_of(run)].append(run)
        return missing

    def _store(self, result: Result, run: Run | None, action: Action | None = None) -> None:
        # An exported row whose number was cleared is a new run, and its status that of the old one.
        if result.objection and not (result.key and result.number is None):
            if not result.replicate:
                marked = quoted(result.objection.lower())
                self._refuse(
                    result, "status", f"The row is marked {marked} but has a response. Does it count?"
                )
            return
        self._add_match(result, action or ("answered" if run else "added"), run)
        if action is None:
            self._check_new(self.matches[-1])
        if run is None and len(self._order(result)) < self.problem.size:
            self._remark(result, "Added as partial orders, which leave some factors out")

    def _check_new(self, match: Match) -> None:
        """Refuse a new response whose recipe is incomplete, or that contradicts a quick response of its run."""
        result, run = match.result, match.run
        if run and (name := sameness.clashing_other(result, self.versions_of[run.number])):
            self._refuse(
                result, f"others.{name}", sameness.difference(result, run, self.versions_of[run.number])
            )
        if run and not self.experiment.can_hold(match.steps):
            detail = f"Run {run.number} leaves factors out or adds some together, which the settings no longer allow."
            self._refuse(result, "order", detail)
        elif self.experiment.is_flexible:
            try:
                self.experiment.read_values(match.variables, order=match.steps)
            except planning.ProblemError as error:
                self._refuse(result, "variables", str(error))

    def _keep(self, result: Result, run: Run) -> None:
        versions = self.versions_of[run.number]
        if run.value is not None and sameness.new_others(result, versions):
            self._store(result, run, "completed")
        else:
            self._add_match(result, "unchanged", run)
        if run.value is None:
            self._remark(result, "Voided since, and still void")
        elif len(versions) > 1 and sameness.is_outdated(result, versions):
            self._remark(result, "Corrected since, and the correction stands")
        elif result.outcome.block not in ("", run.block):
            self._remark(result, "Stored already in another block, which stays")

    def _add_match(self, result: Result, action: Action, run: Run | None) -> None:
        steps = run.steps if run else []
        if result.order:
            steps = self.problem.named_steps(result.order)
        others = sameness.new_others(result, self.versions_of[run.number] if run else [])
        self.matches.append(Match(result, action, run, steps, others))

    def _hand_out_external_ids(self) -> None:
        taken = set(self._owners)
        for match in (each for each in self.new if each.action != "completed"):
            id, had = match.result.external_id, match.run.external_id if match.run else ""
            if not id or id == had:
                continue
            if had:
                self._remark(match.result, "Stored under the external id that the run has already")
            elif id in taken:
                self._remark(match.result, "Stored without the external id, which another run has")
            else:
                match.external_id = id
                taken.add(id)

    def _refuse(self, result: Result, field: str, detail: str) -> None:
        problem = FileProblem(result.row, field, detail)
        if self.problems[-1:] != [problem]:
            self.problems.append(problem)

    def _remark(self, result: Result, remark: str) -> None:
        self._remarks[remark].append(result.row)
