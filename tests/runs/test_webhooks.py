"""Deliveries, against our own loopback receiver. Names are resolved by a fake, and nothing else is connected to."""

import shutil
import ssl
import time
from ipaddress import ip_network

import pytest
import standardwebhooks
from django.utils import timezone
from django.utils.http import http_date

from runs.models import Delivery
from runs.webhooks import delivery, transport
from tests.support.receiver import Receiver, replying
from tests.support.servers import self_signed


@pytest.fixture(autouse=True)
def names(monkeypatch):
    names = {"127.0.0.1": ["127.0.0.1"], "lims.test": ["127.0.0.1"]}
    monkeypatch.setattr(transport, "resolve", lambda host, port: names[host])
    return names


@pytest.fixture
def receiver(settings):
    settings.WEBHOOK_ALLOWED_NETWORKS = [ip_network("127.0.0.1/32")]
    with Receiver() as receiver:
        yield receiver


@pytest.fixture
def webhook(pi, receiver):
    return pi.post("webhooks/", {"url": receiver.url}, 201)


def propose_and_deliver(pi, webhook):
    pi.next(pi.create())
    delivery.deliver_to(webhook["id"])
    return pi.get(f"webhooks/{webhook['id']}/deliveries/")["results"][0]


def test_events_arrive_signed(pi, outsider, receiver, webhook):
    outsider.next(outsider.create())
    experiment = pi.create(factors=["A", "B", "氯化钠"])
    runs = pi.play(experiment, len)
    pi.post(f"runs/{runs[0]['id']}/correct/", {"value": 7, "reason": "Typo"})
    delivery.deliver_to(webhook["id"])

    verifier = standardwebhooks.Webhook(webhook["secret"])
    messages = [verifier.verify(body, headers) for headers, body in receiver.requests]
    types = ["run.proposed", "response.recorded"] * 5 + ["experiment.finished", "response.corrected"]
    assert [message["type"] for message in messages] == types
    assert [message["data"] for message in messages] == pi.events(experiment)[1:]
    assert "secret" not in pi.get(f"webhooks/{webhook['id']}/")


def test_a_failure_is_retried_with_backoff_then_given_up_and_can_be_sent_again(pi, receiver, webhook):
    receiver.answer = replying(500)
    listed = propose_and_deliver(pi, webhook)
    assert (listed["status"], listed["attempts"], listed["response_status"]) == ("pending", 1, 500)
    for wait in delivery.BACKOFF:
        row = Delivery.objects.get()
        assert row.next_attempt_at - row.last_attempt_at >= wait
        Delivery.objects.update(next_attempt_at=timezone.now())
        delivery.deliver_to(webhook["id"])
    assert (
        pi.get(f"webhooks/{webhook['id']}/deliveries/?status=failed")["results"][0]["next_attempt_at"] is None
    )

    receiver.answer = replying(200)
    pi.post(f"webhooks/{webhook['id']}/deliveries/{listed['id']}/resend/")
    delivery.deliver_to(webhook["id"])
    assert Delivery.objects.get().status == "delivered"
    assert [headers["webhook-id"] for headers, _ in receiver.requests] == [listed["message_id"]] * 12


def test_410_switches_the_webhook_off_and_keeps_its_deliveries(pi, receiver, webhook):
    receiver.answer, path = replying(410), f"webhooks/{webhook['id']}/"
    pi.next(pi.create(batch_size=3))
    delivery.deliver_to(webhook["id"])
    assert (len(receiver.requests), pi.get(path)["active"]) == (1, False)
    event = pi.get("projects/lab/events/")["results"][-1]
    assert (event["actor"], event["after"]["active"], event["reason"]) == (
        None,
        False,
        "The receiver answered 410.",
    )

    receiver.answer = replying(204)
    pi.patch(path, {"active": True})
    Delivery.objects.update(next_attempt_at=timezone.now())
    delivery.deliver_to(webhook["id"])
    assert Delivery.objects.filter(status="delivered").count() == 3


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("120", 120),
        ("in an hour, as a date", 3600),
        ("9" * 400, 86_400),
        ("soon", 2),
        ("-5", 2),
        (http_date(0), 2),
    ],
    ids=["seconds", "date", "huge", "words", "negative", "past"],
)
def test_retry_after_sets_the_next_attempt(pi, receiver, webhook, header, seconds):
    header = http_date(time.time() + 3600) if header.endswith("date") else header
    receiver.answer = replying(429, **{"Retry-After": header})
    propose_and_deliver(pi, webhook)
    row = Delivery.objects.get()
    assert -5 < (row.next_attempt_at - row.last_attempt_at).total_seconds() - seconds < 5


