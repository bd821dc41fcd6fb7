"""Who hears of what by mail, and how often."""

import re

import pytest
from django.utils import timezone

from accounts.models import Membership, Notice, User
from runs.mail.delivery import deliver_mail
from runs.models import Mail
from tests.support.api import work
from tests.support.mail import MailServer

FACTORS = list("ABCD")


@pytest.fixture(autouse=True)
def everybody_listens(sent, pi, technician, outsider):
    for user in User.objects.all():
        user.email, user.notices = f"{user}@lab.example", Notice.values
        user.save()


def told(sent):
    work()
    return sorted((mail.to[0].partition("@")[0], re.search(r"] (.*?):", mail.subject)[1]) for mail in sent())


def batches(pi, **settings):
    return pi.create(factors=FACTORS, strategy="adaptive", batch_size=6, stop_early=False, **settings)


def log(api, experiment, runs):
    api.post(
        f"experiments/{experiment}/responses/",
        {"responses": [{"run": run["id"], "value": 731.5 + run["order"].index("A")} for run in runs]},
        201,
    )


def test_one_batch_is_one_message_without_any_response(sent, pi, technician):
    experiment = batches(pi, whole_batches=True, max_runs=12)
    assert told(sent) == [("technician", Notice.BATCH.label)]

    first, *rest = technician.pending(experiment)
    technician.post(f"runs/{first['id']}/fail/", {"reason": "Spilt"})
    log(technician, experiment, rest)
    assert told(sent) == []

    log(technician, experiment, technician.pending(experiment))
    work()
    mails = sent()
    assert len(mails) == 2 and all("runs 8 to 13" in mail.body and "73" not in mail.body for mail in mails)
    assert f"http://oofa.example/experiments/{experiment}/bench/" in mails[0].body

    log(technician, experiment, technician.pending(experiment))
    assert told(sent) == [("pi", Notice.FINISHED.label), ("technician", Notice.FINISHED.label)]


def test_topping_up_a_queue_is_no_new_batch(sent, pi, technician):
    experiment = batches(pi)
    told(sent)
    technician.play(experiment, lambda order: order.index("A"), runs=3)
    assert told(sent) == []


def test_nobody_is_told_of_their_own_action(sent, pi, technician):
    experiment = batches(pi, whole_batches=True)
    told(sent)
    pi.patch(f"experiments/{experiment}/", {"constraints": [{"type": "before", "factors": ["A", "B"]}]})
    [mail] = sent()
    assert mail.to == ["technician@lab.example"] and "new constraint: A before B" in mail.body

    technician.post(f"experiments/{experiment}/close-batch/")
    assert told(sent) == [("pi", Notice.BATCH.label), ("pi", Notice.WITHDRAWN.label)]
    pi.post(f"experiments/{experiment}/stop/")
    assert told(sent) == [("technician", Notice.FINISHED.label), ("technician", Notice.WITHDRAWN.label)]


def test_failed_planning_is_told_once(sent, pi, monkeypatch):
    monkeypatch.setattr("designs.planning.plan", lambda *_: 1 / 0)
    monkeypatch.setattr("runs.jobs.claims.MAX_FAILURES", 1)
    experiment = batches(pi)
    assert told(sent) == [("pi", Notice.PLANNING_FAILED.label), ("technician", Notice.PLANNING_FAILED.label)]
    pi.post(f"experiments/{experiment}/runs/", {"order": FACTORS, "value": 1}, 201)
    assert told(sent) == [] and pi.next(experiment)["state"] == "error"


@pytest.mark.parametrize(
    "change",
    [
        lambda user: User.objects.filter(pk=user.pk).update(notices=["finished"]),
        lambda user: User.objects.filter(pk=user.pk).update(is_active=False),
        lambda user: Membership.objects.filter(user=user).delete(),
    ],
)
def test_mail_that_waits_is_not_sent_to_somebody_who_has_left(sent, pi, technician, change):
    pi.pending(batches(pi))
    assert Mail.objects.count() == 1
    change(technician.user)
    assert sent() == []


def test_nothing_is_stored_while_mail_is_off(settings, pi):
    settings.SENDS_MAIL = False
    assert pi.pending(batches(pi)) and not Mail.objects.exists()


def test_mail_waits_for_a_server_that_is_down_and_names_stay_text(settings, pi):
    server = MailServer()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", server.port
    pi.pending(batches(pi, name="Öl\r\nBcc: other@lab.example =?utf-8?q?x?="))
    deliver_mail()
    mail = Mail.objects.get()
    assert mail.attempts == 1 and mail.next_attempt_at > timezone.now() and "Refused" in mail.error

    with server:
        Mail.objects.update(next_attempt_at=timezone.now())
        deliver_mail()
        deliver_mail()
    [message] = server.messages
    assert message["Bcc"] is None and message["Subject"].endswith("Öl Bcc: other@lab.example = ?utf-8?q?x?=")
