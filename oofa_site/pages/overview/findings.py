"""What the overview and the report show of an experiment. Each part is worked out when a template asks for it."""

from collections.abc import Mapping
from statistics import fmean
from typing import Any

from django.utils.functional import cached_property
from django.utils.safestring import SafeString

from accounts.models import User
from designs.models import Experiment
from oofa_site.pages.charts.curves import Profile, profiles
from oofa_site.pages.charts.effects import heat_map
from oofa_site.pages.charts.intervals import interval_rows
from oofa_site.pages.charts.model import fit_chart
from oofa_site.pages.charts.progress import progress_chart
from oofa_site.pages.charts.route import route_chart
from oofa_site.pages.charts.svg import Chart
from oofa_site.pages.charts.trade_offs import trade_off_chart
from oofa_site.pages.overview.confirmation import ConfirmationCard
from oofa_site.pages.overview.key_numbers import Figure, figures
from oofa_site.pages.overview.own_runs import OwnRun, own_runs, recipe_of
from oofa_site.pages.overview.protocol import Rule, rules_of
from oofa_site.pages.overview.verdict import close_call, estimated_result, judge
from oofa_site.pages.wording import labels
from oofa_site.pages.wording.estimates import Measure, measures_of
from oofa_site.pages.wording.formatting import count, rounded, with_unit
from oofa_site.pages.wording.recipes import is_partial
from runs.models import Run
from runs.queries import lessons_for, runs_of, sources_of
from runs.services.analysis import Report, explains

TRUST = {
    0.7: "The model predicts new runs well.",
    0.3: "The model predicts new runs only roughly.",
    float("-inf"): "The model cannot predict new runs yet.",
}
"""Words for a leave-one-out R² above each number."""
FEWEST_REPEATS = 3
"""With fewer, the scatter of runs cannot be told from small effects."""


