"""The pages under docs/ as HTML, and which of them explains each page of the site."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from django.urls import reverse
from django.utils.safestring import SafeString, mark_safe
from django.utils.text import slugify
from markdown_it import MarkdownIt
from markdown_it.token import Token

PACKAGE = Path(__file__).parents[1]
# A wheel has the docs inside the package, and a checkout has them beside it.
FOLDER = PACKAGE / "docs" if (PACKAGE / "docs").is_dir() else PACKAGE.parent / "docs"

MENU = (
    "index",
    "tutorial",
    "pi",
    "people",
    "choosing-factors",
    "recipes",
    "technician",
    "plates",
    "robots",
    "reader-files",
    "files",
    "results",
    "confirming",
    "changing-course",
    "history",
    "integration",
    "glossary",
)
"""The guides in the menu beside every guide. The index leads to the rest."""
ROUTES = {
    "pi#set-up-the-project": ("projects", "new_project", "members"),
    "pi#give-a-colleague-a-new-password": ("new_password",),
    "pi#create-an-experiment": ("new_experiment",),
    "pi#find-runs": ("runs",),
    "pi#steer-and-keep-records": ("trail", "budget", "stop"),
    "results": ("experiment", "analysis"),
    "results#try-a-what-if": ("what_if",),
    "technician": ("bench", "sheet", "run"),
    "technician#work-in-whole-batches": ("close_batch",),
    "changing-course#confirm-withdrawals": ("add_constraint",),
    "technician#add-responses-that-come-later": ("others",),
    "technician#when-something-goes-wrong": ("add_run", "other_order", "correct", "void", "fail", "note"),
    "technician#manage-your-account": ("sign_in", "password"),
    "people": ("invite", "join", "mail", "change_address", "forgotten_password", "reset_password"),
    "changing-course": ("settings",),
    "changing-course#rename-a-factor": ("rename",),
    "changing-course#queue-an-order-of-your-own": ("queue",),
    "plates": ("plates", "plate", "plate_settings", "plate_download"),
    "plates#lay-it-out": ("lay_out",),
    "plates#pipette": ("pipetting",),
    "plates#read-it-back": ("read_plate",),
    "plates#controls": ("leave_out",),
    "history#see-what-is-known-about-a-factor": ("factors", "factor"),
    "history#sign-off-a-report": ("report",),
    "files": ("import",),
    "integration": ("tokens",),
}
"""The names of the routes that each guide or section explains. Any other route gets the index."""


@dataclass(frozen=True)
class Guide:
    name: str
    title: str
    html: SafeString


def url_for(route: str) -> str:
    """Return the URL of the guide, or of its section, that explains the route of this name."""
    place = next((place for place, routes in ROUTES.items() if route in routes), "index")
    name, mark, section = place.partition("#")
    return reverse("pages:guide", args=[name]) + mark + section


def find(name: str) -> Guide | None:
    """Return docs/NAME.md as HTML, or None if there is no such file."""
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
            token.attrSet("tabindex", 0)  # so that the keyboard can scroll them sideways
        _unlink_source_files(token.children or [])
    return Guide(name, tokens[1].content, mark_safe(markdown.renderer.render(tokens, markdown.options, {})))


def _unlink_source_files(inline: list[Token]) -> None:
    """Turn links to files outside docs/ into plain text, since the service does not serve those files."""
    for token in inline:
        if token.type == "link_open" and str(token.attrs["href"]).startswith("../"):
            del token.attrs["href"]
