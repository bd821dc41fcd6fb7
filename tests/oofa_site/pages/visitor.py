"""A browser without scripts: it reads pages, and sends their forms with the fields that they really have."""

import re
from html import unescape
from html.parser import HTMLParser
from urllib.parse import urljoin

from django.test import Client

from tests.support.api import work


class Forms(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.forms, self._open = [], None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self._open, attributes = tag, dict(attributes)
        if tag == "form":
            self.forms.append(
                {"action": attributes.get("action", ""), "fields": {}, "names": set(), "buttons": {}}
            )
        if not self.forms:
            return
        form, name = self.forms[-1], attributes.get("name")
        form["names"].add(name)
        if tag == "button":
            self._button = {name: attributes["value"]} if name else {}
        elif tag in ("select", "textarea"):
            self._values, self._first = form["fields"].setdefault(name, []), True
            self._values.append("")
        elif tag == "option" and (self._first or "selected" in attributes):
            self._values[-1], self._first = attributes["value"], False
        elif tag == "input" and attributes["type"] != "file":
            ticked = attributes["type"] in ("radio", "checkbox")
            if not ticked or "checked" in attributes:
                form["fields"].setdefault(name, []).append(attributes.get("value", "on" if ticked else ""))

    def handle_data(self, data):
        if self._open == "textarea":
            self._values[-1] = data.removeprefix("\n")
        elif self._open == "button" and self.forms:
            self.forms[-1]["buttons"].setdefault(data.strip(), self._button)

    def handle_endtag(self, tag):
        self._open = None


class Seen:
    """A page as it was loaded. Like a tab, it can grow stale."""

    def __init__(self, client, response):
        self.client, self.response, self.status = client, response, response.status_code
        self.path = response.request["PATH_INFO"]
        self.url = f"{self.path}?{response.request['QUERY_STRING']}"
        self.html = response.content.decode()
        self.text = re.sub(r"\s+", " ", unescape(re.sub(r"<[^>]*>", " ", self.html)))

    def form(self, button):
        [form, *_] = [form for form in Forms(self.html).forms if button in form["buttons"]]
        return form

    def press(self, button, typed=None, **more):
        form, typed = self.form(button), {**(typed or {}), **more}
        assert set(typed) <= form["names"], f"The form has only {form['names']}"
        data = {**form["fields"], **form["buttons"][button], **typed}
        data = {name: value for name, value in data.items() if value is not None}
        return Seen(self.client, self.client.post(urljoin(self.url, form["action"]), data, follow=True))


class Visitor:
    def __init__(self, user=None):
        self.client = Client(enforce_csrf_checks=True)
        if user:
            self.client.force_login(user)

    def open(self, url):
        work()
        return Seen(self.client, self.client.get(url, follow=True))


def click(visitor, path, **fields):
    token = visitor.open("/tokens/").client.cookies["csrftoken"].value
    return Seen(
        visitor.client, visitor.client.post(path, {"csrfmiddlewaretoken": token, **fields}, follow=True)
    )


def confirmed(page):
    """The page that follows once any question about withdrawing runs is answered with yes."""
    button = re.search("Withdraw the runs? and [^<]+", page.html)
    return page.press(button[0]) if button else page
