import re
from urllib.parse import urljoin

import pytest

from oofa_site.pages import guides
from oofa_site.pages.urls import urlpatterns
from tests.oofa_site.pages.visitor import Visitor


def guide_of(page):
    return re.search(r'href="([^"]*)">Guide<', page.html)[1]


def assert_leads_somewhere(client, link):
    path, _, section = link.partition("#")
    reply = client.get(path)
    assert reply.status_code == 200, link
    assert not section or f'id="{section}"' in reply.text, link


def test_a_page_links_to_its_guide(as_pi, cities):
    assert guide_of(as_pi.open(f"/experiments/{cities}/")) == "/guides/pi.md#read-the-result"
    assert guide_of(as_pi.open(f"/experiments/{cities}/bench/")) == "/guides/technician.md"
    assert guide_of(as_pi.open("/nowhere/")) == "/guides/pi.md"
    assert "At the bench" in Visitor().open(guide_of(Visitor().open("/sign-in/"))).text


def test_every_route_has_a_guide_that_exists(client):
    names = {pattern.name for pattern in urlpatterns}
    assert {route for routes in guides.ROUTES.values() for route in routes} <= names
    for link in set(map(guides.url_for, names)):
        assert_leads_somewhere(client, link)


@pytest.mark.parametrize("file", sorted(file.name for file in guides.FOLDER.glob("*.md")))
def test_a_guides_links_and_pictures_work_offline(client, file):
    html = client.get(f"/guides/{file}").text.partition("<article")[2]
    assert "<h1" in html
    assert " style=" not in html
    assert 'src="http' not in html
    for link in set(re.findall(r'(?:href|src)="(?!https:)([^"]+)"', html)):
        assert_leads_somewhere(client, urljoin(f"/guides/{file}", link))


@pytest.mark.parametrize("path", ["nothing.md", "images/nothing.png", "pi.txt"])
def test_an_unknown_guide_is_not_found(client, path):
    assert client.get(f"/guides/{path}").status_code == 404