def test_retry_after_holds_back_every_message_to_that_receiver(pi, receiver, webhook):
    receiver.answer = replying(503, **{"Retry-After": "120"})
    pi.next(pi.create(batch_size=3))
    latest = propose_and_deliver(pi, webhook)
    propose_and_deliver(pi, webhook)
    assert len(receiver.requests) == 1
    receiver.answer = replying(204)
    pi.post(f"webhooks/{webhook['id']}/deliveries/{latest['id']}/resend/")
    delivery.deliver_to(webhook["id"])
    assert len(receiver.requests) == 5


def test_a_redirect_is_not_followed(pi, receiver, webhook):
    receiver.answer = replying(307, Location=f"{receiver.url}/moved")
    assert propose_and_deliver(pi, webhook)["error"] == "The receiver answered 307."
    assert len(receiver.requests) == 1


def test_a_reply_that_trickles_in_is_cut_off(pi, receiver, webhook, monkeypatch):
    def trickle(handler):
        for byte in b"HTTP/1.0 200 OK\r\n\r\n":
            time.sleep(0.1)
            handler.wfile.write(bytes([byte]))

    monkeypatch.setattr(transport, "TIMEOUT", 0.3)
    receiver.answer = trickle
    assert propose_and_deliver(pi, webhook)["status"] == "pending"


def test_a_paused_or_deleted_webhook_gets_nothing(pi, receiver, webhook):
    pi.next(pi.create())
    pi.patch(f"webhooks/{webhook['id']}/", {"active": False})
    delivery.deliver_to(webhook["id"])
    pi.delete(f"webhooks/{webhook['id']}/")
    pi.next(pi.create())
    assert (receiver.requests, Delivery.objects.get().status, pi.get("webhooks/")["results"]) == (
        [],
        "failed",
        [],
    )


def test_loopback_is_refused_until_the_operator_lists_it(pi, receiver, settings):
    webhook = pi.post("webhooks/", {"url": receiver.url.replace("127.0.0.1", "lims.test")}, 201)
    settings.WEBHOOK_ALLOWED_NETWORKS = []
    assert "OOFA_WEBHOOK_ALLOW" in propose_and_deliver(pi, webhook)["error"]
    assert receiver.requests == []
    settings.WEBHOOK_ALLOWED_HOSTS = ["lims.test"]
    assert propose_and_deliver(pi, webhook)["status"] == "delivered"
    assert receiver.requests[0][0]["Host"] == f"lims.test:{receiver.server_port}"


@pytest.mark.parametrize(
    "address",
    [
        "127.0.0.2",
        "::1",
        "0.0.0.0",
        "10.1.2.3",
        "172.16.0.9",
        "192.168.1.5",
        "100.64.0.1",
        "169.254.7.7",
        "fe80::1",
        "fd00::1",
        "fec0::1",
        "224.0.0.1",
        "::ffff:10.1.2.3",
        "64:ff9b::10.1.2.3",
        "2002:a01:203::",
    ],
)
def test_which_addresses_are_refused(names, address):
    """Only the decision is asked for: no socket is opened."""
    names["lims.test"] = [address]
    with pytest.raises(transport.TargetRefused):
        transport.permitted_addresses("lims.test", 443)


def test_only_the_permitted_addresses_of_a_name_are_used(names, settings):
    settings.WEBHOOK_ALLOWED_NETWORKS = [ip_network("127.0.0.1/32")]
    names["lims.test"] = ["127.0.0.2", "127.0.0.1"]
    assert transport.permitted_addresses("lims.test", 443) == ["127.0.0.1"]


def test_tls_checks_the_certificate_against_the_name(settings, names, tmp_path, monkeypatch, needs):
    needs(shutil.which("openssl"), "openssl")
    key, certificate = self_signed(tmp_path, "DNS:lims.test")
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    settings.WEBHOOK_ALLOWED_NETWORKS = [ip_network("127.0.0.1/32")]
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    receiver = Receiver()
    receiver.socket = context.wrap_socket(receiver.socket, server_side=True)
    with receiver:
        assert transport.post(f"https://lims.test:{receiver.server_port}/", b"{}", {}).status == 204
        with pytest.raises(ssl.SSLCertVerificationError):
            transport.post(f"https://127.0.0.1:{receiver.server_port}/", b"{}", {})


@pytest.mark.parametrize(
    "url",
    [
        "ftp://lims.test/",
        "lims.test",
        "http://",
        "http://a:b@lims.test/",
        "http://lims.test:x/",
        "http://a b/",
    ],
)
def test_a_url_that_can_never_work_is_refused_at_once(pi, url):
    assert pi.post("webhooks/", {"url": url}, 400)["errors"][0]["field"] == "url"
