"""Reading the environment. A wrong setting stops the start with a sentence that says what to fix."""

import logging
import os
import re
import secrets
import stat
import tempfile
import zoneinfo
from contextlib import suppress
from email.utils import getaddresses
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, parse_qsl, urlencode, urlsplit

import environ
import platformdirs
from django.core.exceptions import ImproperlyConfigured


def text(name: str, default: str = "") -> str:
    """Return an environment variable's stripped value, or the default if it is unset or blank."""
    return os.environ.get(name, "").strip() or default


def items(name: str) -> list[str]:
    """Return the items of an environment variable, which commas or spaces separate."""
    return text(name).replace(",", " ").split()


def data_dir() -> Path:
    path = (
        Path(text("OOFA_DATA_DIR") or platformdirs.user_data_dir("oofa", appauthor=False))
        .expanduser()
        .absolute()
    )
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(
            f"Set OOFA_DATA_DIR to a folder that can be written to: {error}."
        ) from None
    return path


def secret_key(folder: Path) -> str:
    if key := text("OOFA_SECRET_KEY"):
        if len(key) < 50 or len(set(key)) < 5:
            raise ImproperlyConfigured(
                "OOFA_SECRET_KEY needs 50 random characters or more. Unset it to have one made."
            )
        return key
    path = folder / "secret_key"
    try:
        if not path.exists():
            _create_once(path, secrets.token_urlsafe(48))
        return path.read_text().strip()
    except OSError as error:
        raise ImproperlyConfigured(f"Make OOFA_DATA_DIR writable, or set OOFA_SECRET_KEY: {error}.") from None


def database(folder: Path) -> dict[str, Any]:
    config: dict[str, Any] = {"CONN_MAX_AGE": None, "CONN_HEALTH_CHECKS": True}
    if _url("DATABASE_URL", ("postgres", "postgresql"), "postgresql://user:password@host:5432/oofa"):
        config |= environ.Env.db_url_config(text("DATABASE_URL"))
        if not config["NAME"]:
            raise ImproperlyConfigured("DATABASE_URL must end with the name of a database, such as /oofa.")
        # Behind a pooler, a cursor's next fetch may reach another server connection.
        config["DISABLE_SERVER_SIDE_CURSORS"] = True
        return {**config, "OPTIONS": {"connect_timeout": 5, **config.get("OPTIONS", {})}}
    return {
        **config,
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": _private_database(folder / "oofa.sqlite3"),
        # SQLite has no row locks, so a transaction takes the write lock at its start and queues for it.
        "OPTIONS": {
            "transaction_mode": "IMMEDIATE",
            "timeout": 30,
            "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
        },
    }


def redis_url() -> str:
    """Return REDIS_URL, with any TLS options spelled so that kombu and redis-py both understand them.

    Without those options, kombu would verify no certificate.
    """
    url = _url("REDIS_URL", ("redis", "rediss"), "redis://host:6379/0")
    if url is None:
        return ""
    options = dict(parse_qsl(url.query))
    if url.scheme == "redis" and not any(name.startswith("ssl_") for name in options):
        return text("REDIS_URL")
    check = options["ssl_cert_reqs"] = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if check not in ("required", "optional", "none"):
        raise ImproperlyConfigured("In REDIS_URL, ssl_cert_reqs must be required, optional or none.")
    by_name = check != "none" and options.get("ssl_check_hostname", "").lower() not in ("false", "no", "0")
    options["ssl_check_hostname"] = str(by_name).lower()
    return url._replace(scheme="rediss", query=urlencode(options)).geturl()


def public_url() -> SplitResult | None:
    url = _url("OOFA_PUBLIC_URL", ("http", "https"), "https://oofa.example.org")
    if url and (not url.hostname or url.path.strip("/")):
        raise ImproperlyConfigured(
            "OOFA_PUBLIC_URL must be a host with no path, such as https://oofa.example.org."
        )
    return url


def mail() -> dict[str, Any]:
    """Return Django's settings for the SMTP server in OOFA_EMAIL_URL, or none if there is no server."""
    example = "smtp+tls://user:password@mail.example.org:587"
    url = _url("OOFA_EMAIL_URL", ("smtp", "smtps", "smtp+tls", "smtp+ssl"), example)
    if url is None:
        return {}
    config = environ.Env.email_url_config(text("OOFA_EMAIL_URL"))
    uses_tls, uses_ssl = config.get("EMAIL_USE_TLS"), config.get("EMAIL_USE_SSL")
    if not url.hostname or config.pop("OPTIONS", None) or (uses_tls and uses_ssl):
        raise ImproperlyConfigured(f"OOFA_EMAIL_URL must name a host and no more, as in {example}.")
    if not public_url():
        raise ImproperlyConfigured(
            "With OOFA_EMAIL_URL, set OOFA_PUBLIC_URL too, since links in mail start with it."
        )
    port = config["EMAIL_PORT"] or (465 if uses_ssl else 587 if uses_tls else 25)
    return {**config, "EMAIL_PORT": port, "DEFAULT_FROM_EMAIL": _sender()}


