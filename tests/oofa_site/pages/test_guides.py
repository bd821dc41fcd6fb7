import re
from itertools import pairwise
from urllib.parse import urljoin

import pytest
from markdown_it import MarkdownIt

from oofa_site.pages import guides
from oofa_site.pages.urls import urlpatterns
from tests.oofa_site.pages.visitor import Visitor
from tests.support.servers import ROOT

PAGES = sorted(guides.FOLDER.glob("*.md"))


def guide_of(page):
    return re.search(r'href="([^"]*)">Guide<', page.html)[1]


def assert_leads_somewhere(client, link):
    path, _, section = link.partition("#")
    reply = client.get(path)
    assert reply.status_code == 200, link
    assert not section or f'id="{section}"' in reply.text, link


def links_in(file):
    inline = [
        child for token in MarkdownIt("js-default").parse(file.read_text()) for child in token.children or []
    ]
    links = [
        token.attrs.get("href") or token.attrs["src"]
        for token in inline
        if token.type in ("link_open", "image")
    ]
    return [link for link in links if not link.startswith("https:")]


def anchors_on_a_git_host(file):
    """GitHub lowers a heading's case, drops its punctuation, and turns each space into a hyphen."""
    tokens = MarkdownIt("js-default").parse(file.read_text())
    headings = [text.content for tag, text in pairwise(tokens) if tag.type == "heading_open"]
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_a_page_links_to_its_guide(as_pi, cities):
    assert guide_of(as_pi.open(f"/experiments/{cities}/")) == "/guides/results.md"
    assert guide_of(as_pi.open(f"/experiments/{cities}/bench/")) == "/guides/technician.md"
    assert guide_of(as_pi.open("/nowhere/")) == "/guides/index.md"
    assert "At the bench" in Visitor().open(guide_of(Visitor().open("/sign-in/"))).text


def test_every_route_has_a_guide_that_exists(client):
    names = {pattern.name for pattern in urlpatterns}
    assert {route for routes in guides.ROUTES.values() for route in routes} <= names
    for link in set(map(guides.url_for, names)):
        assert_leads_somewhere(client, link)


@pytest.mark.parametrize("file", [page.name for page in PAGES])
def test_a_guides_links_and_pictures_work_offline(client, file):
    html = client.get(f"/guides/{file}").text.partition("<article")[2]
    assert "<h1" in html
    assert " style=" not in html
    assert 'src="http' not in html
    for link in set(re.findall(r'(?:href|src)="(?!https:)([^"]+)"', html)):
        assert_leads_somewhere(client, urljoin(f"/guides/{file}", link))


@pytest.mark.parametrize("file", [ROOT / "README.md", *PAGES], ids=lambda file: file.name)
def test_links_work_on_a_git_host(file):
    for link in links_in(file):
        path, _, section = link.partition("#")
        target = file.parent / path if path else file
        assert target.is_file(), link
        assert not section or section in anchors_on_a_git_host(target), link


@pytest.mark.parametrize("file", PAGES, ids=lambda file: file.name)
def test_each_heading_has_an_anchor_of_its_own_and_the_same_as_on_a_git_host(file):
    served = re.findall(r'<h\d id="([^"]*)"', guides.find(file.stem).html)
    assert served == anchors_on_a_git_host(file)
    assert len(set(served)) == len(served)


def test_the_index_lists_every_page():
    assert {"index.md", *links_in(guides.FOLDER / "index.md")} == {page.name for page in PAGES}


@pytest.mark.parametrize(
    "name",
    [
        "api",
        "architecture",
        "changing-course",
        "deployment",
        "files",
        "integration",
        "method",
        "pi",
        "planner",
        "planner-benchmark",
        "real-labs",
        "recipe-model",
        "recipes",
        "service-benchmarks",
        "technician",
    ],
)
def test_a_guide_that_may_be_bookmarked_keeps_its_address(client, name):
    assert client.get(f"/guides/{name}.md").status_code == 200


@pytest.mark.parametrize("path", ["nothing.md", "images/nothing.png", "pi.txt"])
def test_an_unknown_guide_is_not_found(client, path):
    assert client.get(f"/guides/{path}").status_code == 404
