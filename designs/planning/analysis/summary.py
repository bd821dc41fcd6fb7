"""What the runs so far say, for people: the best orders, the effects, and how far to trust them."""

from dataclasses import replace

import numpy as np

from designs.planning.adaptive.assessment import Assessment, status_without_model
from designs.planning.adaptive.candidates import best_predicted
from designs.planning.adaptive.feasibility import Feasibility
from designs.planning.adaptive.first_runs import can_model, why_no_model
from designs.planning.adaptive.noise import noise_applies_at, noise_sd
from designs.planning.adaptive.run_log import RunLog
from designs.planning.analysis.choices import choices
from designs.planning.analysis.classical import classical_fits
from designs.planning.analysis.effects import Explanation, explain
from designs.planning.analysis.flexible_effects import explain_flexible
from designs.planning.analysis.lessons import lessons
from designs.planning.analysis.prediction import predictions
from designs.planning.analysis.profiles import curves, trade_offs
from designs.planning.analysis.protocol import protocol
from designs.planning.analysis.shifts import shifts
from designs.planning.arrays import Floats, Recipes
from designs.planning.fixed.efficiency import efficiency
from designs.planning.history import History
from designs.planning.model.confounding import confounded_blocks
from designs.planning.model.fitting import Fit
from designs.planning.model.posterior import Posterior
from designs.planning.model.validation import leave_one_out
from designs.planning.model.verdict import order_matters, shows_effect
from designs.planning.problem import Problem
from designs.planning.report import Analysis, EffectKind, OtherFindings, Reading
from designs.planning.weighing import as_counted

BEST_ORDERS = 10
CAUSES: dict[EffectKind, str] = {
    "adjacency": "which factors are neighbours",
    "precedence": "which factors come before which",
    "position": "the position of each factor",
    "presence": "which factors are used",
    "together": "which factors go in together",
}


def analyse(problem: Problem, history: History) -> Analysis:
    """Return all that the runs so far show: the verdict, the best recipes, the effects, the protocol and the fit."""
    problem, history = as_counted(problem, history)
    run_log = RunLog(problem, history)
    feasibility = Feasibility(run_log)
    basics = Analysis(
        "too_little_data",
        why_no_model(run_log),
        classical_fits=[] if problem.is_flexible else classical_fits(problem, history),
        d_efficiency=_efficiency_so_far(run_log) if problem.strategy == "fixed_design" else None,
        trade_offs=trade_offs(run_log),
    )
    if not can_model(run_log):
        warnings = status_without_model(run_log, feasibility).warnings
        return replace(basics, warnings=list(warnings), lessons=lessons(problem, history, None))

    assessment = Assessment(run_log, feasibility)
    ranking, model = assessment.ranking, assessment.ranking.model
    [recommended] = run_log.space.stack([ranking.best.recipe])
    readings = _readings(problem, history, ranking.fit)
    analysis = replace(
        basics,
        chance_better=assessment.chance_better,
        tolerance=assessment.tolerance,
        noise_sd=noise_sd(ranking),
        noise_at=noise_applies_at(ranking),
        best_orders=predictions(ranking, best_predicted(ranking, BEST_ORDERS)),
        loo_r_squared=_r_squared(
            [one for one in readings if len(history.measured[one.index].order) == problem.size]
        ),
        readings=readings,
        warnings=list(assessment.status.warnings),
        fit=ranking.fit.saved(history) | {"others": feasibility.saved()},
        shifts=shifts(model),
        lessons=lessons(problem, history, model),
        curves=curves(model, recommended),
        headroom=assessment.headroom,
        choices=choices(ranking, assessment.tolerance),
        others={
            other.response.name: _findings(other.fit, other.history, recommended)
            for other in feasibility.others
            if other.fit
        },
    )
    return _with_verdict(analysis, assessment, recommended)


