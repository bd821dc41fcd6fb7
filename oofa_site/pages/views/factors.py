"""What the lab has learnt of each factor."""

from collections import Counter
from urllib.parse import urlencode

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from designs.planning import name_key
from oofa_site.pages.forms.finding import FactorsForm
from oofa_site.pages.history.topics import card, use_rows
from oofa_site.pages.views.base import Page
from oofa_site.pages.wording.formatting import count
from runs.history.agreement import topics_of
from runs.history.factors import count_uses, factor_index, uses_of
from runs.services.analysis import request_analysis

FACTORS_ON_A_PAGE = 100
EXPERIMENTS_ON_A_PAGE = 25
MOST_TOPICS = 30
MOST_ANALYSED = 50
"""How many analyses one press of the button asks for, so that planning is not kept waiting for long."""


class Factors(Page):
    template = "pages/history/factors.html"

    def get(self, request: HttpRequest) -> HttpResponse:
        form = FactorsForm(request.GET)
        form.full_clean()
        search = form.cleaned_data.get("search", "")
        return self.render(
            search=search, page=self.paginate(list(factor_index(self.user, search)), FACTORS_ON_A_PAGE)
        )


class OneFactor(Page):
    """The name is in the query, since a path could not hold every name."""

    template = "pages/history/factor.html"

    def admit(self) -> None:
        form = FactorsForm(self.request.GET)
        form.full_clean()
        self.name = form.cleaned_data.get("name", "")
        self.uses = uses_of(self.user, self.name)
        if not self.uses:
            raise Http404
        self.unanalysed = [use for use in self.uses if use.standing == "unanalysed"]

    def get(self, request: HttpRequest) -> HttpResponse:
        spellings, key = Counter(use.factor for use in self.uses), name_key(self.name)
        new_names = [name for name in spellings if name_key(name) != key]
        topics, page = topics_of(self.uses), self.paginate(self.uses, EXPERIMENTS_ON_A_PAGE)
        counts = count_uses(self.user, self.name)
        real = Counter(use.standing for use in self.uses if not use.simulated)
        return self.render(
            name=next((name for name, _ in spellings.most_common() if name not in new_names), self.name),
            new_names=new_names,
            real=counts["experiments"],
            examples=counts["examples"],
            is_cut=sum(counts.values()) > len(self.uses),
            undecided=real["open"] + real["no_effect"] + real["forced"],
            cards=[card(topic) for topic in topics[:MOST_TOPICS]],
            more_topics=max(0, len(topics) - MOST_TOPICS),
            page=page,
            rows=use_rows(list(page)),
        )

    def post(self, request: HttpRequest) -> HttpResponse:
        """Have the experiments analysed in the background, as opening each of them would."""
        asked = self.unanalysed[:MOST_ANALYSED]
        for use in asked:
            request_analysis(use.id)
        messages.success(
            request, f"Analysing {count(len(asked), 'experiment')}. Reload this page in a while."
        )
        return redirect(f"{reverse('pages:factor')}?{urlencode({'name': self.name})}")
