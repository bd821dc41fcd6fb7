import shutil

import kombu
import pytest
import redis
from kombu.exceptions import OperationalError

from oofa_site import environment
from tests.support import live
from tests.support.servers import Redis, Service, self_signed, wait_for


@pytest.fixture(scope="module")
def secure(tmp_path_factory, needs):
    """A Redis whose certificate nobody has vouched for, and which names 127.0.0.1 only."""
    needs(shutil.which("redis-server") and shutil.which("openssl"), "Redis or openssl")
    folder = tmp_path_factory.mktemp("tls")
    key, certificate = self_signed(folder, "IP:127.0.0.1")
    with Redis(folder, tls=(key, certificate)) as server:
        server.certificate = certificate
        yield server


def celery_connects(url):
    with kombu.Connection(url) as connection:
        try:
            connection.ensure_connection(max_retries=0)
        except OperationalError as error:
            assert "CERTIFICATE_VERIFY_FAILED" in str(error)
            return False
    return True


def readyz_connects(url):
    with redis.Redis.from_url(url) as client:
        try:
            return client.ping()
        except redis.ConnectionError as error:
            assert "CERTIFICATE_VERIFY_FAILED" in str(error)
            return False


@pytest.mark.parametrize(
    ("host", "query", "connects"),
    [
        ("127.0.0.1", "", False),
        ("127.0.0.1", "?ssl_cert_reqs=required", False),
        ("127.0.0.1", "?ssl_cert_reqs=CERT_REQUIRED", False),
        ("127.0.0.1", "?ssl_cert_reqs=none", True),
        ("127.0.0.1", "?ssl_cert_reqs=CERT_NONE", True),
        ("127.0.0.1", "?ssl_ca_certs={}", True),
        ("127.0.0.1", "?ssl_ca_certs={}&ssl_cert_reqs=CERT_REQUIRED", True),
        ("localhost", "?ssl_ca_certs={}", False),
        ("localhost", "?ssl_ca_certs={}&ssl_check_hostname=False", True),
    ],
)
def test_both_clients_verify_alike(secure, monkeypatch, host, query, connects):
    monkeypatch.setenv(
        "REDIS_URL", secure.tls_url.replace("127.0.0.1", host) + query.format(secure.certificate)
    )
    url = environment.redis_url()
    assert (celery_connects(url), readyz_connects(url)) == (connects, connects)


def test_a_worker_is_rung_over_tls(tmp_path, secure):
    options = {"REDIS_URL": secure.tls_url, "SSL_CERT_FILE": str(secure.certificate)}
    with Service(tmp_path, workers=1, **options) as service, service.client() as client:
        assert client.get(f"{service.url}/readyz").json()["broker"] == "ok"
        assert live.pending(client, live.create(client))
        wait_for(lambda: "Task oofa.plan" in service.workers[0].output())
    assert "insecure" not in service.workers[0].output()