def _sender() -> str:
    sender = text("OOFA_EMAIL_FROM")
    senders = getaddresses([sender])
    if (
        not sender.isprintable()
        or len(senders) != 1
        or not re.fullmatch(r"[!-~]+@[\w.\[\]-]+", senders[0][1])
    ):
        raise ImproperlyConfigured(
            "With OOFA_EMAIL_URL, set OOFA_EMAIL_FROM to the sender, such as OofA Planner <oofa@example.org>."
        )
    return sender


def provider() -> tuple[str, str, str] | None:
    """Return the issuer, the client's id and its secret for signing in through OpenID Connect, if that is on."""
    names = ("OOFA_OIDC_ISSUER", "OOFA_OIDC_CLIENT_ID", "OOFA_OIDC_CLIENT_SECRET")
    issuer, client_id, secret = map(text, names)
    missing = [name for name in names if not text(name)]
    if len(missing) == len(names):
        return None
    if missing:
        raise ImproperlyConfigured(f"To sign in through OpenID Connect, set {' and '.join(missing)} too.")
    url = _url(names[0], ("https", "http"), "https://login.example.org/realms/lab")
    assert url is not None
    if not url.hostname or url.query or url.fragment or "/.well-known/" in url.path:
        raise ImproperlyConfigured(
            "OOFA_OIDC_ISSUER must be the provider's issuer, without /.well-known/openid-configuration or a query."
        )
    if url.scheme == "http" and url.hostname not in ("localhost", "127.0.0.1", "::1"):
        raise ImproperlyConfigured("OOFA_OIDC_ISSUER must start with https://, unless it is on this machine.")
    return issuer.rstrip("/"), client_id, secret


def trusted_proxy(tls: bool) -> str:
    proxy = text("OOFA_TRUSTED_PROXY", "127.0.0.1" if tls else "")
    try:
        return proxy if proxy in ("", "*") else str(ip_address(proxy))
    except ValueError:
        raise ImproperlyConfigured(
            "OOFA_TRUSTED_PROXY must be the proxy's IP address, or * for any."
        ) from None


def webhook_targets() -> tuple[list[str], list[IPv4Network | IPv6Network]]:
    """Return the host names and the networks that OOFA_WEBHOOK_ALLOW lists."""
    hosts, networks = [], []
    for item in items("OOFA_WEBHOOK_ALLOW"):
        try:
            networks.append(ip_network(item, strict=False))
        except ValueError:
            if not re.fullmatch(r"[\w.-]*[a-z][\w.-]*", item, re.IGNORECASE):
                raise ImproperlyConfigured(
                    f"OOFA_WEBHOOK_ALLOW takes host names, addresses and networks such as 10.1.0.0/16, not '{item}'."
                ) from None
            hosts.append(item.lower())
    return hosts, networks


def rate_limit() -> int:
    limit = text("OOFA_RATE_LIMIT", "30000")
    if not re.fullmatch("[0-9]{1,12}", limit):
        raise ImproperlyConfigured(
            "OOFA_RATE_LIMIT must be a number of requests a minute, or 0 for no limit."
        )
    return int(limit)


def time_zone() -> str:
    name = text("OOFA_TIME_ZONE", "UTC")
    try:
        return zoneinfo.ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise ImproperlyConfigured(
            f"OOFA_TIME_ZONE must be a name such as Europe/Berlin, not '{name}'."
        ) from None


def log_level() -> str:
    level = text("OOFA_LOG_LEVEL", "INFO").upper()
    if level not in logging.getLevelNamesMapping():
        raise ImproperlyConfigured("OOFA_LOG_LEVEL must be DEBUG, INFO, WARNING or ERROR.")
    return level


def _url(name: str, schemes: tuple[str, ...], example: str) -> SplitResult | None:
    if not text(name):
        return None
    try:
        url = urlsplit(text(name))
        if url.scheme in schemes and url.port != 0:
            return url
    except ValueError:
        pass
    # The value is not repeated, since it may hold a password.
    raise ImproperlyConfigured(f"{name} must look like {example}, with special characters percent-encoded.")


def _private_database(path: Path) -> Path:
    """Keep other users of the machine from reading the SQLite file and its journals, and return its path.

    SQLite would let everyone read a new file. A file that only its owner and group can read keeps its mode.
    """
    with suppress(OSError):  # Either the file exists, or opening it later will report the cause.
        path.touch(mode=0o600, exist_ok=False)
    for file in (path, Path(f"{path}-wal"), Path(f"{path}-shm")):
        with suppress(OSError):
            if file.stat().st_mode & stat.S_IROTH:
                file.chmod(0o600)
    return path


def _create_once(path: Path, content: str) -> None:
    """Create a private file with all its content at once. If two processes try together, the first wins."""
    with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
        draft.write(content)
        draft.flush()
        os.fsync(draft.fileno())
        try:
            os.link(draft.name, path)
        except FileExistsError:
            return
