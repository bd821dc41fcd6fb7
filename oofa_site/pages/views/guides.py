"""Serving the guides. They hold nothing of any lab, so someone who cannot sign in may read them too."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from oofa_site.pages import guides


@require_safe
def guide(request: HttpRequest, name: str) -> HttpResponse:
    if (found := guides.find(name)) is None:
        raise Http404
    menu = [guides.find(each) for each in guides.MENU]
    return render(request, "pages/guide.html", {"guide": found, "menu": menu})


@require_safe
def picture(request: HttpRequest, name: str) -> HttpResponse:
    file = guides.FOLDER / "images" / f"{name}.png"
    if not file.is_file():
        raise Http404
    return HttpResponse(file.read_bytes(), content_type="image/png")
