"""A wrong setting for mail or single sign-on says what to fix."""

import pytest
from django.core.exceptions import ImproperlyConfigured

from oofa_site import environment

RIGHT = {
    "OOFA_PUBLIC_URL": "https://oofa.example",
    "OOFA_EMAIL_URL": "smtp+tls://lab:p%40ss@mail.example",
    "OOFA_EMAIL_FROM": "Lab <oofa@lab.example>",
    "OOFA_OIDC_ISSUER": "https://login.example/realms/lab/",
    "OOFA_OIDC_CLIENT_ID": "oofa",
    "OOFA_OIDC_CLIENT_SECRET": "p@ss",
}


@pytest.fixture(autouse=True)
def configured(monkeypatch):
    for name, value in RIGHT.items():
        monkeypatch.setenv(name, value)


def test_right_settings_are_read():
    mail = environment.mail()
    assert (mail["EMAIL_PORT"], mail["EMAIL_USE_TLS"], mail["EMAIL_HOST_PASSWORD"]) == (587, True, "p@ss")
    assert environment.provider() == ("https://login.example/realms/lab", "oofa", "p@ss")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("OOFA_EMAIL_URL", "mail.example"),
        ("OOFA_EMAIL_URL", "smtp://"),
        ("OOFA_EMAIL_URL", "smtp://lab:p%40ss@mail.example:port"),
        ("OOFA_EMAIL_URL", "smtp://mail.example?tls=1"),
        ("OOFA_EMAIL_FROM", ""),
        ("OOFA_EMAIL_FROM", "The lab"),
        ("OOFA_PUBLIC_URL", ""),
        ("OOFA_OIDC_ISSUER", ""),
        ("OOFA_OIDC_ISSUER", "login.example"),
        ("OOFA_OIDC_ISSUER", "http://login.example"),
        ("OOFA_OIDC_ISSUER", "https://login.example/.well-known/openid-configuration"),
        ("OOFA_OIDC_CLIENT_SECRET", ""),
    ],
)
def test_a_wrong_setting_is_named_and_no_secret_is_repeated(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(ImproperlyConfigured, match=name) as refusal:
        environment.mail(), environment.provider()
    assert "p%40ss" not in str(refusal.value) and "p@ss" not in str(refusal.value)
