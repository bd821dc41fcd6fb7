"""Filters and tags that every template has."""

import secrets
from collections.abc import Mapping
from datetime import datetime
from typing import Any, Literal
from urllib.parse import urlencode

from django import template
from django.conf import settings as django_settings
from django.middleware.csrf import get_token
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from designs.models import Experiment
from designs.planning.names import Written
from designs.planning.problem import Level
from designs.steps import steps_in
from oofa_site.pages import guides
from oofa_site.pages.forms.double_submission import FORM_KEY
from oofa_site.pages.overview import budget
from oofa_site.pages.wording import events, formatting, labels, recipes, settings
from runs.models import Run

FOLDED_ABOVE = 16
WORDY_ABOVE = 24
"""The mean length of names from which a recipe reads better as a list."""

register = template.Library()

register.filter("exact", formatting.exact)
register.filter("rounded", formatting.rounded)
register.filter("bounds", formatting.bounds_in_words)
register.filter("unit", formatting.with_unit)
register.filter("count", formatting.count)
register.filter("response_label", labels.response)
register.filter("goal_label", labels.goal)
register.filter("stage_label", lambda term: labels.STAGES[term])
register.filter("strategy_label", lambda term: labels.STRATEGIES[term])
register.filter("standing_label", labels.standing)
register.filter("recorded", labels.recorded)
register.filter("recorded_with_unit", labels.recorded_with_unit)
register.filter("recorded_other", labels.recorded_other)
register.filter("noun", labels.noun)
register.filter("constraint_in_words", labels.constraint)
register.filter("chance", formatting.chance)
register.filter("constraint_label", lambda term: labels.CONSTRAINTS[term])
register.filter("effect_label", lambda term: labels.EFFECTS[term])
register.filter("status_label", lambda term: labels.STATUSES[term])
register.filter("event_title", events.title)
register.filter("differences", events.differences)
register.filter("guide_url", guides.url_for)
register.filter("variable_in_words", settings.variable_in_words)
register.filter("total_in_words", settings.total_in_words)
register.filter("choices_in_words", settings.choices_in_words)
register.filter("steps", steps_in)
register.filter("step_names", recipes.step_names)
register.filter("is_partial", recipes.is_partial)
register.filter("letters", recipes.letters)
register.filter("flags", recipes.run_flags)
register.filter("is_beyond_budget", budget.is_beyond_budget)
register.filter("beyond_budget", budget.beyond_budget)


@register.filter
def failure_label(experiment: Experiment) -> str:
    """Return what to call a run that gave no response, in words that cannot be taken for the response Fail."""
    return "No result" if experiment.kind == "pass_fail" else "Failed"


@register.filter
def percent(share: float) -> str:
    return f"{share:z.0%}"


@register.filter
def expected_runs(experiment: Experiment) -> int:
    """Return how many runs the experiment is likely to take. A schedule that is not refined ends before its budget."""
    scheduled = 0 if experiment.refine else experiment.schedule_runs or 0
    return scheduled if experiment.state.measured < scheduled else experiment.max_runs


@register.simple_tag
def sends_mail() -> bool:
    return bool(django_settings.SENDS_MAIL)


@register.filter
def when(moment: datetime) -> SafeString:
    """Write a time in the server's zone. times.js then puts it into the reader's."""
    local = timezone.localtime(moment)
    return format_html(
        '<time datetime="{}">{} {}</time>', local.isoformat(), local.day, f"{local:%b %Y, %H:%M %Z}"
    )


@register.filter
def factor_link(name: str) -> SafeString:
    """Write a factor's name as a link to what the lab has learnt of it."""
    return format_html('<a href="{}?{}">{}</a>', reverse("pages:factor"), urlencode({"name": name}), name)


@register.filter
def order(written: Written, style: str = "") -> SafeString:
    """Write an order as a list, so that no name with a comma or an arrow in it can pass for two."""
    names = recipes.step_names(written)
    if style in ("large", "numbered") and any(name.isdigit() for name in names):
        style += " arrows"  # step numbers would be mistaken for the names
    items = format_html_join(" ", "<li>{}</li>", ((name,) for name in names))
    return format_html('<ol class="order {}">{}</ol>', style, items)


@register.inclusion_tag("pages/parts/recipe.html")
def recipe(
    experiment: Experiment,
    written: Written,
    values: Mapping[str, Level] | None,
    style: Literal["steps", "large", "numbered", "text"],
    *,
    described: bool = True,
    letters: Mapping[str, str] | None = None,
    shown_above: Mapping[str, Level] | None = None,
    run: Run | None = None,
    flagged: bool = True,
) -> dict[str, Any]:
    """Show an order with its amounts, conditions and flags. The style `text`, for tables, has no descriptions."""
    described = described and style != "text"
    names = recipes.step_names(written)
    return {
        "recipe": recipes.write(
            experiment,
            written,
            values or {},
            described=described,
            letters=letters or {},
            shown_above=shown_above or {},
            run=run,
        ),
        "style": style,
        "flagged": flagged,
        "arrows": style != "text" and any(name.isdigit() for name in names),
        "is_wordy": sum(map(len, names)) > WORDY_ABOVE * len(names),
        "is_folded": style == "text" and len(names) > FOLDED_ABOVE and not letters,
        "returns": experiment.shape == "cycle" and style in ("steps", "large"),
    }


@register.simple_tag(takes_context=True)
def form_guard(context: template.RequestContext) -> SafeString:
    """Write the CSRF token, and the key by which `forms.double_submission` knows a double click."""
    fields = (("csrfmiddlewaretoken", get_token(context.request)), (FORM_KEY, secrets.token_hex(12)))
    return format_html_join("", '<input type="hidden" name="{}" value="{}">', fields)
