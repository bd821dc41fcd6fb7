"""Every route and page, through every kind of caller."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, resolve

from accounts import links
from accounts.models import Project, Role, Token, User
from runs.models import Delivery, Event
from runs.plates.downloads import DOWNLOADS
from runs.services.invitations import invite
from tests.oofa_site.pages.reading_routes import READING
from tests.support.access import Row, form

CALLERS = ("anonymous", "outsider", "viewer", "technician", "pi")
ORDER = ["A", "B", "C"]
WHY = {"reason": "Checked"}
NEW = {"project": "lab", "factors": ORDER}


API = [
    Row("GET", "schema/", "anonymous"),
    Row("GET", "docs/", "anonymous"),
    Row("GET", "experiments/", "outsider"),
    Row("POST", "experiments/", "pi", NEW, outsider=400),
    Row("POST", "experiments/preview/", "viewer", NEW, outsider=400),
    Row("GET", "experiments/{experiment}/", "viewer"),
    Row("PATCH", "experiments/{experiment}/", "pi", {"name": "Renamed"}),
    Row("POST", "experiments/{experiment}/rename/", "pi", {"factor": "A", "name": "Acid"}),
    Row("POST", "experiments/{experiment}/stop/", "pi"),
    Row("POST", "experiments/{experiment}/resume/", "pi"),
    Row("POST", "experiments/{design}/replan/", "pi"),
    Row("POST", "experiments/{design}/close-batch/", "technician"),
    Row("POST", "experiments/{experiment}/confirm/", "pi"),
    Row("GET", "experiments/{experiment}/confirmations/", "viewer"),
    Row("GET", "experiments/{experiment}/next/", "viewer"),
    Row("GET", "experiments/{experiment}/runs/", "viewer"),
    Row("POST", "experiments/{experiment}/runs/", "technician", {"order": ORDER, "value": 1}),
    Row(
        "POST",
        "experiments/{experiment}/responses/",
        "technician",
        {"responses": [{"order": ORDER, "value": 1}]},
    ),
    Row("POST", "experiments/{experiment}/import/", "technician", b"order,response\nA > B > C,77\n"),
    Row("GET", "experiments/{experiment}/export.csv", "viewer"),
    Row("GET", "experiments/{experiment}/export.xlsx", "viewer"),
    Row("GET", "experiments/{experiment}/export.json", "viewer"),
    Row("GET", "experiments/{experiment}/analysis/", "viewer"),
    Row("POST", "experiments/{experiment}/predict/", "viewer", {"orders": [ORDER]}),
    Row("GET", "experiments/{experiment}/events/", "viewer"),
    Row("GET", "experiments/{design}/plates/", "viewer"),
    Row("POST", "experiments/{design}/plates/", "technician"),
    Row("GET", "plates/{plate}/", "viewer"),
    Row("PATCH", "plates/{plate}/", "technician", {"wait_seconds": 60}),
    *(Row("GET", f"plates/{{plate}}/{name}", "viewer") for name in DOWNLOADS),
    Row("POST", "plates/{plate}/import/", "technician", b",1,2,3\nA,1,1,1\nB,1,1,1\n"),
    Row("GET", "factors/", "outsider"),
    Row("GET", "factors/findings/?name=A", "viewer"),
    Row("GET", "runs/", "outsider"),
    Row("GET", "runs/{pending}/", "viewer"),
    Row("PATCH", "runs/{pending}/", "technician", {"note": "Started"}),
    Row("POST", "runs/{pending}/response/", "technician", {"value": 1}),
    Row("POST", "runs/{pending}/fail/", "technician", WHY),
    Row("POST", "runs/{technicians}/correct/", "technician", {"value": 9, **WHY}),
    Row("POST", "runs/{technicians}/void/", "technician", WHY),
    Row("POST", "runs/{pis}/correct/", "pi", {"value": 9, **WHY}),
    Row("POST", "runs/{pis}/void/", "pi", WHY),
    Row("GET", "events/", "outsider"),
    Row("GET", "webhooks/", "outsider"),
    Row("POST", "webhooks/", "pi", {"project": "lab", "url": "http://127.0.0.1/"}, outsider=400),
    Row("GET", "webhooks/{webhook}/", "pi"),
    Row("PATCH", "webhooks/{webhook}/", "pi", {"active": False}),
    Row("DELETE", "webhooks/{webhook}/", "pi"),
    Row("GET", "webhooks/{webhook}/deliveries/", "pi"),
    Row("POST", "webhooks/{webhook}/deliveries/{delivery}/resend/", "pi"),
    Row("GET", "tokens/", "outsider"),
    Row("POST", "tokens/", "outsider", {"name": "Mine"}),
    Row("DELETE", "tokens/{own_token}/", "outsider"),
    Row("GET", "projects/", "outsider"),
    Row("POST", "projects/", "pi", {"slug": "new"}, outsider=201),
    Row("GET", "projects/lab/", "viewer"),
    Row("GET", "projects/lab/members/", "viewer"),
    Row("POST", "projects/lab/members/", "pi", {"username": "viewer", "role": "pi"}),
    Row("DELETE", "projects/lab/members/viewer/", "pi"),
    Row("GET", "projects/lab/events/", "pi"),
]


PAGES = [
    Row("GET", "healthz", "anonymous"),
    Row("GET", "readyz", "anonymous"),
    *form("sign-in/", "anonymous"),
    Row("POST", "sign-out/", "anonymous"),
    *form("password/", "outsider"),
    *form("password/forgotten/", "anonymous"),
    *form("password/reset/{reset_id}/{reset_token}/", "anonymous"),
    *form("join/{invitation}/{invitation_token}/", "anonymous"),
    *form("mail/", "outsider"),
    *form("mail/address/", "outsider"),
    *form("mail/address/{address_token}/", "outsider"),
    Row("POST", "sign-in/provider/", "anonymous"),
    Row("GET", "accounts/oidc/sso/login/callback/", "anonymous"),
    Row("POST", "provider/connect/", "outsider"),
    Row("POST", "provider/disconnect/", "outsider"),
    Row("POST", "projects/lab/invitations/", "pi"),
    Row("POST", "projects/lab/invitations/{invitation}/withdraw/", "pi"),
    *form("tokens/", "outsider"),
    Row("POST", "tokens/{own_token}/revoke/", "outsider"),
    Row("GET", "projects/", "outsider"),
    *form("projects/new/", "pi", outsider=200),
    *form("projects/lab/members/", "pi"),
    Row("POST", "projects/lab/members/{viewer}/remove/", "pi"),
    Row("POST", "projects/lab/members/{viewer}/password/", "pi"),
    Row("POST", "projects/lab/examples/", "pi"),
    *form("experiments/new/", "pi", outsider=200),
    *READING,
    *form("experiments/{experiment}/bench/", "technician"),
    *form("experiments/{experiment}/runs/new/", "technician"),
    *form("experiments/{experiment}/bench/later/", "technician"),
    *form("experiments/{experiment}/bench/close/", "technician"),
    Row("POST", "experiments/{experiment}/bench/acknowledge/", "technician"),
    *form("experiments/{experiment}/queue/", "technician"),
    *form("experiments/{experiment}/import/", "technician"),
    *form("experiments/{experiment}/settings/", "pi"),
    *form("experiments/{experiment}/budget/", "pi"),
    *form("experiments/{experiment}/rename/", "pi"),
    Row("POST", "experiments/{experiment}/rules/", "pi"),
    Row("POST", "experiments/{experiment}/archive/", "pi"),
    Row("POST", "experiments/{experiment}/unarchive/", "pi"),
    *form("experiments/{experiment}/stop/", "pi"),
    Row("POST", "experiments/{experiment}/resume/", "pi"),
    Row("POST", "experiments/{experiment}/replan/", "pi"),
    Row("POST", "experiments/{experiment}/confirm/", "pi"),
    Row("GET", "experiments/{design}/plates/", "viewer"),
    *form("experiments/{design}/plates/new/", "technician"),
    Row("GET", "plates/{plate}/", "viewer"),
    Row("GET", "plates/{plate}/pipetting/", "viewer"),
    Row("GET", "plates/{plate}/download/ot2/", "viewer"),
    *form("plates/{plate}/settings/", "technician"),
    *form("plates/{plate}/leave-out/", "technician"),
    *form("plates/{plate}/read/", "technician"),
    Row("GET", "runs/{pending}/", "viewer"),
    *form("runs/{pending}/other-order/", "technician"),
    *form("runs/{pending}/fail/", "technician"),
    *form("runs/{pending}/note/", "technician"),
    *form("runs/{technicians}/correct/", "technician"),
    *form("runs/{technicians}/void/", "technician"),
    *form("runs/{pis}/correct/", "pi"),
    *form("runs/{pis}/void/", "pi"),
]
TABLE = [row._replace(path=f"/api/v1/{row.path}") for row in API] + [
    row._replace(path=f"/{row.path}") for row in PAGES
]


def views(patterns):
    for pattern in patterns:
        yield from views(pattern.url_patterns) if isinstance(pattern, URLResolver) else [pattern.callback]


def test_the_table_has_every_route():
    listed = {(resolve(re.sub(r"{\w+}", "1", row.path.partition("?")[0])).func, row.method) for row in TABLE}
    missing = []
    for view in views(get_resolver().url_patterns):
        kind = getattr(view, "view_class", None)
        methods = [name for name in kind.http_method_names if hasattr(kind, name)] if kind else ["get"]
        for method in {name.upper() for name in methods} - {"HEAD", "OPTIONS"}:
            if (view, method) not in listed and view is not resolve("/api/v1/nowhere/").func:
                missing.append(f"{method} {kind or view}")
    assert not missing


@pytest.fixture
def ids(pi, technician, viewer):
    webhook = pi.post("webhooks/", {"url": "http://127.0.0.1/"}, 201)["id"]
    experiment = pi.create(
        name="Confidential", factors=ORDER, strategy="adaptive", replicates=3, stop_early=False
    )
    design = pi.create(
        name="Confidential plate", factors=ORDER, strategy="fixed_design", whole_batches=True, batch_size=4
    )
    plate = {"wells": 6, "runs": [pi.pending(design)[0]["id"]], "volumes": dict.fromkeys(ORDER, 50)}
    invitation = invite(pi.user, Project.objects.get(slug="lab"), "new@lab.example", Role.VIEWER)
    forgetful = User.objects.create_user("forgetful")
    return {
        "experiment": experiment,
        "design": design,
        "plate": pi.post(f"experiments/{design}/plates/", plate, 201)["id"],
        "technicians": technician.play(experiment, lambda order: order.index("A"), runs=11)[0]["id"],
        "pis": pi.play(experiment, lambda order: order.index("A"), runs=1)[0]["id"],
        "pending": pi.pending(experiment)[0]["id"],
        "webhook": webhook,
        "delivery": Delivery.objects.first().pk,
        "viewer": viewer.user.pk,
        "invitation": invitation.pk,
        "invitation_token": links.invitation_tokens.make_token(invitation),
        **dict(zip(("reset_id", "reset_token"), links.reset_path(forgetful).split("/")[-3:-1], strict=True)),
    }


def call(row, path, api):
    if not path.startswith("/api/"):
        browser = Client()
        if api:
            browser.force_login(api.user, "django.contrib.auth.backends.ModelBackend")
        return browser.get(path) if row.method == "GET" else browser.post(path)
    client = api.client if api else Client()
    if isinstance(row.body, bytes):
        return client.post(path, {"file": SimpleUploadedFile("results.csv", row.body)})
    return getattr(client, row.method.lower())(path, row.body or {}, content_type="application/json")


def expected(row, caller, reply):
    to_sign_in = reply.status_code == 302 and reply["Location"].startswith("/sign-in/?next=")
    if CALLERS.index(caller) >= CALLERS.index(row.least):
        return reply.status_code < 400 and not to_sign_in
    if caller == "anonymous":
        return reply.status_code == 401 if row.path.startswith("/api/") else to_sign_in
    return reply.status_code == (row.outsider if caller == "outsider" else 403)


@pytest.mark.parametrize("caller", CALLERS)
def test_who_is_let_in(request, ids, caller):
    api = None if caller == "anonymous" else request.getfixturevalue(caller)
    own_token = (Token.objects.filter(user=api.user) if api else Token.objects).first().pk
    ids["address_token"] = "none"
    if api:
        api.user.new_email = "own@lab.example"
        api.user.save()
        ids["address_token"] = links.address_tokens.make_token(api.user)
    events, wrong = Event.objects.count(), []
    for row in TABLE:
        with transaction.atomic():
            reply = call(row, row.path.format(own_token=own_token, **ids), api)
            leaked = caller in ("anonymous", "outsider") and b"Confidential" in reply.getvalue()
            changed_though_refused = reply.status_code >= 400 and Event.objects.count() != events
            if leaked or changed_though_refused or not expected(row, caller, reply):
                wrong.append(f"{row.method} {row.path}: {reply.status_code}")
            transaction.set_rollback(True)
    assert not wrong


def test_nobody_revokes_anothers_token(pi, viewer):
    token = Token.objects.get(user=viewer.user).pk
    pi.delete(f"tokens/{token}/", 404)
    assert call(Row("POST", "", ""), f"/tokens/{token}/revoke/", pi).status_code == 404
