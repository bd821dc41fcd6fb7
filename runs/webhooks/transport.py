"""One POST to a receiver, and the guard that keeps it off networks the operator has not listed."""

import contextlib
import http.client
import socket
import ssl
import threading
from collections.abc import Mapping
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import NamedTuple
from urllib.parse import SplitResult, urlsplit

from django.conf import settings

TIMEOUT = 10.0
NAT64 = ip_network("64:ff9b::/96")


class TargetRefused(OSError):
    """The receiver has only private addresses, and the operator has not allowed them."""


class Reply(NamedTuple):
    status: int
    retry_after: str


def parse_target(url: str) -> SplitResult:
    """Split a webhook's URL into its parts. Raise ValueError, with the cause, if it can never be called."""
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("it must start with http:// or https:// and name a host")
    if not all("!" <= char <= "~" for char in url):
        raise ValueError("spaces and characters outside ASCII must be percent-encoded")
    if parts.username is not None:
        raise ValueError("it must hold no user name or password; check the signature instead")
    return parts


def resolve(host: str, port: int) -> list[str]:
    return [str(info[4][0]) for info in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]


def permitted_addresses(host: str, port: int) -> list[str]:
    """Return the host's addresses that are public or in OOFA_WEBHOOK_ALLOW. Raise TargetRefused if none is."""
    found = resolve(host, port)
    if host in settings.WEBHOOK_ALLOWED_HOSTS:
        return found
    permitted = [address for address in found if _is_permitted(ip_address(address))]
    if not permitted:
        raise TargetRefused(
            f"{host} is a loopback, private or link-local address. The operator can list it in OOFA_WEBHOOK_ALLOW."
        )
    return permitted


def post(url: str, body: bytes, headers: Mapping[str, str]) -> Reply:
    """Send one POST to a permitted address. It follows no redirect, uses no proxy and reads no reply body."""
    target = parse_target(url)
    assert target.hostname is not None
    secure = target.scheme == "https"
    port = target.port or (443 if secure else 80)
    # Connecting to the very address that was checked leaves DNS no second chance to answer otherwise.
    connection = http.client.HTTPConnection(target.hostname, port)
    with _connect(permitted_addresses(target.hostname, port), port) as plain, plain.dup() as handle:
        plain.settimeout(TIMEOUT)
        # Socket timeouts apply to each read, so they would not end a reply that trickles in.
        deadline = threading.Timer(TIMEOUT, _hang_up, [handle])
        deadline.daemon = True
        deadline.start()
        try:
            connection.sock = (
                ssl.create_default_context().wrap_socket(plain, server_hostname=target.hostname)
                if secure
                else plain
            )
            path = (target.path or "/") + (f"?{target.query}" if target.query else "")
            connection.request("POST", path, body, {"Host": target.netloc, **headers})
            with connection.getresponse() as reply:
                return Reply(reply.status, reply.getheader("Retry-After", ""))
        finally:
            deadline.cancel()
            connection.close()


def _is_permitted(address: IPv4Address | IPv6Address) -> bool:
    if isinstance(address, IPv6Address):
        address = _embedded_ipv4(address) or address
    if any(address in network for network in settings.WEBHOOK_ALLOWED_NETWORKS):
        return True
    site_local = isinstance(address, IPv6Address) and address.is_site_local
    return address.is_global and not (address.is_multicast or address.is_reserved or site_local)


def _embedded_ipv4(address: IPv6Address) -> IPv4Address | None:
    """Return the IPv4 address that a NAT64, IPv4-mapped or 6to4 address stands for."""
    if address in NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour


def _connect(addresses: list[str], port: int) -> socket.socket:
    for address in addresses[:-1]:
        with contextlib.suppress(OSError):
            return socket.create_connection((address, port), TIMEOUT / len(addresses))
    return socket.create_connection((addresses[-1], port), TIMEOUT)


def _hang_up(handle: socket.socket) -> None:
    with contextlib.suppress(OSError):
        handle.shutdown(socket.SHUT_RDWR)
