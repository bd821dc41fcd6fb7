"""The pages under docs/ as HTML, and which of them explains each page."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from django.urls import reverse
from django.utils.safestring import SafeString, mark_safe
from django.utils.text import slugify
from markdown_it import MarkdownIt
from markdown_it.token import Token

PACKAGE = Path(__file__).parents[1]
# A wheel has them inside the package, and a checkout beside it.
FOLDER = PACKAGE / "docs" if (PACKAGE / "docs").is_dir() else PACKAGE.parent / "docs"

MAIN = ("pi", "changing-course", "recipes", "technician", "files", "real-labs", "planner", "integration")
"""Those that every guide links to."""
ROUTES = {
    "pi#set-up-the-project": ("projects", "new_project", "members", "new_password"),
    "pi#create-an-experiment": ("new_experiment",),
    "pi#read-the-result": ("experiment", "analysis"),
    "pi#try-a-what-if": ("what_if",),
    "pi#find-runs-and-experiments": ("runs",),
    "pi#steer-and-keep-records": ("trail", "report", "budget", "stop"),
    "technician": (
        *("bench", "sheet", "add_run", "other_order", "others", "run", "correct", "void", "fail", "note"),
        *("sign_in", "password"),
    ),
    "changing-course": ("settings", "rename", "queue"),
    "files": ("import",),
    "integration": ("tokens",),
}
"""The names of the routes that each guide explains. Any other gets the PI's guide."""


@dataclass(frozen=True)
class Guide:
    name: str
    title: str
    html: SafeString


def url_for(route: str) -> str:
    place = next((place for place, routes in ROUTES.items() if route in routes), "pi")
    name, mark, section = place.partition("#")
    return reverse("pages:guide", args=[name]) + mark + section


def find(name: str) -> Guide | None:
    file = FOLDER / f"{name}.md"
    return _render(name, file.read_text(encoding="utf-8")) if file.is_file() else None


@lru_cache(maxsize=32)
def _render(name: str, text: str) -> Guide:
    markdown = MarkdownIt("js-default")  # tables, and no raw HTML
    tokens = markdown.parse(text)
    for place, token in enumerate(tokens):
        token.attrs.pop("style", None)  # a column's alignment, which the Content-Security-Policy would refuse
        if token.type == "heading_open":
            token.attrSet("id", slugify(tokens[place + 1].content))
        if token.type in ("table_open", "fence"):
            token.attrSet("tabindex", 0)  # they may scroll sideways
        _unlink_source_files(token.children or [])
    return Guide(name, tokens[1].content, mark_safe(markdown.renderer.render(tokens, markdown.options, {})))


def _unlink_source_files(inline: list[Token]) -> None:
    for token in inline:
        if token.type == "link_open" and str(token.attrs["href"]).startswith("../"):
            del token.attrs["href"]