def _with_verdict(analysis: Analysis, assessment: Assessment, recommended: Recipes) -> Analysis:
    """Add the verdict and its summary, the effects of order, and the protocol."""
    ranking = assessment.ranking
    problem, model = ranking.problem, ranking.model
    chance_sentence = (
        f"The chance that some {problem.noun} beats the best measured one by more than {analysis.tolerance:.3g} "
        f"is {analysis.chance_better:.0%}."
    )
    effects = None
    if not ranking.shows_effect:
        analysis = _without_effect(analysis, model)
    elif problem.variables and not order_matters(model):
        cause = "which factors go in, or when," if problem.is_flexible else "order"
        summary = f"The variables matter, but the runs show no effect of {cause} so far. {chance_sentence}"
        analysis = replace(analysis, verdict="effect", summary=summary)
    else:
        explanation = _explain(model, recommended)
        effects, subject = explanation.effects, "recipe" if problem.is_flexible else "order"
        analysis = replace(
            analysis,
            verdict="effect",
            summary=f"The {subject} matters, mostly through {CAUSES[explanation.kind]}. {chance_sentence}",
            effect_kind=explanation.kind,
            effect_shares=explanation.shares,
            effects=effects,
            effect_map=explanation.map,
        )
    of_others = {name: found.effects for name, found in analysis.others.items() if found.effects}
    if effects is None and of_others:
        analysis = replace(
            analysis, summary=f"{analysis.summary} The order does matter for {' and '.join(of_others)}."
        )
    return replace(analysis, protocol=protocol(ranking, assessment.tolerance, effects, of_others))


def _explain(model: Posterior, recommended: Recipes) -> Explanation:
    return (explain_flexible if model.observations.problem.is_flexible else explain)(model, recommended)


def _findings(fit: Fit, history: History, recommended: Recipes) -> OtherFindings:
    effects = _explain(fit.model, recommended).effects if shows_effect(fit, history) else []
    return OtherFindings(effects, curves(fit.model, recommended))


def _efficiency_so_far(run_log: RunLog) -> float | None:
    runs = run_log.space.stack(
        key for key in run_log.keys for _ in range(len(run_log.responses.get(key, ())) + run_log.pending[key])
    )
    return efficiency(run_log.space, runs, run_log.problem.model)


def _readings(problem: Problem, history: History, fit: Fit) -> list[Reading]:
    model = fit.model
    predicted = dict(
        zip(model.observations.indices.tolist(), leave_one_out(model).predicted.tolist(), strict=True)
    )
    predicted |= {index: model.estimate(history.measured[index].recipe) for index in fit.suspects}
    return [
        Reading(
            index,
            problem.names(run.order),
            run.value,
            predicted[index],
            index in fit.suspects,
            run.censored,
            problem.named_steps(run.order),
        )
        for index, run in enumerate(history.measured)
        if index in predicted
    ]


def _r_squared(readings: list[Reading]) -> float | None:
    """Return the leave-one-out R² over those of the runs that are neither censored nor suspected typos."""
    readings = [one for one in readings if not one.censored and not one.suspect]
    observed = np.array([reading.observed for reading in readings])
    if len(readings) < 3 or not np.ptp(observed) > 1e-100:
        return None
    misses = (observed - [reading.predicted for reading in readings]) / observed.std()
    return float(1 - (np.clip(misses, -1e6, 1e6) ** 2).mean())


def _without_effect(analysis: Analysis, model: Posterior) -> Analysis:
    observations, problem = model.observations, model.observations.problem
    values = observations.full_values
    count = len(values)
    if confounded_blocks(model):
        return replace(
            analysis, summary="The runs differ, but order and block cannot be told apart as the cause."
        )
    if count < 2 * (problem.size + len(problem.variables)):
        summary = (
            f"There is too little data to say whether the {problem.noun} matters. Runs of all the factors so "
            f"far: {count}."
        )
        return replace(analysis, summary=summary)
    if (numbers := int((observations.sides == 0).sum())) < problem.size and not observations.pass_fail:
        summary = (
            f"There is too little data to say whether the {problem.noun} matters: all but {numbers} of the "
            "responses lie at a bound or beyond a detection limit, which hides how far runs scatter."
        )
        return replace(analysis, summary=summary)
    return replace(analysis, verdict="no_effect", summary=_no_effect_summary(analysis, problem, values))


def _no_effect_summary(analysis: Analysis, problem: Problem, values: Floats) -> str:
    subject, count = "order or variables" if problem.variables else "order", len(values)
    if problem.is_flexible:
        subject = "the recipe"
    causes = " and ".join(
        sorted({"drift" if shift.kind == "drift" else "the blocks" for shift in analysis.shifts})
    )
    explanation = f"noise with {causes}" if causes else "noise alone"
    summary = (
        f"These {count} runs show no effect of {subject}: {explanation} "
        "could give their differences. A small or complicated effect could still show with more runs or with "
        "replicates."
    )
    if not np.ptp(values):
        summary = f"These {count} runs show no effect of {subject}: they all gave the same response."
    if any(reading.suspect for reading in analysis.readings):
        summary += (
            f" This leaves out what looks like a typo. If that is real, the {problem.noun} may well matter."
        )
    return summary