class Findings:
    def __init__(self, user: User, experiment: Experiment, report: Report | None) -> None:
        """`report` is None if the analysis has not been asked for."""
        self.user, self.experiment, self.report = user, experiment, report
        # An older analysis beside a newer result could contradict it.
        self.analysis: Mapping[str, Any] = (report.data or {}) if report and report.state == "ready" else {}
        self.evidence = self.analysis.get("verdict")
        self.verdict = judge(experiment, self.evidence, self.analysis)
        self.leader = estimated_result(experiment, self.analysis) if self.verdict.badge else None
        self.measures = measures_of(experiment)

    @property
    def is_awaited(self) -> bool:
        """Whether a plan or an analysis is under way."""
        return self.experiment.state.waiting or (self.report is not None and self.report.state == "computing")

    @cached_property
    def measured(self) -> list[Run]:
        recipe = ("order", "step_sizes", "variables")
        columns = ("experiment", "number", "well", *recipe, "value", "readings", "censored", "others")
        return list(runs_of(self.experiment).filter(status=Run.Status.MEASURED).only(*columns))

    @cached_property
    def leading_runs(self) -> list[Run]:
        return [run for run in self.measured if self._leads(recipe_of(run))]

    @cached_property
    def own_runs(self) -> list[OwnRun]:
        return own_runs(self.experiment, self.measures, self.leading_runs)

    @cached_property
    def protocol(self) -> Mapping[str, Any] | None:
        """The analysis's protocol, unless it is about another order than the one that the page recommends."""
        protocol: Mapping[str, Any] | None = self.analysis.get("protocol")
        if protocol and self.leader and not self._leads_analysis:
            return None
        return protocol

    @cached_property
    def choices(self) -> list[Mapping[str, Any]]:
        """Which factors earn their place, can be dropped or may be premixed, if that is about the recipe shown."""
        choices = self.analysis.get("choices")
        if not (choices and self.leader and self._leads_analysis):
            return []
        return list(choices)

    @property
    def _leads_analysis(self) -> bool:
        assert self.leader
        return explains(self.experiment, self.analysis["best_orders"], self.leader)

    @cached_property
    def rules(self) -> list[Rule]:
        return rules_of(self.experiment, self.measures, self.protocol) if self.protocol else []

    @cached_property
    def effects(self) -> list[tuple[Measure, list[Mapping[str, Any]]]]:
        """Each response that has clear effects of order, with those effects."""
        return [(measure, found["effects"]) for measure, found in self._by_response if found.get("effects")]

    @cached_property
    def confirmation(self) -> ConfirmationCard:
        return ConfirmationCard(self.experiment, self.measures, self.analysis if self.leader else {})

    @cached_property
    def figures(self) -> list[Figure]:
        if self.leader and (self.leader["interval"] or self.evidence):
            return figures(self.experiment, self.measures, self.leader)
        if self.evidence != "no_effect":
            return []
        full = [run for run in self.measured if not is_partial(self.experiment, run.order)]
        found = [Figure("Gain over the baseline", "None found")] if self.experiment.baseline else []
        if full and not any(run.censored for run in full):
            main, mean = self.measures.main, fmean(run.value or 0 for run in full)
            found.insert(0, Figure(f"{main.name}, mean of {count(len(full), 'run')}", main.mean(mean)))
        return found

    @cached_property
    def warnings(self) -> dict[str, list[Mapping[str, Any]]]:
        """The warnings to show, each with the constraints that would answer it."""
        state = self.experiment.state
        return {
            warning: [offer["rule"] for offer in state.offers if offer["warning"] == warning]
            for warning in (*state.warnings, *self.analysis.get("warnings", ()))
            if not self.verdict.says(warning)
        }

    @cached_property
    def progress(self) -> Chart | None:
        with_best = self.evidence != "no_effect" and not self.measures.main.is_chance
        return progress_chart(self.experiment, self.measured, self.measures.limited, with_best=with_best)

    @cached_property
    def route(self) -> Chart | None:
        return route_chart(self.experiment, self.leader["order"] if self.leader else ())

    @cached_property
    def sources(self) -> list[Experiment]:
        return sources_of(self.user, self.experiment)

    @cached_property
    def lessons(self) -> list[dict[str, Any]]:
        return lessons_for(self.user, self.experiment, self.analysis)

    @cached_property
    def best_orders(self) -> list[dict[str, Any]]:
        if self.evidence == "no_effect":
            return []
        main = self.measures.main
        return [
            {**row, "leads": self._leads(row), "mean": main.mean(row["observed"]) if row["runs"] else ""}
            for row in interval_rows(main, self.analysis.get("best_orders", ()))
        ]

    @cached_property
    def is_close_call(self) -> bool:
        return self.evidence == "effect" and close_call(self.analysis["best_orders"])

    @cached_property
    def heat_map(self) -> SafeString | None:
        return heat_map(self.analysis.get("effect_map"))

    @cached_property
    def profiles(self) -> list[tuple[Measure, list[Profile]]]:
        """Each response that has curves, with a profile for each variable."""
        chosen = self.leader["variables"] if self.leader else {}
        return [
            (measure, profiles(self.experiment, measure, found["curves"], chosen))
            for measure, found in self._by_response
            if found.get("curves")
        ]

    @cached_property
    def trade_offs(self) -> dict[str, Chart]:
        points = {one["name"]: one["points"] for one in self.analysis.get("trade_offs", ()) if one["points"]}
        breaking = {run.number for run in self.measured if points and run.breaks}
        circled = {run.number: self.verdict.badge for run in self.leading_runs}
        return {
            other.name: trade_off_chart(self.measures.main, other, points[other.name], breaking, circled)
            for other in self.measures.others
            if other.name in points
        }

    @cached_property
    def fit(self) -> Chart | None:
        return fit_chart(self.experiment, self.analysis.get("readings", ()))

    @cached_property
    def trust(self) -> str:
        share = self.analysis.get("loo_r_squared")
        if share is None or self.evidence != "effect":
            return ""
        return next(words for least, words in TRUST.items() if share > least)

    @cached_property
    def scatter(self) -> str:
        noise, main = self.analysis.get("noise_sd"), self.measures.main
        if not noise or main.is_chance or not round(noise, (main.decimals or 0) + 1):
            return ""
        repeats = len(self.measured) - len({run.recipe for run in self.measured})
        if self.experiment.noise_sd is None and repeats < FEWEST_REPEATS:
            return ""
        size = with_unit(rounded(noise, 2), main.difference_unit)
        scatter = (
            f"Runs of the same {labels.noun(self.experiment)} scatter by about ±\N{NO-BREAK SPACE}{size}"
        )
        if (level := self.analysis["noise_at"]) is None:
            return f"{scatter} (one standard deviation)."
        where = f"where {main.name} is about {with_unit(rounded(level, 3), main.unit)}"
        return f"{scatter} (one standard deviation) {where}. At other values the scatter differs."

    @cached_property
    def tolerance(self) -> str:
        main, tolerance = self.measures.main, self.analysis.get("tolerance") or 0
        return with_unit(rounded(100 * tolerance if main.is_chance else tolerance, 2), main.difference_unit)

    @cached_property
    def suspects(self) -> list[Run]:
        numbers = {
            reading["run_number"] for reading in self.analysis.get("readings", ()) if reading["suspect"]
        }
        return [run for run in self.measured if run.number in numbers]

    @cached_property
    def classical_fits(self) -> list[Mapping[str, Any]]:
        return [model for model in self.analysis.get("classical_fits", ()) if not model["reason"]]

    @property
    def _by_response(self) -> list[tuple[Measure, Mapping[str, Any]]]:
        """Each response that has a model, with its `effects` and `curves`."""
        others = self.analysis.get("others", {})
        modelled = [(one, others[one.name]) for one in self.measures.others if one.name in others]
        return [(self.measures.main, self.analysis), *modelled]

    def _leads(self, recipe: Mapping[str, Any]) -> bool:
        return bool(self.leader and self.experiment.are_alike(recipe, self.leader))
